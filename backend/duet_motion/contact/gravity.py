"""A body has weight: in flight its centre of mass follows gravity, and on the floor it rests on its skin."""

import numpy as np

from ..motion import curves
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import Body
from ..motion.skeleton import ARMS, BODY_JOINT_COUNT, JOINT, LEGS
from .easing import pinning
from .limbs import reach
from .surface import CORE, PIECES, Surface, carried

GRAVITY = 9.81
_MASSES = {
    "pelvis": 0.15, "spine2": 0.14, "spine3": 0.13, "head": 0.08,
    "hip": 0.05, "knee": 0.075, "ankle": 0.04, "shoulder": 0.025, "elbow": 0.025, "wrist": 0.035 / 2,
}  # fmt: skip
"""The share of a body's mass that is taken to lie at each joint of that name."""
_WEIGHTS = np.array([_MASSES.get(name.rpartition("_")[2], 0) for name in JOINT][:BODY_JOINT_COUNT])
_AIRBORNE_METRES, _CLEAR_METRES, _SKIMMING_SECONDS = 0.02, 0.06, 0.5
"""A flight has all of the skin above the first height, and either gets above the second or lasts that long."""
_HELD_METRES = 0.25
"""One who is this near to a partner on the floor, joint to joint, may be held up by that one."""
_LYING_METRES, _LYING_RAMP = 0.38, 0.1
"""The height of the pelvis under which a body lies or sits on the floor."""
_SQUAT_METRES = 0.26
"""A seat that is further above the floor than this may be on its way down, or on a low step."""
_CREEPING_SPEED = 0.35
"""Metres a second. A slower slide on the floor is an error, and a faster one is a skid, a crawl or a drag."""
_PRESSING = (*CORE, *(joint for limb in (*ARMS, *LEGS) for joint in limb[:2]))
"""The pieces that the floor lifts the whole body by. Hands and feet give way by themselves."""
_HEM_METRES = 0.08
"""What hangs lower than this at rest, as a robe or a leg of one bone does, lifts nothing."""


def centre_of_mass(body: Body) -> Array:
    """Return its (T, 3) places."""
    return _WEIGHTS / _WEIGHTS.sum() @ body.joints(range(BODY_JOINT_COUNT))


def lowest_skin(body: Body, surface: Surface, pieces: tuple[int, ...] = PIECES) -> Array:
    """Return the (T,) height of the lowest point of those pieces."""
    joints, offsets, radii = surface.spheres(pieces)
    return (carried(body, joints, offsets)[..., 2] - radii).min(1)


def in_hold(bodies: list[Body]) -> Array:
    """Return (T,) flags for the frames on which two bodies are near enough for one to bear or drag the other."""
    if len(bodies) < 2:
        return np.zeros(len(bodies[0]), bool)
    first, second = (body.joints(range(BODY_JOINT_COUNT)) for body in bodies)
    near = np.flatnonzero(length(first[:, 0] - second[:, 0]) < 2 * bodies[0].size)
    flags = np.zeros(len(first), bool)
    flags[near] = length(first[near, :, None] - second[near, None]).min((1, 2), initial=np.inf) < _HELD_METRES
    return flags


def _ballistic(heights: Array, fps: float, open_ends: tuple[bool, bool]) -> Array:
    """Return the parabola that peaks with (F,) heights: as high as they do, or as its time in the air allows."""
    seconds, peak = np.arange(len(heights)) / fps, int(heights.argmax())
    chord = np.linspace(heights[0], heights[-1], len(heights))
    through_ends = chord + GRAVITY / 2 * seconds * (seconds[-1] - seconds)
    if not any(open_ends) and through_ends.max() <= heights[peak] + _AIRBORNE_METRES:
        return through_ends
    middle = np.average(seconds, weights=(heights - heights.min()) ** 4 + 1e-12)
    middle = middle if 0 < peak < len(heights) - 1 else seconds[peak]
    return heights[peak] - GRAVITY / 2 * (seconds - middle) ** 2


def fall(body: Body, surface: Surface, borne: Array, fps: float, freedom: Array) -> Array:
    """Let the body fall wherever neither the floor nor a partner bears it, in place. Return its (T,) drop.

    A flight that is too long for its height keeps the height, and leaves the floor later and lands sooner.
    """
    lowest, height = lowest_skin(body, surface), centre_of_mass(body)[:, 2]
    drop: Array = np.zeros(len(body))
    for start, stop in curves.runs((lowest > _AIRBORNE_METRES * body.size) & ~borne):
        flight = slice(max(start - 1, 0), min(stop + 1, len(body)))
        clear = lowest[start:stop].max() > _CLEAR_METRES * body.size
        if stop - start > (1 if clear else _SKIMMING_SECONDS * fps):
            arc = _ballistic(height[flight], fps, (start == 0, stop == len(body)))
            drop[flight] = np.minimum(height[flight] - arc, lowest[flight].clip(0))
    # The floor stops a fall in a moment, but a partner's hold is taken up gently.
    drop = curves.gaussian(drop * smoothstep(curves.distance_to(borne) / (0.2 * fps)), 0.025 * fps) * freedom
    body.root[:, 2] -= drop
    return drop


def lift(body: Body, surface: Surface, fps: float, freedom: Array) -> None:
    """Raise a kneeling or lying body out of the floor, in place."""
    joints, offsets, radii = surface.spheres(_PRESSING)
    own = body.rest[joints, 1] + offsets[:, 1] - radii > body.sole_y + _HEM_METRES * body.size
    depths = (radii[own] - carried(body, joints[own], offsets[own])[..., 2]).max(1, initial=0)
    body.root[:, 2] += curves.envelope(depths, 0.08 * fps) * freedom


def sit(body: Body, surface: Surface, borne: Array, fps: float, freedom: Array) -> None:
    """Let a low body whose weight is behind its feet down onto its seat or back, in place. Its feet stay."""
    gap, knees = lowest_skin(body, surface, CORE), body.joints([leg[1] for leg in LEGS])
    ankles, rise = body.joints([leg[2] for leg in LEGS]), knees[..., 2].max(1) - body.root[:, 2]
    behind = length((ankles.mean(1) - body.root)[:, :2])
    sitting = smoothstep(
        np.minimum(np.minimum(_SQUAT_METRES - gap / body.size, behind / body.size - 0.15), rise) / 0.06
    )
    if not (drop := curves.gaussian(sitting * gap.clip(0) * ~borne, 0.15 * fps) * freedom).any():
        return
    body.root[:, 2] -= drop
    for leg, place in zip(LEGS, ankles.swapaxes(0, 1), strict=True):
        reach(body, leg, place)


def lie_still(body: Body, surface: Surface, dragged: Array, fps: float, roaming: Array) -> None:
    """Keep the skin on which a body lies from creeping over the floor, in place. It still rolls."""
    lying = smoothstep((_LYING_METRES - body.root[:, 2] / body.size) / _LYING_RAMP) * ~dragged
    if not lying.any():
        return
    joints, offsets, radii = surface.spheres(_PRESSING)
    centres = carried(body, joints, offsets)
    pressure = np.exp(-((centres[:-1, :, 2] - radii).clip(0) / 0.03)) * radii**2
    # The point under each centre moves with its piece, so a sphere that rolls has no slip there.
    down = np.einsum("tnik,tnk->tni", body.rotations[1:, joints], -body.rotations[:-1, joints, 2])
    slips = (np.diff(centres, axis=0) + radii[:, None] * down)[..., :2]
    slip = (pressure[..., None] * slips).sum(1) / (pressure.sum(1)[:, None] + 1e-12)
    creeping = smoothstep(2 - 2 * length(curves.gaussian(slip, 0.3 * fps)) * fps / _CREEPING_SPEED)
    hold = (1, (2 * fps) ** 2 * (lying[1:] * creeping) ** 3, -slip)
    body.root[:, :2] += curves.fit((len(body), 2), [hold, (0, pinning(roaming), 0.0), (2, (0.2 * fps) ** 4, 0.0)])
