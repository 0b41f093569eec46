"""Exports, read back by other readers and compared with the scene."""

import addon_utils
import bpy
import numpy as np
import pytest

from benchmarks.retargeting import characters
from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from blender_addon.rigs import skin
from duet_motion import load_take
from duet_motion.motion.arrays import length
from tests.addon.export import readers
from tests.addon.export.scenes import FRAMES, SUFFIXES, perform, scene_joints, state


def check_joints(file, rig):
    own, wanted = file.joints(), scene_joints(rig)
    root = next(name for name in own if not set(file.above(name)) & own.keys())
    assert all(root in file.above(name) for name in own.keys() - {root})
    assert own.keys() - {root} <= wanted.keys()
    assert max(length(own[name] - wanted[name]).max() for name in own.keys() - {root}) < 1e-3
    assert np.abs(file.local[..., 7:] - 1).max() < 0.06
    return root


@pytest.mark.parametrize("name", [*characters.HUMANOIDS, "rigify"])
def test_every_rig_in_every_engines_file(character, handshake, tmp_path, name):
    rig = character(name)
    for mesh in skin.moved_by(rig):
        while mesh.data.shape_keys and len(mesh.data.shape_keys.key_blocks) > 2:  # Each one slows the exporters.
            mesh.shape_key_remove(mesh.data.shape_keys.key_blocks[-1])
    scene = perform([rig], handshake)
    for preset, suffix in SUFFIXES.items():
        path = tmp_path / preset / f"shake{suffix}"
        assert bpy.ops.duet.export(filepath=str(path), preset=preset, meshes=preset != "UNREAL") == {"FINISHED"}
        file = readers.read(path)
        root = check_joints(file, rig)
        assert (file.clips, len(file.local), round(file.fps, 3)) == (["shake"], len(FRAMES), 30)
        assert (file.metres, "Z" in file.up) == pytest.approx((0.01, True) if preset == "UNREAL" else (1, False))
        assert file.above(root) == ([rig.name] if preset == "GODOT" else [])
        assert file.skins == (0 if preset == "UNREAL" else len(skin.moved_by(rig)))
        assert not any(bone.startswith(("ORG-", "MCH-")) or "IK" in bone or "_end" in bone for bone in file.names)
        travel = file.joints()[root][[0, -1]] / Stage(scene, [rig]).scale
        assert 4 < length(travel[1] - travel[0]) < 8
        assert np.abs(travel[:, 2]).max() < 0.03
    assert readers.gltf_errors(path) == []


def skin_points(rig):
    graph, points = bpy.context.evaluated_depsgraph_get(), []
    for mesh in skin.moved_by(rig):
        points += [mesh.matrix_world @ vertex.co for vertex in mesh.evaluated_get(graph).data.vertices]
    return np.array(points)


@pytest.mark.parametrize(("name", "preset"), [("rocketbox", "UNREAL"), ("knight", "GODOT"), ("quaternius", "UNITY")])
def test_the_skin_arrives_where_it_was(character, handshake, tmp_path, name, preset):
    rig, path = character(name), tmp_path / f"skin{SUFFIXES[preset]}"
    perform([rig], handshake).frame_set(FRAMES[5])
    wanted = skin_points(rig)
    bpy.ops.duet.export(filepath=str(path), preset=preset)
    scene = characters.empty_scene()
    again = characters.load(path)
    scene.frame_set(round(again.animation_data.action.frame_range[0]) + 5)
    points = skin_points(again)
    assert max(length(points - point).min() for point in wanted[:: len(wanted) // 200]) < 1e-3


@pytest.mark.parametrize("preset", SUFFIXES)
@pytest.mark.parametrize(("fps", "base", "unit"), [(30, 1.001, 0.01), (25, 1, 1)])
def test_a_pair_shares_its_origin_at_any_rate_and_unit(character, handshake, tmp_path, preset, fps, base, unit):
    rigs = [character("plain"), character("plain", add=True)]
    scene = bpy.context.scene
    scene.render.fps, scene.render.fps_base, scene.unit_settings.scale_length = fps, base, unit
    for rig, size in zip(rigs, (1, 0.8), strict=True):
        characters.resize(rig, size / unit)
    perform(rigs, handshake)
    bpy.ops.duet.export(filepath=str(tmp_path / "été à deux"), preset=preset, clip_name="Shake")
    for rig, ending in zip(rigs, ("", "_2"), strict=True):
        file = readers.read(tmp_path / f"été à deux{ending}{SUFFIXES[preset]}")
        assert (check_joints(file, rig), file.clips) == ("root", ["Shake"])
        assert file.fps == pytest.approx(fps / base, abs=1e-3)


@pytest.mark.parametrize("preset", ["UNITY", "GODOT"])
def test_one_file_in_place_and_as_rigged(character, handshake, tmp_path, preset):
    rigs, path = [character("mannequin"), character("mannequin", add=True)], tmp_path / f"clip{SUFFIXES[preset]}"
    perform(rigs, handshake)
    bpy.ops.duet.export(filepath=str(path), preset=preset, one_file=True)
    file = readers.read(path)
    assert (list(tmp_path.glob(f"*{path.suffix}")), file.clips, file.skins, sum(file.bones)) == (
        [path],
        ["clip"],
        2,
        112,
    )
    for rig in rigs:
        assert length(file.joints(rig.name)["head"] - scene_joints(rig)["head"]).max() < 1e-3
    bpy.ops.duet.export(filepath=str(path), preset=preset, root_motion="IN_PLACE", meshes=False)
    joints = readers.read(path).joints()
    assert np.abs(joints["root"]).max() < 1e-5
    assert length(joints["pelvis"][:, :2]).max() < 0.3
    assert joints["left_hip"][0, 0] - joints["right_hip"][0, 0] > 0.16
    bpy.ops.duet.export(filepath=str(path), preset=preset, root_motion="HIPS", meshes=False)
    assert check_joints(readers.read(path), rigs[0]) == "pelvis"


@pytest.mark.parametrize(("preset", "module"), [("UNITY", "io_scene_fbx"), ("GODOT", "io_scene_gltf2")])
def test_the_scene_stays_as_it_was_even_with_the_exporter_off(character, handshake, tmp_path, preset, module):
    if preset == "GODOT" and bpy.app.version < (4, 3):
        pytest.skip("bpy 4.2 crashes on exit once its glTF add-on has been switched off and on")
    rig = character("mannequin")
    perform([rig], handshake).frame_set(14)
    bpy.context.view_layer.objects.active = rig
    rig.select_set(True)
    bpy.ops.object.mode_set(mode="POSE")
    rig.pose.bones["head"].rotation_quaternion = (0, 1, 0, 0)
    before = state()
    addon_utils.disable(module, default_set=True)
    try:
        bpy.ops.duet.export(filepath=str(tmp_path / "clip"), preset=preset)
        assert not addon_utils.check(module)[1]
    finally:
        addon_utils.enable(module, default_set=True)
    bpy.context.view_layer.update()
    assert state() == before
    assert {path.name for path in tmp_path.iterdir()} == {f"clip{SUFFIXES[preset]}", "clip.json"}


def test_refusals(character, handshake, tmp_path):
    rig = character("plain")
    with pytest.raises(RuntimeError, match="Pick the characters"):
        bpy.ops.duet.export(filepath=str(tmp_path / "clip.fbx"))
    bpy.context.scene.duet.character_a = rig
    with pytest.raises(RuntimeError, match="no animation to export"):
        bpy.ops.duet.export(filepath=str(tmp_path / "clip.fbx"))
    perform([rig], handshake)
    (tmp_path / "file").touch()
    with pytest.raises(RuntimeError, match="Cannot write"):
        bpy.ops.duet.export(filepath=str(tmp_path / "file" / "clip.fbx"))
    for preset in ("BVH", "UNITY"):
        with pytest.raises(RuntimeError, match=r"^Error: Cannot write .*too long"):
            bpy.ops.duet.export(filepath=str(tmp_path / ("x" * 300)), preset=preset)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize("preset", ["BVH", "AMASS", "TAKE"])
def test_motion_files_go_out_and_come_back_onto_other_rigs(character, handshake, tmp_path, preset):
    rigs = [character("plain"), character("plain", add=True)]
    scene = bpy.context.scene
    scene.duet.character_a, scene.duet.character_b = rigs
    apply_take(Stage(scene, rigs), handshake, 1, "Take")
    bpy.ops.duet.export(filepath=str(tmp_path / "take"), preset=preset)
    paths = sorted(tmp_path.iterdir())
    assert length(load_take(paths[0]).joints[0] - handshake.joints[0]).mean() < 0.02
    scene = characters.empty_scene()
    bpy.ops.duet.import_take(filepath=str(paths[0]), files=[{"name": path.name} for path in paths])
    back = Stage(scene, [scene.duet.character_a, scene.duet.character_b]).read(range(1, 121))
    assert length(back.joints - handshake.joints).mean() < 0.02


@pytest.mark.parametrize("preset", ["BVH", *SUFFIXES])
def test_rest_position_exports_the_animation_and_the_rest_pose(character, handshake, tmp_path, preset):
    rig, path = character("mannequin"), tmp_path / f"clip{SUFFIXES.get(preset, '.bvh')}"
    perform([rig], handshake)
    wanted, rig.data.pose_position = scene_joints(rig), "REST"
    bpy.ops.duet.export(filepath=str(path), preset=preset, meshes=False)
    assert rig.data.pose_position == "REST"
    if preset == "BVH":
        assert np.ptp(load_take(path).trans[0, :, 0]) > 5
        return
    file = readers.read(path)
    assert length(file.joints()["left_wrist"] - wanted["left_wrist"]).max() < 1e-3
    rest = file.at_rest().joints()
    assert max(length(rest[bone.name][0] - bone.head_local) for bone in rig.data.bones) < 1e-4


def test_time_stretching_plays_as_in_a_render(character, handshake, tmp_path):
    rig = character("plain")
    scene = perform([rig], handshake)
    wanted, scene.render.frame_map_new = scene_joints(rig), 200
    scene.frame_start, scene.frame_end = 2 * FRAMES[0], 2 * FRAMES[-1]
    for frames in ("TAKE", "SCENE"):
        bpy.ops.duet.export(filepath=str(tmp_path / "clip.glb"), preset="GODOT", frames=frames)
        file = readers.read(tmp_path / "clip.glb")
        assert max(length(own[::2] - wanted[n]).max() for n, own in file.joints().items() if n in wanted) < 1e-3


def test_unreals_ik_bones_and_sockets_stay_and_follow(character, handshake, tmp_path):
    rig = character("mannequin")
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name, at, parent in (
        ("ik_foot_root", None, ""), ("ik_foot_l", "left_ankle", "ik_foot_root"), ("ik_hand_root", None, ""),
        ("ik_hand_gun", "right_wrist", "ik_hand_root"), ("ik_hand_l", "left_wrist", "ik_hand_gun"),
        ("ik_hand_r", "right_wrist", "ik_hand_gun"), ("weapon_r", "right_wrist", "right_wrist"), ("pole", None, ""),
    ):  # fmt: skip
        bone = bones.new(name)
        bone.head = bones[at].head if at else (0, 0, 0)
        bone.tail, bone.parent, bone.use_deform = np.add(bone.head, (0, 0.1, 0)), bones.get(parent), False
    bpy.ops.object.mode_set(mode="OBJECT")
    perform([rig], handshake)
    bpy.ops.duet.export(filepath=str(tmp_path / "clip.fbx"), preset="UNREAL", meshes=False)
    file = readers.read(tmp_path / "clip.fbx")
    joints = file.joints()
    assert file.above("ik_hand_l") == ["root", "ik_hand_root", "ik_hand_gun"] and "pole" not in joints
    leaders = {"ik_foot_root": "root", "ik_foot_l": "left_ankle", "ik_hand_l": "left_wrist"}
    for name, leader in (leaders | dict.fromkeys(("ik_hand_r", "weapon_r"), "right_wrist")).items():
        assert length(joints[name] - joints[leader]).max() < 1e-3
