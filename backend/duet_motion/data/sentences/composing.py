"""Sentences composed from the plain phrases' wordings, so that each wording is met with many people and neighbours."""

import random
import re
from dataclasses import dataclass, replace
from functools import cache

from lemminflect import getInflection

from ...language.shorthand import Part, Shorthand
from . import phrases
from .phrases import PlainPhrase

_PRONOUNS = {"he": ("him", "his", "himself"), "she": ("her", "her", "herself"), "": ("them", "their", "themselves")}
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_MANNERS = {
    "slowly": ("slowly", "very slowly", "at a slow pace", "unhurriedly"),
    "quickly": ("quickly", "fast", "rapidly", "in a hurry", "swiftly"),
    "angrily": ("angrily", "furiously", "in anger"),
    "sadly": ("sadly", "miserably"),
    "nervously": ("nervously", "anxiously"),
}
_THEN = (", then ", " and then ", ", and then ", ". then ", " then ", ". after that, ", ". next ", "; afterwards ")
_WHILE = (" while ", " while ", ", while ", " as ", " and ", ". meanwhile, ", " whilst ", ", and at the same time ")
_CROWD_SHARE, _COUNTED_SHARE = 0.15, 0.5
"""Of the sentences in which all do the same: those of more than two, and those that count them with a noun."""
_FRONTED_SHARE = 0.06
"""Of the sentences about one: those that begin with "after" or "before"."""
_TENSES = {"VBZ": 7, "VBD": 2, "VBG": 1}


@cache
def words_for_people() -> dict[str, list[str]]:
    """Return the lists of people.txt by their headings."""
    found: dict[str, list[str]] = {}
    for heading, line in phrases.sections(phrases.FOLDER / "people.txt"):
        found.setdefault(heading, []).extend(line.lower().split(", "))
    return found


@cache
def _inflected(verb: str, form: str) -> str:
    head, hyphen, last = verb.rpartition("-")
    forms = getInflection(last, "VBP" if (last, form) == ("be", "VB") else form)
    return head + hyphen + (forms[0] if forms else last)


def conjugated(wording: str, form: str) -> str:
    """Return a wording with its verbs in a form that is named as in the Penn Treebank, such as "VBZ" for "walks"."""
    return re.sub(r"(?:^\^?|\^)([a-z]+(?:-[a-z]+)*)", lambda verb: _inflected(verb[1], form), wording)


def needs_partner(plain: PlainPhrase, wording: str) -> bool:
    """Say whether that wording of a phrase cannot be about one person alone."""
    return plain.traits.paired or "_" in wording or "the other" in plain.text


@dataclass(frozen=True)
class _Person:
    words: str
    entry: str
    """As the shorthand lists them."""
    pronoun: str = ""


class Composer:
    """Draws a sentence at a time, with its label."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._wordings = [(plain, text) for plain in phrases.listed().values() for text in plain.wordings]
        self._alone = [each for each in self._wordings if not needs_partner(*each)]
        self._paired = [each for each in self._wordings if needs_partner(*each)]

    def _pick(self, heading: str) -> str:
        return self._rng.choice(words_for_people()[heading])

    def _person(self, pronoun: str) -> _Person:
        article, name = self._rng.choice(["the", "the", "a"]), self._pick(f"{pronoun} name")
        noun, trade = self._pick(f"{pronoun} noun"), self._pick("noun")
        return self._rng.choice([
            _Person(pronoun, pronoun, pronoun), _Person(pronoun, pronoun, pronoun),
            _Person(name, f"{name} {pronoun}", pronoun), _Person(f"{article} {noun}", f"{noun} {pronoun}", pronoun),
            _Person(f"{article} {trade}", trade),
        ])  # fmt: skip

    def _pair(self) -> list[_Person]:
        rng, draw = self._rng, self._rng.random()
        if draw < 0.2:
            return [_Person(words, "?") for words in self._pick("unnamed").split("|")]
        if draw < 0.35:
            return list(map(_Person, self._pick("lettered").split("|"), "ab"))[:: rng.choice([1, 1, -1])]
        pair = list(map(self._person, rng.sample(["he", "she"], 2)))
        return pair if pair[0].entry != pair[1].entry else self._pair()

    def _amount(self, plain: PlainPhrase) -> tuple[str, str]:
        """Return words that say how much, and their note."""
        rng, traits = self._rng, plain.traits
        count = rng.choice([1, 2, 2, 3, 3, 4, 5, rng.randint(2, 10)])
        number = rng.choice([str(count), _NUMBERS[count - 1], _NUMBERS[count - 1]])
        if traits.lasting and traits.travel in ("forward", "backward", "left", "right") and count > 1:
            return rng.choice([(f"{number} steps", f"x{count}"), (f"for {number} meters", f"{count}m")])
        if traits.lasting:
            return f"for {number} second{'s' * (count > 1)}", f"{count}s"
        if abs(traits.turn) == 90:
            return f"by {(degrees := 15 * rng.randint(2, 18))} degrees", f"{degrees}deg"
        return {1: "once", 2: rng.choice(["twice", "two times"])}.get(count, f"{number} times"), f"x{count}"

    def _action(self, who: str, among: list[tuple[PlainPhrase, str]], form: str) -> tuple[str, Part]:
        rng = self._rng
        plain, wording = rng.choice(among)
        text, part, draw = conjugated(wording, form), Part(who, plain.text), rng.random()
        if draw < 0.14 and not plain.traits.leaves:
            words, note = self._amount(plain)
            return f"{text} {words}", replace(part, notes=(note,))
        if draw > 0.93 and not plain.text.endswith("ly"):
            manner = rng.choice(list(_MANNERS))
            return f"{text} {rng.choice(_MANNERS[manner])}", replace(part, phrase=f"{plain.text} {manner}")
        return text, part

    def _clause(self, who: int, people: list[_Person], paired: bool, form: str) -> tuple[str, Part]:
        """Return what one of them does, without its subject."""
        text, part = self._action(str(who + 1), self._paired if paired else self._alone, form)
        own, partner = _PRONOUNS[people[who].pronoun], people[-1 - who]
        text = re.sub(r"\bthemselves\b", own[2], re.sub(r"\btheir\b", own[1], text))
        bare = partner.words == partner.pronoun
        as_object, possessive = _PRONOUNS[partner.pronoun][:2] if bare else (partner.words, f"{partner.words}'s")
        named = "_" in text or not paired
        text = text.replace("_'s", possessive).replace("_", as_object)
        return "is " * (form == "VBG") + text + f" with {as_object}" * (not named), part

    def _one(self, form: str) -> tuple[str, Shorthand]:
        rng = self._rng
        person = rng.choice([self._person(rng.choice(["he", "she"])), _Person("a person", "person"), _Person("", "?")])
        form = form if person.words else rng.choice(["VB", "VB", "VBZ"])
        if person.words and rng.random() < _FRONTED_SHARE:
            (first, one), (second, other) = (self._clause(0, [person], False, each) for each in ("VBG", form))
            word, beats = rng.choice([("after", ((one,), (other,))), ("before", ((other,), (one,)))])
            return f"{word} {first.removeprefix('is ')}, {person.words} {second}", Shorthand((person.entry,), beats)
        clauses = [self._clause(0, [person], False, form) for _ in range(rng.choice([1, 1, 1, 2, 2, 3]))]
        text = rng.choice([*_THEN, ", "]).join(text for text, _ in clauses)
        return f"{person.words} {text}", Shorthand((person.entry,), tuple((part,) for _, part in clauses))

    def _both(self, form: str) -> tuple[str, Shorthand]:
        rng, count = self._rng, self._rng.choice([1, 1, 2])
        actions = [self._action("12", self._wordings, form.replace("VBZ", "VB")) for _ in range(count)]
        text = rng.choice(_THEN).join("are " * (form == "VBG") + text for text, _ in actions)
        crowd = rng.random() < _CROWD_SHARE
        subject, entry = self._pick("crowd" if crowd else "pair"), "?"
        if rng.random() < _COUNTED_SHARE:
            pronoun = rng.choice(["", "", "he", "she"])
            noun = self._pick(f"{pronoun} noun".strip())
            many = rng.choice(_NUMBERS[2:6] if crowd else ("two", "two", "the two", "2", "both", "the", "a pair of"))
            subject, entry = f"{many} {_inflected(noun, 'NNS')}", f"{noun} {pronoun}".strip()
        label = Shorthand((entry, entry), tuple((part,) for _, part in actions), ("crowd",) * crowd)
        return f"{subject} {text.replace('_', 'each other')}", label

    def _two(self, form: str) -> tuple[str, Shorthand]:
        rng, people, steps, beats = self._rng, self._pair(), [], []
        for step in range(rng.choice([1, 1, 1, 2, 2, 3])):
            who, paired = rng.randrange(2) * bool(step), rng.random() < 0.6
            text, part = self._clause(who, people, paired, form)
            steps.append(f"{people[who].words} {text}")
            beats.append((part,))
            if rng.random() < (0.2 if paired else 0.5) or not (paired or step):
                text, other = self._clause(1 - who, people, False, form)
                steps[-1] += f"{rng.choice(_WHILE)}{people[1 - who].words} {text}"
                beats[-1] = (part, other)  # type: ignore[assignment]
        return rng.choice(_THEN).join(steps), Shorthand(tuple(person.entry for person in people), tuple(beats))

    def sentence(self) -> tuple[str, Shorthand]:
        """Return a sentence about one, about both, or about each of two."""
        rng = self._rng
        (form,) = rng.choices(list(_TENSES), list(_TENSES.values()))
        text, label = rng.choices([self._one, self._both, self._two], [9, 4, 7])[0](form)
        setting = self._pick("setting")
        return rng.choices([text, f"{setting}, {text}", f"{text} {setting}"], [23, 1, 1])[0].strip(), label
