"""The judge: motion of one or two people, and its caption, in one space.

It sees joint positions in the pair's common frame, so that a wrong trajectory shows. It learns its words from nothing,
so that it shares no text encoder with the models that it judges.
"""

import re
import zlib
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..motion.arrays import Array
from ..motion.features import turned
from ..motion.skeleton import BODY_JOINT_COUNT, HIPS, JOINT, JOINT_COUNT, PELVIS, both
from ..training.optimisers import one_cycle
from . import metrics

FPS = 10
VIEWS = ("whole", "body", "hands")
"""What of the motion the judge may be shown. One person is always seen as a body, since the capture has no fingers."""
_FINGERTIPS = list(range(JOINT["left_index3"], JOINT_COUNT, 3))
_JOINTS = np.r_[:BODY_JOINT_COUNT, _FINGERTIPS]
_SEEN = {"whole": _JOINTS, "body": range(BODY_JOINT_COUNT), "hands": [*both("wrist"), *_FINGERTIPS]}
_MASKS = {view: np.r_[np.isin(_JOINTS, seen).repeat(9), np.ones(1)].astype(np.float32) for view, seen in _SEEN.items()}
_ALONE = _MASKS["body"] * np.append((np.arange(9) < 6) | (_JOINTS == PELVIS)[:, None], True)
"""Of one person's places in the world, the pelvis's says all."""
_FRAMES, _WORDS, _WIDTH, _SIZE, _BATCH = 100, 1 << 14, 128, 32, 96
_INVERSE_TEMPERATURE, _WORD_DROPOUT = 10, 0.2


def channels(joints: Array) -> Array:
    """Turn (P, T, 55, 3) joints at `FPS` into (P, T, C): their local places and velocities, world places, and a 1."""
    world = np.stack(np.split(metrics.facing_forward(np.concatenate(joints[:, :_FRAMES], 1)), len(joints), 1))
    across, place = world[:, :, HIPS[0], :2] - world[:, :, HIPS[1], :2], world[:, :, PELVIS] * (1, 1, 0)
    angle = np.arctan2(across[..., 1:], across[..., :1])
    views = world[:, :, _JOINTS] - place[:, :, None], np.diff(world, axis=1, prepend=world[:, :1])[:, :, _JOINTS]
    local = [np.concatenate([turned(view[..., :2], -angle), view[..., 2:]], -1) for view in views]
    columns = np.concatenate([*local, world[:, :, _JOINTS]], -1).reshape(*angle.shape[:2], -1)
    return np.concatenate([columns, np.ones_like(angle)], -1).astype(np.float16)


def _tokens(caption: str) -> Tensor:
    """Number a caption's words, cut to their stems, and its pairs of words."""
    stems = [re.sub(r"(?<=...)(ing|ed|es|e|s)$", "", word) for word in re.findall(r"\w+", caption.lower())]
    return torch.tensor(
        [zlib.crc32(token.encode()) % _WORDS for token in ["", *stems, *map(" ".join, pairwise(stems))]]
    )


class Judge(nn.Module):
    """A convolutional motion encoder and a bag of words, trained by InfoNCE."""

    def __init__(self) -> None:
        super().__init__()
        torch.manual_seed(0)
        size = 2 * len(_MASKS["whole"])
        self.motion = nn.Sequential(
            nn.BatchNorm1d(size, affine=False, momentum=None),
            nn.Conv1d(size, _WIDTH, 2, 2), nn.BatchNorm1d(_WIDTH), nn.GELU(),
            nn.Conv1d(_WIDTH, _WIDTH, 4, 2, 1), nn.BatchNorm1d(_WIDTH), nn.GELU(),
            nn.Conv1d(_WIDTH, _WIDTH, 3, padding=1), nn.BatchNorm1d(_WIDTH), nn.GELU(),
        )  # fmt: skip
        self.pool = nn.Sequential(nn.Dropout(0.2), nn.Linear(2 * _WIDTH, _SIZE))
        self.words = nn.EmbeddingBag(_WORDS, _SIZE)
        nn.init.normal_(self.words.weight, std=0.01)
        self.eval()

    def forward(self, motions: Sequence[Array], captions: Sequence[str], views: Sequence[str]) -> tuple[Tensor, Tensor]:
        """Return the (N, 32) unit vectors of motions given as `channels`, and of their captions."""
        batch = np.zeros((len(motions), 2, _FRAMES, len(_MASKS["whole"])), np.float32)
        for row, motion, view in zip(batch, motions, views, strict=True):
            row[: len(motion), : motion.shape[1]] = motion * (_MASKS[view] if len(motion) == 2 else _ALONE)
        inputs = torch.from_numpy(batch).transpose(2, 3).flatten(1, 2)
        real = inputs[:, len(_MASKS["whole"]) - 1, None, ::4]
        hidden = self.motion(inputs) * real
        motion = self.pool(torch.cat([hidden.sum(-1) / real.sum(-1), hidden.amax(-1)], 1))
        bags = [bag[torch.rand(len(bag)) >= _WORD_DROPOUT * self.training] for bag in map(_tokens, captions)]
        text = self.words(torch.cat(bags), torch.tensor([0, *map(len, bags[:-1])]).cumsum(0))
        return functional.normalize(motion), functional.normalize(text)

    def fit(self, motions: Sequence[Array], wordings: Sequence[Sequence[str]], steps: int) -> None:
        """Train on motions given as `channels`, each with any of its wordings."""
        rng = np.random.default_rng(0)
        for _ in one_cycle(self.train().parameters(), steps, 4e-3, 0.1, rise=0.3):
            rows = rng.permutation(len(motions))[:_BATCH]
            captions = [wordings[row][rng.integers(len(wordings[row]))] for row in rows]
            motion, text = self([motions[row] for row in rows], captions, rng.choice(VIEWS, len(rows)))
            scores, own = _INVERSE_TEMPERATURE * motion @ text.T, torch.arange(len(rows))
            (functional.cross_entropy(scores, own) + functional.cross_entropy(scores.T, own)).backward()
        self.eval()

    @torch.no_grad()
    def embed(self, motions: Sequence[Array], captions: Sequence[str], view: str = "whole") -> tuple[Array, Array]:
        """Return `forward` as arrays."""
        motion, text = self(motions, captions, [view] * len(motions))
        return motion.numpy(), text.numpy()
