"""SMPL parameters out and in. The model files are stand-ins with the real one's keys and rest directions."""

from pathlib import Path

import numpy as np
import pytest

from duet_motion import DuetError
from duet_motion.formats import load_take, save_take
from duet_motion.humanoid.smpl import SMPL, SMPL_X
from duet_motion.motion.arrays import length
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import ARMS, KNUCKLES, both
from tests.backend.real_folders import posed

FIXTURES = Path(__file__).parents[1] / "fixtures"
ENDS = [*both("wrist"), *both("ankle")]


def played(path, joints):
    with np.load(path) as arrays:
        return posed(joints, arrays["trans"], arrays["poses"])


def hand_gap(one, other):
    return length(one.joint(KNUCKLES[1]) - other.joint(KNUCKLES[1]))


def shaped(size, arms):
    """SMPL-X's joints for a body of that size, with arms that are longer by that factor."""
    joints = SMPL_X.joints.copy()
    for side, (shoulder, elbow, wrist) in enumerate(ARMS):
        reach = (arms - 1) * (joints[[elbow, wrist]] - joints[shoulder])
        joints[elbow] += reach[0]
        joints[[wrist, *range(25 + 15 * side, 40 + 15 * side)]] += reach[1]
    return size * joints


def write_model(path, joints, first_beta=None):
    """A vertex at each joint and one on the floor. One unit of the first beta gives the joints `first_beta`."""

    def vertices(points):
        return np.vstack([points, [0, points[list(both("ankle")), 1].mean() - 0.075, 0]])

    moves = np.zeros((56, 3, 10))
    moves[..., 0] = 0 if first_beta is None else vertices(first_beta) - vertices(joints)
    arrays = {"J_regressor": np.eye(55, 56), "weights": np.eye(56, 55), "f": [[0, 1, 2]], "shapedirs": moves}
    np.savez(path, v_template=vertices(joints), **arrays)
    return path


def test_an_export_plays_on_smpl_x_as_the_take_does(handshake, tmp_path):
    paths, ours = save_take(handshake, tmp_path / "shake.amass.npz"), handshake.bodies()
    theirs = [played(path, SMPL_X.joints) for path in paths]
    for own, body in zip(ours, theirs, strict=True):
        assert (length(body.joints(ENDS) - own.joints(ENDS)) < [0.02, 0.02, 0.03, 0.03]).all()
    clasped = hand_gap(*ours) < 0.1
    assert clasped.any() and np.abs(hand_gap(*theirs) - hand_gap(*ours))[clasped].max() < 0.025


@pytest.mark.parametrize(("skeleton", "columns"), [(SMPL_X, np.s_[:]), (SMPL, np.r_[:66, 75:165]), (SMPL, np.s_[:72])])
def test_a_file_is_read_as_its_own_skeleton_plays_it(take, tmp_path, skeleton, columns):
    trans, poses = take.trans[0] + take.rest_joints[0] - skeleton.joints[0], take.poses[0].astype(float)
    np.savez(tmp_path / "theirs.npz", poses=poses[:, columns], trans=trans, mocap_frame_rate=30)
    seen, (read,) = posed(skeleton.joints, trans, poses), load_take(tmp_path / "theirs.npz").bodies()
    assert length(read.joints(ENDS) - read.root[:, None] - seen.joints(ENDS) + seen.root[:, None]).max() < 0.035


def test_an_amass_export_of_version_1_opens_as_it_was():
    old, take = load_take(FIXTURES / "take-v1.amass.npz"), load_take(FIXTURES / "take-v1.npz")
    assert length(old.joints[0] - take.joints[0, :2]).max() < 1e-4


def test_an_export_to_the_users_model_keeps_hands_together_and_feet_planted(handshake, tmp_path, monkeypatch):
    joints = shaped(1.08, 1.12)
    monkeypatch.setenv("DUET_SMPLX_MODEL", str(write_model(tmp_path / "SMPLX_FEMALE.npz", joints)))
    paths, ours = save_take(handshake, tmp_path / "shake.amass.npz"), handshake.bodies()
    theirs, clasped = [played(path, joints) for path in paths], hand_gap(*ours) < 0.1
    assert str(np.load(paths[0])["gender"]) == "female"
    assert np.abs(hand_gap(*theirs) - hand_gap(*ours))[clasped].max() < 0.01
    for own, body, contacts in zip(ours, theirs, handshake.contacts, strict=True):
        planted = contacts[1:, 0] > 0.9
        steps = [length(np.diff(each.joint(ENDS[2]), axis=0))[planted].sum() for each in (own, body)]
        assert steps[1] < 1.1 * steps[0] + 0.01
        assert np.abs(body.joint(ENDS[2]) - own.joint(ENDS[2]))[1:][planted, 2].max() < 0.01


def test_people_of_another_shape_keep_their_handshake_given_the_model(handshake, tmp_path, monkeypatch):
    other = shaped(0.92, 1.2)
    monkeypatch.setenv("DUET_SMPLX_MODEL", str(write_model(tmp_path / "other.npz", other)))
    paths = save_take(handshake, tmp_path / "shake.amass.npz")
    monkeypatch.delenv("DUET_SMPLX_MODEL")
    for path in paths:
        np.savez(path, **dict(np.load(path)) | {"betas": np.eye(16)[0]})
    model = write_model(tmp_path / "SMPLX_NEUTRAL.npz", SMPL_X.joints, other)
    wanted = hand_gap(*handshake.bodies())
    blind, shown = (load_take(*paths, smplx_model=file).bodies() for file in (None, model))
    assert np.abs(hand_gap(*shown) - wanted)[wanted < 0.1].max() < 0.015 < np.abs(hand_gap(*blind) - wanted).max()
    assert all(abs(np.median(soles(body)[..., 2].min(1))) < 0.01 for body in shown)


def test_a_missing_model_file_is_named(take, tmp_path, monkeypatch):
    monkeypatch.setenv("DUET_SMPLX_MODEL", str(tmp_path / "gone.npz"))
    with pytest.raises(DuetError, match=r"Cannot read .*gone\.npz"):
        take.save(tmp_path / "take.amass.npz")
    assert not list(tmp_path.iterdir())
