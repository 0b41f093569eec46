"""Any way of placing, parenting or animating a rig's object works, wherever the playhead is."""

import json

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector

from benchmarks.retargeting import measures
from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from tests.addon import builds

FEET = ("left_foot", "right_foot")
BALL_HEIGHT = 0.02


def key(owner, path, values):
    for frame, value in values.items():
        setattr(owner, path, value)
        owner.keyframe_insert(path, frame=frame)


def empty(**values):
    obj = bpy.data.objects.new("Empty", None)
    bpy.context.scene.collection.objects.link(obj)
    for path, keys in values.items():
        key(obj, path, keys)
    return obj


@pytest.fixture(autouse=True)
def fixed_start(duet):
    duet.from_current_frame, duet.start, duet.prompt = False, 1, "two people talk"


RISE = {1: (0, 0, 0.5), 20: (0, 0, 0.5), 45: (0, 0, 1)}


def keyed(rig):
    key(rig, "location", {frame: (*rig.location.xy, place[2]) for frame, place in RISE.items()})


def by_delta(rig):
    key(rig, "delta_location", RISE)


def by_parent(rig):
    rig.parent = empty(location=RISE)


def by_constraint(rig):
    constraint = rig.constraints.new("COPY_LOCATION")
    constraint.target, constraint.use_offset = empty(location=RISE), True


def by_driver(rig):
    rig.driver_add("location", 2).driver.expression = "0.5 + min(max(frame - 20, 0), 25) / 50"


def hidden_and_keyed(rig):
    keyed(rig)
    rig.hide_viewport = True


@pytest.mark.parametrize("place", [keyed, by_delta, by_parent, by_constraint, by_driver, hidden_and_keyed])
def test_the_feet_follow_a_rising_floor_wherever_the_playhead_is(scene, pair, motion, place):
    played = []
    place(pair[0])
    hidden = pair[0].hide_viewport
    for playhead in (55, 1):
        scene.frame_set(playhead)
        pair[0].hide_viewport = hidden
        bpy.ops.duet.generate()
        pair[0].hide_viewport = False
        played.append(motion(pair[0], (10, 55), FEET))
        np.testing.assert_allclose(played[-1][..., 2].min(1) - BALL_HEIGHT, (0.5, 1), atol=0.03)
        bpy.ops.duet.discard_take()
    np.testing.assert_allclose(*played, atol=1e-3)


def test_a_keyed_object_goes_on_moving_and_a_second_take_has_its_floor(scene, duet, pair, motion):
    keyed(pair[0])
    for duet.seed in (0, 1):
        bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(pair[0], (10, 55), FEET)[..., 2].min(1) - BALL_HEIGHT, (0.5, 1), atol=0.03)
    scene.frame_set(45)
    assert pair[0].location.z == pytest.approx(1)


@pytest.mark.parametrize("name", ["plain", "rigify"])
def test_a_root_bone_on_a_stage_keeps_the_character_there(character, handshake, name):
    rig = character(name)
    if name == "plain":
        rig = builds.armature(builds.skeleton(builds.Build(root=True)))
    root, partner = rig.pose.bones["root"], character("plain", add=True)
    root.matrix = Matrix.Translation((1, 0, 0.4)) @ root.matrix
    for _ in range(2):
        stage = Stage(bpy.context.scene, [rig, partner])
        apply_take(stage, handshake, 1, "Take")
        played = measures.played(stage, 0, 1, 60)
        assert np.median(played.soles[..., 2].min(1)) == pytest.approx(0.4, abs=0.01)
        assert measures.slide(played, handshake.contacts[0, :60], 30) < 2


def test_a_clip_with_its_root_motion_on_the_object_leaves_the_floor_level(scene, pair, motion):
    rig, pelvis = pair[0], pair[0].pose.bones["pelvis"]
    for frame in range(1, 61):
        bob = 0.2 + 0.1 * np.sin(frame / 3)
        key(rig, "location", {frame: (-0.8, frame / 60, bob)})
        key(pelvis, "location", {frame: Vector((0, 0, -bob)) @ pelvis.bone.matrix_local.to_3x3()})
    bpy.ops.duet.generate()
    assert np.abs(motion(rig, range(1, 61, 3), FEET)[..., 2].min(1) - BALL_HEIGHT).max() < 0.03


def test_a_pair_rides_a_turning_platform_and_meets_a_pin_on_it(scene, pair, motion, notes):
    platform = empty(location={1: (0, 0, 0), 60: (9, 2, 1)}, rotation_euler={1: (0, 0, 0), 60: (0, 0, 2)})
    pair[0].parent = pair[1].parent = platform
    scene.duet.prompt = "they stand and wait"
    scene.frame_set(40)
    wanted = motion(pair[0], [40])
    bpy.ops.duet.pin(character="A")
    bpy.ops.duet.generate()
    assert not notes()
    np.testing.assert_allclose(motion(pair[0], [40]), wanted, atol=0.005)
    scene.frame_set(60)
    for rig in pair:
        aboard = platform.matrix_world.inverted() @ rig.matrix_world @ rig.pose.bones["pelvis"].head
        assert (aboard.xy - rig.location.xy).length < 0.8
    pair[1].parent = None
    bpy.ops.duet.generate()
    assert "moves Duet A and Duet B apart" in notes()


def test_a_pin_holds_its_place_when_the_object_is_moved(scene, pair, motion):
    scene.frame_set(30)
    wanted = motion(pair[0], [30])
    bpy.ops.duet.pin(character="A")
    pair[0].location.y, pair[0].rotation_euler.z = 0.5, 1
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(pair[0], [30]), wanted, atol=0.005)


def test_a_pin_of_release_1_is_still_hit(scene, motion, request):
    bpy.ops.wm.open_mainfile(filepath=str(request.path.parents[1] / "fixtures" / "format_1.blend"))
    duet = bpy.context.scene.duet
    duet.pins[0].parts = {"body"}
    stored = json.loads(duet.pins[0].pose)
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(duet.character_a, [60], ["pelvis"])[0, 0, :2], stored["place"], atol=0.005)


def test_an_animated_waypoint_counts_where_it_is_at_its_frame(scene, duet, pair, motion):
    scene.frame_set(55)
    bpy.ops.duet.add_guide(kind="WAYPOINT", character="A")
    key(duet.guides[0].target, "location", {1: (-5, 5, 0), 55: (-1, 1, 0)})
    scene.frame_set(1)
    bpy.ops.duet.generate()
    np.testing.assert_allclose(motion(pair[0], [55], ["pelvis"])[0, 0, :2], (-1, 1), atol=0.1)


@pytest.mark.parametrize(
    ("degrees", "axis", "pivot"), [(-40, "X", 0.96), (15, "X", 0), (20, "Y", 0.96), (70, "X", 0.96)]
)
def test_a_leaning_rest_pose_stands_upright_on_the_floor(pair, handshake, motion, degrees, axis, pivot):
    stage = Stage(bpy.context.scene, pair)
    apply_take(stage, handshake, 1, "Upright")
    wanted = motion(pair[1], (1, 60))
    up = Matrix.Translation((0, 0, pivot))
    for data in (pair[1].data, pair[1].children[0].data):
        data.transform(up @ Matrix.Rotation(np.radians(degrees), 4, axis) @ up.inverted())
    apply_take(Stage(bpy.context.scene, pair), handshake, 1, "Leaning")
    np.testing.assert_allclose(motion(pair[1], (1, 60)), wanted, atol=0.015)


@pytest.mark.parametrize("skinned", [False, True])
def test_a_rig_whose_origin_is_at_its_hips_stands_on_a_low_stage(scene, pair, skinned):
    rig, size = pair[0], Stage(scene, pair).rigs[0].size
    for data in (rig.data, rig.children[0].data):
        data.transform(Matrix.Translation((0, 0, -0.96)))
    rig.location.z, rig.children[0].hide_render = 0.96 + 0.2, not skinned
    found = Stage(scene, pair).rigs[0]
    assert (found.floor, found.size) == pytest.approx((0.2, size), abs=0.015)
