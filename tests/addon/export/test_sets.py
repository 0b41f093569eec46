"""Clip sets and the description, down to how Godot and three.js play them."""

import json
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blender_addon.export import gltf, names
from duet_motion.formats import load_take
from duet_motion.motion.arrays import length
from duet_motion.motion.touches import Touch
from tests.addon.export import readers
from tests.addon.export.scenes import SUFFIXES, add_take, described, excerpt, exported, state

HANDS = ("left_middle1", "right_middle1")


@pytest.fixture
def two_takes(pair, handshake, motion):
    """Clip names to (characters, frames, hands, 3), for two starred takes beside one that is not."""
    wanted = {}
    for name, start, take in (("shake", 1, excerpt(handshake)), ("wheel", 5, excerpt(handshake, 8, 2.5))):
        add_take(pair, take, name, start)
        wanted[name] = np.array([motion(rig, range(start, start + take.frames), HANDS) for rig in pair])
    add_take(pair, excerpt(handshake, 30, -1), "draft")
    bpy.context.scene.duet.takes[-1].keep = False
    return wanted


def miss(played, wanted, preset):
    assert played.keys() == wanted.keys()
    worst = max(length(readers.in_blender(played[name], preset) - wanted[name]).max() for name in wanted)
    print(f"{preset}: the hands are within {worst * 1000:.3f} mm")
    return worst


@pytest.mark.parametrize("preset", SUFFIXES)
def test_three_js_plays_a_set_from_its_description(two_takes, tmp_path, preset):
    before = state()
    bpy.ops.duet.export(filepath=str(tmp_path / "set"), preset=preset, frames="KEPT", meshes=preset == "UNITY")
    assert state() == before
    files = {f"set_{name}{ending}{SUFFIXES[preset]}" for name in two_takes for ending in ("", "_2")}
    assert {path.name for path in tmp_path.iterdir()} == {"set.json", *files}
    assert readers.read(tmp_path / f"set_wheel_2{SUFFIXES[preset]}").clips == ["wheel"]
    played = readers.node("three", readers.ENGINES / "play_set.mjs", tmp_path / "set.json", *HANDS)
    assert miss(played, two_takes, preset) < 1e-3


def test_godot_plays_a_set_with_the_script_in_the_docs(two_takes, tmp_path):
    bpy.ops.duet.export(filepath=str(tmp_path / "set"), preset="GODOT", frames="KEPT")
    assert miss(readers.played_in_godot(tmp_path), two_takes, "GODOT") < 0.02


def test_starts_and_events(pair, handshake, motion, tmp_path):
    add_take(pair, handshake, "shake", 11)
    bpy.context.scene.duet.takes[0].touches = ""  # It is a take of a release that stored none.
    exported(tmp_path, "UNREAL", "set", meshes=False, root_motion="IN_PLACE")
    (clip,) = described(tmp_path)["clips"]
    assert (clip["name"], clip["fps"], clip["frames"], clip["loop"]) == ("set", 30, handshake.frames, False)
    for rig, entry in zip(pair, clip["characters"], strict=True):
        pelvis, left, right = motion(rig, [11], ("pelvis", "left_hip", "right_hip"))[0]
        assert np.array(entry["position"]) == pytest.approx([*pelvis[:2] * 100, 0], abs=1)
        heading = np.radians(entry["heading"])
        assert (left - right)[:2] @ (np.cos(heading), np.sin(heading)) > 0.99 * length((left - right)[:2])
    frames = range(11, 11 + handshake.frames)
    gaps = length(motion(pair[0], frames, HANDS[1:]) - motion(pair[1], frames, HANDS[1:]))[:, 0]
    begin, end = (event for event in clip["events"] if event["kind"] != "step")
    assert (begin["kind"], end["kind"], begin["with"], begin["on"]) == ("touch_begin", "touch_end", *["right_hand"] * 2)
    assert begin["frame"] < gaps.argmin() < end["frame"] and gaps[begin["frame"] : end["frame"] + 1].max() < 0.16
    steps = [event for event in clip["events"] if event["kind"] == "step"]
    assert {step["with"] for step in steps} == {"left_foot", "right_foot"}
    for step in steps:
        path = motion(pair[step["character"]], frames[: step["frame"] + 1][-15:], [step["with"]])[:, 0]
        assert path[-1, 2] < 0.1 and length(path[-1] - path[0]) > 0.03


def test_stored_touches_follow_their_take_and_characters(duet, pair, handshake, tmp_path):
    def listed(**options):
        exported(tmp_path, "GODOT", "set", meshes=False, **options)
        events = (event for event in described(tmp_path)["clips"][-1]["events"] if event["kind"] != "step")
        return [(event["kind"], event["frame"], event["character"], event.get("on")) for event in events]

    punch, covered = (Touch(0, "right_hand", (frame, frame + 1), "strike", 1, "face") for frame in (2, 8))
    add_take(
        pair, excerpt(handshake), "punch", 5, touches=[punch, covered, Touch(1, "pelvis", (4, 9), position=(0, 0, 1))]
    )
    add_take(pair, excerpt(handshake), "sit", 12, patch=True, touches=[Touch(1, "pelvis", (0, 3), position=(0, 0, 1))])
    wanted = [("strike", 2, 0, "face"), ("touch_begin", 4, 1, None), ("touch_end", 9, 1, None)]
    assert listed() == listed(frames="KEPT") == wanted
    duet.character_a, duet.character_b = pair[::-1]
    for rig in pair:
        for track in rig.animation_data.nla_tracks:
            track.strips[0].frame_start_ui -= 1
    assert listed(frames="SCENE")[0] == ("strike", 5, 1, "face")


def test_a_generated_blow_is_an_event_and_one_alone_exports(duet, pair, tmp_path):
    duet.prompt, duet.seconds, duet.placement = "A punches B in the face", 4, "MODEL"
    bpy.ops.duet.generate()
    exported(tmp_path, "GODOT", "set", meshes=False)
    strikes = [event for event in described(tmp_path)["clips"][0]["events"] if event["kind"] == "strike"]
    assert strikes and strikes[0]["character"] == 0 and strikes[0]["with"].endswith("hand")
    duet.character_b = None
    path, _ = exported(tmp_path / "alone", "GODOT", "set", meshes=False)
    (clip,) = described(path.parent)["clips"]
    assert len(clip["characters"]) == 1 and not any("partner" in event for event in clip["events"])
    assert {own.name for own in path.parent.iterdir()} == {"set.glb", "set.json"}


def test_a_patch_a_reaction_a_loop_and_one_alone(pair, handshake, motion, tmp_path):
    first, other = excerpt(handshake), excerpt(handshake, 12, 1)
    add_take(pair, first, "loop", loop=True)
    add_take(pair, other, "continued", 8, patch=True)
    wanted = motion(pair[1], range(1, 18), HANDS[:1])[:, 0]
    add_take(pair[:1], other.only(0), "alone")
    add_take(pair, other, "reaction", skip=[0])
    bpy.context.scene.duet.takes[-1].request = json.dumps({"keep": [{"character": 0}]})
    pair[1].pose.bones["head"].rotation_quaternion = (0, 1, 0, 0)  # It has no key yet.
    before = state()
    exported(tmp_path, "GODOT", "set", frames="KEPT", meshes=False)
    assert state() == before
    clips = described(tmp_path)["clips"]
    assert [(clip["frames"], clip["loop"]) for clip in clips] == [(10, True), (17, False), (10, False), (10, False)]
    both = [rig.name for rig in pair]
    assert [[entry["name"] for entry in clip["characters"]] for clip in clips] == [both, both, both[:1], both]
    assert length(readers.read(tmp_path / "set_continued_2.glb").joints()[HANDS[0]] - wanted).max() < 1e-3


@pytest.mark.parametrize("preset", ["BVH", "AMASS", "TAKE"])
def test_a_set_of_motion_files(two_takes, tmp_path, preset):
    for _ in range(2):
        exported(tmp_path, preset, "set", frames="KEPT")
    for clip in described(tmp_path)["clips"]:
        take = load_take(*dict.fromkeys(tmp_path / entry["file"] for entry in clip["characters"]))
        assert length(take.joints[:, :, 20:22, :2] - two_takes[clip["name"]][..., :2]).max() < 0.15


def test_names_stay_text_and_never_clash(pair, handshake, tmp_path):
    titles = ["hug", "hug", "HUG", "hug_2", '../"é"\\:{x}$(y)', "é" * 200, "é" * 201, " "]
    for title in titles:
        add_take(pair, excerpt(handshake, 60), title)
    exported(tmp_path / "out", "BVH", "set", frames="KEPT")
    clips = described(tmp_path / "out")["clips"]
    assert [clip["name"] for clip in clips] == ["hug", "hug (2)", "HUG (3)", *titles[3:-1], "clip"]
    files = [entry["file"] for clip in clips for entry in clip["characters"]]
    assert len({name.lower() for name in files}) == 2 * len(titles)
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {
        tmp_path / "out" / n for n in (*files, "set.json")
    }


@given(st.text(), st.lists(st.text(max_size=2)))
def test_any_text_gives_a_safe_and_unused_name(text, taken):
    part = names.file_part(text)
    assert 0 < len(part.encode()) <= 80 and not set(part) & set('/\\:*?"<>|\0\n') and part.strip(". ") == part
    assert names.folded(names.unused(text, [*taken, text], "{} ({})")) not in map(names.folded, [*taken, text])


@pytest.mark.parametrize("content", [b'{"version": 1, "clips": []}', b"[1, 2]", b"\xff not JSON", b""])
def test_another_programs_json_stays(pair, handshake, tmp_path, content):
    add_take(pair, excerpt(handshake, 60), "hug")
    (tmp_path / "set.json").write_bytes(content)
    for _ in range(2):
        _, said = exported(tmp_path, "BVH", "set", frames="KEPT")
    assert (tmp_path / "set.json").read_bytes() == content and "set.duet.json" in said
    assert described(tmp_path, "set.duet.json")["clips"][0]["name"] == "hug" and len(list(tmp_path.iterdir())) == 4


def test_a_failed_export_leaves_the_earlier_files_whole(pair, handshake, tmp_path, monkeypatch):
    def export():
        bpy.ops.duet.export(filepath=str(tmp_path / "set"), preset="GODOT", frames="KEPT", meshes=False)

    def files():
        return {path.name: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()}

    def fail_at(owner, name, ending):
        def failing(*arguments):
            if Path(arguments[-1]) == tmp_path / ending or (owner is gltf and arguments[-1].name == ending):
                raise OSError(28, "No space left on device")
            return real(*arguments)

        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, failing)

    with pytest.raises(RuntimeError, match="No take is starred"):
        export()
    add_take(pair, excerpt(handshake, 60), "hug")
    export()
    bpy.context.scene.render.fps = 25  # Every file would change.
    add_take(pair, replace(excerpt(handshake, 60), fps=25), "new")
    earlier, before = files(), state()
    for fault in ((gltf, "write", "set_new.glb"), (Path, "replace", "set_new_2.glb")):
        fail_at(*fault)
        with pytest.raises(RuntimeError, match="No space left"):
            export()
        monkeypatch.undo()
        assert (files(), state()) == (earlier, before)
    (tmp_path / "set_new_2.glb").write_text("other work")
    with pytest.raises(RuntimeError, match=r"set_new_2\.glb exists"):
        export()
    assert files() == earlier | {"set_new_2.glb": b"other work"}
