"""Scoring the reader on held-out sentences, part by part."""

from collections.abc import Callable
from dataclasses import dataclass

from ...language import tags
from ...language.assembly import assemble
from ...language.script import Script
from ...language.tags import Word

_SLIGHT = frozenset(("a", "an", "the", "is", "are", "was", "and", "while", "to", "then", "only", "just"))
"""Words that may be in a phrase or not."""
_NOTICES = ("No body can", "Could not place", "English")


def _content(phrase: str) -> list[str]:
    return [word.text for word in tags.split(phrase) if word.text[0].isalnum() and word.text not in _SLIGHT]


def _all_words(script: Script, character: int) -> set[str]:
    return {word for beat in script.beats for word in _content(beat.roles[character].phrase)}


PARTS: dict[str, Callable[[Script], object]] = {
    "who does what": lambda script: [_all_words(script, character) for character in (0, 1)],
    "phrases in order": lambda script: [[_content(role.phrase) for role in beat.roles] for beat in script.beats],
    "relations": lambda script: {
        (character, role.relation)
        for beat in script.beats
        for character, role in enumerate(beat.roles)
        if role.relation
    },
    "touches": lambda script: {touch for beat in script.beats for touch in beat.touches},
    "looks": lambda script: {character for beat in script.beats for character in beat.looks},
    "one or two": lambda script: script.solo,
    "warnings": lambda script: [any(notice in warning for warning in script.warnings) for notice in _NOTICES],
}
"""What must be equal in each part. Warnings of doubt are not judged here."""


def _whole(script: Script) -> object:
    timed = [([role.relation for role in beat.roles], set(beat.touches), beat.looks) for beat in script.beats]
    return [part(script) for part in PARTS.values()], timed


@dataclass(frozen=True)
class Result:
    """How one sentence was read."""

    prompt: str
    script: Script
    right: tuple[Script, ...]
    """The scripts that count as right."""

    @property
    def marks(self) -> dict[str, bool]:
        """Whether each part is right, and whether the whole is one of the right scripts."""
        parts = PARTS | {"whole": _whole}
        return {name: part(self.script) in map(part, self.right) for name, part in parts.items()}


def results(read: Callable[[str], Script], sentences: list[list[list[Word]]]) -> list[Result]:
    """Read each sentence, which is given as its right readings."""
    prompts = [tags.joined(readings[0]) for readings in sentences]
    return [
        Result(prompt, read(prompt), tuple(map(assemble, readings)))
        for prompt, readings in zip(prompts, sentences, strict=True)
    ]


def summary(sections: dict[str, list[Result]]) -> dict[str, str]:
    """Return "count of total" for each part, for each section's whole scripts, and for the warnings' worth."""
    everything = [result for section in sections.values() for result in section]
    found = {name: [result.marks[name] for result in everything] for name in everything[0].marks}
    found |= {f"whole, {name}": [result.marks["whole"] for result in section] for name, section in sections.items()}
    found["wrong, with no warning"] = [
        not result.marks["whole"] and not result.script.warnings for result in everything
    ]
    found["right, with a needless warning"] = [
        result.marks["whole"] and len(result.script.warnings) > len(result.right[0].warnings) for result in everything
    ]
    return {name: f"{sum(marks)} of {len(marks)}" for name, marks in found.items()}
