"""Sentences for the text encoder to learn from, made out of the wordings in assets/data/captions.toml."""

import random
import re
from dataclasses import dataclass
from pathlib import Path

from ..files import check_version, read_toml
from ..records import parse
from .vocabulary import Vocabulary

_OBJECT = {"he": ("him", "his"), "she": ("her", "her")}
_IRREGULAR = {"be": ("is", "being"), "have": ("has", "having"), "do": ("does", "doing"), "go": ("goes", "going")}


@dataclass(frozen=True)
class Wordings:
    """Phrases for one action, each list a string split by semicolons."""

    example: str
    do: str
    name: str
    undergo: str = ""
    both: str = ""


@dataclass(frozen=True)
class Words:
    """What sentences are put together from."""

    people: tuple[str, ...]
    adjectives: tuple[str, ...]
    groups: tuple[str, ...]
    named: tuple[tuple[str, str], ...]
    unnamed: tuple[tuple[str, str], ...]
    joins: tuple[str, ...]
    slow: tuple[str, ...]
    fast: tuple[str, ...]
    sides: tuple[str, ...]
    asides: tuple[str, ...]
    openers: tuple[str, ...]


@dataclass(frozen=True)
class Phrasebook:
    """The content of the captions file."""

    version: int
    unknown: str
    foreign: str
    words: Words
    action: dict[str, Wordings]


@dataclass(frozen=True)
class Caption:
    """A sentence and what it asks for. It has no roles if the model cannot do it."""

    text: str
    roles: tuple[str, str] | None
    side: int = 0
    tempo: int = 0


def load(path: Path) -> Phrasebook:
    """Read and check the file."""
    content = read_toml(path)
    check_version(content.get("version"), 1, str(path))
    return parse(Phrasebook, content, path.name)


def inflected(verb: str) -> tuple[str, str]:
    """The third person and the participle."""
    if verb in _IRREGULAR:
        return _IRREGULAR[verb]
    third = re.sub(r"(?<=[^aeiou])y$", "ie", verb) + ("es" if re.search(r"(s|sh|ch|x)$", verb) else "s")
    doubled = verb + verb[-1] if re.fullmatch(r"[^aeiou]*[aeiou][^aeiouwxy]", verb) else verb
    return third, re.sub(r"(?<=[^eo])e$", "", doubled) + "ing"


class Writer:
    """Draws captions. Character A is the first one mentioned, unless the sentence names A and B."""

    def __init__(self, book: Phrasebook, vocabulary: Vocabulary, seed: int) -> None:
        self._book, self._vocabulary, self._random = book, vocabulary, random.Random(seed)
        self._words = book.words

    def _pick(self, phrases: str) -> str:
        return self._random.choice(phrases.split(";")).strip()

    def _person(self) -> str:
        noun = self._random.choice(self._words.adjectives) + self._random.choice(self._words.people)
        return self._random.choice(["the ", "an " if noun[0] in "aeiou" else "a ", "the "]) + noun

    def _cast(self) -> tuple[str, str, bool]:
        """The subject, the other, and whether the subject is character B."""
        choice = self._random.random()
        if choice < 0.25:
            first, second = self._random.choice(self._words.named)
            return (second, first, True) if self._random.random() < 0.45 else (first, second, False)
        return (
            (*self._random.choice(self._words.unnamed), False)
            if choice < 0.6
            else (self._person(), self._person(), False)
        )

    def _clause(self, subject: str, phrase: str, other: str, *, plural: bool = False) -> str:
        verb, _, rest = phrase.partition(" ")
        third, participle = inflected(verb)
        copula = "are" if plural else "is"
        simple = copula if verb == "be" else verb if plural else third
        form = self._random.choices([simple, f"{copula} {participle}", participle], [7, 1.5, 1.5])[0]
        target, owner = _OBJECT.get(other, (other, f"{other}'s"))
        rest = re.sub(r"\b(and|but|as|while|when|that|until) _ ", rf"\1 {other} ", rest)
        rest = re.sub(r"\bthe (\w+) _", rf"the \1 {self._random.choice(self._words.people)}", rest)
        return " ".join([subject, form, rest.replace("_'s", owner).replace("_", target)]).strip()

    def _together(self, phrase: str) -> str:
        group = self._random.choice(self._words.groups)
        if self._random.random() < 0.3:
            group = self._random.choice(
                [
                    f"two {self._random.choice(self._words.people)}s",
                    f"the {self._random.choice(self._words.people)}s",
                    f"{self._person()} and {self._person()}",
                ]
            )
        if "_" not in phrase and self._random.random() < 0.12:
            return phrase
        return self._clause(group, phrase, self._random.choice(["each other", "one another"]), plural=True)

    def _solo(self, name: str) -> tuple[str, str]:
        """A sentence and its action."""
        words, choice = self._book.action[name], self._random.random()
        if choice < 0.35:
            return self._pick(words.name) if choice < 0.07 else self._together(self._pick(words.do)), f"{name}+{name}"
        subject, other, swapped = self._cast()
        text, second = self._clause(subject, self._pick(words.do), other), "idle"
        if choice > 0.52:
            second = self._random.choice([*self._vocabulary.solo, "idle", "idle", "idle"])
            text += self._random.choice(self._words.joins) + self._clause(
                other, self._pick(self._book.action[second].do), subject
            )
        return text, f"{second}+{name}" if swapped else f"{name}+{second}"

    def _paired(self, name: str) -> tuple[str, bool]:
        """A sentence, and whether character B has the first role."""
        words, choice = self._book.action[name], self._random.random()
        if choice < 0.1:
            return self._pick(words.name) if choice < 0.08 else words.example, False
        if words.both and choice < min(0.18 + 0.04 * words.both.count(";"), 0.55):
            return self._together(self._pick(words.both)), False
        passive = bool(words.undergo) and self._random.random() < 0.36
        phrase = self._pick(words.undergo if passive else words.do)
        if name in self._vocabulary.mutual and ("_" not in phrase or choice < 0.5):
            return self._together(phrase), False
        subject, other, swapped = self._cast()
        return self._clause(subject, phrase, other), swapped != passive

    def _unknown(self) -> str:
        choice, phrase = self._random.random(), self._pick(self._book.unknown)
        if choice < 0.25:
            return self._pick(self._book.foreign)
        subject, other, _ = self._cast()
        return self._together(phrase) if choice < 0.65 else self._clause(subject, phrase, other)

    def draw(self) -> Caption:
        """One caption. About one in twelve asks for something unknown."""
        chance, vocabulary = self._random, self._vocabulary
        name = chance.choice(
            [*vocabulary.solo, *vocabulary.mutual, *vocabulary.directed, *vocabulary.directed, "salsa"]
        )
        roles: tuple[str, str] | None = None
        if chance.random() < 0.08:
            text = self._unknown()
        elif name in vocabulary.solo:
            text, action = self._solo(name)
            roles = vocabulary.roles(action)
        else:
            text, swapped = self._paired(name)
            first, second = vocabulary.roles(name)
            roles = (second, first) if swapped else (first, second)
        side = chance.choice([-1, -1, 1]) if name in vocabulary.handed and chance.random() < 0.2 else 0
        tempo = chance.choice([-1, 1]) if chance.random() < 0.14 else 0
        if side:
            text += " " + chance.choice(self._words.sides).format("left" if side < 0 else "right").replace(
                "hand", "foot" if name == "kick" else "hand"
            )
        if tempo:
            word = chance.choice(self._words.slow if tempo < 0 else self._words.fast)
            text = chance.choice(
                [f"{text} {word}", f"{text} {word}", f"{word}, {text}", f"{'slow' if tempo < 0 else 'fast'} {text}"]
            )
        if chance.random() < 0.2:
            text += " " + chance.choice(self._words.asides)
        return Caption(
            chance.choice(self._words.openers) + text + chance.choice(["", "", "", "", ".", "!"]), roles, side, tempo
        )
