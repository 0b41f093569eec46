import numpy as np
import pytest

from duet_motion.contact.limbs import reach
from duet_motion.contact.solver import solve
from duet_motion.contact.surface import PIECES, Solid, Surface, carried, default_surface
from duet_motion.contact.touches import PARTS, Look, Touch
from duet_motion.humanoid.figure import figure
from duet_motion.motion import fingers
from duet_motion.motion.arrays import dot, length, unit
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import ARMS, JOINT, REST_JOINTS

FPS, DURING = 20, slice(30, 50)
FRAMES = (DURING.start, DURING.stop)


def skin(body, frames=DURING):
    """The mannequin's (F, V, 3) vertices, skinned as Blender does it."""
    body, mesh = body[frames], figure()
    shifts = body.joints() - np.einsum("tjab,jb->tja", body.rotations, REST_JOINTS)
    moves = mesh.weights @ np.concatenate([body.rotations, shifts[..., None]], -1).reshape(len(body), 55, 12)
    moves = moves.reshape(len(body), -1, 3, 4)
    return np.einsum("tvab,vb->tva", moves[..., :3], mesh.surface.points) + moves[..., 3]


def palm(body, side):
    turns = body.rotations[:, ARMS[side][2]]
    return body.joint(ARMS[side][2]) + turns @ default_surface(body).palm(side), -turns[..., 1]


def deepest(bodies):
    depths = [0.0]
    for own, other in (bodies, bodies[::-1]):
        joints, offsets, radii = default_surface(own).spheres(PIECES)
        depths += list(Solid(other, default_surface(other)).overlaps(carried(own, joints, offsets), radii).depths)
    return max(depths)


def hardest_jolt(bodies):
    return max(length(np.diff(body.joints(range(22)), 2, axis=0)).max() for body in bodies) * FPS**2


def test_the_default_surface_hugs_the_mannequin(standing):
    body = standing()[0][:1]
    points = skin(body, slice(1))[:, figure().weights[:, :22].sum(1) > 0.99][:, ::7]
    solid, count = Solid(body, default_surface(body)), points.shape[1]
    assert solid.overlaps(points, np.full(count, 0.006)).deepest((1, count)).min() > 0
    assert np.median(solid.overlaps(points, np.zeros(count)).deepest((1, count))) < 0.005


@pytest.mark.parametrize("sizes", [(1, 1), (1.1, 0.65)])
@pytest.mark.parametrize(("on", "kind"), [("right_hand", "grip"), ("left_hand", "grip"), ("right_hand", "rest")])
def test_hands_meet_palm_to_palm(standing, on, kind, sizes):
    bodies = standing(0.8, sizes=sizes)
    assert not solve(bodies, [Touch(0, "right_hand", FRAMES, kind, 1, on)], [], FPS)
    (first, facing), (second, faced) = palm(bodies[0], 1), palm(bodies[1], int(on == "right_hand"))
    assert length(first - second)[DURING].max() < 0.01 and dot(facing, faced)[DURING].max() < -0.97
    assert (fingers.read(bodies[0])[40, 1, :8].mean() > 0.4) == (kind == "grip")
    assert hardest_jolt(bodies) < 50


def test_clasped_hands_stay_out_of_a_huge_head(standing):
    bodies, usual = standing(0.6, sizes=(1, 0.7)), default_surface(standing()[0])
    head = np.random.default_rng(0).normal(size=(400, 3))
    huge = Surface(bodies[1].rest, bodies[1].size, {JOINT["head"]: 0.33 * unit(head)})
    reach(bodies[0], ARMS[1], bodies[1].joint(JOINT["head"]))
    assert not solve(bodies, [Touch(0, "right_hand", FRAMES, "grip", 1, "right_hand")], [], FPS, surfaces=[usual, huge])
    assert length(palm(bodies[0], 1)[0] - bodies[1].joint(JOINT["head"]))[DURING].min() > 0.35


@pytest.mark.parametrize("seed", range(12))
def test_a_palm_lies_still_on_any_part_in_front(standing, seed):
    rng = np.random.default_rng(seed)
    part = rng.choice([part for part in PARTS if not part.endswith(("hand", "back", "foot"))])
    bodies, side = standing(rng.uniform(0.55, 0.9), seed=seed), seed % 2
    touch = Touch(0, ("left_hand", "right_hand")[side], FRAMES, rng.choice(["rest", "grip"]), 1, part)
    assert not solve(bodies, [touch], [], FPS)
    gaps = skin(bodies[1], slice(30, 50, 9)) - palm(bodies[0], side)[0][30:50:9, None]
    distances = length(gaps[:, length(gaps[0]).argmin()])
    assert distances.max() < 0.025 and np.ptp(distances) < 0.003
    assert deepest(bodies) < 0.025 and hardest_jolt(bodies) < 60


def test_a_fist_lands_knuckles_first_and_does_not_linger(standing):
    bodies = standing(0.75)
    assert not solve(bodies, [Touch(0, "right_hand", (40, 43), "strike", 1, "chest")], [], FPS)
    wrist, knuckle = bodies[0].joints([JOINT["right_wrist"], JOINT["right_middle1"]]).swapaxes(0, 1)
    gap = length(skin(bodies[1], slice(40, 41))[0] - knuckle[40]).min()
    assert gap < 0.03 and unit(knuckle - wrist)[40, 0] > 0.7 and fingers.read(bodies[0])[40, 1, :8].min() > 1.3
    assert length(knuckle[40] - knuckle[36]) > 0.1


@pytest.mark.parametrize("height", [0.3, 0.5, 0.7])
def test_a_pelvis_sits_with_the_feet_down(standing, height):
    body = standing()[0]
    assert not solve([body], [Touch(0, "pelvis", FRAMES, position=(-0.7, 0.1, height))], [], FPS)
    points = skin(body, slice(40, 41))[0]
    above = points[length(points[:, :2] - (-0.7, 0.1)) < 0.05]
    assert abs(above[:, 2].min() - height) < 0.03 and np.abs(soles(body)[DURING, :, 2]).max() < 0.02


@pytest.mark.parametrize("position", [(2, 0, 0), (0, 3, 2.5), (-1, -3, 1.5)])
def test_a_face_turns_to_its_target(standing, position):
    body = standing()[0]
    assert not solve([body], [], [Look(0, FRAMES, position=position)], FPS)
    sight = unit(position - body.joint(JOINT["left_eye_smplhf"]))
    assert dot(sight, body.rotations[:, JOINT["head"], :, 2])[DURING].min() > np.cos(np.radians(8))


def test_what_cannot_be_reached_is_reported_with_its_distance(standing):
    (miss,) = solve(standing()[:1], [Touch(0, "left_hand", FRAMES, position=(0, 0, 3))], [], FPS)
    assert 0.8 < miss.amount < 1.2 and "left hand misses its position by" in miss.message()


def test_held_frames_stay_and_the_free_partner_closes_the_gap(standing):
    bodies, held = standing(0.6), np.zeros((2, 80), bool)
    held[1], held[0, :5] = True, True
    solve(bodies, [Touch(0, "right_hand", FRAMES, "rest", 1, "left_shoulder")], [Look(1, FRAMES, 0)], FPS, held)
    for body, original, frames in zip(bodies, standing(0.6), held, strict=True):
        assert np.array_equal(body.rotations[frames], original.rotations[frames])
    assert length(palm(bodies[0], 1)[0] - bodies[1].joint(JOINT["left_shoulder"]))[DURING].max() < 0.08
