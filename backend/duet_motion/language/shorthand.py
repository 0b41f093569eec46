"""The shorthand in which the reader writes a script, and in which its training sentences are labelled.

    mara she, guard > 1 pushes the other, x2, hands!chest ; 2 staggers back / 1 walks away, away

Before the `>` stand the people in order of mention, each with a name, a pronoun, or `?`. After it come the beats,
parted by `/`, and their parts, by `;`. A part is who acts (1, 2 or 12), a phrase, and notes:

| Note | Meaning |
|---|---|
| `x2`, `90deg`, `3m`, `5s` | a count, an angle, a distance, a time |
| `brief`, `long` | half or twice the usual share of the time |
| a relation, or `look` | where the actor is or goes, seen from the partner; that the actor looks at the partner |
| `lhand.rshoulder` | a touch: the limb, then `.` rest, `#` grip or `!` strike, then the part. A plural is both sides. |
| `at chair`, `with cup` | a thing in the room, and a thing in the hand |

Flags follow, each after ` ! `: `crowd`, `impossible`, `foreign`, `empty`, and `dropped` with the words that were.
"""

import re
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Self, cast

from ..errors import DuetError
from ..motion.touches import PARTS, other_side
from .script import MAX_AMOUNTS, RELATIONS, Beat, BeatTouch, Person, Pronoun, Role, Script

_PART = re.compile(r"(12|1|2) ([^,]+)((?:, [^,]+)*)")
_AMOUNTS = {"times": r"x(\d+)", "degrees": r"(\d+)deg", "metres": r"(\d+(?:\.\d+)?)m", "seconds": r"(\d+(?:\.\d+)?)s"}
_THINGS = {"place": r"at (.+)", "prop": r"with (.+)"}
_SHARES = {"brief": 0.5, "long": 2.0}
_LIMBS = {
    "hand": ["right_hand"], "lhand": ["left_hand"], "hands": ["right_hand", "left_hand"],
    "foot": ["right_foot"], "lfoot": ["left_foot"], "head": ["head"], "pelvis": ["pelvis"],
}  # fmt: skip
_KINDS = {".": "rest", "#": "grip", "!": "strike"}
_SIDES = {"l": "left", "r": "right"}
_TOUCH = re.compile(rf"({'|'.join(_LIMBS)})([.#!])([lr]??)({'|'.join({part.split('_')[-1] for part in PARTS})})s?")
_WARNINGS = {
    "crowd": "The prompt has more than two people, and only two play it. Give the others blocks of their own.",
    "impossible": "No body can do all of this. Expect the nearest thing that one can.",
    "foreign": "{prompt} does not read as English, and is left out.",
    "empty": "{prompt} names nothing to do.",
    "dropped": 'Could not place "{words}", so it is left out.',
}


def kind_of(note: str) -> str:
    """Return what a note sets: a field of `Role`, or "share", "look" or "touch"."""
    patterns = _AMOUNTS | _THINGS | {"relation": "|".join(filter(None, RELATIONS)), "share": "|".join(_SHARES)}
    for kind, pattern in (patterns | {"look": "look", "touch": _TOUCH.pattern}).items():
        if re.fullmatch(pattern, note):
            return kind
    raise DuetError(f'"{note}" is no note.')


@dataclass(frozen=True)
class Part:
    """What one person does in a beat, or both."""

    who: str
    phrase: str
    notes: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a part such as "1 waves, x2"."""
        if not (found := _PART.fullmatch(text.strip())):
            raise DuetError(f'"{text.strip()}" is not 1, 2 or 12, then a phrase, then notes after commas.')
        return cls(found[1], found[2], tuple(dict.fromkeys(found[3].split(", ")[1:])))

    def __str__(self) -> str:
        return ", ".join((f"{self.who} {self.phrase}", *self.notes))

    @property
    def characters(self) -> list[int]:
        """Who does it."""
        return [int(digit) - 1 for digit in self.who]

    def role(self) -> Role:
        """Return its phrase, with what the notes say of it."""
        fields: dict[str, Any] = {}
        for note in self.notes:
            if (kind := kind_of(note)) in _AMOUNTS:
                amount = min(float(re.sub(_AMOUNTS[kind], r"\1", note)), MAX_AMOUNTS[kind])
                fields[kind] = int(amount) if kind == "times" else amount
            elif kind in (*_THINGS, "relation"):
                fields[kind] = note.split(" ", 1)[-1]
        return Role(self.phrase, **fields)

    def touches(self, character: int) -> list[BeatTouch]:
        """A side that is not said is the nearer one, which is opposite to the limb's unless one is behind the other."""
        touches = []
        for limbs, kind, side, part in (found.groups() for found in map(_TOUCH.fullmatch, self.notes) if found):
            for limb in _LIMBS[limbs]:
                nearer = f"{'right' if limb.startswith('left') else 'left'}_{part}"
                sided = f"{_SIDES[side]}_{part}" if side else other_side(nearer) if "behind" in self.notes else nearer
                touches.append(BeatTouch(character, limb, part if part in PARTS else sided, _KINDS[kind]))
        return touches


def _touches(parts: tuple[Part, ...]) -> tuple[BeatTouch, ...]:
    """A limb is in one place at a time, so a meeting of two hands, two heads or the arms between two is given once."""
    busy: set[tuple[int, str]] = set()
    kept = []
    for part in parts:
        for character in part.characters:
            for touch in part.touches(character):
                met = (1 - character, "head" if touch.on == "face" else touch.on)
                mutual = touch.part.rpartition("_")[2] == met[1].rpartition("_")[2]
                second = character != part.characters[0]
                given = (mutual and (met in busy or second)) or (second and "beside" in part.notes)
                if (character, touch.part) not in busy and not given:
                    kept.append(touch)
                    busy |= {(character, touch.part), met} if mutual else {(character, touch.part)}
    return tuple(kept)


def _share(parts: tuple[Part, ...]) -> float:
    return max((_SHARES[note] for part in parts for note in part.notes if note in _SHARES), default=1.0)


def _beat(parts: tuple[Part, ...], share: float, solo: bool) -> Beat:
    roles = {character: part.role() for part in parts for character in part.characters}
    first, second = (roles.get(character, Role()) for character in (0, 1))
    if solo:
        return Beat(share, (replace(first, relation=""), second))
    looks = sorted({character for part in parts if "look" in part.notes for character in part.characters})
    return Beat(share, (first, second), _touches(parts), tuple(looks))


def _person(entry: str) -> Person:
    *others, last = entry.split() or ["?"]
    name, pronoun = (" ".join(others), last) if last in ("he", "she") else (entry, "")
    return Person(name.strip("? "), cast(Pronoun, pronoun))


@dataclass(frozen=True)
class Shorthand:
    """A script's shorthand, taken apart."""

    people: tuple[str, ...]
    beats: tuple[tuple[Part, ...], ...]
    flags: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read it, or raise `DuetError`."""
        body, *flags = text.split(" ! ")
        people, divided, beats = body.partition(">")
        if not divided or people.count(",") > 1:
            raise DuetError('It must begin with one or two people and a ">".')
        if unknown := [flag for flag in flags if flag.split(" ")[0] not in _WARNINGS]:
            raise DuetError(f'"{unknown[0]}" is no flag.')
        parts = tuple(tuple(map(Part.parse, beat.split(";"))) for beat in beats.split("/") if beat.strip())
        return cls(tuple(entry.strip() for entry in people.split(",")), parts, tuple(flags))

    def __str__(self) -> str:
        beats = " / ".join(" ; ".join(map(str, parts)) for parts in self.beats)
        return " ! ".join((f"{', '.join(self.people)} > {beats}".strip(), *self.flags))

    def without_echoes(self) -> Self:
        """Return it without the beats that only say the one before again, as a network that is unsure may."""
        said = groupby(self.beats, lambda parts: [(part.who, part.phrase) for part in parts])
        return replace(self, beats=tuple(next(beats) for _, beats in said))

    def script(self, prompt: str = "The prompt") -> Script:
        """Return the script that it stands for, whose roles have no traits yet. `prompt` names it in warnings."""
        every = [part for parts in self.beats for part in parts]
        solo = len(self.people) == 1 and all(part.who == "1" and not part.touches(0) for part in every)
        whole = sum(map(_share, self.beats))
        beats = tuple(_beat(parts, _share(parts) / whole, solo) for parts in self.beats)
        flags = [flag.partition(" ")[::2] for flag in self.flags]
        return Script(
            beats or (Beat(),),
            solo and bool(beats),
            tuple(words for name, words in flags if name == "dropped"),
            tuple(_WARNINGS[name].format(words=words, prompt=prompt) for name, words in flags),
            people=tuple(map(_person, self.people)),
            read_shares=tuple(beat.share for beat in beats),
        )
