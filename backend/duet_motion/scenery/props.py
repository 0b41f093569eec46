"""Things that are taken, carried, handed over, put down or thrown, and doors that swing.

A prop's pose carries it from where the scenery has it. It rides on the palm that holds it, and the arm is posed so
that the palm is on it at the moments when it is taken and let go.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..contact.gravity import GRAVITY
from ..contact.limbs import reach_steadily
from ..contact.surface import RIBS, Surface
from ..motion import curves, fingers
from ..motion import rotations as rot
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import UP, Body
from ..motion.skeleton import ARMS
from ..motion.take import at_rest
from .doors import Door
from .grips import Grip, blended, hand, inward, moved, palm_poses, posed, turned_about

DWELL_SECONDS, REACH_SECONDS = 0.1, 0.65
"""How long a hand stays on either side of the moment at which it takes or lets go, and how long its way there is."""
_CARRY = (0.3, 0.2, -0.1)
"""Metres ahead of the ribs, to their side and above them."""
_CLOSING_SECONDS, _SETTLING_SECONDS, _STEADY_SECONDS = 0.25, 0.5, 0.1
_SWING_SECONDS, _HANDLE_SECONDS = 1.4, 0.3
_THIN, _THICK = 0.02, 0.09
_BLOW_SECONDS, _BLADE_SHARE = 0.3, 0.75


@dataclass
class Hold:
    """A character has a thing between two frames of the take."""

    thing: int
    character: int
    grip: Grip
    start: float = -math.inf
    stop: float = math.inf
    source: Array | None = None
    """The pose in which it is picked up."""
    target: Array | None = None
    """The pose in which it is put down, or lands."""
    level: float = 0.0
    last_level: float = 0.0
    """The heights of the floor from which it is picked up and put down."""
    flight: float = 0.0
    """The frames for which it flies once it is let go."""
    giver: "Hold | None" = None
    attached: bool = False
    """Whether the user has fixed it to the hand. It may be part of the character, so the arm is left as it is."""


@dataclass(frozen=True)
class Swing:
    """A door is turned from one angle to another, by its handle at first."""

    door: Door
    character: int
    side: int
    start: float
    radians: tuple[float, float]
    palm: Array
    """Its pose on the handle of the door as the scenery has it."""

    def turned(self, shares: Array | float) -> Array:
        """Return the door's poses that far into the swing."""
        hinge = np.array([self.door.hinge.real, self.door.hinge.imag, 0])
        return turned_about(hinge, self.radians[0] + shares * (self.radians[1] - self.radians[0]))


@dataclass(frozen=True)
class Blow:
    """A long thing in a character's hand lands on the partner, between two frames."""

    hold: Hold
    partner: int
    frames: tuple[float, float]
    joint: int


@dataclass
class Handling:
    """All that is done with things in a take."""

    holds: list[Hold] = field(default_factory=list)
    swings: list[Swing] = field(default_factory=list)
    blows: list[Blow] = field(default_factory=list)
    free: list[tuple[int, float, float]] = field(default_factory=list)
    """A character, and the frames between which its arms have other things to do than to carry."""

    @property
    def things(self) -> set[int]:
        """Those that move."""
        return {hold.thing for hold in self.holds} | {swing.door.thing for swing in self.swings}


class Hands:
    """Poses the arms of a window's bodies, which are in the scenery's world, and then moves the things with them."""

    def __init__(
        self, handling: Handling, bodies: list[Body], surfaces: Sequence[Surface], first: int, fps: float
    ) -> None:
        self._handling, self._bodies, self._surfaces, self._fps = handling, bodies, surfaces, fps
        self._frames = first + np.arange(len(bodies[0]))
        self.exact = np.zeros((len(bodies), 2, len(self._frames)))
        """(P, 2, T) how firmly each hand is bound to a place."""
        self.misses: list[tuple[Hold, int, float]] = []
        """Each taking and letting go in the window, with its frame and the metres by which the hand falls short."""

    def _during(self, start: float, stop: float, fade: float) -> Array:
        outside = np.maximum(start - self._frames, self._frames - stop)
        return smoothstep(1 - outside / (fade * self._fps))

    def _at(self, moment: float) -> Array:
        return self._during(moment - DWELL_SECONDS * self._fps, moment + DWELL_SECONDS * self._fps, REACH_SECONDS)

    def _row(self, frame: float) -> int:
        return int(np.clip(frame - self._frames[0], 0, len(self._frames) - 1))

    def _palm(self, character: int, side: int) -> Array:
        return palm_poses(self._bodies[character], self._surfaces[character], side)

    def _bring(self, character: int, side: int, palm: Array, shares: Array, *, exact: bool = True) -> None:
        if not shares.any():
            return
        body, arm = self._bodies[character], ARMS[side]
        wanted = blended(self._palm(character, side), palm, shares)
        body.turn(arm[2], wanted[:, :3, :3] @ rot.inverse(body.rotations[:, arm[2]]))
        reach_steadily(body, arm, moved(wanted, -self._surfaces[character].palm(side)), self._fps, np.ones(len(body)))
        self.exact[character, side] = np.maximum(self.exact[character, side], shares * exact)

    def _close(self, character: int, side: int, width: float, shares: Array) -> None:
        shapes, tight = (
            fingers.read(self._bodies[character]),
            np.interp(width, (_THIN, _THICK, 3 * _THICK), (0.7, 0, 0)),
        )
        shape = fingers.SHAPES["flat" if width > 2 * _THICK else "grip"] * (1 - tight) + fingers.SHAPES["fist"] * tight
        shapes[:, side] += shares[:, None] * (shape - shapes[:, side])
        fingers.pose(self._bodies[character], shapes)

    def _carrying(self, hold: Hold) -> Array:
        """Return the leading palm's poses before the body, thumb up."""
        body, side, both = self._bodies[hold.character], hold.grip.side, len(hold.grip.palms) == 2
        ahead = rot.about(2, curves.gaussian(body.heading(), _STEADY_SECONDS * self._fps)) @ (0, -1, 0)
        forward, aside = (0.2 + hold.grip.width / 2, hold.grip.width / 2) if both else _CARRY[:2]
        place = body.joint(RIBS) + forward * ahead - aside * inward(side, ahead) + _CARRY[2] * UP
        turn = hand(side, ahead, inward(side, ahead))
        pitch = np.arcsin(hold.grip.palms[side][2, 0] * (2 * side - 1)) * both
        return posed(rot.axis_angle_to_matrix(pitch * np.cross(UP, ahead)) @ turn, place)

    def _carry(self, hold: Hold) -> None:
        shares = self._during(hold.start, hold.stop, REACH_SECONDS) * (hold.grip.tip is None)
        for character, start, stop in self._handling.free if len(hold.grip.palms) == 1 else ():
            shares = shares * (1 - self._during(start, stop, REACH_SECONDS / 2) * (character == hold.character))
        self._bring(hold.character, hold.grip.side, self._carrying(hold), shares, exact=False)

    def _meeting(self, hold: Hold, giver: Hold) -> Array:
        """Return the thing's pose as it changes hands: between the two, and turned as the giver carries it."""
        row, side = self._row(hold.start), giver.grip.side
        shoulders = [self._bodies[each.character].joint(ARMS[each.grip.side][0])[row] for each in (giver, hold)]
        ahead = (shoulders[1] - shoulders[0]) * (1, 1, 0)
        ahead /= length(ahead) + 1e-9
        pose = posed(hand(side, ahead, inward(side, ahead)), np.zeros(3)) @ np.linalg.inv(giver.grip.palms[side])
        palms = [moved(pose, each.grip.palms[each.grip.side][:3, 3]) for each in (giver, hold)]
        droop = math.sqrt(max(0.5**2 - float(length(shoulders[1] - shoulders[0])) ** 2 / 4, 0.1**2))
        pose[:3, 3] += np.mean(shoulders, 0) - min(droop, 0.28) * UP - np.mean(palms, 0)
        return pose

    def _hold(self, hold: Hold, pose: Array, moment: float) -> None:
        self._bring(hold.character, hold.grip.side, pose @ hold.grip.palms[hold.grip.side], self._at(moment))

    def _ridden(self, hold: Hold) -> Array:
        return self._palm(hold.character, hold.grip.side) @ np.linalg.inv(hold.grip.palms[hold.grip.side])

    def _strike(self, blow: Blow) -> None:
        """Aim the blade at the partner's skin, where it comes nearest to it at speed."""
        hold, rows = blow.hold, np.flatnonzero(self._during(*blow.frames, 0.01) > 0.5)
        if len(rows) < 3 or hold.grip.tip is None:
            return
        palm, hilt = self._palm(hold.character, hold.grip.side), hold.grip.palms[hold.grip.side][:3, 3]
        blade = moved(self._ridden(hold), hilt + _BLADE_SHARE * (hold.grip.tip - hilt))
        middle = self._bodies[blow.partner].joint(blow.joint)
        speeds = length(np.gradient(blade, axis=0)) * self._fps
        row = rows[(length(blade - middle) - 0.08 * speeds)[rows].argmin()]
        way = middle[row] - palm[row, :3, 3]
        spot = middle[row] - way / length(way) * self._surfaces[blow.partner].hulls[blow.joint].half.min()
        turn = rot.between(blade[row] - palm[row, :3, 3], way)
        shift = spot - palm[row, :3, 3] - turn @ (blade[row] - palm[row, :3, 3])
        aimed, moment = posed(turn @ palm[:, :3, :3], palm[:, :3, 3] + shift), self._frames[row]
        self._bring(hold.character, hold.grip.side, aimed, self._during(moment, moment, _BLOW_SECONDS))

    def _door(self, swing: Swing) -> Array:
        shares = smoothstep(0.12 + 0.88 * (self._frames - swing.start) / (_SWING_SECONDS * self._fps))
        return swing.turned(np.interp(shares, (float(smoothstep(np.array(0.12))), 1), (0, 1)))

    def pose(self) -> None:
        """Pose arms and fingers, in place."""
        margin = (DWELL_SECONDS + REACH_SECONDS) * self._fps
        near = [
            h for h in self._handling.holds if h.start - margin < self._frames[-1] and h.stop + margin > self._frames[0]
        ]
        near = [hold for hold in near if hold.character < len(self._bodies)]
        for hold in (hold for hold in near if not hold.attached):
            self._carry(hold)
        for hold in near:
            if hold.source is not None:
                self._hold(hold, hold.source, hold.start)
            if hold.target is not None and not hold.flight:
                self._hold(hold, hold.target, hold.stop)
            if hold.giver and not hold.giver.flight:
                pose = self._meeting(hold, hold.giver)
                self._hold(hold.giver, pose, hold.start)
                self._hold(hold, pose, hold.start)
        for blow in self._handling.blows:
            self._strike(blow)
        for hold in near:
            for side in list(hold.grip.palms)[1:]:
                shares = self._during(hold.start, hold.stop, REACH_SECONDS)
                self._bring(hold.character, side, self._ridden(hold) @ hold.grip.palms[side], shares)
                self.exact[hold.character, 1 - side] = self.exact[hold.character, side]
            for side in hold.grip.palms if hold.grip.length or not hold.attached else ():
                self._close(
                    hold.character, side, hold.grip.width, self._during(hold.start, hold.stop, _CLOSING_SECONDS)
                )
        for swing in self._handling.swings:
            stop = swing.start + _HANDLE_SECONDS * self._fps
            palm = self._door(swing)[np.minimum(np.arange(len(self._frames)), self._row(stop))] @ swing.palm
            self._bring(swing.character, swing.side, palm, self._during(swing.start, stop, REACH_SECONDS))
            self._close(swing.character, swing.side, _THIN * 2, self._during(swing.start, stop, _CLOSING_SECONDS))

    def _held(self, hold: Hold, before: Array) -> Array:
        """Return a thing's poses in a hand. What the hand missed at either end is made up over a moment."""
        poses, centre = self._ridden(hold), posed(np.eye(3), hold.grip.centre)
        ends = [(hold.start, before[self._row(hold.start)])] * (hold.source is not None or hold.giver is not None)
        ends += [(hold.stop, hold.target)] * (hold.target is not None and not hold.flight)
        for moment, pose in ((moment, pose) for moment, pose in ends if self._frames[0] <= moment <= self._frames[-1]):
            own, wanted = poses @ centre, pose @ centre
            row = self._row(moment)
            gap = wanted[:3, 3] - own[row, :3, 3]
            met = posed(wanted[:3, :3] @ own[row, :3, :3].T @ own[:, :3, :3], own[:, :3, 3] + gap)
            poses = blended(own, met, self._during(moment, moment, _SETTLING_SECONDS)) @ np.linalg.inv(centre)
            self.misses.append((hold, int(moment), float(length(gap))))
        return poses

    def _flown(self, hold: Hold, poses: Array, end: Array) -> Array:
        centre, shares = posed(np.eye(3), hold.grip.centre), ((self._frames - hold.stop) / hold.flight).clip(0, 1)
        flown = blended(poses[self._row(hold.stop)] @ centre, end @ centre, shares)
        flown[:, 2, 3] += GRAVITY / 2 * (hold.flight / self._fps) ** 2 * shares * (1 - shares)
        return flown @ np.linalg.inv(centre)

    def props(self) -> dict[int, Array]:
        """Return the (T,) `PROP` rows of each thing that moves."""
        found = {thing: at_rest(len(self._frames)) for thing in sorted(self._handling.things)}
        for hold in self._handling.holds:
            rows, after = found[hold.thing], self._frames > hold.stop
            if hold.start <= self._frames[-1] and hold.stop + hold.flight >= self._frames[0]:
                poses, during = self._held(hold, rows["pose"]), self._frames >= hold.start
                rows["pose"][during] = poses[during]
                rows["hands"][during & ~after] |= sum(1 << 2 * hold.character + side for side in hold.grip.palms)
                if hold.flight:
                    catch = next((each for each in self._handling.holds if each.giver is hold), None)
                    end = self._ridden(catch)[self._row(catch.start)] if catch else hold.target
                    rows["pose"][after] = self._flown(hold, poses, end)[after]  # type: ignore[arg-type]
            if hold.target is not None:
                rows["pose"][self._frames >= hold.stop + hold.flight] = hold.target
        for swing in self._handling.swings:
            rows, during = found[swing.door.thing], self._frames >= swing.start
            rows["pose"][during] = self._door(swing)[during]
            during &= self._frames <= swing.start + _HANDLE_SECONDS * self._fps
            rows["hands"][during] = 1 << 2 * swing.character + swing.side
        return found
