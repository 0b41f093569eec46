"""Which character a prompt means: a name, noun or pronoun stays with the one that it first stood for."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import permutations

from ..language.script import NAMES, Person, Script

_LETTER, _NAME, _SAME_PRONOUN, _OTHER_PRONOUN = 16, 4, 1, -2
"""How much each sign counts for or against a character."""


def _words(name: str) -> frozenset[str]:
    """A rig's `GuardRig.001` has the words guard, rig and 1."""
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return frozenset(part.casefold().lstrip("0") or "0" for part in parts)


@dataclass
class _Known:
    names: set[frozenset[str]] = field(default_factory=set)
    pronoun: str = ""


class Cast:
    """What each character has been called so far."""

    def __init__(self, given: Sequence[Person] = ()) -> None:
        self._known: dict[int, _Known] = defaultdict(_Known)
        self.remember(given, range(len(given)))

    def remember(self, people: Sequence[Person], characters: Sequence[int]) -> None:
        """Note what those characters have been called."""
        for person, character in zip(people, characters, strict=False):
            known = self._known[character]
            known.names |= {_words(person.name)} - {frozenset()}
            known.pronoun = known.pronoun or person.pronoun

    def _fit(self, person: Person, index: int, character: int) -> int:
        known, words = self._known[character], _words(person.name)
        fit = _LETTER * (person.name.upper() == NAMES[index])
        fit += _NAME * any(words <= name for name in known.names if words) + (words in known.names)
        if person.pronoun and known.pronoun:
            fit += _SAME_PRONOUN if person.pronoun == known.pronoun else _OTHER_PRONOUN
        return fit

    def assigned(self, script: Script, characters: Sequence[int]) -> Script:
        """Return a script that is in order of mention in the order of those characters, and remember its people."""
        fits = [
            sum(
                self._fit(person, index, characters[index]) for person, index in zip(script.people, order, strict=False)
            )
            for order in permutations(range(len(characters)))
        ]
        script = script.swapped() if fits[-1] > fits[0] else script
        self.remember(script.people, characters)
        return script
