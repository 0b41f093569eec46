"""Teach the phrase embedding to see past words that do not change the motion.

Few clips are worded "crawls side by side", so its embedding lies near that of a stroll. Here it learns from that of
"crawls" instead, while the phrases that it knows keep theirs. The denoiser needs no further training.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ..files import read_toml
from ..locations import ASSETS
from ..motion.arrays import Array
from ..networks.general.network import General
from ..records import parse
from .optimisers import one_cycle
from .phrase_embedding import of_phrases

_COUNT, _BATCH, _RATE = 24_000, 128, 1e-3
_OWN_SHARE = 0.15
"""How much of its earlier embedding a reworded phrase keeps."""
_WORD_NOISE = (0.1, 0.2)
_LONGEST_WORDS = 7
_THING = re.compile(r"\b(?:something|an object|the object|an item|a thing)\b")
_IN_COMPANY = re.compile(r"\b(?:other|another|together|side by side)\b")


@dataclass(frozen=True)
class _Words:
    version: int
    company: tuple[str, ...]
    asides: tuple[str, ...]
    things: tuple[str, ...]


def reworded(phrases: list[str], count: int, rng: np.random.Generator) -> dict[str, str]:
    """Return up to that many new phrases, each with the one of `phrases` that it was made from."""
    path = ASSETS / "data" / "rewordings.toml"
    words, short = parse(_Words, read_toml(path), path.name), [p for p in phrases if len(p.split()) <= _LONGEST_WORDS]
    alone, handling = [p for p in short if not _IN_COMPANY.search(p)], list(filter(_THING.search, short))
    made = {}
    for sources, options, share in (
        (alone, words.company, 0.6),
        (short, words.asides, 0.25),
        (handling, words.things, 0.15),
    ):
        for index in rng.integers(len(sources), size=round(share * count)) if sources else ():
            source, option = sources[index], options[rng.integers(len(options))]
            made[_THING.sub(option, source) if sources is handling else f"{source} {option}"] = source
    return {text: made[text] for text in sorted(made.keys() - phrases)}


@torch.no_grad()
def _embedded(network: General, states: list[Array]) -> Tensor:
    return torch.cat([of_phrases(network, states[at : at + _BATCH]) for at in range(0, len(states), _BATCH)])


def fit(network: General, known: list[Array], new: list[Array], sources: list[Array], steps: int) -> None:
    """Bring the embedding of each of the `new` word states to that of its source, and hold those of the `known`."""
    rng, kept = np.random.default_rng(0), _embedded(network, known)
    wanted = functional.normalize(_embedded(network, sources).lerp(_embedded(network, new), _OWN_SHARE))
    for _ in one_cycle(network.gist.requires_grad_(True).parameters(), steps, _RATE, 0):
        for states, targets in ((known, kept), (new, wanted)):
            rows = rng.integers(len(states), size=_BATCH)
            (-of_phrases(network, [states[row] for row in rows], _WORD_NOISE) * targets[rows]).sum().backward()
    network.gist.requires_grad_(False)


def teach(
    network: General, known: dict[str, Array], encode: Callable[[set[str]], dict[str, Array]], steps: int
) -> None:
    """Fit the network's phrase embedding to rewordings of the phrases whose word states are `known`."""
    torch.manual_seed(0)
    if made := reworded(sorted(known), min(_COUNT, steps * _BATCH), np.random.default_rng(0)):
        new = encode(set(made))
        fit(network, list(known.values()), list(new.values()), [known[made[text]] for text in new], steps)
