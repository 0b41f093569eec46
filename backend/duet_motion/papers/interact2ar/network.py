"""Interact2Ar: one segment at a time from a mixed memory, with heads for the trajectory, the body and the hands."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...motion import contacts
from ...motion import features as ft
from ...networks.denoiser import Denoiser, Unembed, patches
from ...networks.layers import AdaLN, Attention, FeedForward, counted, nearness, partners, positions
from ...networks.shape import Shape
from . import memory

_TRAJECTORY = ft.ROTATIONS.start + 6
"""The path, the relation to the partner, and the pelvis."""
_FEET = contacts.FEET.stop
"""How many of the contact channels go with the body, and not with the hands."""


class CooperativeBlock(nn.Module):
    """Self-attention, attention to the partner and a feed-forward layer, with one set of weights for both."""

    def __init__(self, shape: Shape, width: int, narrowing: int = 1) -> None:
        super().__init__()
        self.norms = nn.ModuleList(AdaLN(width, shape.width) for _ in range(shape.norms))
        heads = shape.heads // narrowing
        self.own, self.cross = Attention(width, heads), Attention(width, heads)
        self.feed = FeedForward(width, shape.hidden // narrowing)
        self.drop, self.masked = nn.Dropout(shape.dropout), shape.shared_memory

    def forward(self, tokens: Tensor, condition: Tensor, bias: Tensor) -> Tensor:
        tokens = tokens + self.drop(self.own(self.norms[0](tokens, condition), bias=bias))
        query = self.norms[1](tokens, condition)
        seen = self.norms[3](partners(tokens), condition) if len(self.norms) == 4 else partners(query)
        tokens = tokens + self.drop(self.cross(query, seen, partners(bias) if self.masked else bias))
        return tokens + self.drop(self.feed(self.norms[2](tokens, condition)))


class Head(nn.Module):
    """An output head, which reads the whole encoded motion and denoises its own channels of the segment."""

    def __init__(self, shape: Shape, blocks: int, channels: int, narrowing: int = 1) -> None:
        super().__init__()
        self.narrowing, self.length = narrowing, shape.frames // shape.patch
        width = shape.width if shape.norms == 4 else shape.width // narrowing
        self.entry = nn.Linear(shape.width, width) if width < shape.width else nn.Identity()
        self.blocks = nn.ModuleList(CooperativeBlock(shape, width, narrowing) for _ in range(blocks))
        self.unembed = Unembed(width, shape.patch, channels)

    def forward(self, tokens: Tensor, condition: Tensor, bias: Tensor) -> Tensor:
        tokens = self.entry(tokens).float()
        for block in self.blocks:
            tokens = block(tokens, condition, bias[:, :: self.narrowing])
        return self.unembed(tokens[:, -self.length :])


class Interact2Ar(Denoiser):
    """Interact2Ar's denoiser. x_t is laid out by `memory.segment`, and the memory comes back as it went in."""

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        if not shape.shared_memory:
            self.memory_patch = min(shape.patch, 3) | 1
            self.embed_memory = nn.Linear(self.memory_patch * (ft.SIZE + len(ft.PARTS)), shape.width)
            times = (memory.OFFSETS.reshape(-1, self.memory_patch).mean(1) + 0.5) / shape.patch
            self.memory_times = nn.Buffer(torch.tensor(times).float(), persistent=False)
        self.blocks.extend(CooperativeBlock(shape, shape.width) for _ in range(shape.blocks))
        trajectory, body, hands = shape.head_blocks
        self.unembed = nn.Identity()
        self.trajectory = Head(shape, trajectory, _TRAJECTORY, narrowing=2)
        self.body = Head(shape, body, ft.HANDS.start - _TRAJECTORY + _FEET)
        self.hands = Head(shape, hands, ft.SIZE - ft.HANDS.start - _FEET)

    def example(self, frames: int = 0, batch: int = 3) -> dict[str, Tensor]:
        """Make random inputs for one segment, which always has the shape's length."""
        return super().example(memory.SIZE + self.shape.frames, batch)

    def _embedded(self, x_t: Tensor, hints: Tensor) -> tuple[Tensor, Tensor]:
        """Return the tokens of the memory and then of the segment, with their positions, and the attention bias."""
        known = hints[:, :, : memory.SIZE, : len(ft.PARTS)]
        past, segment = x_t[:, :, : memory.SIZE] * self.by_channel(known), x_t[:, :, memory.SIZE :]
        if self.shape.shared_memory:
            tokens = self.tokens(torch.cat([past, segment], 2), hints)
            times = counted(tokens)
            empty = functional.pad(1 - known[..., ft.Part.BODY].flatten(0, 1), (0, self.shape.frames))
            bias = nearness(times, self.shape) / 2 - 1e4 * empty[:, None, None]
        else:
            tokens = self.tokens(segment, hints[:, :, memory.SIZE :])
            times = torch.cat([self.memory_times, counted(tokens) + 0.5])
            remembered = self.embed_memory(patches(torch.cat([past, known], -1), self.memory_patch))
            tokens, bias = torch.cat([remembered.float(), tokens], 1), nearness(times, self.shape) / 2
        return tokens + positions(times, self.shape.width), bias

    def forward(self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor) -> Tensor:
        tokens, bias = self._embedded(x_t, hints)
        condition = functional.silu(self.condition(noise_level, text))
        for block in self.blocks:
            tokens = block(tokens, condition, bias)
        trajectory, body, hands = (head(tokens, condition, bias) for head in (self.trajectory, self.body, self.hands))
        fingers = ft.HANDS.stop - ft.HANDS.start
        parts = [trajectory, body[..., :-_FEET], hands[..., :fingers], body[..., -_FEET:], hands[..., fingers:]]
        return torch.cat([x_t[:, :, : memory.SIZE], torch.cat(parts, -1).reshape(-1, 2, self.shape.frames, ft.SIZE)], 2)
