"""Which models there are and what they know. Safe to import in Blender."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import DuetError
from ..files import check_version, read_json
from ..locations import ASSETS
from ..networks.noise import Process
from ..networks.shape import Shape
from ..records import parse, suggestion

VERSION = 1
TASKS = ("plain", "placed", "continued", "keys", "ends", "reaction", "path")
"""What training can give as known: nothing, starts, a past, key poses, both ends, one character, a route."""
_BUNDLED = ASSETS / "models"


@dataclass(frozen=True)
class Ability:
    """Something that the model was trained to do, with a prompt that asks for it."""

    prompt: str
    group: str
    roles: tuple[int, int]


@dataclass(frozen=True)
class Manifest:
    """A model folder's model.json."""

    version: int
    name: str
    description: str
    patch: int
    steps: int
    guidance: float
    roles: tuple[str, ...]
    """The sentence of each role, in the order of the text encoder's scores."""
    seconds: tuple[float, ...]
    """How long each role's action takes, or 0 for one that is sustained."""
    solo: tuple[int, ...]
    """The roles of which any two go together. The first is standing idle."""
    abilities: tuple[Ability, ...]
    shape: Shape = field(default_factory=Shape)
    process: Process = field(default_factory=Process)
    tasks: tuple[str, ...] = TASKS
    cue: bool = True
    """Whether the network is told when the action begins."""
    window: float = 10.0
    """The most seconds to generate in one pass."""
    text_model: str = ""
    """A frozen encoder's hub id or folder, if prompts are embedded whole and not read as roles."""

    @property
    def characters(self) -> int:
        """How many the network animates at once."""
        return 1 if self.shape.kind == "motion-mamba" else 2

    @property
    def music(self) -> int:
        """The size of a frame of its music features, or 0 if it takes none."""
        return self.shape.music if self.shape.kind == "dualflow" else 0

    @property
    def builtin(self) -> bool:
        """Whether the built-in engine can run it."""
        return self.shape.exportable and not self.text_model


def user_folder() -> Path:
    """Where the user's own models are looked for, and where `duet finetune` puts them."""
    if named := os.environ.get("DUET_MODELS"):
        return Path(named)
    usual = {"win32": "AppData/Local", "darwin": "Library/Application Support"}.get(sys.platform, ".local/share")
    return Path.home() / usual / "duet-motion" / "models"


def _model_in(folder: Path) -> Path | None:
    """The folder itself, or the export in a run's folder."""
    with suppress(OSError, ValueError):
        return next((place for place in (folder, folder / "model") if (place / "model.json").is_file()), None)
    return None


def _models_in(folder: Path) -> dict[str, Path]:
    with suppress(OSError, ValueError):
        children = sorted(folder.iterdir(), key=lambda child: (child.name != "default", child.name))
        return {child.name: found for child in children if (found := _model_in(child))}
    return {}


def bundled_names() -> list[str]:
    """The default first."""
    return list(_models_in(_BUNDLED))


def folder_of(model: str) -> Path:
    """A bundled or a user's model by name, or a folder that `duet train` wrote."""
    bundled = _models_in(_BUNDLED)
    if model in bundled:
        return bundled[model]
    if model == "default":
        raise DuetError(f"The bundled model is missing from {_BUNDLED}. Install Duet Motion again.")
    own = _models_in(user_folder())
    if found := _model_in(Path(model)) or own.get(model):
        return found.resolve()
    raise DuetError(f'There is no model "{model:.200}". {suggestion(model, bundled | own)}')


def text_file(folder: Path, name: str) -> Path:
    """One of the text encoder's files. The bundled models share the default's."""
    return (_BUNDLED / "default" if folder.parent == _BUNDLED else folder) / name


def read_manifest(folder: Path) -> Manifest:
    """Read and check a model's description."""
    path = folder / "model.json"
    content = read_json(path)
    check_version(content.get("version") if isinstance(content, dict) else None, VERSION, str(path))
    return parse(Manifest, content, str(path))


def _entry(name: str, model: str, folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    facts = {"characters": manifest.characters, "music": manifest.music > 0, "builtin": manifest.builtin}
    return {"name": name, "description": manifest.description, "model": model, **facts}


def list_models(folder: Path | None = None) -> list[dict[str, Any]]:
    """The bundled models, then the readable ones in the user's folder. "model" is what a request names."""
    entries = [_entry(name, name, place) for name, place in _models_in(_BUNDLED).items()]
    folder = folder or user_folder()
    for name, place in ({folder.name: found} if (found := _model_in(folder)) else _models_in(folder)).items():
        with suppress(DuetError):
            entries.append(_entry(name, str(place.resolve()), place))
    return entries


def known_prompts(model: str = "default") -> list[dict[str, str]]:
    """One prompt, with its group, for each thing that a model can do."""
    return [{"prompt": ability.prompt, "group": ability.group} for ability in read_manifest(folder_of(model)).abilities]
