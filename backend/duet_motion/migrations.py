"""All that knows what an earlier release stored. Each function works on parsed data, so Blender may import this."""

import json
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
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


_ACTION_SHAPE = {"kind": "default", "width": 256, "blocks": 4, "inner": 384, "hidden": 768, "patch": 4, "text": 384}
_USUAL_SCENES = 2400
_SCENE_SHARES = {"captured": 0.08, "extended": 0.1, "staged": 0.45, "gestures": 0.25, "strikes": 0.08, "falls": 0.04}
"""The origins of today's staged pairs that are most like the scenes of version 1."""


def recipe_path(path: Path) -> Path:
    """Return where a recipe is today. The papers' bundled ones once lay a folder further down."""
    return path.parents[1] / path.name if path.match("assets/recipes/free-text/*") and not path.exists() else path


def recipe(stored: dict[str, Any]) -> dict[str, Any]:
    """Bring a recipe of version 1 up to date.

    Its scenes become staged pairs. No text encoder is trained any more, and no network is given a cue. A recipe for the
    network of `77-actions` trains the default model's, unless it starts from weights of the old one.
    """
    text, shape, scenes = stored.get("text", {}), stored.get("shape", {}), stored.get("scenes", _USUAL_SCENES)
    if stored["version"] >= 2 or not (isinstance(text, dict) and isinstance(shape, dict)):
        return stored  # The recipe's own check names a damaged field.
    current = {name: value for name, value in stored.items() if name not in ("scenes", "cue", "shape")}
    if scenes and not stored.get("shares"):
        current["shares"] = _SCENE_SHARES
        current["staging"] = scenes / _USUAL_SCENES if isinstance(scenes, int | float) else scenes
    if text.get("frozen") or not shape.items() <= _ACTION_SHAPE.items():
        current["shape"] = {"kind": "default"} | shape
    retired = ("frozen", "steps", "batch", "rate", "model" if text.get("model") == "default" else "")
    current["text"] = {"casting": "partner"} | {name: value for name, value in text.items() if name not in retired}
    return current


def run_facts(stored: dict[str, Any]) -> dict[str, Any]:
    """Complete what a checkpoint says of its run. An older one has either each step's loss, or a count of steps."""
    history = stored.get("history", [])
    return {"steps": len(history), "seconds": 0.0, "warm_from": 0, "history": history} | stored


AMASS_KEYS = ("duet_version", "mocap_frame_rate", "mocap_framerate", "mocap_time_length", "num_betas", "expressions")
"""What tells our AMASS files apart: the version, then keys that no other program writes all of."""


def amass_is_on_our_skeleton(keys: Collection[str]) -> bool:
    """Tell an AMASS file of ours from before version 2, whose rotations do not allow for SMPL-X's rest pose."""
    return set(AMASS_KEYS).difference(keys) == {"duet_version"}


def description(stored: dict[str, Any]) -> dict[str, Any]:
    """Complete an export's description. The first ones had no checksums, and listed no files of earlier runs."""
    return {"earlier_files": [], "sha256": {}} | stored


def take_cast(animated: Sequence[Any], request: str, scene_cast: Sequence[Any]) -> list[Any]:
    """Return the characters of a listed take that stored none: the `animated`, and those whose motion it kept."""
    rigs, kept = list(animated), set()
    with suppress(ValueError, LookupError, TypeError):  # Imported motion has no request.
        kept = {entry["character"] for entry in json.loads(request)["keep"]}
    for number, rig in enumerate(scene_cast):
        if number in kept and rig not in rigs:
            rigs.insert(number, rig)
    return rigs
