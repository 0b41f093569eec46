"""Layers that several networks share."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .shape import Shape


def normalised(tokens: Tensor) -> Tensor:
    """Apply layer normalisation without parameters."""
    return functional.layer_norm(tokens, (int(tokens.shape[-1]),))


def modulated(tokens: Tensor, scale: Tensor, shift: Tensor) -> Tensor:
    """Return norm(tokens) (1 + scale) + shift."""
    return normalised(tokens) * (1 + scale) + shift


def partners(tokens: Tensor) -> Tensor:
    """Exchange each character with its partner, in (2 * batch, ...) rows that have partners next to each other."""
    return tokens.reshape(-1, 2, *tokens.shape[1:]).flip(1).reshape(tokens.shape)


def zero_initialised(inputs: int, outputs: int) -> nn.Linear:
    """Make a linear layer of zeros, so that its residual branch starts by adding nothing."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def positions(times: Tensor, width: int) -> Tensor:
    """Encode (L,) times as (L, width) sinusoids."""
    angles = times[:, None] * 1e4 ** -torch.linspace(0, 1, width // 2, device=times.device)
    return torch.cat([angles.sin(), angles.cos()], -1)


def counted(tokens: Tensor) -> Tensor:
    """Return the (L,) times 0, 1, ... of (batch, L, width) tokens."""
    return torch.arange(tokens.shape[1], device=tokens.device).float()


def nearness(times: Tensor, shape: Shape) -> Tensor:
    """Return the (1, heads, L, L) attention bias -slope |t_i - t_j|, or zero unless the shape asks for it.

    Each head's slope is less than the last one's, so it looks further.
    """
    slopes = shape.near * 1.5 * 0.01 ** torch.linspace(0, 1, shape.heads, device=times.device)
    return -(slopes[:, None, None] * (times[:, None] - times[None]).abs())[None]


class AdaLN(nn.Module):
    """Layer normalisation whose scale and shift come from a (batch, size) condition."""

    def __init__(self, width: int, size: int | None = None) -> None:
        super().__init__()
        self.modulation = zero_initialised(size or width, 2 * width)

    def forward(self, tokens: Tensor, condition: Tensor) -> Tensor:
        return modulated(tokens, *self.modulation(condition)[:, None].chunk(2, -1))


class FeedForward(nn.Sequential):
    """Two layers with GELU between."""

    def __init__(self, width: int, hidden: int) -> None:
        super().__init__(nn.Linear(width, hidden), nn.GELU(), zero_initialised(hidden, width))


class Attention(nn.Module):
    """Multi-head attention from tokens to a context, by default themselves."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.split = (heads, width // heads)
        self.query = nn.Linear(width, width)
        self.key_value = nn.Linear(width, 2 * width)
        self.out = zero_initialised(width, width)

    def forward(self, tokens: Tensor, context: Tensor | None = None, bias: Tensor | None = None) -> Tensor:
        parts = (self.query(tokens), *self.key_value(tokens if context is None else context).chunk(2, -1))
        query, key, value = (part.reshape(*part.shape[:2], *self.split).transpose(1, 2) for part in parts)
        if query.is_cuda:
            mixed = functional.scaled_dot_product_attention(query, key, value, bias if bias is None else bias.to(key))
        else:  # For sequences this short, a CPU is quicker without the fused kernel.
            scores = (query * self.split[1] ** -0.5) @ key.transpose(2, 3)
            mixed = (scores if bias is None else scores + bias.to(scores.dtype)).softmax(-1) @ value
        return self.out(mixed.transpose(1, 2).flatten(2))


class TransformerLayer(nn.Module):
    """Self-attention and a feed-forward layer, with no condition."""

    def __init__(self, width: int, heads: int, hidden: int) -> None:
        super().__init__()
        self.attention, self.feed = Attention(width, heads), FeedForward(width, hidden)

    def forward(self, tokens: Tensor, bias: Tensor | None = None) -> Tensor:
        tokens = tokens + self.attention(normalised(tokens), bias=bias)
        return tokens + self.feed(normalised(tokens))
