"""The characters of a scene while it is being staged, and the edits that keep their feet from sliding."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...contact.passes import clean
from ...motion import contacts, curves, fingers
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, smoothstep
from ...motion.body import UP, Body
from ...motion.skeleton import Y_UP_TO_Z_UP, both
from ...motion.touches import KINDS, Look, Touch, within
from ..clips import world_paths
from . import posture
from .scenes import Part, Range
from .wording import Cue

_STRIDE_METRES = 0.13
"""A foot steps once it stands this far from where the body will want it."""
_OVERDUE_METRES = 0.5
"""From this distance it does not wait for the other foot to land."""
_STEP_FRAMES, _QUICK_STEP_FRAMES, _QUICK_METRES = 6, 5, 0.25
_FORESIGHT_FRAMES, _LEAD_FRAMES = 3, 2
_LIFT_METRES, _LIFT_PER_METRE = 0.035, 0.1
_CATCH_UP = 0.6
"""The share of its lag that a foot in the air keeps from frame to frame."""
_CLEARANCE_SECONDS, _MOST_CLEARANCE_METRES, _UPRIGHT_METRES = 0.03, 0.04, 0.6
"""A foot clears the floor by its speed times these seconds, up to this much, while the pelvis is this high."""
_HEADING_SECONDS = 0.25
_HAND_SHAPES = fingers.SHAPES | {
    "rest": np.array([0.1, 0.12, 0.12, 0.15, 0.15, 0.18, 0.13, 0.16, 0.05, 0.1, 0.1, 0.05]),
    "thumb_up": np.array([1.45, 1.6, 1.5, 1.6, 1.5, 1.6, 1.5, 1.6, -0.03, -0.1, -0.55, -0.15]),
    "scissors": np.array([0.0, 0.03, 0.05, 0.03, 1.5, 1.6, 1.45, 1.6, 0.3, 0.85, 0.2, 0.7]),
    "pinch": np.array([0.7, 0.6, 0.75, 0.65, 0.8, 0.9, 0.8, 0.8, 0.0, 0.8, 0.25, 0.2]),
}


class Rejected(Exception):
    """One try at a scene came out wrong, for the reason given."""


def ramp(count: int, start: float, stop: float) -> Array:
    """Return (count,) weights that ease from 0 at frame `start` to 1 at frame `stop`."""
    share = ((np.arange(count) - start) / max(stop - start, 1e-6)).clip(0, 1)
    return share * share * (3 - 2 * share)


def _footsteps(wanted: Array, grounded: Array, roots: Array) -> tuple[Array, Array]:
    """Plan steps for (T, 2) complex places on the floor. Return the places that the feet take, and their lifts."""
    count, places, lifts = len(wanted), wanted.copy(), np.zeros(wanted.shape)
    landing = [0, 0]
    for frame in range(1, count):
        soon, due = min(frame + _FORESIGHT_FRAMES, count - 1), []
        for side in (0, 1):
            if frame < landing[side]:
                continue
            lag = places[frame - 1, side] - wanted[frame - 1, side]
            places[frame, side] = (
                places[frame - 1, side] if grounded[frame, side] else wanted[frame, side] + _CATCH_UP * lag
            )
            way = wanted[soon, side] - places[frame, side]
            if abs(way) > _STRIDE_METRES and grounded[frame : soon + 1, side].all():
                # The foot that lies on the side to which the body goes is the first to step.
                leads = ((places[frame, side] - roots[frame]) * np.conj(way)).real / abs(way)
                due.append((abs(way) + 0.1 * leads, abs(way), side))
        if due:
            _, distance, side = max(due)
            if (frame >= landing[1 - side] - 1 and grounded[frame, 1 - side]) or distance > _OVERDUE_METRES:
                frames = _QUICK_STEP_FRAMES if distance > _QUICK_METRES else _STEP_FRAMES
                stop = landing[side] = min(frame + frames, count)
                last = min(stop + _LEAD_FRAMES, count) - 1
                goal = wanted[last if grounded[frame : last + 1, side].all() else stop - 1, side]
                phase, way = np.arange(1, stop - frame + 1) / frames, goal - places[frame, side]
                lifts[frame:stop, side] = (_LIFT_METRES + _LIFT_PER_METRE * abs(way)) * np.sin(np.pi * phase)
                places[frame:stop, side] = places[frame, side] + way * phase * phase * (3 - 2 * phase)
    return places, lifts


@dataclass
class Actor:
    """A body with what staging must know of it."""

    body: Body
    grounded: Array
    """(T, 2) above a half where a foot bears on the floor."""
    hands: Array
    """(T, 2, 12) finger numbers. They are put on the body last."""
    facing: Array
    """(T,) the heading that its left and forward are measured by. A boxer's hips are turned well away from that."""

    @classmethod
    def decoded(cls, features: Array, path: ft.Paths | None = None) -> Self:
        """Build an actor from (1, T, 186) features, on their own path unless another is given."""
        body, count = ft.decode(features, path or world_paths(features))[0], features.shape[1]
        grounded = features[0, :, ft.CONTACTS][:, contacts.FEET].reshape(count, 2, 2).max(2).astype(float)
        hands = features[0, :, ft.HANDS].reshape(count, 2, -1).astype(float)
        return cls(body, grounded, hands, curves.gaussian(body.heading(), _HEADING_SECONDS * ft.FPS))

    @classmethod
    def planted(cls, features: Array, path: ft.Paths, *, travel: bool = False) -> Self:
        """Build one from joined or steered features, with its feet planted. With `travel`, it may leave its path."""
        actor, placed = cls.decoded(features, path), np.full(features.shape[:2], not travel)
        clean([actor.body], features[..., ft.CONTACTS].astype(float), ft.FPS, placed=placed)
        posture.straighten_knees(actor.body, actor.grounded)
        return actor

    def __len__(self) -> int:
        return len(self.body)

    def __getitem__(self, frames: slice | Array) -> "Actor":
        """Copy those frames."""
        return Actor(self.body[frames], *(each[frames].copy() for each in (self.grounded, self.hands, self.facing)))

    def at(self, frames: Array) -> "Actor":
        """Interpolate at fractional frames. Past either end it keeps still."""
        frames = frames.clip(0, len(self) - 1)
        return replace(self[frames.round().astype(int)], body=self.body.at(frames))

    def moved(self, yaw: float, shift: Array | float = 0.0) -> "Actor":
        """Return a copy that is turned about the world's Z axis, then shifted."""
        return Actor(self.body.moved(yaw, shift), self.grounded.copy(), self.hands.copy(), self.facing + yaw)

    def placed(self, frame: int, position: Array, facing: float) -> "Actor":
        """Return a copy that stands over that position and faces that way on that frame."""
        yaw = facing - self.facing[frame]
        return self.moved(yaw, np.append(position[:2] - ft.turned(self.body.root[frame], yaw), 0))

    def aimed(self, heading: float | None = None) -> Self:
        """Return a copy for which that heading, or else its mean one, counts as the way that it faces."""
        return replace(self, facing=np.full(len(self), self.facing.mean() if heading is None else heading))

    def mirrored(self) -> "Actor":
        """Return the mirror image."""
        return Actor(self.body.mirrored(), self.grounded[:, ::-1].copy(), self.hands[:, ::-1].copy(), -self.facing)

    def axes(self) -> Array:
        """Return the (T, 3, 3) rotations from (left, up, forward) to the world."""
        return rot.about(2, self.facing) @ Y_UP_TO_Z_UP

    def turn(self, yaw: Array) -> None:
        """Turn on the spot by (T,) radians, and go on in the new direction."""
        steps = ft.turned(np.diff(self.body.root[:, :2], axis=0), yaw[1:])
        self.body.root[1:, :2] = self.body.root[0, :2] + np.cumsum(steps, 0)
        self.body.turn(0, rot.about(2, yaw))
        self.facing = self.facing + yaw

    def shape_hand(self, side: int, shape: str, weight: Array) -> None:
        """Blend a hand into a named shape by a (T,) weight."""
        self.hands[:, side] += weight[:, None] * (_HAND_SHAPES[shape] - self.hands[:, side])

    def blend(self, other: "Actor", weight: Array, start: int = 0) -> None:
        """Go over to another's pose and place by its (N,) weights, from frame `start` on."""
        frames, mixed = slice(start, start + len(other)), np.flatnonzero((weight > 0) & (weight < 1))
        own = self.body[start + mixed]
        local = rot.slerp(own.local(), other.body[mixed].local(), weight[mixed, None])
        self.body.rotations[frames][weight >= 1] = other.body.rotations[weight >= 1]
        if len(mixed):
            self.body.rotations[start + mixed] = Body.from_local(own.root, local).rotations
        self.body.root[frames] += weight[:, None] * (other.body.root - self.body.root[frames])
        self.grounded[frames] += weight[:, None] * (other.grounded - self.grounded[frames])
        self.hands[frames] += weight[:, None, None] * (other.hands - self.hands[frames])

    def overlay(self, piece: "Actor", start: int, fade_in: int, fade_out: int) -> None:
        """Play a piece from frame `start`, facing as this actor does. Later frames go on from where it ends."""
        weight = ramp(len(piece), -1, fade_in) * (1 - ramp(len(piece), len(piece) - 1 - fade_out, len(piece)))
        kept = slice(max(-start, 0), len(self) - start)
        start, weight = max(start, 0), weight[kept]
        piece = piece[kept].placed(0, self.body.root[start], self.facing[start])
        steps, span = np.diff(self.body.root[:, :2], axis=0), slice(start, start + len(piece) - 1)
        steps[span] += weight[1:, None] * (np.diff(piece.body.root[:, :2], axis=0) - steps[span])
        self.blend(piece, weight, start)
        self.body.root[1:, :2] = self.body.root[0, :2] + np.cumsum(steps, 0)

    def plant(self) -> None:
        """Keep each grounded foot on its spot, and let it step wherever the edits have dragged it."""
        wanted = self.body.joints(both("foot")) @ (1, 1j, 0)
        places, lifts = _footsteps(wanted, self.grounded > 0.5, self.body.root @ (1, 1j, 0))
        floor = (
            self.body.joints(both("foot"))[..., 2].clip(None, self.body.joints(both("ankle"))[..., 2] - 0.055) - 0.02
        )
        firm = curves.gaussian(smoothstep(2 * self.grounded - 0.5), 0.7)
        soles = contacts.soles(self.body)[..., 2].reshape(-1, 2, 2).min(2)
        # Captured boxers shuffle with their soles on the floor, which on a rig looks like skating.
        clearance = (_CLEARANCE_SECONDS * ft.FPS * abs(np.gradient(places, axis=0))).clip(0, _MOST_CLEARANCE_METRES)
        clearance *= (self.grounded <= 0.5) * smoothstep((self.body.root[:, 2:] - _UPRIGHT_METRES) / 0.1)
        rise = np.maximum(lifts + np.maximum(-firm * floor.clip(-0.1, 0.06), -soles), clearance - soles)
        with posture.feet_held(self.body) as ankles:
            ankles[..., 0] += (places - wanted).real
            ankles[..., 1] += (places - wanted).imag
            ankles += rise[..., None] * UP
        self.grounded[lifts > 0.01] = 0


@dataclass
class Player(Actor):
    """An actor who plays a declared part."""

    part: Part
    time: Array
    """(T,) the part's own seconds, which run slower or faster through the scene's hold."""
    span: tuple[int, int]
    """The frames of its action."""

    def frames(self, time: Range) -> tuple[int, int]:
        """Return the first frame of a span of the part's time, and the one after its last."""
        first, last = np.searchsorted(self.time, time)
        return int(first), max(int(last), int(first) + 1)

    def window(self, start: float, full: float, fading: float, end: float) -> Array:
        """Return a (T,) weight that fades in and out at those times."""
        return smoothstep((self.time - start) / (full - start)) * smoothstep((end - self.time) / (end - fading))


@dataclass(frozen=True)
class Tolerance:
    """What a clip may show and still be kept."""

    acceleration: float = 130.0
    """Metres a second squared, of any joint."""
    depth: float = 0.055
    """Metres by which one lies in the other."""
    slide: float = 0.05
    """Metres a second, as a mean over the planted soles."""
    binding: tuple[str, ...] = KINDS
    """The kinds of touch that must be closed. Any other that misses is only left out of the clip's list."""


GENTLE = Tolerance()
CAPTURED = Tolerance(260.0, 0.08, 0.12, ())
ROUGH = Tolerance(420.0, 0.12, 0.12, ("strike",))


@dataclass
class Performance:
    """One try at a scene, before it is closed and checked."""

    actors: list[Actor]
    accounts: list[list[Cue]] = field(default_factory=list)
    """Each becomes an annotation."""
    touches: list[Touch] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)
    tolerance: Tolerance = GENTLE
    frames: slice = field(default_factory=lambda: slice(0, None))
    """The frames that the clip keeps."""
    moving: list[Touch] = field(default_factory=list)
    """Touches that keep their authored paths. The solver would pin a pat to one spot, and kiss with the forehead."""
    coarse: bool = False
    fingers: bool = True
    """These two are as in a `Clip`."""

    def __post_init__(self) -> None:
        self.touching = np.zeros((len(self.actors), len(self.actors[0]), contacts.CONTACT_COUNT))
        """The contact channels of hands, beyond those that the touches imply."""

    @classmethod
    def rough(cls, actors: list[Actor], accounts: list[list[Cue]], touches: list[Touch], stop: int) -> Self:
        """Return a fight or a carry up to that frame, with the steps that its travel needs."""
        actors = [actor[:stop] for actor in actors]
        for actor in actors:
            actor.plant()
        return cls(actors, accounts, within(touches, 0, len(actors[0])), tolerance=ROUGH)

    @property
    def bodies(self) -> list[Body]:
        """The actors' bodies."""
        return [actor.body for actor in self.actors]
