"""A judge of whether motion fits its caption, built on another text model than the one that the denoiser reads."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...data import wording
from ...data.capture import repair
from ...data.clips import Clip
from ...language import word_states
from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.contacts import CONTACT_COUNT
from ...motion.take import Take

TEXT_MODEL = "sentence-transformers/all-mpnet-base-v2"
_CHANNELS = np.r_[: ft.HEIGHT + 1, ft.ROTATIONS.start : ft.EFFECTORS.stop]
"""The judge sees no fingers or contacts, which raw capture lacks."""
_FRAMES, _POOLED = 200, 4
_WIDTH, _SIZE, _BATCH, _STEPS = 128, 64, 96, 1200
_INVERSE_TEMPERATURE = 10


def _summary(features: Array) -> Array:
    """Return (2 C + 1, 50) from (T, 186) features: each four frames' mean and spread, and a flag for real ones."""
    count = min(len(features), _FRAMES) // _POOLED
    groups = features[: count * _POOLED, _CHANNELS].astype(np.float32).reshape(count, _POOLED, -1)
    columns = np.hstack([groups.mean(1), groups.std(1), np.ones((count, 1), np.float32)])
    return np.pad(columns, [(0, _FRAMES // _POOLED - count), (0, 0)]).T


def _features(take: Take) -> Array:
    body = take.only(0).resampled(ft.FPS).bodies()[0]
    paths = ft.Paths(body.root[None, :, :2], repair.steady_heading(body)[None])
    return ft.encode([body], np.zeros((1, len(body), CONTACT_COUNT)), paths)[0]


class Judge(nn.Module):
    """A motion encoder and a linear map of sentence embeddings into one space. `store` keeps the encoded text."""

    def __init__(self, store: Path, text_width: int = 768) -> None:
        super().__init__()
        torch.manual_seed(0)
        self.store, channels = store, 2 * len(_CHANNELS) + 1
        self.motion = nn.Sequential(
            nn.BatchNorm1d(channels, affine=False), nn.Dropout(0.1),
            nn.Conv1d(channels, _WIDTH, 1), nn.BatchNorm1d(_WIDTH), nn.GELU(),
            nn.Conv1d(_WIDTH, _WIDTH, 4, 2, 1), nn.BatchNorm1d(_WIDTH), nn.GELU(),
            nn.Conv1d(_WIDTH, _WIDTH, 3, padding=1), nn.BatchNorm1d(_WIDTH), nn.GELU(),
        )  # fmt: skip
        self.pool = nn.Sequential(nn.Dropout(0.2), nn.Linear(2 * _WIDTH, _SIZE))
        self.text = nn.Sequential(nn.BatchNorm1d(text_width), nn.Dropout(0.3), nn.Linear(text_width, _SIZE))
        self.eval()

    def _sentences(self, captions: list[str]) -> dict[str, Tensor]:
        states = word_states.stored(captions, self.store, TEXT_MODEL)
        return {caption: torch.from_numpy(words).float().mean(0) for caption, words in states.items()}

    def _embed(self, summaries: Tensor, sentences: list[Tensor]) -> tuple[Tensor, Tensor]:
        real = summaries[:, -1:, ::2]
        hidden = self.motion(summaries) * real
        motion = self.pool(torch.cat([hidden.sum(-1) / real.sum(-1), hidden.amax(-1)], 1))
        return functional.normalize(motion), functional.normalize(self.text(torch.stack(sentences)))

    def fit(self, clips: list[Clip]) -> None:
        """Train by InfoNCE both ways, on the human captions of those clips and on their mirror images."""
        summaries, captions = [], []
        for clip in clips:
            for phrase in (each.phrases[0] for each in clip.annotations if each.origin == "human"):
                features = clip.features[0, phrase.start : phrase.stop]
                summaries += [_summary(features), _summary(ft.mirrored(features))]
                captions += [phrase.wordings, tuple(map(wording.mirrored, phrase.wordings))]
        sentences, motions = (
            self._sentences([text for each in captions for text in each]),
            torch.from_numpy(np.stack(summaries)),
        )
        optimiser, rng = torch.optim.AdamW(self.train().parameters(), weight_decay=0.1), np.random.default_rng(0)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, _STEPS)
        for _ in range(_STEPS):
            rows = rng.choice(len(captions), _BATCH, replace=False)
            motion, text = self._embed(motions[rows], [sentences[rng.choice(captions[row])] for row in rows])
            scores, own = _INVERSE_TEMPERATURE * motion @ text.T, torch.arange(_BATCH)
            (functional.cross_entropy(scores, own) + functional.cross_entropy(scores.T, own)).backward()
            optimiser.step()
            schedule.step()
            optimiser.zero_grad()
        self.eval()

    @torch.no_grad()
    def embed(self, takes: list[Take], captions: list[str]) -> tuple[Array, Array]:
        """Return the unit vectors of each take's first character, and of each caption."""
        sentences, summaries = self._sentences(captions), np.stack([_summary(_features(take)) for take in takes])
        motion, text = self._embed(torch.from_numpy(summaries), [sentences[caption] for caption in captions])
        return motion.numpy(), text.numpy()
