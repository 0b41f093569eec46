"""Run by test_build.py in a Blender with an empty profile: STEP, then the zip, then a folder to write in."""

import sys
import wave
from pathlib import Path

import bpy

step, package, folder = sys.argv[1], sys.argv[2], Path(sys.argv[3])


def pelvis_path(rig):
    path = []
    for frame in (1, 30, 60):
        bpy.context.scene.frame_set(frame)
        path.append(tuple(rig.pose.bones["pelvis"].head))
    return path


if step == "install":
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.extensions.package_install_files(filepath=package, repo="user_default", enable_on_install=True)
    bpy.ops.wm.save_userpref()
    assert "duet_motion" not in sys.modules, "enabling must not import the backend"
    bpy.context.scene.duet.prompt, bpy.context.scene.duet.seconds = "two people shake hands", 3
    assert bpy.ops.duet.generate() == {"FINISHED"}
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "scène 1.blend"))
else:
    if "bl_ext.user_default.duet_motion" not in bpy.context.preferences.addons:
        # As a Python module, Blender starts from its factory settings, and 4.2 crashes in `read_userpref`.
        bpy.ops.preferences.addon_enable(module="bl_ext.user_default.duet_motion")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "scène 1.blend"))
    settings = bpy.context.scene.duet
    first = pelvis_path(settings.character_a)
    assert len(set(first)) == 3 and settings.seconds == 3
    assert bpy.ops.duet.edit_reading() == bpy.ops.duet.reset_reading() == {"FINISHED"}
    settings.seed = 1
    bpy.context.scene.frame_set(1)
    assert bpy.ops.duet.generate() == {"FINISHED"}
    assert pelvis_path(settings.character_a) != first
    with wave.open(str(folder / "beat.wav"), "wb") as sound:
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(bytes([0, 255] * 100 + [128] * 3800) * 8)
    settings.model, settings.music, settings.music_file = "dualflow", "FILE", "//beat.wav"
    assert bpy.ops.duet.generate() == {"FINISHED"}
    assert bpy.ops.duet.export(filepath=str(folder / "握手.fbx"), preset="UNITY") == {"FINISHED"}

assert Path(sys.modules["duet_motion"].__file__).is_relative_to(bpy.utils.resource_path("USER"))
assert not {"torch", "onnxruntime", "tokenizers"} & set(sys.modules)
(folder / f"{step} passed").touch()
