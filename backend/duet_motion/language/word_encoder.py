"""The frozen phrase encoder on ONNX Runtime. The denoiser reads its last layer, and the reader some earlier ones."""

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
READER_LAYERS = (0, 2, 4)
"""The hidden states that the graph's `layers` output joins. 0 is the embedding."""
_MOST_TOKENS_OF_WORD = 8
_SPECIAL_TOKENS = ("[CLS]", "[SEP]", "[UNK]")
_POSITIONS = 512


def session(path: Path) -> onnxruntime.InferenceSession:
    """Open a graph on one thread, which is the quickest for a sentence."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    try:
        return onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise DuetError(f"The model file {path} is missing or damaged. Install it again. ({error})") from error


class WordEncoder:
    """The encoder.onnx and tokenizer.json of a folder."""

    def __init__(self, folder: Path) -> None:
        self._session = session(folder / GRAPH)
        try:
            self._tokenizer = Tokenizer.from_str((folder / TOKENIZER).read_text(encoding="utf-8"))
        except Exception as error:  # `tokenizers` raises plain exceptions
            raise DuetError(f"The model file {folder / TOKENIZER} is missing or damaged. ({error})") from error
        self._tokenizer.no_padding()
        self._tokenizer.no_truncation()
        vocabulary = self._tokenizer.get_vocab()
        if missing := [token for token in _SPECIAL_TOKENS if token not in vocabulary]:
            raise DuetError(f"The model file {folder / TOKENIZER} is damaged: it has no {missing[0]} token.")
        self._first, self._last, self._unknown = (vocabulary[token] for token in _SPECIAL_TOKENS)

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

    def pieces(self, words: list[str]) -> list[list[int]]:
        """Return each word's tokens, for as many of the words as the encoder has room for."""
        pieces = [self._ids(word)[-_MOST_TOKENS_OF_WORD:] or [self._unknown] for word in words]
        return pieces[: np.searchsorted(np.cumsum(list(map(len, pieces))), _POSITIONS - 2, "right")]

    def layers(self, sentences: list[list[list[int]]]) -> list[Array]:
        """Return the (words, 3 * 384) mean states of each word's tokens, for `pieces` with equally many tokens."""
        ids = [[self._first, *(token for word in pieces for token in word), self._last] for pieces in sentences]
        options = onnxruntime.RunOptions()
        options.only_execute_path_to_fetches = True
        hidden = self._session.run(["layers"], {"ids": np.array(ids, np.int64)}, options)[0]
        sizes = [np.array(list(map(len, pieces))) for pieces in sentences]
        return [
            np.add.reduceat(row[1:-1], np.cumsum(size) - size) / size[:, None].astype(np.float32)
            for row, size in zip(hidden, sizes, strict=True)
        ]
