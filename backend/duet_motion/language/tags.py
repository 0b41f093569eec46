"""The words of a prompt, and the tags that the reader's network gives each of them."""

import re
from dataclasses import dataclass, field

from ..contact.touches import KINDS, PARTS
from .script import RELATIONS

WORD = re.compile(r"\w+(?:['\u2019/-]\w+)*|[^\w\s]")
"""A word, such as "girl's" or "his/her", or one mark of punctuation."""
PEOPLE = ("A", "B", "AB")
IN_PHRASE = ("word", "word+other", "other", "other's")
"""The uses that put a word in a phrase: as typed, as typed with the partner after it, or as the partner."""

WORD_TAGS = {
    "use": ("", *IN_PHRASE, "telling", "negated", "unplaced", "foreign"),
    "person": ("", *PEOPLE),
}
"""Tags of every word: what becomes of it, and whom it names. A telling word is "drunk" in "the drunk walks"."""
CLAUSE_TAGS = {
    "actor": PEOPLE,
    "relation": (*RELATIONS, "ahead"),
    "look": ("", "look"),
    "effector": ("", "right_hand", "left_hand", "hands", "right_foot", "left_foot", "head", "pelvis"),
    "part": tuple(dict.fromkeys(part.rpartition("_")[2] for part in PARTS)),
    "side": ("", "left", "right", "both"),
    "kind": KINDS,
    "length": ("", "brief", "long"),
    "possible": ("", "impossible"),
}
"""Tags that all the words of a clause share. Whoever is "ahead" has the partner behind."""
TOUCH_TAGS = ("part", "side", "kind")
"""Tags that count only where there is an effector."""
LINKS = ("", "then", "next", "with", "throughout", "earlier")
"""How a clause's first word ties it to the clause before. Its other words have no link.

"then" follows all that came before, and "next" follows the same actor's last clause. "with" begins with the last
clause, and "throughout" with the run of clauses that it ends. "earlier" comes before it.
"""
TAGS: dict[str, tuple[str, ...]] = {**WORD_TAGS, "link": LINKS, **CLAUSE_TAGS}


@dataclass
class Word:
    """A word as typed, with its tags by name. A tag that does not apply to it is left out."""

    text: str
    spaced: bool = True
    """Whether a space comes before it."""
    tags: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        return self.tags.get(name, "")


def split(text: str) -> list[Word]:
    """Return the text's words, with no tags."""
    return [Word(match[0], not match.start() or text[match.start() - 1].isspace()) for match in WORD.finditer(text)]


def joined(words: list[Word]) -> str:
    """Return the words as text."""
    return "".join(" " * word.spaced + word.text for word in words).strip()
