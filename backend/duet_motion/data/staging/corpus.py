"""The whole set of staged clips. A clip is named for its scene, and its annotations have that scene's origin."""

import logging
import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ...errors import DuetError
from ...motion.features import FPS
from ...records import suggestion
from ..clips import Clip
from . import directed, finishing
from .acting import touches
from .actor import Performance, Rejected
from .blocking import captured, carrying, exchanges, grapplemap, grappling, mishaps, parts, related
from .footage import Footage
from .scenes import CATALOGUE, Scene
from .tracks import Database

_CLIPS_PER_WEIGHT = 11
_TRIES = 6
log = logging.getLogger(__name__)


class _Source(NamedTuple):
    """What makes one try at a clip, or raises `Rejected`."""

    name: str
    origin: str
    weight: float
    make: Callable[[Database, np.random.Generator], Clip]


def _performed(scene: Scene, database: Database, rng: np.random.Generator) -> Performance:
    if scene.exchange:
        return exchanges.block(scene.exchange, scene.origin, database, rng)
    if scene.mishap:
        return mishaps.block(scene.mishap, database, rng)
    if scene.grapple:
        return grappling.block(scene.grapple, scene.origin, database, rng)
    if scene.carry:
        return carrying.block(scene.carry, database, rng)
    performance, players = parts.block(scene, database, rng)
    touches.act(scene, performance, players, database, rng)
    return performance


def clip_of(scene: Scene, database: Database, rng: np.random.Generator) -> Clip:
    """Make one try at a scene, or raise `Rejected`."""
    clip = finishing.finished(_performed(scene, database, rng), scene.action, scene.origin, rng)
    return replace(clip, handed=scene.handed)


def _drawn(
    draw: Callable[[np.random.Generator], Scene], origin: str, database: Database, rng: np.random.Generator
) -> Clip:
    return clip_of(replace(draw(rng), origin=origin), database, rng)


def _related(kind: str, database: Database, rng: np.random.Generator) -> Clip:
    return finishing.finished(related.block(kind, database, rng), kind, "related", rng)


def _sources() -> Iterator[_Source]:
    for scene in CATALOGUE.scene:
        yield _Source(scene.action, scene.origin, scene.weight, partial(clip_of, scene))
    for solo in CATALOGUE.solo:
        yield _Source(solo.action, "gestures", solo.weight, partial(_drawn, partial(directed.duet, solo), "gestures"))
    for weight, origin, draw in directed.KINDS:
        yield _Source(draw.__name__.lstrip("_"), origin, weight, partial(_drawn, draw, origin))
    for kind, (weight, _) in related.KINDS.items():
        yield _Source(kind, "related", weight, partial(_related, kind))


def _tried(source: _Source, database: Database, rng: np.random.Generator) -> Iterator[Clip]:
    for _ in range(_TRIES):
        try:
            yield source.make(database, rng)
            return
        except Rejected as reason:
            log.debug("%s: %s", source.name, reason)


def clips(database: Database, seed: int = 0, scale: float = 1.0, only: Sequence[str] = ()) -> Iterator[Clip]:
    """Yield the clips of `stage`. One is left out if every try at it is unsound."""
    sources, jobs = list(_sources()), []
    known = sorted({"captured", *(name for source in sources for name in source[:2])})
    if unknown := [name for name in only if name not in known]:
        raise DuetError(f'There is no scene or origin called "{unknown[0]}". {suggestion(unknown[0], known)}')
    for index, source in enumerate(sources):
        # A scene's seeds depend on its name and its place among its namesakes, so adding another changes no clip.
        key = [seed, zlib.crc32(source.name.encode()), sum(each.name == source.name for each in sources[:index])]
        count = int(source.weight * _CLIPS_PER_WEIGHT * scale + np.random.default_rng(key).random())
        if not only or set(source[:2]) & set(only):
            jobs += [(source, np.random.default_rng([*key, number + 1])) for number in range(count)]
    if {source.name for source, _ in jobs} & {scene.action for scene in CATALOGUE.scene if scene.grapple}:
        grapplemap.load(database.footage)  # Without the file, fail before the long work.
    if not only or "captured" in only:
        yield from captured.clips(database.footage, scale, np.random.default_rng(seed))
    for source, rng in tqdm(jobs, "Staging", mininterval=10):
        yield from _tried(source, database, rng)


def stage(folders: list[Path], cache: Path, seed: int = 0, scale: float = 1.0, only: Sequence[str] = ()) -> list[Clip]:
    """Return `scale` times the usual number of clips, of every scene or of `only` the scenes and origins named.

    The folders hold the capture, its tables and GrappleMap.txt. `cache` holds the repaired solo capture.
    """
    if not 0 < scale < math.inf or seed < 0:
        raise DuetError("The scale must be above 0, and the seed not below it.")
    if missing := [folder for folder in folders if not folder.is_dir()]:
        raise DuetError(f"{missing[0]} is not a folder.")
    if not (made := list(clips(Database(Footage(folders, cache), CATALOGUE.states), seed, scale, only))):
        raise DuetError(f"A scale of {scale:g} gives no clip.")
    return made


def summary(made: list[Clip]) -> str:
    """Return a line for each origin, with its clips and minutes."""
    counts, frames = Counter[str](), Counter[str]()
    for clip in made:
        for origin in {"all", *(each.origin for each in clip.annotations)}:
            counts[origin] += 1
            frames[origin] += len(clip)
    return "\n".join(
        f"{name}: {count} clips, {frames[name] / FPS / 60:.1f} min" for name, count in counts.most_common()
    )
