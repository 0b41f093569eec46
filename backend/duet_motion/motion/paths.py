"""World paths from features, and the hints through which a network learns where it must arrive."""

import numpy as np

from . import curves
from . import features as ft
from . import rotations as rot
from .arrays import Array, length, smoothstep
from .features import Paths

GOAL_SIZE = 8
OPENING = 4
"""Frames over which the starting relation is shown, since the network overlooks a single one."""
_EXACT = 1e8
_TRUST_SECONDS = 0.7
"""Over shorter spans a character's own velocity rules, over longer ones its offset from the partner."""


def goals(paths: Paths, anchored: Array) -> Array:
    """(P, T, 8) hints for the frames between two on which a character's place is (P, T) `anchored`.

    They hold a flag, the mean velocity as seen from either end, the mean turn rate, and the
    time since and until an anchor. Features know no world position, so this is how keys steer.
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
        row[frames] = np.column_stack(columns).clip(-8, 8)
    return hints


def known_parts(posed: Array, anchored: Array) -> Array:
    """(P, T, 9) flags for `features.PARTS`, from (P, T, 6) flags for the root, body, hands and feet."""
    known = np.zeros((*anchored.shape, len(ft.PARTS)), bool)
    known[:, :-1, ft.PARTS.index("path")] = anchored[:, :-1] & anchored[:, 1:]
    known[..., ft.PARTS.index("relation")] = anchored.all(0)
    known[:, :OPENING, ft.PARTS.index("relation")] |= anchored[:, 0].all()
    known[..., ft.PARTS.index("root") : ft.PARTS.index("contacts")] = posed
    return known


def _solve(steps: Array, stiffness: Array, targets: Array, fixed: Array, relation: Array, tie: Array) -> Array:
    """Curves (P, T, ...) that follow their steps, meet `targets` where `fixed`, and differ by `relation`."""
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
    """With nothing fixed, the first character's first frame is."""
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
        (0.5 + length(velocity) + 0.3 * np.abs(turn)).T, 3
    ).T ** 2
    # Near anchors the prediction yields, or the two would glide straight to where it wants them.
    tie = (0.01 + smoothstep(curves.distance_to(placed.all(0)) / (2 * ft.FPS))) / (
        1 + (length(offset).mean(0) / 1.5) ** 4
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
    heading = _solve(turn / ft.FPS, stiffness, targets, headed, relation, 0.3 * np.sqrt(tie))

    seen = ft.turned(offset, heading)
    steps = ft.turned(velocity, heading) / ft.FPS
    return Paths(_solve(steps, stiffness, anchors.position, _grounded(placed), (seen[0] - seen[-1]) / 2, tie), heading)


def unanchored(features: Array) -> Paths:
    """Paths on which the first character starts at the origin, facing -Y."""
    nothing = np.zeros(features.shape[:2], bool)
    return integrate(features, Paths(np.zeros((*nothing.shape, 2)), np.zeros(nothing.shape)), nothing, nothing)
