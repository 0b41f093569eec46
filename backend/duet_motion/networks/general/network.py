"""The general denoiser: two-way Mamba over four-frame tokens, with attention to the words that apply to each."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...motion import features as ft
from ..denoiser import Network, Unembed
from ..layers import normalised, partners, zero_initialised
from ..shape import Shape
from ..ssm.two_way_mamba import TwoWayMamba
from . import inputs, interaction, phrase_embedding
from .inputs import PATCH, WORD_SIZE

_HEAD_WIDTH = 32
"""Of the attention to words, which every second block has."""
_STILL_SLOPE = 3e-4
"""In normalised features over a token. Captured motion is never this still."""
_NOISE_WAVES = 8
_PROGRESS_WAVES = 6
_EMBEDDING_NOISE = 1.0
"""At most. The phrase embedding of a new wording is less sure than that of one which it was fitted on."""
_EMBEDDING_ALONE = 0.4
"""The share of training rows whose words are blanked, or else the network would keep to those."""
_WHITENING_FLOOR = 0.3
"""Directions of the word states with less than this share of the mean variance are not blown up further."""
_HINT_GAIN = 3.0
"""Hints are few and mostly 0 or 1. Unscaled, they would drown in the noisy features early in training."""


def _stillness(slope: Tensor, hints: Tensor) -> Tensor:
    """Return (N, L, 2) for tokens between two whole keys: whether the keys are equal, and the log of their distance.

    `slope` is the guide's (N, L, 186) change over each token, whose size a linear layer could not tell.
    """
    after, before = (hints[:, :, 0, side.start + ft.Part.BODY] > 0 for side in (inputs.SINCE_KNOWN, inputs.UNTIL_KNOWN))
    change = slope[..., ft.ROTATIONS].abs().mean(-1) / _STILL_SLOPE
    return torch.stack([3 * torch.exp(-change), torch.log1p(change) / 4], -1) * (after & before)[..., None]


class WordAttention(nn.Module):
    """Each token attends to its phrase's words. Some heads prefer words as far into the phrase as the token is."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.split = (shape.heads, _HEAD_WIDTH)
        self.query = nn.Linear(shape.width, shape.heads * _HEAD_WIDTH)
        self.out = zero_initialised(shape.heads * _HEAD_WIDTH, shape.width)
        self.log_focus = nn.Parameter(torch.linspace(-2, 2.5, shape.heads)[:, None, None])

    def forward(self, tokens: Tensor, key: Tensor, value: Tensor, allowed: Tensor, lag: Tensor) -> Tensor:
        """Key and value are (N, heads, W, head width). `allowed`, a log weight, and `lag` are (N, 1, L, W)."""
        query = self.query(normalised(tokens)).unflatten(-1, self.split).transpose(1, 2)
        scores = (query @ key.transpose(2, 3)).float() * self.split[1] ** -0.5 + allowed - self.log_focus.exp() * lag
        return tokens + self.out((scores.softmax(-1).to(value.dtype) @ value).transpose(1, 2).flatten(2))


class Block(nn.Module):
    """A two-way Mamba layer and a feed-forward layer, each after AdaLN with its own gains on the shared modulation.

    In a pair, each layer's input also gets a projection of the partner's token at the same time. That is Dyadic
    Mamba's cooperative block, with the character's own half of the projection fixed at the identity.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.gain = nn.Parameter(torch.ones(4, shape.width))
        self.offset = nn.Parameter(torch.zeros(4, shape.width))
        self.mixer = TwoWayMamba(shape.width, shape.inner)
        self.widen, self.narrow = nn.Linear(shape.width, shape.hidden), zero_initialised(shape.hidden, shape.width)
        nn.init.zeros_(self.mixer.out_proj.weight)
        self.from_partner = zero_initialised(shape.width, 2 * shape.width)

    def forward(self, tokens: Tensor, modulation: Tensor, paired: Tensor | None) -> Tensor:
        """Tokens are (N, L, width), and the modulation (N, L, 4, width) holds two scales and two shifts.

        `paired` is (N, 1, 1), 1 for rows that have a partner, or None if no row has.
        """
        mix_scale, mix_shift, feed_scale, feed_shift = (modulation * self.gain + self.offset).unbind(2)
        if paired is not None:
            to_mix, to_feed = (self.from_partner(partners(normalised(tokens))) * paired).chunk(2, -1)
            mix_shift, feed_shift = mix_shift + to_mix, feed_shift + to_feed
        tokens = tokens + self.mixer(normalised(tokens) * (1 + mix_scale) + mix_shift)
        return tokens + self.narrow(functional.silu(self.widen(normalised(tokens) * (1 + feed_scale) + feed_shift)))


class General(Network):
    """Predicts clean, normalised features from noisy ones. It has no positional encoding, so any length will do."""

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        width, attended = shape.width, shape.heads * _HEAD_WIDTH
        self.word_centre = nn.Buffer(torch.zeros(WORD_SIZE))
        self.word_whitening = nn.Buffer(torch.eye(WORD_SIZE))
        self.part_of_channel = nn.Buffer(torch.eye(len(ft.PARTS))[ft.PART_OF_CHANNEL].T, persistent=False)
        self.embed = nn.Linear(PATCH * ft.SIZE, width)
        self.embed_guide = nn.Linear(2 * ft.SIZE, width, bias=False)
        self.embed_hints = nn.Linear(PATCH * inputs.HINT_SIZE, width, bias=False)
        self.embed_progress = nn.Linear(_PROGRESS_WAVES, width, bias=False)
        self.embed_noise = nn.Linear(2 * _NOISE_WAVES, width)
        self.embed_words = nn.Linear(WORD_SIZE, width, bias=False)
        self.key_value = nn.Linear(WORD_SIZE, 2 * attended)
        self.no_word = nn.Parameter(torch.zeros(1, 1, 2 * attended))
        self.mix = nn.Linear(width, width)
        self.modulation = zero_initialised(width, 4 * width)
        self.blocks = nn.ModuleList(Block(shape) for _ in range(shape.blocks))
        self.word_blocks = nn.ModuleList(WordAttention(shape) for _ in range(0, shape.blocks, 2))
        self.unembed = Unembed(width, PATCH, ft.SIZE + len(ft.PARTS))
        self.embed_interaction = zero_initialised(interaction.SIZE, width)
        self.embed_partner = zero_initialised(width, width)
        self.embed_stillness = zero_initialised(2, width)
        # Stored weights call the phrase embedding "gist".
        self.embed_gist = zero_initialised(phrase_embedding.SIZE, width)
        self.gist = phrase_embedding.PhraseEmbedding()

    def fit_whitening(self, embeddings: Tensor) -> None:
        variances, axes = torch.linalg.eigh(embeddings.T.cov())
        self.word_centre.copy_(embeddings.mean(0))
        self.word_whitening.copy_(axes * (variances + _WHITENING_FLOOR * variances.mean()).rsqrt() @ axes.T)

    def _embedded(self, words: Tensor, spans: Tensor) -> Tensor:
        """(N, L, size), with numbers of about 1, or 0 where there are no words and until the embedding is fitted."""
        phrases = self.gist(words[..., :WORD_SIZE], spans) * phrase_embedding.SIZE**0.5
        if self.training:
            phrases = phrases + _EMBEDDING_NOISE * torch.rand_like(phrases[:, :1, :1]) * torch.randn_like(
                phrases[:, :1]
            )
        return phrases * spans.sum(-1, keepdim=True) * self.gist.fitted

    def _word_context(self, words: Tensor, spans: Tensor, clocked: Tensor, progress: Tensor) -> list[Tensor]:
        """The arguments of `WordAttention` after the tokens. A last, learnt word is open to every token."""
        pairs = torch.cat(
            [self.key_value(words[..., :WORD_SIZE]).float(), self.no_word.expand(words.shape[0], -1, -1)], 1
        )
        key, value = pairs.unflatten(-1, (2, self.shape.heads, -1)).permute(2, 0, 3, 1, 4).unbind(0)
        allowed = functional.pad((spans + 1e-12).log(), (0, 1), value=-2.0)
        lag = functional.pad(clocked * (progress - words[:, None, :, WORD_SIZE]).square(), (0, 1))
        return [key, value, allowed[:, None], lag[:, None]]

    def forward(
        self,
        x_t: Tensor,
        noise_level: Tensor,
        guide: Tensor,
        hints: Tensor,
        words: Tensor,
        spans: Tensor,
        meeting: Tensor,
        alone: bool = False,
    ) -> Tensor:
        """Rows are characters, with partners next to each other unless all are `alone`. See `inputs` and `interaction`.

        x_t and the guide are (N, T, 186) and normalised, the guide 0 where nothing is known. The noise level is (N,),
        1 for pure noise. Hints are (N, T, 43), words (N, W, 385) with whitened states, spans (N, T / 4, W),
        and `meeting` holds the (N, T / 4, C) channels of the interaction.
        """
        hints, lines = hints.unflatten(1, (-1, PATCH)), guide.unflatten(1, (-1, PATCH))
        clocked, progress = hints[..., inputs.CLOCK.start : inputs.PROGRESS + 1].mean(2).split(1, -1)
        angles = noise_level[:, None, None] * 1.5 * 1.6 ** torch.arange(_NOISE_WAVES, device=x_t.device)
        waves = clocked * (progress * torch.pi * torch.arange(1, _PROGRESS_WAVES + 1, device=x_t.device)).cos()
        slope = lines[:, :, -1] - lines[:, :, 0]
        phrases = self._embedded(words, spans)
        if self.training:
            heard = torch.rand_like(words[:, :1, :1]) >= _EMBEDDING_ALONE * self.gist.fitted
            words = torch.cat([words[..., :WORD_SIZE] * heard, words[..., WORD_SIZE:]], -1)
        condition = (
            spans @ self.embed_words(words[..., :WORD_SIZE]).float() * _HINT_GAIN
            + self.embed_gist(phrases) * _HINT_GAIN
            + self.embed_noise(torch.cat([angles.sin(), angles.cos()], -1))
            + self.embed_hints(hints.flatten(2)) * _HINT_GAIN
            + self.embed_interaction(meeting) * _HINT_GAIN
            + self.embed_progress(waves)
            + self.embed_stillness(_stillness(slope, hints)) * _HINT_GAIN
        )
        paired = None if alone else meeting[:, :1, interaction.PAIRED, None]
        if paired is not None:
            condition = condition + self.embed_partner(partners(condition)) * paired
        condition = condition + self.mix(functional.silu(condition))
        modulation = self.modulation(functional.silu(condition)).float().unflatten(-1, (4, -1))
        level_and_slope = torch.cat([lines.mean(2), slope], -1)
        tokens = (
            self.embed(x_t.unflatten(1, (-1, PATCH)).flatten(2)) + 2 * self.embed_guide(level_and_slope) + condition
        )
        context = self._word_context(words, spans, clocked, progress)
        for index, block in enumerate(self.blocks):
            tokens = block(tokens, modulation, paired)
            if index % 2 == 0:
                tokens = self.word_blocks[index // 2](tokens, *context)
        departure, trust = self.unembed(tokens).split((ft.SIZE, len(ft.PARTS)), -1)
        return departure + guide * (trust.sigmoid() @ self.part_of_channel).float()


class GeneralForPairs(General):
    """The same network with (batch, 2) in place of (N,), so that an engine can split a batch and keep its pairs."""

    free_axes = (
        ("x_t", 2, "frames"), ("guide", 2, "frames"), ("hints", 2, "frames"), ("words", 2, "words"),
        ("spans", 2, "tokens"), ("spans", 3, "words"), ("meeting", 2, "tokens"),
    )  # fmt: skip

    def example(self, frames: int = 24, batch: int = 3) -> dict[str, Tensor]:
        motion, tokens, words = (frames, ft.SIZE), frames // PATCH, 7
        sizes = {
            "x_t": motion, "noise_level": (), "guide": motion, "hints": (frames, inputs.HINT_SIZE),
            "words": (words, WORD_SIZE + 1), "spans": (tokens, words), "meeting": (tokens, interaction.SIZE),
        }  # fmt: skip
        return {name: torch.rand(batch, 2, *size) for name, size in sizes.items()}

    def forward(self, *arguments: Tensor) -> Tensor:  # type: ignore[override]
        """See `General.forward`."""
        x_t, noise_level, guide, hints, words, spans, meeting = (rows.flatten(0, 1) for rows in arguments)
        return super().forward(x_t, noise_level, guide, hints, words, spans, meeting).reshape(arguments[0].shape)
