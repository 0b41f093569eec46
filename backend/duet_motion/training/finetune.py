"""`duet finetune`: a model, taught a folder of captioned takes, where the panel will find it."""

import re
from dataclasses import replace
from pathlib import Path

from ..errors import DuetError
from ..generation import catalog
from ..locations import ASSETS
from ..papers.table import method_for
from . import recipe, run
from .general import finetune as general


def _reads_scripts(model: Path) -> bool:
    return method_for(catalog.read_manifest(model).shape).reads_scripts


def finetune(folder: Path, name: str | None, text_model: str | None, steps: int | None, base: str = "default") -> Path:
    """Train, or go on with the run of that name, and return the model's folder."""
    name = folder.resolve().name if name is None else name
    if not re.fullmatch(r'[^\x00-\x1f<>:"/\\|?*. ]([^\x00-\x1f<>:"/\\|?*]{0,58}[^\x00-\x1f<>:"/\\|?*. ])?', name):
        raise DuetError(f'"{name:.80}" cannot be a folder\'s name on every system. Give another with --name.')
    if name in catalog.bundled_names():
        raise DuetError(f'"{name}" is a bundled model. Give another name with --name.')
    if steps is not None and steps < 1:
        raise DuetError("--steps must be at least 1.")
    begun = catalog.user_models().get(name)
    if base == "default" and begun and not _reads_scripts(begun):
        base = catalog.ACTIONS  # A run goes on with the kind of model that it began with.
    if _reads_scripts(catalog.folder_of(base)):
        return general.finetune(folder, base, catalog.user_folder() / name, steps or general.STEPS)
    plan = recipe.load(ASSETS / "recipes" / "finetune.toml")
    schedule = replace(plan.schedule, steps=steps or plan.schedule.steps)
    plan = replace(plan, name=name, schedule=schedule, text=replace(plan.text, model=text_model or plan.text.model))
    return run.train(plan, [folder], catalog.user_folder() / name, start_from=base)
