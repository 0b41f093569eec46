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

    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        self.norms = nn.ModuleList(AdaLN(width, shape.width) for _ in range(3))
        heads = shape.heads * width // shape.width
        self.own, self.cross = Attention(width, heads), Attention(width, heads)
        self.feed = FeedForward(width, shape.hidden * width // shape.width)

    def forward(self, tokens: Tensor, condition: Tensor, bias: Tensor) -> Tensor:
        tokens = tokens + self.own(self.norms[0](tokens, condition), bias=bias)
        seen = self.norms[1](tokens, condition)
        tokens = tokens + self.cross(seen, partners(seen), bias)
        return tokens + self.feed(self.norms[2](tokens, condition))


class Head(nn.Module):
    """An output head, which reads the whole encoded motion and denoises its own channels of the segment."""

    def __init__(self, shape: Shape, blocks: int, channels: int, narrowing: int = 1) -> None:
        super().__init__()
        width, self.narrowing, self.length = shape.width // narrowing, narrowing, shape.frames // shape.patch
        self.entry = nn.Linear(shape.width, width) if narrowing > 1 else nn.Identity()
        self.blocks = nn.ModuleList(CooperativeBlock(shape, width) for _ in range(blocks))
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
        self.memory_patch = min(shape.patch, 3) | 1
        self.embed_memory = nn.Linear(self.memory_patch * (ft.SIZE + len(ft.PARTS)), shape.width)
        self.blocks.extend(CooperativeBlock(shape, shape.width) for _ in range(shape.blocks))
        trajectory, body, hands = shape.head_blocks
        self.unembed = nn.Identity()
        self.trajectory = Head(shape, trajectory, _TRAJECTORY, narrowing=2)
        self.body = Head(shape, body, ft.HANDS.start - _TRAJECTORY + _FEET)
        self.hands = Head(shape, hands, ft.SIZE - ft.HANDS.start - _FEET)

    def example(self, frames: int = 0, batch: int = 3) -> dict[str, Tensor]:
        """Make random inputs for one segment, which always has the shape's length."""
        return super().example(memory.SIZE + self.shape.frames, batch)

    def forward(self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor) -> Tensor:
        past, known = x_t[:, :, : memory.SIZE], hints[:, :, : memory.SIZE, : len(ft.PARTS)]
        past = torch.cat([past * known[..., ft.PART_OF_CHANNEL.tolist()], known], -1)
        tokens = self.tokens(x_t[:, :, memory.SIZE :], hints[:, :, memory.SIZE :])
        remembered = torch.tensor(memory.OFFSETS.reshape(-1, self.memory_patch).mean(1), device="cpu").float()
        times = torch.cat([(remembered.to(x_t.device) + 0.5) / self.shape.patch, counted(tokens) + 0.5])
        tokens = torch.cat([self.embed_memory(patches(past, self.memory_patch)).float(), tokens], 1)
        tokens, bias = tokens + positions(times, self.shape.width), nearness(times, self.shape) / 2
        condition = functional.silu(self.condition(noise_level, text))
        for block in self.blocks:
            tokens = block(tokens, condition, bias)
        trajectory, body, hands = (head(tokens, condition, bias) for head in (self.trajectory, self.body, self.hands))
        fingers = ft.HANDS.stop - ft.HANDS.start
        parts = [trajectory, body[..., :-_FEET], hands[..., :fingers], body[..., -_FEET:], hands[..., fingers:]]
        return torch.cat([x_t[:, :, : memory.SIZE], torch.cat(parts, -1).reshape(-1, 2, self.shape.frames, ft.SIZE)], 2)
