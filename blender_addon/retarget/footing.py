"""Feet that stay put between frames which may not change. One that has to get somewhere takes a step."""

from dataclasses import dataclass

import numpy as np

from duet_motion.contact.easing import freedom_around
from duet_motion.contact.limbs import Span, reach
from duet_motion.motion import curves
from duet_motion.motion.arrays import Array, length, smoothstep
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import ARMS, LEGS

_LOW_METRES, _SLOW_SPEED, _UPRIGHT_METRES = 0.02, 0.6, 0.5
"""A sole stands if it is this low, and slower than this or labelled as planted, under a pelvis that is this high."""
_SLIDE_METRES, _STRAY_METRES = 0.01, 0.12
"""A foot steps if it would slide by more than the first, or be held further than the second from where it was."""
_STEP_SECONDS, _LIFT_METRES = 0.4, 0.045
_CLEAR_METRES, _CLEARING_SECONDS = 0.028, 0.05
"""How far a foot that travels is kept off the floor, and the time over which that lift is eased."""
_FEWEST_STEP_FRAMES = 5
_MOST_ROUNDS = 4
_MOST_DROP_METRES = 0.08


def slips(points: Array, size: float) -> tuple[Array, Array]:
    """Return the (T - 1, 2) travel of whichever of a foot's (T, 2, 3) soles bears it, and (T - 1,) whether one does."""
    low = points[..., 2] < _LOW_METRES * size
    steps, on = np.diff(points[..., :2], axis=0), low[1:] & low[:-1]
    pivot = np.where(on, length(steps), np.inf).argmin(1)
    return steps[np.arange(len(steps)), pivot], on.any(1)


@dataclass
class _Foot:
    slip: Array
    """(T - 1, 2)."""
    stands: Array
    """(T - 1,) flags."""
    fixed: Array
    """(T,) flags."""
    lift: Array
    """(T,) metres, in the steps that were added."""

    def offset(self, fps: float) -> Array:
        """Return the (T, 2) smooth shift that cancels the slip while the foot stands, and is 0 on fixed frames."""
        terms: list[curves.Term] = [
            (1, 1e5 * self.stands, -self.slip),
            (0, 0.01 + 1e10 * self.fixed, 0.0),
            (2, (0.05 * fps) ** 4, 0.0),
        ]
        return curves.fit((len(self.fixed), 2), terms) * ~self.fixed[:, None]

    def clearance(self, offset: Array, heights: Array, fps: float, size: float) -> Array:
        """Return the (T,) further lift that keeps the foot from being dragged, given its sole's (T,) heights."""
        low = np.maximum(heights[1:], heights[:-1]) < _LOW_METRES * size
        speed = np.pad(length(self.slip + np.diff(offset, axis=0)) * low * fps / size, 1)
        wanted = _CLEAR_METRES * size * smoothstep(np.maximum(speed[1:], speed[:-1]) / _SLOW_SPEED)
        short = (wanted - heights.clip(0) - self.lift).clip(0)
        stands, frames = np.pad(self.stands, 1), _CLEARING_SECONDS * fps
        free = smoothstep(curves.distance_to(self.fixed | (stands[1:] & stands[:-1])) / frames)
        return np.array(curves.envelope(short, frames) * free)

    def add_steps(self, other: "_Foot", fps: float, size: float) -> bool:
        """Put a step into each stance that cannot be held, while the other foot is down. Return whether any was."""
        offset, added = self.offset(fps), False
        left = length(self.slip + np.diff(offset, axis=0))
        for start, stop in curves.runs(self.stands & ~(self.fixed[1:] & self.fixed[:-1])):
            stray = length(offset[start : stop + 1]).max()
            if left[start:stop].sum() > _SLIDE_METRES * size or stray > _STRAY_METRES * size:
                added |= self._step(slice(start, stop), other, fps, size)
        return added

    def _step(self, stance: slice, other: "_Foot", fps: float, size: float) -> bool:
        """Step where the foot slipped most. A short stance gets a quick step."""
        usable = (self.lift[1:] == 0) & other.stands & ~self.fixed[1:]
        rooms = curves.runs(usable[stance])
        frames = min(round(_STEP_SECONDS * fps), max((stop - start for start, stop in rooms), default=0))
        if frames < _FEWEST_STEP_FRAMES:
            return False
        fits = np.convolve(usable[stance], np.ones(frames), "valid") == frames
        slipped = np.convolve(length(self.slip[stance]), np.hanning(frames), "valid")
        slipped *= np.hanning(len(slipped) + 2)[1:-1] ** 0.25  # An even slide is stepped in its middle.
        first = stance.start + int(np.where(fits, slipped, -1).argmax())
        arc = np.sin(np.linspace(0, np.pi, frames + 1)) ** 2
        self.lift[first : first + frames + 1] += _LIFT_METRES * size * arc
        self.stands[first : first + frames] = (arc[1:] + arc[:-1]) / 2 * _LIFT_METRES < _LOW_METRES
        return True


def put_feet(body: Body, places: list[Array], fps: float, freedom: Array) -> None:
    """Bring the ankles to two (T, 3) places. The pelvis sinks where a leg is too short, and the hands stay put."""
    drop: Array = np.zeros(len(body))
    for leg, place in zip(LEGS, places, strict=True):
        span = Span(body, leg)
        way = span.base - place
        highest = np.sqrt((span.longest**2 - length(way[:, :2]) ** 2).clip(0))
        drop = np.maximum(drop, (way[:, 2] - highest).clip(0, _MOST_DROP_METRES * body.size))
    hands, drop = [body.joint(arm[2]) for arm in ARMS], curves.envelope(drop, 0.1 * fps) * freedom
    body.root[:, 2] -= drop
    for limb, place in zip((*LEGS, *ARMS), (*places, *hands), strict=True):
        reach(body, limb, place)


def replant(body: Body, planted: Array, held: Array, bound: Array, fps: float) -> None:
    """Stop the feet from sliding, in place, given their (T, 4) contact labels.

    Frames flagged in the (T,) `held` stay as they are, and so does each foot on those flagged in the (2, T) `bound`.
    """
    if len(body) < _FEWEST_STEP_FRAMES or held.all():
        return
    feet, points, size = [], soles(body).reshape(-1, 2, 2, 3), body.size
    upright = body.root[:, 2] > _UPRIGHT_METRES * size
    for side in (0, 1):
        slip, low = slips(points[:, side], size)
        labelled = planted.reshape(-1, 2, 2)[1:, side].max(1) > 0.5
        stands: Array = low & upright[1:] & (labelled | (length(slip) * fps < _SLOW_SPEED * size))
        feet.append(_Foot(slip, stands, held | bound[side], np.zeros(len(body))))
    for _ in range(_MOST_ROUNDS):
        if not sum(foot.add_steps(other, fps, size) for foot, other in (feet, feet[::-1])):
            break
    places = []
    for leg, foot, heights in zip(LEGS, feet, points[..., 2].min(2).T, strict=True):
        offset = foot.offset(fps)
        lift = foot.lift + foot.clearance(offset, np.where(upright, heights, np.inf), fps, size)
        places.append(body.joint(leg[2]) + np.column_stack([offset, lift]))
    kept = body[held]
    put_feet(body, places, fps, freedom_around((held | bound.any(0))[None], fps / 2)[0])
    body.root[held], body.rotations[held] = kept.root, kept.rotations
