"""The default model in scenery that a request carries."""

import numpy as np
import pytest
import trimesh

from duet_motion import DuetError, generate_request, load_take
from duet_motion.contact.surface import default_surface
from duet_motion.evaluation import furniture, rooms
from duet_motion.evaluation.furniture import chair, stairs, table, thing
from duet_motion.motion.arrays import length
from duet_motion.motion.contacts import soles
from duet_motion.motion.postures import postures
from duet_motion.motion.skeleton import KNUCKLES
from duet_motion.scenery import things
from duet_motion.scenery.grips import moved, palm_poses

FACING = [
    {"character": 0, "position": (-0.8, 0), "heading": 90},
    {"character": 1, "position": (0.8, 0), "heading": -90},
]
CUP = table("Table", 2j) + thing("Mug_01", 1.75j, 0, ((0, 0, 0.75), (0.07, 0.07, 0.1)))
MIDDLE = np.array([0, 1.75, 0.8])


def played(scenery, *blocks, alone=False, **fields):
    segments = [{"prompt": prompt, "seconds": seconds, "characters": (0, 1)[: 2 - alone]} for prompt, seconds in blocks]
    return generate_request({"segments": segments, "scenery": scenery, "starts": FACING[: 2 - alone]} | fields)


def place(take, character=0, frame=-1):
    return complex(*take.joints[character, frame, 0, :2])


def test_seven_blocks_make_a_scene():
    room = furniture.furnished(5)
    take = played(room.pieces, *rooms.SCENE, starts=room.starts)
    assert not rooms.scene_faults(take.joints, room, take.warnings)


def test_one_who_faces_away_from_an_open_doorway_enters_by_it():
    starts = [{"character": 0, "position": (-1, -4), "heading": -90}, {"character": 1, "position": (-1, 1)}]
    take = played(furniture.walls(6, 5, 1, 0), ("he enters the room", 8), starts=starts)
    assert -2.3 < place(take).imag < 2.3 and abs(place(take).real) < 2.8 and not take.warnings


def test_one_goes_round_a_wall_to_what_the_word_means():
    scenery = thing("SM_Door_02", -0.8 + 5j, 0, ((0, 0, 0), (0.9, 0.05, 2))) + table("Table", 4)
    take = played(scenery + thing("Wall", -0.8 + 2.5j, 0, ((0, 0, 0), (3, 0.3, 2.4))), ("he walks to the door", 9))
    assert abs(place(take) + 0.8 - 5j) < 1 and not take.warnings


def test_waypoints_lead_round_what_lies_between_them_and_a_curve_through_it_is_told_of():
    goal = {"character": 0, "frame": 179, "position": (-0.8, 4)}
    assert not played(table("Table", -0.8 + 2j), ("he walks", 6), alone=True, waypoints=[goal]).warnings
    curve = [goal | {"frame": frame, "position": (-0.8, frame / 45)} for frame in range(10, 180, 10)]
    (warning,) = played(table("Table", -0.8 + 2j), ("he walks", 6), alone=True, waypoints=curve).warnings
    assert 'inside "Table" at frame' in warning


def test_a_thing_that_is_not_there_is_mimed_and_named():
    assert played(CUP, ("he walks to the piano", 3)).warnings == ['The scenery has no "piano", so it is mimed.']


def test_one_who_begins_seated_begins_on_the_seat_and_can_move_to_the_other():
    scenery = chair("Chair", 1j) + chair("Chair.001", 2 + 1j)
    take = played(scenery, ("he sits and thinks", 2), ("he sits on the other chair", 10), alone=True)
    assert abs(place(take, frame=0) - 1j) < 0.15 and abs(place(take) - 2 - 1j) < 0.15


def test_one_lies_on_a_bed_with_the_head_at_its_board():
    bed = thing("Bed", 2.5j, 0, ((0, 0, 0), (2, 1.4, 0.5)), ((-1.03, 0, 0), (0.06, 1.4, 1)))
    body = played(bed, ("he lies down on the bed", 12), alone=True).bodies()[0][-1:]
    assert 0.55 < body.root[0, 2] < 0.75 and body.joints()[0, 15, 0] < body.root[0, 0] - 0.3
    assert postures(body.moved(0, np.array([0, 0, -0.5])))[0] == "lying"


def test_stairs_are_climbed_a_tread_at_a_time_and_a_take_goes_on_from_their_top(tmp_path):
    scenery = stairs("Stairs", -0.8 + 1.5j, 180)
    up = played(scenery, ("he walks up the stairs", 9), alone=True)
    assert rooms.tread_errors(up, 0.17).max() < 0.02 and up.ground[0, -1] == pytest.approx(1.02, abs=0.01)
    assert len(np.unique(np.round(up.ground[0, :, 1:][up.contacts[0, :, 1:4:2] > 0.7] / 0.17))) >= 6
    up.save(tmp_path / "up.npz")
    keep = [{"character": 0, "take": str(tmp_path / "up.npz")}]
    both = played(scenery, ("", 9), ("he walks down the stairs", 9), alone=True, keep=keep)
    assert np.array_equal(both.poses[:, :270], up.poses) and length(np.diff(both.joints[0, :, 0], axis=0)).max() < 0.08
    assert soles(both.bodies()[0])[-1, :, 2].min() == pytest.approx(0, abs=0.02)


def test_feet_lie_along_a_slope_from_a_file(tmp_path):
    corners = [(-2, 0, -1), (2, 0, -1), (2, 1, -5), (-2, 1, -5), (2, 1, -7), (-2, 1, -7)]  # Y is up in a GLB.
    ramp = trimesh.Trimesh(corners, [(0, 1, 2), (0, 2, 3), (3, 2, 4), (3, 4, 5)])
    trimesh.Scene({"Ramp": ramp}).export(tmp_path / "ramp.glb")
    take = played([{"path": str(tmp_path / "ramp.glb")}], ("he walks up the ramp", 9), alone=True)
    points = soles(take.bodies()[0])[take.contacts[0, :, :4] > 0.9]
    errors = points[:, 2] - np.interp(points[:, 1], (1, 5), (0, 1))
    assert points[-1, 2] > 0.95 and np.percentile(np.abs(errors), 90) < 0.02
    take.save(tmp_path / "take.npz")
    assert str(tmp_path) not in load_take(tmp_path / "take.npz").request


def test_a_cup_rides_in_his_palm_and_ends_in_hers_and_the_file_keeps_that(tmp_path):
    played(CUP, ("he picks up the cup and gives it to her", 12)).save(tmp_path / "cup.npz")
    take = load_take(tmp_path / "cup.npz")
    rows = take.props["Mug_01"]
    path = moved(rows["pose"], MIDDLE)
    assert np.allclose(path[0], MIDDLE) and rows["hands"][-1] == 0b1000 and length(np.diff(path, axis=0)).max() < 0.08
    for character, body in enumerate(take.bodies()):
        held = rows["hands"] >> 2 * character + 1 & 1 == 1
        gaps = length(palm_poses(body, default_surface(body), 1)[:, :3, 3] - path)[held]
        assert held.sum() > 30 and gaps.max() < 0.035 + 0.02


@pytest.mark.parametrize(("prompt", "height"), [("he puts the cup on the desk", 0.8), ("he drops the cup", 0.05)])
def test_what_is_held_stays_held_until_it_is_let_go_and_then_lies_upright(prompt, height):
    take = played(CUP + table("Desk", 3), ("he picks up the cup", 5), ("he waits", 1), (prompt, 7), alone=True)
    rows = take.props["Mug_01"]
    path = moved(rows["pose"], MIDDLE)
    assert rows["hands"][150:180].all() and not rows["hands"][-1] and length(np.diff(path, axis=0)).max() < 0.2
    assert path[-1, 2] == pytest.approx(height, abs=0.01) and rows["pose"][-1, 2, 2] > 0.999


def test_a_shut_door_is_opened_by_its_handle_on_the_way():
    room = furniture.walls(5, 4, 0, 180) + thing("Door", 2j, 0, ((0, 0, 0), (0.96, 0.05, 2.05)))
    take = played(room, ("he leaves the room", 9))
    rows = take.props["Door"]
    hands = take.joints[0][rows["hands"] > 0][:, KNUCKLES]
    local = moved(np.linalg.inv(rows["pose"][rows["hands"] > 0])[:, None], hands)
    assert abs(rows["pose"][-1, 0, 0]) < 0.1 and place(take).imag > 3
    assert length(np.abs(local) - (0.35, 1.97, 1.0)).min(1).max() < 0.12


def test_a_fall_is_taken_where_there_is_room():
    take = played(table("Table", -0.8 + 0.9j) + table("Desk", -0.8 - 0.9j), ("he falls down", 7), alone=True)
    assert postures(take.bodies()[0])[-1] in ("lying", "floor") and abs(place(take) + 0.8) > 1


def test_a_thing_that_one_begins_inside_of_is_left_out():
    take = played(thing("Cube", 0, 0, ((0, 0, -1), (2, 2, 2))), ("they wave", 4))
    assert take.warnings == ['A character begins inside "Cube", so that is no part of the scenery.']


@pytest.mark.parametrize(
    ("piece", "cause"),
    [
        ({}, 'either "path" or "size"'), ({"size": (1, 0, 1)}, "size must lie"), ({"path": "room.blend"}, "Use .glb"),
        ({"path": "gone.glb"}, "Cannot read"), ({"path": "cut.glb"}, "damaged"), ({"path": "empty.obj"}, "no faces"),
    ],
)  # fmt: skip
def test_bad_scenery_is_refused_with_its_cause(tmp_path, monkeypatch, piece, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.glb").write_bytes(trimesh.creation.box().export(file_type="glb")[:200])
    (tmp_path / "empty.obj").write_text("v 0 0 0\n")
    with pytest.raises(DuetError, match=cause):
        played([piece], ("he waves", 1))


def test_scenery_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(things, "MAX_TRIANGLES", 50)
    with pytest.raises(DuetError, match="more than 50 triangles"):
        played(table("Table", 7), ("he waves", 1))
