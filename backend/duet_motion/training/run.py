"""`duet train`: from a recipe and data to a model folder, in a run folder from which it can resume."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .. import models
from ..data.corpora import reading
from ..data.dataset import Example
from ..errors import DuetError
from ..files import replacing
from ..formats import pictures
from ..generation import catalog
from ..generation.pipeline import generate_take
from ..generation.request import Request, Segment
from ..language import word_encoder
from ..motion.arrays import Array
from ..networks.denoiser import Denoiser
from ..networks.supervision.batching import Texts
from . import export, loop
from .batches import Batches
from .curriculum import Curriculum
from .free_text import FreeText
from .reader.export import export_encoder
from .recipe import Recipe
from .text.language import Language


def _text_model(recipe: Recipe) -> str:
    folder = Path(recipe.text.model)
    return (str(folder.resolve()) if folder.is_dir() else recipe.text.model) if recipe.text.frozen else ""


@dataclass
class _Material:
    """What a run learns from, and what its model's manifest says of that."""

    examples: list[Example]
    texts: Texts
    batches: Batches
    roles: dict[str, Array]
    solo_count: int
    abilities: tuple[catalog.Ability, ...]
    language: Language | None = None


def _material(recipe: Recipe, data: list[Path], run: Path) -> _Material:
    if recipe.shares:
        free = FreeText(recipe, data, run)
        batches = Batches(free.examples, free.texts, recipe, free)
        return _Material(free.examples, free.texts, batches, free.roles, 1, free.abilities)
    curriculum = Curriculum(recipe, data)
    examples, language = curriculum.examples(run), Language(curriculum)
    texts, solo_count = language.texts(examples), len(curriculum.solo())
    batches = Batches(examples, texts, recipe)
    return _Material(examples, texts, batches, language.roles, solo_count, curriculum.abilities(), language)


def _write_text_side(recipe: Recipe, material: _Material, folder: Path) -> None:
    if material.language:
        material.language.write_reader(folder)
    if recipe.text.built_in and not (folder / word_encoder.GRAPH).exists():
        export_encoder(recipe.text.model, folder)


def _export(network: Denoiser, recipe: Recipe, material: _Material, folder: Path) -> None:
    """Complete a model folder that already holds its text encoder."""
    manifest = catalog.Manifest(
        catalog.VERSION, recipe.name, recipe.description, recipe.shape.patch, recipe.sampling_steps, recipe.guidance,
        material.abilities, recipe.shape, recipe.process,
        recipe.tasks, recipe.cue, recipe.window, _text_model(recipe), recipe.text.casting, recipe.text.built_in,
        recipe.faithful,
    )  # fmt: skip
    export.export_denoiser(network, folder)
    material.batches.batching.write(folder)
    export.export_manifest(manifest, network, folder)


def _plot(history: list[float], path: Path) -> None:
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    width = min(50, len(history))
    axes.plot(history, alpha=0.25)
    axes.plot(np.arange(width - 1, len(history)), np.convolve(history, np.ones(width) / width, "valid"))
    axes.set(xlabel="step", ylabel="loss", yscale="log")
    with replacing(path) as scratch:
        figure.savefig(scratch)


def _draw_samples(model: Path, path: Path) -> None:
    abilities = catalog.read_manifest(model).abilities
    prompts = [ability.prompt for ability in abilities[:: max(len(abilities) // 8, 1)]]
    takes = (
        generate_take(Request((Segment(prompt, 6),), model=str(model)), models.load(str(model))) for prompt in prompts
    )
    pictures.save_rows([pictures.strip(take, prompt) for take, prompt in zip(takes, prompts, strict=True)], path)


def _network(recipe: Recipe, examples: list[Example], texts: Texts, start_from: str | None) -> Denoiser:
    if not start_from:
        vectors = np.unique(np.concatenate([wordings[0] for wordings in texts.values()]), axis=0)
        return loop.fresh_network(recipe, examples, vectors)
    # No recipe has the shape of a model with a reader.
    model = catalog.ACTIONS if start_from == "default" else start_from
    if (shape := catalog.read_manifest(catalog.folder_of(model)).shape) != recipe.shape:
        raise DuetError(f'The model "{start_from}" has another shape than the recipe: {shape}.')
    return models.load_denoiser(model)


def train(recipe: Recipe, data: list[Path], run: Path, start_from: str | None = None) -> Path:
    """Train, or go on with the run in that folder, and return the model's folder. Only the first process writes."""
    accelerator, model, state = loop.launch(), run / "model", run / "checkpoint.safetensors"
    with accelerator.main_process_first():
        material = _material(recipe, data, run)
    trainer = loop.Trainer(recipe, _network(recipe, material.examples, material.texts, start_from), accelerator)
    if state.exists():
        trainer.resume(state)
    accelerator.wait_for_everyone()

    writes, schedule = accelerator.is_main_process, recipe.schedule
    if writes:
        _write_text_side(recipe, material, model)
        _export(trainer.average, recipe, material, model)
    for step in trainer.run(material.batches):
        if writes and (step % schedule.save_every == 0 or step == schedule.steps):
            trainer.save(state)
            _plot(trainer.history, run / "loss.png")
        if writes and (step % schedule.sample_every == 0 or step == schedule.steps):
            _export(trainer.average, recipe, material, model)
            _draw_samples(model, run / f"samples-{step:06}.png")
    accelerator.wait_for_everyone()
    if writes:
        reading.report_skipped(run)
    return model
