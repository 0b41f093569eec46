"""Carry a take's ground and props over to bodies of other proportions, and keep those out of the scenery."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from duet_motion import Take
from duet_motion.contact.limbs import reach
from duet_motion.contact.solver import Character
from duet_motion.contact.surface import Surface, default_surface
from duet_motion.motion import curves
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, smoothstep
from duet_motion.motion.body import UP, Body
from duet_motion.motion.contacts import soles
from duet_motion.motion.skeleton import ANCESTRY, ARMS, LEGS
from duet_motion.motion.touches import Touch, Wish
from duet_motion.scenery import clearing, ground
from duet_motion.scenery.grips import blended, moved, palm_poses
from duet_motion.scenery.props import REACH_SECONDS
from duet_motion.scenery.samples import Samples

_UNEVEN, _BOUND_SECONDS, _FADE_SECONDS = 0.004, 0.22, 0.3


class Surroundings:
    """One window of a take. Its bodies are solved on a flat floor, and then put back."""

    def __init__(self, take: Take) -> None:
        self._take, self._fps = take, take.fps
        self._originals = take.bodies() if take.ground is not None or take.props else []

    def _lowered(self, wishes: list[Wish]) -> list[Wish]:
        heights = self._take.heights[..., 0]
        return [w.shifted(-UP * heights[w.character].take(w.frames[0], mode="clip")) for w in wishes]

    def lower(self, bodies: list[Body]) -> Take:
        """Bring the take's own bodies down to the flat floor, in place, and return it with its touches there."""
        if self._take.ground is None:
            return self._take
        for body, heights in zip(bodies, self._take.ground, strict=True):
            ground.shift(body, -heights)
        return replace(self._take, touches=self._lowered(self._take.touches), looks=self._lowered(self._take.looks))

    def lower_pose(self, character: int, frame: int, pose: Body) -> None:
        """Bring a pinned pose down with the ground at its frame, in place."""
        ground.shift(pose, -self._take.heights[character, frame : frame + 1])

    def floors(self, character: int) -> Array:
        """Return the (T,) heights of a character's ground while two touch, when it matters that they differ."""
        touching = np.zeros(self._take.frames, bool)
        for touch in (touch for touch in self._take.touches if touch.partner is not None):
            touching[slice(*touch.frames)] = True
        return self._take.heights[character, :, 0] * smoothstep(2 - curves.distance_to(touching) / self._fps)

    def _hands(self, character: int, side: int) -> list[Array]:
        return [rows["hands"] >> 2 * character + side & 1 for rows in self._take.props.values()]

    def _bound(self, character: int, side: int) -> Array:
        """Return (T,) how firmly a hand is where the take has it: as it takes and lets go, and as one of two."""
        flags = np.zeros(self._take.frames, bool)
        for own, other in zip(self._hands(character, side), self._hands(character, 1 - side), strict=True):
            flags |= (np.diff(own, prepend=own[0]) != 0) | (own & other != 0)
        return smoothstep(1 - (curves.distance_to(flags) / self._fps - _BOUND_SECONDS) / REACH_SECONDS)

    def is_mended(self, touch: Touch) -> bool:
        """Say whether a touch is that of a hand on a prop, which `restore` closes whatever the solver leaves."""
        side = touch.effector.startswith("right")
        return touch.kind == "grip" and self._bound(touch.character, side).take(touch.frames[0], mode="clip") > 0.5

    def _palms(self, character: int, side: int) -> Array:
        original = self._originals[character]
        return palm_poses(original, default_surface(original), side)

    def _put_on_ground(self, character: int, body: Body, freedom: Array) -> None:
        heights = self._take.heights[character]
        ground.shift(body, heights)
        uneven = (np.ptp(heights, axis=1) > _UNEVEN) | (np.abs(np.gradient(heights[:, 0])) > _UNEVEN / 10)
        shares = smoothstep(2 - curves.distance_to(uneven) / (_FADE_SECONDS * self._fps)) * freedom
        if shares.any():
            gaps = soles(self._originals[character])[:, 1::2] - soles(body)[:, 1::2]
            # Only a foot that is near the ground is bound, so that one who lies on a bed keeps its own legs.
            low = soles(self._originals[character])[:, 1::2, 2] - heights[:, 1:] < 0.3
            gaps *= (shares[:, None] * curves.gaussian(low.astype(float), 0.1 * self._fps))[..., None]
            ground.put_feet(body, body.joints([leg[2] for leg in LEGS]) + gaps, self._fps)

    def restore(self, character: int, own: Character, samples: Samples | None, pinned: Array) -> None:
        """Put a solved body on its ground, with its hands on its props and out of the scenery, in place.

        `pinned` are (T, 2) flags for the keys on its hands. The `samples` count their heights as the body does.
        """
        body, bound = own.body, np.stack([self._bound(character, side) for side in (0, 1)]) * own.freedom
        if self._take.ground is not None and len(body) > 2:
            self._put_on_ground(character, body, own.freedom)
        for side, (arm, shares) in enumerate(zip(ARMS, bound, strict=True)):
            if shares.any():
                wanted = blended(palm_poses(body, own.surface, side), self._palms(character, side), shares)
                hand, original = np.flatnonzero(ANCESTRY[:, arm[2]]), self._originals[character]
                body.rotations[:, hand] = rot.slerp(
                    body.rotations[:, hand], original.rotations[:, hand], shares[:, None]
                )
                reach(body, arm, moved(wanted, -own.surface.palm(side)))
        if samples and len(body) > 3:
            busy = np.maximum(bound, clearing.touching(self._take.touches, character, pinned, self._fps))
            clearing.clear_above_the_hips(own, samples, 1 - busy)

    def props(self, bodies: list[Body], surfaces: Sequence[Surface], floors: Sequence[float]) -> dict[str, Array]:
        """Return the take's `PROP` rows, with each prop in the palm of its holder, whose floor has that height."""
        found = {name: rows.copy() for name, rows in self._take.props.items()}
        for character, body in enumerate(bodies if found else ()):
            for side in (0, 1):
                free = 1 - self._bound(character, side)
                for rows, held in zip(found.values(), self._hands(character, side), strict=True):
                    if held.any():
                        theirs = self._palms(character, side)
                        ours = blended(theirs, palm_poses(body, surfaces[character], side), free * held)
                        theirs[:, 2, 3] += floors[character]
                        ours[:, 2, 3] += floors[character]
                        rows["pose"] = ours @ np.linalg.inv(theirs) @ rows["pose"]
        return found
