"""Close-contact poses from GrappleMap as keys. The model was not trained on them."""

import string

import numpy as np
import pytest

from duet_motion import Take, generate_request
from duet_motion.evaluation import metrics
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import ARMS, JOINT, LEGS, REST_JOINTS, Y_UP_TO_Z_UP

DIGITS = string.ascii_lowercase + string.ascii_uppercase + string.digits
TOE, HEEL, ANKLE, KNEE, HIP, SHOULDER, ELBOW, WRIST, HAND, _, CORE = range(0, 22, 2)
NECK, HEAD = 21, 22


def standing_poses(shared):
    """(N, 2, 23, 3), Z up: the poses in which both people are on their feet."""
    lines = (shared / "grapplemap/GrappleMap.txt").read_text("utf-8").splitlines()
    digits = np.array([DIGITS.index(digit) for line in lines if line.startswith(" ") for digit in line.strip()])
    poses = ((digits.reshape(-1, 2, 23, 3, 2) @ (62, 1)) / 1000 - (2, 0, 2)) @ Y_UP_TO_Z_UP.T
    return poses[
        (poses[:, :, HIP : HIP + 2, 2] > 0.7).all((1, 2)) & (poses[:, :, ANKLE : ANKLE + 2, 2] < 0.2).all((1, 2))
    ]


def fitted(points):
    body = Body(points[None, HIP : HIP + 2].mean(1), np.tile(np.eye(3), (1, 55, 1, 1)))

    def face(name, left, up):
        frame = rot.matrix_from_6d(np.concatenate([np.cross(up, np.cross(left, up)), up]))
        body.turn(JOINT[name], frame @ rot.inverse(body.rotations[:, JOINT[name]]))

    def aim(joint, child, direction):
        body.turn(joint, rot.between(body.rotations[:, joint] @ (REST_JOINTS[child] - REST_JOINTS[joint]), direction))

    face("pelvis", points[HIP] - points[HIP + 1], points[CORE] - body.root[0])
    face("spine2", points[SHOULDER] - points[SHOULDER + 1], points[NECK] - points[CORE])
    aim(JOINT["neck"], JOINT["head"], points[HEAD] - points[NECK])
    for side in (0, 1):
        for limb, chain in ((LEGS[side], (HIP, KNEE, ANKLE)), (ARMS[side], (SHOULDER, ELBOW, WRIST))):
            for bone in (0, 1):
                aim(limb[bone], limb[bone + 1], points[chain[bone + 1] + side] - points[chain[bone] + side])
        forward = points[TOE + side] - points[HEEL + side]
        face(("left_ankle", "right_ankle")[side], np.cross((0, 0, 1), forward), np.array([0.0, 0, 1]))
    body.root[:, 2] -= soles(body)[..., 2].min()
    return body


@pytest.mark.parametrize("index", range(0, 300, 60))
def test_a_clinch_is_reached_from_standing_without_a_pop(shared, index):
    clinch = Take.from_bodies([fitted(points) for points in standing_poses(shared)[index]], 30)
    keys = [
        {"character": c, "frame": 75, "pose": clinch.poses[c, 0].tolist(), "trans": clinch.trans[c, 0].tolist()}
        for c in (0, 1)
    ]
    joints = generate_request({"segments": [{"prompt": "they spar", "seconds": 5}], "keys": keys}).joints
    np.testing.assert_allclose(joints[:, 75], clinch.joints[:, 0], atol=1e-5)
    assert metrics.pop_ratio(joints, 30, [75]) <= 1.5
    assert metrics.depth_below_floor(joints) < 0.01
