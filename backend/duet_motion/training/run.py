"""`duet train`: from a recipe and data to a model folder, in a run folder from which it can resume."""

import copy
import json
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch
from matplotlib.figure import Figure

from .. import models
from ..data.corpora import reading
from ..data.sampling import sources
from ..errors import DuetError
from ..files import check_writable, is_file, replacing
from ..formats import pictures
from ..generation import catalog
from ..generation.pipeline import generate_take
from ..generation.request import Request, Segment
from ..motion.arrays import Array
from ..networks import checkpoint
from ..networks.denoiser import Network
from ..papers.table import build_network, method_for
from . import export, loop
from . import recipe as recipes
from .material import Inputs, Material, normalise
from .phrases import PhraseTraining
from .recipe import Recipe
from .sentences import SentenceTraining

STATE = "checkpoint.safetensors"
_WEIGHTS_SECONDS = 1800
_SAMPLES = 8


class TextSide(Protocol):
    """All of a run that depends on how its network is told the text."""

    material: Material

    @property
    def batches(self) -> loop.Batches: ...

    @property
    def validation(self) -> loop.Batches | None: ...

    def embeddings(self) -> Array:
        """Return (N, width) embeddings from the training set, for a fresh network's whitening."""

    def before(self, network: Network) -> None:
        """Fit what comes before the first step."""

    def after(self, network: Network) -> None:
        """Fit what comes after the last step."""

    def write(self, folder: Path) -> dict[str, Any]:
        """Put the text side in a model's folder, and return the manifest's fields that describe it."""


def _plot(history: list[float], last: int, path: Path) -> None:
    figure = Figure((7, 4), layout="constrained")
    steps = np.arange(-len(history), 0) + last
    width = min(50, len(history))
    axes = figure.subplots()
    axes.plot(steps, history, alpha=0.25)
    axes.plot(steps[width - 1 :], np.convolve(history, np.ones(width) / width, "valid"))
    axes.set(xlabel="step", ylabel="loss", yscale="log")
    with replacing(path) as scratch:
        figure.savefig(scratch)


def _draw_samples(model: Path, path: Path) -> None:
    abilities, rows = catalog.read_manifest(model).abilities, []
    for prompt in (ability.prompt for ability in abilities[:: max(len(abilities) // _SAMPLES, 1)]):
        take = generate_take(Request((Segment(prompt, 6),), model=str(model), cleanup=False), models.load(str(model)))
        rows.append(pictures.strip(take, prompt))
    pictures.save_rows(rows, path)


@contextmanager
def _stop_requests(wanted: bool) -> Iterator[list[int]]:
    """List the signals to stop that arrive in the block, so that a step can be finished and saved."""
    received: list[int] = []
    numbers = (
        (signal.SIGINT, signal.SIGTERM) if wanted and threading.current_thread() is threading.main_thread() else ()
    )
    earlier = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _steps(trainer: loop.Trainer, text: TextSide, run: Path, weights: Path | None, sample: Callable[[], None]) -> None:
    """Train to the last step or until told to stop, and save on the way. Only the first process writes."""
    schedule, accelerator, written = trainer.recipe.schedule, trainer.accelerator, time.monotonic()
    # Several processes would not all hear of a signal in the same step.
    with _stop_requests(accelerator.num_processes == 1) as stops:
        for step in trainer.run(text.batches):
            stopping = bool(stops)
            last = stopping or step == schedule.steps
            terms = trainer.collect() if last or step % schedule.save_every == 0 else {}
            if not accelerator.is_main_process:
                continue
            if terms:
                trainer.save(run / STATE)
                terms |= trainer.validate(text.validation) if text.validation and not stopping else {}
                entry = {name: round(value, 4) for name, value in {"hours": trainer.seconds / 3600, **terms}.items()}
                with (run / "log.jsonl").open("a", encoding="utf-8") as log:
                    print(json.dumps({"steps": step, **entry}), file=log)
                _plot(trainer.history, step, run / "loss.png")
            if weights and (last or time.monotonic() - written >= _WEIGHTS_SECONDS):
                trainer.save_average(weights)
                written = time.monotonic()
            if stopping:
                raise KeyboardInterrupt
            if not last and step % schedule.sample_every == 0:
                sample()


def _weights_of(start: str) -> Path:
    return Path(start) if start.endswith(".safetensors") else catalog.folder_of(start) / "weights.safetensors"


def _set_aside_actions(run: Path) -> str | None:
    """Move a run's model that chooses among actions to a folder where it still plays, and return that to start from."""
    model, aside = run / "model", run / "action-model"
    if is_file(model / "model.json") and catalog.read_manifest(model).actions:
        if is_file(run / STATE):
            (run / STATE).rename(model / STATE)
        model.rename(aside)
    return str(aside) if is_file(aside / "model.json") else None


def _base(start: str | None) -> str:
    """Return the model to start from if it reads scripts, or else the default one."""
    if start and not start.endswith(".safetensors"):
        return start if method_for(catalog.read_manifest(catalog.folder_of(start)).shape).reads_scripts else "default"
    return "default"


def _pretrained(recipe: Recipe, data: list[Path], run: Path, weights: Path | None, cache: Path) -> str:
    """Train the stage before, or finish it, and return its model."""
    earlier, folder = recipes.load(Path(recipe.pretraining)), run / "pretraining"
    earlier = replace(earlier, pretraining="", text=replace(earlier.text, model=recipe.text.model))
    return str(train(earlier, data, folder, None, weights and weights.with_stem(f"{weights.stem}-pretraining"), cache))


def train(
    recipe: Recipe,
    data: list[Path],
    run: Path,
    start_from: str | None = None,
    weights: Path | None = None,
    cache: Path | None = None,
) -> Path:
    """Train, and return the model's folder.

    It goes on from the run's checkpoint, else from the averaged `weights` that it keeps writing, else it begins with
    the model or checkpoint `start_from`, else with the recipe's pretraining, else afresh.
    """
    accelerator, model = loop.launch(), run / "model"
    inputs = Inputs(data, run, cache or sources.cache_folder(data, run), _base(start_from))
    for path in filter(None, (run / STATE, weights)):
        check_writable(path)
    with accelerator.main_process_first():
        start_from = _set_aside_actions(run) or start_from
    saved = next((path for path in (run / STATE, weights) if path and is_file(path)), None)
    if recipe.pretraining and not (saved or start_from):
        start_from = _pretrained(recipe, data, run, weights, inputs.cache)
    start = saved or (_weights_of(start_from) if start_from else None)
    torch.manual_seed(recipe.seed)
    network = checkpoint.load_denoiser(start, build_network) if start else recipe.method.network()
    if recipe.shape not in (network.shape, recipes.USUAL_SHAPE):
        raise DuetError(f"{saved or start_from} has another shape than the recipe: {network.shape}.")
    recipe = replace(recipe, shape=network.shape)

    with accelerator.main_process_first():
        text: TextSide = (PhraseTraining if recipe.method.reads_scripts else SentenceTraining)(recipe, inputs)
        fields = text.write(model) if accelerator.is_main_process else {}
    if not start:
        normalise(network, text.material.clips)
        if not recipe.faithful:
            network.fit_whitening(torch.from_numpy(text.embeddings()).float())
    if not saved:
        text.before(network)
    trainer = loop.Trainer(recipe, network, accelerator)
    if saved:
        trainer.resume(saved)
    accelerator.wait_for_everyone()

    def sample(network: Network = trainer.average) -> None:
        abilities = tuple(dict.fromkeys(text.material.abilities))
        export.write_model(network, recipe, model, abilities=abilities, **fields)
        if abilities:
            _draw_samples(model, run / f"samples-{trainer.steps:06}.png")

    _steps(trainer, text, run, weights, sample)
    if accelerator.is_main_process:
        text.after(final := copy.deepcopy(trainer.average).cpu())
        sample(final)
        reading.report_skipped(run)
    accelerator.wait_for_everyone()
    return model
