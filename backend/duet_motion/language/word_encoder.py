"""The frozen phrase encoder on ONNX Runtime."""

from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..libraries import loading
from ..motion.arrays import Array
from .word_states import MOST_TOKENS

with loading():
    import onnxruntime
    from tokenizers import Tokenizer

GRAPH, TOKENIZER = "encoder.onnx", "tokenizer.json"
_SPECIAL_TOKENS = ("[CLS]", "[SEP]")
_POSITIONS = 512


def session(path: Path) -> onnxruntime.InferenceSession:
    """Open a graph on one thread, which is the quickest for a sentence."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    try:
        return onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise DuetError(f"The model file {path} is missing or damaged. Install it again. ({error})") from error


def tokenizer(path: Path) -> Tokenizer:
    """Open a tokenizer that neither pads nor cuts."""
    try:
        opened = Tokenizer.from_str(path.read_text(encoding="utf-8"))
    except Exception as error:  # `tokenizers` raises plain exceptions
        raise DuetError(f"The model file {path} is missing or damaged. ({error})") from error
    opened.no_padding()
    opened.no_truncation()
    return opened


class WordEncoder:
    """The encoder.onnx and tokenizer.json of a folder."""

    def __init__(self, folder: Path) -> None:
        self._session = session(folder / GRAPH)
        self._tokenizer = tokenizer(folder / TOKENIZER)
        vocabulary = self._tokenizer.get_vocab()
        if missing := [token for token in _SPECIAL_TOKENS if token not in vocabulary]:
            raise DuetError(f"The model file {folder / TOKENIZER} is damaged: it has no {missing[0]} token.")
        self._first, self._last = (vocabulary[token] for token in _SPECIAL_TOKENS)

    def _ids(self, text: str) -> list[int]:
        return self._tokenizer.encode(text.encode(errors="replace").decode(), add_special_tokens=False).ids

    def states(self, phrase: str, most_tokens: int = MOST_TOKENS) -> Array:
        """Return the phrase's (W, 384) last hidden states, with those of [CLS] and [SEP], as `word_states` does."""
        ids = [self._first, *self._ids(phrase)[: most_tokens - 2], self._last]
        return self._session.run(["states"], {"ids": np.array([ids], np.int64)})[0][0]

    def sentences(self, texts: list[str]) -> Array:
        """Return (N, 384) unit vectors, each the mean of a text's states, as `sentences.embed` does."""
        means = np.stack([self.states(text, _POSITIONS).mean(0) for text in texts])
        return means / np.linalg.norm(means, axis=1, keepdims=True)

    def spells(self, word: str) -> bool:
        """Say whether a word has no token of its own."""
        return len(self._ids(word)) > 1
