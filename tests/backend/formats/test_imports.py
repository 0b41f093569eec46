"""Motion from elsewhere plays as its author saw it: which way is up, where the floor is, and what the rest pose was."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from duet_motion import Take
from duet_motion.formats import amass, bvh, bvh_text, load_take, save_take
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import length
from duet_motion.motion.body import UP, Body
from duet_motion.motion.euler import euler_curves
from duet_motion.motion.skeleton import JOINT, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP

FRAMES = 60
SUFFIXES = pytest.mark.parametrize("suffix", [".bvh", ".amass.npz"])


def standing(lift=0.0, x=0.0):
    root = np.column_stack([np.full(FRAMES, x), np.zeros(FRAMES), np.zeros(FRAMES) + lift + REST_JOINTS[0, 1] - SOLE_Y])
    return Body(root, np.tile(Y_UP_TO_Z_UP, (FRAMES, 55, 1, 1)))


def tipped(degrees, height, axis=0):
    """Lying or upside down, with the pelvis at that height."""
    body = standing()
    body.turn(0, np.tile(rot.about(axis, np.radians(degrees)), (FRAMES, 1, 1)))
    body.root[:, 2] = height
    return body


def seated(height):
    body = standing()
    for name, degrees in (("left_hip", -90), ("right_hip", -90), ("left_knee", 90), ("right_knee", 90)):
        body.turn(JOINT[name], np.tile(rot.about(0, np.radians(degrees)), (FRAMES, 1, 1)))
    body.root[:, 2] = height
    return body


def read_back(bodies, path):
    return load_take(*save_take(Take.from_bodies(bodies, 30), path)).bodies()


STEP = np.clip((np.arange(FRAMES) - 4) / 5, 0, 1)
SCENES = {
    "carried in arms": [standing(), tipped(80, 1.1, axis=1)],
    "piggyback": [seated(1.2), standing()],
    "lifted": [standing(), standing(0.25, x=0.3)],
    "carried, and imported alone": [tipped(80, 1.1, axis=1)],
    "steps up early": [standing(0.5 * STEP)],
    "steps down late": [standing(0.5 * STEP[::-1])],
    "both step up": [standing(0.3 * STEP), standing(0.3 * STEP, x=1)],
    "on a platform throughout": [standing(0.5)],
    "both on a stage": [standing(0.2), standing(0.2, x=1)],
    "on a high stool": [seated(0.85)],
    "lies along Y": [tipped(-90, 0.07)],
    "stands on the head": [tipped(180, 0.63)],
}


@SUFFIXES
@pytest.mark.parametrize("scene", SCENES)
def test_heights_are_kept(tmp_path, scene, suffix):
    for read, body in zip(read_back(SCENES[scene], tmp_path / f"take{suffix}"), SCENES[scene], strict=True):
        assert length(read.joints() - body.joints()).max() < 0.015


@SUFFIXES
@pytest.mark.parametrize("floor", [-1.1, -0.5, -0.06, 0.08, 0.8])
@pytest.mark.parametrize("scene", ["carried in arms", "lifted", "steps up early"])
def test_a_floor_at_another_height_is_found(tmp_path, scene, floor, suffix):
    moved = [body.moved(shift=floor * UP) for body in SCENES[scene]]
    for read, body in zip(read_back(moved, tmp_path / f"take{suffix}"), SCENES[scene], strict=True):
        assert np.abs(read.root - body.root).max() < 0.015


def test_each_who_stands_a_little_off_the_floor_is_put_on_it(tmp_path):
    for read in read_back([standing(-0.03), standing(0.05, x=1)], tmp_path / "take.bvh"):
        assert read.root[:, 2] == pytest.approx(standing().root[:, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("scene", "degrees"),
    [*product(["carried in arms", "steps up early", "dance"], [0, -90, 90]), *product(["lies along Y"], [0, -90])],
)
def test_an_smpl_file_stands_upright_whichever_axis_is_up(take, tmp_path, scene, degrees):
    turn, bodies = rot.about(0, np.radians(degrees)), SCENES.get(scene) or take.bodies()
    bodies = [body.moved(shift=np.array([0, 2, 0])) for body in bodies]
    paths = [tmp_path / f"{index}.npz" for index in range(len(bodies))]
    for body, path in zip(bodies, paths, strict=True):
        amass.write_body(Body(body.root @ turn.T, turn @ body.rotations), 30, path)
    assert length(load_take(*paths).joints - [body.joints() for body in bodies]).max() < 0.015


def along_own_axes(source, path, axis=0, up=None):
    """Write a BVH again with each bone along one of its own axes, so that the file has no rest pose."""
    recording, up = bvh_text.read(source), np.eye(3) if up is None else up
    positions, turns = recording.world()
    along = {node.parent: node.offset for node in reversed(recording.nodes) if node.offset.any()}
    along |= {i: np.eye(3)[1] for i, node in enumerate(recording.nodes) if node.name in ("pelvis", "head")}
    bones = np.array([along.get(index, np.eye(3)[axis]) for index in range(len(recording.nodes))])
    nearest = np.eye(3)[np.abs(bones).argmax(1)] * np.sign(bones)
    own = rot.between(nearest, bones) @ rot.between(np.tile(np.eye(3)[axis], (len(bones), 1)), nearest)
    turns, nodes, columns = up @ turns @ own, [], [positions[:, 0] @ up.T]
    for index, node in enumerate(recording.nodes):
        channels = [("position", axis) for axis in range(3) if not index] + [("rotation", axis) for axis in (2, 0, 1)]
        nodes.append(replace(node, offset=own[node.parent].T @ node.offset, channels=channels * (not node.end_site)))
        if not node.end_site:
            local = rot.inverse(turns[:, node.parent]) @ turns[:, index] if index else turns[:, 0]
            columns.append(np.degrees(euler_curves(local, "YXZ"))[:, [2, 0, 1]])
    bvh_text.write(bvh_text.Recording(nodes, recording.fps, np.column_stack(columns)), path)
    return path


def degrees_apart(one, other):
    """The greatest angle of each of the 22 body joints between two readings."""
    turns = (one.rotations @ rot.inverse(other.rotations))[:, :22]
    return np.degrees(length(rot.matrix_to_axis_angle(turns))).max(0)


@pytest.mark.parametrize(
    ("joint", "axis", "degrees"),
    [
        ("left_knee", 0, 100), ("right_ankle", 0, 40), ("right_hip", 2, 50), ("head", 2, 60), ("spine1", 0, 70),
        ("left_wrist", 0, 80), ("right_shoulder", 0, 70), ("left_collar", 1, -25), ("pelvis", 0, 85),
    ],
)  # fmt: skip
def test_what_is_bent_in_the_first_frame_does_not_stay_bent(tmp_path, joint, axis, degrees):
    body = standing()
    body.turn(JOINT[joint], rot.about(axis, np.radians(degrees) * (1 - np.arange(FRAMES) / 10).clip(0)))
    bvh.write_body(body, 30, tmp_path / "plain.bvh")
    (read,) = load_take(along_own_axes(tmp_path / "plain.bvh", tmp_path / "own.bvh")).bodies()
    assert degrees_apart(read, body).max() < 12 and length(read.joints(range(22)) - body.joints(range(22))).max() < 0.06


@pytest.mark.parametrize(("axis", "up"), [(0, None), (1, None), (0, Y_UP_TO_Z_UP)])
def test_a_dance_without_a_rest_pose_reads_like_one_with(take, tmp_path, axis, up):
    body = take.bodies()[0]
    bvh.write_body(body, 30, tmp_path / "plain.bvh")
    (read,) = load_take(along_own_axes(tmp_path / "plain.bvh", tmp_path / "own.bvh", axis, up)).bodies()
    assert length(read.joints(range(22)) - body.joints(range(22))).max() < 0.08
    assert degrees_apart(read, body)[[0, 7, 8, 15]].max() < 15
