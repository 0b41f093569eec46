"""The geometric checks, on bodies whose motion is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.evaluation import commands, geometry, soundness
from duet_motion.evaluation.trial import frozen
from duet_motion.locations import ASSETS
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import JOINT, Y_UP_TO_Z_UP
from duet_motion.motion.take import Take

TIME = np.arange(120) / geometry.FPS
RAMP = (TIME - 1).clip(0, 1)


def figure(turn=0.0, x=0.0, y=0.0, z=0.96, tilt=0.0, **joints):
    """One who stands with lowered arms and faces -Y. Each joint that is named takes an axis and its angles."""
    local = np.tile(np.eye(3), (len(TIME), 55, 1, 1))
    local[:, 0] = rot.about(2, turn + 0 * TIME) @ rot.about(0, tilt + 0 * TIME) @ Y_UP_TO_Z_UP
    for name, (axis, angle) in ({"left_shoulder": (2, -1.3), "right_shoulder": (2, 1.3)} | joints).items():
        local[:, JOINT[name]] = rot.about(axis, angle + 0 * TIME)
    return Body.from_local(np.stack(np.broadcast_arrays(x, y, z + 0 * TIME), -1), local)


def hops(count):
    return 0.96 + sum((0.3 - 4.9 * (TIME - 0.7 - hop) ** 2).clip(0) for hop in range(count))


def passed(body):
    return {name for name, check in frozen("checks").items() if not geometry.faults(body, [check])}


LEGS_AHEAD = {"left_hip": (0, -1.57), "right_hip": (0, -1.57)}
SHINS_BACK = {"left_knee": (0, 1.57), "right_knee": (0, 1.57)}
CASES = {
    "quarter_turn": (figure(turn=1.57 * RAMP), "half_turn keeps_facing"),
    "half_turn": (figure(turn=-3.1 * RAMP), "quarter_turn full_turn"),
    "goes_forward": (figure(y=-TIME), "goes_back in_place runs"),
    "two_steps_back": (figure(y=1.3 * RAMP), "one_step_back two_steps_forward"),
    "goes_sideways": (figure(x=RAMP), "goes_forward"),
    "one_jump": (figure(z=hops(1)), "two_jumps waits"),
    "three_jumps": (figure(z=hops(3)), "two_jumps many_jumps"),
    "face_up": (figure(tilt=-1.57 * RAMP, z=0.96 - 0.84 * RAMP), "face_down ends_on_floor stays_lying"),
    "ends_on_floor": (figure(z=0.12, **LEGS_AHEAD), "ends_lying ends_seated ends_kneeling"),
    "ends_seated": (figure(z=0.56, **LEGS_AHEAD, **SHINS_BACK), "ends_crouching ends_on_floor"),
    "ends_kneeling": (figure(z=0.54, **SHINS_BACK), "ends_seated ends_crouching"),
    "raises_hand": (figure(left_shoulder=(2, -1.3 + 2.6 * RAMP)), "raises_both waves waits"),
    "one_kick": (figure(left_hip=(0, -np.sin(np.pi * RAMP) * 1.4)), "two_kicks"),
    "one_bow": (figure(spine1=(0, np.sin(np.pi * RAMP))), "two_bows"),
    "nods": (figure(head=(0, 0.15 * np.sin(4 * np.pi * RAMP))), "shakes_head"),
    "looks_aside": (figure(head=(1, RAMP)), "looks_up nods"),
    "waits": (figure(), "nods shakes_head shrugs claps waves crosses_arms hands_on_hips points jumps"),
}


@given(st.sampled_from(list(CASES)), st.floats(-3, 3), st.floats(-50, 50))
def test_no_check_depends_on_where_the_motion_is_played(name, yaw, shift):
    body = CASES[name][0]
    assert passed(body.moved(yaw, (shift, -shift, 0))) == passed(body)


@pytest.mark.parametrize("name", CASES)
def test_a_check_passes_its_motion_and_not_the_near_ones(name):
    body, others = CASES[name]
    assert passed(body) & {name, *others.split()} == {name}


@pytest.mark.parametrize("name", ["quarter_turn", "goes_sideways", "raises_hand", "one_kick", "looks_aside"])
def test_the_wrong_side_fails(name):
    assert name not in passed(CASES[name][0].mirrored())


def test_gait_measures_walking_askew_and_dipping():
    assert commands.gait(figure(y=-TIME, z=0.93)) == pytest.approx((0, 0), abs=1e-3)
    assert commands.gait(figure(x=TIME, z=0.93 - 0.3 * RAMP)) == pytest.approx((90, 0.3), abs=1e-3)


@pytest.mark.parametrize(
    ("body", "found"),
    [
        (figure(), []),
        (figure(z=0.96 + (0.7 - 4.9 * (TIME - 2) ** 2).clip(0)), []),
        (figure(z=0.96 + 0.2 * RAMP), ["hovering"]),
        (figure(z=0.96 - 0.1 * RAMP), ["sinking"]),
        (figure(x=0.6 * (TIME > 2)), ["a jump"]),
        (figure(head=(1, 3 * RAMP)), ["a joint out of range"]),
    ],
)
def test_each_fault_of_a_body_is_found_alone(body, found):
    assert list(soundness.faults(Take.from_bodies([body], geometry.FPS))) == found


def test_one_who_is_held_up_does_not_hover():
    assert not soundness.faults(Take.from_bodies([figure(), figure(y=-0.2, z=1.2)], geometry.FPS))


def test_the_frozen_commands_are_many_checked_and_in_no_training_file():
    groups, scripts = frozen("commands")["commands"], frozen("scripts")["scripts"]
    wordings = {
        text.lower() for group in groups for side in ("wordings", "left", "right") for text in group.get(side, ())
    }
    named = [group["checks"] for group in groups] + [own for script in scripts for _, *both in script for own in both]
    assert len(wordings) >= 150 and set(" ".join(named).split()) == set(frozen("checks"))
    files = (path for path in (ASSETS / "data").rglob("*.*") if path.parent.name != "evaluation")
    training = " ".join(path.read_text("utf-8").lower() for path in files if path.suffix in (".txt", ".toml", ".csv"))
    assert not [text for text in wordings if text in training]
