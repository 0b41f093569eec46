"""Putting tagged words together into a script. Only the tags decide: no word is looked up here."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import cast

from ..contact.touches import PARTS
from .script import NAMES, Beat, BeatTouch, Relation, Role, Script
from .tags import IN_PHRASE, Word, joined

_WEIGHTS = {"brief": 0.5, "": 1.0, "long": 2.0}
"""How long a clause lasts, beside the others."""
_SPOKEN = {"word": "{}", "word+other": "{} the other", "other": "the other", "other's": "the other's"}
_PUNCTUATION = " ,.;:!?-\u2013\u2014"
_OPPOSITE = {"left": "right", "right": "left"}
_MOST_QUOTED = 80
"""Characters of the prompt in one warning."""


@dataclass
class Clause:
    """One thing that one character does, or that both do."""

    words: list[Word] = field(default_factory=list)
    runs_on: bool = False
    """Whether no word was left out between it and the clause before, which so ends in their conjunction."""

    def __getitem__(self, name: str) -> str:
        return self.words[0][name]

    @property
    def characters(self) -> list[int]:
        """Who does it."""
        return [NAMES.index(name) for name in self["actor"]]

    @property
    def phrase(self) -> str:
        """Its words in lower case, with "the other" for the partner."""
        text = "".join(" " * word.spaced + _SPOKEN[word["use"]].format(word.text.lower()) for word in self.words)
        return text.replace("the other the other", "the other").strip(_PUNCTUATION)


Section = list[list[Clause]]
"""Tracks that play side by side, each a run of clauses."""


def clauses(words: list[Word]) -> list[Clause]:
    """Group the words that are in phrases. A word with a link begins a clause."""
    found: list[Clause] = []
    for index, word in enumerate(words):
        if word["use"] in IN_PHRASE:
            if word["link"] or not found:
                found.append(Clause(runs_on=bool(found) and words[index - 1]["use"] == "word"))
            spaced = word.spaced or word["use"].startswith("other") or words[index - 1]["use"] not in IN_PHRASE
            found[-1].words.append(Word(word.text, spaced, word.tags))
    return [clause for clause in found if clause.phrase]


def _sections(spoken: list[Clause]) -> list[Section]:
    """Put the clauses in time order, by their links."""
    sections: list[Section] = [[[clause]] for clause in spoken[:1]]
    at = 0
    for clause in spoken[1:]:
        section, link = sections[at], clause["link"]
        track = section[-1]
        same, alone = track[-1]["actor"] == clause["actor"], len(section) == 1
        busy = any(set(other[0]["actor"]) & set(clause["actor"]) for other in section[:-1])
        if link in ("with", "throughout"):
            if alone and len(track) > 1 and (link == "with" or same):
                at += 1
                sections.insert(at, [[track.pop()]])
            sections[at].append([clause])
        elif link == "earlier":
            if alone and same and len(track) > 1:
                at += 1
                sections.insert(at, [[track.pop()]])
            sections.insert(at, [[clause]])
        elif same and link == "next" and not busy:
            track.append(clause)
        else:
            at = len(sections)
            sections.append([[clause]])
    return sections


def _touches(clause: Clause, character: int) -> list[BeatTouch]:
    """A side that is not said is the nearer one, which is opposite to the limb's unless one is behind the other."""
    limbs = ["right_hand", "left_hand"] if clause["effector"] == "hands" else [clause["effector"]]
    touches = []
    for limb in filter(None, limbs):
        nearer = _OPPOSITE.get(limb.partition("_")[0], "left")
        nearer = _OPPOSITE[nearer] if clause["relation"] == "behind" else nearer
        side = clause["side"] if clause["side"] in _OPPOSITE else nearer
        on = clause["part"] if clause["part"] in PARTS else f"{side}_{clause['part']}"
        touches.append(BeatTouch(character, limb, on, clause["kind"]))
    return touches


def _beat_touches(together: list[Clause]) -> tuple[BeatTouch, ...]:
    """A limb is in one place at a time, so a meeting of two hands, two heads or the arms between two is given once."""
    busy: set[tuple[int, str]] = set()
    kept = []
    for clause in together:
        for character in clause.characters:
            for touch in _touches(clause, character):
                met = (1 - character, "head" if touch.on == "face" else touch.on)
                mutual = touch.part.rpartition("_")[2] == met[1].rpartition("_")[2]
                second = character != clause.characters[0]
                given = (mutual and (met in busy or second)) or (second and clause["relation"] == "beside")
                if (character, touch.part) not in busy and not given:
                    kept.append(touch)
                    busy |= {(character, touch.part), met} if mutual else {(character, touch.part)}
    return tuple(kept)


def _role(together: list[Clause], character: int, telling: str) -> Role:
    own = [clause for clause in together if character in clause.characters]
    relations = [clause["relation"] for clause in own if clause["relation"] != "ahead"]
    relations += [
        "behind" for clause in together if clause["relation"] == "ahead" and clause.characters[0] != character
    ]
    joints = ["", *(" " if clause.runs_on else " while " for clause in own[1:])]
    phrase = "".join(joint + clause.phrase for joint, clause in zip(joints, own, strict=False))
    return Role(phrase and f"{telling} {phrase}".strip(), cast(Relation, next(filter(None, relations), "")))


def _beats(spoken: list[Clause], telling: list[str], solo: bool) -> tuple[Beat, ...]:
    moments = []
    for section in _sections(spoken):
        count = max(map(len, section))
        moments += [[track[step * len(track) // count] for track in section] for step in range(count)]
    weights = [max(_WEIGHTS[clause["length"]] for clause in together) for together in moments]
    beats = []
    for together, weight in zip(moments, weights, strict=True):
        first, second = (_role(together, character, telling[character]) for character in (0, 1))
        looks = sorted({character for clause in together if clause["look"] for character in clause.characters})
        if solo:
            beats.append(Beat(weight / sum(weights), (Role(first.phrase), Role())))
        else:
            beats.append(Beat(weight / sum(weights), (first, second), _beat_touches(together), tuple(looks)))
    return tuple(beats) or (Beat(),)


def quoted(words: list[Word]) -> str:
    """Return the words in quotation marks, cut short if they are many."""
    text = joined(words).strip(_PUNCTUATION)
    return f'"{text}"' if len(text) <= _MOST_QUOTED else f'"{text[:_MOST_QUOTED]}..."'


def _runs(words: list[Word], use: str) -> list[list[Word]]:
    runs = [list(run) for found, run in groupby(words, lambda word: word["use"]) if found == use]
    return [run for run in runs if joined(run).strip(_PUNCTUATION)]


def assemble(words: list[Word]) -> Script:
    """Return the script that the words' tags spell out."""
    spoken = clauses(words)
    named = {word["person"] for word in words} - {""}
    partnered = any(word["use"] in IN_PHRASE[1:] for word in words)
    solo = named == {"A"} and not partnered and all(clause["actor"] == "A" for clause in spoken)
    telling = [
        " ".join(
            dict.fromkeys(word.text.lower() for word in words if word["use"] == "telling" and name in word["person"])
        )
        for name in NAMES
    ]
    foreign, unplaced = _runs(words, "foreign"), _runs(words, "unplaced")
    warnings = [f"{quoted(run)} does not read as English, and is left out." for run in foreign]
    warnings += [f"Could not place {quoted(run)}, so it is left out." for run in unplaced]
    warnings += [
        f"No body can do {quoted(clause.words)}. Expect the nearest thing that one can."
        for clause in spoken
        if clause["possible"]
    ]
    if not spoken and not warnings:
        warnings.append("The prompt names nothing to do.")
    left_out = tuple(joined(run).strip(_PUNCTUATION) for run in foreign + unplaced)
    return Script(_beats(spoken, telling, solo), solo, left_out, tuple(warnings))
