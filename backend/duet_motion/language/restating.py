"""The reader's text-to-text network on ONNX Runtime: a prompt goes in, and its shorthand comes out."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .word_encoder import session, tokenizer

PROMPT_GRAPH, STEP_GRAPH, PIECES = "prompt.onnx", "step.onnx", "pieces.json"
MOST_TOKENS = 256
"""Of a prompt, and of its shorthand."""
END = 1
_PLAIN = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014`{}[]<", "''\"\"--'()()(", "\\^~")


def as_text(prompt: str) -> str:
    """Return a prompt on one line, with no code point that cannot be written."""
    return " ".join(prompt.encode(errors="replace").decode().split())


def normalised(prompt: str) -> str:
    """Return a prompt as the network is trained on them: in lower case, with the marks that it has pieces for."""
    return as_text(unicodedata.normalize("NFKC", prompt).lower().translate(_PLAIN))


@dataclass(frozen=True)
class Restatement:
    """What the network wrote."""

    text: str
    sureness: float
    """The probability that it gave the least likely token of the beats. What the people are called matters less."""
    unread: str
    """The end of a prompt that was too long."""


class Restating:
    """The two graphs and the tokenizer of a folder."""

    def __init__(self, folder: Path) -> None:
        self._prompt, self._step = session(folder / PROMPT_GRAPH), session(folder / STEP_GRAPH)
        self._tokenizer = tokenizer(folder / PIECES)
        self._beats = self._tokenizer.encode("he > 1", add_special_tokens=False).ids[-2]

    def __call__(self, prompt: str) -> Restatement:
        """Write the likeliest token, again and again."""
        pieces = self._tokenizer.encode(text := normalised(prompt), add_special_tokens=False)
        ids = [*pieces.ids[: MOST_TOKENS - 1], END]
        (memory,) = self._prompt.run(None, {"ids": np.array([ids], np.int64)})
        past, written, sureness = memory[..., :0, :], [0], 1.0
        while written[-1] != END and len(written) < MOST_TOKENS:
            inputs = {"token": np.array([written[-1:]], np.int64), "prompt": memory, "past": past}
            chances, past = self._step.run(None, inputs)
            written.append(int(chances.argmax()))
            sureness = min(sureness, float(chances.max())) if self._beats in written[:-1] else 1.0
        unread = text[pieces.offsets[MOST_TOKENS - 1][0] :].strip() if len(pieces) >= MOST_TOKENS else ""
        shorthand = self._tokenizer.decode([each for each in written if each > END])
        if written[-1] != END:  # Its last beat is cut off, and so may others be.
            shorthand, sureness = shorthand.rsplit(" /", 1)[0], 0.0
        return Restatement(shorthand, sureness, unread)
