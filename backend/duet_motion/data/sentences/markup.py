"""The markup in which sentences are tagged.

    A:the_man [grabs $her wrist|hand#forearm] while B:the*old_woman =[backs away|away]

| Mark | Meaning |
|---|---|
| `A:he`, `B:the_girl`, `AB:they` | A mention, which names the actor of what follows. Words after a `*` are telling. |
| `[words]` | A clause that follows the last. `&[` is with it, `=[` throughout, `<[` earlier, and `+[` more of it. |
| `-[`, `?[`, `%[` | Words that are negated, that cannot be placed, and that are not English |
| `@her`, `$her`, `@` | In a clause: the partner, the partner's, and where a passive leaves the partner out |
| after a bar | An actor, a relation, `look`, `impossible`, or a touch |
| `lhand.rshoulder` | A touch: the limb, then `.` rest, `#` grip or `!` strike, then the part. A plural is both sides. |
| `(x~y)` | Either of two or more |
"""

import itertools
import random
import re
from pathlib import Path

from ...errors import DuetError
from ...files import read_text
from ...language import tags
from ...language.tags import CLAUSE_TAGS, PEOPLE, Word

_NAME = r"[\w'\u2019/*-]"
_PIECE = re.compile(rf"(?P<mark>[-&=<+?%]?)\[(?P<body>[^\[\]]*)\]|\b(?P<person>AB|A|B):(?P<name>{_NAME}+)")
_PARTNER = re.compile(rf"(?P<sign>[@$])(?P<name>{_NAME}*)")
_CHOICE = re.compile(r"\(([^()]*~[^()]*)\)")
_TOUCH = re.compile(r"(\w+)([.#!])(\w+)")
_LINKS = {"": "then", "&": "with", "=": "throughout", "<": "earlier"}
_LEFT_OUT = {"-": "negated", "?": "unplaced", "%": "foreign"}
_LIMBS = {"hand": "right_hand", "lhand": "left_hand", "foot": "right_foot", "lfoot": "left_foot"}
_KINDS = {".": "rest", "#": "grip", "!": "strike"}
_SIDED_PARTS = {
    form.format(part): (part, side)
    for part in CLAUSE_TAGS["part"]
    for form, side in (("{}", ""), ("l{}", "left"), ("r{}", "right"), ("{}s", "both"))
}
_LENGTHS = {
    "long": re.compile(r"\b(?:for (?:a (?:long |good )?while|a long time|ages|some time)|at length|on and on)\b"),
    "brief": re.compile(
        r"\b(?:briefly|momentarily|for (?:a|an|one) (?:moment|second|instant|beat))\b|^(?:stop|pause)s?$"
    ),
}
"""A clause's length is labelled from its words."""


def lines(path: Path) -> dict[str, list[str]]:
    """Return a file's lines under each of its `## headings`, without comments."""
    found: dict[str, list[str]] = {}
    heading = ""
    for line in map(str.strip, read_text(path).splitlines()):
        if line.startswith("## "):
            heading = line[3:]
        elif line and not line.startswith("#"):
            found.setdefault(heading, []).append(line)
    return found


def chosen(line: str, rng: random.Random) -> str:
    """Make each of the line's choices at random, the innermost first."""
    count = 1
    while count:
        line, count = _CHOICE.subn(lambda match: rng.choice(match[1].split("~")), line)
    return line


def readings(line: str) -> list[str]:
    """Make the line's choices in every way."""
    parts = [part.split("~") if index % 2 else [part] for index, part in enumerate(_CHOICE.split(line))]
    return ["".join(choice) for choice in itertools.product(*parts)]


def _clause_tags(notes: str, phrase: str) -> dict[str, str]:
    found = dict.fromkeys(("relation", "look", "effector", "possible"), "")
    found["length"] = next((length for length, pattern in _LENGTHS.items() if pattern.search(phrase)), "")
    for note in notes.split():
        touch = _TOUCH.fullmatch(note)
        if touch and touch[3] in _SIDED_PARTS and _LIMBS.get(touch[1], touch[1]) in CLAUSE_TAGS["effector"]:
            part, side = _SIDED_PARTS[touch[3]]
            found |= {"effector": _LIMBS.get(touch[1], touch[1]), "part": part, "side": side, "kind": _KINDS[touch[2]]}
        elif name := next(
            (name for name in ("actor", "relation", "look", "possible") if note in CLAUSE_TAGS[name]), ""
        ):
            found[name] = note
        else:
            raise DuetError(f'"{note}" is no tag, in "{phrase}".')
    return found


class _Parser:
    """Tags each character of the plain text, and keeps track of who is acting."""

    def __init__(self) -> None:
        self.text = ""
        self.tags: list[dict[str, str]] = []
        self.actor = self.last_named = ""
        self.named_since_clause = False
        self.between = ""
        """The plain text since the last mention, or a bracket if a clause lies between."""
        self.clause: dict[str, str] = {}
        self.link = ""
        """The link that the next word of a phrase is to get."""

    @property
    def partner(self) -> str:
        return "A" if (self.last_named if self.actor == "AB" else self.actor) == "B" else "B"

    def add(self, text: str, **found: str) -> None:
        self.text += text
        self.tags += [{"use": "", "person": ""} | found] * len(text)

    def mention(self, person: str, name: str) -> None:
        plain, _, telling = name.replace("_", " ").partition("*")
        self.add(plain + " " * bool(plain and telling), person=person)
        self.add(telling, person=person, use="telling")
        joint = self.between.strip().lower() in ("and", "&") and self.last_named not in ("", person)
        self.actor, self.last_named, self.between = "AB" if joint else person, person, ""
        self.named_since_clause = True

    def in_phrase(self, text: str, use: str, person: str = "") -> None:
        for part in re.split(f"({tags.WORD.pattern})", text):
            self.add(part, use=use, person=person, link=self.link, **self.clause)
            self.link = "" if part.strip() else self.link

    def left_out(self, text: str, use: str) -> None:
        for index, part in enumerate(_PARTNER.split(text)):
            if index % 3 != 1:
                self.add(part.replace("_", " "), use=use, person=self.partner if index % 3 else "")

    def bracket(self, mark: str, body: str) -> None:
        self.between = "]"
        phrase, _, notes = body.partition("|")
        if mark in _LEFT_OUT:
            self.left_out(phrase, _LEFT_OUT[mark])
            return
        if mark != "+":
            self.link = "next" if not mark and self.clause and not self.named_since_clause else _LINKS[mark]
            self.link = self.link if self.clause else "then"
            self.clause = {"actor": self.actor or "AB"} | _clause_tags(notes, phrase.lower())
        self.actor, self.named_since_clause = self.clause["actor"], False
        parts, partner = _PARTNER.split(phrase), self.partner
        for before, sign, name in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
            if name:
                self.in_phrase(before, "word")
                start, _, last = name.replace("_", " ").rpartition(" ")
                self.add(start + " " * bool(start), person=partner)
                self.in_phrase(last, "other" if sign == "@" else "other's", partner)
            else:
                start, space, last = before.rstrip().rpartition(" ")
                self.in_phrase(start + space, "word")
                self.in_phrase(last, "word+other")
        self.in_phrase(parts[-1], "word")


def parse(line: str) -> list[Word]:
    """Return the tagged words of a line that has no choices left."""
    parser, done = _Parser(), 0
    for piece in _PIECE.finditer(line):
        parser.add(line[done : piece.start()])
        parser.between += line[done : piece.start()]
        if piece["person"] in PEOPLE:
            parser.mention(piece["person"], piece["name"])
        else:
            parser.bracket(piece["mark"], piece["body"])
        done = piece.end()
    parser.add(line[done:])
    if stray := re.search(r"[\[\]|~@$]", parser.text):
        raise DuetError(f'A stray "{stray[0]}" in: {line}')
    words = tags.split(parser.text)
    for word, match in zip(words, tags.WORD.finditer(parser.text), strict=True):
        word.tags = dict(parser.tags[match.start()])
    return words
