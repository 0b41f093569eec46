"""All that knows what an earlier release stored. Each function works on parsed data, so Blender may import this."""

from contextlib import suppress
from typing import Any

_RETIRED_MODELS = {"77-actions": "default"}
"""Models that were once bundled, and what plays a request or a .blend that names one."""


def successor(model: str) -> str:
    """Return the name of the bundled model that took this one's place, or the name itself."""
    return _RETIRED_MODELS.get(model, model)


def successor_notice(model: str) -> str:
    """Tell the user that a retired model's successor has played."""
    return f'The model "{model}" is no longer bundled, so "{successor(model)}" plays. Choose that to end this notice.'


def manifest(stored: dict[str, Any]) -> dict[str, Any]:
    """Bring a model.json of version 1 or 2 up to date.

    Each listed roles, but only a model with neither a reader nor a frozen encoder chooses among them.
    """
    if stored["version"] >= 3:
        return stored
    current = dict(stored)
    actions = {name: current.pop(name, None) for name in ("roles", "seconds", "solo")}
    with suppress(KeyError, TypeError):  # The manifest's own check names a damaged field.
        current["abilities"] = [{"prompt": each["prompt"], "group": each["group"]} for each in stored["abilities"]]
        actions["pairs"] = [each["roles"] for each in stored["abilities"]]
    if actions["roles"] and not stored.get("text_model"):
        current["actions"] = actions
    return current
