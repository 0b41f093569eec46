"""The reader's training sentences, with other names and the slips of typing, and its held-out sentences."""

import random
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import DuetError
from ...files import read_text
from ...language.shorthand import Shorthand, kind_of
from .. import wording
from ..capture.takes import table
from . import phrases
from .composing import Composer, words_for_people

_KEYS = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
_SLIPPED_SENTENCES, _SLIPPED_WORDS = 0.1, 0.12
_RENAMED, _MIRRORED, _JOINED = 0.6, 0.5, 0.15
"""The shares of written sentences that get other names, the other side, and a second person from another sentence."""
_ODD_SHARE = 0.02
"""Of the composed sentences, for those that are not English and for those that are no language."""
_FLAGGED_TIMES = 3
"""How often an epoch has each of the few written sentences that call for a warning."""
_SCARCE, _SCARCE_TIMES = ("edge_cases.txt", "entrances_and_exits.txt", "room_commands.txt"), 2
_CAPTION = re.compile(r"\{(\d+)\}")
_CAPTION_SUBJECT = re.compile(r"(?:an?|the|this) (?:person|man|figure)\b")


@dataclass(frozen=True)
class Sentence:
    """What someone might type, in lower case, and what the reader should write for it."""

    text: str
    label: Shorthand


def read(paths: Iterable[Path], folders: list[Path]) -> list[Sentence]:
    """Read lines of `text => shorthand`. `{12}` is that line of other-captions.txt, if the folders have one."""
    found = (folder / "other-captions.txt" for folder in folders)
    captions = next((read_text(path).splitlines() for path in found if path.exists()), [])
    sentences = []
    for path in sorted(paths):
        for _, line in phrases.sections(path):
            text, _, label = line.rpartition(" => ")
            if number := _CAPTION.fullmatch(text):
                text = captions[int(number[1]) - 1] if captions else ""
            try:
                sentences += [Sentence(text.lower(), phrases.completed(Shorthand.parse(label)))] * bool(text)
            except DuetError as error:
                raise DuetError(f'{path.name}, at "{line}": {error}') from error
    return sentences


def held_out(name: str) -> list[Sentence]:
    """Return the "dev" or the "test" sentences."""
    return read([phrases.FOLDER / "held_out" / f"{name}.txt"], [])


def _bare(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+", text))


def written(folders: list[Path]) -> list[Sentence]:
    """Return the written sentences and the labelled captions, less any that a held-out sentence or take has too."""
    taken = {_bare(sentence.text) for name in ("dev", "test") for sentence in held_out(name)}
    if folders:
        unseen = {row["take"] for row in table(folders, "splits.csv") if row["split"] != "train"}
        taken |= {_bare(row["caption"].lower()) for row in table(folders, "captions.csv") if row["take"] in unseen}
    folder = phrases.FOLDER / "restated"
    paths = [*folder.glob("*.txt"), *[folder / name for name in _SCARCE] * (_SCARCE_TIMES - 1)]
    return [sentence for sentence in read(paths, folders) if _bare(sentence.text) not in taken]


def slipped(word: str, rng: random.Random) -> str:
    """Return the word with two letters exchanged, or with one dropped, doubled or hit on the next key."""
    if len(word) < 4 or not word.isalpha():
        return word
    at = rng.randrange(1, len(word) - 1)
    row = next((row for row in _KEYS if word[at] in row), word[at])
    near = rng.choice(row[max(row.index(word[at]) - 1, 0) :][:3])
    pair = word[at : at + 2]
    return word[:at] + rng.choice([pair[::-1], pair[::-1], pair[1], pair[0] + pair, near + pair[1]]) + word[at + 2 :]


def _as_typed(sentence: Sentence, rng: random.Random) -> Sentence:
    """Return it with or without its full stop, and now and then with slips in the words that its label lacks."""
    text = sentence.text.rstrip(". ") + rng.choice(["", "", "."])
    if rng.random() < _SLIPPED_SENTENCES:
        kept = " ".join(sentence.label.people).split()
        words = (w if w in kept or rng.random() > _SLIPPED_WORDS else slipped(w, rng) for w in text.split())
        text = " ".join(words)
    return replace(sentence, text=text)


def _renamed(sentence: Sentence, rng: random.Random) -> Sentence:
    """Return it with other names, where it has a name for a he or a she that people.txt does not have as a noun."""
    text, people, lists = sentence.text, list(sentence.label.people), words_for_people()
    for index, (name, _, pronoun) in enumerate(entry.partition(" ") for entry in people):
        if pronoun in ("he", "she") and name in lists[f"{pronoun} name"]:
            new = rng.choice(lists[f"{pronoun} name"])
            if new not in text:
                text, people[index] = re.sub(rf"\b{name}\b", new, text), f"{new} {pronoun}"
    return Sentence(text, replace(sentence.label, people=tuple(people)))


def _mirrored(sentence: Sentence) -> Sentence:
    """Return it with left and right exchanged, if its text and label agree on the sides and it has no touch."""
    label, notes = str(sentence.label), [n for parts in sentence.label.beats for part in parts for n in part.notes]
    sides = [set(re.findall(r"\b(?:left|right)\b", each)) for each in (sentence.text, label)]
    if not sides[0] or sides[0] != sides[1] or "touch" in map(kind_of, notes):
        return sentence
    return Sentence(wording.mirrored(sentence.text), Shorthand.parse(wording.mirrored(label)))


def _joined(first: Sentence, second: Sentence, rng: random.Random) -> Sentence:
    """Return two captions of one person each as one of two people. The second, of one beat, goes on throughout."""
    one, other = rng.choice(words_for_people()["unnamed"]).split("|")
    texts = (_CAPTION_SUBJECT.sub(who, s.text.rstrip(". "), 1) for who, s in ((one, first), (other, second)))
    part = replace(second.label.beats[0][0], who="2")
    label = Shorthand(("?", "?"), tuple((*parts, part) for parts in first.label.beats))
    return Sentence(rng.choice([" while ", ", while ", ". meanwhile "]).join(texts), label)


def _odd(rng: random.Random) -> list[Sentence]:
    """Return parts of two sentences of a language that is not English, and some letters that are no language."""
    _, line = rng.choice(phrases.sections(phrases.FOLDER / "foreign.txt"))
    first, second = (each.split() for each in rng.choices(line.lower().split(" ; "), k=2))
    foreign = " ".join(first[: rng.randint(2, len(first) + 2)] + second[rng.randint(0, len(second)) :])
    letters = rng.choice([*_KEYS, "".join(_KEYS) + "0123456789"])
    noise = " ".join("".join(rng.choices(letters, k=rng.randint(4, 8))) for _ in range(rng.randint(1, 3)))
    return [Sentence(text, Shorthand(("?",), (), (flag,))) for text, flag in ((foreign, "foreign"), (noise, "empty"))]


def epoch(sentences: list[Sentence], composed: int, rng: random.Random) -> list[Sentence]:
    """Return each written sentence once, varied anew, with that many composed ones and some joined captions."""
    sentences = sentences + [each for each in sentences if each.label.flags] * (_FLAGGED_TIMES - 1)
    found = [_renamed(each, rng) if rng.random() < _RENAMED else each for each in sentences]
    found = [_mirrored(each) if rng.random() < _MIRRORED else each for each in found]
    alone = [s for s in found if len(s.label.people) == 1 and not s.label.flags and _CAPTION_SUBJECT.match(s.text)]
    short = [each for each in alone if len(each.label.beats) == 1]
    found += [_joined(each, rng.choice(short), rng) for each in alone if short and rng.random() < _JOINED]
    composer = Composer(rng)
    found += [
        Sentence(text, phrases.completed(label)) for text, label in (composer.sentence() for _ in range(composed))
    ]
    found += [each for _ in range(round(_ODD_SHARE * composed)) for each in _odd(rng)]
    return [_as_typed(each, rng) for each in found]
