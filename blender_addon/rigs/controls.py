"""What to key on a rig so that its mapped bones land on our joints."""

from dataclasses import dataclass, field

import bpy

from duet_motion.motion.arrays import Array

from ..wording import listed

Limb = tuple[int, int, int]
"""The joints at the base, the middle and the end of an arm or a leg."""
_MOST_NAMED = 4


@dataclass(frozen=True)
class Link:
    """Describes a constraint that stays on and moves a control's parent."""

    kind: str
    target: int
    influence: float
    head_tail: float


@dataclass(frozen=True)
class Pole:
    """Describes an IK pole, whose place follows from the chain's first bone and the constraint's angle."""

    base: int
    limb: Limb
    angle: float


@dataclass(frozen=True)
class Hinge:
    """Describes a limb's upper (0) or lower (1) bone, and the (3,) axis of the bend at rest."""

    limb: Limb
    half: int
    axis: Array


@dataclass(frozen=True)
class Twist:
    """Describes a bone that rides on `joint` and takes a share of `other`'s twist about the line to `toward`."""

    joint: int
    toward: int
    other: int
    share: float


@dataclass
class Controls:
    """Says how each bone of a rig gets its pose. The dictionaries go from bones' indices, mostly to joints."""

    riders: dict[int, int] = field(default_factory=dict)
    """Keyed to move rigidly with a joint."""
    followers: dict[int, int] = field(default_factory=dict)
    """Brought to a joint by the rig's own constraints."""
    carriers: dict[int, int] = field(default_factory=dict)
    """Moved in place of a rider that is connected to them, and so has no location of its own."""
    hinges: dict[int, Hinge] = field(default_factory=dict)
    """Both bones of an IK chain that bends about one axis only. They are riders too."""
    twists: dict[int, Twist] = field(default_factory=dict)
    swivels: dict[int, Limb] = field(default_factory=dict)
    """The first bone of an IK chain without a pole, whose turn picks the plane of the bend."""
    poles: dict[int, Pole] = field(default_factory=dict)
    resting: list[int] = field(default_factory=list)
    """Held at rest, since they would displace the others."""
    roots: set[int] = field(default_factory=set)
    """Those of `resting` that carry the whole body."""
    curls: set[int] = field(default_factory=set)
    """Those of `resting` whose scale bends other bones. A take keys no other bone's scale."""
    links: dict[int, list[Link]] = field(default_factory=dict)
    settings: dict[str, float] = field(default_factory=dict)
    """Data paths, such as a constraint's `mute`, and the values to hold them at."""
    warnings: list[str] = field(default_factory=list)

    def switch_off(self, obj: bpy.types.Object, constraints: list[tuple[str, bpy.types.Constraint]]) -> None:
        """Have takes mute those constraints, each given with its bone's name, and warn of it."""
        self.settings |= {constraint.path_from_id("mute"): 1.0 for _, constraint in constraints}
        if constraints:
            names = listed((f"{constraint.name} on {bone}" for bone, constraint in constraints), _MOST_NAMED)
            self.warnings.append(f"{obj.name}: the new Action switches off these constraints on its frames: {names}.")

    @property
    def moving(self) -> list[int]:
        """The bones whose keys come from the take."""
        return sorted({*self.riders, *self.carriers, *self.twists, *self.swivels, *self.poles})

    @property
    def keyed(self) -> list[int]:
        """All the bones that a take sets: the moving ones, then the resting ones."""
        return self.moving + self.resting
