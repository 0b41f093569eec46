"""Keys on fingers and toes. They are laid over the solved take, and leave the rest of the body free."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, smoothstep
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, PARENTS, SIDES

from ..rigs.parts import FINGER_PARTS

_TOE_PARTS = {f"{side}_foot": [JOINT[f"{side}_foot"]] for side in SIDES}
_FADE_SECONDS = 0.5


@dataclass(frozen=True)
class DigitKey:
    """Holds a pose of 165 axis-angle values at a frame of the take, which may lie beyond its ends."""

    character: int
    frame: int
    parts: tuple[str, ...]
    pose: tuple[float, ...]


def lay_over(body: Body, frames: Array, keys: Sequence[DigitKey], fps: float) -> None:
    """Give one character's body, which is at those (T,) frames, the fingers and toes of its keys, in place.

    Fingers ease from one key to the next, so a fist that is keyed twice stays shut between. Toes have to walk, and
    return to the take around each key, as fingers do before their first and after their last.
    """
    for part, joints in (FINGER_PARTS | _TOE_PARTS).items():
        poses = {key.frame: key.pose for key in sorted(keys, key=lambda key: key.frame) if part in key.parts}
        if not poses:
            continue
        keyed = np.array(list(poses))
        wanted = rot.axis_angle_to_matrix(np.reshape(list(poses.values()), (len(poses), -1, 3))[:, joints])
        place = np.interp(frames, keyed, np.arange(len(keyed)))
        before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
        wanted = rot.slerp(wanted[before], wanted[after], smoothstep(place - before)[:, None])
        away = np.minimum(np.abs(frames - keyed[before]), np.abs(frames - keyed[after]))
        if part in FINGER_PARTS:
            away[before < after] = 0
        local = rot.inverse(body.rotations[:, PARENTS[joints]]) @ body.rotations[:, joints]
        local = rot.slerp(local, wanted, smoothstep(1 - away / (_FADE_SECONDS * fps))[:, None])
        for column, joint in enumerate(joints):
            body.rotations[:, joint] = body.rotations[:, PARENTS[joint]] @ local[:, column]
