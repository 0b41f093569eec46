"""The declarations that scenes are staged from. docs/training.md explains them with an example.

Times are seconds from the scene's mark. Vectors are (left, up, forward) in the actor's heading frame.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ...files import check_version, read_toml
from ...records import parse

Vector = tuple[float, float, float]
Range = tuple[float, float]
Keys = tuple[tuple[float, ...], ...]
"""Rows of a time and its values, passed through smoothly."""
_ANYWHERE = 99.0
"""More seconds than any clip lasts."""


@dataclass(frozen=True)
class Pool:
    """Clips that can stand for each other. Each reads "take start stop [mark] [mirror] [swap]"."""

    clips: tuple[str, ...]
    enter: float = _ANYWHERE
    """How far past its start a clip may be entered."""
    leave: float = _ANYWHERE
    """How far before its end a clip may be left."""
    seconds: Range = (2.0, 5.0)
    """How long to stay in a clip that may be entered and left anywhere."""
    blend: float = 0.4
    rate: float = 1.0
    """How many times faster than captured to play it."""

    @property
    def is_free(self) -> bool:
        """Whether its clips may be entered and left anywhere."""
        return min(self.enter, self.leave) >= _ANYWHERE


@dataclass(frozen=True)
class Touch:
    """A contact that a captured take is about, which the repair closes."""

    take: str
    time: Range
    hands: Literal["LL", "LR", "RL", "RR", "L-", "R-", "-L", "-R", "any"]
    """A's hand, then B's. A dash is the partner's body; "any" takes whichever hands stay near."""


@dataclass(frozen=True)
class Reach:
    """Authored arm motion, laid over the capture."""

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
    touch: Literal["hand", "body"] | None = None


@dataclass(frozen=True)
class Bend:
    """Authored rotation, shared among some joints. Degrees: forward, to the left about up, to the right."""

    joints: tuple[str, ...]
    keys: Keys


@dataclass(frozen=True)
class Shift:
    """Authored movement of the pelvis, the feet staying put, or of one foot, which may pitch too."""

    part: Literal["pelvis", "left_foot", "right_foot"]
    keys: Keys


@dataclass(frozen=True)
class Actor:
    """One character's part. `before` and `after` list alternative chains of pools, outward from the core."""

    core: str = ""
    before: tuple[str, ...] = ("idle",)
    after: tuple[str, ...] = ("idle",)
    delay: float = 0.0
    hands: str = ""
    """A hand shape to hold through the event."""
    reach: tuple[Reach, ...] = ()
    bend: tuple[Bend, ...] = ()
    shift: tuple[Shift, ...] = ()


@dataclass(frozen=True)
class Place:
    """Where B is at the mark, as seen from A."""

    forward: Range
    left: Range = (0.0, 0.0)
    turn: Range = (170.0, 190.0)
    strike: str = ""
    """A's joint from which to measure, in place of its pelvis."""
    keep: Literal["pelvis", "hands"] | None = None
    """Steer both so that they hold this formation, facing as the pelvis does or toward the hands."""
    wander: float = 0.0
    """How fast a held formation may turn, in degrees a second."""


@dataclass(frozen=True)
class Scene:
    """One way to stage an action, from a captured pair or from two solo cores."""

    action: str
    pair: str = ""
    a: Actor = Actor()
    b: Actor | None = None
    """By default the same part as A's."""
    place: Place | None = None
    event: Range | None = None
    """What a training window must show. Without it the action is sustained, and its core is looped."""
    weight: float = 1.0

    def cores(self) -> list[str]:
        """Return the pools that the action itself comes from."""
        return [self.pair] if self.pair else [self.a.core, (self.b or self.a).core]


@dataclass(frozen=True)
class Script:
    """The merged content of a folder of TOML files."""

    version: int
    held_out: tuple[str, ...] = ()
    """Takes that only evaluation scenes use."""
    preludes: tuple[str, ...] = ()
    """Chains that lead into a scene from some other action and place."""
    calibration: dict[str, Vector] = field(default_factory=dict)
    """Constant errors of the capture, to take out."""
    pools: dict[str, Pool] = field(default_factory=dict)
    touch: tuple[Touch, ...] = ()
    scene: tuple[Scene, ...] = ()
    solo: tuple[Scene, ...] = ()


def merged(folder: Path) -> dict[str, Any]:
    """Read every TOML file in the folder. Lists are joined and tables merged."""
    whole: dict[str, Any] = {}
    for path in sorted(folder.glob("*.toml")):
        content = read_toml(path)
        check_version(content.get("version"), 1, str(path))
        for name, value in content.items():
            if isinstance(value, dict):
                value = whole.get(name, {}) | value
            whole[name] = whole.get(name, []) + value if isinstance(value, list) else value
    return whole


def load(folder: Path) -> Script:
    """Read and check a folder of scenes."""
    return parse(Script, merged(folder), folder.name)
