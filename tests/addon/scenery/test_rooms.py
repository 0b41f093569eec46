"""The scene's meshes as scenery."""

import json
import math

import bpy
import numpy as np
import pytest
from mathutils import Vector

from duet_motion.evaluation.furniture import chair, stairs, table, thing
from duet_motion.motion.arrays import length
from duet_motion.scenery import things
from examples.sets import build

HANDS, FEET = ("left_middle1", "right_middle1"), ("left_foot", "right_foot")
CUP = table("Table", 2j) + thing("Cup", 1.75j, 0, ((0, 0, 0.75), (0.07, 0.07, 0.1)))


@pytest.fixture
def play(duet, pair):
    for rig, side in zip(pair, (-1, 1), strict=True):
        rig.location, rig.rotation_euler.z = (0.8 * side, 0, 0), -side * math.pi / 2

    def generate(prompt, seconds, mode="NEW"):
        duet.prompt, duet.seconds, duet.from_current_frame = prompt, seconds, False
        bpy.ops.duet.generate(mode=mode)

    return generate


def path(obj, frames):
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        found.append(obj.matrix_world.translation.copy())
    return np.array(found)


def one_mesh(scene, pieces):
    return build(scene, [piece | {"name": "Set"} for piece in pieces])


def instanced(scene, pieces):
    collection, holder = bpy.data.collections.new("Kit"), bpy.data.objects.new("Kit", None)
    for obj in build(scene, pieces).values():
        scene.collection.objects.unlink(obj)
        collection.objects.link(obj)
        obj.location.x -= 5
    holder.instance_type, holder.instance_collection, holder.location.x = "COLLECTION", collection, 5
    scene.collection.objects.link(holder)


def modified(scene, pieces):
    for obj in build(scene, pieces).values():
        obj.data.transform(np.diag([100, 100, 100, 1]).tolist())
        obj.scale = 0.01, 0.01, 0.01
        obj.modifiers.new("Finer", "SUBSURF").subdivision_type = "SIMPLE"
        obj.hide_set(True)


@pytest.mark.parametrize("add", [one_mesh, instanced, modified])
def test_each_sits_on_a_chair_the_way_that_it_faces(scene, pair, play, motion, add):
    add(scene, table("Table", 3j) + chair("Chair", 4.1j) + chair("Chair.001", 1.9j, 180))
    play("they sit down on the chairs", 10)
    hips = sorted((motion(rig, [300], ("left_hip", "right_hip"))[0] for rig in pair), key=lambda own: own[0, 1])
    for (left, right), y, side in zip(hips, (1.9, 4.1), (-1, 1), strict=True):
        assert length((left + right)[:2] / 2 - (0, y)) < 0.15 and 0.48 < left[2] < 0.62
        assert side * (left - right)[0] > math.cos(math.radians(20)) * length(left - right)


def test_only_what_renders_or_the_chosen_collection_counts(scene, duet, play, notes):
    seat = build(scene, chair("Chair", 2j) + table("Table", 5))["Chair"]
    seat.hide_render = True
    play("he sits down on the chair", 6)
    assert 'no "chair"' in notes()
    duet.scenery = bpy.data.collections.new("Set")
    duet.scenery.objects.link(seat)
    play("he sits down on the chair", 6)
    assert "mimed" not in notes()
    duet.use_scenery = False
    play("he sits down on the chair", 6)
    assert not json.loads(duet.takes[-1].request)["scenery"]


def test_a_smaller_rig_climbs_with_its_feet_on_the_treads_and_goes_on_from_the_top(scene, pair, play, motion):
    build(scene, stairs("Stairs", -0.8 + 1.5j, 180))
    pair[0].scale = 0.85, 0.85, 0.85
    play("he walks up the stairs", 9)
    feet = motion(pair[0], range(1, 271), FEET)
    ground = np.ceil((feet[..., 1] - 1.5) / 0.3).clip(0, 6) * 0.17
    planted = length(np.gradient(feet, axis=0)) < 0.001
    assert (feet[..., 2] > ground).all() and np.abs(feet[..., 2] - ground - 0.017)[planted].max() < 0.02
    play("he waves", 3, "CONTINUE")
    assert np.abs(motion(pair[0], range(265, 361), FEET)[..., 2].min(1) - 1.037).max() < 0.02


def test_a_cup_is_keyed_from_hand_to_hand_and_goes_back_with_its_take(scene, duet, pair, play, motion):
    cup = build(scene, CUP)["Cup"]
    cup.parent, cup.rotation_mode, pair[1].scale = scene.objects["Table"], "QUATERNION", (1.15,) * 3
    cup.matrix_parent_inverse, before = cup.parent.matrix_world.inverted(), cup.matrix_basis.copy()
    for _ in range(2):
        play("he picks up the cup and gives it to her", 12)
        places = path(cup, range(1, 361))
        his, hers = (length(motion(rig, range(1, 361), HANDS) - places[:, None]).min(1) for rig in pair)
        assert np.allclose(places[0], (0, 1.75, 0.75), atol=1e-4) and (his < 0.13).sum() > 30 and hers[-1] < 0.13
        assert length(np.diff(places, axis=0)).max() < 0.08 and len(duet.takes) == 1
    play("she puts the cup on the table", 7, "CONTINUE")
    places = path(cup, range(350, 571))
    assert length(np.diff(places, axis=0)).max() < 0.1 and places[-1, 2] == pytest.approx(0.75, abs=0.005)
    for _ in range(2):
        bpy.ops.duet.discard_take()
    assert np.allclose(cup.matrix_basis, before, atol=1e-5) and not bpy.data.actions


def test_the_users_own_keys_of_a_prop_play_on_and_another_take_leaves_it_alone(scene, duet, play):
    cup = build(scene, CUP)["Cup"]
    for frame, height in ((400, 0.75), (420, 2)):
        cup.location.z = height
        cup.keyframe_insert("location", frame=frame)
    own = cup.animation_data.action
    play("he picks up the cup", 5)
    duet.takes[0].keep = True
    assert path(cup, [150, 420])[:, 2] == pytest.approx((1.05, 2), abs=0.2)
    play("he waves", 5)
    assert cup.animation_data.action == own and path(cup, [150])[0, 2] == pytest.approx(0.75)
    duet.take_index = 0
    assert path(cup, [150])[0, 2] > 0.85


def test_a_prop_is_exported_with_its_events(scene, play, tmp_path):
    build(scene, CUP)
    play("he picks up the cup and gives it to her", 12)
    wanted = path(scene.objects["Cup"], [360])[0]
    bpy.ops.duet.export(filepath=str(tmp_path / "cup.glb"), preset="GODOT")
    events = json.loads((tmp_path / "cup.json").read_text())["clips"][0]["events"]
    assert [(e["kind"], e["character"]) for e in events if e.get("prop") == "Cup"] == [
        ("grab", 0),
        ("grab", 1),
        ("release", 0),
    ]
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = 30
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "cup.glb"))
    bpy.context.scene.frame_set(359)
    cup = bpy.data.objects["Cup"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    assert length(np.mean([cup.matrix_world @ vertex.co for vertex in cup.data.vertices], 0) - wanted) < 0.07


def test_a_sword_in_the_hand_lands_the_blow_and_gets_no_keys(scene, pair, play, motion):
    hand = motion(pair[0], [1], HANDS)[0, 1]
    sword = build(scene, thing("Sword", complex(*hand[:2]), 90, ((0, -0.4, hand[2] - 0.03), (0.02, 0.9, 0.03))))[
        "Sword"
    ]
    bpy.context.view_layer.update()
    world, sword.parent, sword.parent_type, sword.parent_bone = (
        sword.matrix_world.copy(),
        pair[0],
        "BONE",
        "right_wrist",
    )
    sword.matrix_world = world
    play("he slashes her with the sword", 6)
    gaps = []
    for frame in range(1, 181):
        scene.frame_set(frame)
        blade = np.linspace(*(sword.matrix_world @ Vector((0, y, 0)) for y in (0, -0.45)))
        gaps.append(length(blade - pair[1].matrix_world @ pair[1].pose.bones["spine3"].head).min())
    assert min(gaps) < 0.16 and sword.animation_data is None


def test_the_reading_names_the_object_and_another_can_be_picked(scene, duet, pair, play):
    from blender_addon.jobs import reading

    build(scene, chair("SM_Chair_01", 2j) + chair("SM_Chair_02", 3 + 2j))
    duet.prompt, duet.seconds = "he sits on the chair and plays the violin", 12

    def seats():
        return {action.role.place for action in reading.preview(duet).plan.tracks[0] if action.role.place}

    assert seats() == {"SM_Chair_01"}
    bpy.ops.duet.edit_reading()
    for beat in duet.beats:
        beat.place_a, beat.prop_a = "SM_Chair_02", "violin"
    assert seats() == {"SM_Chair_02"} and reading.preview(duet).mimed == ("violin",)


def test_nothing_is_called_mimed_before_there_are_characters(scene, duet):
    from blender_addon.jobs import reading

    build(scene, CUP)
    duet.prompt = "he picks up the cup"
    assert not reading.preview(duet).mimed


def test_scenery_is_read_again_only_when_it_changes(scene, pair):
    from blender_addon.retarget.stage import Stage
    from blender_addon.scenery import reading
    from blender_addon.steps import finished

    def read():
        return finished(reading.read(scene, Stage(scene, pair), 1)).scenery

    seat, first = build(scene, chair("Chair", 2j))["Chair"], read()
    assert read() is first
    seat.data.vertices[0].co.z = 3
    seat.data.update()
    assert read().bounds[0, 1, 2] > 3 > first.bounds[0, 1, 2]


def test_scenery_past_the_limit_is_refused_and_nothing_changes(scene, play, state, monkeypatch):
    build(scene, table("Table", 3j))
    monkeypatch.setattr(things, "MAX_TRIANGLES", 50)
    before = state()
    with pytest.raises(RuntimeError, match=r"more than 50 triangles.*Pick a collection"):
        play("he waves", 2)
    assert state() == before
