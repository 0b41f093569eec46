"""TIMotion: the two characters' frames take turns in one sequence, in both orders at once."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...networks.denoiser import Denoiser
from ...networks.layers import AdaLN, Attention, FeedForward, counted, nearness, positions
from ...networks.shape import Shape
from ...networks.ssm import mamba
from . import rwkv


def interleaved(tokens: Tensor) -> Tensor:
    """Interleave two characters, from (2 * batch, L, C) to (batch, 2 L, 2 C).

    The first C channels run a1, b1, a2, b2, ..., which is causal interactive injection. The others run b1, a1, b2, a2,
    ..., which is role-evolving scanning.
    """
    turns = tokens.reshape(-1, 2, *tokens.shape[1:]).transpose(1, 2)
    return torch.cat([turns, turns.flip(2)], -1).flatten(1, 2)


def separated(sequence: Tensor) -> Tensor:
    """Undo `interleaved`. Each character's token is the sum of its active and its passive reading."""
    first, second = sequence.reshape(sequence.shape[0], -1, 2, int(sequence.shape[2])).chunk(2, -1)
    return (first + second.flip(2)).transpose(1, 2).flatten(0, 1)


class LocalPatterns(nn.Module):
    """Localized pattern amplification: each character alone, through kernels of 3 and 1 after AdaLN."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norms = nn.ModuleList(AdaLN(width) for _ in range(2))
        self.three, self.one = nn.Linear(3 * width, width), nn.Linear(width, width)

    def forward(self, tokens: Tensor, condition: Tensor) -> Tensor:
        padded = functional.pad(self.norms[0](tokens, condition), (0, 0, 1, 1))
        local = self.three(torch.cat([padded[:, :-2], padded[:, 1:-1], padded[:, 2:]], -1))
        return tokens + self.one(self.norms[1](local, condition))


class Block(nn.Module):
    """The interaction mixer over both, the local patterns of each, and a layer that joins the two."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        width = 2 * shape.width
        self.norms = nn.ModuleList(AdaLN(width) for _ in range(2))
        self.mixer: nn.Module
        if shape.mixer == "transformer":
            self.mixer = Attention(width, shape.heads)
        else:
            self.mixer = (
                rwkv.TimeMixing(width) if shape.mixer == "rwkv" else mamba.mixer(width, shape.inner, shape.mamba)
            )
        self.feed = (rwkv.ChannelMixing if shape.mixer == "rwkv" else FeedForward)(width, shape.hidden)
        self.local, self.join = LocalPatterns(shape.width), nn.Linear(width, shape.width)
        # The global branch arrives doubled. This start passes it through, as a residual block would.
        self.join.weight.data = torch.eye(shape.width, width) / 2

    def forward(self, tokens: Tensor, condition: Tensor, bias: Tensor) -> Tensor:
        sequence, both = interleaved(tokens), condition.reshape(-1, 2 * int(condition.shape[1]))
        options = {"bias": bias} if isinstance(self.mixer, Attention) else {}
        sequence = sequence + self.mixer(self.norms[0](sequence, both), **options)
        sequence = sequence + self.feed(self.norms[1](sequence, both))
        return self.join(torch.cat([separated(sequence), self.local(tokens, condition)], -1)).float()


class TIMotion(Denoiser):
    """TIMotion's denoiser, whose mixer is a Transformer, Mamba or RWKV."""

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.blocks.extend(Block(shape) for _ in range(shape.blocks))

    def forward(self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor) -> Tensor:
        tokens, condition = self.tokens(x_t, hints), self.condition(noise_level, text)
        times = counted(tokens)
        # The mixer has one condition for the pair, so each character's tokens carry its own role.
        tokens = tokens + positions(times, self.shape.width) + condition[:, None]
        bias, condition = nearness(torch.stack([times, times], 1).flatten(), self.shape), functional.silu(condition)
        for block in self.blocks:
            tokens = block(tokens, condition, bias)
        return self.unembed(tokens).reshape(x_t.shape)
