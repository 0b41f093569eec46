"""Warnings about keys and waypoints that ask for more than a body can do."""

from itertools import pairwise

import numpy as np

from ...motion.arrays import Array, length
from ...motion.skeleton import BODY_JOINT_COUNT
from ...motion.take import Take
from .character import KEY_PARTS, Givens
from .snapping import LIMBS

_FASTEST_ROOT = 3.5
"""Metres a second: the fastest run that the model has seen."""
_FASTEST_JOINT = 7.0
_TOLERANCE = 0.01


def warnings(character: int, start: int, givens: Givens, result: Take, wanted: range) -> list[str]:
    """For one character's window, which begins at frame `start`, about the frames in `wanted`."""
    if (
        not (givens.posed.any(1) & ~givens.held).any()
        and not np.isfinite(givens.route[1:]).any()
        and not givens.held[-1]
    ):
        return []
    found = []
    asked: Array = givens.body().joints(range(BODY_JOINT_COUNT))
    places = np.where(givens.posed[:, :1], asked[:, 0, :2], givens.route)
    for last, frame in pairwise(np.flatnonzero(np.isfinite(places[:, 0])).tolist()):
        seconds = (frame - last) / result.fps
        if (givens.held[last] and givens.held[frame] and frame == last + 1) or start + frame - 1 not in wanted:
            continue
        distance = float(length(places[frame] - places[last]))
        posed = givens.posed[[last, frame], 1].all()
        swing = float(length(asked[frame] - asked[last]).max()) if posed else 0.0
        if distance > _FASTEST_ROOT * seconds or swing > _FASTEST_JOINT * seconds:
            found.append(
                f"Character {character} cannot reach frame {start + frame} in time: {max(distance, swing):.1f} m in "
                f"{seconds:.2f} s. The move will look forced; give it more frames."
            )
            break
    reached = result.bodies()[0].joints([limb[2] for limb in LIMBS])
    misses = length(reached - asked[:, [limb[2] for limb in LIMBS]]) * givens.posed[:, 2:]
    for frame, limb in np.argwhere(misses > _TOLERANCE).tolist():
        if start + frame in wanted:
            part = KEY_PARTS[2 + limb].replace("_", " ")
            found.append(
                f"Character {character}'s {part} cannot reach its key at frame {start + frame}, "
                f"by {100 * misses[frame, limb]:.0f} cm."
            )
    return found
