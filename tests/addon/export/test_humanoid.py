"""Humanoid skeletons, held to the rules that Godot 4's and Unity's mappers have in their source."""

import re
from itertools import pairwise

import bpy
import numpy as np
import pytest

from duet_motion import load_take
from duet_motion.motion.arrays import length
from tests.addon.export import readers
from tests.addon.export.scenes import exported, perform, scene_joints

FINGERS = {"Thumb": "thumb", "Index": "index|fore", "Middle": "middle", "Ring": "ring", "Little": "little|pink"}


def shortest(file, word, side, under, *, leaf=False):
    """The bones that Godot picks from: those with the shortest name that has the word and the side."""

    def side_of(name):
        snake = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
        return next(
            (s for s in ("left", "right") if re.search(rf"(?<![a-z]){s}|(?<![a-z\d]){s[0]}(?![a-z\d])", snake)), ""
        )

    bones = [name for n, name in enumerate(file.names) if file.bones[n] and not (leaf and n in file.parents)]
    hits = [n for n in bones if re.search(word, n.lower()) and side_of(n) == side.lower() and under in file.above(n)]
    return [name for name in hits if len(name) == min(map(len, hits))]


def check_mapping(file, *, godot):
    def check_chain(*names):
        assert all(file.above(name)[-1] == parent for parent, name in pairwise(names)), names

    spine = [name for name in ("Spine", "Chest", "UpperChest") if name in file.names]
    assert spine == ["Spine", "Chest", "UpperChest"][: max(len(spine), 1)] and len(set(file.names)) == len(file.names)
    check_chain("Root", "Hips", *spine, "Neck", "Head")
    for word, under, bone in (("hip", "Root", "Hips"), ("neck", "Hips", "Neck"), ("head", "Neck", "Head")):
        assert shortest(file, word, "", under) == [bone]
    rest = file.at_rest().joints()
    for side, sign in (("Left", 1), ("Right", -1)):
        check_chain("Hips", *(side + part for part in ("UpperLeg", "LowerLeg", "Foot")))
        check_chain(spine[-1], *(side + part for part in ("Shoulder", "UpperArm", "LowerArm", "Hand")))
        assert sign * (rest[f"{side}Hand"] - rest[f"{side}Shoulder"])[0, 0] > 0 and rest[f"{side}Foot"][0, 0] * sign > 0
        for part in ("Foot", "Hand", "Shoulder", "Toes"):
            if side + part in file.names:
                assert shortest(file, part.lower().rstrip("s"), side, "Hips") == [side + part]
        for finger, word in FINGERS.items():
            parts = ("Metacarpal", "Proximal") if godot and finger == "Thumb" else ("Proximal", "Intermediate")
            if f"{side}{finger}Distal" in file.names:
                check_chain(f"{side}Hand", *(side + finger + part for part in (*parts, "Distal")))
                for tip in shortest(file, word, side, f"{side}Hand", leaf=True) or [f"{side}Hand"]:
                    assert f"{side}{finger}Distal" in (*file.above(tip), tip)


@pytest.mark.parametrize(
    ("name", "preset"),
    [("rigify", "GODOT"), ("mesh2motion", "UNITY"), ("quaternius", "GODOT"), ("kenney", "UNITY"), ("knight", "GODOT")],
)
def test_a_rig_maps_with_no_repair_and_moves_as_before(character, handshake, tmp_path, name, preset):
    rig = character(name)
    perform([rig], handshake)
    path, _ = exported(tmp_path, preset, bone_names="HUMANOID", meshes=name == "knight")
    file = readers.read(path)
    check_mapping(file, godot=preset == "GODOT")
    scene = np.array([*scene_joints(rig).values()])
    added = [bone for bone, own in file.joints().items() if length(scene - own).max(1).min() > 1e-3]
    assert len(added) <= {"kenney": 12, "knight": 4}.get(name, 1), added


def test_the_skin_follows_and_a_rivals_name_gives_way(character, handshake, tmp_path):
    rig = character("mannequin")
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name, parent in (
        ("Chest", "head"),
        ("foot.L", "left_foot"),
        ("nail", "left_index3"),
        ("hand_socket_l", "left_wrist"),
    ):
        bone = bones.new(name)
        bone.head, bone.tail, bone.parent = bones[parent].tail, np.add(bones[parent].tail, 0.02), bones[parent]
    bpy.ops.object.mode_set(mode="OBJECT")
    perform([rig], handshake)
    paths = [exported(tmp_path, "GODOT", names, bone_names=names)[0] for names in ("RIG", "HUMANOID")]
    file = readers.read(paths[1])
    check_mapping(file, godot=True)
    assert {"hand_socket_l", "Jaw", "LeftEye"} <= set(file.names) and readers.gltf_errors(paths[1]) == []
    plain, renamed = (readers.vertices(path, "GODOT", [5]) for path in paths)
    assert all(length(renamed[mesh] - points).max() < 1e-4 for mesh, points in plain.items())


def test_a_bvh_has_the_names_and_reads_back(pair, handshake, tmp_path):
    perform(pair, handshake)
    plain, renamed = (exported(tmp_path, "BVH", names, bone_names=names)[0] for names in ("RIG", "HUMANOID"))
    assert "ROOT Hips" in renamed.read_text() and "JOINT LeftUpperLeg" in renamed.read_text()
    assert length(load_take(renamed).joints - load_take(plain).joints)[..., :22].max() < 1e-3
