"""`duet finetune`: a model, taught a folder of captioned takes, where the panel will find it."""

import math
from dataclasses import replace
from pathlib import Path

from ..errors import DuetError
from ..files import is_folder
from ..generation import catalog
from ..locations import ASSETS
from . import recipe, run
from .bundling import check_name

_STEPS_FOR_EACH_REPLAYED_TAKE = 3


def finetune(folder: Path, name: str | None, text_model: str | None, steps: int | None, base: str = "default") -> Path:
    """Train, or go on with the run of that name, and return the model's folder. It samples as its base does."""
    name = folder.resolve().name if name is None else name
    check_name(name)
    if name in catalog.bundled_names():
        raise DuetError(f'"{name}" is a bundled model. Give another name with --name.')
    if steps is not None and steps < 1:
        raise DuetError("--steps must be at least 1.")
    target, source = catalog.user_folder() / name, catalog.folder_of(base)
    if source == (target / "model").resolve():
        raise DuetError(f'"{name}" is the model to start from. Give the new one another name with --name.')
    begun = catalog.user_models().get(name, source)  # A run goes on with the kind of model that it began with.
    plan, manifest = recipe.load(ASSETS / "recipes" / "finetune.toml"), catalog.read_manifest(begun)
    steps, own_text = steps or plan.schedule.steps, begun / manifest.text_model
    usual_text = str(own_text) if manifest.text_model and is_folder(own_text) else manifest.text_model
    plan = replace(
        plan,
        name=name,
        description=f"{catalog.read_manifest(source).name}, fine-tuned on {folder.resolve().name}.",
        replay=math.ceil(steps / _STEPS_FOR_EACH_REPLAYED_TAKE),
        sampling_steps=manifest.steps,
        schedule=replace(plan.schedule, steps=steps),
        text=replace(plan.text, model=text_model or usual_text or plan.text.model, casting=manifest.casting),
        **{field: getattr(manifest, field) for field in ("guidance", "tasks", "window", "process")},
    )
    return run.train(plan, [folder], target, start_from=base)
