"""Fine-tune the reader's network on the labelled sentences."""

import json
import random
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import torch
from tokenizers import Tokenizer
from torch import Tensor

from ...data.sentences import corpus, phrases
from ...data.sentences.composing import words_for_people
from ...data.sentences.corpus import Sentence
from ...files import replacing
from ...language.restating import PIECES, normalised
from ...language.word_encoder import TOKENIZER
from ...locations import ASSETS
from ...networks.supervision.precision import half_precision
from . import pretrained
from .network import Restater, Size

STEPS = 3300
_COMPOSED = 1.0
"""Composed sentences for each written one."""
_COMMON_WORDS = 15_000
"""So many of the phrase encoder's words keep their pieces too, with the meanings that pre-training gave them."""
_BATCH_TOKENS, _LENGTHS = 1000, (8, 12, 16, 20, 26, 34, 44, 58, 76, 100, 140)
_RATE, _WARM_UP, _DECAY_SHARE = 7e-4, 60, 0.7
_SAVE_STEPS, _CHECKPOINT = 200, "checkpoint.pt"


def _batches(sentences: list[Sentence], tokenizer: Tokenizer, rng: random.Random) -> list[tuple[Tensor, Tensor]]:
    """Return prompts and labels as padded tokens. Batches have few shapes, since each costs time to set up."""
    prompts = tokenizer.encode_batch([normalised(each.text) for each in sentences])
    labels = tokenizer.encode_batch([str(each.label) for each in sentences])
    rows = [(a.ids, b.ids) for a, b in zip(prompts, labels, strict=True) if max(len(a), len(b)) <= _LENGTHS[-1]]
    rng.shuffle(rows)
    groups: dict[tuple[int, ...], list[list[int]]] = defaultdict(list)
    for row in rows:
        lengths = tuple(_LENGTHS[bisect_left(_LENGTHS, len(ids))] for ids in row)
        groups[lengths].append(
            [each for ids, size in zip(row, lengths, strict=True) for each in ids + [0] * (size - len(ids))]
        )
    batches = [
        (batch[:, : lengths[0]], batch[:, lengths[0] :])
        for lengths, group in groups.items()
        for batch in torch.tensor(group).split(_BATCH_TOKENS // sum(lengths))
    ]
    rng.shuffle(batches)
    return batches


def _endless(written: list[Sentence], tokenizer: Tokenizer, seed: int) -> Iterator[tuple[Tensor, Tensor]]:
    rng = random.Random(seed)
    while True:
        yield from _batches(corpus.epoch(written, round(_COMPOSED * len(written)), rng), tokenizer, rng)


def _begin(written: list[Sentence], run: Path, model: str) -> None:
    """Write the tokenizer, and a checkpoint of the pretrained network."""
    sentences = corpus.epoch(written, 2 * len(written), random.Random(0))
    texts = [text for each in sentences for text in (normalised(each.text), str(each.label))]
    texts += [" ".join(words) for words in words_for_people().values()] + list(phrases.listed())
    english = Tokenizer.from_file(str(ASSETS / "models" / "default" / TOKENIZER)).get_vocab()
    texts += [word for word, rank in english.items() if rank < _COMMON_WORDS and word.isalpha()]
    tokenizer, kept = pretrained.tokenizer(folder := pretrained.folder_of(model), texts)
    run.mkdir(parents=True, exist_ok=True)
    tokenizer.save(str(run / PIECES), pretty=False)
    save(run, pretrained.network(folder, kept))


def save(run: Path, network: Restater, step: int = 0, **more: object) -> None:
    """Write a run's checkpoint."""
    with replacing(run / _CHECKPOINT) as scratch:
        torch.save({"size": vars(network.size), "weights": network.state_dict(), "step": step, **more}, scratch)


def trained(run: Path) -> Restater:
    """Return the network of a run's checkpoint."""
    saved = torch.load(run / _CHECKPOINT, "cpu", weights_only=True)
    network = Restater(Size(**saved["size"]))
    network.load_state_dict(saved["weights"])
    return network


def train(folders: list[Path], run: Path, steps: int = STEPS, model: str = pretrained.MODEL) -> None:
    """Train up to that many steps of two batches each, from the run's checkpoint if it has one."""
    written, device = corpus.written(folders), torch.device("cuda" if torch.cuda.is_available() else "cpu")
    if not (run / _CHECKPOINT).exists():
        _begin(written, run, model)
    network, tokenizer = trained(run).to(device), Tokenizer.from_file(str(run / PIECES))
    optimiser = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.98), weight_decay=0, fused=True)
    saved = torch.load(run / _CHECKPOINT, device, weights_only=True)
    if "optimiser" in saved:
        optimiser.load_state_dict(saved["optimiser"])
    batches, losses = _endless(written, tokenizer, saved["step"]), []
    for step in range(saved["step"] + 1, steps + 1):
        pair = [[tokens.to(device) for tokens in next(batches)] for _ in range(2)]
        with half_precision(device):
            loss = (network(*pair[0]) + network(*pair[1])) / sum((wanted > 0).sum() for _, wanted in pair)
        loss.backward()
        optimiser.param_groups[0]["lr"] = _RATE * min(step / _WARM_UP, (1 - (step - 1) / steps) / _DECAY_SHARE, 1)
        optimiser.step()
        optimiser.zero_grad()
        losses.append(loss.detach())
        if step % _SAVE_STEPS == 0 or step == steps:
            save(run, network, step, optimiser=optimiser.state_dict())
            with (run / "log.jsonl").open("a", encoding="utf-8") as log:
                print(json.dumps({"step": step, "loss": round(torch.stack(losses).mean().item(), 4)}), file=log)
            losses.clear()
