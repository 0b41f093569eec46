"""Sentences composed from grammar.txt's frames, predicates.txt's actions and the captions, in the markup."""

import random
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import lemminflect

from . import captions, markup

_SLOT = re.compile(r"(?P<mark>[-&=<+]?)\{(?P<name>\w+)(?:\.(?P<form>\w+))?(?P<notes> [^}]*)?\}")
_VARIABLE = re.compile(r"\b[A-Z]{3,}\b")
_WEIGHTED = re.compile(r"(\d+)\* (.*)")
_TENSES = {
    "present": (0.68, "{VBZ}", "{VB}"),
    "past": (0.1, "{VBD}", "{VBD}"),
    "continuous": (0.12, "is {VBG}", "are {VBG}"),
    "past continuous": (0.02, "was {VBG}", "were {VBG}"),
    "future": (0.02, "will {VB}", "will {VB}"),
    "wish": (0.02, "should {VB}", "should {VB}"),
    "uninflected": (0.04, "{VB}", "{VBZ}"),
}
"""Each tense's share of the sentences, and its singular and plural."""
_FORMS = {"ing": "{VBG}", "base": "{VB}", "passive": "{VBN}"}
_ADVERB_SHARE, _MODIFIER_SHARE = 0.1, 0.25


@cache
def _inflected(verb: str, form: str) -> str:
    return (lemminflect.getInflection(verb, form) or (verb,))[0]


def _choices(path: Path) -> dict[str, list[str]]:
    """Each heading's lines. One that begins with `3*` counts three times."""
    found: dict[str, list[str]] = defaultdict(list)
    for heading, rows in markup.lines(path).items():
        for row in rows:
            weighted = _WEIGHTED.fullmatch(row)
            found[heading] += [weighted[2]] * int(weighted[1]) if weighted else [row]
    return dict(found)


class Grammar:
    """Fills the slots of frames: `{name}` with another frame, and `{name.form}` with a predicate."""

    def __init__(self, folder: Path, texts: list[str], rng: random.Random) -> None:
        """`texts` are one-person captions."""
        self._frames, self._predicates = _choices(folder / "grammar.txt"), _choices(folder / "predicates.txt")
        self._rng, self._tense = rng, "present"
        known = captions.verbs(texts)
        self._frames["caption"] = [line for text in texts if (line := captions.marked_up(text, known))]
        single = (re.fullmatch(r"\[([a-z]+)( [^][,]*)\]", line) for line in self._frames["caption"])
        self._predicates["captioned"] = [
            lemmas[0] + match[2]
            for match in single
            if match and " and " not in match[2] and (lemmas := lemminflect.getAllLemmas(match[1]).get("VERB"))
        ]

    def _pick(self, name: str) -> str:
        line = markup.chosen(self._rng.choice(self._predicates[name]), self._rng)
        return self._pick(line[1:]) if line.startswith(">") else line

    def _predicate(self, name: str) -> tuple[str, str]:
        """A predicate's words and notes. A name in capitals is a `words = note` line, for both at once."""
        words, _, notes = self._pick(name).partition("|")
        while variable := _VARIABLE.search(words):
            text, _, note = self._pick(variable[0]).partition("=")
            words, notes = words.replace(variable[0], text, 1), notes.replace(variable[0], note.strip())
        return " ".join(words.split()), notes

    def _clause(self, name: str, form: str, more_notes: str) -> str:
        """The form is "s" or "p" for the sentence's tense in the singular or plural, or else one of `_FORMS`."""
        words, notes = self._predicate(name)
        while form == "passive" and words.split()[1:2] != ["@"]:
            words, notes = self._predicate(name)
        verb, _, rest = words.partition(" ")
        if form != "passive":
            rest = rest.replace("@", "@him").replace("$", "$his")
        _, singular, plural = _TENSES[self._tense]
        auxiliary, _, tag = (_FORMS.get(form) or (plural if form == "p" else singular)).partition("{")
        parts = [_inflected(verb, tag[:-1]), rest]
        if self._rng.random() < _ADVERB_SHARE:
            parts.insert(0, self._pick("adverb"))
        if self._rng.random() < _MODIFIER_SHARE and name != "captioned":
            parts.append(self._pick(self._rng.choice(["adverb", "modifier", "modifier"])))
        return f"{auxiliary}[{' '.join(filter(None, parts))}|{notes}{more_notes}]"

    def _fill(self, slot: re.Match[str]) -> str:
        if slot["form"]:
            text = self._clause(slot["name"], slot["form"], slot["notes"] or "")
        else:
            frame = markup.chosen(self._rng.choice(self._frames[slot["name"]]), self._rng)
            text = _SLOT.sub(self._fill, frame.strip('"'))
        if slot["name"] in ("step", "sentence"):
            names = dict(zip(("XY", "X", "Y"), ("AB", *self._rng.sample("AB", 2)), strict=True))
            text = re.sub(r"\b(?:XY|X|Y)\b", lambda match: names[match[0]], text)
        return text.replace("[", f"{slot['mark']}[", 1)

    def line(self, frame: str = "{sentence}") -> str:
        """Return a new sentence. Its people are stand-ins, until `people.recast` names them."""
        self._tense = self._rng.choices(list(_TENSES), [tense[0] for tense in _TENSES.values()])[0]
        return _SLOT.sub(self._fill, frame)
