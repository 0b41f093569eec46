"""What a model cannot honour. A take that ignored direction would be wrong, so that is refused."""

from ...errors import DuetError
from ..catalog import Manifest
from .character import Direction


def _unsupported(manifest: Manifest, direction: Direction) -> str:
    request = direction.request
    in_betweens = "keys" in manifest.tasks or manifest.shape.kind == "timotion"
    held = [direction.held(character) for character in range(min(request.character_count, manifest.characters))]
    ends = {int(flags.sum()) for flags in held}
    continues = len(ends) == 1 and all(flags[: max(ends)].all() for flags in held)
    reacts = len(held) == 2 and sorted(flags.mean() for flags in held) == [0, 1]
    wishes = {
        "animate any character but the first": manifest.characters == 1
        and (any(s.characters != (0, 1) for s in request.segments) or any(kept.character for kept in request.kept)),
        "follow key poses": request.keys and not in_betweens,
        "follow a path": request.waypoints and "path" not in manifest.tasks,
        "make a loop": request.loop and not in_betweens,
        "react to a kept character": reacts and "reaction" not in manifest.tasks,
        "regenerate a part of a take": request.kept and not (continues or reacts or in_betweens),
    }
    return " or ".join(wish for wish, wanted in wishes.items() if wanted)


def check(manifest: Manifest, direction: Direction) -> list[str]:
    """Raise for direction that the model cannot follow, and return warnings for inputs that it ignores."""
    if wishes := _unsupported(manifest, direction):
        raise DuetError(f'The model "{manifest.name}" cannot {wishes}. The default model can.')
    unused = [name for name in ("music", "library") if getattr(direction.request, name) and not manifest.music]
    return [f'The model "{manifest.name}" ignores the {name}. DualFlow uses it.' for name in unused]
