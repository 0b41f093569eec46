"""The plain phrases that training sentences are restated in, with their traits and other wordings.

They label training data. The trained reader has no such list.
"""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from ...files import read_text
from ...language.script import Traits
from ...language.shorthand import Part, Shorthand, kind_of
from ...locations import ASSETS
from .. import wording

FOLDER = ASSETS / "data" / "reader"
_UNSAID = ("any", "same", "free")


@dataclass(frozen=True)
class PlainPhrase:
    """A line of phrases.txt."""

    text: str
    traits: Traits
    notes: tuple[str, ...]
    answer: str
    """What the partner does, unless the sentence says."""
    wordings: tuple[str, ...]
    """Other ways to say it. A verb in its plain form comes first or after a `^`, and `_` is the partner."""

    def mirrored(self) -> "PlainPhrase":
        """Return it for the other side."""
        travel: Any = wording.mirrored(self.traits.travel)
        traits = replace(self.traits, travel=travel, turn=-self.traits.turn)
        return PlainPhrase(
            wording.mirrored(self.text), traits, self.notes, self.answer, tuple(map(wording.mirrored, self.wordings))
        )


def sections(path: Path) -> list[tuple[str, str]]:
    """Return a file's lines, each with the `## heading` above it, without comments."""
    found, heading = [], ""
    for line in map(str.strip, read_text(path).splitlines()):
        if line.startswith("## "):
            heading = line[3:]
        elif line and not line.startswith("#"):
            found.append((heading, line))
    return found


def _traits(heading: str, use: Any) -> Traits:
    words: list[Any] = ["" if word in _UNSAID else word for word in heading.replace(">", " ").split()]
    sort: Any = words.pop(0) if words[0] not in ("once", "lasting") else ""
    kind, needs, leaves, travel, *turn = words
    traits = Traits(kind == "lasting", needs=needs, leaves=leaves, travel=travel, turn=sum(map(float, turn)))
    return replace(traits, use=use, paired=True) if sort == "paired" else replace(traits, use=use, speech=sort)


@cache
def listed() -> dict[str, PlainPhrase]:
    """Return every plain phrase by its text, mirror images included."""
    wordings = dict(line.split(": ", 1) for _, line in sections(FOLDER / "wordings.txt"))
    found = {}
    for heading, line in sections(FOLDER / "phrases.txt"):
        said, _, use = line.partition(" | ")
        own, _, answer = said.partition("; ")
        (text, *notes), traits = own.split(", "), _traits(heading, use)
        found[text] = PlainPhrase(text, traits, tuple(notes), answer, tuple(wordings[text].split("; ")))
    return {mirror.text: mirror for mirror in map(PlainPhrase.mirrored, found.values())} | found


def stem(phrase: str) -> PlainPhrase | None:
    """Return the longest plain phrase that this one begins with."""
    words = phrase.split()
    beginnings = (" ".join(words[:count]) for count in range(len(words), 0, -1))
    return next((listed()[text] for text in beginnings if text in listed()), None)


def _completed(parts: tuple[Part, ...], solo: bool) -> tuple[Part, ...]:
    done = []
    for part in parts:
        plain, kinds = stem(part.phrase), set(map(kind_of, part.notes))
        implied = [note for note in plain.notes if kind_of(note) not in kinds] if plain and not solo else []
        if "left hand" in part.phrase or "left leg" in part.phrase:
            implied = [f"l{note}" if note[:4] in ("hand", "foot") and note[4] != "s" else note for note in implied]
        done.append(replace(part, notes=tuple(sorted((*part.notes, *implied), key=kind_of))))
        if plain and plain.answer and not solo and len(parts) == len(part.who) == 1:
            done.append(Part("21"[part.characters[0]], plain.answer))
    return tuple(done)


def completed(label: Shorthand) -> Shorthand:
    """Return a label with the notes and answers that its phrases imply, and each part's notes in one order."""
    return replace(label, beats=tuple(_completed(parts, len(label.people) == 1) for parts in label.beats))
