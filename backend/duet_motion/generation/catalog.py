"""Which models there are and what they know. Safe to import in Blender."""

from dataclasses import dataclass
from pathlib import Path

from ..errors import DuetError
from ..files import check_version, read_json
from ..locations import ASSETS
from ..records import parse, suggestion

VERSION = 1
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


def folder_of(model: str) -> Path:
    """A bundled model by name, or the folder that `duet train` exported."""
    names = [path.parent.name for path in sorted(_BUNDLED.glob("*/model.json"))]
    if model in names:
        return _BUNDLED / model
    if not names and model == "default":
        raise DuetError(f"The bundled model is missing from {_BUNDLED}. Install Duet Motion again.")
    try:
        if (Path(model) / "model.json").is_file():
            return Path(model).resolve()
    except OSError:
        pass
    raise DuetError(f'There is no model "{model:.200}". {suggestion(model, names)}')


def read_manifest(folder: Path) -> Manifest:
    """Read and check a model's description."""
    path = folder / "model.json"
    content = read_json(path)
    check_version(content.get("version") if isinstance(content, dict) else None, VERSION, str(path))
    return parse(Manifest, content, str(path))


def list_models() -> list[dict[str, str]]:
    """The name and description of each bundled model."""
    folders = [path.parent for path in sorted(_BUNDLED.glob("*/model.json"))]
    return [{"name": folder.name, "description": read_manifest(folder).description} for folder in folders]


def known_prompts(model: str = "default") -> list[dict[str, str]]:
    """One prompt, with its group, for each thing that a model can do."""
    return [{"prompt": ability.prompt, "group": ability.group} for ability in read_manifest(folder_of(model)).abilities]
