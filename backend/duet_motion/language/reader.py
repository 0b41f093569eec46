"""The reader: a prompt becomes a script, through a trained tagger on the frozen encoder. It needs no torch."""

import unicodedata
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from ..files import read_text, replacing
from ..motion.arrays import Array
from . import tags
from .assembly import assemble, quoted
from .script import Script
from .tags import CLAUSE_TAGS, IN_PHRASE, TAGS, TOUCH_TAGS, WORD_TAGS, Word
from .word_encoder import WordEncoder, session

TAGGER, VOCABULARY = "tagger.onnx", "vocabulary.txt"
MOST_WORDS = 160
SURE = 0.8
"""A reading that is less likely than this gets a warning."""
_SAME_TIME = (("",), ("then", "next"), ("with", "throughout"), ("earlier",))
"""Links that put a clause at much the same time, so that doubt between them is no cause to warn."""
_DOUBTS = {
    "actor": "Not sure who does {}.",
    "link": "Not sure when {} happens.",
    "use": "Not sure how to read {}.",
}

Chances = dict[str, Array]
"""The (words, values) probabilities of each tag."""


def surface(words: list[Word]) -> tuple[Array, Array]:
    """Return what the uncased encoder hides: each word's count of capitals up to 2, and where it first occurs."""
    stems = [word.text.lower().replace("\u2019", "'").partition("'")[0] for word in words]
    cases = [min(sum(map(str.isupper, word.text)), 2) for word in words]
    return np.array(cases, np.int64), np.array(list(map(stems.index, stems)), np.int64)


def _chance(chances: Chances, name: str, values: tuple[str, ...]) -> Array:
    return chances[name][:, [TAGS[name].index(value) for value in values]].sum(1)


def _place(chances: Chances, taught: list[bool]) -> None:
    """Where a taught word would be left out as unknown, put it in its phrase."""
    uses, unknown = chances["use"], [TAGS["use"].index(use) for use in ("unplaced", "foreign")]
    uses[taught, TAGS["use"].index("word")] += uses[taught][:, unknown].sum(1)
    uses[np.ix_(taught, unknown)] = 0


def _tag_words(words: list[Word], chances: Chances) -> list[list[int]]:
    """Give each word its own tags, and return the words of each clause."""
    spans: list[list[int]] = []
    for index, word in enumerate(words):
        word.tags = {name: values[chances[name][index].argmax()] for name, values in WORD_TAGS.items()}
        if word["use"] in IN_PHRASE:
            if not spans or chances["link"][index, 0] < 0.5:
                likeliest = max(_SAME_TIME[1:], key=lambda group: _chance(chances, "link", group)[index])
                word.tags["link"] = max(likeliest, key=lambda link: _chance(chances, "link", (link,))[index])
                spans.append([])
            spans[-1].append(index)
    return spans


def _tag_clause(words: list[Word], span: list[int], chances: Chances) -> None:
    """The words of a clause vote on the tags that they share."""
    voted = {name: values[chances[name][span].mean(0).argmax()] for name, values in CLAUSE_TAGS.items()}
    if chances["effector"][span, 0].mean() < 0.5:
        voted["effector"] = TAGS["effector"][1 + chances["effector"][span, 1:].mean(0).argmax()]
    for index in span:
        words[index].tags |= {name: voted[name] for name in voted if voted["effector"] or name not in TOUCH_TAGS}


def _doubts(words: list[Word], spans: list[list[int]], chances: Chances) -> list[str]:
    """Warn where the tagger hesitates over who acts, when, or whether a word is to be played."""
    doubts = []
    for span in spans:
        first = words[span[0]]
        timing = next(group for group in _SAME_TIME if first["link"] in group)
        sureness = {
            "actor": _chance(chances, "actor", (first["actor"],))[span].mean(),
            "link": 1.0 if span is spans[0] else _chance(chances, "link", timing)[span[0]],
        }
        text = quoted(words[span[0] : span[-1] + 1])
        doubts += [_DOUBTS[name].format(text) for name, chance in sureness.items() if chance < SURE]
    played = _chance(chances, "use", ("word", "word+other", "telling"))
    played[[span[0] - 1 for span in spans[1:]]] = 1  # A conjunction plays the same in its phrase or out of it.
    unsure = [
        word["use"] not in ("unplaced", "foreign") and word.text[0].isalnum() and 1 - SURE < chance < SURE
        for word, chance in zip(words, played, strict=True)
    ]
    runs = [[words[index] for index in run] for found, run in groupby(range(len(words)), unsure.__getitem__) if found]
    return doubts + [_DOUBTS["use"].format(", ".join(map(quoted, runs)))] * bool(runs)


class Reader:
    """The encoder.onnx, tokenizer.json and tagger.onnx of a folder."""

    def __init__(self, folder: Path) -> None:
        self.encoder = WordEncoder(folder)
        """It also gives the denoiser its phrases' states."""
        self._tagger = session(folder / TAGGER)
        taught = folder / VOCABULARY
        self.vocabulary = set(read_text(taught).split() if taught.exists() else ())
        """Words that fine-tuning has given a meaning, which are never left out for being unknown."""

    def save_vocabulary(self, folder: Path) -> None:
        """Write the vocabulary where a reader of that folder will find it."""
        with replacing(folder / VOCABULARY) as scratch:
            scratch.write_text("".join(f"{word}\n" for word in sorted(self.vocabulary)), encoding="utf-8")

    def _chances(self, words: list[Word], pieces: list[list[int]]) -> Chances:
        cases, spellings = surface(words)
        inputs = {"states": self.encoder.layers([pieces])[0], "cases": cases, "spellings": spellings}
        logits = self._tagger.run(None, {name: values[None] for name, values in inputs.items()})[0][0]
        parts = np.split(logits, np.cumsum([len(values) for values in TAGS.values()])[:-1], 1)
        odds = [np.exp(part - part.max(1, keepdims=True)) for part in parts]
        return {name: each / each.sum(1, keepdims=True) for name, each in zip(TAGS, odds, strict=True)}

    def read(self, prompt: str) -> Script:
        """Return the prompt's script. Any text has one: what cannot be played is named in its warnings."""
        typed = tags.split(unicodedata.normalize("NFKC", prompt.encode(errors="replace").decode()))
        if not typed:
            return Script()
        pieces = self.encoder.pieces([word.text for word in typed[:MOST_WORDS]])
        words, rest = typed[: len(pieces)], typed[len(pieces) :]
        chances = self._chances(words, pieces)
        _place(chances, [word.text.lower() in self.vocabulary for word in words])
        spans = _tag_words(words, chances)
        for span in spans:
            _tag_clause(words, span, chances)
        script = assemble(words)
        warnings = [*script.warnings, *_doubts(words, spans, chances)]
        if rest:
            warnings.append(f"The prompt is too long, so it is left out from {quoted(rest)} on.")
            script = replace(script, unplaced=(*script.unplaced, tags.joined(rest)))
        return replace(script, warnings=tuple(dict.fromkeys(warnings)))
