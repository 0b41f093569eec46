"""What the model understood, and overruling it."""

import json

import bpy
import numpy as np
import pytest

from blender_addon.jobs import reading
from blender_addon.settings import models


def segment(duet):
    return json.loads(duet.takes[duet.take_index].request)["segments"][0]


def phrases(duet):
    return [role.phrase for role in reading.playing(duet).beats[0].roles]


def test_swapping_the_reading_swaps_who_acts_until_the_prompt_changes(duet, pair, motion):
    duet.prompt, duet.seconds = "one does squats while the other stands still", 4

    def bobbing():
        bpy.ops.duet.generate()
        return np.argmax([np.ptp(motion(rig, range(1, 120, 6), ["pelvis"])[:, 0, 2]) for rig in pair])

    bpy.ops.duet.edit_reading()
    read = phrases(duet)
    assert "squat" in read[0] and bobbing() == 0
    bpy.ops.duet.change_reading(change="SWAP")
    assert phrases(duet) == read[::-1] and bobbing() == 1
    duet.prompt = "one does squats and the other waits"
    assert bobbing() == 0 and "script" not in segment(duet)


def test_a_file_that_names_a_retired_model_plays_the_default_with_a_notice(duet, notes):
    duet.model, duet.prompt = "77-actions", "one pushes the other"
    assert bpy.ops.duet.generate() == {"FINISHED"}
    assert '"77-actions" is no longer bundled' in notes()
    assert models.chosen(duet.id_data)["name"] == "default"


def test_reset_goes_back_to_the_models_reading(duet):
    duet.prompt = "one pushes the other"
    bpy.ops.duet.edit_reading()
    read = phrases(duet)
    bpy.ops.duet.change_reading(change="SWAP")
    bpy.ops.duet.reset_reading()
    assert phrases(duet) == read and not duet.beats


def test_every_part_of_a_readers_script_can_be_overruled(duet, general_folder):
    duet.model, duet.prompt, duet.cleanup = str(general_folder), "hop about", False
    bpy.ops.duet.edit_reading()
    bpy.ops.duet.change_reading(change="ADD_BEAT")
    bpy.ops.duet.change_reading(change="ADD_TOUCH", beat=1)
    beat = duet.beats[1]
    beat.phrase_b, beat.relation_b, beat.look_a, beat.touches[0].on = "hops", "around", True, "back"
    bpy.ops.duet.generate()
    played = segment(duet)["script"]["beats"][1]
    assert played["roles"][1] == {"phrase": "hops", "relation": "around"}
    assert played["looks"] == [0] and played["touches"][0]["on"] == "back"

    bpy.ops.duet.change_reading(change="ADD_TOUCH", beat=1)
    with pytest.raises(RuntimeError, match="right hand in two touches of beat 2"):
        bpy.ops.duet.generate()
