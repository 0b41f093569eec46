"""Refuse constraints that a model cannot follow, since a take that ignored them would be wrong."""

from ...errors import DuetError
from ..catalog import plain_phrases
from ..model import Model
from ..request import Segment
from .character import TimelineConstraints


def _unsupported(model: Model, timeline: TimelineConstraints) -> list[str]:
    """List what the request asks for that the model cannot do, each as words to follow "cannot"."""
    request, tasks, method = timeline.request, model.manifest.tasks, model.method
    in_betweens = "keys" in tasks or method.inpaints_keys
    held = [timeline.held(character) for character in range(min(request.character_count, method.characters))]
    ends = {int(flags.sum()) for flags in held}
    continues = len(ends) == 1 and all(flags[: max(ends)].all() for flags in held)
    reacts = len(held) == 2 and sorted(flags.mean() for flags in held) == [0, 1]
    recast = any(s.characters not in ((0,), (0, 1)) for s in request.segments) or any(k.character for k in request.kept)
    wishes = (*request.touches, *request.looks)
    faults = {
        "animate any character but the first": method.characters == 1 and recast,
        "follow key poses": request.keys and not in_betweens,
        "follow a path": request.waypoints and "path" not in tasks,
        "touch or look at a partner": method.characters == 1 and any(w.partner is not None for w in wishes),
        "make a loop": request.loop and not in_betweens,
        "react to a kept character": reacts and "reaction" not in tasks,
        "regenerate a part of a take": request.kept and not (continues or reacts or in_betweens),
    }
    return [fault for fault, found in faults.items() if found]


def check(model: Model, timeline: TimelineConstraints) -> list[str]:
    """Raise `DuetError` for constraints that the model cannot follow, and return warnings for inputs it ignores."""
    name = model.manifest.name
    if faults := _unsupported(model, timeline):
        raise DuetError(f'The model "{name}" cannot {" or ".join(faults)}. The default model can.')
    unused = (
        [] if model.method.music_size else [field for field in ("music", "library") if getattr(timeline.request, field)]
    )
    warnings = [f'The model "{name}" ignores the {field}. DualFlow uses it.' for field in unused]
    for field in () if model.method.reads_scripts else ("energy", "spacing"):
        if any(getattr(segment, field) != getattr(Segment, field) for segment in timeline.request.segments):
            warnings.append(f'The model "{name}" ignores the {field}. Only a model with a reader follows it.')
    if timeline.request.voices and not model.method.reads_scripts:
        warnings.append(f'The model "{name}" ignores the voices. Only a model with a reader follows them.')
    scripts = [] if model.method.reads_scripts else [s.script for s in timeline.request.segments if s.script]
    if not all(map(plain_phrases, scripts)):
        warnings.append(f'The model "{name}" ignores the script, which is not one beat of phrases alone.')
    return warnings
