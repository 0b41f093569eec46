"""One character's motion while it is being staged, and the edits that keep its feet from sliding."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...motion import contacts, curves, fingers
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, smoothstep
from ...motion.body import UP, Body
from ...motion.skeleton import Y_UP_TO_Z_UP, both
from ..clips import world_paths
from ..pairs.stage import posture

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
class Fighter:
    """A body with what staging must know of it."""

    body: Body
    grounded: Array
    """(T, 2) above a half where a foot bears on the floor."""
    hands: Array
    """(T, 2, 12) finger numbers. They are put on the body last."""
    facing: Array
    """(T,) the heading in which it fights. A boxer's hips are turned well away from that."""

    @classmethod
    def decoded(cls, features: Array) -> Self:
        """Build a fighter from (1, T, 186) features, facing heading 0."""
        body, count = ft.decode(features, world_paths(features))[0], features.shape[1]
        grounded = features[0, :, ft.CONTACTS][:, :4].reshape(count, 2, 2).max(2)
        return cls(body, grounded, features[0, :, ft.HANDS].reshape(count, 2, -1).astype(float), np.zeros(count))

    def __len__(self) -> int:
        return len(self.body)

    def __getitem__(self, frames: slice | Array) -> Self:
        """Copy those frames."""
        return type(self)(
            self.body[frames], *(each[frames].copy() for each in (self.grounded, self.hands, self.facing))
        )

    def at(self, frames: Array) -> Self:
        """Interpolate at fractional frames. Past either end it keeps still."""
        frames = frames.clip(0, len(self) - 1)
        return replace(self[frames.round().astype(int)], body=self.body.at(frames))

    def moved(self, yaw: float, shift: Array | float = 0.0) -> Self:
        """Return a copy that is turned about the world's Z axis, then shifted."""
        return type(self)(self.body.moved(yaw, shift), self.grounded.copy(), self.hands.copy(), self.facing + yaw)

    def placed(self, frame: int, position: Array, facing: float) -> Self:
        """Return a copy that stands over that position and faces that way on that frame."""
        yaw = facing - self.facing[frame]
        return self.moved(yaw, (position - rot.about(2, yaw) @ self.body.root[frame]) * (1, 1, 0))

    def aimed(self, heading: float) -> Self:
        """Return a copy for which that heading counts as the way that it faces."""
        return replace(self, facing=np.full(len(self), heading))

    def mirrored(self) -> Self:
        """Return the mirror image."""
        return type(self)(self.body.mirrored(), self.grounded[:, ::-1].copy(), self.hands[:, ::-1].copy(), -self.facing)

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
        """Blend a hand into one of `fingers.SHAPES` by a (T,) weight."""
        self.hands[:, side] += weight[:, None] * (fingers.SHAPES[shape] - self.hands[:, side])

    def blend(self, other: Self, weight: Array, start: int = 0) -> None:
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

    def overlay(self, piece: Self, start: int, fade_in: int, fade_out: int) -> None:
        """Play a piece from frame `start`, facing as this fighter does. Later frames go on from where it ends."""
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
