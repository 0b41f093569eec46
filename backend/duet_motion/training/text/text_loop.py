"""Fine-tuning of the text encoder on captions."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch.nn import functional
from tqdm import tqdm

from ...data.captions import Caption
from ...language.sentences import embed
from ...language.text_encoder import TextEncoder
from ...motion.arrays import Array
from ...networks.supervision.precision import half_precision
from ..recipe import Text

_FROZEN_LAYERS = 2


def _batches(draw: Callable[[], Caption], size: int, rng: np.random.Generator) -> Iterator[list[Caption]]:
    """Captions of about one length together, so that little is spent on padding."""
    while True:
        captions = sorted((draw() for _ in range(4 * size)), key=lambda caption: len(caption.text))
        yield from (captions[index * size : (index + 1) * size] for index in rng.permutation(4))


def train(
    settings: Text, tokenizer: Any, pretrained: Any, roles: dict[str, Array], draw: Callable[[], Caption]
) -> TextEncoder:
    """Teach a copy of the pretrained encoder to pick roles. For something unknown it is taught the
    roles that the pretrained one finds nearest, which the warning then offers."""
    torch.manual_seed(0)
    names, bank = list(roles), torch.from_numpy(np.stack(list(roles.values())))
    encoder = copy.deepcopy(pretrained)
    for module in (encoder.embeddings, *encoder.encoder.layer[:_FROZEN_LAYERS]):
        module.requires_grad_(False)
    network = TextEncoder(encoder, bank)
    groups = [
        {"params": [p for p in encoder.parameters() if p.requires_grad]},
        {"params": [p for name, p in network.named_parameters() if not name.startswith("encoder")]},
    ]
    optimiser = torch.optim.AdamW(groups, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, [settings.rate, 8 * settings.rate], settings.steps + 20, pct_start=0.1, cycle_momentum=False
    )
    batches = _batches(draw, settings.batch, np.random.default_rng(0))
    bar = tqdm(range(settings.steps), "Text", unit="step", mininterval=5)
    for _, captions in zip(bar, batches, strict=False):
        known = torch.tensor([caption.roles is not None for caption in captions])
        targets = functional.one_hot(
            torch.tensor([[names.index(r) for r in c.roles or names[:1] * 2] for c in captions]), len(names)
        ).float()
        if strange := [caption.text for caption in captions if caption.roles is None]:
            targets[~known] = (25 * torch.from_numpy(embed(strange, tokenizer, pretrained)) @ bank.T).softmax(-1)[
                :, None
            ]
        tokens = tokenizer([caption.text for caption in captions], padding=True, truncation=True, return_tensors="pt")
        # Words hidden at random stand for the ones that no caption uses.
        ids = tokens["input_ids"].masked_fill(torch.rand(tokens["input_ids"].shape) < 0.03, tokenizer.mask_token_id)
        with half_precision(torch.device("cpu")):
            scores, manner, familiar = (output.float() for output in network(ids, tokens["attention_mask"]))
        manners = torch.tensor([(caption.side + 1, caption.tempo + 1) for caption in captions])
        loss = functional.cross_entropy(scores.flatten(0, 1), targets.flatten(0, 1), label_smoothing=0.02)
        loss = loss + functional.cross_entropy(manner.flatten(0, 1), manners.flatten())
        loss = loss + functional.binary_cross_entropy_with_logits(familiar, known.float(), pos_weight=torch.tensor(0.5))
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        optimiser.zero_grad()
        bar.set_postfix(loss=f"{loss.item():.3f}", refresh=False)
    return network.eval()
