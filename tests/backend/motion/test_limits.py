"""A human's range of motion."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.motion import limits
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, JOINT_COUNT, Y_UP_TO_Z_UP


def posed(frames=9, **degrees):
    vectors = np.zeros((frames, JOINT_COUNT, 3))
    for name, vector in degrees.items():
        vectors[:, JOINT[name]] = np.radians(vector)
    local = rot.axis_angle_to_matrix(vectors)
    local[:, 0] = Y_UP_TO_Z_UP
    return Body.from_local(np.tile([0, 0, 0.96], (frames, 1)), local)


@given(st.integers(0, 2**32 - 1), st.floats(0.05, 1.5))
def test_any_pose_is_brought_into_range_and_then_left_alone(seed, spread):
    vectors = np.random.default_rng(seed).normal(0, spread, (6, JOINT_COUNT, 3))
    body = Body.from_local(np.zeros((6, 3)), rot.axis_angle_to_matrix(vectors))
    mirror = body.mirrored()
    limits.restrain(body), limits.restrain(mirror)
    assert limits.excess(body).max() < 1e-4
    assert np.allclose(mirror.mirrored().rotations[:, :22], body.rotations[:, :22], atol=1e-5)
    limits.restrain(again := body[:])
    assert np.allclose(again.rotations, body.rotations, atol=1e-4)


def test_a_squat_with_folded_arms_is_in_range():
    body = posed(left_hip=(-120, 0, 20), left_knee=(150, 0, 0), right_shoulder=(0, 40, 70), right_elbow=(0, 140, 0))
    assert not limits.excess(body).any()


def test_knees_and_elbows_do_not_bend_backward():
    over = limits.excess(posed(left_knee=(-50, 0, 0), right_elbow=(0, -50, 0)))[0]
    assert set(np.flatnonzero(over > limits.LOST_RADIANS)) == {JOINT["left_knee"], JOINT["right_elbow"]}


def test_limbs_that_bend_off_their_axes_are_hinged_with_no_joint_moved():
    body = posed(left_elbow=(0, -70, 60), right_elbow=(0, 70, 50), left_knee=(80, 0, 40), right_knee=(80, 0, 40))
    before = body.joints()
    limits.restrain(body)
    assert np.abs(body.joints() - before).max() < 0.01
    bends = np.degrees(rot.matrix_to_axis_angle(rot.between(np.eye(3)[0], body.local()[0, JOINT["left_elbow"], :, 0])))
    assert abs(bends[2]) < 15.1


def test_a_head_that_flips_for_a_while_keeps_its_course():
    turns = np.tile([0.0, 20, 0], (9, 1))
    turns[3:6] = 170, 0, 0
    body = posed(head=turns)
    limits.restrain(body)
    assert np.allclose(body.rotations, posed(head=(0, 20, 0)).rotations, atol=1e-6)
