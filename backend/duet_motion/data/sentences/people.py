"""Giving a tagged sentence other people: pronouns, names, nouns, or "one" and "the other"."""

import random
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path

from ...language import tags
from ...language.tags import IN_PHRASE, Word
from . import markup

_PRONOUNS = {
    "he": ("he", "him", "his", "himself"),
    "she": ("she", "her", "her", "herself"),
    "they": ("they", "them", "their", "themselves"),
    "either": ("he/she", "him/her", "his/her", "himself/herself"),
}
_SUBJECT, _OBJECT, _POSSESSIVE, _REFLEXIVE = range(4)
_OWN = {"he": _SUBJECT, "she": _SUBJECT, "his": _POSSESSIVE, "her": _POSSESSIVE, "their": _POSSESSIVE}
_OWN |= dict.fromkeys(("himself", "herself", "themselves", "themself"), _REFLEXIVE)
_BEFORE_OBJECT = ("by", "at", "for", "to", "of", "with", "causing", "making", "sending", "leaving", "forcing", "has")
_STYLES = {"pronoun": 20, "name": 13, "noun": 27, "numbered": 26, "lettered": 9, "kin": 5}
"""How often each way of naming a pair is drawn."""
_TELLING_SHARE, _ADJECTIVE_SHARE, _PRONOUN_SHARE = 0.1, 0.1, 0.55


@dataclass
class _Person:
    gender: str
    first: str
    """How they are brought in. Words after a `*` are telling."""
    later: str
    named: bool = False


@cache
def _entries(path: Path) -> dict[str, list[str]]:
    return {heading: ", ".join(rows).split(", ") for heading, rows in markup.lines(path).items()}


class Casting:
    """The words for people in people.txt."""

    def __init__(self, folder: Path, rng: random.Random) -> None:
        self._rng, self._words = rng, _entries(folder / "people.txt")

    def _pick(self, heading: str) -> str:
        return markup.chosen(self._rng.choice(self._words[heading]), self._rng)

    def _person(self, style: str, gender: str, article: str) -> _Person:
        if style == "pronoun":
            return _Person(gender, gender, gender)
        if style == "name":
            name = self._pick(f"{gender} name")
            return _Person(gender, name, name)
        noun, draw = self._pick(self._rng.choice([f"{gender} noun", "noun"])), self._rng.random()
        first = f"{article} {noun}"
        if draw < _TELLING_SHARE:
            noun = noun if self._rng.random() < 0.6 else self._pick("telling noun")
            first = f"{article}*{noun if noun in self._words['telling noun'] else self._pick('telling') + ' ' + noun}"
        elif draw < _TELLING_SHARE + _ADJECTIVE_SHARE:
            first = f"{article} {self._pick('described').format(noun)}"
        return _Person(gender, first.strip(), f"{article and 'the'} {noun}".strip())

    def _pair(self, style: str) -> list[_Person]:
        rng = self._rng
        if style in ("numbered", "lettered"):
            gender, noun = rng.choice(list(_PRONOUNS)), self._pick("plain noun")
            first, again, second, later = (name.format(noun) for name in self._pick(style).split("|"))
            return [_Person(gender, first, again), _Person(gender, second, later)]
        genders = rng.sample(["he", "she"], 2) if style == "pronoun" else rng.choices(["he", "she"], k=2)
        if style == "kin":
            one, kin = self._person(rng.choice(["pronoun", "name", "noun"]), genders[0], "the"), self._pick("kin")
            owner = _PRONOUNS[genders[0]][_POSSESSIVE]
            return [one, _Person(genders[1], f"{owner} {kin}", f"{rng.choice(['the', owner])} {kin}")]
        article = rng.choice(["the", "the", "the", "a", "a", ""])
        styles = [style, style]
        if genders[0] != genders[1] and rng.random() < 0.25:
            styles[rng.randrange(2)] = rng.choice(["pronoun", "name", "noun"])
        pair = [self._person(each, gender, article) for each, gender in zip(styles, genders, strict=True)]
        return pair if pair[0].later != pair[1].later else self._pair(style)

    def _name(self, person: _Person, partner: _Person, case: int, same_subject: bool) -> str:
        """A pronoun stands for someone only where it is plain who is meant."""
        distinct = person.gender != partner.gender
        plain = distinct or case == _OBJECT or (case == _SUBJECT and same_subject and person.gender != "they")
        name, known = person.later if person.named else person.first, person.named
        person.named = True
        if name in _PRONOUNS or (known and plain and self._rng.random() < _PRONOUN_SHARE):
            return _PRONOUNS[person.gender][case]
        if case != _SUBJECT and (name.startswith("one") or self._rng.random() < 0.08):
            name = self._pick("partner")
        if case != _SUBJECT:
            name = name.replace("*", " ").strip()
        return name + self._rng.choice(["'s"] * 9 + ["s", "\u2019s"]) * (case == _POSSESSIVE)

    def recast(self, words: list[Word]) -> list[Word]:
        """Return the sentence with new people. A is whoever comes first, unless they are numbered or lettered."""
        order = [word["person"] for word in words if word["person"] in ("A", "B")]
        styles = _STYLES | ({"kin": 0} if len(set(order)) < 2 else {})
        style = self._rng.choices(list(styles), list(styles.values()))[0]
        if order[:1] == ["B"] and (style != "lettered" or self._rng.random() < 0.6):
            words = [Word(word.text, word.spaced, _swapped(word.tags)) for word in words]
        cast = dict(zip("AB", self._pair(style), strict=True))
        result: list[Word] = []
        subject = ""
        for person, group in groupby(words, lambda word: word["person"]):
            run = list(group)
            if not person:
                result += [_agreeing(word, cast) for word in run]
            elif run[0].text.lower() == "who" or (person == "AB" and run[0].text.lower() != "they"):
                result += run
            elif person == "AB":
                result += _spelt(self._pick("they" if subject else "pair"), run)
            else:
                case = _case(run, result[-1] if result else None)
                name = self._name(cast[person], cast["B" if person == "A" else "A"], case, subject == person)
                result += _spelt(name, run)
            subject = person if person and not run[-1]["use"].startswith(("other", "negated")) else subject
        return result


def _swapped(found: dict[str, str]) -> dict[str, str]:
    return {name: {"A": "B", "B": "A"}.get(value, value) for name, value in found.items()}


def _case(run: list[Word], before: Word | None) -> int:
    last = run[-1]
    if last["use"] == "other's" or (last["use"] == "negated" and last.text.endswith(("his", "'s"))):
        return _POSSESSIVE
    governed = before is not None and (before.text in _BEFORE_OBJECT or before["use"] == "negated")
    is_object = last["use"] in ("other", "negated") or last.text in ("him", "her", "them", "me")
    return _OBJECT if is_object or (governed and last.text not in ("he", "she")) else _SUBJECT


def _agreeing(word: Word, cast: dict[str, _Person]) -> Word:
    """An actor's own "his" or "himself", in the new gender."""
    if word["use"] not in IN_PHRASE or word.text not in _OWN:
        return word
    gender = cast[word["actor"]].gender if word["actor"] in cast else "they"
    return Word(_PRONOUNS[gender][_OWN[word.text]], word.spaced, word.tags)


def _spelt(name: str, run: list[Word]) -> list[Word]:
    """The words of a mention that stands in for `run`. In a phrase, its last word is the one that counts."""
    plain, _, telling = name.partition("*")
    last = run[-1].tags | ({"use": ""} if run[-1]["use"] == "telling" else {})
    rest = {"use": "negated" if last["use"] == "negated" else "", "person": last["person"]}
    words = [Word(word.text, word.spaced, rest) for word in tags.split(plain)]
    if telling:
        words += [Word(word.text, word.spaced, rest | {"use": "telling"}) for word in tags.split(telling)]
    else:
        words[-1].tags = last
    words[0].spaced = run[0].spaced
    return words
