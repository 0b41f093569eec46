import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.motion import curves, fingers, paths
from duet_motion.motion import features as ft
from duet_motion.motion import rotations as rot
from duet_motion.motion.skeleton import JOINT, JOINT_NAMES, MIRRORED, PARENTS, REST_JOINTS

seeds = st.integers(0, 2**32)


def test_joints_are_in_the_order_of_smplx():
    assert len(JOINT_NAMES) == 55
    assert PARENTS[:22].tolist() == [-1, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9, 9, 12, 13, 14, 16, 17, 18, 19]
    assert JOINT_NAMES[25::3][:5] == ("left_index1", "left_middle1", "left_pinky1", "left_ring1", "left_thumb1")
    assert JOINT_NAMES[-1] == "right_thumb3"
    np.testing.assert_array_equal(REST_JOINTS[MIRRORED] * (-1, 1, 1), REST_JOINTS)


@given(seeds, st.sampled_from([0.0, 1e-9, 1.0, np.pi - 1e-9, np.pi]))
def test_rotation_forms_agree(seed, angle):
    axis = np.random.default_rng(seed).normal(size=3)
    matrix = rot.axis_angle_to_matrix(axis / np.linalg.norm(axis) * angle)
    np.testing.assert_allclose(matrix @ axis, axis, atol=1e-9)
    assert np.trace(matrix) == pytest.approx(1 + 2 * np.cos(angle))
    np.testing.assert_allclose(rot.axis_angle_to_matrix(rot.matrix_to_axis_angle(matrix)), matrix, atol=1e-9)
    np.testing.assert_allclose(rot.matrix_from_6d(rot.matrix_to_6d(matrix)), matrix, atol=1e-9)


@given(seeds, st.booleans())
def test_between_reaches_any_direction(seed, opposite):
    start, end = np.random.default_rng(seed).normal(size=(2, 3))
    end = -start if opposite else end
    np.testing.assert_allclose(
        rot.between(start, end) @ start / np.linalg.norm(start), end / np.linalg.norm(end), atol=1e-9
    )


@given(seeds, st.integers(1, 150) | st.just(700))
def test_fit_is_the_least_squares_solution(seed, frames):
    rng = np.random.default_rng(seed)
    terms = [(n, rng.uniform(0.1, 9, frames - n), rng.normal(size=(frames - n, 2))) for n in range(min(4, frames))]
    rows = np.concatenate([np.sqrt(w)[:, None] * np.diff(np.eye(frames), n, axis=0) for n, w, _ in terms])
    targets = np.concatenate([np.sqrt(w)[:, None] * target for _, w, target in terms])
    np.testing.assert_allclose(curves.fit((frames, 2), terms), np.linalg.lstsq(rows, targets, rcond=None)[0], atol=1e-8)


@given(seeds)
def test_joints_follow_the_chain_of_parents(wandering, seed):
    body = wandering(seed, 2)
    expected = [body.root]
    for joint, parent in list(enumerate(PARENTS))[1:]:
        expected.append(expected[parent] + body.rotations[:, parent] @ (REST_JOINTS[joint] - REST_JOINTS[parent]))
    np.testing.assert_allclose(body.joints(), np.stack(expected, 1), atol=1e-12)


def encoded(bodies):
    return ft.encode(bodies, np.zeros((2, len(bodies[0]), 10)), ft.paths_of(bodies))


@given(seeds)
def test_features_ignore_place_and_heading_and_mirror_like_bodies(wandering, seed):
    bodies = [wandering(seed), wandering(seed + 1)]
    fingers.pose(bodies[0], np.tile([fingers.SHAPES["fist"], fingers.SHAPES["open"]], (40, 1, 1)))
    features = encoded(bodies)
    np.testing.assert_allclose(encoded([body.moved(2.5, np.array([7, -3, 0])) for body in bodies]), features, atol=1e-4)
    np.testing.assert_allclose(encoded([body.mirrored() for body in bodies]), ft.mirrored(features), atol=1e-4)


@given(seeds)
def test_features_decode_to_the_same_motion(wandering, seed):
    bodies = [wandering(seed), wandering(seed + 1)]
    anchored = np.zeros((2, 40), bool)
    anchored[0, 17] = True
    features = encoded(bodies)
    for body, decoded in zip(
        bodies, ft.decode(features, paths.integrate(features, ft.paths_of(bodies), anchored, anchored)), strict=True
    ):
        np.testing.assert_allclose(decoded.joints(), body.joints(), atol=1e-4)


def test_a_wrong_velocity_does_not_make_the_pair_drift_apart(wandering):
    still = [wandering(seed)[np.zeros(1200, int)] for seed in (0, 1)]
    features = encoded(still)
    features[0, :, ft.VELOCITY] += 0.05
    position = paths.unanchored(features).position
    wanted = np.linalg.norm(still[0].root[0, :2] - still[1].root[0, :2])
    assert np.abs(np.linalg.norm(position[0] - position[1], axis=-1) - wanted).max() < 0.2


def test_a_fist_curls_toward_the_palm_on_both_sides(wandering):
    body = wandering(0, 1)
    body.rotations[:] = np.eye(3)
    fingers.pose(body, np.tile(fingers.SHAPES["fist"], (1, 2, 1)))
    for side in ("left", "right"):
        assert body.joint(JOINT[f"{side}_middle3"])[0, 1] < body.joint(JOINT[f"{side}_middle1"])[0, 1] - 0.03
    np.testing.assert_allclose(fingers.read(body)[0], [fingers.SHAPES["fist"]] * 2, atol=1e-9)
