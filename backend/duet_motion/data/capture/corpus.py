"""The one-person corpus: repaired capture with all that is known of what happens in it."""

from collections import defaultdict
from pathlib import Path

from ...motion import features as ft
from .. import clips as clip_files
from .. import wording
from ..clips import Annotation, Clip, Phrase
from . import hands, labels, takes, trimming

_LEAST_COVERED = 0.8
"""A caption is dropped where repair has cut out more than the rest of its span."""
_SHORTEST_FRAMES = 14

_Captions = dict[tuple[float, float], list[str]]


def _frames(clip: Clip, start: float, stop: float) -> tuple[int, int] | None:
    """The clip's frames for a span in the take's seconds, if it holds enough of it."""
    first, last = max(round(start * ft.FPS) - clip.offset, 0), min(round(stop * ft.FPS) - clip.offset, len(clip))
    enough = last - first >= max(_SHORTEST_FRAMES, _LEAST_COVERED * (stop - start - 0.5) * ft.FPS)
    return (first, last) if enough else None


def _captions(folders: list[Path]) -> dict[str, _Captions]:
    """What people wrote about each span of each take."""
    spans: dict[str, _Captions] = defaultdict(lambda: defaultdict(list))
    for row in takes.table(folders, "captions.csv"):
        pace = 2 if row["take"] in takes.HALF_SPEED else 1
        spans[row["take"]][float(row["start_s"]) / pace, float(row["end_s"]) / pace].append(row["caption"])
    return spans


def _add_captions(clip: Clip, captions: _Captions) -> None:
    for span, texts in captions.items():
        if frames := _frames(clip, *span):
            clip.annotations.append(Annotation((Phrase(*frames, tuple(map(wording.as_phrase, texts))),), "human"))


def _add_labels(clip: Clip, whole: labels.Label, spans: list[labels.Span], origin: str) -> None:
    """Annotate the clip from the tables, and shape its hands as they say."""
    timed = [(frames, label) for start, stop, label in spans if (frames := _frames(clip, start, stop))]
    if not spans and len(clip) >= _SHORTEST_FRAMES:
        timed = [(trimming.active(clip.features[0]) if origin == "description" else (0, len(clip)), whole)]
    for (start, stop), label in timed:
        if wordings := labels.sided(label.wordings, clip.features[0, start:stop]):
            clip.annotations.append(Annotation((Phrase(start, stop, wordings),), origin))
        if label.hands and not clip.fingers:
            hands.shape(clip, start, stop, label.hands)


def load(folders: list[Path], cache: Path) -> dict[str, list[Clip]]:
    """The clips of the train and of the validation split. The repaired motion is kept in the file `cache`."""
    listed = {take.name: take for take in takes.listed(folders)}
    if not cache.exists():
        clip_files.save(takes.repaired_clips(list(listed.values())), cache)
    captions, tables = _captions(folders), labels.Tables()
    splits: dict[str, list[Clip]] = {"train": [], "validation": []}
    for clip in clip_files.load(cache):
        take = listed[clip.name]
        whole, training = tables.whole(take.name, take.description), take.split == "train"
        if training and whole.kind == "broken":
            continue
        if not take.from_cmu:
            clip = trimming.lengthened(clip)
        if not clip.fingers:
            hands.relax(clip)
        _add_captions(clip, captions[clip.name])
        if training:
            _add_labels(clip, whole, tables.spans(take.name), "description" if take.from_cmu else "extra")
        splits[take.split].append(clip)
    return splits
