"""Fit the phrase embedding against summaries of their motion.

The denoiser meets each action only some hundred times, too few to learn which wordings belong to it. This small network
meets millions of phrases in minutes, and hands the denoiser nearly one point for each kind of motion.
"""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..data import wording
from ..data.clips import Phrase
from ..data.sampling.dataset import Dataset
from ..data.sampling.rows import Encoder
from ..motion import features as ft
from ..motion.arrays import Array
from ..networks.general.network import General
from ..networks.general.objective import WORD_NOISE
from ..networks.general.phrase_embedding import SIZE
from ..networks.supervision.precision import half_precision
from .optimisers import one_cycle

_PHRASES, _BATCH = 60_000, 384
_STAGES = 3
"""A summary has the mean of each of so many stretches of time."""
_OF_PARTNER = np.r_[: ft.ROTATIONS.start + 6, ft.EFFECTORS.start : ft.EFFECTORS.stop]
_RESPONSE_WEIGHT = 0.3
"""A phrase that only answers the partner's is drawn this much less."""
_RATE, _WEIGHT_DECAY, _DROPOUT = 3e-3, 0.1, 0.15
_INVERSE_TEMPERATURE = 14
_MOST_DEVIATIONS = 4

Sample = tuple[Array, tuple[str, ...]]
"""A summary of motion, and its wordings."""


def summary(features: Array) -> Array:
    """Sum up (P, T, 186) features of the one who acts and of any partner: their course, spread and speed."""
    columns = np.hstack([features[0], features[-1][:, _OF_PARTNER] * (len(features) - 1)]).astype(np.float32)
    stages = [part.mean(0) for part in np.array_split(columns, _STAGES)]
    return np.concatenate([*stages, columns.std(0), np.abs(np.diff(columns, axis=0)).mean(0)])


def _weight(phrase: Phrase) -> float:
    frames = phrase.stop - phrase.start
    return frames * (frames > 2 * _STAGES and bool(phrase.wordings)) * (_RESPONSE_WEIGHT if phrase.response else 1)


def samples(datasets: list[Dataset], count: int, rng: np.random.Generator) -> Iterator[Sample]:
    """Yield about that many phrases, as often as training draws them, and half of them mirrored."""
    total = sum(dataset.share for dataset in datasets)
    for dataset in datasets:
        for index in rng.choice(len(dataset.excerpts), round(count * dataset.share / total), p=dataset.chances):
            clip, phrases = dataset.excerpts[index].clip, dataset.excerpts[index].annotation.phrases
            if not (weights := np.array(list(map(_weight, phrases)), float)).any():
                continue
            phrase = phrases[rng.choice(len(phrases), p=weights / weights.sum())]
            features = clip.features[:: 1 - 2 * phrase.character, phrase.start : phrase.stop : 2].astype(np.float32)
            if clip.handed or rng.integers(2):
                yield summary(features), phrase.wordings
            else:
                yield summary(ft.mirrored(features)), tuple(map(wording.mirrored, phrase.wordings))


def of_phrases(network: General, states: list[Array], noise: tuple[float, float] = (0, 0)) -> Tensor:
    """Return the (N, SIZE) embeddings of N phrases' word states, under the noise that the denoiser's training adds."""
    owners = torch.arange(len(states)).repeat_interleave(torch.tensor(list(map(len, states))))
    words = (torch.from_numpy(np.concatenate(states)).float() - network.word_centre) @ network.word_whitening
    words += noise[0] * torch.randn(len(states), words.shape[1])[owners] + noise[1] * torch.randn_like(words)
    shares = functional.one_hot(owners).T.float()
    return network.gist(words, shares / shares.sum(1, keepdim=True))


def fit(network: General, datasets: list[Dataset], encode: Encoder, steps: int) -> None:
    """Train a network's phrase embedding on the CPU by InfoNCE both ways, against a map of the summaries."""
    rng = np.random.default_rng(0)
    summaries, wordings = zip(*samples(datasets, min(_PHRASES, steps * _BATCH), rng), strict=True)
    motions = torch.from_numpy(np.stack(summaries))
    # The map is linear, so that the denoiser finds the motion in an embedding with little learning.
    motion = nn.Sequential(
        nn.BatchNorm1d(motions.shape[1], affine=False), nn.Hardtanh(-_MOST_DEVIATIONS, _MOST_DEVIATIONS),
        nn.Dropout(_DROPOUT), nn.Linear(motions.shape[1], SIZE),
    )  # fmt: skip
    parameters = [*network.gist.requires_grad_(True).parameters(), *motion.parameters()]
    for _ in one_cycle(parameters, steps, _RATE, _WEIGHT_DECAY):
        rows, own = rng.integers(len(motions), size=_BATCH), torch.arange(_BATCH)
        texts = [
            wordings[row][int(share * len(wordings[row]))] for row, share in zip(rows, rng.random(_BATCH), strict=True)
        ]
        with half_precision(motions.device):
            worded, moved = of_phrases(network, list(map(encode, texts)), WORD_NOISE), motion(motions[rows])
        scores = _INVERSE_TEMPERATURE * functional.normalize(moved.float()) @ worded.T
        (functional.cross_entropy(scores, own) + functional.cross_entropy(scores.T, own)).backward()
    network.gist.requires_grad_(False).fitted.fill_(1)
