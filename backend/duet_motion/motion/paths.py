"""World paths from features, and the hints through which a network learns where it must arrive."""

import numpy as np

from . import curves
from . import features as ft
from . import rotations as rot
from .arrays import Array, length, smoothstep
from .features import Part, Paths

GOAL_SIZE = 8
OPENING = 4
"""Frames over which the starting relation is shown, since the network overlooks a single one."""
_EXACT = 1e8
"""The least-squares weight of an anchor."""
_TRUST_SECONDS = 0.7
"""Over shorter spans a character's own velocity rules, over longer ones its offset from the partner."""
_STILL_SPEED = 0.5
"""Metres a second added to every frame's speed, so that a still frame may take a little correction too."""
_TURN_RADIUS = 0.3
"""Metres by which a rate of turn counts as a speed."""
_SPEED_SMOOTHING_FRAMES = 3
_YIELD_SECONDS = 2
"""How far from an anchor the predicted offset gives way to it."""
_LEAST_TIE = 0.01
"""The weight that the predicted offset keeps at an anchor."""
_TIE_DISTANCE = 1.5
"""Metres between the two at which the predicted offset has half its weight."""
_HEADING_TIE = 0.3
"""The weight of the predicted relative heading, as a multiple of the root of the offset's."""
_LARGEST_GOAL = 8


def goals(paths: Paths, anchored: Array) -> Array:
    """Return (P, T, 8) hints for the frames between two on which a character's place is (P, T) `anchored`.

    They hold a flag, the mean velocity as seen from either end, the mean turn rate, and the time since and until an
    anchor. Features know no world position, so this is how keys steer.
    """
    hints = np.zeros((*anchored.shape, GOAL_SIZE), np.float32)
    for row, flags, position, heading in zip(hints, anchored, paths.position, paths.heading, strict=True):
        anchors = np.flatnonzero(flags)
        if len(anchors) < 2:
            continue
        frames = np.arange(anchors[0], anchors[-1])
        index = np.searchsorted(anchors, frames, "right")
        last, following = anchors[index - 1], anchors[index]
        seconds = (following - last) / ft.FPS
        velocity = (position[following] - position[last]) / seconds[:, None]
        columns = [
            np.ones(len(frames)), 2 * ft.turned(velocity, -heading[last]), 2 * ft.turned(velocity, -heading[following]),
            rot.wrapped(heading[following] - heading[last]) / seconds,
            np.tanh((frames - last) / ft.FPS), np.tanh((following - frames) / ft.FPS),
        ]  # fmt: skip
        row[frames] = np.column_stack(columns).clip(-_LARGEST_GOAL, _LARGEST_GOAL)
    return hints


def known_parts(posed: Array, anchored: Array) -> Array:
    """Return (P, T, 9) flags for each `Part`, from (P, T, 6) flags for each `KeyPart` and (P, T) anchors."""
    known = np.zeros((*anchored.shape, len(Part)), bool)
    known[:, :-1, Part.PATH] = anchored[:, :-1] & anchored[:, 1:]
    known[..., Part.RELATION] = anchored.all(0)
    known[:, :OPENING, Part.RELATION] |= anchored[:, 0].all()
    known[..., Part.ROOT : Part.CONTACTS] = posed
    return known


def _solve(steps: Array, stiffness: Array, targets: Array, fixed: Array, relation: Array, tie: Array) -> Array:
    """Fit (P, T, ...) curves x that follow their steps, meet `targets` where `fixed`, and differ by `relation`.

    They minimise the sum of stiffness (x[t + 1] - x[t] - step)^2 + tie (x_B - x_A - relation)^2.
    """
    count, frames = fixed.shape

    def interleaved(values: Array) -> Array:
        return values.swapaxes(0, 1).reshape(-1, *values.shape[2:])

    terms: list[curves.Term] = [
        ((-1, *[0] * (count - 1), 1), interleaved(stiffness[:, :-1]), interleaved(steps[:, :-1])),
        (0, interleaved(fixed * _EXACT), interleaved(targets)),
    ]
    if count == 2:
        terms.append((1, interleaved(np.stack([tie, 0 * tie]))[:-1], np.repeat(relation, 2, 0)[:-1]))
    return curves.fit((count * frames, *steps.shape[2:]), terms).reshape(frames, count, *steps.shape[2:]).swapaxes(0, 1)


def _grounded(fixed: Array) -> Array:
    """Fix the first character's first frame if nothing else is fixed, so that the fit has one solution."""
    fixed = fixed.copy()
    fixed[0, 0] |= not fixed.any()
    return fixed


def _nearest_turns(free: Array, targets: Array, fixed: Array) -> Array:
    """Add whole turns to each fixed heading so that it asks for the least change of `free`."""
    targets = targets.copy()
    for row, guess, flags in zip(targets, free, fixed, strict=True):
        row[flags] = guess[flags] + np.unwrap(rot.wrapped(row[flags] - guess[flags]))
    return targets


def integrate(features: Array, anchors: Paths, placed: Array, headed: Array) -> Paths:
    """Integrate (P, T, 186) features, through the anchors' positions where `placed` and headings where `headed`.

    The two are pulled to the offset that they predict, so their distance never drifts. What must
    be made up goes mostly into the frames that move anyway, where it does not show.
    """
    features = features.astype(float)
    velocity, turn = features[..., ft.VELOCITY], features[..., ft.TURN]
    offset = ft.expand(features[..., ft.OFFSET])
    stiffness = (_TRUST_SECONDS * ft.FPS) ** 2 / curves.gaussian(
        (_STILL_SPEED + length(velocity) + _TURN_RADIUS * np.abs(turn)).T, _SPEED_SMOOTHING_FRAMES
    ).T ** 2
    # Near anchors the prediction yields, or the two would glide straight to where it wants them.
    tie = (_LEAST_TIE + smoothstep(curves.distance_to(placed.all(0)) / (_YIELD_SECONDS * ft.FPS))) / (
        1 + (length(offset).mean(0) / _TIE_DISTANCE) ** 4
    )

    headed = _grounded(headed)
    free = (np.cumsum(turn, 1) - turn) / ft.FPS
    targets = _nearest_turns(free, anchors.heading, headed)
    facing = features[0, :, ft.FACING] + features[-1, :, ft.FACING] * (1, -1)
    relation = np.arctan2(facing[:, 1], facing[:, 0])
    for row, wanted, flags in zip(free, targets, headed, strict=True):
        if flags.any():
            row += np.interp(np.arange(len(row)), np.flatnonzero(flags), (wanted - row)[flags])
    own = free[-1] - free[0]
    slip = np.unwrap(relation - own)
    relation = own + slip - 2 * np.pi * np.round(np.median(slip) / (2 * np.pi))
    heading = _solve(turn / ft.FPS, stiffness, targets, headed, relation, _HEADING_TIE * np.sqrt(tie))

    seen = ft.turned(offset, heading)
    steps = ft.turned(velocity, heading) / ft.FPS
    return Paths(_solve(steps, stiffness, anchors.position, _grounded(placed), (seen[0] - seen[-1]) / 2, tie), heading)


def unanchored(features: Array) -> Paths:
    """Integrate paths on which the first character starts at the origin, facing -Y."""
    nothing = np.zeros(features.shape[:2], bool)
    return integrate(features, Paths(np.zeros((*nothing.shape, 2)), np.zeros(nothing.shape)), nothing, nothing)
