import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion import Take, generate_request
from duet_motion.contact import limbs
from duet_motion.contact.overlap import trunk_gap
from duet_motion.contact.passes import clean
from duet_motion.contact.solver import solve
from duet_motion.evaluation import metrics
from duet_motion.motion import rotations as rot
from duet_motion.motion.skeleton import ARMS, LEGS


def joints(bodies):
    return np.stack([body.joints() for body in bodies])


@given(st.integers(0, 2**32), st.sampled_from([*ARMS, *LEGS]))
def test_a_limb_reaches_its_target_and_keeps_the_end_as_it_was_turned(wandering, seed, limb):
    body = wandering(seed, 8)
    directions = np.random.default_rng(seed).normal(size=(8, 3))
    target = body.joint(limb[0]) + 0.42 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    end = body.rotations[:, limb[2]].copy()
    limbs.reach(body, limb, target)
    np.testing.assert_allclose(body.joint(limb[2]), target, atol=1e-6)
    np.testing.assert_array_equal(body.rotations[:, limb[2]], end)


@given(st.floats(-3.1, 3.1), st.floats(-0.3, 0.3))
def test_a_limb_that_is_at_its_target_stays_as_it_is(wandering, bend, sideways):
    body, leg = wandering(0, 3), LEGS[0]
    body.rotations[:] = np.eye(3)
    body.turn(leg[1], rot.about(0, np.full(3, bend)) @ rot.about(2, sideways))
    before = body.rotations.copy()
    limbs.reach(body, leg, body.joint(leg[2]))
    np.testing.assert_allclose(body.rotations, before, atol=1e-5)


@given(st.floats(0.02, 0.5), st.floats(-0.2, 0.2))
def test_a_knee_that_bends_backward_is_not_flipped_by_reaching(wandering, backward, sideways):
    body, leg, frames = wandering(0, 60), LEGS[0], np.ones(60)
    body.root[:], body.rotations[:] = 0, np.eye(3)
    body.turn(leg[1], rot.about(0, -backward * frames) @ rot.about(2, sideways * frames))
    before, hip = body.rotations[0].copy(), body.joint(leg[0])
    target = hip + (body.joint(leg[2]) - hip) * (1 - 0.3 * np.linspace(0, 1, 60)[:, None] ** 2)
    limbs.reach(body, leg, target)
    knee = body.joint(leg[1])
    np.testing.assert_allclose(body.rotations[0], before, atol=1e-6)
    np.testing.assert_allclose(body.joint(leg[2]), target, atol=1e-6)
    assert np.abs(np.diff(knee, axis=0)).max() < 0.04 and knee[-1, 2] > hip[-1, 2] + 0.1


def test_a_knee_that_bends_backward_is_straightened(wandering):
    body = wandering(0, 3)
    body.rotations[:] = np.eye(3)
    body.turn(4, rot.about(0, np.full(3, -0.6)))
    limbs.limit_bends(body, 30, np.ones(3))
    assert (body.joint(7) - body.joint(4))[:, 2].max() < 0.02


def test_sliding_sunken_and_parted_bodies_are_mended_without_pops(handshake):
    bodies = handshake.bodies()
    bodies[0].root += np.outer(np.arange(handshake.frames) / 30, (-0.04, 0.03, 0)) - (0, 0, 0.08)
    bodies[1].root += (0.1, 0.1, 0.05)
    spoilt = joints(bodies)
    clean(bodies, handshake.contacts.copy(), 30)
    mended = joints(bodies)
    assert metrics.foot_slide(mended, 30) < 0.02
    assert metrics.depth_below_floor(mended) < 0.01 < metrics.depth_below_floor(spoilt)
    assert metrics.knuckle_gap(mended, 15) < 0.08 < metrics.knuckle_gap(spoilt, 15)
    assert metrics.derivative(mended, 30, 2).max() < 1.5 * metrics.derivative(spoilt, 30, 2).max()


def test_bodies_in_one_place_are_pushed_apart(handshake):
    bodies = [body[np.zeros(60, int)] for body in handshake.bodies()]
    bodies[1].root = bodies[0].root + np.array([0.04, 0.02, 0])
    clean(bodies, np.zeros((2, 60, 10)), 30)
    assert np.linalg.norm(trunk_gap(*bodies), axis=1).min() > 0.15


@pytest.mark.parametrize("fps", [24, 60])
@pytest.mark.parametrize("height", [0.1, 0.3])
def test_a_hand_that_is_thrust_into_the_partner_stops_at_the_skin(handshake, fps, height):
    bodies = [body[np.full(2 * fps, 90)] for body in handshake.bodies()]
    way = (bodies[0].root - bodies[1].root) * (1, 1, 0)
    bodies[1].root += way * (1 - 0.45 / np.linalg.norm(way[0]))
    limbs.reach(bodies[1], ARMS[1], bodies[1].joint(ARMS[1][0]) - (0, 0, 0.5))
    start = bodies[0].joint(ARMS[1][0]) - (0, 0, 0.45)
    thrust = np.sin(np.linspace(0, np.pi, 2 * fps))[:, None] ** 2
    limbs.reach(bodies[0], ARMS[1], start + thrust * (bodies[1].root + 0.12 * way + (0, 0, height) - start))
    contacts = np.zeros((2, 2 * fps, 10))
    before = Take.from_bodies(bodies, fps, contacts)
    solve(bodies, [], [], fps)
    after = Take.from_bodies(bodies, fps, contacts)
    assert metrics.arm_depths(before).max() > 0.05
    assert metrics.arm_depths(after).max() < 0.005
    assert metrics.derivative(after.joints, fps, 2).max() < 25
    np.testing.assert_allclose(after.joints[:, :, :16], before.joints[:, :, :16], atol=1e-5)


@pytest.mark.parametrize("prompt", ["a couple dances salsa", "two friends hug", "one pushes the other"])
def test_close_work_is_cleaned_without_whipping_an_elbow(prompt):
    request = {"segments": [{"prompt": prompt, "seconds": 6}], "seed": 98}
    raw, cleaned = (generate_request(request | {"cleanup": flag}) for flag in (False, True))
    before, after = (metrics.derivative(take.joints, take.fps, 2)[..., 18:20].max() for take in (raw, cleaned))
    assert after < max(3 * before, 40)
    assert np.mean(metrics.arm_depths(cleaned) > 0.02) < 0.1


@pytest.mark.parametrize("frames", [slice(None), slice(80, 81), slice(0, 60)])
def test_held_frames_do_not_move(handshake, frames):
    bodies = handshake.bodies()
    bodies[0].root[:, 2] -= 0.1
    before, held = bodies[0].joints(), np.zeros((2, handshake.frames), bool)
    held[0, frames] = True
    clean(bodies, handshake.contacts.copy(), 30, held)
    np.testing.assert_array_equal(bodies[0].joints()[frames], before[frames])


def test_a_body_that_glides_along_its_route_takes_steps(handshake):
    body = handshake.bodies()[0][np.full(150, 90)]
    body.root[:, 0] += np.linspace(0, 1.2, 150)
    contacts = np.pad(np.ones((1, 150, 4)), [(0, 0), (0, 0), (0, 6)])
    clean([body], contacts, 30, placed=np.ones((1, 150), bool))
    assert np.ptp(body.root[:, 0]) == pytest.approx(1.2, abs=1e-3)
    assert metrics.foot_slide(joints([body]), 30) < 0.02
    assert np.ptp(body.joint(7)[:, 2]) > 0.03
    assert contacts[0, :, :4].max(1).min() > 0.5 > contacts[0, :, :4].min()
