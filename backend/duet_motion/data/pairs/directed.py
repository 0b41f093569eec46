"""Touches and looks of every kind that a user can direct, staged at random over varied capture."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from ...contact.touches import PARTS, other_side
from ...motion.skeleton import SIDES, SOLE_Y
from ..clips import Clip
from ..staging.script import Place, Range
from .stage import phrasing, playbook, production
from .stage.footage import CACHE
from .stage.playbook import Clasp, Contact, Gaze, Part, Scene

_Option = TypeVar("_Option")
_SAID_CHANCE = 0.55
"""How often the phrase says what is touched or looked at. Otherwise it names only the capture underneath."""
_ALONE_CHANCE = 0.55
_SECOND_HAND_CHANCE = 0.2
_CROUCH_BELOW_METRES = 0.58
_SEATS = (0.3, 0.7)
_ON_FOOT = ("stand", "stand", "stand", "listen", "talking")
_DOING = {
    "stand": "stand",
    "listen": "listen",
    "talking": "talk",
    "seated": "seated",
    "crouched": "crouched",
    "walk": "walk",
    "slow_walk": "walk",
    "lying_still": "lie",
}
"""The wordings of each pool that a touch is laid over."""
_HEIGHTS = {"stand": (1.0, 0.0), "seated": (1.0, -0.32), "crouched": (0.75, -0.25), "lying_still": (0.0, 0.2)}
"""For each posture, a factor and an offset that roughly give a site's height from its height in the rest pose."""
_FOR_THE_FOOT = {
    "stand": ("foot", "foot", "shin", "thigh"),
    "seated": ("foot", "shin", "thigh"),
    "lying_still": ("chest", "stomach", "arm", "thigh", "shin", "shoulder", "hip"),
}
_FOR_THE_HEAD = ("head", "head", "shoulder", "shoulder", "chest", "back", "face", "neck", "arm")
_NAMES = {
    "arm": ("arm", "upper arm"),
    "stomach": ("stomach", "belly"),
    "hip": ("hip", "waist"),
    "thigh": ("thigh", "leg"),
    "shin": ("shin", "leg"),
    "forearm": ("forearm", "arm"),
}
_TOPS = {
    "table": (0.68, 0.85), "desk": (0.7, 0.8), "counter": (0.88, 1.1), "chair": (0.8, 1.0), "box": (0.3, 0.9),
    "bench": (0.35, 0.5), "floor": (0.0, 0.02),
}  # fmt: skip
"""Things to lay a hand on, with their heights in metres."""
_RAILS, _WALLS, _STEPS = (
    ("rail", "railing", "handle", "fence", "bar"),
    ("wall", "door", "window", "tree"),
    ("step", "box", "rock", "stool"),
)


def _any(options: Sequence[_Option], rng: np.random.Generator) -> _Option:
    return options[rng.integers(len(options))]


def _timing(rng: np.random.Generator) -> tuple[Range, Range, Range]:
    """Return the times of a contact, its eases, and the event around it."""
    start, ease = 0.4 + rng.exponential(0.45), (rng.uniform(0.65, 1.15), rng.uniform(0.65, 1.1))
    stop = start + np.exp(rng.uniform(np.log(0.5), np.log(4.5)))
    return (start, stop), ease, (min(start - ease[0], 0), stop + ease[1])


def _posture(pool: str) -> Part:
    """Return the part of one who stays as that pool has it, and looks on."""
    chain = ("@wait",) if pool in _ON_FOOT else (pool,)
    return Part(
        pool,
        chain,
        (pool,),
        does=_DOING[pool],
        seat=(0.38, 0.6) if pool == "seated" else None,
        look=None if pool in _ON_FOOT else (),
    )


def _toucher(height: float, rng: np.random.Generator) -> Part:
    """Return the part of one who comes from anywhere, and crouches for a touch that is low."""
    if height < _CROUCH_BELOW_METRES:
        return Part("crouched", ("@get_down",), ("@get_up",), does="crouched", look=())
    pool = _any(_ON_FOOT, rng)
    return Part(pool, does=_DOING[pool])


def _saying(part: Part, action: str, rng: np.random.Generator, /, **blanks: Sequence[str]) -> Part:
    """Return the part, mostly with that action's wordings, in which each {blank} is filled from its options."""
    if rng.random() > _SAID_CHANCE:
        return part
    texts = (
        text.format(**{name: _any(options, rng) for name, options in blanks.items()}) for text in phrasing.texts(action)
    )
    return replace(part, says=tuple(texts))


def _limb(effector: str) -> list[str]:
    side, _, name = effector.rpartition("_")
    return (
        [f"a {name}", f"a {name}", f"one {name}", f"the {side} {name}", f"their {side} {name}"]
        if side
        else [f"the {name}", f"their {name}"]
    )


def _named(part: str) -> list[str]:
    side, _, name = part.rpartition("_")
    return [*_NAMES.get(name, (name,)) * 2, f"{side} {name}".strip()]


def _site(part: str, rng: np.random.Generator) -> tuple[str, playbook.Site]:
    return _any([(name, site) for name, site in playbook.load().sites.items() if site.part == part], rng)


def _sided(name: str, rng: np.random.Generator) -> str:
    return name if name in PARTS else f"{_any(SIDES, rng)}_{name}"


def _kind(rng: np.random.Generator) -> Literal["rest", "grip"]:
    return "rest" if rng.random() < 0.55 else "grip"


def _hand_on_partner(rng: np.random.Generator) -> Scene:
    part, hand = _any([each for each in PARTS if not each.endswith("hand")], rng), _sided("hand", rng)
    (name, site), (time, ease, event), kind = _site(part, rng), _timing(rng), _kind(rng)
    pool = _any(("stand",) * 6 + ("seated", "seated", "crouched", "lying_still"), rng)
    height = (site.point[1] - SOLE_Y) * _HEIGHTS[pool][0] + _HEIGHTS[pool][1]
    touches = [Contact(hand, name, time, kind, ease)]
    toucher = _toucher(max(height, 0.6 * (pool == "seated" and "thigh" in part)), rng)
    bearing = None
    if rng.random() < _SECOND_HAND_CHANCE and site.point[0] and height > 0.8 and pool == "stand":
        # The arms must not cross: from behind each hand takes its own side, and from the front the opposite one.
        behind = site.normal[2] < -0.5 or (site.normal[2] < 0.5 and rng.random() < 0.35)
        hand, bearing = (
            "left_hand" if behind == (site.point[0] > 0) else "right_hand",
            (180 * behind - 12, 180 * behind + 12),
        )
        touches = [replace(touches[0], by=hand)]
        later = (time[0] + rng.uniform(0, 0.3), time[1] + rng.uniform(-0.1, 0.2))
        touches.append(Contact(other_side(hand), other_side(name), later, kind, ease))
        toucher = _saying(toucher, f"both_hands_{kind}", rng, part=[f"{_named(part)[0]}s" if "_" in part else part])
    else:
        toucher = _saying(toucher, f"hand_{kind}", rng, limb=_limb(hand), part=_named(part))
    partner = _posture(_any(_ON_FOOT[:4], rng) if pool == "stand" else pool)
    partner = replace(partner, look=()) if part in ("head", "face", "neck") else partner
    return Scene(f"hand on {part}", replace(toucher, touch=tuple(touches)), partner, bearing=bearing, event=event)


def _hand_in_hand(rng: np.random.Generator) -> Scene:
    (time, ease, event), hands, kind = _timing(rng), (_any(SIDES, rng), _any(SIDES, rng)), _kind(rng)
    outward, height = (1 if hands[0] == "left" else -1), rng.uniform(0, 0.4)
    crossed = hands[0] == hands[1]
    palm = _any([(0, 1, 0), (0, -1, 0), *[(-outward, 0, 0)] * (2 * crossed)], rng) if height < 0.3 else (0, 0, 1)
    path = ((0, 0 if crossed else 0.18 * outward, height + 0.1 * (height >= 0.3), rng.uniform(-0.05, 0.1)),)
    clasp = Clasp(hands, time, "pelvis", path, palm, None, kind, ease)  # type: ignore[arg-type]
    toucher = _saying(
        _toucher(1, rng), f"hand_{kind}", rng, limb=_limb(f"{hands[0]}_hand"), part=_named(f"{hands[1]}_hand")
    )
    return Scene(
        "hand on hand",
        toucher,
        _posture("stand"),
        place=Place((0.6, 0.9), (-0.12, 0.12), (160, 200)),
        event=event,
        clasp=(clasp,),
    )


def _hand_while_walking(rng: np.random.Generator) -> Scene:
    (time, ease, _), kind = _timing(rng), _kind(rng)
    name = _any(
        ("left_shoulder", "left_blade", "upper_back", "low_back", "left_arm", "left_wrist", "left_waist", "nape"), rng
    )
    place = Place((0.1, 0.3), (-0.58, -0.48), (0, 0), keep="pelvis", wander=15)
    time, pool = (time[0] + 0.8, time[1] + 1.3), _any(("walk", "slow_walk"), rng)
    toucher = Part(
        pool, ("start stand", pool), (pool,), does="walk", touch=(Contact("right_hand", name, time, kind, ease),)
    )
    toucher = _saying(
        toucher, "hand_walking", rng, limb=_limb("right_hand"), part=_named(playbook.load().sites[name].part)
    )
    return Scene("hand while walking", toucher, Part(pool, does="walk", look=()), place=place, event=(0, time[1] + 1.2))


def _foot_on_partner(rng: np.random.Generator) -> Scene:
    pool, foot, (time, ease, event) = _any(list(_FOR_THE_FOOT), rng), _sided("foot", rng), _timing(rng)
    part = _sided(_any(_FOR_THE_FOOT[pool], rng), rng)
    toucher = Part(does="stand", touch=(Contact(foot, _site(part, rng)[0], time, "rest", ease),))
    return Scene(
        f"foot on {part}",
        _saying(toucher, "foot_rest", rng, limb=_limb(foot), part=_named(part)),
        _posture(pool),
        event=event,
    )


def _head_on_partner(rng: np.random.Generator) -> Scene:
    part, (time, ease, event) = _sided(_any(_FOR_THE_HEAD, rng), rng), _timing(rng)
    touch = Contact("head", _site(part, rng)[0], (time[0] + 0.4, time[1] + 0.4), "rest", (ease[0] + 0.3, ease[1] + 0.2))
    toucher = _saying(
        Part("stand", ("@close_in", "stand"), ("@let_go",), does="stand", touch=(touch,), look=()),
        "head_rest",
        rng,
        limb=_limb("head"),
        part=_named(part),
    )
    return Scene(f"head on {part}", toucher, replace(_posture("stand"), look=()), event=(event[0], event[1] + 0.6))


def _pelvis_on_partner(rng: np.random.Generator) -> Scene:
    """A pelvis rests on top of a part, which in everyday life is a lap."""
    scene = next(each for each in playbook.load().scene if each.action == "sit_on_lap")
    return replace(scene, a=_saying(replace(scene.a, does="sit_down", touch=scene.a.touch[:1]), scene.action, rng))


def _maybe_alone(action: str, part: Part, event: Range, rng: np.random.Generator) -> Scene:
    """Return a scene of one character, or one in which a partner stands by, out of the way."""
    place = Place((-0.5, 2.0), _any(((1.3, 2.4), (-2.4, -1.3)), rng), (0, 360))
    if rng.random() < _ALONE_CHANCE:
        return Scene(action, part, event=event, alone=True)
    return Scene(action, part, _posture(_any((*_ON_FOOT, "seated"), rng)), place=place, event=event)


def _hand_on_world(rng: np.random.Generator) -> Scene:
    (time, ease, event), hand, draw = _timing(rng), _sided("hand", rng), rng.random()
    outward = 1 if hand == "left_hand" else -1
    thing, kind, normal = _any(list(_TOPS), rng), "rest", (0.0, 1.0, 0.0)
    height, ahead, aside = rng.uniform(*_TOPS[thing]), rng.uniform(0.28, 0.55), rng.uniform(0.02, 0.42)
    if draw < 0.25:
        thing, kind, height = _any(_RAILS, rng), "grip", rng.uniform(0.8, 1.15)
    elif draw < 0.55:
        thing, height, ahead, aside = (
            _any(_WALLS, rng),
            rng.uniform(1.3, 1.8),
            rng.uniform(0.355, 0.55),
            rng.uniform(0.1, 0.3),
        )
        normal = (0.0, 0.0, -1.0)
    if _CROUCH_BELOW_METRES < height < 1:
        ahead, aside = 0.75 * ahead, 0.1 + 0.6 * aside
    touches = [Contact(hand, "world", time, kind, ease, (outward * aside, height, ahead), normal)]  # type: ignore[arg-type]
    both = rng.random() < 1.5 * _SECOND_HAND_CHANCE and aside > 0.12
    if both:
        touches.append(replace(touches[0], by=other_side(hand), point=(-outward * aside, height, ahead)))
    look = (Gaze((time[0] - 0.5, time[0] + 0.8), touches[0].point, 0.4),)
    part = replace(_toucher(height, rng), touch=tuple(touches), look=look)
    part = _saying(part, f"world_{kind}", rng, limb=["both hands"] if both else _limb(hand), thing=[thing])
    return _maybe_alone(f"hand on {thing}", part, event, rng)


def _foot_on_world(rng: np.random.Generator) -> Scene:
    (time, ease, event), foot = _timing(rng), _sided("foot", rng)
    point = (
        rng.uniform(0.05, 0.25) * (1 if foot == "left_foot" else -1),
        rng.uniform(0.05, 0.55),
        rng.uniform(0.35, 0.6),
    )
    part = Part(does="stand", touch=(Contact(foot, "world", time, "rest", ease, point),), look=())
    return _maybe_alone("foot on step", _saying(part, "world_foot", rng, limb=_limb(foot), thing=_STEPS), event, rng)


def _head_on_world(rng: np.random.Generator) -> Scene:
    (time, ease, event), point = _timing(rng), (rng.uniform(-0.1, 0.1), rng.uniform(1.48, 1.6), rng.uniform(0.28, 0.45))
    part = Part(does="stand", touch=(Contact("head", "world", time, "rest", ease, point, (0, 0, -1)),), look=())
    return _maybe_alone("head on wall", _saying(part, "world_head", rng, limb=_limb("head"), thing=_WALLS), event, rng)


def _seat(rng: np.random.Generator) -> Scene:
    before = ("sit_down stand", "sit_down stop start stand", "sit_down stop walk", "sit_down turn stand", "seated")
    part = Part(
        _any(("seated", "seated_fidget"), rng),
        before,
        ("seated", "stand_up stand", "stand_up start walk"),
        does="sit",
        seat=_SEATS,
        look=(),
    )
    return _maybe_alone("seat", part, (0, rng.uniform(2.5, 4.5)), rng)


def _look(rng: np.random.Generator) -> Scene:
    pool, (time, _, event) = _any((*_ON_FOOT, "seated", "walk", "crouched"), rng), _timing(rng)
    time, event = (time[0], time[1] + 0.7), (0, event[1] + 0.7)
    before = ("stand", "turn stand", "turn stand", "stop walk") if pool in _ON_FOOT else (pool,)
    part = Part(pool, before, (pool,), does=_DOING[pool])
    bearing, distance = (
        rng.uniform(-1.6, 1.6) * (0.4 if pool == "walk" else 1),
        rng.uniform(1.2, 3.5) + 4 * (pool == "walk"),
    )
    left, ahead = distance * np.sin(bearing), distance * np.cos(bearing)
    if rng.random() < 0.5:
        part = (
            _saying(replace(part, look=(Gaze(time),)), "stare", rng)
            if pool == "stand"
            else replace(part, look=(Gaze(time),))
        )
        partner = _posture(_any((*_ON_FOOT, "seated", "crouched"), rng))
        return Scene(
            "look at partner",
            part,
            partner,
            place=Place((ahead, ahead), (left + (pool == "walk"),) * 2, (0, 360)),
            event=event,
        )
    point = (left, max(1.5 + distance * rng.uniform(-0.7, 0.7), 0), ahead)
    way = "up" if point[1] > 1.5 + 0.35 * distance else "down" if point[1] < 1.5 - 0.35 * distance else ""
    way = way or ("ahead" if abs(bearing) < 0.5 else "to the left" if left > 0 else "to the right")
    part = replace(part, look=(Gaze(time, point),))
    return _maybe_alone(
        "look at point", _saying(part, "world_look", rng, way=[way]) if pool == "stand" else part, event, rng
    )


_KINDS: tuple[tuple[float, str, Callable[[np.random.Generator], Scene]], ...] = (
    (0.355, "touch", _hand_on_partner),
    (0.06, "touch", _hand_in_hand),
    (0.04, "touch", _hand_while_walking),
    (0.05, "touch", _foot_on_partner),
    (0.04, "touch", _head_on_partner),
    (0.015, "touch", _pelvis_on_partner),
    (0.17, "world", _hand_on_world),
    (0.04, "world", _foot_on_world),
    (0.01, "world", _head_on_world),
    (0.11, "world", _seat),
    (0.11, "look", _look),
)
"""Each kind's share of the clips, its origin, and what draws a scene of it."""


def clips(folders: list[Path], count: int, seed: int, cache: Path = CACHE) -> Iterator[Clip]:
    """Stage about `count` clips with the origins "touch", "world" and "look". Some have one character only."""
    book, stock, rng = playbook.load(), production.stock(tuple(folders), cache), np.random.default_rng(seed)
    for share, origin, draw in _KINDS:
        for _ in range(round(share * count)):
            if clip := production.staged(draw(rng), book, stock, origin, rng, tries=2):
                yield clip
