"""One character's way from the scenery down to the flat floor on which a window is made, and back."""

from copy import deepcopy
from functools import cached_property

import numpy as np

from ...contact.easing import freedom_around
from ...contact.gravity import lowest_skin
from ...contact.solver import Character
from ...contact.surface import CORE, default_surface
from ...language.script import Mark
from ...motion import curves
from ...motion.arrays import Array, smoothstep
from ...motion.body import UP, Body
from ...motion.features import KeyPart
from ...motion.take import Take
from ...motion.touches import Touch
from ...planning.room.room import Room
from ...scenery import clearing, collisions, ground
from ..constraints import snapping
from ..constraints.character import Constraints

_SEATING_SECONDS, _SMOOTHING_SECONDS = 0.4, 0.07


class Footing:
    """Its arrays are over the window's T frames, and its heights are the scenery's."""

    def __init__(self, room: Room, character: int, constraints: Constraints) -> None:
        """Keep the constraints as they are given, and bring their keys and kept motion down, in place."""
        self._room, self._character, self._fps = room, character, constraints.take.fps
        self.given, self.floor = deepcopy(constraints), room.scenery.floor_of(character)
        self.levels = np.full(len(constraints.held), np.nan)
        """The floor's height under it, where that is known."""
        self._beds, self._resting = np.full(len(self.levels), -np.inf), np.zeros(len(self.levels), bool)
        self._body: Body
        if len(frames := np.flatnonzero(constraints.posed.any(1))):
            body = constraints.take.picked(frames).bodies()[0].moved(0, self.floor * UP)
            heights = ground.beneath(body, self._terrain_near(body))
            for start, stop in curves.runs(constraints.held[frames]):
                heights[start:stop] = curves.gaussian(heights[start:stop], _SMOOTHING_SECONDS * self._fps)
            ground.shift(body, -heights)
            flat = Take.from_bodies([body], self._fps, constraints.take.contacts[:, frames])
            constraints.take.poses[:, frames], constraints.take.trans[:, frames] = flat.poses, flat.trans
            self.levels[frames] = np.where(constraints.body_posed[frames], heights[:, 1:].min(1), np.nan)

    def _terrain_near(self, body: Body) -> ground.Terrain:
        return ground.Terrain(self._room.scenery, body.root, self._room.enclosing | self._room.handling.things)

    @cached_property
    def terrain(self) -> ground.Terrain:
        """What lies near the body that was `put_on_ground`."""
        return self._terrain_near(self._body)

    def level_at(self, frame: int) -> float:
        """Return the last level that is known by that frame, and have the window begin on it if none is known then."""
        known = [self.floor, *self.levels[: frame + 1][np.isfinite(self.levels[: frame + 1])]]
        self.levels[0] = np.nan_to_num(self.levels[0], nan=known[-1])
        return float(known[-1])

    def rest(self, frames: tuple[int, int], mark: Mark) -> None:
        """Note that it is on a seat or a bed on those frames."""
        during = slice(*(max(frame, 0) for frame in frames))
        self._resting[during] = True
        if mark.point and mark.meets == "bed":
            self._beds[during], self.levels[during] = mark.point[2], mark.level

    def step_clear(self, body: Body, roaming: Array) -> None:
        """Slide its flat body out of the scenery, in place, but not off its seat."""
        if len((terrain := self._terrain_near(body)).samples):
            free = roaming * smoothstep(curves.distance_to(self._resting) / self._fps / _SEATING_SECONDS)
            levels = terrain.levels(body.root[:, :2], self.levels)
            clearing.step_clear(body, default_surface(body), terrain.obstacles(levels), levels, self._fps, free)

    def _as_character(self, freedom: Array) -> Character:
        body = self._body
        return Character(body, default_surface(body), self._fps, freedom, freedom, np.zeros((len(body), 4)))

    def put_on_ground(self, body: Body, planted: Array) -> Array:
        """Put its flat body on the ground or on its bed, in place. Return a take's (T, 3) `ground`."""
        self._body, core = body, lowest_skin(body, default_surface(body), CORE)
        self.levels = self.terrain.levels(body.root[:, :2], self.levels)
        heights = ground.walk(body, planted, self.terrain, self.levels, self._fps)
        lift = curves.gaussian((self._beds - self.levels - core.clip(0)).clip(0), _SMOOTHING_SECONDS * self._fps)
        if lift.any():
            body.root[:, 2] += lift
            clearing.lift_legs(self._as_character(np.ones(len(body))), self.terrain.samples, lift)
        return heights + lift[:, None] - self.floor

    def clear(self, touches: list[Touch], bound: Array) -> None:
        """Get its upper body out of the scenery, but for hands that touch, have a key or are (2, T) `bound`."""
        if len(self.terrain.samples) and len(self._body) > 3:
            keyed = self.given.posed[:, [KeyPart.LEFT_HAND, KeyPart.RIGHT_HAND]]
            busy = np.maximum(bound, clearing.touching(touches, self._character, keyed, self._fps))
            own = self._as_character(freedom_around(self.given.body_posed[None], self._fps)[0])
            clearing.clear_above_the_hips(own, self.terrain.samples, 1 - busy)

    def snapped(self, contacts: Array) -> Take:
        """Meet what was given, in place, and return the body as a take, with heights from its own floor."""
        wanted, exact = self.given.body().moved(0, self.floor * UP), self.given.body_posed
        snapping.snap_body(self._body, wanted, self.given)
        snapping.snap_limbs(self._body, wanted, self.given)
        take = Take.from_bodies([self._body.moved(0, -self.floor * UP)], self._fps, contacts[None])
        take.poses[:, exact], take.trans[:, exact] = self.given.take.poses[:, exact], self.given.take.trans[:, exact]
        return take

    def collisions(self, own: slice, props: dict[int, Array]) -> list[collisions.Collision]:
        """List what the body runs into on those frames, unless it was to be kept so."""
        body, room, props = self._body[own], self._room, {thing: rows[own] for thing, rows in props.items()}
        hits = collisions.find(body, default_surface(body), room.scenery, set(room.enclosing), props, self._fps)
        return [hit for hit in hits if not self.given.held[own][hit.first : hit.last + 1].all()]
