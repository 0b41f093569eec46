"""Wordings of actions as the reader emits them: no subject, any tense, and "the other" for the partner."""

import re
from functools import cache

import numpy as np

from ....locations import ASSETS
from ... import captions
from . import playbook
from .playbook import Wordings

_PER_PHRASE = 8
_FORM_CHANCES = (0.22, 0.5, 0.18, 0.1)
"""Of the plain form, the third person, the participle and the past."""
_NAME_CHANCE = 0.1
_NOT_A_PHRASE = re.compile(r"\b(?:the \w+|as|while|and) _|_, who|^\w+,|\bwhile \w+s\b")
"""Version 1 wordings that describe the partner or give it a verb. The reader would split those."""
_COMPOUNDS = r"(?:high|low|fist|slow|arm|shadow)[ -](?=five|bump|dance|wrestle|box)"
_VERB = rf"((?:\w+ly |just |double )?(?:{_COMPOUNDS})?)(\S+)(.*)"
"""What goes before the verb, such as an adverb or the first half of "high five"; the verb; and the rest."""
_SECOND_VERB = re.compile(r"(\band |\bthen )(\w+)")
_ALSO_NOUNS = {"back", "head", "hand", "face", "down", "arm", "shoulder", "rest"}


def _split(text: str) -> list[str]:
    return [each for piece in text.split(";") if (each := " ".join(piece.split())) and not _NOT_A_PHRASE.search(each)]


@cache
def _book() -> dict[str, Wordings]:
    """Return every action's wordings. The everyday folder's replace those of version 1."""
    old = captions.load(ASSETS / "data" / "captions.toml").action
    inherited = {name: Wordings(f"{each.do};{each.both}", each.undergo, each.name) for name, each in old.items()}
    return inherited | playbook.load().words


@cache
def _verbs() -> set[str]:
    return {text.split()[0] for each in _book().values() for text in _split(each.do)} - _ALSO_NOUNS


def _form(verb: str, form: int) -> str:
    third, participle = captions.inflected(verb)
    participle = "lying" if verb == "lie" else participle
    past = playbook.load().past.get(verb) or re.sub(r"(?<=[^aeiou])y$", "i", participle.removesuffix("ing")) + "ed"
    participle = f"{past[:-2]}ing" if re.search(r"(ck|(\w)\2)ed$", past) and not verb.endswith("e") else participle
    return (verb if verb != "be" else "are", third, participle, past)[form]


def inflected(text: str, form: int) -> str:
    """Return a wording with its verbs in one of the four forms, and with the partner named."""
    adverb, verb, rest = re.fullmatch(_VERB, text).groups()  # type: ignore[union-attr]
    rest = _SECOND_VERB.sub(lambda found: found[1] + _form(found[2], form) if found[2] in _verbs() else found[0], rest)
    return (adverb + _form(verb, form) + rest).replace("_", "the other").lower()


def relation_of(action: str) -> str:
    """Return the relation that an action's words state, if any."""
    return _book()[action].relation


def texts(action: str, *, undergone: bool = False) -> list[str]:
    """Return all of an action's wordings as they are written."""
    return _split(_book()[action].undergo if undergone else _book()[action].do)


def varied(options: list[str], rng: np.random.Generator) -> tuple[str, ...]:
    """Return a few of those wordings, each in a random form. The first, which is the plainest, is always there."""
    picks = [0, *rng.integers(len(options), size=_PER_PHRASE - 1)]
    forms = rng.choice(len(_FORM_CHANCES), _PER_PHRASE, p=_FORM_CHANCES)
    return tuple(inflected(options[pick], form) for pick, form in zip(picks, forms, strict=True))


def wordings(action: str, rng: np.random.Generator, *, undergone: bool = False, alone: bool = False) -> tuple[str, ...]:
    """Return a few wordings of an action, or of undergoing it. For one who is `alone` they name no partner."""
    options = [text for text in texts(action, undergone=undergone) if not (alone and "_" in text)]
    found, names = varied(options or texts("idle"), rng), _split(_book()[action].name)
    if names and not undergone and rng.random() < _NAME_CHANCE * _PER_PHRASE:
        found += (names[rng.integers(len(names))].lower(),)
    return found
