"""BVH files in and out."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duet_motion import DuetError, load_take
from duet_motion.formats import bvh, bvh_text, save_take
from duet_motion.formats import load_take as load_together
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import dot, length, unit
from duet_motion.motion.contacts import soles
from duet_motion.motion.euler import euler_curves
from duet_motion.motion.skeleton import KNUCKLES, Y_UP_TO_Z_UP


@pytest.fixture(scope="module")
def sample(take, tmp_path_factory):
    """Three frames of one character."""
    path = tmp_path_factory.mktemp("bvh") / "sample.bvh"
    bvh.write_body(take.bodies()[0][:30:10], 30, path)
    return path


def gap(path, other):
    return length(bvh.read_body(path)[0].joints() - bvh.read_body(other)[0].joints()).max()


@pytest.mark.parametrize("fps", [24 / 1.001, 25, 30 / 1.001, 120])
def test_a_pair_becomes_two_files_that_read_back(take, tmp_path, fps):
    paths = save_take(replace(take, fps=fps), tmp_path / "take.bvh")
    assert paths == sorted(tmp_path.iterdir()) == [tmp_path / "take.bvh", tmp_path / "take_2.bvh"]
    back = load_together(*paths)
    assert back.fps == pytest.approx(fps, rel=1e-9)
    assert length(back.joints - take.joints).max() < 1e-3


def test_blender_reads_our_files(take, scene, tmp_path):
    import bpy

    take.save(tmp_path / "take.bvh")
    bpy.ops.import_anim.bvh(filepath=str(tmp_path / "take.bvh"), global_scale=0.01)
    scene.frame_set(21)
    rig = bpy.context.object
    assert np.array(rig.matrix_world @ rig.pose.bones["left_wrist"].head) == pytest.approx(
        take.joints[0, 20, 20], abs=1e-3
    )


@given(st.sampled_from(["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]), st.integers(0, 999))
def test_euler_curves_are_exact_and_continuous(order, seed):
    def compose(angles):
        first, second, third = (rot.about("XYZ".index(axis), angles[:, "XYZ".index(axis)]) for axis in order)
        return third @ second @ first

    angles = np.linspace(0, 1, 200)[:, None] * np.random.default_rng(seed).uniform(-9, 9, 3)
    assert euler_curves(compose(angles), order) == pytest.approx(angles, abs=1e-6)
    angles[:, "XYZ".index(order[1])] = np.pi / 2
    assert compose(euler_curves(compose(angles), order)) == pytest.approx(compose(angles), abs=1e-6)


def rewritten(sample, path, axes, bone_axes=None):
    """The same motion with nameless joints, in inches, in other axes, and with each joint's own axes turned."""
    recording = bvh_text.read(sample)
    positions, turns = recording.world()
    own = np.tile(np.eye(3), (len(recording.nodes), 1, 1)) if bone_axes is None else bone_axes
    turns, nodes, columns = axes @ turns @ axes.T @ own, [], [positions[:, 0] @ axes.T / 2.54]
    for index, node in enumerate(recording.nodes):
        offset = own[node.parent].T @ axes @ node.offset / 2.54
        nodes.append(replace(node, name=f"j{index}", offset=offset))
        if not node.end_site:
            local = rot.inverse(turns[:, node.parent]) @ turns[:, index] if index else turns[:, 0]
            columns.append(np.degrees(euler_curves(local, "YXZ"))[:, [2, 0, 1]])
    bvh_text.write(bvh_text.Recording(nodes, 30, np.column_stack(columns)), path)
    return path


@pytest.mark.parametrize("axes", [np.eye(3), Y_UP_TO_Z_UP])
def test_any_names_units_and_up_axis(sample, tmp_path, axes):
    assert gap(rewritten(sample, tmp_path / "other.bvh", axes), sample) < 2e-3


def test_bones_laid_along_their_own_axes_take_the_first_frame_as_rest(take, tmp_path):
    body = take.bodies()[0][:30:10]
    body.root[0, 2], body.rotations[0] = 0.96, Y_UP_TO_Z_UP
    bvh.write_body(body, 30, tmp_path / "plain.bvh")
    nodes = bvh_text.read(tmp_path / "plain.bvh").nodes
    along = {node.parent: node.offset for node in nodes}
    own = np.array([rot.between(np.eye(3)[0], along.get(index, np.eye(3)[0])) for index in range(len(nodes))])
    assert gap(rewritten(tmp_path / "plain.bvh", tmp_path / "odd.bvh", np.eye(3), own), tmp_path / "plain.bvh") < 2e-3


def test_each_humanoid_root_in_one_file_is_a_character(take, tmp_path):
    paths = save_take(take.cut(0, 3), tmp_path / "take.bvh")
    hierarchy = paths[0].read_text().partition("MOTION")[0].removeprefix("HIERARCHY")
    prop = "ROOT ball\n{ OFFSET 0 0 0 CHANNELS 1 Xposition }"
    values = np.column_stack([np.ones(3), *(bvh_text.read(path).values for path in paths)])
    header = f"HIERARCHY\n{prop}{hierarchy}{hierarchy}MOTION\nFrames: 3\nFrame Time: 0.033333"
    np.savetxt(tmp_path / "both.bvh", values, header=header, comments="")
    assert np.array_equal(load_take(tmp_path / "both.bvh").joints, load_together(*paths).joints)


def test_the_original_cmu_skeleton(shared):
    paths = [shared / "mocap" / "original-skeleton" / f"{name}_01.bvh" for name in (18, 19)]
    take = load_together(*paths)
    assert take.fps == 120
    for path, body in zip(paths, take.bodies(), strict=True):
        recording = bvh_text.read(path)
        names = [node.name for node in recording.nodes]
        points = recording.world()[0] @ Y_UP_TO_Z_UP.T
        for start, end, ours in (("LeftUpLeg", "LeftLeg", [1, 4]), ("RightForeArm", "RightHand", [19, 21])):
            theirs = unit(points[:, names.index(end)] - points[:, names.index(start)])
            assert dot(theirs, unit(np.diff(body.joints(ours), axis=1)[:, 0])).min() > np.cos(np.radians(1))
        assert abs(np.median(soles(body)[..., 2].min(1))) < 0.03
        assert np.median(np.abs(body.rotations[:, 7:9, 2, 0])) < 0.2, "the feet are rolled"
    assert length(np.diff(take.joints[:, :, KNUCKLES[1]], axis=0)).min() < 0.12


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.upper().replace(" ", "\t").encode(),
        lambda text: text.lower().replace("\n", "\n\n").encode(),
        lambda text: re.sub(r"\s+\{", " {", text).replace("0.033333333", "0.0333").encode(),
        lambda text: text.replace("JOINT jaw", "JOINT mâchoire").encode("cp1252"),
        lambda text: text.replace("JOINT jaw", "JOINT 顎ボーン").encode("cp932"),
        lambda text: text.replace("JOINT jaw", "JOINT челюсть").encode("cp1251"),
        lambda text: text.replace("Frames: 3", "Frames: 2").encode(),
        lambda text: text.replace(".", ",").encode(),
        lambda text: re.sub(r"(\.\d+) ", r"\1, ", text).encode(),
        lambda text: f"Root motion test, the end\n\n{text}\n# saved by hand\n\x1a".encode(),
    ],
)
def test_files_as_people_save_them(sample, tmp_path, change):
    (tmp_path / "saved.BVH").write_bytes(change(sample.read_text()))
    assert gap(tmp_path / "saved.BVH", sample) == 0
    assert load_take(tmp_path / "saved.BVH").fps == 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-200].rpartition(" ")[0], "declares 3 frames"),
        (lambda text: text.replace("Frames: 3", "Frames: 4"), "declares 4 frames .* holds 3"),
        (lambda text: re.sub(r"(?m)^(?=-?\d)", "0 " * 56, text), r"line \d+ holds 224 numbers"),
        (lambda text: text + text, r"line \d+: .*HIERARCHY"),
        (lambda text: text[:500], "no MOTION section"),
        (lambda text: text.replace("}", "", 1), "matching braces"),
        (lambda text: text.replace("0.033333333", "0"), "Frame Time must"),
        (lambda text: text.rstrip().rpartition(" ")[0] + " nan", "not finite"),
        (
            lambda _: "HIERARCHY ROOT a\n{ OFFSET 0 0 0 CHANNELS 1 Xposition }\nMOTION Frames: 1 Frame Time: 1 0",
            "left arm",
        ),
    ],
)
def test_bad_files_are_named(sample, tmp_path, change, message):
    (tmp_path / "bad.bvh").write_text(change(sample.read_text()))
    with pytest.raises(DuetError, match=message):
        load_take(tmp_path / "bad.bvh")


WORDS = [
    "",
    "{",
    "}",
    "0",
    "-1",
    "1e400",
    "1e8",
    "nan",
    "999999999",
    "JOINT",
    "End",
    "OFFSET",
    "CHANNELS",
    "é",
    "\0",
    "\n",
]


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_fuzzed_files_read_or_are_refused(sample, seed):
    rng, words = np.random.default_rng(seed), re.split(r"(\s+)", sample.read_text())
    for place in rng.integers(0, len(words), rng.integers(1, 4)):
        words[place] = str(rng.choice(WORDS))
    path = sample.with_name("fuzzed.bvh")
    path.write_text("".join(words), "utf-8")
    with suppress(DuetError):
        assert np.isfinite(load_take(path).joints).all()
