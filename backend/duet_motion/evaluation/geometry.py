"""Tell from geometry what a character did: signals over time, and checks that bound their statistics."""

from collections.abc import Callable

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, length, unit
from ..motion.body import Body
from ..motion.features import turned
from ..motion.skeleton import JOINT, REST_JOINTS, SIDES, SOLE_Y, both

Check = dict[str, dict[str, tuple[float, float]]]
"""By signal and then by statistic, the least and the most that is right."""
Signals = dict[str, Array]
"""(T,) values by name. A state, such as "lying", is true or false."""
FPS = 30.0
_END_FRAMES = 6
_STATISTICS: dict[str, Callable[[Array], float]] = {
    "start": lambda values: values[:_END_FRAMES].mean(),
    "end": lambda values: values[-_END_FRAMES:].mean(),
    "size": lambda values: abs(values[-_END_FRAMES:].mean()),
    "fall": lambda values: values.max() - values[-1],
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "span": np.ptp,
    "count": lambda state: len(curves.runs(state)),
    "seconds": lambda state: state.sum() / FPS,
}


def _latched(on: Array, off: Array) -> Array:
    """Return the state that begins at `on` and lasts until `off`, so that a wobble is not counted twice."""
    frames = np.arange(1, len(on) + 1)
    return np.maximum.accumulate(frames * on) > np.maximum.accumulate(frames * (off & ~on))


def _swings(values: Array, size: float) -> Array:
    """Return a state that holds once for each time that the values swing to and fro by that much."""
    quick = values - curves.gaussian(values, 0.3 * FPS)
    return _latched(quick > size / 2, quick < -size / 4)


def velocity(body: Body) -> Array:
    """Return the pelvis's (T, 2) level velocity, without the sway of each step."""
    return np.gradient(curves.gaussian(body.root[:, :2], 0.2 * FPS, keep_slope=True), axis=0) * FPS


def _travel(body: Body) -> Signals:
    heading, speed = body.heading(), length(velocity(body))
    way = turned(body.root[:, :2] - body.root[0, :2], -heading[0])
    return {
        "turn": np.degrees(heading - heading[0]),
        "forward": -way[:, 1],
        "left": way[:, 0],
        "travel": length(way),
        "speed": speed,
        "distance": np.cumsum(speed) / FPS,
    }


def _posture(body: Body, joints: Array) -> Signals:
    heights, height = joints[..., 2], body.root[:, 2]
    knees, feet = heights[:, both("knee")], [*both("ankle"), *both("foot")]
    lean = np.degrees(np.arccos(unit(joints[:, JOINT["neck"]] - body.root)[:, 2].clip(-1, 1)))
    clearance = (heights[:, feet] - REST_JOINTS[feet, 1] + SOLE_Y).min(1)
    lying, down = (height < 0.3) & (heights[:, JOINT["neck"]] < 0.4), height < 0.25
    low = (height < 0.7) & ~down & ~lying
    on_all_fours = low & (knees.min(1) < 0.2) & (heights[:, both("wrist")].min(1) < 0.2) & (lean > 55)
    kneeling = low & (knees.min(1) < 0.17) & ~on_all_fours
    feet_ahead = length(joints[:, both("ankle"), :2].mean(1) - body.root[:, :2])
    seated = (knees.min(1) > 0.3) & (height > 0.35) & (height < 0.78) & (feet_ahead > 0.24) & (lean < 50)
    return {
        "height": height,
        "lean": lean,
        "chest_up": body.rotations[:, JOINT["spine3"], 2, 2],
        "standing": (height > 0.8) & (lean < 35),
        "lying": lying,
        "on_floor": down & ~lying,
        "on_all_fours": on_all_fours,
        "kneeling": kneeling,
        "seated": seated,
        "crouching": low & ~(on_all_fours | kneeling | seated),
        "airborne": _latched(clearance > 0.05, clearance < 0.02),
        "squatting": _latched(height < 0.7, height > 0.8),
        "bowing": _latched(lean > 28, lean < 18),
    }


def _limbs(body: Body, joints: Array) -> Signals:
    shoulders, wrists, hands, hips, ankles = (
        joints[:, both(part)] for part in ("shoulder", "wrist", "middle1", "hip", "ankle")
    )
    up, lifted = (wrists - shoulders)[..., 2], ankles[..., 2] - ankles[:, ::-1, 2]
    reach, gap = length((wrists - shoulders)[..., :2]) * (up > -0.25), length(hands[:, 0] - hands[:, 1])
    chest = JOINT["spine3"]
    at_chest, shoulder_line = (
        (each - joints[:, chest, None]) @ body.rotations[:, chest] for each in (hands, shoulders)
    )
    signals = {
        "highest_hand": up.max(1),
        "lowest_hand": up.min(1),
        "hand_height": hands[..., 2].min(1),
        "hand_gap": gap,
        "clapping": _swings(-gap, 0.03) & (gap < 0.14),
        "arms_crossed": (at_chest[:, 1, 0] - at_chest[:, 0, 0] > 0.05) & (np.abs(at_chest[..., 1]) < 0.25).all(1),
        "hands_on_hips": ((length(wrists - hips) < 0.27) & ((wrists - hips)[..., 2] > 0.09)).all(1) & (gap > 0.2),
        "shoulders_up": shoulder_line[..., 1].mean(1),
    }
    for index, side in enumerate(SIDES):
        kicks = (lifted[:, index] > 0.25) & (length((ankles - hips)[:, index, :2]) > 0.45)
        signals |= {
            f"{side}_hand_up": up[:, index],
            f"{side}_hand_to_head": length(hands[:, index] - joints[:, JOINT[f"{side}_eye_smplhf"]]),
            f"{side}_waving": _swings(at_chest[:, index, 0], 0.03) & (up[:, index] > -0.15),
            f"{side}_reaching": _latched(reach[:, index] > 0.43, reach[:, index] < 0.36),
            f"{side}_kicking": _latched(kicks, lifted[:, index] < 0.15),
            f"{side}_foot_raised": lifted[:, index] > 0.1,
        }
    return signals | {"waving": signals["left_waving"] | signals["right_waving"]}


def _head(body: Body) -> Signals:
    face = body.rotations[:, JOINT["head"], :, 2]
    ahead = turned(face[:, :2], -body.heading()[0])
    gaze, pitch = np.degrees([np.unwrap(np.arctan2(ahead[:, 0], -ahead[:, 1])), np.arcsin(face[:, 2].clip(-1, 1))])
    return {"gaze": gaze, "pitch": pitch, "nodding": _swings(-pitch, 8), "shaking": _swings(gaze, 10)}


def signals(body: Body) -> Signals:
    """Measure a body at `FPS`, in metres and degrees. Left is positive, and directions are from its first frame."""
    joints = body.joints()
    return _travel(body) | _posture(body, joints) | _limbs(body, joints) | _head(body)


def faults(body: Body, checks: list[Check]) -> list[str]:
    """Say which bounds of the checks the body's motion breaks, and by what value."""
    measured = signals(body)
    return [
        f"{signal}.{statistic} is {value:.3g}, not {least:g} to {most:g}"
        for check in checks
        for signal, bounds in check.items()
        for statistic, (least, most) in bounds.items()
        if not least <= (value := _STATISTICS[statistic](measured[signal])) <= most
    ]
