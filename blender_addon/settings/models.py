"""The models that the panel offers."""

import time
from functools import lru_cache
from pathlib import Path
from typing import Any

import bpy

from . import preferences

_FRESH_SECONDS = 2


def offered() -> list[dict[str, Any]]:
    """Return `duet_motion.models.list_models`, with the models of the preferences' checkpoint folder."""
    from duet_motion.models import list_models

    folder = preferences.current().checkpoint_folder
    entries = list_models() + (list_models(Path(bpy.path.abspath(folder))) if folder else [])
    return list({entry["model"]: entry for entry in entries}.values())


@lru_cache(maxsize=1)
def _described(model: str, _period: float) -> dict[str, Any]:
    entries = offered()
    found = (entry for key in ("model", "name") for entry in entries if entry[key] == model)
    return next(found, {"name": model, "model": model, "characters": 2, "music": False, "reader": False})


def chosen(scene: bpy.types.Scene) -> dict[str, Any]:
    """Return the scene's model. Panels ask on every redraw, so the answer is kept for a moment."""
    if scene.duet.model == "default":
        return {"name": "default", "model": "default", "characters": 2, "music": False, "reader": False}
    return _described(scene.duet.model, time.monotonic() // _FRESH_SECONDS)


def is_solo(scene: bpy.types.Scene) -> bool:
    """Return whether character A is animated alone, by the user's choice or because the model knows no partner."""
    return bool(scene.duet.solo or chosen(scene)["characters"] == 1)
