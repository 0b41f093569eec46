"""A foreign skeleton at rest, in its own units and axes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..motion.arrays import Array

Bones = dict[str, int]
"""Our joint names to indices of a tree's bones. Joints that it lacks are left out."""


@dataclass
class Tree:
    """A hierarchy of N bones, in an order that has parents first."""

    names: list[str]
    parents: list[int]
    heads: Array
    """(N, 3) joint positions."""
    tails: Array
    """(N, 3). Importers guess these, so they count only where they are plausible."""
    helpers: frozenset[int] = frozenset()
    """Bones that deform nothing, such as IK handles."""
    up: Array = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))
    """Where up is likely to be."""

    @cached_property
    def children(self) -> list[list[int]]:
        """Each bone's children. The last entry, at index -1, holds the roots."""
        children: list[list[int]] = [[] for _ in range(len(self.names) + 1)]
        for bone, parent in enumerate(self.parents):
            children[parent].append(bone)
        return children

    def path(self, bone: int, above: int = -1) -> list[int]:
        """List the bones from just under `above`, or from the root, down to `bone`."""
        path = []
        while bone not in (-1, above):
            path.append(bone)
            bone = self.parents[bone]
        return path[::-1]

    def below(self, bone: int) -> list[int]:
        """List all that hangs from a bone, nearest first."""
        found = list(self.children[bone])
        for child in found:
            found.extend(self.children[child])
        return found

    def fork(self, *bones: int) -> int:
        """Return the deepest bone that all of these are or hang from, or -1."""
        shared = [level[0] for level in zip(*map(self.path, bones), strict=False) if len(set(level)) == 1]
        return shared[-1] if shared else -1

    def distance(self, first: int, second: int) -> float:
        """Return the distance between two bones' heads."""
        return float(np.linalg.norm(self.heads[first] - self.heads[second]))
