"""The declarations that everyday scenes are staged from. They extend those of `staging.script`.

Times are seconds from the scene's mark, when both are in place. Vectors are (left, up, forward) in the actor's
heading frame.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal

from ....contact.touches import other_side
from ....files import read_toml
from ....locations import ASSETS
from ....records import parse
from ...staging import script
from ...staging.script import Keys, Place, Pool, Range, Vector

FOLDER = ASSETS / "data" / "everyday"
Side = Literal["left", "right"]
CUSTOMS = ("handshake", "high_five", "low_five", "salsa", "arm_wrestle", "sword_fight")
"""The inherited actions whose side is fixed by custom."""
_INHERITED_WEIGHT = 0.6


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
class Part(script.Actor):
    """What one character does.

    A chain of pools runs outward from the core, and its last pool fills any time that is left. "@name" stands
    for the chains of that name.
    """

    core: str = "stand"
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    does: str = ""
    """Whose wordings to use. By default the first character does the scene's action and the second undergoes it."""
    says: tuple[str, ...] = ()
    """Wordings to use instead."""
    during: Range | None = None
    """When it does so. By default that is the scene's event."""
    once: bool = False
    """Whether the action lasts as long as the core clip."""
    touch: tuple[Contact, ...] = ()
    look: tuple[Gaze, ...] | None = None
    """By default it mostly looks at the partner, where that is easy."""
    seat: Range | None = None
    """The height in metres of what it sits on."""


@dataclass(frozen=True)
class Scene:
    """One way to stage an action."""

    action: str
    a: Part = field(default_factory=Part)
    b: Part | None = None
    """By default the same part as A's."""
    pair: str = ""
    """A pool of paired takes, in place of the parts' cores."""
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
    alone: bool = False
    weight: float = 1.0


@dataclass(frozen=True)
class Wordings:
    """Verb phrases split by semicolons, in which "_" stands for the partner."""

    do: str
    undergo: str = ""
    name: str = ""
    relation: str = ""
    """The relation that the words themselves state."""


@dataclass(frozen=True)
class Playbook:
    """The merged content of the everyday folder."""

    version: int
    pools: dict[str, Pool] = field(default_factory=dict)
    chains: dict[str, tuple[str, ...]] = field(default_factory=dict)
    leads: dict[str, str] = field(default_factory=dict)
    """For each pool that leads in or out, whose wordings describe it."""
    sites: dict[str, Site] = field(default_factory=dict)
    words: dict[str, Wordings] = field(default_factory=dict)
    past: dict[str, str] = field(default_factory=dict)
    """The irregular verbs' past tenses."""
    captured: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each paired take, its phrases as "A start stop action", with "~" before the action that one undergoes."""
    aims: dict[str, str] = field(default_factory=dict)
    """For some captured actions, the part that their hands were really on."""
    touch: tuple[script.Touch, ...] = ()
    inherited: tuple[str, ...] = ()
    """The actions whose version 1 scenes are staged too."""
    scene: tuple[Scene, ...] = ()
    solo: tuple[Scene, ...] = ()


def _part(actor: script.Actor) -> Part:
    """Return a version 1 part, which keeps its own chains."""
    return Part(**vars(actor), look=())


def _inherited(scene: script.Scene, actions: dict[str, Any]) -> Scene:
    first, _, second = scene.action.partition("+")
    handed = first in CUSTOMS
    a, b = _part(scene.a), _part(scene.b or scene.a)
    weight = scene.weight * _INHERITED_WEIGHT
    return Scene(
        first,
        a,
        replace(b, does=second),
        scene.pair,
        scene.place,
        None,
        scene.event,
        handed=handed,
        mutual=first in (*actions["mutual"], "salsa"),
        weight=weight,
    )


@cache
def load() -> Playbook:
    """Read the everyday folder, on top of the pools, touches and inherited scenes of version 1."""
    old, book = script.load(ASSETS / "data" / "scenes"), parse(Playbook, script.merged(FOLDER), FOLDER.name)
    actions = read_toml(ASSETS / "data" / "actions.toml")
    restaged = {scene.action for scene in book.scene}
    scenes, solos = (
        tuple(
            _inherited(each, actions)
            for each in listed
            if each.action in book.inherited and (each.pair or each.action not in restaged)
        )
        for listed in (old.scene, old.solo)
    )
    return replace(
        book,
        pools=old.pools | book.pools,
        sites=book.sites | {other_side(name): site.mirrored() for name, site in book.sites.items() if "left" in name},
        touch=old.touch + book.touch,
        scene=book.scene + scenes,
        solo=book.solo + solos,
    )
