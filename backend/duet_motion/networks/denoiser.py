"""The interface of every denoiser, and the way in and out that they share."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..motion import features as ft
from ..motion.paths import GOAL_SIZE
from .cue import CUE_SIZE
from .layers import normalised
from .shape import Shape

STYLE_SIZE = 1
"""After each role's embedding comes the tempo: -1 slow, 1 fast."""
HINT_SIZE = len(ft.PARTS) + GOAL_SIZE + CUE_SIZE
_CUE_BUMPS = 36


def patches(frames: Tensor, patch: int) -> Tensor:
    """Group frames into tokens: (batch, P, T, C) to (batch * P, T / patch, patch * C), with partners adjacent."""
    return frames.reshape(frames.shape[0] * frames.shape[1], -1, patch * int(frames.shape[-1]))


class Unembed(nn.Linear):
    """The output layer, from tokens to frames.

    Each token speaks for twice its frames, and neighbours cross-fade, so that there are no seams.
    """

    def __init__(self, width: int, patch: int, channels: int = ft.SIZE) -> None:
        super().__init__(width, (2 * patch if patch > 1 else 1) * channels)
        self.patch, self.channels = patch, channels
        nn.init.zeros_(self.weight)
        nn.init.zeros_(self.bias)

    def forward(self, tokens: Tensor) -> Tensor:
        spans, half = super().forward(normalised(tokens)).float(), self.patch // 2
        if not half:
            return spans
        early, late = spans.reshape(*tokens.shape[:2], 2, self.patch, self.channels).unbind(2)
        ramp = ((torch.arange(self.patch, device=tokens.device) + 0.5) / self.patch)[:, None]
        middle = (late[:, :-1] * (1 - ramp) + early[:, 1:] * ramp).flatten(1, 2)
        return torch.cat([early[:, 0, half:], middle, late[:, -1, :half]], 1)


class Network(nn.Module):
    """What the engines run: a denoiser of some shape, with the statistics of the features that it was trained on."""

    blocks: nn.ModuleList
    free_axes: tuple[tuple[str, int, str], ...] = (("x_t", 2, "samples"), ("hints", 2, "frames"), ("music", 1, "heard"))
    """The axes of any length, besides the batch: the input's name, the axis, and a name for its length."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.mean = nn.Buffer(torch.zeros(ft.SIZE))
        self.deviation = nn.Buffer(torch.ones(ft.SIZE))
        self.parts = nn.Buffer(torch.tensor(ft.PART_OF_CHANNEL), persistent=False)

    def by_channel(self, flags: Tensor) -> Tensor:
        """Spread flags whose last axis begins with the nine parts over the 186 channels."""
        return flags.index_select(-1, self.parts)

    def example(self, frames: int = 24, batch: int = 3) -> dict[str, Tensor]:
        """Make random inputs of `forward`, by name and in order."""
        raise NotImplementedError

    def fit_whitening(self, embeddings: Tensor) -> None:
        """Set the whitening of the text from (N, width) embeddings of the training set."""
        raise NotImplementedError


class Denoiser(Network):
    """`forward(x_t, noise_level, hints, text, ...)` predicts the clean sample.

    x_t is (batch, 2, T, 186) normalised features, clean where known, with T a multiple of the patch.
    noise_level is (batch,), 1 for pure noise. hints are (batch, 2, T, 19): the known parts, the goals and
    the cue. text is (batch, 2, text + 1), zero for no prompt. `example` shows any further inputs.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.text_centre = nn.Buffer(torch.zeros(shape.text))
        self.text_whitening = nn.Buffer(torch.eye(shape.text))
        self.embed = nn.Linear(shape.patch * ft.SIZE, shape.width)
        self.embed_known = nn.Linear(shape.patch * (HINT_SIZE - CUE_SIZE), shape.width, bias=False)
        self.embed_text = nn.Linear(2 * shape.text + STYLE_SIZE, shape.width)
        self.embed_noise = nn.Linear(16, shape.width)
        self.mix = nn.Linear(shape.width, shape.width)
        self.blocks = nn.ModuleList()
        self.unembed: nn.Module = Unembed(shape.width, shape.patch)
        self.embed_cue = nn.Linear(_CUE_BUMPS + 2, shape.width, bias=False)

    def example(self, frames: int = 24, batch: int = 3) -> dict[str, Tensor]:
        return {
            "x_t": torch.randn(batch, 2, frames, ft.SIZE),
            "noise_level": torch.rand(batch),
            "hints": torch.rand(batch, 2, frames, HINT_SIZE).round(),
            "text": torch.randn(batch, 2, self.shape.text + STYLE_SIZE) / self.shape.text**0.5,
        }

    def fit_whitening(self, embeddings: Tensor) -> None:
        self.text_centre.copy_(embeddings.mean(0))
        _, spread, axes = torch.linalg.svd(embeddings - self.text_centre, full_matrices=False)
        spread = spread / max(len(embeddings) / 128, 1) ** 0.5
        gain = 16 / max(len(spread) / 128, 1) ** 0.5
        self.text_whitening.copy_(axes.T * (gain * spread / (spread**2 + 0.02)) @ axes)

    def whitened(self, text: Tensor) -> Tensor:
        """Whiten the embeddings, which sets "pulls" and "is pulled" well apart. No prompt stays zero."""
        role = text[..., : self.shape.text]
        return (role - self.text_centre * role.norm(dim=-1, keepdim=True)) @ self.text_whitening

    def condition(self, noise_level: Tensor, text: Tensor) -> Tensor:
        """Embed each character's own role, its partner's and the noise level, as (batch * P, width)."""
        role = self.whitened(text)
        angles = noise_level[:, None, None] * 1.5 * 1.6 ** torch.arange(8, device=text.device)
        condition = self.embed_text(torch.cat([role, role.flip(1), 4 * text[..., self.shape.text :]], -1))
        condition = condition + self.embed_noise(torch.cat([angles.sin(), angles.cos()], -1))
        return (condition + self.mix(functional.silu(condition))).flatten(0, 1).float()

    def tokens(self, x_t: Tensor, hints: Tensor) -> Tensor:
        """Embed the frames and hints as (batch * P, T / patch, width).

        The time since the onset enters as bumps a quarter of a second apart.
        """
        patch, cue = self.shape.patch, hints[..., -CUE_SIZE:]
        flag, time = cue.reshape(cue.shape[0] * cue.shape[1], -1, patch, CUE_SIZE).mean(2).split(1, -1)
        bumps = torch.exp(-(((time + 3.5) * 4 - torch.arange(_CUE_BUMPS, device=cue.device)) ** 2) / 3)
        clock = self.embed_cue(flag * torch.cat([bumps, flag, torch.tanh(time / 2)], -1))
        known = self.embed_known(patches(hints[..., :-CUE_SIZE], patch))
        return (self.embed(patches(x_t, patch)) + 3 * known + 6 * clock).float()
