"""A take plays right, or a warning names what overrides it."""

import bpy
import pytest

from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage


@pytest.mark.parametrize("what", ["rotation_quaternion", "location", "constraint"])
def test_a_driver_on_a_body_bone_is_named_until_it_is_muted(pair, handshake, what):
    bone = pair[0].pose.bones["spine2"]
    drivers = (
        [bone.constraints.new("LIMIT_ROTATION").driver_add("mute")] if what == "constraint" else bone.driver_add(what)
    )
    pair[0].pose.bones["jaw"].driver_add("location")
    for muted in (False, True):
        for driver in drivers:
            driver.mute = muted
        stage = Stage(bpy.context.scene, pair)
        apply_take(stage, handshake, 1, "Take")
        assert any("drivers overrule the take's keys on spine2." in text for text in stage.warnings) != muted


def test_time_stretching_is_named(scene, duet, notes):
    scene.render.frame_map_new = 200
    bpy.ops.duet.generate()
    assert "Time Stretching is 100 to 200" in notes()


def test_a_users_constraints_on_a_control_rig_are_switched_off_or_named(character, notes):
    rig, duet = character("rigify"), bpy.context.scene.duet
    duet.character_a, duet.prompt, duet.seconds = rig, "they dance", 1
    bpy.ops.duet.generate()
    assert not notes()
    prop = bpy.data.objects.new("Prop", None)
    rig.pose.bones["hand_ik.R"].constraints.new("COPY_LOCATION").target = prop
    bpy.ops.duet.generate()
    assert "Copy Location on hand_ik.R" in notes() and "where it was keyed" not in notes()
    rig.pose.bones["ORG-upper_arm.L"].constraints.new("COPY_ROTATION").target = prop
    bpy.ops.duet.generate()
    assert "ORG-forearm.L plays" in notes()
