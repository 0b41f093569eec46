"""What a scene of fighting, falling or carrying declares, in the units of `scenes`.

Everything is written for a right-handed fighter, since training mirrors it.
"""

from dataclasses import dataclass
from typing import Literal

Range = tuple[float, float]
Numbers = tuple[float, ...]
Names = tuple[str, ...]


@dataclass(frozen=True)
class Key:
    """A pose of a move, as a change to the stance under it. What it leaves out stays as in the key before."""

    t: float
    bend: float | None = None
    twist: float | None = None
    tilt: float | None = None
    """These three turn the trunk: forward, to the left about its length, and over to the left."""
    nod: float | None = None
    look: float | None = None
    """These two turn the head: down, and to the left."""
    sink: float | None = None
    hips: float | None = None
    """These two move the pelvis down and forward over feet that stay."""
    heels: float | None = None
    """How far both feet roll onto their toes."""
    advance: float | None = None
    aside: float | None = None
    """These two move the whole actor forward and to the left, in steps."""
    foot: Numbers | None = None
    """How far the right ankle is lifted from its place."""
    left: Numbers | None = None
    right: Numbers | None = None
    """The knuckles from the chest, the way that the palm faces and, optionally, the way that the elbow sticks out."""
    both: Numbers | None = None
    """The left hand, and its mirror image for the right."""
    free: bool = False
    """Whether the stance takes over again here. Only the steps remain."""


@dataclass(frozen=True)
class Move:
    """Authored keys over captured standing. A blow lands at time 0."""

    keys: tuple[Key, ...]
    hands: tuple[str, str] = ("", "")
    """The shapes of the left and the right hand while the keys place them."""
    on_self: bool = False
    """Whether the hands are measured along the chest's own axes, so that they find the face or the stomach."""
    aims: bool = False
    """Whether the hands point straight ahead, as with a gun. Otherwise they continue the forearms."""
    either: bool = False
    """Whether it may be mirrored."""


@dataclass(frozen=True)
class Strikes:
    """Takes in which blows are sought, and the frames of each blow that are kept."""

    takes: Names
    limb: Literal["hand", "foot"]
    speed: Range
    """The peak speeds, in metres a second, up to which slower blows are hastened."""
    before: float = 0.55
    after: float = 0.55
    recoil: bool = False
    """Whether the leg comes back the way that it went, where the performer stepped through."""


@dataclass(frozen=True)
class Attack:
    """One way to strike or threaten."""

    on: Names
    words: Names
    mined: str = ""
    """A table of `strikes`, then optionally a side and a style of blow, or "combo" for several in a row."""
    move: str = ""
    by: Names = ("right_hand",)
    """The hands, foot or knee with which a move lands."""
    reach: Range = (0.0, 0.0)
    """How far beyond the hand a mimed weapon meets its target. At 0 the two touch; below it the hand reaches past."""
    holds: Names = ()
    """Touches that go with it, as "effector part start stop"."""
    pushes: bool = False
    """Whether it moves the whole body rather than hurting a part."""


@dataclass(frozen=True)
class Answer:
    """What the one who is attacked does."""

    words: str
    first: str = ""
    """The words for a struggle that comes before the fall."""
    moves: Names = ()
    """One of them is played."""
    high: bool = False
    """Whether it is of use only against a blow at the head."""
    slack: bool = False
    """Whether the blow ends a boxer's footwork, which must not go on under someone who kneels."""
    recoil: float = 1.0
    """How hard the trunk and head are thrown, as a share of the usual."""
    travel: Range = (0.0, 0.0)
    seconds: float = 0.9
    """How long the travel along the blow takes."""
    spin: Range = (0.0, 0.0)
    fall: Literal["", "topple", "crumple", "slump", "keel", "swept", "upended"] = ""
    after: Range = (0.1, 0.1)
    """When the simulated fall takes over."""
    captured: str = ""
    """A motion state that is played in place of a simulated fall."""
    defence: Literal["", "block", "evade", "short"] = ""
    """The blow meets a forearm, passes where its target was, or does not reach."""
    lasts: float = 0.5
    """How long until the next blow may begin."""
    stated: bool = False
    """Whether users ask for it in words, as they do for any defence."""


@dataclass(frozen=True)
class Exchange:
    """Blows and their answers."""

    attacks: Names = ()
    """One is drawn for each turn."""
    sequence: Names = ()
    """Instead, the turns in order. Each reads "attack answer", and either may be a choice: "hook|cross"."""
    force: Range = (0.1, 0.75)
    """From 0 to 1. With the place and side of the blow it decides the answer, unless `answers` are given."""
    answers: Names = ()
    """One is drawn for each blow, where "hit" leaves it to the force."""
    stances: tuple[Names, Names] = (("guard", "guard", "stand"), ("guard", "stand"))
    bearings: Numbers = (0, 0, 0, 0, 0, 0, 80, -80, 180)
    """How far the victim is turned away from the attacker."""
    turns: tuple[int, int] = (1, 1)
    mutual: bool = False
    finish: float = 0.0
    """The chance that the last of several blows fells."""
    wield: tuple[str, str] = ("", "")
    """The move that each holds throughout."""
    words: str = ""
    """What the whole is called."""
    undergo: str = ""
    """The same for the partner, unless it is mutual."""
    bars_way: bool = False
    """Whether it is the partner who walks up."""


@dataclass(frozen=True)
class Mishap:
    """A fall that no blow causes."""

    words: str
    answers: Names
    """One is drawn, and played without its recoil."""
    ways: tuple[Literal["forward", "backward", "sideways"], ...] = ("forward", "backward", "sideways")
    """Where the body is carried before it falls."""
    walking: float = 0.0
    """The chance that it happens in mid-stride."""
    force: float = 0.0


@dataclass(frozen=True)
class Grapple:
    """A throw or a hold, posed from GrappleMap."""

    chains: tuple[Names, ...]
    """Each is a way to do it, as transitions in turn."""
    words: Names
    undergo: str = ""
    """The words for the partner. Without them both do the same."""
    doer: Literal["top", "behind", "first", "second"] = "top"
    """How to tell who does it: by the last pose, or by GrappleMap's order."""
    ends: tuple[Literal["hold", "release", "pin"], ...] = ("pin",)
    """They struggle on, the partner is let go and falls in simulation, or both come to rest."""
    entry: Literal["front", "behind", "none"] = "front"
    pace: float = 1.15
    """How quick their muscles are, as a share of the usual."""
    sway: float = 1.0
    """How hard they struggle, as a share of the usual."""


@dataclass(frozen=True)
class Load:
    """The pose of someone who is carried, measured from the floor under a carrier who stands upright.

    A limb's point is the left one then the right, or just the left if the right is its mirror image.
    """

    hips: Numbers
    ribs: Numbers
    neck: Numbers
    head: Numbers
    left: Numbers
    knee: Numbers
    ankle: Numbers
    elbow: Numbers
    wrist: Numbers


@dataclass(frozen=True)
class Carry:
    """One bears or drags the other."""

    load: Load
    move: str
    """The carrier's stoop, which is lowest at time 0, and its hold from one second after."""
    touches: Names
    """Each reads "character effector kind part"."""
    words: str
    undergo: str
    dragged: bool = False
    """Whether the load trails along the floor from the start, and is never picked up."""
    rides: bool = False
    """Whether users tell of it from the load's side too, and leave the carrier's part unsaid."""
    lift_words: str = ""
    stands: Numbers = (0.0, 0.45, 180.0)
    """Where the partner stands before: to the left, ahead, and how far turned."""
    walk: str = "carrying"
    """A motion state, or nothing for a lift on the spot."""
    dangling: Names = ("ankle", "foot")
