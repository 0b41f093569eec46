"""What the solver's passes share: the characters, and the goals of their limbs."""

from dataclasses import dataclass

import numpy as np

from ...motion import rotations as rot
from ...motion.arrays import Array, length
from ...motion.body import Body
from ...motion.skeleton import ARMS, LEGS
from ..limbs import Limb
from ..surface import Anchor, Surface
from ..touches import Look, Touch

LIMBS = {"left_hand": ARMS[0], "right_hand": ARMS[1], "left_foot": LEGS[0], "right_foot": LEGS[1]}


@dataclass
class Character:
    """One body, which the passes change in place."""

    body: Body
    surface: Surface
    fps: float
    freedom: Array
    """(T,) 0 on frames that must stay as they are, and 1 well away from them."""
    roaming: Array
    """(T,) the same for its place on the floor."""
    planted: Array
    """(T, 4) how firmly each heel and ball stands."""

    def bone_lengths(self, limb: Limb) -> Array:
        """Return the lengths of the limb's two bones."""
        return length(np.diff(self.body.rest[list(limb)], axis=0))


@dataclass
class Goal:
    """A hand's or foot's part in one touch: which point of it goes where, and how it is turned there."""

    touch: Touch
    character: int
    limb: Limb
    frames: Array
    contact: Array
    """(3,) the point that touches, from the wrist or ankle in its rest frame."""
    target: Anchor | Array
    """A point of the partner's skin, or (F, 3) points of the world."""
    rotation: Array | None = None
    """Of the hand or foot: (3, 3) relative to the anchor's skin, or (F, 3, 3) in the world. None leaves it be."""
    swivel: float = 0.0
    """Radians by which the elbow swings round the line from shoulder to wrist."""

    def pose(self, cast: list[Character]) -> tuple[Array, Array]:
        """Return the (F, 3) places and (F, 3, 3) rotations of the wrist or ankle that meet the goal now."""
        turns = cast[self.character].body.rotations[self.frames, self.limb[2]]
        if isinstance(self.target, Anchor):
            points, skin = (each[self.frames] for each in self.target.follow(cast[1 - self.character].body))
            turns = turns if self.rotation is None else skin @ self.rotation
        else:
            points, turns = self.target, turns if self.rotation is None else self.rotation
        return points - turns @ self.contact, turns

    def gaps(self, cast: list[Character]) -> Array:
        """Return the (F, 3) vectors from the point that should touch to its target."""
        body, (places, turns) = cast[self.character].body, self.pose(cast)
        now = body.joint(self.limb[2])[self.frames] + rot.rotate(
            body.rotations[self.frames, self.limb[2]], self.contact
        )
        return places + turns @ self.contact - now

    def worst_gap(self, cast: list[Character]) -> float:
        """Return the most metres by which the touching point, or the wrist or ankle behind it, is off."""
        end = cast[self.character].body.joint(self.limb[2])[self.frames]
        return float(max(length(self.gaps(cast)).max(), length(self.pose(cast)[0] - end).max()))


@dataclass(frozen=True)
class Miss:
    """A touch or look that could not be met."""

    wish: Touch | Look
    frame: int
    """Where it is missed the most."""
    amount: float
    """By how much: metres for a touch, and degrees for a look."""

    def message(self, name: str = "", first_frame: int = 0) -> str:
        """Word the warning, for a take that begins at `first_frame`."""
        name, frame = name or f"Character {self.wish.character}", first_frame + self.frame
        if isinstance(self.wish, Look):
            return f"{name} looks {self.amount:.0f}° past the target at frame {frame}."
        target = f"the partner's {self.wish.on}" if self.wish.on else "its position"
        words = f"{self.wish.effector} misses {target}".replace("_", " ")
        return f"{name}'s {words} by {100 * self.amount:.0f} cm at frame {frame}."


def a_few(frames: Array, count: int) -> Array:
    """Return up to `count` of the frames, evenly spread."""
    return frames[np.unique(((np.arange(count) + 0.5) * len(frames) / count).astype(int))]
