"""Everyday actions, staged from repaired capture and authored gestures as assets/data/everyday declares them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..clips import Clip
from ..staging.script import Place
from .stage import playbook, production
from .stage.footage import CACHE
from .stage.playbook import Part, Scene

FIGHTS = ("push", "punch_hit", "punch_dodge", "knock_down", "kick", "slap", "spar", "sword_fight")
"""The version 1 fights. They have an origin of their own, so that better fight data can take their place."""
_GESTURE_SHARE = 0.24
_SAME_CHANCE, _IDLE_CHANCE = 0.35, 0.25
"""How often the partner of one who gestures does the same, and how often it does nothing."""
_MOST_DELAY_SECONDS = 0.8
_FACING = Place((1.3, 2.8), (-0.25, 0.25), (165, 195))
_PLACES = (
    _FACING,
    _FACING,
    _FACING,
    Place((-0.2, 0.2), (1.2, 2.0), (-15, 15)),
    Place((1.0, 2.0), (1.0, 2.0), (190, 260)),
)
_AT_THE_PARTNER = (
    "wave",
    "point",
    "bow",
    "curtsey",
    "salute",
    "kneel",
    "thumb_up",
    "thumbs_up",
    "beckon",
    "stop_sign",
    "blow_kiss",
    "talk",
    "nod",
    "shake_head",
    "invite",
)
"""Gestures whose wordings may name the partner, who must then be in front."""


def _part(solo: Scene, delay: float) -> Part:
    part = solo.a
    during = solo.event and (solo.event[0] + delay, solo.event[1] + delay)
    before = ("@settled",) if part.before in ((), ("idle",)) else part.before
    look = None if solo.action in ("wave", "point", "salute", "kneel") else part.look
    return replace(part, does=solo.action, during=during, delay=delay, before=before, after=("stand",), look=look)


def _paired(first: Scene, solos: tuple[Scene, ...], rng: np.random.Generator) -> Scene:
    """Return a scene in which the partner of one who gestures does the same, nothing, or anything else."""
    weights, draw = np.array([each.weight for each in solos]), rng.random()
    if draw < _SAME_CHANCE + _IDLE_CHANCE:
        weights *= [each.action == (first.action if draw < _SAME_CHANCE else "idle") for each in solos]
    second = solos[rng.choice(len(solos), p=weights / weights.sum())]
    aimed = {first.action, second.action} & set(_AT_THE_PARTNER)
    parts = _part(first, 0.0), _part(second, rng.uniform(0, _MOST_DELAY_SECONDS))
    place = _FACING if aimed else _PLACES[rng.integers(len(_PLACES))]
    return Scene(
        f"{first.action}+{second.action}", *parts, place=place, handed="salute" in (first.action, second.action)
    )


def _shared_out(scenes: tuple[Scene, ...], count: int, rng: np.random.Generator) -> list[Scene]:
    """Return that many scenes, in proportion to their weights."""
    edges = np.cumsum([scene.weight for scene in scenes])
    return [scenes[index] for index in np.searchsorted(edges, (np.arange(count) + rng.random()) * edges[-1] / count)]


def clips(
    folders: list[Path], count: int, seed: int, cache: Path = CACHE, only: tuple[str, ...] = ()
) -> Iterator[Clip]:
    """Stage about `count` clips, of every action or of `only` those.

    Their origins are "staged", "staged_fight", "gestures" for two solo actions, and "extended" for captured pairs
    that were given a way in and out.
    """
    book, stock, rng = playbook.load(), production.stock(tuple(folders), cache), np.random.default_rng(seed)
    scenes, solos = (
        tuple(each for each in listed if each.action in only or not only) for listed in (book.scene, book.solo)
    )
    gestures = round(count * _GESTURE_SHARE) if scenes and solos else count * bool(solos)
    cast = [
        (scene, "extended" if scene.pair else "staged_fight" if scene.action in FIGHTS else "staged")
        for scene in (_shared_out(scenes, count - gestures, rng) if scenes else [])
    ]
    cast += [
        (_paired(solo, book.solo, rng), "gestures") for solo in (_shared_out(solos, gestures, rng) if solos else [])
    ]
    for scene, origin in cast:
        if clip := production.staged(scene, book, stock, origin, rng):
            yield clip
