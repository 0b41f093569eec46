"""The frozen encoder's states for many sentences, each encoded once and kept on disk."""

import json
import uuid
from collections import defaultdict
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ...files import replacing
from ...language.tags import Word
from ...language.word_encoder import WordEncoder
from ...motion.arrays import Array

_BATCH = 24


def _encoded(texts: list[str], encoder: WordEncoder) -> dict[str, Array]:
    alike = defaultdict(list)
    for text in texts:
        pieces = encoder.pieces(text.split(" "))
        alike[sum(map(len, pieces))].append((text, pieces))
    batches = [rows[start : start + _BATCH] for rows in alike.values() for start in range(0, len(rows), _BATCH)]
    return {
        text: states.astype(np.float16)
        for batch in tqdm(batches, "Encoding", mininterval=30)
        for (text, _), states in zip(batch, encoder.layers([pieces for _, pieces in batch]), strict=True)
    }


def stored(sentences: list[list[Word]], encoder: WordEncoder, folder: Path) -> list[Array]:
    """Return each sentence's (words, width) states in half precision. Those that the folder lacks are added to it."""
    texts = [" ".join(word.text.lower() for word in words) for words in sentences]
    known: dict[str, Array] = {}
    for path in folder.glob("[!.]*.npz"):
        with np.load(path) as file:
            known |= zip(json.loads(file["texts"].tobytes()), np.split(file["states"], file["ends"][:-1]), strict=True)
    if new := _encoded(sorted(set(texts) - known.keys()), encoder):
        names, ends = np.frombuffer(json.dumps(list(new)).encode(), np.uint8), np.cumsum(list(map(len, new.values())))
        with replacing(folder / f"{uuid.uuid4().hex}.npz") as scratch:
            np.savez(scratch, texts=names, ends=ends, states=np.concatenate(list(new.values())))
    known |= new
    return [known[text] for text in texts]
