"""The Dyadic Mamba denoiser: both characters go through the same weights and meet by concatenation."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..motion import features as ft
from ..motion.cue import CUE_SIZE
from ..motion.paths import GOAL_SIZE
from .mamba import Mamba

STYLE_SIZE = 1
"""After each role's embedding comes the tempo: -1 slow, 1 fast."""
_CUE_BUMPS = 36


@dataclass(frozen=True)
class Shape:
    """The size of the network."""

    width: int = 256
    blocks: int = 4
    inner: int = 384
    hidden: int = 768
    patch: int = 4
    """Frames in a token."""
    text: int = 384


def _normalised(tokens: Tensor) -> Tensor:
    return functional.layer_norm(tokens, (int(tokens.shape[-1]),))


def _modulated(tokens: Tensor, scale: Tensor, shift: Tensor) -> Tensor:
    return _normalised(tokens) * (1 + scale) + shift


class Block(nn.Module):
    """A cooperative block: the self module, the cross module and a feed-forward layer, each after AdaLN."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.modulation = nn.Linear(shape.width, 6 * shape.width)
        self.own, self.cross = Mamba(shape.width, shape.inner), Mamba(shape.width, shape.inner)
        self.down = nn.Linear(2 * shape.width, shape.width, bias=False)
        self.widen, self.narrow = nn.Linear(shape.width, shape.hidden), nn.Linear(shape.hidden, shape.width)
        for layer in (self.modulation, self.own.out_proj, self.cross.out_proj, self.narrow):
            nn.init.zeros_(layer.weight)

    def forward(self, tokens: Tensor, condition: Tensor) -> Tensor:
        """Tokens are (2 * batch, L, width), with partners next to each other."""
        knobs = self.modulation(condition)[:, None].chunk(6, -1)
        tokens = tokens + self.own(_modulated(tokens, *knobs[:2]))
        partner = tokens.reshape(-1, 2, *tokens.shape[1:]).flip(1).reshape(tokens.shape)
        tokens = tokens + self.cross(_modulated(self.down(torch.cat([tokens, partner], -1)), *knobs[2:4]))
        return tokens + self.narrow(functional.silu(self.widen(_modulated(tokens, *knobs[4:]))))


class DyadicMamba(nn.Module):
    """Predicts clean, normalised features. It has no positional encoding and no notion of A and B
    beyond their roles, so swapping the characters swaps the output."""

    mean: Tensor
    deviation: Tensor
    text_centre: Tensor
    text_whitening: Tensor

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.register_buffer("mean", torch.zeros(ft.SIZE))
        self.register_buffer("deviation", torch.ones(ft.SIZE))
        self.register_buffer("text_centre", torch.zeros(shape.text))
        self.register_buffer("text_whitening", torch.eye(shape.text))
        self.embed = nn.Linear(shape.patch * ft.SIZE, shape.width)
        self.embed_known = nn.Linear(shape.patch * (len(ft.PARTS) + GOAL_SIZE), shape.width, bias=False)
        self.embed_text = nn.Linear(2 * shape.text + STYLE_SIZE, shape.width)
        self.embed_noise = nn.Linear(16, shape.width)
        self.mix = nn.Linear(shape.width, shape.width)
        self.blocks = nn.ModuleList(Block(shape) for _ in range(shape.blocks))
        self.unembed = nn.Linear(shape.width, 2 * shape.patch * ft.SIZE)
        self.embed_cue = nn.Linear(_CUE_BUMPS + 2, shape.width, bias=False)
        nn.init.zeros_(self.unembed.weight)
        nn.init.zeros_(self.unembed.bias)

    def _condition(self, noise_level: Tensor, text: Tensor) -> Tensor:
        role, style = text.split((self.shape.text, STYLE_SIZE), -1)
        role = (role - self.text_centre * role.norm(dim=-1, keepdim=True)) @ self.text_whitening
        angles = noise_level[:, None, None] * 1.5 * 1.6 ** torch.arange(8, device=text.device)
        condition = self.embed_text(torch.cat([role, role.flip(1), 4 * style], -1))
        condition = condition + self.embed_noise(torch.cat([angles.sin(), angles.cos()], -1))
        return (condition + self.mix(functional.silu(condition))).flatten(0, 1)

    def _clock(self, cue: Tensor) -> Tensor:
        """Each token's time since the onset, as bumps a quarter of a second apart."""
        flag, time = cue.reshape(2 * cue.shape[0], -1, self.shape.patch, CUE_SIZE).mean(2).split(1, -1)
        bumps = torch.exp(-(((time + 3.5) * 4 - torch.arange(_CUE_BUMPS, device=cue.device)) ** 2) / 3)
        return self.embed_cue(flag * torch.cat([bumps, flag, torch.tanh(time / 2)], -1))

    def _frames(self, tokens: Tensor) -> Tensor:
        """Each token speaks for twice its frames, and neighbours fade into each other: no seams."""
        patch, half = self.shape.patch, self.shape.patch // 2
        ramp = ((torch.arange(patch, device=tokens.device) + 0.5) / patch)[:, None]
        spans = self.unembed(_normalised(tokens)).reshape(*tokens.shape[:2], 2, patch, ft.SIZE).float()
        early, late = spans[:, :, 0], spans[:, :, 1]
        middle = (late[:, :-1] * (1 - ramp) + early[:, 1:] * ramp).flatten(1, 2)
        return torch.cat([early[:, 0, half:], middle, late[:, -1, :half]], 1)

    def forward(self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor) -> Tensor:
        """x_t is (batch, 2, T, 186), clean where known, with T a multiple of the patch; noise_level is
        (batch,), 1 for pure noise; hints are (batch, 2, T, 19), the known parts, the goals and the cue; text
        is (batch, 2, text + 1), zero for no prompt."""

        def patches(frames: Tensor) -> Tensor:
            return frames.reshape(2 * frames.shape[0], -1, self.shape.patch * frames.shape[-1])

        condition = self._condition(noise_level, text).float()
        tokens = self.embed(patches(x_t)) + 3 * self.embed_known(patches(hints[..., :-CUE_SIZE]))
        tokens = (tokens + 6 * self._clock(hints[..., -CUE_SIZE:])).float() + condition[:, None]
        condition = functional.silu(condition)
        for block in self.blocks:
            tokens = block(tokens, condition)
        return self._frames(tokens).reshape(x_t.shape)
