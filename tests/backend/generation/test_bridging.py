"""Key poses that the network has never seen."""

import numpy as np
import pytest

from duet_motion import Take, generate_request
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, JOINT_COUNT, PELVIS, Y_UP_TO_Z_UP


def on_the_floor(arms, tilt=0, axis=0):
    local = np.tile(np.eye(3), (1, JOINT_COUNT, 1, 1))
    local[0, PELVIS] = rot.about(axis, np.radians(tilt)) @ Y_UP_TO_Z_UP
    for side, sign in (("left", 1), ("right", -1)):
        local[0, JOINT[f"{side}_shoulder"]] = rot.about(2, np.radians(sign * arms))
    body = Body.from_local(np.zeros((1, 3)), local)
    body.root[0, 2] = 0.02 - body.joints()[..., 2].min()
    take = Take.from_bodies([body], 30)
    return {"character": 0, "pose": take.poses[0, 0].tolist(), "trans": take.trans[0, 0].tolist()}


@pytest.mark.parametrize(
    ("tilt", "axis", "frames", "part"), [(180, 0, [59], "root"), (180, 0, [50, 70], "body"), (140, 1, [59], "body")]
)
def test_a_handstand_is_reached_and_held_without_a_pop_or_the_floor_giving_way(tilt, axis, frames, part):
    keys = [{"frame": frame, "parts": [part], **on_the_floor(85, tilt, axis)} for frame in frames]
    keys += [{"frame": frame, **on_the_floor(-75)} for frame in (0, 119)]
    joints = generate_request({"segments": [{"prompt": "they talk", "seconds": 4}], "keys": keys}).joints[0]
    assert np.linalg.norm(np.diff(joints, axis=0), axis=-1).max() < 0.35
    assert joints[..., 2].min() > -0.03 and joints[..., 2].min(1).max() < 0.2
    held = joints[frames[0] : frames[-1] + 1]
    assert (held[:, JOINT["head"], 2] < held[:, PELVIS, 2]).all()
