"""DualFlow: one set of weights for a pair and for a reaction, led by text, music and retrieved takes."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...motion import features as ft
from ...networks.denoiser import Denoiser, patches
from ...networks.layers import (
    AdaLN,
    Attention,
    FeedForward,
    TransformerLayer,
    counted,
    nearness,
    normalised,
    partners,
    positions,
)
from ...networks.shape import Shape
from .library import CUES, EXEMPLAR_FRAMES

_KERNELS = (7, 11, 21)
"""In tokens."""


def actors(hints: Tensor) -> Tensor:
    """Return (batch, 2) flags, 1 for a character whose whole motion is known: the actor, to whom the other reacts."""
    return hints[..., ft.Part.BODY].min(2).values


def look_ahead_mask(times: Tensor, reach: float) -> Tensor:
    """Return the (L, L) attention bias that hides what lies more than `reach` ahead."""
    return -1e9 * (times[None] > times[:, None] + reach)


class MultiScaleConvolution(nn.Module):
    """Temporal convolutions of three kernel sizes, fused by learnt gates."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.branches = nn.ModuleList(
            nn.Conv1d(shape.width, shape.width, size, padding=size // 2, groups=shape.groups) for size in _KERNELS
        )
        self.gates = nn.Parameter(torch.full((len(_KERNELS),), 0.1))

    def forward(self, tokens: Tensor) -> Tensor:
        x = normalised(tokens).transpose(1, 2)
        branches = (self.gates[index] * functional.gelu(branch(x)) for index, branch in enumerate(self.branches))
        return tokens + sum(branches).transpose(1, 2)  # type: ignore[union-attr]


class Block(nn.Module):
    """Convolutions, then attention to itself, the music, the partner and the retrieved takes."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.convolution = MultiScaleConvolution(shape)
        self.norms = nn.ModuleList(AdaLN(shape.width) for _ in range(5))
        self.own, self.music, self.partner, self.actor, self.retrieval = (
            Attention(shape.width, shape.heads) for _ in range(5)
        )
        self.feed = FeedForward(shape.width, shape.hidden)

    def forward(self, tokens: Tensor, context: dict[str, Tensor]) -> Tensor:
        condition, bias, actor = context["condition"], context["bias"], context["actor"]
        z = self.convolution(tokens)
        z = z + self.own(self.norms[0](z, condition), bias=bias)
        z = z + self.music(self.norms[1](z, condition), context["music"], bias)
        query, reacts = self.norms[2](z, condition), partners(actor)
        z = z + (1 - reacts) * self.partner(query, partners(normalised(z)), bias)
        if torch.jit.is_tracing() or not reacts.is_cpu or reacts.any():  # Asking a GPU would wait for it.
            z = z + reacts * self.actor(query, partners(normalised(tokens)), bias + context["look_ahead"])
        z = z + self.retrieval(self.norms[3](z, condition), context["retrieved"])
        z = z + self.feed(self.norms[4](z, condition))
        # The actor's branch is masked, so its tokens never mix with their own future.
        return torch.where(actor > 0, tokens, z)


class DualFlow(Denoiser):
    """DualFlow's denoiser, which returns the clean sample that its velocity v = (x_0 - x_t) / noise_level points to.

    `music` is (batch, T, music) and `retrieved` (batch, 2, takes, frames, 186). Both are zero for none.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.embed_music, self.embed_retrieved = (
            nn.Linear(n, shape.width) for n in (shape.patch * shape.music, ft.SIZE)
        )
        self.cues = nn.Parameter(0.5 * torch.randn(len(CUES), 1, shape.width))
        layers = range(max(shape.blocks // 5, 1))
        self.music_blocks = nn.ModuleList(TransformerLayer(shape.width, shape.heads, shape.hidden) for _ in layers)
        self.blocks.extend(Block(shape) for _ in range(shape.blocks))

    def example(self, frames: int = 24, batch: int = 3) -> dict[str, Tensor]:
        """Make random inputs, with music and retrieved takes."""
        retrieved = torch.randn(batch, 2, len(CUES) * self.shape.retrieved, EXEMPLAR_FRAMES, ft.SIZE)
        return super().example(frames, batch) | {
            "music": torch.rand(batch, frames, self.shape.music),
            "retrieved": retrieved,
        }

    def _retrieved(self, retrieved: Tensor) -> Tensor:
        tokens = self.embed_retrieved(retrieved.flatten(0, 1))
        tokens = tokens + positions(4 * counted(tokens[0]), self.shape.width)
        return (tokens.reshape(tokens.shape[0], len(CUES), -1, self.shape.width) + self.cues).flatten(1, 2)

    def forward(
        self, x_t: Tensor, noise_level: Tensor, hints: Tensor, text: Tensor, music: Tensor, retrieved: Tensor
    ) -> Tensor:
        actor = actors(hints)[..., None, None]
        tokens = self.tokens(x_t * (1 - actor * (1 - self.by_channel(hints))), hints)
        times = counted(tokens)
        place, bias = positions(times, self.shape.width), nearness(times, self.shape)
        heard = 3 * self.embed_music(patches(music[:, None], self.shape.patch)).float() + place
        for block in self.music_blocks:
            heard = block(heard, bias)
        context = {
            "condition": functional.silu(self.condition(noise_level, text)),
            "bias": bias,
            "actor": actor.reshape(-1, 1, 1),
            "look_ahead": look_ahead_mask(times, self.shape.look_ahead // self.shape.patch),
            "music": torch.stack([normalised(heard)] * 2, 1).flatten(0, 1),
            "retrieved": self._retrieved(retrieved),
        }
        tokens = tokens + place
        for block in self.blocks:
            tokens = block(tokens, context)
        return torch.where(actor > 0, x_t, self.unembed(tokens).reshape(x_t.shape))
