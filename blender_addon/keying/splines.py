"""Cubic curves that share their key frames, fitted together by least squares to meet a caller's own errors."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from duet_motion.motion.arrays import Array

from ..steps import Steps

Errors = Callable[[Array], tuple[Array, Array]]
"""From (T, C) values to (T, R) residuals, and to each frame's (T,) worst error as a share of its limit."""

_NUDGE, _EXACT = 1e-4, 1e11
_STEADY_SLOPES = 0.02
"""The weight that keeps a key's slope near the motion's own, which a short segment would leave free."""
_REWEIGHTINGS = 3
_PRUNINGS = 6


@dataclass(frozen=True)
class Spline:
    """Holds (K,) frames with (K, C) values and slopes, and the (T, C) curve that they make with its (T,) errors."""

    frames: Array
    values: Array
    slopes: Array
    curve: Array
    worst: Array


def _hermite(keys: Array) -> tuple[Array, Array]:
    """Return each frame's (T,) segment, and the (T, 4) weights of the value and slope at each of its ends."""
    frames = np.arange(keys[-1] + 1)
    segment = np.minimum(np.searchsorted(keys, frames, "right"), len(keys) - 1) - 1
    width = np.diff(keys)[segment]
    t = (frames - keys[segment]) / width
    rise = t * t * (3 - 2 * t)
    return segment, np.column_stack([1 - rise, width * t * (1 - t) ** 2, rise, -width * t * t * (1 - t)])


def _solve_tridiagonal(diagonal: Array, upper: Array, right: Array) -> Array:
    """Solve a symmetric system of (K, N, N) diagonal and (K - 1, N, N) upper blocks for (K, N) unknowns."""
    passed, solved = np.zeros_like(diagonal), np.zeros_like(right)
    for k in range(len(right)):
        block, wanted = diagonal[k], right[k]
        if k:
            block, wanted = block - upper[k - 1].T @ passed[k - 1], wanted - upper[k - 1].T @ solved[k - 1]
        both = np.linalg.solve(block, np.column_stack([upper[min(k, len(upper) - 1)], wanted]))
        passed[k], solved[k] = both[:, :-1], both[:, -1]
    for k in reversed(range(len(right) - 1)):
        solved[k] -= passed[k] @ solved[k + 1]
    return solved


class Fitting:
    """Fits (T, C) baked values. The curves pass exactly through them on the frames flagged in the (T,) `exact`."""

    def __init__(self, baked: Array, errors: Errors, exact: Array) -> None:
        self._baked, self._errors, self._exact = baked, errors, exact
        self._residuals, self._slopes = errors(baked)[0], np.gradient(baked, axis=0)
        nudged = (errors(baked + nudge)[0] for nudge in _NUDGE * np.eye(baked.shape[1]))
        self._jacobian = np.stack([each - self._residuals for each in nudged], 1) / _NUDGE
        """(T, C, R)."""
        self._normal = self._jacobian @ self._jacobian.swapaxes(1, 2)

    def _solve(self, keys: Array, weights: Array, values: Array, residuals: Array) -> Spline:
        """Take one Gauss-Newton step from (T, C) values, with the baked values' Jacobian and (T,) frame weights."""
        count, (segment, basis) = values.shape[1], _hermite(keys)
        pull = (self._normal @ values[..., None] - self._jacobian @ residuals[..., None])[..., 0]
        pairs = (basis[:, :, None] * basis[:, None] * weights[:, None, None]).reshape(-1, 16)
        diagonal, upper = np.zeros((2, len(keys), 2, count, 2, count))
        right = np.zeros((len(keys), 2, count))
        for k, (start, stop) in enumerate(pairwise([*keys[:-1], len(values)])):
            normal = pairs[start:stop].T @ self._normal[start:stop].reshape(stop - start, -1)
            normal = normal.reshape(4, 4, count, count).swapaxes(1, 2)
            diagonal[k] += normal[:2, :, :2]
            diagonal[k + 1] += normal[2:, :, 2:]
            upper[k] = normal[:2, :, 2:]
            right[k : k + 2] += ((basis.T * weights)[:, start:stop] @ pull[start:stop]).reshape(2, 2, count)
        firm = _EXACT * self._exact[keys, None, None] * np.eye(count)
        for row, stiffness, wanted in ((0, firm, self._baked), (1, _STEADY_SLOPES * self._normal[keys], self._slopes)):
            diagonal[:, row, :, row] += stiffness
            right[:, row] += (stiffness @ wanted[keys, :, None])[..., 0]
        shape = len(keys), 2 * count, 2 * count
        found = _solve_tridiagonal(diagonal.reshape(shape), upper.reshape(shape)[:-1], right.reshape(shape[:2]))
        found = found.reshape(-1, 2, count)
        curve = (basis[:, None] @ np.concatenate([found[segment], found[segment + 1]], 1))[:, 0]
        return Spline(keys, found[:, 0], found[:, 1], curve, np.zeros(len(curve)))

    def fit(self, keys: Array) -> Spline:
        """Return the curves through (K,) key frames that come nearest to keeping every frame within its limit."""
        values, residuals, weights, tries = self._baked, self._residuals, np.ones(len(self._baked)), []
        for _ in range(_REWEIGHTINGS):
            spline = self._solve(keys, weights, values, residuals)
            now, spline.worst[:] = self._errors(spline.curve)
            tries.append(spline)
            if spline.worst.max() <= 1 or (spline.worst > 2).mean() > 0.2:
                break
            near = spline.worst[:, None] < 4  # Further off, the Jacobian is no guide.
            values, residuals = np.where(near, spline.curve, self._baked), np.where(near, now, self._residuals)
            weights = weights * spline.worst.clip(0.5, 1.5) ** 2
        return min(tries, key=lambda spline: (spline.worst - 1).clip(0).sum())

    def fewest(self, wanted: Array) -> Steps[Spline]:
        """Return curves within the limits, with keys at the ends, on `exact` and (T,) `wanted` frames, and few more."""
        needed = wanted | self._exact
        needed[[0, -1]] = True
        spline = self.fit(np.flatnonzero(needed))
        while (added := _further_keys(spline)) or (spline.worst[~self._exact] > 1).any():
            if not added:  # Where the limits conflict, the baked values stand.
                self._exact = self._exact | (spline.worst > 1)
                needed |= self._exact
            spline = self.fit(np.union1d(spline.frames, added).astype(int))
            yield
        for turn in range(_PRUNINGS):
            spline = self._pruned(spline, needed, turn)
            yield
        return spline

    def _pruned(self, spline: Spline, needed: Array, turn: int) -> Spline:
        """Try some keys that lie apart: each goes, or in later turns merges with the next, if no error grows."""
        keys, limit = spline.frames, np.maximum(spline.worst, 1)
        merging = turn >= _PRUNINGS // 2
        spare = [k for k in range(1 + turn % 3, len(keys) - 1, 3) if not needed[keys[k]]]
        while spare:
            trial = keys.copy()
            for k in (k for k in spare if merging and not needed[keys[k + 1]]):
                trial[k + 1] = (keys[k] + keys[k + 1] + 1) // 2
            found = self.fit(np.delete(trial, spare))
            if not len(over := np.flatnonzero(found.worst > limit)):
                return found
            blamed = np.abs(over[:, None] - keys[spare]).argmin(1)
            spare = np.delete(spare, blamed).tolist()
        return spline


def _further_keys(spline: Spline) -> list[int]:
    """Return a frame in each segment that is too far off, unless a neighbour is worse and may mend it."""
    segments = [(start, stop, spline.worst[start : stop + 1].max()) for start, stop in pairwise(spline.frames.tolist())]
    errors = [0.0, *(error * (stop - start > 1) for start, stop, error in segments), 0.0]
    added = []
    for (start, stop, _), before, error, after in zip(segments, errors, errors[1:], errors[2:], strict=False):
        if error > 1 and (error > 3 or (error > before and error >= after)):
            inner = spline.worst[start + 1 : stop] * np.hanning(stop - start + 1)[1:-1]
            added.append(start + 1 + int(inner.argmax()))
    return added
