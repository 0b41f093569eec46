"""Fit the network that reads a phrase's traits.

Lengths and speeds come from the clips. What kind of action it is comes from the model-labelled plain phrases and their
wordings, and its way across the floor from both.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence

from ...data import wording
from ...data.clips import Clip, Phrase, world_paths
from ...data.sentences import phrases
from ...data.sentences.composing import conjugated
from ...data.sentences.corpus import Sentence
from ...language import word_states
from ...language.traits import AMOUNTS, CHOICES, LONGEST_GESTURE_SECONDS, WEIGHTS
from ...motion import features as ft
from ...motion.arrays import Array, length
from ...networks.general.inputs import WORD_SIZE

Example = tuple[str, dict[str, Any]]
"""A phrase, and those of its traits that are known."""
_WIDTH, _STEPS, _BATCH, _NOISE = 256, 3000, 96, 0.1
_UNTIMED = ("human", "captured_human", "spliced", "edited", "framed", "related")
"""Origins whose spans are set by something other than the action, so that they say nothing of its length."""
_LOOSE = ("description", "clauses", "extra", "captured", "extended")
"""Origins whose spans may hold an action several times. They count where no other has it, and up to a limit."""
_WAYS = {"forward": (0, -1), "backward": (0, 1), "left": (1, 0), "right": (-1, 0)}
_MOVING, _ONE_WAY, _STRAIGHT_RADIANS = 0.25, 0.9, 0.8
_MOST_WORDS, _KNOWN_COUNT = 10, 2500


def _measured(clip: Clip, phrase: Phrase, origin: str) -> dict[str, Any]:
    path = clip.features[phrase.character, phrase.start : phrase.stop, ft.PATH].astype(np.float32)
    speeds, mean = length(path[:, ft.VELOCITY]), path[:, ft.VELOCITY].mean(0)
    found: dict[str, Any] = {"speed": float(np.percentile(speeds, 60))}
    if origin not in _UNTIMED:
        found["loose" if origin in _LOOSE else "seconds"] = len(path) / ft.FPS
    if len(clip.features) == 1 and origin in ("human", "clauses", "description", "extra"):
        route = world_paths(clip.features[:, phrase.start : phrase.stop])
        way = max(_WAYS, key=lambda name: mean @ _WAYS[name])
        straight = mean @ _WAYS[way] > _ONE_WAY * speeds.mean() and np.ptp(route.heading) < _STRAIGHT_RADIANS
        found["travel"] = "stay" if speeds.mean() < _MOVING else way if straight else ""
    return found


def _from_clips(clips: Iterable[Clip]) -> Iterator[Example]:
    """Yield each short wording with the medians of its clips, and the way that most of them go."""
    seen: dict[str, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for clip in clips:
        for annotation in clip.annotations:
            for phrase in annotation.phrases:
                facts = _measured(clip, phrase, annotation.origin) if phrase.stop - phrase.start > 4 else {}
                for text in (each for each in phrase.wordings if len(each.split()) <= _MOST_WORDS and facts):
                    for name, value in facts.items():
                        seen[text][name].append(value)
                    if text.endswith(" once") and "seconds" in facts:
                        seen[text.removesuffix(" once")]["seconds"].append(facts["seconds"])
    for text, facts in seen.items():
        facts["seconds"] = facts["seconds"] or [min(each, LONGEST_GESTURE_SECONDS) for each in facts["loose"]]
        found: dict[str, Any] = {name: float(np.median(facts[name])) for name in AMOUNTS if facts[name]}
        if facts["travel"] and phrases.stem(text) is None:
            found["travel"] = max(sorted(set(facts["travel"])), key=facts["travel"].count)
        yield text, found


def _from_labels(sentences: list[Sentence], rng: random.Random) -> tuple[list[Example], list[Example]]:
    """Return the plain phrases with what labels have added to them, and their other wordings."""
    plain, others = [], []
    for each in phrases.listed().values():
        facts = {name: getattr(each.traits, name) for name in CHOICES}
        plain += [(each.text, facts)] * 4 + [(f"{each.text} {rng.choice(['slowly', 'quickly', 'angrily'])}", facts)]
        others += [(conjugated(text, "VBZ").replace("_", "the other"), facts) for text in each.wordings]
    for text in sorted({part.phrase for each in sentences for parts in each.label.beats for part in parts}):
        if (stem := phrases.stem(text)) and stem.text != text:
            facts = {name: getattr(stem.traits, name) for name in CHOICES}
            added = set(text.removeprefix(stem.text).split())
            redirected = added & {"left", "right", "backwards", "forward", "circle", "sideways", "around", "clockwise"}
            if not (redirected and not added & {"hand", "leg", "arm", "foot"}):
                plain.append((text, facts))
    return plain, others


class _Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.word, self.phrase = nn.Linear(WORD_SIZE, _WIDTH), nn.Linear(2 * _WIDTH, _WIDTH)
        self.out = nn.Linear(_WIDTH, sum(map(len, CHOICES.values())) + len(AMOUNTS))

    def forward(self, states: Tensor, present: Tensor) -> Tensor:
        words = self.word(states).relu() * present
        pooled = torch.cat([words.sum(1) / present.sum(1), words.amax(1)], -1)
        return self.out(functional.dropout(self.phrase(pooled).relu(), 0.1))


def _loss(network: _Network, batch: list[Example], states: dict[str, Array]) -> Tensor:
    words = pad_sequence([torch.from_numpy(states[text]).float() for text, _ in batch], batch_first=True)
    outputs = network(words + _NOISE * torch.randn_like(words), words.any(-1, keepdim=True))
    *scores, amounts = outputs.split([*map(len, CHOICES.values()), len(AMOUNTS)], -1)
    wanted = torch.tensor([[facts.get(name, np.nan) for name in AMOUNTS] for _, facts in batch]).log1p()
    loss = 4 * ((amounts - wanted.nan_to_num()).abs() * wanted.isfinite()).sum()
    for (name, values), each in zip(CHOICES.items(), scores, strict=True):
        labels = [values.index(facts[name]) if name in facts else -100 for _, facts in batch]
        loss = loss + functional.cross_entropy(each, torch.tensor(labels), reduction="sum", label_smoothing=0.02)
    return loss / len(batch)


def _spread_out(vectors: Array, chosen: list[int], count: int) -> Array:
    """Choose more of the unit vectors until there are that many, each as far as can be from those before it."""
    nearness = (vectors @ vectors[chosen].T).max(1)
    while len(chosen) < min(count, len(vectors)):
        chosen.append(int(nearness.argmin()))
        nearness = np.maximum(nearness, vectors @ vectors[chosen[-1]])
    return vectors[chosen]


def fit(clips: list[Clip], sentences: list[Sentence], store: Path, folder: Path, steps: int = _STEPS) -> None:
    """Write the weights into a reader's folder. `store` is the file that keeps phrases' states."""
    rng, measured = random.Random(0), list(_from_clips(clips))
    measured += [
        (wording.mirrored(text), facts | {"travel": wording.mirrored(facts["travel"])} if "travel" in facts else facts)
        for text, facts in measured
        if wording.mirrored(text) != text
    ]
    plain, others = _from_labels(sentences, rng)
    amounts = {text: {name: facts[name] for name in AMOUNTS if name in facts} for text, facts in measured}
    groups = [[(text, facts | amounts.get(text, {})) for text, facts in plain], others, measured]
    states = word_states.stored((text for group in groups for text, _ in group), store)
    torch.manual_seed(0)
    network = _Network()
    optimiser = torch.optim.AdamW(network.parameters(), 3e-3, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=steps)
    for _ in range(steps):
        _loss(network, [each for group in groups for each in rng.choices(group, k=_BATCH // 3)], states).backward()
        optimiser.step()
        schedule.step()
        optimiser.zero_grad()
    means = np.stack([states[text].astype(np.float32).mean(0) for text, _ in measured])
    commonest = [n for n, (text, _) in enumerate(measured) if not n or text in phrases.listed()]
    known = _spread_out(means / length(means)[:, None], commonest, _KNOWN_COUNT)
    arrays: dict[str, Any] = {"known": np.round(known * np.iinfo(np.int8).max).astype(np.int8)}
    for name, layer in (("word", network.word), ("phrase", network.phrase), ("out", network.out)):
        arrays |= {name: layer.weight.detach().T.half().numpy(), f"{name}_bias": layer.bias.detach().half().numpy()}
    np.savez_compressed(folder / WEIGHTS, **arrays)
