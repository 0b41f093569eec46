"""A scene to a finished clip: blocked, acted, closed on the skin, checked and labelled."""

import logging
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from ....contact.touches import Look, Touch
from ....motion import contacts as ct
from ....motion import curves
from ....motion import features as ft
from ....motion import rotations as rot
from ....motion.arrays import Array
from ....motion.body import Body
from ...clips import Clip
from . import acting, blocking, closing, labels, playbook
from .blocking import Rejected
from .footage import Footage
from .playbook import Playbook, Scene
from .tracks import Stock

_TRIES = 4
_UNDER_WAY_CHANCE = 0.4
_SETTLING_FRAMES = round(1.5 * ft.FPS)
"""A sustained action is under way after this long."""
_Direction = TypeVar("_Direction", Touch, Look)
log = logging.getLogger(__name__)


@lru_cache(maxsize=1)
def stock(folders: tuple[Path, ...], cache: Path) -> Stock:
    """Return the playbook's pools over the capture in those folders. All sources share the one that was last used."""
    book = playbook.load()
    return Stock(Footage(list(folders), cache, book.touch), book.pools)


def _rebased(directions: list[_Direction], start: int, paths: ft.Paths) -> list[_Direction]:
    """Return touches or looks for the frames from `start` on, in the world where the first character starts at 0."""
    found, unturn = [], rot.about(2, -paths.heading[0, start])
    for each in directions:
        frames = max(each.frames[0] - start, 0), min(each.frames[1], paths.heading.shape[1]) - start
        place = each.position and tuple((unturn @ (each.position - np.append(paths.position[0, start], 0))).tolist())
        if frames[1] > frames[0]:
            found.append(replace(each, frames=frames, position=place))
    return found


def finished(
    name: str, bodies: list[Body], contacts: Array, touches: list[Touch], looks: list[Look], start: int = 0
) -> Clip:
    """Return the frames from `start` on as a clip without annotations. The feet's contacts are read off the motion."""
    contacts = np.stack([curves.gaussian(each, 0.5) for each in contacts])
    contacts[..., ct.FEET] = [ct.detect_feet(body, ft.FPS) for body in bodies]
    paths = ft.paths_of(bodies)
    features = ft.encode(bodies, contacts, paths)[:, start:].astype(np.float16)
    return Clip(
        name, features, fingers=True, touches=_rebased(touches, start, paths), looks=_rebased(looks, start, paths)
    )


def _try(scene: Scene, book: Playbook, stock: Stock, origin: str, rng: np.random.Generator) -> Clip:
    actors = blocking.block(scene, book, stock, rng)
    bodies = [actor.body for actor in actors]
    closing.check_room(bodies)
    touches, looks = acting.act(scene, book, actors, rng)
    contacts = np.stack([actor.contacts for actor in actors])
    if scene.pair:
        touches += closing.captured_touches(bodies, contacts, book.aims.get(scene.action, ""))
    # The solver would pin a pat or a rub to one spot, and kiss with the forehead.
    moving = {
        (index, each.by)
        for index, actor in enumerate(actors)
        for each in actor.part.touch
        if each.pat or each.rub or each.shape == "mouth"
    }
    if missed := closing.close(bodies, [each for each in touches if (each.character, each.effector) not in moving]):
        if not scene.pair:
            raise Rejected(f"the {missed[0].effector} misses")
        touches = [each for each in touches if each not in missed]
    closing.check(bodies, blows=scene.a.hands == "fist")
    sustained = not (scene.event or any(actor.part.once or actor.part.during for actor in actors))
    start = actors[0].span[0] + _SETTLING_FRAMES if sustained and rng.random() < _UNDER_WAY_CHANCE else 0
    clip = finished(scene.action, bodies, contacts, touches, looks, start)
    found = labels.annotations(scene, book, actors, ft.paths_of(bodies), origin, rng)
    return replace(clip, annotations=[labels.cropped(each, start) for each in found], handed=scene.handed)


def staged(
    scene: Scene, book: Playbook, stock: Stock, origin: str, rng: np.random.Generator, tries: int = _TRIES
) -> Clip | None:
    """Stage a scene, or give up if every try collides, pops or misses a touch."""
    for _ in range(tries):
        try:
            return _try(scene, book, stock, origin, rng)
        except Rejected as reason:
            log.debug("%s: %s", scene.action, reason)
    return None
