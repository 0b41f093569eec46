"""A phrase's embedding: a short vector near those of other phrases for like motion, whatever their words."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .inputs import WORD_SIZE

SIZE = 96
_WIDTH = 384


class PhraseEmbedding(nn.Module):
    """A small network over a phrase's whitened word states. `training.phrase_embedding` fits it, then it is frozen."""

    def __init__(self) -> None:
        super().__init__()
        self.word = nn.Sequential(nn.Linear(WORD_SIZE, _WIDTH), nn.SiLU())
        self.phrase = nn.Sequential(nn.Linear(_WIDTH, _WIDTH), nn.SiLU(), nn.Linear(_WIDTH, SIZE))
        self.fitted = nn.Buffer(torch.zeros(()))
        self.requires_grad_(False)

    def forward(self, states: Tensor, shares: Tensor) -> Tensor:
        """Return (..., L, SIZE) unit vectors from (..., W, 384) states and the words' (..., L, W) shares in phrases."""
        return functional.normalize(self.phrase(shares @ self.word(states)).float(), dim=-1)
