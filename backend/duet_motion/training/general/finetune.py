"""Teach a general model a studio's captioned takes, mixed with its own output so that it forgets little."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from tqdm import tqdm

from ... import models
from ...data import clips, corpora, scripted
from ...data.clips import Clip
from ...data.corpora import reading
from ...data.rows.batches import Batches
from ...data.rows.performances import Performer
from ...data.rows.pool import pools_of
from ...errors import DuetError
from ...generation import catalog
from ...generation.catalog import Ability
from ...language import tags
from ...language.reader import Reader
from ...networks import checkpoint
from ...networks.general.network import General
from ...networks.noise import Process
from . import export
from .plan import Plan
from .trainer import Trainer

STEPS = 600
_SHARES = {scripted.OWN: 0.5, scripted.REPLAY: 0.3}
"""Replay has its share twice: among the takes of one person, and among the pairs."""
_PLAN = Plan(
    math.inf, _SHARES, process=Process(training_shift=4.0),
    strangers=0.5, batches=1, rate=4e-4, weight_decay=0, ema=0.985, compile=False,
)  # fmt: skip
"""It does not compile, since few animators have the C++ compiler for that."""
_STEPS_FOR_EACH_REPLAYED_TAKE = 3
_SAVE_STEPS = 100
_GROUP = "Your own"


def _learn_words(reader: Reader, captions: list[str]) -> None:
    """Add the words that the reader would leave out, such as a style's name, to its vocabulary."""
    runs = [run for caption in captions for run in reader.read(caption).unplaced]
    reader.vocabulary |= {word.text.lower() for run in runs for word in tags.split(run) if word.text[0].isalnum()}


def _replay(base: str, count: int, path: Path) -> list[Clip]:
    if not path.exists():
        clips.save(scripted.replayed(models.load(base), count), path)
    return clips.load(path)


def _train(trainer: Trainer, batches: Batches, steps: int, save: Callable[[], None]) -> None:
    for step in tqdm(range(trainer.steps + 1, steps + 1), "Training", mininterval=2):
        trainer.step(batches)
        if step % _SAVE_STEPS == 0 or step == steps:
            save()


def finetune(takes: Path, base: str, run: Path, steps: int = STEPS) -> Path:
    """Train from the model `base`, or go on with the run in that folder, and return the new model's folder."""
    if not (entries := corpora.entries(takes)):
        raise DuetError(f"{takes} has no captions.csv that lists a take.")
    source, state, folder = catalog.folder_of(base), run / "checkpoint.safetensors", run / "model"
    if source == folder.resolve():
        raise DuetError(f'"{run.name}" is the model to start from. Give the new one another name with --name.')
    manifest, reader = catalog.read_manifest(source), Reader(source)
    _learn_words(reader, [caption for entry in entries for caption in entry.captions])
    skipped: list[str] = []
    good = scripted.captioned(entries, reader.read, skipped)
    reading.note_skipped(skipped, run)
    own, captions = list(good.values()), list(dict.fromkeys(entries[number].captions[0] for number in good))
    for caption in captions:
        print(f'"{caption}" is read as:', reader.read(caption).to_text(), sep="\n", file=sys.stderr)

    network = checkpoint.load_denoiser(source / "weights.safetensors", General).train()
    plan = replace(_PLAN, shape=network.shape)
    trainer = Trainer(plan, network)
    if state.exists():
        trainer.resume(state)
    replay = _replay(base, math.ceil(steps / _STEPS_FOR_EACH_REPLAYED_TAKE), run / "replay.npz")
    encode = cache(reader.encoder.states)
    batches = Batches(
        [Performer(pool, encode) for pool in pools_of(own + replay, _SHARES)], plan.tokens, plan.strangers
    )
    _train(trainer, batches, steps, lambda: trainer.save(state))

    examples = (Ability(caption, _GROUP) for caption in captions)
    description = f"{manifest.name}, fine-tuned on {takes.resolve().name}."
    abilities = tuple(dict.fromkeys((*examples, *manifest.abilities)))
    reader.save_vocabulary(folder)
    export.write_folder(state, source, folder, name=run.name, description=description, abilities=abilities)
    reading.report_skipped(run)
    return folder
