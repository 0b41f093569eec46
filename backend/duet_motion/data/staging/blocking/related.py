"""Any two annotated solo takes, placed or steered so that a relation holds between them."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ....motion import features as ft
from ....motion.arrays import Array, length
from ...clips import Clip
from .. import finishing, relations, routes
from ..actor import CAPTURED, Actor, Performance, Rejected
from ..tracks import Database, Track
from ..wording import Cue, wordings
from .excerpts import Excerpt, Excerpts

_CASTINGS = 6
_BYSTANDER_CHANCE = 0.4
_BOTH_CHANCE = 0.25
_STEERED_CHANCE = 0.4
_EXTENDED_CHANCE = 0.5
_MOST_CURVATURE = 0.35
"""Radians a metre, at a walk."""
_BRAKING_SECONDS = 0.5
_FASTEST_WALK = 1.7
"""Metres a second."""
_NEAREST_METRES = 0.62
_EXTENSIONS = {
    "toward": ("toward the other", "towards the other", "up to the other", "over to the other", "closer to the other"),
    "away": ("away from the other", "away", "off, leaving the other"),
    "around": ("around the other", "in a circle around the other", "round the other", "in circles around the other"),
    "behind": ("after the other", "behind the other", "along behind the other", "following the other"),
    "beside": ("beside the other", "next to the other", "side by side", "alongside the other", "together"),
    "facing": ("facing the other", "in front of the other", "face to face", "opposite the other"),
}
_LONGEST_EXTENDED_WORDS = 8
_OF_A_PATH = re.compile(r"straight|line|left|right|turn|circl|clockwise|diagonal|zig|curv|veer|back\b|across|angle")
"""Words that steering could make untrue."""
_AHEAD = re.compile(r" (?:forwards?|foward|ahead)\b")


@dataclass
class _Role:
    """One character's motion in its place."""

    excerpt: Excerpt
    path: ft.Paths
    relation: str = ""
    response: bool = False
    steered: bool = False


@dataclass
class _Casting:
    """Draws the characters of one clip. A method that finds no one suitable raises `Rejected`."""

    excerpts: Excerpts
    database: Database
    rng: np.random.Generator

    def role(self, excerpt: Excerpt | None, relation: str = "") -> _Role:
        """Return a role on the excerpt's own path."""
        if excerpt is None:
            raise Rejected("no excerpt fits")
        return _Role(excerpt, routes.alone(excerpt.features), relation)

    def draw(self, kind: str, relation: str = "") -> _Role:
        """Return a role of that kind."""
        return self.role(self.excerpts.draw(kind, self.rng), relation)

    def partner(self, first: _Role, kind: str, relation: str = "") -> _Role:
        """Return a role of that kind and of the same length as the first."""
        return self.role(self.excerpts.lasting(kind, len(first.excerpt), self.rng), relation)

    def staying(self, first: _Role, position: Array) -> _Role:
        """Return one who stays at that position, mostly turned to the first, and idles or is busy on the spot."""
        if self.rng.random() < _BYSTANDER_CHANCE:
            features = self.database.looped("idle", len(first.excerpt), self.rng).features
            idle = Excerpt(features[0], wordings(Cue(1, 0, ("stand",)), self.rng), Clip("idle", features))
            role = replace(self.role(idle), response=True)
        else:
            role = self.partner(first, "still")
        heading = routes.azimuth(first.path.position[0].mean(0) - position) + self.rng.normal() * self.rng.choice(
            [0.2, 2.0]
        )
        role.path = routes.placed(role.path, len(role.excerpt) // 2, position, heading)
        return role

    def with_way(self, role: _Role, frame: int, position: Array, bearing: float) -> _Role:
        """Return a traveller turned to go that way, and at that position on that frame."""
        heading = bearing + role.path.heading[0, frame] - _bearing(role)
        return replace(role, path=routes.placed(role.path, frame, position, heading))


def _bearing(role: _Role) -> float:
    """Return the way from the start of a role's path to its end."""
    return float(routes.azimuth(role.path.position[0, -1] - role.path.position[0, 0]))


def _gait_only(role: _Role, strip: bool = False) -> _Role:
    """Return the role with those wordings that stay true when its path is bent."""
    kept = tuple(
        _AHEAD.sub("", text) if strip else text for text in role.excerpt.wordings if not _OF_A_PATH.search(text)
    )
    if not kept:
        raise Rejected("its words name a path")
    return replace(role, excerpt=replace(role.excerpt, wordings=kept), steered=True)


def _along_the_way(cast: _Casting, relation: str) -> list[_Role]:
    """One travels toward or away from a partner, who stays or does the same."""
    first, frame, sign = cast.draw("travelling", relation), *((-1, 1) if relation == "toward" else (0, -1))
    braking = _BRAKING_SECONDS * routes.pace(first.excerpt.features)[frame]
    offset = routes.ahead(sign * (cast.rng.uniform(0.8, 1.4) + braking), cast.rng.uniform(-0.2, 0.2))
    position = first.path.position[0, frame] + ft.turned(offset, np.array(_bearing(first)))
    if cast.rng.random() < _BOTH_CHANCE:
        return [
            first,
            cast.with_way(cast.partner(first, "travelling", relation), frame, position, _bearing(first) + np.pi),
        ]
    return [first, cast.staying(first, position)]


def _turning_away(cast: _Casting) -> list[_Role]:
    """One who faces the partner turns round and leaves, in any gait."""
    gait = _gait_only(cast.draw("going"), strip=True).excerpt
    if routes.pace(gait.features).mean() > _FASTEST_WALK:
        raise Rejected("nobody turns into a run at once")
    track = Track(gait.features[None].astype(np.float32), np.full(len(gait), "gait", object))
    track = cast.database.follow(track, ["turn_away"], cast.rng, backward=True)
    first = replace(cast.role(replace(gait, features=track.features[0]), "away"), steered=True)
    return [first, cast.staying(first, routes.ahead(cast.rng.uniform(0.9, 1.6)))]


def _around(cast: _Casting) -> list[_Role]:
    """One circles a partner who stays: as it was captured, or on a straight walk that is bent."""
    if cast.rng.random() < _STEERED_CHANCE:
        first = cast.draw("circling", "around")
        points = first.path.position[0]
        centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], np.square(points).sum(1), None)[0][:2]
        return [first, cast.staying(first, centre)]
    first = _gait_only(cast.draw("going", "around"), strip=True)
    radius = cast.rng.uniform(0.95, 1.7) * cast.rng.choice([-1, 1])
    course = routes.course(first.excerpt.features, 1 / radius)
    first.path, _ = routes.steered(first.excerpt.features, course.position[0], course.heading[0])
    return [first, cast.staying(first, routes.ahead(0.0, radius))]


def _travelling_together(cast: _Casting, relation: str) -> list[_Role]:
    """Two keep going at one pace, one behind or beside the other, with the same gait or each with its own."""
    first = cast.draw("going", relation)
    alike = cast.rng.random() < _BOTH_CHANCE
    second = cast.role(first.excerpt if alike else cast.excerpts.keeping_up(first.excerpt, cast.rng))
    second.relation = relation if relation == "beside" else ""
    pace = routes.pace(first.excerpt.features).mean()
    offset = routes.ahead(cast.rng.uniform(1.1, 2.2) * max(pace / 2, 1), cast.rng.uniform(-0.25, 0.25))
    if relation == "beside":
        offset = routes.ahead(cast.rng.uniform(-0.2, 0.2), cast.rng.uniform(0.7, 1.4))
    if cast.rng.random() > _STEERED_CHANCE:
        return [first, cast.with_way(second, 0, ft.turned(offset, np.array(_bearing(first))), _bearing(first))]
    roles = [_gait_only(first), _gait_only(second)]
    curvature = routes.wandering(len(first.excerpt), _MOST_CURVATURE / max(pace, 1), cast.rng)
    paths, slip = routes.in_formation([role.excerpt.features for role in roles], offset, 0.0, curvature)
    if slip > routes.MOST_SLIP:
        raise Rejected("a formation drags the feet")
    return [replace(role, path=routes.of(paths, index)) for index, role in enumerate(roles)]


def _put_by(cast: _Casting, first: _Role, second: _Role, relation: str) -> list[_Role]:
    """Put the second beside the first, or facing it."""
    heading, rng = first.path.heading[0].mean(), cast.rng
    beside = relation == "beside"
    offset = (
        routes.ahead(rng.uniform(-0.15, 0.15), rng.uniform(0.8, 2)) if beside else routes.ahead(rng.uniform(1, 2.8))
    )
    turn = heading + (not beside) * np.pi + second.path.heading[0, 0] - second.path.heading[0].mean()
    return [first, replace(second, path=routes.placed(second.path, 0, ft.turned(offset, heading), turn))]


def _on_the_spot(cast: _Casting, relation: str) -> list[_Role]:
    """Two are each busy on the spot, side by side or face to face."""
    first = cast.draw("steady", relation)
    return _put_by(cast, first, cast.partner(first, "steady", relation), relation)


def _in_step(cast: _Casting) -> list[_Role]:
    """Two do the very same, side by side."""
    first = cast.draw("any")
    second = replace(first, path=routes.placed(first.path, 0, routes.ahead(0.0, cast.rng.uniform(0.8, 2)), 0.0))
    relation = "beside" * relations.holds("beside", routes.together([first.path, second.path]), 0)
    return [replace(role, relation=relation) for role in (first, second)]


def _imitating(cast: _Casting) -> list[_Role]:
    """One does what the other did a moment before, as a mirror image if they face each other."""
    model, lag = cast.draw("steady").excerpt, round(cast.rng.uniform(0.2, 0.7) * ft.FPS)
    relation = str(cast.rng.choice(["facing", "facing", "beside"]))
    copied = ft.mirrored(model.features[:-lag]) if relation == "facing" else model.features[:-lag]
    first = cast.role(replace(model, features=model.features[lag:]), relation)
    second = cast.role(replace(model, features=copied, wordings=wordings(Cue(1, 0, ("imitate",)), cast.rng)), relation)
    return _put_by(cast, first, second, relation)


def _unrelated(cast: _Casting) -> list[_Role]:
    """Two each do their own thing, anywhere."""
    first = cast.draw("any")
    second, (bearing, heading) = cast.partner(first, "any"), cast.rng.uniform(-np.pi, np.pi, 2)
    offset = ft.turned(routes.ahead(cast.rng.uniform(1.2, 3.2)), bearing)
    if cast.rng.random() < 0.6:
        # Left to themselves, two characters start out facing each other.
        offset, heading = routes.ahead(length(offset), 0.3 * np.sin(bearing)), np.pi + 0.1 * heading
    return [first, replace(second, path=routes.placed(second.path, 0, offset, heading))]


KINDS: dict[str, tuple[float, Callable[[_Casting], list[_Role]]]] = {
    "toward": (30, lambda cast: _along_the_way(cast, "toward")),
    "away": (12, lambda cast: _along_the_way(cast, "away")),
    "turning_away": (12, _turning_away),
    "around": (16, _around),
    "behind": (24, lambda cast: _travelling_together(cast, "behind")),
    "alongside": (16, lambda cast: _travelling_together(cast, "beside")),
    "beside": (10, lambda cast: _on_the_spot(cast, "beside")),
    "facing": (20, lambda cast: _on_the_spot(cast, "facing")),
    "in_step": (24, _in_step),
    "imitating": (6, _imitating),
    "unrelated": (30, _unrelated),
}
"""Each kind's weight, and its casting."""


def _cue(role: _Role, character: int, rng: np.random.Generator) -> Cue:
    """Return the role's cue, with some of its short wordings extended by words for its relation."""
    texts = []
    for text in role.excerpt.wordings:
        simple = len(text.split()) <= _LONGEST_EXTENDED_WORDS and not re.search(r"\b(?:and|then|the other)\b|,", text)
        if role.relation and simple and rng.random() < _EXTENDED_CHANCE:
            text = f"{_AHEAD.sub('', text)} {rng.choice(_EXTENSIONS[role.relation])}"
        texts.append(text)
    return Cue(character, 0, response=role.response, relations=(role.relation,), verbatim=tuple(texts))


@cache
def _excerpts(database: Database) -> Excerpts:
    return Excerpts(database.footage.solo)


def _cast(kind: str, database: Database, rng: np.random.Generator) -> list[_Role]:
    """Return roles whose relations hold. Casting is quick and often fails, so it has tries of its own."""
    for _ in range(_CASTINGS):
        with suppress(Rejected):
            roles = KINDS[kind][1](_Casting(_excerpts(database), database, rng))
            paths = routes.together([role.path for role in roles])
            apart = length(paths.position[0] - paths.position[1]).min() > _NEAREST_METRES
            if apart and all(relations.holds(role.relation, paths, index) for index, role in enumerate(roles)):
                return roles
    raise Rejected("no two excerpts keep the relation")


def block(kind: str, database: Database, rng: np.random.Generator) -> Performance:
    """Put two solo takes together in one of `KINDS`, or raise `Rejected`."""
    roles = _cast(kind, database, rng)
    actors = [
        (Actor.planted if role.steered else Actor.decoded)(role.excerpt.features[None].astype(np.float32), role.path)
        for role in roles
    ]
    if finishing.gaps(*(actor.body for actor in actors)).min() < finishing.NEAR_METRES:
        raise Rejected("they collide")
    return Performance(
        actors,
        [[_cue(role, index, rng) for index, role in enumerate(roles)]],
        tolerance=CAPTURED,
        coarse=any(role.excerpt.clip.coarse for role in roles),
        fingers=all(role.excerpt.clip.fingers for role in roles),
    )
