"""What the clean-up does to a network's broken joints and weightless bodies."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duet_motion import generate
from duet_motion.contact import gravity
from duet_motion.contact.limbs import reach
from duet_motion.contact.overlap import depths
from duet_motion.contact.passes import make_sound
from duet_motion.contact.surface import CORE, default_surface
from duet_motion.evaluation import soundness
from duet_motion.motion import curves, limits
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import length
from duet_motion.motion.skeleton import ARMS, BODY_JOINT_COUNT, JOINT

FRAMES = 90


@pytest.fixture(scope="module")
def standing(handshake):
    return lambda: handshake.bodies()[0][np.zeros(FRAMES, int)]


def mended(*bodies, held=()):
    flags = np.zeros((len(bodies), FRAMES), bool)
    flags[:, list(held)] = True
    make_sound(list(bodies), np.zeros((len(bodies), FRAMES, 10)), 30, flags, flags)
    return bodies[0]


def lowest(body):
    return gravity.lowest_skin(body, default_surface(body))


@settings(max_examples=12)
@given(st.integers(0, BODY_JOINT_COUNT - 1), st.integers(0, 2), st.integers(10, 70), st.integers(1, 12))
def test_a_flipped_joint_leaves_no_jump_and_none_out_of_range(standing, joint, axis, start, frames):
    body = standing()
    body.rotations[start : start + frames, joint] @= rot.about(axis, 3.0)
    mended(body)
    assert length(np.diff(body.joints(range(BODY_JOINT_COUNT)), axis=0)).max() < 0.5
    assert limits.excess(body).max() < limits.LOST_RADIANS


def test_sound_motion_stays_as_it_is(handshake):
    body = handshake.bodies()[0][:FRAMES]
    assert length(mended(body[:]).joints() - body.joints()).max() < 0.01


def test_a_body_that_floats_falls_as_gravity_has_it(standing):
    body = standing()
    body.root[15:75, 2] += 0.3 * np.sin(np.linspace(0, np.pi, 60))
    ((start, stop),) = curves.runs(lowest(mended(body)) > 0.05)
    curve = np.polyfit(np.arange(start, stop) / 30, gravity.centre_of_mass(body)[start:stop, 2], 2)
    assert -2 * curve[0] == pytest.approx(9.81, rel=0.1) and lowest(body).max() == pytest.approx(0.3, abs=0.03)


def test_one_who_is_keyed_in_the_air_or_carried_stays_there(standing):
    keyed, carried, bearer = standing(), standing(), standing()
    keyed.root[:, 2] += 0.5
    carried.root += (0.1, 0.2, 0.5)
    assert lowest(mended(keyed, held=[40]))[40] > 0.49 and lowest(mended(carried, bearer)).min() > 0.49


@pytest.mark.parametrize("height", [0.0, 0.28])
def test_a_lying_body_rests_on_its_skin_and_does_not_creep(standing, height):
    body = standing()
    body.turn(0, np.tile(rot.between(np.array([0.0, 0, 1]), -body.rotations[0, 0, :, 2]), (FRAMES, 1, 1)))
    body.root[:] = np.linspace((0, 0, height), (0.3, 0, height), FRAMES)
    assert np.abs(lowest(mended(body))[15:]).max() < 0.04 and np.ptp(body.root[15:, 0]) < 0.06


def test_a_hand_comes_out_of_its_own_belly(standing):
    body, wrist = standing(), [ARMS[0][2]]
    reach(body, ARMS[0], body.joint(JOINT["spine1"]) + 0.05 * body.rotations[:, 0, :, 2])
    assert depths(body.joints(wrist), body, CORE).min() > 0.04
    assert depths(mended(body).joints(wrist), body, CORE).max() < 0.015


@pytest.mark.parametrize("prompt", ["they roll on the floor", "he chokes her from behind, then she collapses"])
def test_floor_work_is_sound(prompt):
    assert not soundness.faults(generate(prompt, seconds=5, seed=1))
