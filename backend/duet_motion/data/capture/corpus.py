"""The one-person corpus: repaired capture with all that is known of what happens in it."""

import re
from collections import defaultdict
from pathlib import Path

from ...motion import features as ft
from ...motion import fingers
from .. import clips as clip_files
from .. import wording
from ..clips import Annotation, Clip, Phrase
from . import takes

_LEAST_COVERED = 0.8
"""A caption is dropped where repair has cut out more than the rest of its span."""
_SHORTEST_FRAMES = 14


def _annotate(clip: Clip, start: float, stop: float, wordings: list[str], origin: str) -> None:
    """Add a phrase over a span in the take's seconds, if the clip holds enough of it."""
    first, last = max(round(start * ft.FPS) - clip.offset, 0), min(round(stop * ft.FPS) - clip.offset, len(clip))
    if last - first >= max(_SHORTEST_FRAMES, _LEAST_COVERED * (stop - start - 0.5) * ft.FPS):
        clip.annotations.append(Annotation((Phrase(first, last, tuple(map(wording.as_phrase, wordings))),), origin))


def _spoken(name: str) -> str:
    name = re.sub(
        r"^(Female1|Male[12])_[A-Z]\d+_|^[fm]_|CleanedGRS|\(human subject\)|_RM$|_Loop|gestic_|idle_", "", name
    )
    return " ".join(re.sub(r"[_\d/]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).split()) or "moves"


def load(folders: list[Path], cache: Path) -> dict[str, list[Clip]]:
    """The clips of the train and of the validation split. The repaired motion is kept in the file `cache`."""
    listed = {take.name: take for take in takes.listed(folders)}
    if not cache.exists():
        clip_files.save(takes.repaired_clips(list(listed.values())), cache)
    spans: dict[str, dict[tuple[float, float], list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in takes.table(folders, "captions.csv"):
        if row["take"] in listed:
            pace = 2 if row["take"] in takes.HALF_SPEED else 1
            spans[row["take"]][float(row["start_s"]) / pace, float(row["end_s"]) / pace].append(row["caption"])
    splits: dict[str, list[Clip]] = {"train": [], "validation": []}
    for clip in clip_files.load(cache):
        take = listed[clip.name]
        for (start, stop), captions in spans[clip.name].items():
            _annotate(clip, start, stop, captions, "human")
        whole = (clip.offset / ft.FPS, (clip.offset + len(clip)) / ft.FPS)
        _annotate(clip, *whole, [_spoken(take.description)], "description" if take.from_cmu else "extra")
        if not clip.fingers:
            clip.features[..., ft.HANDS] = [*fingers.SHAPES["relaxed"]] * 2
        splits[take.split].append(clip)
    return splits
