"""Warn of keys and waypoints that ask for more than a body can do."""

from itertools import pairwise

import numpy as np

from ...motion.arrays import Array, length
from ...motion.features import EFFECTOR_JOINTS, KEYED_LIMBS
from ...motion.skeleton import BODY_JOINT_COUNT, JOINT
from ...motion.take import Take
from .character import KEY_PARTS, Constraints

_FASTEST_ROOT = 3.5
"""Metres a second: the fastest run that the model has seen."""
_FASTEST_JOINT = 7.0
"""Metres a second, for any joint between two whole poses."""
_TOLERANCE = 0.01
"""Metres by which a hand or foot may miss its key without a warning."""


def warnings(character: int, start: int, constraints: Constraints, result: Take, wanted: range) -> list[str]:
    """Check one character's window, which begins at frame `start`, and warn of faults within the `wanted` frames."""
    if (
        not (constraints.posed.any(1) & ~constraints.held).any()
        and not np.isfinite(constraints.route[1:]).any()
        and not constraints.held[-1]
    ):
        return []
    found = []
    asked: Array = constraints.body().joints(range(BODY_JOINT_COUNT))
    places = np.where(constraints.root_posed[:, None], asked[:, JOINT["pelvis"], :2], constraints.route)
    for last, frame in pairwise(np.flatnonzero(np.isfinite(places[:, 0])).tolist()):
        seconds = (frame - last) / result.fps
        if (
            constraints.held[last] and constraints.held[frame] and frame == last + 1
        ) or start + frame - 1 not in wanted:
            continue
        distance = float(length(places[frame] - places[last]))
        posed = constraints.body_posed[[last, frame]].all()
        swing = float(length(asked[frame] - asked[last]).max()) if posed else 0.0
        if distance > _FASTEST_ROOT * seconds or swing > _FASTEST_JOINT * seconds:
            found.append(
                f"Character {character} cannot reach frame {start + frame} in time: {max(distance, swing):.1f} m in "
                f"{seconds:.2f} s. The move will look forced; give it more frames."
            )
            break
    reached = result.bodies()[0].joints(list(EFFECTOR_JOINTS))
    misses = length(reached - asked[:, list(EFFECTOR_JOINTS)]) * constraints.posed[:, KEYED_LIMBS]
    for frame, limb in np.argwhere(misses > _TOLERANCE).tolist():
        if start + frame in wanted:
            part = KEY_PARTS[KEYED_LIMBS][limb].replace("_", " ")
            found.append(
                f"Character {character}'s {part} cannot reach its key at frame {start + frame}, "
                f"by {100 * misses[frame, limb]:.0f} cm."
            )
    return found
