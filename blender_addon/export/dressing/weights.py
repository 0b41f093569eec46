"""Linear blend skinning as engines do it, and weights that make it follow any other kind of deformation.

A vertex at `x` in bind space plays at `sum_k w_k S_k x`, with weights `w >= 0` that sum to 1 and each bone's
skinning transform `S`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from duet_motion.motion.arrays import Array, length

FITTED_INFLUENCES = 4
_CHUNK_VERTICES = 1024
_REFINING_SWEEPS = 20
_DISTANCE_COST = 1e-3
"""A bone that is 1 m from a vertex counts like one that misses it by this many metres, which settles ties."""
_LEAST_WEIGHT = 0.01


@dataclass
class Weights:
    """Holds up to K influences for each of V vertices. A vertex with none has weights of 0."""

    bones: Array
    """(V, K) integers."""
    shares: Array
    """(V, K)."""

    @classmethod
    def on(cls, bone: int, vertices: int) -> Self:
        """Return weights that tie so many vertices to one bone."""
        return cls(np.full((vertices, 1), bone), np.ones((vertices, 1)))

    def strongest(self, count: int | None = None) -> Self:
        """Return so many of each vertex's largest influences, or all, scaled to sum to 1."""
        most = int(np.count_nonzero(self.shares, axis=1).max())
        order = np.argsort(-self.shares, 1, kind="stable")[:, : min(most, count or most)]
        bones, shares = np.take_along_axis(self.bones, order, 1), np.take_along_axis(self.shares, order, 1)
        return type(self)(bones, shares / shares.sum(1, keepdims=True).clip(1e-12))

    def filled(self, vertices: Array, theirs: Self) -> Self:
        """Return these weights with other ones for those vertices, which have none so far."""
        bones, shares = (np.pad(table, ((0, 0), (theirs.bones.shape[1], 0))) for table in (self.bones, self.shares))
        bones[vertices, : theirs.bones.shape[1]], shares[vertices, : theirs.bones.shape[1]] = (
            theirs.bones,
            theirs.shares,
        )
        return type(self)(bones, shares)

    def skinned(self, points: Array, skinning: Array) -> Array:
        """Return (V, 3) points as (N, 4, 4) skinning transforms move them."""
        blend = np.zeros((len(points), 3, 4))
        for bones, shares in zip(self.bones.T, self.shares.T, strict=True):
            blend += shares[:, None, None] * skinning[bones, :3]
        return np.einsum("vij,vj->vi", blend[..., :3], points) + blend[..., 3]


def distances(points: Array, rest: Array, lengths: Array) -> Array:
    """Return the (V, N) distances from (V, 3) points to bones that lie along the Y axes of (N, 4, 4)."""
    offsets, axes = points[:, None] - rest[:, :3, 3], rest[:, :3, 1]
    return length(offsets - (offsets * axes).sum(-1).clip(0, lengths)[..., None] * axes)


def _fit_chunk(misses: Array, costs: Array) -> tuple[Array, Array]:
    """Minimise `|sum_n w_n misses_n|^2` over (V, N, D) by Frank-Wolfe steps, each with an exact line search."""
    rows = np.arange(len(misses))
    bones, shares = np.zeros((len(rows), FITTED_INFLUENCES), int), np.zeros((len(rows), FITTED_INFLUENCES))
    bones[:, 0], shares[:, 0] = ((misses**2).sum(-1) + costs).argmin(1), 1
    residual = misses[rows, bones[:, 0]]

    def step(slot: int) -> None:
        way, own = misses[rows, bones[:, slot]] - residual, shares[:, slot]
        amount = -(way * residual).sum(-1) / ((way**2).sum(-1) + costs[rows, bones[:, slot]] + 1e-12)
        amount = amount.clip(-own / (1 - own).clip(1e-6), 1)
        residual[:] += amount[:, None] * way
        shares[:] *= 1 - amount[:, None]
        shares[:, slot] += amount

    for slot in range(1, FITTED_INFLUENCES):
        ways = misses - residual[:, None]
        gains = (-np.einsum("vnd,vd->vn", ways, residual)).clip(0) ** 2 / ((ways**2).sum(-1) + costs + 1e-12)
        bones[:, slot] = gains.argmax(1)
        for _ in range(_REFINING_SWEEPS):
            for earlier in range(slot, -1, -1):
                step(earlier)
    return bones, np.where(shares < _LEAST_WEIGHT, 0, shares)


def fit(rest: Array, posed: Array, skinning: Array, bones: Array, lengths: Array) -> Weights:
    """Return the weights with which (F, N, 4, 4) skinning best takes (F, V, 3) `rest` to `posed`.

    `bones` (N, 4, 4) and `lengths` (N,) say where the bones rest, so that the nearer of two alike is chosen.
    """
    parts = []
    for first in range(0, rest.shape[1], _CHUNK_VERTICES):
        own, wanted = rest[:, first : first + _CHUNK_VERTICES], posed[:, first : first + _CHUNK_VERTICES]
        moved = own[:, None] @ skinning[..., :3, :3].swapaxes(-1, -2) + skinning[..., None, :3, 3]  # (F, N, V, 3)
        misses = (moved - wanted[:, None]).transpose(2, 1, 0, 3).reshape(own.shape[1], len(bones), -1)
        parts.append(_fit_chunk(misses, len(rest) * (_DISTANCE_COST * distances(own[0], bones, lengths)) ** 2))
    return Weights(*map(np.concatenate, zip(*parts, strict=True))).strongest()
