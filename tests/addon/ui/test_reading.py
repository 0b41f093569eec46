"""What the model understood, and overruling it."""

import json

import bpy
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from blender_addon.directing import scripts
from blender_addon.jobs import reading
from blender_addon.settings import models
from duet_motion.language.script import MAX_AMOUNTS, RELATIONS, Beat, Person, Role, Script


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
    details = {"times": 3, "degrees": 45, "metres": 1.2, "seconds": 0.7, "place": "table", "prop": "cup"}
    for name, value in details.items():
        setattr(beat, f"{name}_b", value)
    duet.people[1].name, duet.people[1].pronoun = "mara", "she"
    bpy.ops.duet.generate()
    assert segment(duet)["script"]["people"][1] == {"name": "mara", "pronoun": "she"}
    played = segment(duet)["script"]["beats"][1]
    assert played["roles"][1] == {"phrase": "hops", "relation": "around", **details}
    assert played["looks"] == [0] and played["touches"][0]["on"] == "back"

    bpy.ops.duet.change_reading(change="ADD_TOUCH", beat=1)
    with pytest.raises(RuntimeError, match="right hand in two touches of beat 2"):
        bpy.ops.duet.generate()


WORDS = st.sampled_from(["", "cup", "the caf\u00e9's door"])
AMOUNTS = {name: st.sampled_from([0, 2, most]) for name, most in MAX_AMOUNTS.items()}
ROLES = st.builds(Role, WORDS, st.sampled_from(RELATIONS), place=WORDS, prop=WORDS, **AMOUNTS)
BEATS = st.lists(st.builds(Beat, st.sampled_from([0.2, 1]), st.tuples(ROLES, ROLES)), min_size=1, max_size=3)
PEOPLE = st.builds(Person, WORDS, st.sampled_from(["", "he", "she", "they"]))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(BEATS, st.tuples(PEOPLE, PEOPLE), st.booleans())
def test_a_stored_reading_keeps_all_of_its_script(duet, beats, people, paced):
    script = Script(
        tuple(beats), False, ("left out",), people=people, read_shares=tuple(b.share for b in beats) * paced
    )
    scripts.store(duet, script)
    assert scripts.overruled(duet) == script and script.paced == paced
    bpy.ops.duet.change_reading(change="SWAP")
    assert scripts.overruled(duet) == script.swapped()
    bpy.ops.duet.change_reading(change="ADD_BEAT")
    assert scripts.overruled(duet).paced == paced


def test_a_reading_saved_before_actions_had_their_own_times_keeps_its_shares(scene, request):
    bpy.ops.wm.open_mainfile(filepath=str(request.path.parents[1] / "fixtures" / "format_1_reading.blend"))
    duet = bpy.context.scene.duet
    script = reading.playing(block := duet.blocks[0])
    assert [(beat.share, *beat.roles) for beat in script.beats] == [
        (3, Role("bows"), Role("waves", "facing")),
        (1, Role("pats the other on the back"), Role()),
    ]
    assert script.beats[0].looks == (1,) and script.beats[1].touches[0].on == "back"
    assert reading.preview(block).plan.beats == pytest.approx((0, 6))
    assert reading.playing(duet.blocks[1]).solo
