"""The frozen phrase encoder in PyTorch, with a store of what it has encoded."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..files import replacing
from ..motion.arrays import Array

MODEL = "sentence-transformers/all-MiniLM-L6-v2"
MOST_TOKENS = 48
_BATCH = 64


def encode(phrases: list[str], model: str = MODEL) -> list[Array]:
    """Each phrase's (W, 384) last hidden states in half precision, with those of [CLS] and [SEP]."""
    import torch
    from transformers import AutoModel, AutoTokenizer

    tokenizer, encoder = AutoTokenizer.from_pretrained(model), AutoModel.from_pretrained(model).eval()
    ids = tokenizer(phrases, truncation=True, max_length=MOST_TOKENS)["input_ids"]
    states: dict[int, Array] = {}
    for size in set(map(len, ids)):
        alike = [index for index, row in enumerate(ids) if len(row) == size]
        for start in range(0, len(alike), _BATCH):
            batch = alike[start : start + _BATCH]
            with torch.inference_mode():
                hidden = encoder(torch.tensor([ids[index] for index in batch])).last_hidden_state
            states |= zip(batch, hidden.half().numpy(), strict=True)
    return [states[index] for index in range(len(phrases))]


def load(path: Path) -> dict[str, Array]:
    """The states of all phrases that `stored` has kept in that file."""
    with np.load(path) as file:
        states = np.split(file["states"], file["ends"][:-1])
        return dict(zip(json.loads(file["phrases"].tobytes()), states, strict=True))


def stored(phrases: Iterable[str], path: Path, model: str = MODEL) -> dict[str, Array]:
    """The states of those phrases. The .npz file at `path` keeps them, so that each is encoded once."""
    known = load(path) if path.exists() else {}
    wanted = sorted(set(phrases))
    if missing := [phrase for phrase in wanted if phrase not in known]:
        known |= zip(missing, encode(missing, model), strict=True)
        names, ends = (
            np.frombuffer(json.dumps(list(known)).encode(), np.uint8),
            np.cumsum(list(map(len, known.values()))),
        )
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, phrases=names, ends=ends, states=np.concatenate(list(known.values())))
    return {phrase: known[phrase] for phrase in wanted}
