"""Find model folders and read their manifests. Blender may import this module."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import DuetError
from ..files import check_version, read_json
from ..language.prompts import Casting
from ..language.script import Beat, Script
from ..locations import ASSETS
from ..networks.noise import Process
from ..networks.shape import Shape
from ..records import parse, suggestion

VERSION = 1
FREE_TEXT_VERSION = 2
"""The version of a folder that has a reader or sets any of `FREE_TEXT_FIELDS`, which earlier releases cannot play."""
FREE_TEXT_FIELDS = ("casting", "has_encoder", "faithful")
TASKS = ("plain", "placed", "continued", "keys", "ends", "reaction", "path")
"""What training can give as known: nothing, starts, a past, key poses, both ends, one character, a route."""
ACTIONS = "77-actions"
"""The bundled model that reads a prompt as one of its actions. Recipes and runs of version 1 build on it."""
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
    casting: Casting = "partner"
    has_encoder: bool = False
    """Whether the folder holds the frozen encoder as encoder.onnx."""
    faithful: bool = False
    """Whether to sample as the papers do: from unit noise, and with no smoothing unless clean-up is on."""

    def partners(self, role: int) -> list[int]:
        """List the roles that the model can play opposite that one."""
        pairs = [ability.roles[::order] for ability in self.abilities for order in (1, -1)]
        return sorted({other for own, other in pairs if own == role} | set(self.solo if role in self.solo else ()))

    def roles_in(self, script: Script | None) -> tuple[int, int] | None:
        """Return the two roles of a script that says no more than their sentences, if they go together."""
        phrases = _bare_phrases(script)
        if self.text_model or not phrases or not set(phrases) <= set(self.roles):
            return None
        first, second = map(self.roles.index, phrases)
        return (first, second) if second in self.partners(first) else None

    def sentence_in(self, script: Script | None) -> str:
        """Tell a script of one beat and its phrases alone as one sentence, if the model takes prompts whole."""
        first, second = _bare_phrases(script) or ("", "")
        if not self.text_model or not first:
            return ""
        return f"both {first}" if first == second else f"one {first} while the other {second}" if second else first


def _bare_phrases(script: Script | None) -> tuple[str, ...]:
    """Return the two phrases of a script that holds nothing else."""
    if script is None or len(script.beats) != 1:
        return ()
    (beat,) = script.beats
    bare = beat == Beat(beat.share, beat.roles) and not any(role.relation for role in beat.roles)
    return tuple(role.phrase for role in beat.roles) if bare else ()


def user_folder() -> Path:
    """Return the folder where the user's own models are looked for, and where `duet finetune` puts them."""
    if named := os.environ.get("DUET_MODELS"):
        return Path(named)
    usual = {"win32": "AppData/Local", "darwin": "Library/Application Support"}.get(sys.platform, ".local/share")
    return Path.home() / usual / "duet-motion" / "models"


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


def folder_of(model: str) -> Path:
    """Find a bundled or a user's model by name, or a folder that `duet train` wrote."""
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
    """Return the path of one of the text encoder's files. A bundled model borrows those that it lacks."""
    places = [folder, *(_BUNDLED / lender for lender in ("default", ACTIONS) if folder.parent == _BUNDLED)]
    return next((place / name for place in places if (place / name).exists()), folder / name)


def read_manifest(folder: Path) -> Manifest:
    """Read and check a model's description."""
    path = folder / "model.json"
    content = read_json(path)
    check_version(content.get("version") if isinstance(content, dict) else None, FREE_TEXT_VERSION, str(path))
    return parse(Manifest, content, str(path))


def role_reader_files(folder: Path, manifest: Manifest) -> tuple[Path, Path]:
    """Return the graph and the tokenizer that read a prompt as roles.

    A folder with neither, such as a bundled model of an earlier release, borrows them if it has the very same roles.
    """
    names = ("text.onnx", "tokenizer.json")
    if (
        not any((folder / name).exists() for name in names)
        and manifest.roles == read_manifest(folder_of(ACTIONS)).roles
    ):
        folder = folder_of(ACTIONS)
    return folder / names[0], folder / names[1]


def user_models(folder: Path | None = None) -> dict[str, Path]:
    """Find the models in `folder`, by default the user's, by name. The folder may itself be a model."""
    folder = folder or user_folder()
    return {folder.name: found} if (found := _model_in(folder)) else _models_in(folder)


def known_prompts(model: str = "default") -> list[dict[str, str]]:
    """List one prompt, with its group, for each thing that a model can do."""
    return [{"prompt": ability.prompt, "group": ability.group} for ability in read_manifest(folder_of(model)).abilities]
