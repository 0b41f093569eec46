"""BVH files to and from our skeleton."""

from pathlib import Path

import numpy as np

from .. import rotations as rot
from ..body import Body
from ..skeleton import JOINT, JOINT_COUNT, PARENTS, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP
from ..take import Take
from . import bvh_text

_NAMES = {"pelvis": "Hips", "spine1": "Spine", "spine3": "Chest", "neck": "Neck", "head": "Head"} | {
    f"{side}_{ours}": f"{side.title()}{theirs}"
    for side in ("left", "right")
    for ours, theirs in {
        "hip": "UpLeg", "knee": "Leg", "ankle": "Foot", "collar": "Shoulder", "shoulder": "Arm",
        "elbow": "ForeArm", "wrist": "Hand", "middle1": "Hand_end",
    }.items()
}  # fmt: skip
_AIMS = {"hip": "knee", "knee": "ankle", "shoulder": "elbow", "elbow": "wrist", "wrist": "middle1"}


def read_body(path: Path) -> tuple[Body, float]:
    """The file's motion on our skeleton, scaled by leg length, and its frame rate."""
    recording = bvh_text.read(path)
    names = [node.name for node in recording.nodes]
    source = {JOINT[ours]: names.index(theirs) for ours, theirs in _NAMES.items()}
    rest, (positions, turns) = recording.rest(), recording.world()
    rotations = np.zeros((len(positions), JOINT_COUNT, 3, 3))
    aims = {JOINT[f"{s}_{a}"]: JOINT[f"{s}_{b}"] for s in ("left", "right") for a, b in _AIMS.items()}
    for joint in range(JOINT_COUNT):
        if joint in source and joint < 22:
            rotations[:, joint] = Y_UP_TO_Z_UP @ turns[:, source[joint]]
            if joint in aims:
                child = aims[joint]
                rotations[:, joint] = rotations[:, joint] @ rot.between(
                    REST_JOINTS[child] - REST_JOINTS[joint], rest[source[child]] - rest[source[joint]]
                )
        else:
            rotations[:, joint] = rotations[:, PARENTS[joint]]
    rotations[:, 6] = rot.slerp(rotations[:, 3], rotations[:, 9], 0.5)
    scale = (REST_JOINTS[1, 1] - SOLE_Y) / (rest[source[1], 1] - rest[:, 1].min())
    body = Body(np.zeros((len(positions), 3)), rotations)
    body.root = scale * positions[:, [source[1], source[2]]].mean(1) @ Y_UP_TO_Z_UP.T - body.joints([1, 2]).mean(1)
    return body, recording.fps


def load(path: Path) -> Take:
    """A one-character take."""
    body, fps = read_body(path)
    return Take.from_bodies([body], fps)
