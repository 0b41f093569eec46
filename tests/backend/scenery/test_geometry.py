"""What is found in scenery from its shape alone."""

import cmath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duet_motion.contact.surface import default_surface
from duet_motion.evaluation import furniture
from duet_motion.formats import scenery as files
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import length
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP
from duet_motion.motion.take import at_rest
from duet_motion.scenery import collisions
from duet_motion.scenery.doors import Door
from duet_motion.scenery.floor import Floor
from duet_motion.scenery.grips import posed
from duet_motion.scenery.samples import SPACING, Samples
from duet_motion.scenery.seats import seats_on
from duet_motion.scenery.things import Scenery, Thing, tiles_near

places = st.complex_numbers(max_magnitude=2)
degrees = st.floats(0, 360)


def built(pieces):
    poses = (posed(rot.about(2, np.radians(each["heading"])), np.array(each["position"])) for each in pieces)
    return files.joined([files.placed(files.box(p["name"], p["size"]), m) for p, m in zip(pieces, poses, strict=True)])


def floor(scenery):
    return Floor(scenery, tiles_near(np.zeros(2), 3.9), frozenset())


def way(scenery, start, goal):
    own = floor(scenery)
    return own.walks(own.node(np.array(start))).way(np.array(start), np.array(goal))


@given(st.integers(0, 10**6))
def test_every_point_of_a_triangle_has_a_sample_near_it(seed):
    rng = np.random.default_rng(seed)
    triangle = rng.normal(size=(3, 3)) * rng.choice([0.01, 0.1, 1], 3)
    found = Samples.of(triangle[None], np.zeros(1, int), np.full(3, -9.0), np.full(3, 9.0))
    assert length(rng.dirichlet(np.ones(3), 50)[:, None] @ triangle - found.points).min(1).max() < 1.3 * SPACING


@given(st.integers(0, 10**6))
def test_spheres_find_the_points_that_a_plain_search_does(seed):
    rng = np.random.default_rng(seed)
    points, centres, radii = rng.normal(size=(500, 3)) / 3, rng.normal(size=(20, 3)) / 3, rng.uniform(0, 0.3, 20)
    asked, found, _ = Samples(points, np.zeros((500, 3)), np.zeros(500, int)).in_spheres(centres, radii)
    plain = np.argwhere(length(centres[:, None] - points) < radii[:, None])
    assert sorted(zip(asked, found, strict=True)) == list(map(tuple, plain))


@settings(max_examples=10)
@given(places, degrees, st.floats(0.38, 0.55))
def test_a_chair_faces_away_from_its_back(place, turn, height):
    (seat,) = seats_on(floor(built(furniture.chair("Thing", place, turn, height))), 0.0)
    assert abs(seat.place - place) < 0.06 and seat.point[2] == pytest.approx(height, abs=0.005)
    assert abs(cmath.phase(seat.facing / (-1j * cmath.rect(1, np.radians(turn))))) < np.radians(5)


def test_a_sofa_has_a_seat_for_each_who_fits_and_none_on_its_arms():
    arms = [((side, 0, 0), (0.2, 0.9, 0.65)) for side in (-1, 1)]
    sofa = furniture.thing("Thing", 0, 90, ((0, 0, 0), (1.8, 0.9, 0.42)), ((0, 0.35, 0), (1.8, 0.2, 0.9)), *arms)
    seats = seats_on(floor(built(sofa)), 0.0)
    assert len(seats) == 3 and all(abs(seat.facing - 1) < 0.05 and seat.point[2] < 0.43 for seat in seats)


def test_a_stool_faces_its_table_and_the_table_is_no_seat():
    pieces = furniture.chair("Stool", 1j, 37, back=0) + furniture.table("Table", 0)
    (seat,) = (seat for seat in seats_on(floor(built(pieces)), 0.0) if seat.meant)
    assert abs(seat.facing + 1j) < 0.2


@settings(max_examples=8)
@given(st.floats(-1.5, 1.5), degrees)
def test_a_way_out_of_a_room_goes_through_its_doorway(door, turn):
    spin = cmath.rect(1, np.radians(turn))
    start, goal = (spin * place for place in (0.8j, 1.8 - 2.6j))
    points = way(built(furniture.walls(4.4, 3.4, door, turn)), (start.real, start.imag, 0), (goal.real, goal.imag, 0))
    own = points[:, :2] @ (1, 1j) / spin
    assert abs(own.real[np.abs(own.imag + 1.7).argmin()] - door) < 0.2


def test_no_way_leads_into_a_closed_room_or_onto_a_table():
    shut = furniture.walls(3, 3, 0, 0) + furniture.thing("Panel", -1.5j, 0, ((0, 0, 0), (1, 0.01, 2.1)))
    assert way(built(shut), (0, -3, 0), (0, 0, 0)) is None
    assert way(built(furniture.table("Table", 0)), (0, -3, 0), (0, 0, 0.75)) is None


def test_a_gallery_and_the_floor_under_it_are_both_walked():
    pieces = furniture.thing("Gallery", 2.5j, 0, ((0, 0, 2.1), (6, 2, 0.1)))
    pieces += furniture.thing(
        "Stairs", -1.5j, 0, *(((0, 0.125 + 0.25 * n, 0), (1.2, 0.25, 0.18 * (n + 1))) for n in range(12))
    )
    upper, lower = (way(built(pieces), (2, -3, 0), (2, 2.5, height)) for height in (2.2, 0))
    assert np.abs(upper[:, 0]).min() < 0.4 and upper[-1, 2] == pytest.approx(2.2) and not lower[:, 2].any()


@pytest.mark.parametrize("side", [-1, 1])
def test_a_door_hangs_on_its_pivot_or_opposite_its_handle(side):
    leaf, knob = ((0, 0, 0), (0.9, 0.04, 2)), ((-0.38 * side, 0, 0.95), (0.05, 0.16, 0.05))
    handled, bare = (built(furniture.thing("Door", 0, 0, *boxes)) for boxes in ([leaf, knob], [leaf]))
    pivoted = Scenery([Thing("Door", (0.45 * side, 0, 0))], bare.triangles, bare.owners)
    assert [Door.of(each, 0).hinge for each in (handled, pivoted)] == pytest.approx([0.45 * side] * 2, abs=0.01)
    assert Door.of(built(furniture.table("Door", 0)), 0) is None


@pytest.mark.parametrize("past, swung", [(-0.02, False), (0.04, False), (-0.02, True), (0.04, True)])
def test_fingers_through_a_thin_door_are_found_where_it_stands_or_has_swung_to(past, swung):
    body = Body.from_local(np.array([[0, 0, 0.95]] * 3), np.tile(np.eye(3), (3, 55, 1, 1)))
    body.rotations[:] = Y_UP_TO_Z_UP
    place = collisions.fingertips(body, 0)[..., 0].max() - past + 0.005
    pose, rows = np.eye(4), at_rest(3)
    pose[0, 3], rows["pose"][:, 0, 3] = place + 5 * swung, -5
    door = files.placed(files.box("Door", (0.01, 1, 2)), pose)
    found = list(collisions.find(body, default_surface(body), door, set(), {0: rows} if swung else {}, 30))
    assert [(hit.first, hit.last) for hit in found] == [(0, 2)] * (past > 0)
