"""Words find things by meaning: "the sofa" is nearer to `SM_Couch_02` than to anything else in the room."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from ...motion.arrays import Array
from ...scenery.things import Scenery

LIKE = 0.56
"""The least cosine between a word and a name that it can mean."""
_AS_LIKE, _ONE_WORD = 0.07, 0.03
"""Names within the first of the best are told apart by nearness. A word of a name counts the second less than all."""
_MOST_NAMES = 600
OTHER = "other "
"""A script puts this before a thing's name for the other one of two."""
Embed = Callable[[list[str]], Array]


def words_of(name: str) -> list[str]:
    """A thing's `SM_OakDoor_02` has the words sm, oak and door."""
    return re.findall(r"[^\W\d_]{2,}", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())[:8]


@lru_cache(maxsize=20_000)
def _meaning(embed: Embed, text: str) -> Array:
    return embed([text])[0]


class Names:
    """The names of the things that are nearest to the characters."""

    def __init__(self, scenery: Scenery, things: Iterable[int], embed: Embed) -> None:
        self._embed, self._exact = embed, {thing.name: n for n, thing in enumerate(scenery.things)}
        self._things: dict[tuple[str, ...], list[int]] = {}
        for number in things:
            words = tuple(words_of(scenery.things[number].name))
            if words in self._things or (words and len(self._things) < _MOST_NAMES):
                self._things.setdefault(words, []).append(number)

    def _cosines(self, said: list[str], name: tuple[str, ...]) -> float:
        def cosine(one: Iterable[str], other: Iterable[str]) -> float:
            return float(_meaning(self._embed, " ".join(one)) @ _meaning(self._embed, " ".join(other)))

        # The last word says what it is, and those before it tell one from another.
        kind = max(cosine(said[-1:], name), *(cosine(said[-1:], [word]) - _ONE_WORD for word in name))
        return max(cosine(said, name), kind if len(said) == 1 else (2 * kind + cosine(said, name)) / 3)

    def likeness(self, said: str) -> dict[int, float]:
        """Return how like some words each thing's name is, from about 0 to 1."""
        words = words_of(said.removeprefix(OTHER))
        return {n: self._cosines(words, name) for name, things in self._things.items() for n in things if words}

    def meant(self, said: str) -> list[int]:
        """List the things that some words may mean. A thing's whole name, with its number, means that one alone."""
        if said in self._exact and said != " ".join(words_of(said)):
            return [self._exact[said]]
        likeness = self.likeness(said)
        least = max(np.max([*likeness.values(), 0]) - _AS_LIKE, LIKE)
        return [thing for thing, like in likeness.items() if like >= least]
