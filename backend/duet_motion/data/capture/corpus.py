"""The one-person corpus: repaired capture with all that is known of what happens in it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...language import word_states
from ...motion import features as ft
from .. import clips as clip_files
from .. import wording
from ..clips import Annotation, Clip, Phrase
from . import clauses, framing, hands, labels, sequences, splicing, takes, trimming, variations
from .measuring import labeller

_LEAST_COVERED = 0.8
"""A caption is dropped where repair has cut out more than the rest of its span."""
_SHORTEST_FRAMES = 14
_SPLICED_COUNT = 3000
_LEAST_OF_TAKE = 0.65
_TELLING_SECONDS = 7
_MEASURED_HANDS = {"point": "point*", "raise_arms": "open"}

_Captions = dict[tuple[float, float], list[str]]


def _frames(clip: Clip, start: float, stop: float) -> tuple[int, int] | None:
    """The clip's frames for a span in the take's seconds, if it holds enough of it."""
    first, last = max(round(start * ft.FPS) - clip.offset, 0), min(round(stop * ft.FPS) - clip.offset, len(clip))
    enough = last - first >= max(_SHORTEST_FRAMES, _LEAST_COVERED * (stop - start - 0.5) * ft.FPS)
    return (first, last) if enough else None


def _captions(folders: list[Path]) -> dict[str, _Captions]:
    """What people wrote about each span of each take."""
    spans: dict[str, _Captions] = defaultdict(lambda: defaultdict(list))
    for row in takes.table(folders, "captions.csv") + takes.further_rows(folders, "captions.csv"):
        pace = 2 if row["take"] in takes.HALF_SPEED else 1
        spans[row["take"]][float(row["start_s"]) / pace, float(row["end_s"]) / pace].append(row["caption"])
    return spans


def _add_captions(clip: Clip, captions: _Captions) -> None:
    for span, texts in captions.items():
        if frames := _frames(clip, *span):
            clip.annotations.append(Annotation((Phrase(*frames, tuple(map(wording.as_phrase, texts))),), "human"))


def _add_labels(clip: Clip, timed: list[tuple[tuple[int, int], labels.Label]], origin: str) -> None:
    """Annotate those frames of the clip, and shape its hands as the labels say."""
    phrases = []
    for (start, stop), label in timed:
        if wordings := labels.sided(label.wordings, clip.features[0, start:stop]):
            phrases.append(Phrase(start, stop, wordings))
        if label.hands and not clip.fingers:
            hands.shape(clip, start, stop, label.hands)
    alone = len(phrases) == 1
    clip.annotations += [Annotation((phrases[0],), origin)] if alone else sequences.annotations(phrases, origin)


def _add_measured(clip: Clip, whole: labels.Label) -> list[variations.Found]:
    events = labeller.measured(clip.features[0], whole) if len(clip) >= _SHORTEST_FRAMES else []
    clip.annotations += sequences.annotations(list(map(labeller.phrase, events)), "measured")
    for event in events:
        if event.kind in _MEASURED_HANDS and not clip.fingers and not whole.hands:
            hands.shape(clip, event.start, event.stop, _MEASURED_HANDS[event.kind])
    return [variations.Found(clip, event) for event in events]


def _describe(clip: Clip, take: takes.ListedTake, tables: labels.Tables) -> None:
    """Add what the tables say of a training clip."""
    whole, spans = tables.whole(take.name, take.description), tables.spans(take.name)
    seconds = take.seconds / take.pace
    timed = [(frames, label) for start, stop, label in spans if (frames := _frames(clip, start, stop))]
    # A fragment of a take may well lack what the take is named for.
    if not spans and len(clip) >= max(min(_LEAST_OF_TAKE * seconds, _TELLING_SECONDS) * ft.FPS, _SHORTEST_FRAMES):
        timed = [(trimming.active(clip.features[0]) if take.from_cmu else (0, len(clip)), whole)]
    _add_labels(clip, timed, "description" if take.from_cmu else "extra")


def _cached(path: Path, make: Callable[[], list[Clip]]) -> list[Clip]:
    if not path.exists():
        clip_files.save(make(), path)
    return clip_files.load(path)


def _add_clauses(clips: list[Clip], cache: Path) -> None:
    def align() -> list[Clip]:
        found = clauses.annotations(clips, lambda texts: word_states.stored(texts, cache.with_name("words.npz")))
        return [replace(c, features=c.features[:, :0], annotations=own) for c, own in zip(clips, found, strict=True)]

    timed = {(each.name, each.offset): each.annotations for each in _cached(cache.with_name("clauses.npz"), align)}
    for clip in clips:
        clip.annotations += [each for each in timed.get((clip.name, clip.offset), []) if each.stop <= len(clip)]


def load(folders: list[Path], cache: Path) -> dict[str, list[Clip]]:
    """The clips of the train and of the validation split.

    The repaired motion is kept in the file `cache`, and what else is slow to make in files beside it.
    Delete those after a change to the tables or the labeller.
    """
    listed = {take.name: take for take in takes.listed(folders)}
    captions, tables = _captions(folders), labels.Tables()
    mats = {name for name in listed if any(label.kind == "mat" for *_, label in tables.spans(name))}
    usable = [t for t in listed.values() if t.split != "train" or tables.whole(t.name, t.description).kind != "broken"]
    splits: dict[str, list[Clip]] = {"train": [], "validation": []}
    measured: list[variations.Found] = []
    for clip in _cached(cache, lambda: takes.repaired_clips(usable, mats)):
        take = listed[clip.name]
        if not take.from_cmu:
            clip = trimming.lengthened(clip)
        if not clip.fingers:
            hands.relax(clip)
        _add_captions(clip, captions[clip.name])
        if take.split == "train":
            _describe(clip, take, tables)
            measured += _add_measured(clip, tables.whole(take.name, take.description))
        splits[take.split].append(clip)
    train = splits["train"]
    _add_clauses(train, cache)
    train += _cached(cache.with_name("edited.npz"), lambda: [*variations.clips(measured), *variations.crawls(train)])
    train += _cached(cache.with_name("spliced.npz"), lambda: splicing.clips(train, _SPLICED_COUNT))
    train += _cached(cache.with_name("framed.npz"), lambda: framing.clips(train))
    return splits
