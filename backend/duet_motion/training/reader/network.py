"""The reader's network: T5 version 1.1, with a decoder that can go one token at a time."""

import math
from dataclasses import dataclass
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...language.restating import MOST_TOKENS

_HEAD_WIDTH = 64
_BUCKETS, _FARTHEST = 32, 128
"""Of the relative positions."""


@dataclass(frozen=True)
class Size:
    """The defaults are flan-t5-small's, with half of its decoder."""

    pieces: int
    width: int = 512
    heads: int = 6
    hidden: int = 1024
    encoder_blocks: int = 8
    decoder_blocks: int = 4


def _buckets(both_ways: bool) -> Tensor:
    """(queries, keys) T5's classes of relative position: one for each near offset, and then wider and wider ones."""
    offsets = torch.arange(MOST_TOKENS)[None] - torch.arange(MOST_TOKENS)[:, None]
    count = _BUCKETS // (1 + both_ways)
    distance, exact = offsets.abs() if both_ways else (-offsets).clamp(min=0), count // 2
    far = exact + ((distance.clamp(min=1) / exact).log() / math.log(_FARTHEST / exact) * (count - exact)).long()
    return torch.where(distance < exact, distance, far.clamp(max=count - 1)) + (offsets > 0) * count * both_ways


class _Norm(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.ones(width))

    def forward(self, tokens: Tensor) -> Tensor:
        return tokens * ((tokens * tokens).mean(-1, keepdim=True) + 1e-6).rsqrt() * self.weight


class Attention(nn.Module):
    """Attention after a norm, added to its input. Keys and values are (2, N, heads, L, head width)."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        inner, self.heads = size.heads * _HEAD_WIDTH, size.heads
        self.norm, self.query = _Norm(size.width), nn.Linear(size.width, inner, bias=False)
        self.key_value, self.out = (
            nn.Linear(size.width, 2 * inner, bias=False),
            nn.Linear(inner, size.width, bias=False),
        )

    def memory(self, states: Tensor) -> Tensor:
        """Return the keys and values of (N, L, width) states."""
        return self.key_value(states).unflatten(-1, (2, self.heads, _HEAD_WIDTH)).permute(2, 0, 3, 1, 4)

    def forward(
        self, tokens: Tensor, bias: Tensor, memory: Tensor | None = None, own: bool = True
    ) -> tuple[Tensor, Tensor]:
        """Attend to `memory`, followed by the tokens themselves if `own`. Return the tokens, and all that they saw."""
        normed = self.norm(tokens)
        if own or memory is None:
            memory = self.memory(normed) if memory is None else torch.cat([memory, self.memory(normed)], 3)
        query = self.query(normed).unflatten(-1, (self.heads, _HEAD_WIDTH)).transpose(1, 2)
        key, value = memory.unbind(0)
        weights = (query @ key.transpose(2, 3) + bias).softmax(-1)
        return tokens + self.out((weights.to(value.dtype) @ value).transpose(1, 2).flatten(2)), memory


class FeedForward(nn.Module):
    """A gated layer after a norm, added to its input."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        self.norm, self.widen = _Norm(size.width), nn.Linear(size.width, 2 * size.hidden, bias=False)
        self.narrow = nn.Linear(size.hidden, size.width, bias=False)

    def forward(self, tokens: Tensor) -> Tensor:
        """Tokens are (N, L, width)."""
        gate, value = self.widen(self.norm(tokens)).chunk(2, -1)
        return tokens + self.narrow(functional.gelu(gate, approximate="tanh") * value)


class Stack(nn.Module):
    """The layers of the encoder or of the decoder."""

    buckets: Tensor

    def __init__(self, size: Size, blocks: int, decodes: bool) -> None:
        super().__init__()
        self.positions, self.norm = nn.Embedding(_BUCKETS, size.heads), _Norm(size.width)
        self.attention = nn.ModuleList(Attention(size) for _ in range(blocks))
        self.cross_attention = nn.ModuleList(Attention(size) for _ in range(blocks * decodes))
        self.feed = nn.ModuleList(FeedForward(size) for _ in range(blocks))
        self.register_buffer("buckets", _buckets(not decodes), persistent=False)

    def bias(self, first: int, stop: int) -> Tensor:
        """Return the (heads, queries, keys) bias of the tokens from `first`, on all up to `stop`."""
        return self.positions(self.buckets[first:stop, :stop]).permute(2, 0, 1)


class Restater(nn.Module):
    """Writes the shorthand for a prompt. Token 0 pads, and begins the output."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        self.size, self.embed = size, nn.Embedding(size.pieces, size.width)
        self.encoder, self.decoder = Stack(size, size.encoder_blocks, False), Stack(size, size.decoder_blocks, True)
        self.unembed = nn.Linear(size.width, size.pieces, bias=False)

    def encode(self, ids: Tensor, padding: Tensor) -> list[Tensor]:
        """Return each decoder block's keys and values for (N, L) tokens. `padding` is added to attention's scores."""
        tokens, bias = self.embed(ids), self.encoder.bias(0, ids.shape[1]) + padding
        for attention, feed in zip(self.encoder.attention, self.encoder.feed, strict=True):
            tokens = feed(attention(tokens, bias)[0])
        states = self.encoder.norm(tokens)
        return [cast(Attention, attention).memory(states) for attention in self.decoder.cross_attention]

    def decode(
        self, tokens: Tensor, bias: Tensor, prompt: list[Tensor], padding: Tensor, past: list[Tensor | None]
    ) -> tuple[Tensor, list[Tensor]]:
        """Return the last states after embedded tokens, and each block's keys and values with those of the `past`."""
        stack, present = self.decoder, []
        for index, feed in enumerate(stack.feed):
            tokens, memory = stack.attention[index](tokens, bias, past[index])
            tokens = feed(stack.cross_attention[index](tokens, padding, prompt[index], own=False)[0])
            present.append(memory)
        return stack.norm(tokens), present

    def forward(self, ids: Tensor, wanted: Tensor) -> Tensor:
        """Return the summed cross-entropy of the (N, M) tokens that are wanted for (N, L) prompts."""
        padding, count = (ids == 0)[:, None, None] * -1e9, wanted.shape[1]
        bias = self.decoder.bias(0, count) + torch.full((count, count), -1e9, device=ids.device).triu(1)
        tokens, nothing = self.embed(functional.pad(wanted[:, :-1], (1, 0))), [None] * self.size.decoder_blocks
        states, _ = self.decode(tokens, bias, self.encode(ids, padding), padding, list(nothing))
        scores = self.unembed(states).flatten(0, 1)
        return functional.cross_entropy(scores, wanted.flatten(), ignore_index=0, reduction="sum")
