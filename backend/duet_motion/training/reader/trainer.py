"""Training the tagger on stored states."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ...language.reader import surface
from ...language.tags import TAGS, WORD_TAGS, Word
from ...motion.arrays import Array
from ..optimisers import Muon
from .network import Tagger

_NO_LABEL = -100
_WORDS_IN_PART = 320
_PARTS_IN_STEP = 4
"""A part holds sentences of one length, so nothing is padded. A step mixes several lengths."""
_RATE, _WEIGHT_DECAY = 3e-3, 0.05
_WARM_UP, _COOL_DOWN = 0.03, 0.7
"""The shares of the run over which the rate rises and falls."""
_TAG_WEIGHTS = {"use": 2.0, "person": 0.7, "link": 3.0, "actor": 1.0}
_OTHER_WEIGHT = 0.5


@dataclass(frozen=True)
class Example:
    """One sentence, ready for the network."""

    states: Array
    cases: Array
    spellings: Array
    labels: Array
    """(words, tags) indices into the values of `TAGS`."""

    @classmethod
    def of(cls, words: list[Word], states: Array) -> "Example":
        """Return the example of tagged words and their (words, width) states."""
        labels = [
            [
                values.index(word[name]) if name in word.tags or name in WORD_TAGS else _NO_LABEL
                for name, values in TAGS.items()
            ]
            for word in words
        ]
        return cls(states, *surface(words), np.array(labels, np.int64))


def _parts(examples: list[Example], rng: random.Random) -> list[list[Example]]:
    alike = defaultdict(list)
    for example in rng.sample(examples, len(examples)):
        alike[len(example.labels)].append(example)
    sizes = {length: max(_WORDS_IN_PART // length, 1) for length in alike}
    parts = [rows[at : at + sizes[n]] for n, rows in alike.items() for at in range(0, len(rows), sizes[n])]
    return rng.sample(parts, len(parts))


def _loss(network: Tagger, part: list[Example]) -> Tensor:
    """The tags' weighted cross-entropy, summed over the words, over the usual number of words."""
    states, cases, spellings, labels = (
        torch.from_numpy(np.stack([getattr(example, name) for example in part])) for name in Example.__annotations__
    )
    logits = network(states.float(), cases, spellings).flatten(0, 1).split([len(each) for each in TAGS.values()], 1)
    terms = [
        _TAG_WEIGHTS.get(name, _OTHER_WEIGHT) * functional.cross_entropy(scores, truth, reduction="sum")
        for name, scores, truth in zip(TAGS, logits, labels.flatten(0, 1).T, strict=True)
    ]
    return torch.stack(terms).sum() / _WORDS_IN_PART


def train(
    network: Tagger, examples: list[Example], epochs: int, seed: int, minutes: float = math.inf
) -> Iterator[float]:
    """Train in place, with Muon on the matrices and AdamW on the rest, and yield each epoch's mean loss.

    If the minutes would run out before the epochs do, the rate follows the clock, and training ends with them.
    """
    rng, began, done = random.Random(seed), time.monotonic(), 0.0
    named = dict(network.named_parameters())
    inner = [name for name in named if name.startswith(("project", "blocks")) and "weight" in name]
    matrices = [named.pop(name) for name in inner if named[name].dim() == 2]
    optimisers = [
        Muon([{"params": matrices, "weight_decay": _WEIGHT_DECAY}], {"lr": 0.0}),
        torch.optim.AdamW(named.values(), betas=(0.9, 0.98), weight_decay=0.0, fused=True),
    ]
    for epoch in range(epochs):
        parts, losses = _parts(examples, rng), []
        network.train()
        for start in range(0, len(parts), _PARTS_IN_STEP):
            for part in parts[start : start + _PARTS_IN_STEP]:
                loss = _loss(network, part)
                loss.backward()
                losses.append(loss.item())
            torch.nn.utils.clip_grad_norm_(network.parameters(), _PARTS_IN_STEP)
            done = (epoch + (start + 1) / (len(parts) + 1)) / epochs
            done = max(done, (time.monotonic() - began) / 60 / minutes)
            if done >= 1:
                break
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = _RATE * min(done / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
                optimiser.step()
                optimiser.zero_grad()
        yield float(np.mean(losses))
        if done >= 1:
            return
