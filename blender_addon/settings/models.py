"""The models that the panel offers."""

import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from . import preferences

if TYPE_CHECKING:
    from duet_motion.generation.catalog import Manifest

_FRESH_SECONDS = 2


def offered() -> list[dict[str, Any]]:
    """Return `duet_motion.models.list_models`, with the models of the preferences' checkpoint folder."""
    from duet_motion.models import list_models

    folder = preferences.current().checkpoint_folder
    entries = list_models() + (list_models(Path(bpy.path.abspath(folder))) if folder else [])
    return list({entry["model"]: entry for entry in entries}.values())


@lru_cache(maxsize=1)
def _described(model: str, _period: float) -> dict[str, Any]:
    from duet_motion import DuetError
    from duet_motion.models import describe

    with suppress(DuetError):
        entries = [] if model == "default" else offered()
        found = (entry for key in ("model", "name") for entry in entries if entry[key] == model)
        return next(found, None) or describe(model)
    return {"name": model, "model": model, "characters": 2, "music": False, "reader": False}


@lru_cache(maxsize=2)
def _manifest(model: str, _period: float) -> "Manifest | None":
    from duet_motion import DuetError
    from duet_motion.generation import catalog

    try:
        return catalog.read_manifest(catalog.folder_of(model))
    except DuetError:
        return None


def _period(model: str) -> float:
    """Return a number that changes when what is known of a model should be read again. The default never changes."""
    return 0 if model == "default" else time.monotonic() // _FRESH_SECONDS


def chosen(scene: bpy.types.Scene) -> dict[str, Any]:
    """Return the scene's model. Panels ask on every redraw, so the answer is kept for a moment."""
    return _described(scene.duet.model, _period(scene.duet.model))


def manifest(scene: bpy.types.Scene) -> "Manifest | None":
    """Return the description of the scene's model, or None if it cannot be read, which Generate then reports."""
    model = chosen(scene)["model"]
    return _manifest(model, _period(model))


def is_solo(scene: bpy.types.Scene) -> bool:
    """Return whether character A is animated alone, by the user's choice or because the model knows no partner."""
    return bool(scene.duet.solo or chosen(scene)["characters"] == 1)
