"""Whether bodies stay whole and on the ground: in hard actions, and in everyday ones."""

import numpy as np

from ..contact import gravity
from ..contact.surface import default_surface
from ..motion import curves, limits
from ..motion.arrays import Array, length
from ..motion.skeleton import BODY_JOINT_COUNT, JOINT_NAMES
from ..motion.take import Take
from . import metrics
from .geometry import FPS
from .trial import ALONE, PAIR, Figures, Trial, frozen, tally

_KINDS = ("a joint out of range", "a jump", "hovering", "sinking")
_JUMP_METRES, _SINKING_METRES, _CLEAR_METRES = 0.5, 0.05, 0.08
_HOVER_SECONDS, _LEAST_GRAVITY = 0.5, 4.0
"""A body hovers if nothing holds it up for this long, and it falls at less than these m/s²."""
_INSIDE_METRES = 0.02


def _hover(joints: Array, unsupported: Array) -> float:
    """Return the seconds of the longest flight of (T, J, 3) joints that gravity does not explain, or 0."""
    flights = [joints[start:stop, :, 2].mean(1) for start, stop in curves.runs(unsupported)]
    long = (heights for heights in flights if len(heights) >= _HOVER_SECONDS * FPS)
    floating = (h for h in long if -2 * np.polyfit(np.arange(len(h)) / FPS, h, 2)[0] < _LEAST_GRAVITY)
    return max(map(len, floating), default=0) / FPS


def faults(take: Take) -> dict[str, str]:
    """Describe the worst of each kind of fault in a take at `FPS`. One who touches a grounded partner is held up."""
    bodies, joints = take.bodies(), take.joints[:, :, :BODY_JOINT_COUNT]
    lowest = np.stack([gravity.lowest_skin(body, default_surface(body)) for body in bodies])
    lowest, touching = np.minimum(lowest, take.joints[..., 2].min(2)), gravity.in_hold(bodies)
    unsupported = (lowest > _CLEAR_METRES) & ~(touching & (lowest[::-1] <= _CLEAR_METRES))
    excess = np.max([limits.excess(body) for body in bodies], (0, 1))
    jump, hover = length(np.diff(joints, axis=1)).max(), max(map(_hover, joints, unsupported))
    found = (
        (excess.max() > limits.LOST_RADIANS, f"{JOINT_NAMES[excess.argmax()]} by {np.degrees(excess.max()):.0f}°"),
        (jump > _JUMP_METRES, f"{100 * jump:.0f} cm in a frame"),
        (hover > 0, f"{hover:.1f} s"),
        (lowest.min() < -_SINKING_METRES, f"{-100 * lowest.min():.0f} cm"),
    )
    return {kind: size for kind, (broken, size) in zip(_KINDS, found, strict=True) if broken}


def hard_actions(trial: Trial) -> Figures:
    """Play floor work, flips and grappling."""
    prompts, found = frozen("prompts"), []
    cases = [(prompt, ALONE) for prompt in prompts["hard_alone"]] + [(each, PAIR) for each in prompts["hard_in_pairs"]]
    for seed, (prompt, cast) in trial.numbered(cases):
        found.append(faults(take := trial.play(prompt, 5, cast, seed=seed)))
        trial.passes(f"{seed}, {prompt}", take, [f"{kind}, {size}" for kind, size in found[-1].items()])
    kinds = {f"With {kind}": tally(kind in each for each in found) for kind in _KINDS}
    return {"Takes with any fault": tally(found)} | kinds


def _contact(takes: list[Take]) -> Figures:
    joints, pairs = [take.joints for take in takes], [take for take in takes if len(take.poses) == 2]
    feet, hardest = [metrics.foot_speeds(j, FPS) for j in joints], [metrics.derivative(j, FPS, 2).max() for j in joints]
    figures = {
        "Planted foot, median, cm/s": f"{100 * np.median(feet):.2f}",
        "Deepest joint below the floor, cm": f"{100 * max(map(metrics.depth_below_floor, joints)):.1f}",
        "Mean jerk, m/s³": f"{np.mean([metrics.derivative(each, FPS, 3) for each in joints]):.0f}",
        "Hardest acceleration in a take, median and worst, m/s²": f"{np.median(hardest):.0f}, {max(hardest):.0f}",
    }
    if pairs:
        inside = np.mean([metrics.arm_depths(take) > _INSIDE_METRES for take in pairs])
        figures["Frames with trunks closer than 15 cm"] = f"{np.mean(list(map(metrics.overlap_share, pairs))):.2%}"
        figures["Frames with an arm over 2 cm inside the partner"] = f"{inside:.2%}"
    return figures


def contact(trial: Trial) -> Figures:
    """Measure feet, floor and overlap in everyday scenes: cleaned, and in brackets as the network made them."""
    cases = list(trial.numbered(frozen("prompts")["everyday"]))
    cleaned, raw = (_contact([trial.play(p, 6, seed=seed, cleanup=on) for seed, p in cases]) for on in (True, False))
    return {name: f"{figure} ({raw[name]})" for name, figure in cleaned.items()}
