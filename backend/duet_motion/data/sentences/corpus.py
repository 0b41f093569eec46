"""The reader's training sentences, with the slips of typing, and its held-out sentences."""

import random
import re
from pathlib import Path

from ...language import tags
from ...language.tags import Word
from ...locations import ASSETS
from . import captions, markup
from .grammar import Grammar
from .people import Casting

FOLDER = ASSETS / "data" / "reader"
_KEYS = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
_SLIPPED_SENTENCES, _SLIPPED_WORDS = 0.18, 0.16
_CHOICE_COPIES = 3
"""A written line with a choice of words gets this many times the copies."""
_CAPTION = re.compile(r"\{(\d+\.\d+) (\d+):(\d*)\}")


def slipped(word: str, rng: random.Random) -> str:
    """Return the word with two letters exchanged, or with one dropped, doubled or hit on the next key."""
    if len(word) < 3 or not word.isalpha() or word.lower() in ("she", "her", "his", "him"):
        return word
    at = rng.randrange(1, len(word) - 1)
    row = next((row for row in _KEYS if word[at] in row), word[at])
    near = rng.choice(row[max(row.index(word[at]) - 1, 0) :][:3])
    pair = word[at : at + 2]
    return word[:at] + rng.choice([pair[::-1], pair[::-1], pair[1], pair[0] + pair, near + pair[1]]) + word[at + 2 :]


def as_typed(words: list[Word], rng: random.Random) -> list[Word]:
    """Return the sentence in someone's habits of capitals, punctuation and slips."""
    if rng.random() < 0.5 and words[-1].text[0].isalnum():
        words = [*words, Word(rng.choice("......!"), False, {"use": "", "person": ""})]
    if rng.random() < 0.06:
        words = [word for word in words if word.text != "," or word["link"]]
    slips, habit = (
        rng.random() < _SLIPPED_SENTENCES,
        rng.choices(["as is", "lower", "sentence", "upper"], [8, 4, 7, 0.3])[0],
    )
    typed: list[Word] = []
    for word in words:
        text = slipped(word.text, rng) if slips and rng.random() < _SLIPPED_WORDS else word.text
        if habit == "sentence" and (not typed or typed[-1].text in ".!"):
            text = text[0].upper() + text[1:]
        typed.append(Word({"lower": text.lower(), "upper": text.upper()}.get(habit, text), word.spaced, word.tags))
    return typed


def written() -> list[str]:
    """Return the free sentences, in the markup."""
    paths = sorted((FOLDER / "written").glob("*.txt"))
    return [line for path in paths for rows in markup.lines(path).values() for line in rows]


def _gibberish(rng: random.Random) -> str:
    letters = rng.choice([*_KEYS, "".join(_KEYS), "".join(_KEYS) + "0123456789"])
    return "?[" + " ".join("".join(rng.choices(letters, k=rng.randint(4, 8))) for _ in range(rng.randint(1, 3))) + "]"


def _foreign(languages: list[list[str]], rng: random.Random) -> str:
    """Parts of two sentences of one language."""
    first, second = (sentence.split() for sentence in rng.choices(rng.choice(languages), k=2))
    return "%[" + " ".join(first[: rng.randint(1, len(first))] + second[rng.randint(0, len(second)) :]) + "]"


def composed(folders: list[Path], count: int, seed: int) -> list[list[Word]]:
    """Return sentences from the grammar, with some that are not English and some that are no language."""
    rng = random.Random()
    grammar, casting = Grammar(FOLDER, captions.for_training(folders), rng), Casting(FOLDER, rng)
    languages = [" ; ".join(rows).split(" ; ") for rows in markup.lines(FOLDER / "foreign.txt").values()]
    sentences = []
    for index in range(count):
        # A seed for each, so that an edit of the grammar leaves most sentences, and their stored states, as they were.
        rng.seed(f"{seed} {index}")
        line = grammar.line()
        line = line.replace("FOREIGN", _foreign(languages, rng)).replace("GIBBERISH", _gibberish(rng))
        sentences.append(as_typed(casting.recast(markup.parse(line)), rng))
    return sentences


def varied(lines: list[str], copies: int, seed: int) -> list[list[Word]]:
    """Return each written line as it is, and copies of it with other people and habits of typing."""
    sentences = []
    for line in lines:
        rng = random.Random(f"{seed} {line}")
        casting = Casting(FOLDER, rng)
        for copy in range(copies * (_CHOICE_COPIES if "~" in line else 1)):
            words = markup.parse(markup.chosen(line, rng))
            sentences.append(as_typed(casting.recast(words) if copy % 3 else words, rng) if copy else words)
    return sentences


def for_training(folders: list[Path], count: int, copies: int) -> list[list[Word]]:
    """Return `count` composed sentences and `copies` of each written one, less any that a held-out set has too."""

    def bare(words: list[Word]) -> tuple[str, ...]:
        return tuple(word.text.lower() for word in words if word.text[0].isalnum())

    sections = [rows for name in ("test", "dev") for rows in held_out(name, folders).values()]
    taken = {bare(readings[0]) for rows in sections for readings in rows}
    return [words for words in composed(folders, count, 0) + varied(written(), copies, 0) if bare(words) not in taken]


def held_out(name: str, folders: list[Path]) -> dict[str, list[list[list[Word]]]]:
    """Return the "test" or "dev" set by its headings. Each sentence is a list of the readings that count as right."""
    known = captions.for_validation(folders)

    def readings(line: str) -> list[list[Word]]:
        line = _CAPTION.sub(lambda at: tags.joined(known[at[1]][int(at[2]) : int(at[3] or 0) or None]), line)
        return list(map(markup.parse, markup.readings(re.sub(r" \^(\w+) ", r"( \1 ~] \1 [)", line))))

    sections = markup.lines(FOLDER / "held_out" / f"{name}.txt")
    return {heading: list(map(readings, rows)) for heading, rows in sections.items()}
