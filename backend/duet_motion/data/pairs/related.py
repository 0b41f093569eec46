"""Any two annotated solo takes, placed or steered so that a relation holds between them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array, length
from ..clips import Annotation, Clip, Phrase
from .excerpts import Excerpt, Excerpts
from .stage import blocking, closing, phrasing, production, relations, routes
from .stage.footage import CACHE
from .stage.tracks import Stock, Track

_TRIES = 30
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
_NEAREST_LYING_METRES = 1.4
_NEAREST_LIMBS_METRES = 0.3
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
    stock: Stock
    rng: np.random.Generator

    def role(self, excerpt: Excerpt | None, relation: str = "") -> _Role:
        """Return a role on the excerpt's own path."""
        if excerpt is None:
            raise blocking.Rejected("no excerpt fits")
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
            frames = len(first.excerpt)
            features = self.stock.fill(self.stock.draw("idle", frames, self.rng), "idle", frames - 1, self.rng).features
            idle = Excerpt(features[0], phrasing.wordings("stand", self.rng), Clip("idle", features))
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
    wordings = tuple(
        _AHEAD.sub("", text) if strip else text for text in role.excerpt.wordings if not _OF_A_PATH.search(text)
    )
    if not wordings:
        raise blocking.Rejected("its words name a path")
    return replace(role, excerpt=replace(role.excerpt, wordings=wordings), steered=True)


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
        raise blocking.Rejected("nobody turns into a run at once")
    track = Track(gait.features[None].astype(np.float32), np.full(len(gait), "gait", object))
    track = cast.stock.follow(track, ["turn_away"], cast.rng, backward=True)
    first = replace(cast.role(replace(gait, features=track.features[0]), "away"), steered=True)
    return [first, cast.staying(first, routes.ahead(cast.rng.uniform(0.9, 1.6)))]


def _around(cast: _Casting) -> list[_Role]:
    """One circles a partner who stays: as it was captured, or on a straight walk that is bent."""
    if cast.rng.random() < _STEERED_CHANCE:
        first = cast.draw("circling", "around")
        points = first.path.position[0]
        centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], np.square(points).sum(1), None)[0][:2]
        return [first, cast.staying(first, centre)]
    first, radius = (
        _gait_only(cast.draw("going", "around"), strip=True),
        cast.rng.uniform(0.95, 1.7) * cast.rng.choice([-1, 1]),
    )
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
        raise blocking.Rejected("a formation drags the feet")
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
    second = cast.role(replace(model, features=copied, wordings=phrasing.wordings("imitate", cast.rng)), relation)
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


_KINDS: dict[str, tuple[float, Callable[[_Casting], list[_Role]]]] = {
    "toward": (0.15, lambda cast: _along_the_way(cast, "toward")),
    "away": (0.06, lambda cast: _along_the_way(cast, "away")),
    "turning_away": (0.06, _turning_away),
    "around": (0.08, _around),
    "behind": (0.12, lambda cast: _travelling_together(cast, "behind")),
    "alongside": (0.08, lambda cast: _travelling_together(cast, "beside")),
    "beside": (0.05, lambda cast: _on_the_spot(cast, "beside")),
    "facing": (0.1, lambda cast: _on_the_spot(cast, "facing")),
    "in_step": (0.12, _in_step),
    "imitating": (0.03, _imitating),
    "unrelated": (0.15, _unrelated),
}
"""Each kind's share of the clips, and its casting."""


def _apart(features: Array, paths: ft.Paths) -> bool:
    """Tell whether the two keep clear of each other, judging by their pelvises, wrists and ankles."""
    limbs = features[..., ft.EFFECTORS].reshape(2, -1, 4, 3).astype(float)
    points = np.concatenate([limbs, features[..., None, ft.HEIGHT, None] * np.array([[0, 0, 1], [0, 0, 1.5]])], 2)
    points[..., :2] = ft.turned(points[..., :2], paths.heading[..., None]) + paths.position[:, :, None]
    least = np.where(features[..., ft.HEIGHT].min(0) < 0.45, _NEAREST_LYING_METRES, _NEAREST_METRES)
    clear = length(points[0, :, :, None] - points[1, :, None]).min() > _NEAREST_LIMBS_METRES
    return bool(clear and (length(paths.position[0] - paths.position[1]) > least).all())


def _phrase(role: _Role, character: int, rng: np.random.Generator) -> Phrase:
    """Return the role's phrase, with some of its short wordings extended by words for its relation."""
    wordings = []
    for text in role.excerpt.wordings:
        simple = len(text.split()) <= _LONGEST_EXTENDED_WORDS and not re.search(r"\b(?:and|then|the other)\b|,", text)
        if role.relation and simple and rng.random() < _EXTENDED_CHANCE:
            text = f"{_AHEAD.sub('', text)} {rng.choice(_EXTENSIONS[role.relation])}"
        wordings.append(text)
    return Phrase(0, len(role.excerpt), tuple(wordings), character, role.relation, role.response)


def _clip(kind: str, roles: list[_Role], rng: np.random.Generator) -> Clip:
    paths, features = (
        routes.together([role.path for role in roles]),
        np.stack([role.excerpt.features for role in roles]),
    )
    if not all(relations.holds(role.relation, paths, index) for index, role in enumerate(roles)):
        raise blocking.Rejected("the relation does not hold")
    if not _apart(features, paths):
        raise blocking.Rejected("they collide")
    features = features.astype(np.float32)
    for index, role in enumerate(roles):
        if role.steered:
            body = blocking.planted(features[[index]], role.path, travel=False)
            closing.check([body])
            paths.position[index] = body.root[:, :2]
            features[index] = ft.encode([body], features[[index], :, ft.CONTACTS], routes.of(paths, index))[0]
    annotation = Annotation(tuple(_phrase(role, index, rng) for index, role in enumerate(roles)), "related")
    coarse, fingers = any(role.excerpt.clip.coarse for role in roles), all(role.excerpt.clip.fingers for role in roles)
    return Clip(
        kind, routes.with_paths(features, paths).astype(np.float16), [annotation], coarse=coarse, fingers=fingers
    )


def paired(stock: Stock, solo: list[Clip], count: int, seed: int) -> Iterator[Clip]:
    """Yield about `count` clips made of those one-person clips, each named for its kind."""
    cast = _Casting(Excerpts(solo), stock, np.random.default_rng(seed))
    for kind, (share, casting) in _KINDS.items():
        for _ in range(round(share * count)):
            for _ in range(_TRIES):
                try:
                    clip = _clip(kind, casting(cast), cast.rng)
                except blocking.Rejected:
                    continue
                yield clip
                break


def clips(folders: list[Path], count: int, seed: int, cache: Path = CACHE) -> Iterator[Clip]:
    """Yield about `count` clips of the train split's solo takes, with the origin "related"."""
    stock = production.stock(tuple(folders), cache)
    return paired(stock, stock.footage.solo, count, seed)
