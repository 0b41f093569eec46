"""Find touches in motion: read them off its contact channels, or time those that words have named."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..motion import curves, fingers
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import Body
from ..motion.contacts import HAND_TO_BODY, HAND_TO_HAND
from ..motion.skeleton import ARMS, JOINT, KNUCKLES, SIDES, both
from .regions import region
from .surface import HEAD, carried, default_surface, seat_of
from .touches import EFFECTORS, PARTS, Touch

_HOPELESS_CLASP, _HOPELESS_REST = 0.7, 0.35
"""A contact across a wider gap, in metres, is taken for a wrong label."""
_ARRIVED = 0.25
"""A hand has arrived once it is within these metres of the nearest that it comes."""
_LOWEST_PEAK, _PEAK_SECONDS = 0.4, 0.15
"""A brief touch, as in a high five, is predicted as a low peak, so a label is measured against those around it."""
_DROPOUT_SECONDS = 0.3
"""A shorter break in a contact is bridged."""
_BRIEF_SECONDS, _STRIKE_SPEED = 0.5, 0.9
"""Hands strike each other if they part within these seconds, and met at more metres a second than this."""
_FIST_BUMP_SECONDS = 1.2
"""Closed hands that stay together for longer than this hold each other."""
_SHORTEST_SECONDS, _CHANGE_OVER_SECONDS = 0.1, 1.0
_BLOW_SPEED, _BLOW_GAP, _KICK_HEIGHT = 1.5, 0.1, 0.35
"""A fist, an open hand or a foot above this height strikes, if it comes within this gap at these metres a second."""
_BLOW_RADIUS = 0.8
"""No blow lands further than these metres from the middle of the partner's spine."""
_BLOW_TARGETS = ("head", "face", "chest", "stomach", "back", "left_hip", "right_hip", "left_thigh", "right_thigh")
_REACHABLE = tuple(part for part in PARTS if not part.endswith(("hand", "shin", "foot")))
_NEVER_CLASPED, _NEVER_NEAR = 0.45, 0.3
"""A named touch did not happen if two hands, or a limb and its target, stay further apart than these metres."""
_STAYING, _TOUCHING = 0.07, 0.12
"""A limb stays while it is within the first of the nearest that it comes, or within the second of its target."""
_AS_GOOD = 0.15
"""A swing within these metres of the best is the strike if it comes first. Limbs may pass again as they drop."""
_DRIFT = 0.15
"""A limb that strays these metres further and comes back has not let go."""
_SHORTEST_STAY_SECONDS, _SWING_SECONDS = 0.25, 0.25


def _bridged(on: Array, fps: float) -> Array:
    """Fill the short breaks in (T,) flags, in place."""
    for start, stop in curves.runs(~on):
        if start > 0 and stop < len(on) and stop - start < _DROPOUT_SECONDS * fps:
            on[start:stop] = True
    return on


def _spans(label: Array, gaps: Array, hopeless: float, fps: float) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each stretch in which a (T,) label is on, and the hand has all but arrived."""
    peaks = curves.envelope(label, _PEAK_SECONDS * fps).clip(_LOWEST_PEAK, 1)
    on = (smoothstep((label / peaks - 0.25) / 0.4) > 0.9) & (gaps < hopeless)
    for start, stop in curves.runs(on):
        on[start:stop] = gaps[start:stop] < gaps[start:stop].min() + _ARRIVED
    yield from curves.runs(_bridged(on, fps))


def _clasps(bodies: list[Body], contacts: Array, fps: float) -> Iterator[Touch]:
    labels = contacts[:, :, HAND_TO_HAND].reshape(2, -1, 2, 2)
    size = max(body.size for body in bodies)
    for own, other in np.ndindex(2, 2):
        gap = length(bodies[0].joint(KNUCKLES[own]) - bodies[1].joint(KNUCKLES[other])) / size
        label = (labels[0, :, own, other] + labels[1, :, other, own]) / 2
        for start, stop in _spans(label, gap, _HOPELESS_CLASP, fps):
            closing = -np.diff(gap[max(start - round(_DROPOUT_SECONDS * fps), 0) : stop]) * fps
            kind = "grip"
            if stop - start < _BRIEF_SECONDS * fps and start > 0 and stop < len(gap):
                kind = "strike" if closing.max() > _STRIKE_SPEED else "rest"
            middle = (start + stop) // 2
            fists = fingers.is_fist(bodies[0], own, middle) and fingers.is_fist(bodies[1], other, middle)
            if fists and stop - start < _FIST_BUMP_SECONDS * fps:
                kind = "strike"
            if kind == "strike":
                start += int(gap[start:stop].argmin())
            yield Touch(0, f"{SIDES[own]}_hand", (start, stop), kind, 1, f"{SIDES[other]}_hand")


def _part_gaps(points: Array, partner: Body, parts: Sequence[str] = _REACHABLE) -> Array:
    """Return the (T, len(parts)) distances from (T, 3) points to each of those parts of the partner."""
    regions = [region(default_surface(partner), part) for part in parts]
    joints, offsets = (np.concatenate([getattr(each, name) for each in regions]) for name in ("joints", "offsets"))
    gaps = length(carried(partner, joints, offsets) - points[:, None])
    return np.minimum.reduceat(gaps, np.cumsum([0] + [len(each.joints) for each in regions[:-1]]), 1)


def _rests(bodies: list[Body], contacts: Array, fps: float) -> Iterator[Touch]:
    for index, side in np.ndindex(2, 2):
        label, body = contacts[index, :, HAND_TO_BODY][:, side], bodies[index]
        if label.max() < _LOWEST_PEAK:
            continue
        gaps = _part_gaps(body.joints([ARMS[side][2], KNUCKLES[side]]).mean(1), bodies[1 - index]) / body.size
        for start, stop in _spans(label, gaps.min(1), _HOPELESS_REST, fps):
            part = _REACHABLE[int(gaps[start:stop].mean(0).argmin())]
            kind = "grip" if part.endswith("arm") else "rest"
            if stop - start < _BRIEF_SECONDS * fps and fingers.is_fist(body, side, start):
                kind, start = "strike", start + int(gaps[start:stop].min(1).argmin())
            if kind == "strike" or stop - start >= _SHORTEST_SECONDS * fps:
                yield Touch(index, f"{SIDES[side]}_hand", (start, stop), kind, 1 - index, part)


def _blows(bodies: list[Body], fps: float) -> Iterator[Touch]:
    """Yield the punches, slaps and kicks that land, for most of which there is no channel."""
    before = max(round(_PEAK_SECONDS * fps), 1)
    for index, (body, partner) in enumerate((bodies, bodies[::-1])):
        ends = body.joints([*KNUCKLES, *both("foot")])
        fast = length(np.gradient(ends - partner.root[:, None], axis=0)) * fps > _BLOW_SPEED * body.size
        near = length(ends - partner.joint(JOINT["spine2"])[:, None]) < _BLOW_RADIUS * partner.size
        for number in np.flatnonzero((fast & near & (ends[..., 2] > _KICK_HEIGHT * body.size)).any(0)):
            gaps = _part_gaps(ends[:, number], partner, _BLOW_TARGETS) / body.size
            for start, stop in curves.runs(gaps.min(1) < _BLOW_GAP):
                frame, side = start + int(gaps[start:stop].min(1).argmin()), number % 2
                if number < 2:
                    armed = fingers.is_fist(body, side, frame) or fingers.is_open(body, side, frame)
                else:
                    armed = ends[frame, number, 2] > _KICK_HEIGHT * body.size
                arriving = -np.diff(gaps[max(start - before, 0) : start + 1].min(1)) * fps
                if armed and stop - start < _BRIEF_SECONDS * fps and (arriving > _BLOW_SPEED).any():
                    part = _BLOW_TARGETS[int(gaps[frame].argmin())]
                    yield Touch(index, EFFECTORS[number], (frame, frame + 1), "strike", 1 - index, part)


def found_touches(bodies: list[Body], contacts: Array, fps: float, given: Sequence[Touch] = ()) -> list[Touch]:
    """Return the touches that a pair's (2, T, 10) contacts tell of, except where the `given` ones need the hand."""
    if len(bodies) != 2 or len(bodies[0]) < 3:
        return []
    touches = list(given)
    clasps = sorted(_clasps(bodies, contacts, fps), key=lambda touch: touch.frames[0] - touch.frames[1])
    # In a dance the label flickers as hands change over. Those moments are no high fives.
    near = round(_CHANGE_OVER_SECONDS * fps)
    holds = [replace(t, frames=(t.frames[0] - near, t.frames[1] + near)) for t in clasps if t.kind == "grip"]
    clasps = [touch for touch in clasps if touch.kind == "grip" or not any(map(touch.overlaps, holds))]
    for touch in (*clasps, *_rests(bodies, contacts, fps), *_blows(bodies, fps)):
        # A hand needs time to get from one touch to the next.
        margin = round(_DROPOUT_SECONDS * fps)
        widened = replace(touch, frames=(touch.frames[0] - margin, touch.frames[1] + margin))
        # A hand that drops from a clasp past the partner is no blow.
        passing = replace(touch, frames=(touch.frames[0] - near, touch.frames[1] + near))
        after_clasp = touch.kind == "strike" and any(other.is_clasp and passing.contested(other) for other in touches)
        if not after_clasp and not any(widened.contested(other) for other in touches):
            touches.append(touch)
    return touches[len(given) :]


def _end(body: Body, effector: str) -> tuple[Array, float]:
    """Return the (T, 3) middle of what touches, and the metres from there to its skin that count."""
    side, _, name = effector.rpartition("_")
    if name == "hand":
        return body.joints([JOINT[f"{side}_wrist"], JOINT[f"{side}_middle1"]]).mean(1), 0.0
    if name == "foot":
        return body.joint(JOINT[f"{side}_foot"]), 0.0
    surface = default_surface(body)
    if name == "head":
        hull = surface.hulls[HEAD]
        return body.joint(HEAD) + body.rotations[:, HEAD] @ hull.centre, float(hull.half.mean())
    return np.column_stack([seat_of(body)[:, :2], surface.underside(body)]), 0.0


def gaps_of(touch: Touch, bodies: list[Body]) -> Array:
    """Return about how far a touch is from being met on each of the (T,) frames, in metres at standard size."""
    body = bodies[touch.character]
    points, flesh = _end(body, touch.effector)
    if touch.on is None:
        gaps = length(points - touch.position)
    elif touch.is_clasp:
        gaps = length(points - _end(bodies[1 - touch.character], touch.on)[0])
    else:
        gaps = _part_gaps(points, bodies[1 - touch.character], [touch.on])[:, 0]
    return (gaps - flesh).clip(0) / body.size


def _landing(gaps: Array, near: Array, fps: float) -> tuple[int, int]:
    """Return the frame at which the first good swing ends. A guard that is held close to the target is no swing."""
    swing = max(round(_SWING_SECONDS * fps), 1)
    frames = np.flatnonzero(near)
    come = np.array([gaps[max(frame - swing, 0) : frame + 1].max() for frame in frames]) - gaps[frames]
    merits = come - 2 * gaps[frames]
    frame = int(frames[(merits > merits.max() - _AS_GOOD).argmax()])
    while frame + 1 < len(gaps) and near[frame + 1] and gaps[frame + 1] < gaps[frame] - _STRIKE_SPEED / fps / 2:
        frame += 1
    return frame, frame + 1


def _stay(gaps: Array, free: Array, fps: float) -> tuple[int, int]:
    """Return the closest and longest stretch of `free` frames near the target, so a hold wins over a brush past."""
    limit = max(gaps[free].min() + _STAYING, _TOUCHING)
    on = _bridged(gaps < limit, fps)
    for start, stop in curves.runs(~on):
        on[start:stop] = start > 0 and stop < len(on) and gaps[start:stop].max() < limit + _DRIFT
    on &= free
    start, stop = max(curves.runs(on), key=lambda run: (limit - gaps[slice(*run)]).clip(0).sum())
    first, last = next(run for run in curves.runs(free) if run[0] <= start < run[1])
    lacking = max(round(_SHORTEST_STAY_SECONDS * fps) - (stop - start), 0)
    return max(start - lacking // 2, first), min(stop + lacking - lacking // 2, last)


def timed(touch: Touch, bodies: list[Body], fps: float, given: Sequence[Touch] = ()) -> Touch | None:
    """Narrow a touch that happens at some time within its frames to when it does, or return None if it never does.

    It keeps clear of the frames on which the `given` touches need the same limb.
    """
    gaps, frames = gaps_of(touch, bodies), np.arange(len(bodies[0]))
    free, margin = (frames >= touch.frames[0]) & (frames < touch.frames[1]), round(_SHORTEST_SECONDS * fps)
    for other in given:
        if replace(touch, frames=other.frames).contested(other):
            free &= (frames < other.frames[0] - margin) | (frames >= other.frames[1] + margin)
    near = free & (gaps < (_NEVER_CLASPED if touch.is_clasp else _NEVER_NEAR))
    if not near.any():
        return None
    return replace(touch, frames=_landing(gaps, near, fps) if touch.kind == "strike" else _stay(gaps, free, fps))


def timed_touches(
    untimed: Sequence[Touch], bodies: list[Body], fps: float, given: Sequence[Touch] = ()
) -> tuple[list[Touch], list[Touch]]:
    """Return those touches that happen, each `timed`, and those that never do, as they were.

    One that goes on into a later beat is joined to its sequel, so that a hold is not let go between the two.
    """
    met: list[Touch] = []
    missed = []
    for touch in sorted(untimed, key=lambda touch: touch.frames):
        same = [t for t in met if t.kind != "strike" and replace(t, frames=touch.frames) == touch]
        found = timed(touch, bodies, fps, [*given, *(other for other in met if other not in same)])
        if found is None:
            missed.append(touch)
        elif same and found.frames[0] - same[-1].frames[1] < _SHORTEST_SECONDS * fps:
            met[met.index(same[-1])] = replace(found, frames=(same[-1].frames[0], found.frames[1]))
        else:
            met.append(found)
    return met, missed
