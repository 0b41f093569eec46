"""Find, describe and load models by name, each with its paper's method. Blender may import this module."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import DuetError
from .generation import catalog, text
from .generation.model import Model, runs_built_in
from .generation.request import MAX_PROMPT_LENGTH, Request
from .generation.scripted.blocks import Blocks
from .generation.setting.loading import room_of, with_detours
from .language.script import Script
from .papers.table import build_network, method_for
from .planning.cast import Cast
from .planning.plan import Outline

if TYPE_CHECKING:
    from .networks.denoiser import Network


def _entry(name: str, model: str, folder: Path) -> dict[str, Any]:
    manifest = catalog.read_manifest(folder)
    method = method_for(manifest.shape, str(folder / "model.json"))
    facts = {
        "characters": method.characters,
        "music": method.music_size > 0,
        "reader": method.reads_scripts,
        "builtin": runs_built_in(manifest, method),
    }
    return {"name": name, "description": manifest.description, "model": model, **facts}


def describe(model: str) -> dict[str, Any]:
    """Describe one model, by name or folder, as `list_models` does."""
    return _entry(Path(catalog.current_name(model)).name, model, catalog.folder_of(model))


def list_models(folder: Path | None = None) -> list[dict[str, Any]]:
    """Describe the bundled models, then the readable ones in `folder`, by default the user's.

    A request names a model by its entry's "model".
    """
    entries = [_entry(name, name, catalog.folder_of(name)) for name in catalog.bundled_names()]
    for name, place in catalog.user_models(folder).items():
        with suppress(DuetError):
            entries.append(_entry(name, str(place.resolve()), place))
    return entries


@lru_cache(maxsize=2)
def _load(folder: Path, _changed: float, engine_name: str, device: str) -> Model:
    from .generation.engines import engine

    manifest = catalog.read_manifest(folder)
    method = method_for(manifest.shape, str(folder / "model.json"))
    return engine.load_folder(folder, manifest, method, engine_name, device)


def load(model: str) -> Model:
    """Load a model by name or folder, on the engine that the environment chooses. It is cached until it changes."""
    from .generation.engines import engine

    folder = catalog.folder_of(model)
    return _load(folder, (folder / "model.json").stat().st_mtime, *engine.settings())


def load_denoiser(model: str) -> "Network":
    """Load the torch network of a model, by name or folder."""
    from .networks import checkpoint

    return checkpoint.load_denoiser(catalog.folder_of(model) / "weights.safetensors", build_network)


def read(prompt: str, model: str) -> Script:
    """Return the script that a model would play for a prompt. Without a reader, that is one beat."""
    loaded = load(model)
    if len(prompt) > MAX_PROMPT_LENGTH:
        raise DuetError(f"The prompt is longer than {MAX_PROMPT_LENGTH} characters.")
    return (
        Cast().assigned(loaded.read(prompt), (0, 1)) if loaded.method.reads_scripts else text.script_of(loaded, prompt)
    )


def outline(request: Request) -> list[Outline]:
    """Return the plan of each of a request's blocks, with no motion made. A model with no reader plans nothing."""
    loaded = load(request.model)
    if not loaded.method.reads_scripts:
        return []
    room = room_of(request, loaded)
    return Blocks(with_detours(request, room), loaded, room).outline()
