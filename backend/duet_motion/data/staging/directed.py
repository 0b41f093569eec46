"""Scenes that are drawn at random: every touch and look that a user can direct, and any two solos together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ...contact.touches import PARTS, other_side
from ...motion.skeleton import SIDES, SOLE_Y
from .scenes import CATALOGUE, Clasp, Contact, Gaze, Part, Place, Range, Scene, Site
from .tracks import pick

_SAID_CHANCE = 0.55
"""How often the phrase says what is touched or looked at. Otherwise it names only the capture underneath."""
_ALONE_CHANCE = 0.55
_SECOND_HAND_CHANCE = 0.2
_CROUCH_BELOW_METRES = 0.58
_SEATS = (0.3, 0.7)
_SMALL_TALK = 0.4
_SAME_CHANCE, _IDLE_CHANCE = 0.35, 0.25
"""How often the partner of one who gestures does the same, and how often it does nothing."""
_MOST_DELAY_SECONDS = 0.8
_FACING = Place((1.3, 2.8), (-0.25, 0.25), (165, 195))
_PLACES = (*[_FACING] * 3, Place((-0.2, 0.2), (1.2, 2.0), (-15, 15)), Place((1.0, 2.0), (1.0, 2.0), (190, 260)))
_ON_FOOT = ("stand", "stand", "stand", "listen", "talking")
_DOING = {"talking": "talk", "slow_walk": "walk", "lying_still": "lie"}
"""The wordings of those motion states that have none of their own name."""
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
_RAILS = ("rail", "railing", "handle", "fence", "bar")
_WALLS = ("wall", "door", "window", "tree")
_STEPS = ("step", "box", "rock", "stool")


def _timing(rng: np.random.Generator) -> tuple[Range, Range, Range]:
    """Return the times of a contact, its eases, and the event around it."""
    start, ease = 0.4 + rng.exponential(0.45), (rng.uniform(0.65, 1.15), rng.uniform(0.65, 1.1))
    stop = start + np.exp(rng.uniform(np.log(0.5), np.log(4.5)))
    return (start, stop), ease, (min(start - ease[0], 0), stop + ease[1])


def _standing(state: str) -> Part:
    """Return the part of one who is in that motion state. Talk is small gestures over a listener's stance."""
    talks = state == "talking"
    return Part("listen" if talks else state, does=_DOING.get(state, state), speaks=_SMALL_TALK * talks)


def _posture(state: str) -> Part:
    """Return the part of one who stays as that state has it, and looks on."""
    on_foot, seat = state in _ON_FOOT, (0.38, 0.6) if state == "seated" else None
    part = _standing(state)
    return replace(
        part, before=("@wait" if on_foot else state,), after=(part.core,), seat=seat, look=None if on_foot else ()
    )


def _toucher(height: float, rng: np.random.Generator) -> Part:
    """Return the part of one who comes from anywhere, and crouches for a touch that is low."""
    if height < _CROUCH_BELOW_METRES:
        return Part("crouched", ("@get_down",), ("@get_up",), does="crouched", look=())
    return _standing(pick(_ON_FOOT, rng))


def _saying(part: Part, action: str, rng: np.random.Generator, /, **blanks: Sequence[str]) -> Part:
    """Return the part, mostly with that action's wordings, in which each {blank} is filled from its options."""
    fields = {name: tuple(options) for name, options in blanks.items()}
    return replace(part, does=action, fields=fields) if rng.random() < _SAID_CHANCE else part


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


def _site(part: str, rng: np.random.Generator) -> tuple[str, Site]:
    return pick([(name, site) for name, site in CATALOGUE.sites.items() if site.part == part], rng)


def _sided(name: str, rng: np.random.Generator) -> str:
    return name if name in PARTS else f"{pick(SIDES, rng)}_{name}"


def _kind(rng: np.random.Generator) -> Literal["rest", "grip"]:
    return "rest" if rng.random() < 0.55 else "grip"


def _hand_on_partner(rng: np.random.Generator) -> Scene:
    part, hand = pick([each for each in PARTS if not each.endswith("hand")], rng), _sided("hand", rng)
    (name, site), (time, ease, event), kind = _site(part, rng), _timing(rng), _kind(rng)
    state = pick(("stand",) * 6 + ("seated", "seated", "crouched", "lying_still"), rng)
    height = (site.point[1] - SOLE_Y) * _HEIGHTS[state][0] + _HEIGHTS[state][1]
    touches = [Contact(hand, name, time, kind, ease)]
    toucher = _toucher(max(height, 0.6 * (state == "seated" and "thigh" in part)), rng)
    bearing = None
    if rng.random() < _SECOND_HAND_CHANCE and site.point[0] and height > 0.8 and state == "stand":
        # The arms must not cross: from behind each hand takes its own side, and from the front the opposite one.
        behind = site.normal[2] < -0.5 or (site.normal[2] < 0.5 and rng.random() < 0.35)
        hand = "left_hand" if behind == (site.point[0] > 0) else "right_hand"
        bearing = (180 * behind - 12, 180 * behind + 12)
        touches = [replace(touches[0], by=hand)]
        later = (time[0] + rng.uniform(0, 0.3), time[1] + rng.uniform(-0.1, 0.2))
        touches.append(Contact(other_side(hand), other_side(name), later, kind, ease))
        toucher = _saying(toucher, f"both_hands_{kind}", rng, part=[f"{_named(part)[0]}s" if "_" in part else part])
    else:
        toucher = _saying(toucher, f"hand_{kind}", rng, limb=_limb(hand), part=_named(part))
    partner = _posture(pick(_ON_FOOT[:4], rng) if state == "stand" else state)
    partner = replace(partner, look=()) if part in ("head", "face", "neck") else partner
    return Scene(f"hand on {part}", a=replace(toucher, touch=tuple(touches)), b=partner, bearing=bearing, event=event)


def _hand_in_hand(rng: np.random.Generator) -> Scene:
    (time, ease, event), hands, kind = _timing(rng), (pick(SIDES, rng), pick(SIDES, rng)), _kind(rng)
    outward, height = (1 if hands[0] == "left" else -1), rng.uniform(0, 0.4)
    crossed = hands[0] == hands[1]
    palm = pick([(0, 1, 0), (0, -1, 0), *[(-outward, 0, 0)] * (2 * crossed)], rng) if height < 0.3 else (0, 0, 1)
    path = ((0, 0 if crossed else 0.18 * outward, height + 0.1 * (height >= 0.3), rng.uniform(-0.05, 0.1)),)
    clasp = Clasp(hands, time, "pelvis", path, palm, None, kind, ease)  # type: ignore[arg-type]
    toucher = _saying(
        _toucher(1, rng), f"hand_{kind}", rng, limb=_limb(f"{hands[0]}_hand"), part=_named(f"{hands[1]}_hand")
    )
    place = Place((0.6, 0.9), (-0.12, 0.12), (160, 200))
    return Scene("hand on hand", a=toucher, b=_posture("stand"), place=place, event=event, clasp=(clasp,))


def _hand_while_walking(rng: np.random.Generator) -> Scene:
    (time, ease, _), kind = _timing(rng), _kind(rng)
    name = pick(
        ("left_shoulder", "left_blade", "upper_back", "low_back", "left_arm", "left_wrist", "left_waist", "nape"), rng
    )
    place = Place((0.1, 0.3), (-0.58, -0.48), (0, 0), wander=15)
    time, state = (time[0] + 0.8, time[1] + 1.3), pick(("walk", "slow_walk"), rng)
    toucher = Part(
        state, ("start stand", state), (state,), does="walk", touch=(Contact("right_hand", name, time, kind, ease),)
    )
    toucher = _saying(toucher, "hand_walking", rng, limb=_limb("right_hand"), part=_named(CATALOGUE.sites[name].part))
    return Scene(
        "hand while walking", a=toucher, b=Part(state, does="walk", look=()), place=place, event=(0, time[1] + 1.2)
    )


def _foot_on_partner(rng: np.random.Generator) -> Scene:
    state, foot, (time, ease, event) = pick(list(_FOR_THE_FOOT), rng), _sided("foot", rng), _timing(rng)
    part = _sided(pick(_FOR_THE_FOOT[state], rng), rng)
    toucher = Part(does="stand", touch=(Contact(foot, _site(part, rng)[0], time, "rest", ease),))
    toucher = _saying(toucher, "foot_rest", rng, limb=_limb(foot), part=_named(part))
    return Scene(f"foot on {part}", a=toucher, b=_posture(state), event=event)


def _head_on_partner(rng: np.random.Generator) -> Scene:
    part, (time, ease, event) = _sided(pick(_FOR_THE_HEAD, rng), rng), _timing(rng)
    touch = Contact("head", _site(part, rng)[0], (time[0] + 0.4, time[1] + 0.4), "rest", (ease[0] + 0.3, ease[1] + 0.2))
    toucher = Part("stand", ("@close_in", "stand"), ("@let_go",), does="stand", touch=(touch,), look=())
    toucher = _saying(toucher, "head_rest", rng, limb=_limb("head"), part=_named(part))
    return Scene(f"head on {part}", a=toucher, b=replace(_posture("stand"), look=()), event=(event[0], event[1] + 0.6))


def _pelvis_on_partner(rng: np.random.Generator) -> Scene:
    """A pelvis rests on top of a part, which in everyday life is a lap."""
    scene = next(each for each in CATALOGUE.scene if each.action == "sit_on_lap")
    return replace(scene, a=_saying(replace(scene.a, does="sit_down", touch=scene.a.touch[:1]), scene.action, rng))


def _maybe_alone(action: str, part: Part, event: Range, rng: np.random.Generator) -> Scene:
    """Return a scene of one character, or one in which a partner stands by, out of the way."""
    place = Place((-0.5, 2.0), pick(((1.3, 2.4), (-2.4, -1.3)), rng), (0, 360))
    if rng.random() < _ALONE_CHANCE:
        return Scene(action, a=part, event=event, alone=True)
    return Scene(action, a=part, b=_posture(pick((*_ON_FOOT, "seated"), rng)), place=place, event=event)


def _hand_on_world(rng: np.random.Generator) -> Scene:
    (time, ease, event), hand, draw = _timing(rng), _sided("hand", rng), rng.random()
    outward = 1 if hand == "left_hand" else -1
    thing, kind, normal = pick(list(_TOPS), rng), "rest", (0.0, 1.0, 0.0)
    height, ahead, aside = rng.uniform(*_TOPS[thing]), rng.uniform(0.28, 0.55), rng.uniform(0.02, 0.42)
    if draw < 0.25:
        thing, kind, height = pick(_RAILS, rng), "grip", rng.uniform(0.8, 1.15)
    elif draw < 0.55:
        thing, height, normal = pick(_WALLS, rng), rng.uniform(1.3, 1.8), (0.0, 0.0, -1.0)
        ahead, aside = rng.uniform(0.355, 0.55), rng.uniform(0.1, 0.3)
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
    after = ("seated", "stand_up stand", "stand_up start walk")
    part = Part(pick(("seated", "seated_fidget"), rng), before, after, does="sit", seat=_SEATS, look=())
    return _maybe_alone("seat", part, (0, rng.uniform(2.5, 4.5)), rng)


def _look(rng: np.random.Generator) -> Scene:
    state, (time, _, event) = pick((*_ON_FOOT, "seated", "walk", "crouched"), rng), _timing(rng)
    time, event = (time[0], time[1] + 0.7), (0, event[1] + 0.7)
    before = ("stand", "turn stand", "turn stand", "stop walk") if state in _ON_FOOT else (state,)
    part = replace(_standing(state), before=before, after=(_standing(state).core,))
    bearing = rng.uniform(-1.6, 1.6) * (0.4 if state == "walk" else 1)
    distance = rng.uniform(1.2, 3.5) + 4 * (state == "walk")
    left, ahead = distance * np.sin(bearing), distance * np.cos(bearing)
    if rng.random() < 0.5:
        part = replace(_saying(part, "watch", rng) if state == "stand" else part, look=(Gaze(time),))
        partner = _posture(pick((*_ON_FOOT, "seated", "crouched"), rng))
        place = Place((ahead, ahead), (left + (state == "walk"),) * 2, (0, 360))
        return Scene("look at partner", a=part, b=partner, place=place, event=event)
    point = (left, max(1.5 + distance * rng.uniform(-0.7, 0.7), 0), ahead)
    way = "up" if point[1] > 1.5 + 0.35 * distance else "down" if point[1] < 1.5 - 0.35 * distance else ""
    way = way or ("ahead" if abs(bearing) < 0.5 else "to the left" if left > 0 else "to the right")
    part = replace(part, look=(Gaze(time, point),))
    return _maybe_alone(
        "look at point", _saying(part, "world_look", rng, way=[way]) if state == "stand" else part, event, rng
    )


KINDS: tuple[tuple[float, str, Callable[[np.random.Generator], Scene]], ...] = (
    (32, "touch", _hand_on_partner),
    (5.4, "touch", _hand_in_hand),
    (3.6, "touch", _hand_while_walking),
    (4.5, "touch", _foot_on_partner),
    (3.6, "touch", _head_on_partner),
    (1.3, "touch", _pelvis_on_partner),
    (15, "world", _hand_on_world),
    (3.6, "world", _foot_on_world),
    (0.9, "world", _head_on_world),
    (9.9, "world", _seat),
    (9.9, "look", _look),
)
"""Each kind's weight, its origin, and what draws a scene of it."""


def _solo(solo: Scene, delay: float) -> Part:
    during = solo.event and (solo.event[0] + delay, solo.event[1] + delay)
    before = solo.a.before or ("@settled",)
    return replace(solo.a, does=solo.action, during=during, delay=delay, before=before, after=("stand",))


def duet(first: Scene, rng: np.random.Generator) -> Scene:
    """Return a scene in which the partner of one who does a solo does the same, nothing, or any other."""
    weights, draw = np.array([each.weight for each in CATALOGUE.solo]), rng.random()
    if draw < _SAME_CHANCE + _IDLE_CHANCE:
        weights *= [each.action == (first.action if draw < _SAME_CHANCE else "idle") for each in CATALOGUE.solo]
    second = CATALOGUE.solo[rng.choice(len(weights), p=weights / weights.sum())]
    return Scene(
        f"{first.action}+{second.action}",
        a=_solo(first, 0.0),
        b=_solo(second, rng.uniform(0, _MOST_DELAY_SECONDS)),
        place=_FACING if first.faces or second.faces else pick(_PLACES, rng),
        handed=first.handed or second.handed,
    )
