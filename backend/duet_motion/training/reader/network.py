"""The tagger: a small network on the frozen encoder's word states."""

import torch
from torch import Tensor, nn

from ...language.tags import TAGS

_HEADS = 4
_REACH = 8
"""Attention tells distances apart up to this many words."""
_DROPOUT = 0.1
_WORD_DROPOUT = 0.03


class Block(nn.Module):
    """A two-way LSTM for order, then attention and a feed-forward layer for reference."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(3))
        self.lstm = nn.LSTM(width, width // 2, batch_first=True, bidirectional=True)
        self.qkv, self.out = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.distance = nn.Parameter(torch.zeros(2 * _REACH + 1, _HEADS))
        self.repeat = nn.Parameter(torch.linspace(0, 4, _HEADS))
        self.feed = nn.Sequential(nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width))

    def forward(self, x: Tensor, distances: Tensor, repeats: Tensor) -> Tensor:
        """`x` is (batch, W, width). Attention is biased by (W, W) distances, and by (batch, W, W) same spellings."""
        x = x + self.lstm(self.norms[0](x))[0]
        size = x.shape[2] // _HEADS
        query, key, value = self.qkv(self.norms[1](x)).reshape(x.shape[0], -1, 3, _HEADS, size).permute(2, 0, 3, 1, 4)
        bias = self.distance[distances].permute(2, 0, 1) + repeats[:, None] * self.repeat[:, None, None]
        attention = (query @ key.transpose(2, 3) * size**-0.5 + bias).softmax(-1)
        x = x + self.out((attention @ value).transpose(1, 2).flatten(2))
        return x + self.feed(self.norms[2](x))


class Tagger(nn.Module):
    """Scores every value of every tag in `TAGS`, for each word."""

    def __init__(self, inputs: int, width: int = 160, depth: int = 2) -> None:
        super().__init__()
        self.project, self.case = nn.Linear(inputs, width), nn.Embedding(3, width)
        nn.init.normal_(self.case.weight, std=0.1)
        self.blocks = nn.ModuleList(Block(width) for _ in range(depth))
        self.dropout = nn.Dropout(_DROPOUT)
        self.scores = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, sum(map(len, TAGS.values()))))

    def forward(self, states: Tensor, cases: Tensor, spellings: Tensor) -> Tensor:
        """From (batch, W, inputs) states and the two (batch, W) arrays of `reader.surface`: (batch, W, all) logits."""
        x = self.project(states)
        if self.training:
            x = self.dropout(x) * (torch.rand(*x.shape[:2], 1) > _WORD_DROPOUT)
        x = x + self.case(cases)
        places = torch.arange(x.shape[1])
        distances = (places[None] - places[:, None]).clamp(-_REACH, _REACH) + _REACH
        repeats = ((spellings[:, None] == spellings[:, :, None]) & (distances != _REACH)).float()
        for block in self.blocks:
            x = block(x, distances, repeats)
        return self.scores(x)
