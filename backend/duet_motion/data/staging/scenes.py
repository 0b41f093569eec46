"""The declarations in assets/data/scenes.

Times are seconds from the scene's mark, when both are in place. Angles are degrees and lengths metres. Vectors are
(left, up, forward) as the actor faces.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ...contact.touches import other_side
from ...files import check_version, read_toml
from ...locations import ASSETS
from ...records import parse
from .fights import Answer, Attack, Carry, Exchange, Grapple, Mishap, Move, Names, Range, Strikes

Vector = tuple[float, float, float]
Keys = tuple[tuple[float, ...], ...]
"""Rows of a time and its values, passed through smoothly."""
Side = Literal["left", "right"]
_ANYWHERE = 99.0
"""More seconds than any clip lasts."""


@dataclass(frozen=True)
class MotionState:
    """Cuts of capture that can stand for each other.

    Each reads "take [start stop [mark]] [mirror] [either] [swap] [reverse] [small]". `either` is the cut and its mirror
    image, and `small` shrinks a movement that begins and ends at rest. "18_01+" is a take with its partner's.
    """

    clips: Names
    enter: float = _ANYWHERE
    """How far past its start a cut may be entered."""
    leave: float = _ANYWHERE
    """How far before its end a cut may be left."""
    seconds: Range = (2.0, 5.0)
    """How long to stay in a cut that may be entered and left anywhere."""
    blend: float = 0.4
    rate: float = 1.0
    """How many times faster than captured to play it."""

    @property
    def is_free(self) -> bool:
        """Whether its cuts may be entered and left anywhere."""
        return min(self.enter, self.leave) >= _ANYWHERE


@dataclass(frozen=True)
class CapturedHands:
    """Where hands meet in a paired take."""

    take: str
    time: Range
    hands: Literal["LL", "LR", "RL", "RR", "L-", "R-", "-L", "-R", "any"]
    """A's hand, then B's. A dash is the partner's body; "any" takes whichever hands stay near."""


@dataclass(frozen=True)
class Gesture:
    """An arm's keyed path through the air."""

    hand: Literal["left", "right", "both"]
    """With "both", the values are the right hand's and the left mirrors them."""
    time: tuple[float, float, float, float]
    """Start and end of the fade in, then of the fade out."""
    to: str
    """The anchor: "own", "partner" or "between", a dot, and a joint."""
    path: Keys
    """The middle knuckle's offset from the anchor."""
    palm: Vector
    fingers: Vector | None = None
    """By default they continue the forearm."""
    elbow: Vector = (-0.5, -1.0, -0.3)
    shake: tuple[float, float, float, float] | None = None
    """A rate in hertz and the swing."""
    shape: str = "open"


@dataclass(frozen=True)
class Bend:
    """Keyed rotation, shared among some joints: forward, to the left about up, and over to the right."""

    joints: Names
    keys: Keys


@dataclass(frozen=True)
class Shift:
    """Keyed movement of the pelvis, the feet staying put, or of one foot, which may pitch too."""

    part: Literal["pelvis", "left_foot", "right_foot"]
    keys: Keys


@dataclass(frozen=True)
class Site:
    """A spot on the skin, in the skeleton's rest pose."""

    part: str
    """The part that a touch there is on."""
    joint: str
    point: Vector
    normal: Vector
    radius: float = 0.0
    """On a limb, `point` lies on the axis, and the touch may come from either side of `normal`."""

    def mirrored(self) -> "Site":
        """Return the same spot on the other side of the body."""
        point, normal = ((-x, y, z) for x, y, z in (self.point, self.normal))
        return Site(other_side(self.part), other_side(self.joint), point, normal, self.radius)


@dataclass(frozen=True)
class Contact:
    """A hand, foot, head or pelvis goes to a spot, stays for a time, and comes back."""

    by: str
    at: str
    """A site on the partner; "own." and a site; or "world", with a `point`."""
    time: Range
    kind: Literal["rest", "grip", "near"] = "rest"
    """What comes only `near` is not recorded as a touch."""
    ease: Range = (0.8, 0.8)
    """The seconds that it takes to get there, and to come back."""
    point: Vector = (0.0, 0.0, 0.0)
    """For the world, a place measured from the floor under the actor."""
    normal: Vector = (0.0, 1.0, 0.0)
    """For the world, the way that the surface faces."""
    gap: float = 0.0
    via: Vector = (0.0, 0.0, 0.0)
    """A detour on the way there and back, as around the partner's side."""
    pat: Range | None = None
    """A rate in hertz, and how far the hand lifts."""
    rub: Range | None = None
    """A rate in hertz, and how far the hand slides."""
    fingers: Vector | None = None
    """Roughly the way that the hand points. By default it is the easiest for the wrist, as is the `elbow`."""
    elbow: Vector | None = None
    shape: str = ""


@dataclass(frozen=True)
class Clasp:
    """A hand of each meet palm to palm. Vectors are in the first character's frame."""

    hands: tuple[Side, Side]
    time: Range
    between: str
    """The joint from whose mean place in the two bodies `path` is measured."""
    path: Keys
    palm: Vector
    """The way that the first character's palm faces."""
    fingers: tuple[Vector, Vector] | None = None
    kind: Literal["rest", "grip", "strike", "near"] = "grip"
    ease: Range = (0.8, 0.8)
    gap: float = 0.0
    shake: tuple[float, float, float, float] | None = None
    """A rate in hertz and the swing."""
    shape: str = ""
    knuckles: bool = False
    """Whether they meet with the knuckles instead, with both palms facing as `palm` says."""


@dataclass(frozen=True)
class Gaze:
    """A turn of the face to the partner's, or to a point that is measured like a contact's."""

    time: Range
    point: Vector | None = None
    chance: float = 1.0


@dataclass(frozen=True)
class Part:
    """What one character does.

    `before` and `after` list chains of motion states, of which one is drawn. A chain runs outward from the core, and
    its last state fills any time that is left. "@name" stands for the chains of that name.
    """

    core: str = "stand"
    before: Names = ()
    after: Names = ()
    delay: float = 0.0
    does: str = ""
    """Whose wordings to use. By default the first character does the scene's action and the second undergoes it."""
    fields: dict[str, Names] = field(default_factory=dict)
    """What may stand for each {field} of those wordings."""
    during: Range | None = None
    """When it does so. By default that is the scene's event."""
    once: bool = False
    """Whether the action lasts as long as the core's cut."""
    hands: str = ""
    """A hand shape to hold meanwhile."""
    bend: tuple[Bend, ...] = ()
    shift: tuple[Shift, ...] = ()
    reach: tuple[Gesture, ...] = ()
    touch: tuple[Contact, ...] = ()
    look: tuple[Gaze, ...] | None = None
    """By default it mostly looks at the partner, where that is easy."""
    seat: Range | None = None
    """The height of what it sits on."""
    absorbed: bool = False
    """Whether it only gives way to a touch. Anyone else starts, looks and turns round."""
    speaks: float = 0.0
    """How large its gestures are as it talks, from 0.2 for a murmur to 1 for a row. Two who speak take turns."""


@dataclass(frozen=True)
class Place:
    """Where B is at the mark, as seen from A."""

    forward: Range
    left: Range = (0.0, 0.0)
    turn: Range = (170.0, 190.0)
    wander: float | None = None
    """If given, the two keep this formation as they travel, and turn by up to so many degrees a second."""


@dataclass(frozen=True)
class Scene:
    """One way to stage an action: by its two parts, or else as an exchange, a mishap, a grapple or a carry."""

    action: str
    origin: str = "staged"
    weight: float = 1.0
    """How many clips it gets, against the other scenes."""
    a: Part = field(default_factory=Part)
    b: Part | None = None
    """By default the same part as A's."""
    pair: str = ""
    """A motion state of paired takes, in place of the parts' cores."""
    place: Place | None = None
    """By default A stands where its first touch is in easy reach."""
    bearing: Range | None = None
    """For that default: where A stands, in degrees to the left of B's front."""
    event: Range | None = None
    """Without it the action is sustained, for a random time."""
    hold: Range | None = None
    """A span of the event that lasts a longer or a shorter time in each clip."""
    clasp: tuple[Clasp, ...] = ()
    handed: bool = False
    """Whether custom fixes its side."""
    mutual: bool = False
    """Whether both do the action, although their parts differ."""
    copy: bool = False
    """Whether B's capture is the mirror image of A's, so that two who face each other step the same way."""
    faces: bool = False
    """For a solo: whether it is aimed at the partner, who must then be in front."""
    alone: bool = False
    exchange: Exchange | None = None
    mishap: Mishap | None = None
    grapple: Grapple | None = None
    carry: Carry | None = None

    @property
    def parts(self) -> list[Part]:
        """Each character's part."""
        return [self.a] if self.alone else [self.a, self.b or self.a]


@dataclass(frozen=True)
class Wordings:
    """Phrases split by semicolons, with "_" for the partner. The verbs are the first word, or those marked with ^."""

    do: str
    undergo: str = ""
    name: str = ""
    """Nouns for the action."""
    relation: str = ""
    """The relation that the words themselves state."""


@dataclass(frozen=True)
class Catalogue:
    """The merged content of the folder."""

    version: int
    scene: tuple[Scene, ...]
    solo: tuple[Scene, ...]
    """What one character does on the spot. Any two are staged together."""
    states: dict[str, MotionState]
    chains: dict[str, Names]
    leads: dict[str, str]
    """For each motion state that leads in or out, whose wordings describe it."""
    sites: dict[str, Site]
    captured: dict[str, Names]
    """For each paired take, its phrases as "A start stop action", with "~" before an action that is undergone."""
    hands: tuple[CapturedHands, ...]
    aims: dict[str, str]
    """For some captured actions, the part that their hands were really on."""
    strikes: dict[str, Strikes]
    moves: dict[str, Move]
    attacks: dict[str, Attack]
    answers: dict[str, Answer]
    words: dict[str, Wordings]
    parts: dict[str, Names]
    """What people call each part that is struck."""


def _load() -> Catalogue:
    whole: dict[str, Any] = {}
    for path in sorted((ASSETS / "data" / "scenes").glob("*.toml")):
        content = read_toml(path)
        check_version(content.get("version"), 1, str(path))
        for name, value in content.items():
            if isinstance(value, dict):
                value = whole.get(name, {}) | value
            whole[name] = whole.get(name, []) + value if isinstance(value, list) else value
    read = parse(Catalogue, whole, "scenes")
    mirrored = {other_side(name): site.mirrored() for name, site in read.sites.items() if "left" in name}
    return replace(read, sites=read.sites | mirrored)


CATALOGUE = _load()
