"""Find model folders and read their manifests. Blender may import this module."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .. import migrations
from ..errors import DuetError
from ..files import check_version, read_json
from ..language.prompts import Casting
from ..language.script import Beat, Script
from ..locations import ASSETS, user_data
from ..networks.noise import Process
from ..networks.shape import Shape
from ..records import parse, suggestion

VERSION = 3
TASKS = ("plain", "placed", "continued", "keys", "ends", "reaction", "path")
"""What training can give as known: nothing, starts, a past, key poses, both ends, one character, a route."""
_BUNDLED = ASSETS / "models"


@dataclass(frozen=True)
class Ability:
    """A prompt that the model was trained to follow, for the panel to list."""

    prompt: str
    group: str


@dataclass(frozen=True)
class Actions:
    """All that a model of version 1 can play."""

    roles: tuple[str, ...]
    """The sentence of each role, in the order of the text encoder's scores."""
    seconds: tuple[float, ...]
    """How long each role's action takes, or 0 for one that lasts."""
    solo: tuple[int, ...]
    """The roles of which any two go together. The first is standing idle."""
    pairs: tuple[tuple[int, int], ...]
    """The two roles of each of the manifest's abilities."""


@dataclass(frozen=True)
class Manifest:
    """A model folder's model.json."""

    version: int
    name: str
    description: str
    patch: int
    steps: int
    guidance: float
    abilities: tuple[Ability, ...] = ()
    shape: Shape = field(default_factory=Shape)
    process: Process = field(default_factory=Process)
    tasks: tuple[str, ...] = TASKS
    cue: bool = True
    """Whether the network is told when the action begins."""
    window: float = 10.0
    """The most seconds to generate in one pass."""
    text_model: str = ""
    """A frozen encoder's hub id or folder, if prompts are embedded whole."""
    casting: Casting = "partner"
    has_encoder: bool = False
    """Whether the folder holds the frozen encoder as encoder.onnx."""
    faithful: bool = False
    """Whether to sample as the papers do: from unit noise, and with no smoothing unless clean-up is on."""
    actions: Actions | None = None


def plain_phrases(script: Script | None) -> tuple[str, ...]:
    """Return the two phrases of a script that holds nothing else, which is all that a model with no reader plays."""
    if script is None or len(script.beats) != 1:
        return ()
    (beat,) = script.beats
    plain = beat == Beat(beat.share, beat.roles) and not any(role.relation for role in beat.roles)
    return tuple(role.phrase for role in beat.roles) if plain and beat.roles[0].phrase else ()


def user_folder() -> Path:
    """Return the folder where the user's own models are looked for, and where `duet finetune` puts them."""
    if named := os.environ.get("DUET_MODELS"):
        return Path(named)
    return user_data() / "models"


def _model_in(folder: Path) -> Path | None:
    """Return the folder if it is a model, or the export within it if it is a run's folder."""
    with suppress(OSError, ValueError):
        return next((place for place in (folder, folder / "model") if (place / "model.json").is_file()), None)
    return None


def _models_in(folder: Path) -> dict[str, Path]:
    with suppress(OSError, ValueError):
        children = sorted(folder.iterdir(), key=lambda child: (child.name != "default", child.name))
        return {child.name: found for child in children if (found := _model_in(child))}
    return {}


def bundled_names() -> list[str]:
    """List the bundled models, with the default first."""
    return list(_models_in(_BUNDLED))


def current_name(model: str) -> str:
    """Return the name under which a model is found today. A retired one has a successor, unless the user kept it."""
    successor = migrations.successor(model)
    return model if successor == model or _model_in(Path(model)) or model in _models_in(user_folder()) else successor


def folder_of(model: str) -> Path:
    """Find a bundled or a user's model by name, or a folder that `duet train` wrote."""
    bundled, model = _models_in(_BUNDLED), current_name(model)
    if model in bundled:
        return bundled[model]
    if model == "default":
        raise DuetError(f"The bundled model is missing from {_BUNDLED}. Install Duet Motion again.")
    own = _models_in(user_folder())
    if found := _model_in(Path(model)) or own.get(model):
        return found.resolve()
    raise DuetError(f'There is no model "{model:.200}". {suggestion(model, bundled | own)}')


def encoder_folder(folder: Path) -> Path:
    """Return the folder with a model's frozen encoder. The bundled models share the default model's."""
    return _BUNDLED / "default" if folder.parent == _BUNDLED else folder


def read_manifest(folder: Path) -> Manifest:
    """Read and check a model's description."""
    path = folder / "model.json"
    content = read_json(path)
    check_version(content.get("version") if isinstance(content, dict) else None, VERSION, str(path))
    return parse(Manifest, migrations.manifest(content), str(path))


def user_models(folder: Path | None = None) -> dict[str, Path]:
    """Find the models in `folder`, by default the user's, by name. The folder may itself be a model."""
    folder = folder or user_folder()
    return {folder.name: found} if (found := _model_in(folder)) else _models_in(folder)


def known_prompts(model: str = "default") -> list[dict[str, str]]:
    """List one prompt, with its group, for each thing that a model can do."""
    return [{"prompt": ability.prompt, "group": ability.group} for ability in read_manifest(folder_of(model)).abilities]
