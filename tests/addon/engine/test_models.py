"""Other models, music and the torch engine, from the panel and the preferences."""

import json
import shutil
import sys

import bpy
import numpy as np
import pytest
import soundfile

from blender_addon.engine import setup
from blender_addon.settings import models
from duet_motion.generation import catalog


def last_request(duet):
    return json.loads(duet.takes[-1].request)


def test_a_one_person_model_animates_a_alone(duet, motion, block):
    duet.model, duet.prompt = "motion-mamba", "a man waves"
    bpy.ops.duet.generate()
    assert duet.character_b is None and np.ptp(motion(duet.character_a, (1, 30, 60)), axis=0).max() > 0.02
    bpy.ops.duet.add_mannequins()
    block("a man waves", 1, 40)
    block("a man bows", 41, 90)
    bpy.ops.duet.generate()
    assert [track.rig for track in duet.takes[-1].tracks] == [duet.character_a]
    assert not (duet.character_b.animation_data and duet.character_b.animation_data.action)


@pytest.mark.skipif(not bpy.app.build_options.audaspace, reason="this build of bpy has no sound strips")
def test_the_pair_dances_to_a_file_or_a_strip(scene, duet, tmp_path):
    time = np.arange(80000) / 8000
    soundfile.write(tmp_path / "é beat.wav", np.sin(2000 * time) * (time % 0.5 < 0.05), 8000)
    duet.model, duet.prompt, duet.from_current_frame, duet.start = "dualflow", "they dance salsa", False, 61
    for duet.music, cause in (("FILE", "No sound file"), ("STRIP", "No sound strip")):
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.duet.generate()
    editor = scene.sequence_editor_create()
    strip = (editor.strips if hasattr(editor, "strips") else editor.sequences).new_sound(
        "Song", str(tmp_path / "é beat.wav"), 1, 31
    )
    duet.music_file = str(tmp_path / "é beat.wav")
    for duet.music, start in (("FILE", 2), ("STRIP", 1)):
        bpy.ops.duet.generate()
        assert last_request(duet)["music"] == {"path": duet.music_file, "start": start}
    strip.sound.pack()
    (tmp_path / "é beat.wav").unlink()
    assert bpy.ops.duet.generate() == {"FINISHED"}


def test_a_model_in_the_checkpoint_folder_is_offered_and_used(addon, preferences, duet, tmp_path):
    shutil.copytree(catalog.folder_of("default"), tmp_path / "mine/model")
    preferences.checkpoint_folder = str(tmp_path)
    offered = models.offered()
    assert [entry["name"] for entry in offered if entry["model"] == entry["name"]] == catalog.bundled_names()
    bpy.ops.duet.use_model(model=offered[-1]["model"])
    bpy.ops.duet.generate()
    assert last_request(duet)["model"] == str((tmp_path / "mine/model").resolve())


def test_the_torch_worker_runs_in_a_python_of_ones_own(preferences, duet, notes):
    pytest.importorskip("torch", reason="needs the gpu extra")
    preferences.engine, preferences.python, duet.seconds = "TORCH", "/no/such/python", 5
    with pytest.raises(RuntimeError, match="does not exist"):
        bpy.ops.duet.generate()
    preferences.python, preferences.device = sys.executable, "cuda:63"
    assert bpy.ops.duet.generate() == {"FINISHED"}
    assert '"cuda:63" cannot be used, so the CPU is' in notes()
    preferences.engine = "BUILTIN"
    assert bpy.ops.duet.generate() == {"FINISHED"} and not notes()


def test_the_doctor_reports_in_the_preferences(addon, preferences):
    bpy.ops.duet.doctor()
    assert {"Engine: built-in, since torch was not chosen", "Model default: works"} <= set(setup.findings)
