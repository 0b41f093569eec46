"""Annotations: what each character does when, in phrases with no subject, in any tense, as the reader emits them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from lemminflect import getInflection

from ...motion.features import Paths
from ..clips import Annotation, Phrase
from . import relations
from .scenes import CATALOGUE
from .tracks import pick

_PER_PHRASE = 10
_SHORTEST_FRAMES = 4
_FORMS, _FORM_CHANCES = ("VB", "VBZ", "VBG", "VBD"), (0.22, 0.5, 0.18, 0.1)
"""The plain form, the third person, the participle and the past."""
_NAME_CHANCE = 0.8
_COMPOUNDS = r"(?:high|low|fist|slow|arm|shadow)[ -](?=five|bump|dance|wrestle|box)"
_FIRST_VERB = re.compile(rf"^((?:\w+ly |just |double )?(?:{_COMPOUNDS})?)")
"""What goes before the verb, such as an adverb or the first half of "high five"."""
_ALSO_NOUNS = {"back", "head", "hand", "face", "down", "arm", "shoulder", "rest"}
_PRONOUNS = (("their", "themselves"), ("his", "himself"), ("her", "herself"))
"""A character's words for itself. The reader leaves these as the user wrote them."""


@dataclass(frozen=True)
class Cue:
    """From this frame on, until its next cue, a character does what those tables of words say, if any."""

    character: int
    frame: int
    words: tuple[str, ...] = ()
    """With "~" before its name, a table's words for undergoing the action are used."""
    response: bool = False
    fields: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What may stand for each {field}. A wording is used only if all of its fields are here."""
    relations: tuple[str, ...] = ("facing", "behind")
    """The first of these that is true is recorded."""
    verbatim: tuple[str, ...] = ()
    """Further wordings, which are used as they are."""
    right_handed: bool = False
    """Whether one wording should say that it is done with the right hand."""


def texts(name: str) -> list[str]:
    """Return all wordings of a table as they are written. One who undergoes an action with no words for that idles."""
    table = CATALOGUE.words[name.lstrip("~")]
    return _split((table.undergo or CATALOGUE.words["idle"].do) if name.startswith("~") else table.do)


def _split(text: str) -> list[str]:
    return [each for piece in text.split(";") if (each := " ".join(piece.split()))]


_VERBS = {text.split()[0] for name in CATALOGUE.words for text in texts(name)} - _ALSO_NOUNS


@cache
def _form(verb: str, form: int) -> str:
    return str(getInflection(verb, _FORMS[form])[0]) if form else {"be": "are"}.get(verb, verb)


def inflected(text: str, form: int) -> str:
    """Return a wording with its verbs in one of the four forms, and with the partner named."""
    if "^" not in text:
        text = re.sub(r"\b(and|then) (\w+)", lambda m: f"{m[1]} ^{m[2]}" if m[2] in _VERBS else m[0], text)
        text = _FIRST_VERB.sub(r"\1^", text)
    return re.sub(r"\^([\w-]+)", lambda verb: _form(verb[1], form), text).replace("_", "the other").lower()


def wordings(cue: Cue, rng: np.random.Generator, *, alone: bool = False) -> tuple[str, ...]:
    """Return a few of a cue's wordings, each in a random form. The first, which is the plainest, is always there."""
    options = [
        text
        for name in cue.words
        for text in texts(name)
        if set(re.findall(r"{(\w+)}", text)) <= cue.fields.keys() and not (alone and "_" in text)
    ]
    found = []
    for text in options and [options[0], *(pick(options, rng) for _ in range(_PER_PHRASE - 1))]:
        text = text.format(**{name: pick(choices, rng) for name, choices in cue.fields.items()})
        own, itself = _PRONOUNS[0] if re.search("each other|together", text) else pick(_PRONOUNS, rng)
        text = text.replace("their ", f"{own} ").replace("themselves", itself)
        found.append(inflected(text, rng.choice(len(_FORM_CHANCES), p=_FORM_CHANCES)))
    if cue.right_handed:
        found += [
            f"{text} with {pick(('the', 'his', 'her'), rng)} right hand" for text in found[-1:] if "hand" not in text
        ]
    names = [each for name in cue.words if name in CATALOGUE.words for each in _split(CATALOGUE.words[name].name)]
    if names and rng.random() < _NAME_CHANCE:
        found.append(pick(names, rng).lower())
    return (*found, *cue.verbatim)


def annotation(cues: list[Cue], paths: Paths, first: int, origin: str, rng: np.random.Generator) -> Annotation:
    """Return one account of a clip that begins on the cues' frame `first`. Each first cue holds from the start."""
    phrases, (characters, count) = [], paths.heading.shape
    for character in range(characters):
        own = sorted((cue for cue in cues if cue.character == character), key=lambda cue: cue.frame)
        starts = [0, *(int(np.clip(cue.frame - first, 0, count)) for cue in own[1:]), count]
        for cue, start, stop in zip(own, starts, starts[1:], strict=False):
            if stop - start >= _SHORTEST_FRAMES and (said := wordings(cue, rng, alone=characters == 1)):
                relation = relations.first_true(cue.relations, paths, character, start, stop)
                phrases.append(Phrase(start, stop, said, character, relation, cue.response))
    return Annotation(tuple(phrases), origin)
