"""`duet train`: from a recipe and data to a model folder, in a run folder from which it can resume."""

from pathlib import Path

import numpy as np
import torch
from matplotlib.figure import Figure

from ..errors import DuetError
from ..files import replacing
from ..generation import catalog
from ..generation.pipeline import generate_take
from ..generation.request import Request, Segment
from ..models.dyadic_mamba import DyadicMamba
from ..motion.arrays import Array
from ..motion.features import FPS
from ..motion.formats import pictures
from . import checkpoint, export, sentences, text_loop
from .curriculum import Curriculum
from .dataset import Example
from .loop import Trainer, fresh_network
from .recipe import Recipe


def _duration(role: str, examples: list[Example]) -> float:
    """How long the role's action takes, or 0. Where both characters can have it, those scenes decide."""
    labels = [example.label for example in examples if role in example.label.roles]
    events = [label.event or (0, 0) for label in [label for label in labels if label.roles == (role, role)] or labels]
    return round(float(np.median([stop - start for start, stop in events or [(0, 0)]])) / FPS, 2)


def export_model(
    network: DyadicMamba, curriculum: Curriculum, roles: dict[str, Array], examples: list[Example], folder: Path
) -> None:
    """Complete a model folder that already holds its text encoder."""
    recipe, solo = curriculum.recipe, tuple(range(len(curriculum.solo())))
    manifest = catalog.Manifest(
        catalog.VERSION, recipe.name, recipe.description, recipe.shape.patch, recipe.sampling_steps, recipe.guidance,
        tuple(roles), tuple(_duration(role, examples) for role in roles), solo, curriculum.abilities(),
    )  # fmt: skip
    export.export_denoiser(network, folder)
    export.export_manifest(manifest, network, torch.from_numpy(np.stack(list(roles.values()))), folder)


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
    takes = (generate_take(Request((Segment(prompt, 6),), model=str(model))) for prompt in prompts)
    pictures.save_rows([pictures.strip(take, prompt) for take, prompt in zip(takes, prompts, strict=True)], path)


def train(recipe: Recipe, data: list[Path], run: Path, start_from: str | None = None) -> Path:
    """Train, or go on with the run in that folder, and return the model's folder."""
    curriculum, model, state = Curriculum(recipe, data), run / "model", run / "checkpoint.safetensors"
    tokenizer, encoder = sentences.load_pretrained(recipe.text.model)
    if encoder.config.hidden_size != recipe.shape.text:
        raise DuetError(f"The recipe's shape.text must be the text model's width, {encoder.config.hidden_size}.")
    roles = dict(zip(curriculum.roles(), sentences.embed(curriculum.roles(), tokenizer, encoder), strict=True))
    examples = curriculum.examples(run / "scenes.npz")
    network = fresh_network(recipe, examples, roles)
    if start_from and not state.exists():
        network = checkpoint.load_denoiser(catalog.folder_of(start_from) / "weights.safetensors")
        if network.shape != recipe.shape:
            raise DuetError(f'The model "{start_from}" has another shape than the recipe: {network.shape}.')
    trainer = Trainer(recipe, network)
    if state.exists():
        trainer.resume(state)

    if not (model / "model.json").exists() or catalog.read_manifest(model).roles != tuple(roles):
        reader = text_loop.train(recipe.text, tokenizer, encoder, roles, curriculum.caption)
        export.export_text(reader, tokenizer.backend_tokenizer.to_str(), model)
    export_model(trainer.average, curriculum, roles, examples, model)
    schedule = recipe.schedule
    for step in trainer.run(examples, roles):
        if step % schedule.save_every == 0 or step == schedule.steps:
            trainer.save(state)
            _plot(trainer.history, run / "loss.png")
        if step % schedule.sample_every == 0 or step == schedule.steps:
            export_model(trainer.average, curriculum, roles, examples, model)
            _draw_samples(model, run / f"samples-{step:06}.png")
    return model
