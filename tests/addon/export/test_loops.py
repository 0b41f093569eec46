"""An exported loop lasts one whole cycle, and an engine wraps it without a skip or a drift."""

import json

import bpy
import numpy as np
import pytest

from blender_addon.export.names import animation_name
from duet_motion import Take, load_take
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import length
from tests.addon.export import readers
from tests.addon.export.scenes import SUFFIXES, add_take, described, exported

HANDS = ("left_middle1", "right_middle1")
CYCLE = 30


def cycling(take, travel):
    """A pair that sways through a stretch of the take and back, and moves on by `travel` metres in each cycle."""
    phase, bodies = np.arange(CYCLE) / CYCLE, []
    for body in take.bodies():
        bodies.append(body.at(40 + 8 * np.sin(2 * np.pi * phase + 0.5)))
        bodies[-1].root += np.outer(phase, (travel, 0, 0))
    return Take.from_bodies(bodies, take.fps, np.zeros((2, CYCLE, 10)))


def add_loop(rigs, take, name="run"):
    take.request = json.dumps({"loop": True})
    add_take(rigs, take, name, loop=True)


@pytest.mark.parametrize(("engine", "preset"), [("three.js", "GODOT"), ("three.js", "UNREAL"), ("Godot", "GODOT")])
def test_an_engine_plays_three_cycles_with_root_motion(pair, handshake, motion, tmp_path, engine, preset):
    add_loop(pair, cycling(handshake, 1.5))
    exported(tmp_path, preset, "set", frames="KEPT", meshes=engine == "Godot")
    if engine == "Godot":
        played = readers.played_in_godot(tmp_path)
    else:
        played = readers.node("three", readers.ENGINES / "play_set.mjs", tmp_path / "set.json", *HANDS)
    cycles = readers.in_blender(played["run"], preset).reshape(2, 3, CYCLE, 2, 3)
    lap = cycles[0, 1, 0, 0] - cycles[0, 0, 0, 0]
    assert lap == pytest.approx([1.5, 0, 0], abs=0.02)
    wanted = np.array([motion(rig, range(1, CYCLE + 1), HANDS) for rig in pair])
    assert max(length(cycles[:, n] - n * lap - wanted).max() for n in range(3)) < 1e-3


@pytest.mark.parametrize(("root_motion", "travel"), [("ROOT", 0), ("IN_PLACE", 1.5), ("HIPS", 0)])
def test_a_loop_that_stays_ends_exactly_as_it_begins(pair, handshake, tmp_path, root_motion, travel):
    add_loop(pair, cycling(handshake, travel))
    file = readers.read(exported(tmp_path, "GODOT", "run", root_motion=root_motion, meshes=False)[0])
    assert (file.clips, len(file.local)) == (["run-loop"], CYCLE + 1)
    assert max(length(path[-1] - path[0]) for path in file.joints().values()) < 1e-5
    (clip,) = described(tmp_path, "run.json")["clips"]
    assert (clip["name"], clip["animation"], clip["frames"], clip["loop"]) == ("run", "run-loop", CYCLE, True)


def test_a_generated_run_keeps_its_pace_through_the_seam(duet, pair, tmp_path):
    duet.prompt, duet.solo, duet.loop = "a man runs", True, True
    bpy.ops.duet.generate()
    bpy.ops.duet.export(filepath=str(tmp_path / "run.fbx"), meshes=False)
    file = readers.read(tmp_path / "run.fbx")
    assert len(file.local) == 61 and np.abs(file.local[-1] - file.local[0])[2:, :3].max() < 1e-4
    for name in ("root", "pelvis"):
        steps = np.diff(file.joints()[name], axis=0)
        changes = length(np.roll(steps, -1, 0) - steps)
        assert changes[-2:].max() < 1.5 * changes[:-2].max()


@pytest.mark.parametrize("slowed_by", ["Time Stretching", "its strip"])
def test_a_loop_at_half_speed_lasts_twice_as_long(pair, handshake, tmp_path, slowed_by):
    add_loop(pair, cycling(handshake, 1.5))
    if slowed_by == "Time Stretching":
        bpy.context.scene.render.frame_map_new = 200
    for data in (rig.animation_data for rig in pair if slowed_by == "its strip"):
        data.nla_tracks.new().strips.new("slow", 1, data.action).scale, data.action = 2, None
    steps = np.diff(readers.read(exported(tmp_path, "GODOT", meshes=False)[0]).joints()["pelvis"], axis=0)
    assert len(steps) == 2 * CYCLE and length(steps[-2:] - steps[0]).max() < 0.005


def test_a_loop_that_is_steered_round_a_bend_goes_on_turning(pair, handshake, tmp_path):
    take = cycling(handshake, 0)
    turns = rot.about(2, np.arange(CYCLE) / CYCLE)
    for body in (bodies := take.bodies()):
        body.root, body.rotations = rot.rotate(turns, body.root), turns[:, None] @ body.rotations
    add_loop(pair, Take.from_bodies(bodies, take.fps, take.contacts))
    head = readers.read(exported(tmp_path, "GODOT", meshes=False)[0]).joints()["head"]
    assert length(head[-1] - rot.about(2, 1) @ head[0]) < 0.02


def test_a_loop_stays_one_in_a_take_file_and_part_of_one_is_none(pair, handshake, tmp_path):
    add_loop(pair, cycling(handshake, 0))
    take = load_take(exported(tmp_path, "TAKE")[0])
    assert (take.frames, json.loads(take.request)["loop"]) == (CYCLE, True)
    bpy.context.scene.frame_end = CYCLE - 5
    path, _ = exported(tmp_path, "GODOT", frames="SCENE", meshes=False)
    assert (path.suffix, readers.read(path).clips) == (SUFFIXES["GODOT"], ["clip"])


@pytest.mark.parametrize(
    ("name", "loop", "wanted"),
    [
        ("walk_Loop", True, "walk_Loop"),
        ("own-cycle", False, "own-cycle"),
        ("on a bicycle", False, "(on a bicycle)"),
    ],
)
def test_godot_loops_only_what_is_meant_to(name, loop, wanted):
    assert animation_name(name, "GODOT", loop=loop) == wanted and animation_name(name, "UNITY", loop=loop) == name
