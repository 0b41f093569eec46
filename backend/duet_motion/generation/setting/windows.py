"""Windows are made on a flat floor, and then put on the ground and given their props."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...contact.surface import default_surface
from ...motion.arrays import Array
from ...motion.body import UP, Body
from ...motion.contacts import FEET
from ...motion.take import Take
from ...motion.touches import Touch, Wish, within
from ...planning.room.room import Room
from ...scenery import collisions
from ...scenery.props import Hands
from ..constraints.character import Constraints
from ..reading import Reading, WindowSettings
from ..request import Request
from ..scripted.sampling import ScriptedPrompt
from ..scripted.timeline import not_overruled
from . import cues
from .footing import Footing

_MISSED, _FLAT = 0.08, 1e-3


class Setting:
    """Keeps what has to last from one window to the next, and adds to a list of warnings."""

    def __init__(self, room: Room, request: Request, warnings: list[str]) -> None:
        self._room, self._request, self._warnings = room, request, warnings
        self._footings: dict[int, Footing] = {}
        self._past: list[tuple[Take, Array]] = []
        """Each character's last frames in the scenery, with their levels."""
        for name in map(room.name, sorted(room.enclosing)):
            warnings.append(f'A character begins inside "{name}", so that is no part of the scenery.')

    def lower(self, character: int, constraints: Constraints, begins: int, *, jumps: bool) -> None:
        """Bring a window's keys and kept motion down to the flat floor, in place. Its own frames begin at `begins`."""
        self._footings[character] = footing = Footing(self._room, character, constraints)
        if self._past and not jumps:
            take, levels = self._past[character]
            footing.given.hold(0, take)
            footing.levels[: take.frames] = levels
        self._room.levels[character] = footing.level_at(begins)

    def _lowered(self, wishes: Sequence[Wish], group: Sequence[int]) -> list[Wish]:
        drops = [self._footings[character].floor - self._room.levels[character] for character in group]
        return [wish.shifted(drops[wish.character] * UP) for wish in wishes]

    def _step_clear(self, group: Sequence[int], bodies: list[Body], roaming: Array) -> None:
        for character, body, own in zip(group, bodies, roaming, strict=True):
            self._footings[character].step_clear(body, own)

    def direct(self, settings: WindowSettings, reading: Reading, group: Sequence[int], first: int) -> list[Touch]:
        """Fit the settings of a window that begins at frame `first` to the scenery. Return the touches that it adds."""
        settings.touches, settings.looks = self._lowered(settings.touches, group), self._lowered(settings.looks, group)
        settings.step_clear = partial(self._step_clear, group)
        if not isinstance(reading, ScriptedPrompt):
            return []
        for character, start in zip(group, reading.block.starts, strict=True):
            start.level = self._room.levels[character]
        spans = list(cues.marked(reading.block.plan, settings.block[0], settings.fps))
        for span in (span for span in spans if span.mark.meets in ("seat", "bed")):
            self._footings[group[span.character]].rest(span.frames, span.mark)
        (touches, looks), frames = cues.of_marks(spans), len(self._footings[group[0]].levels)
        touches = within(touches + cues.of_things(self._room.handling, group, first, self._request.fps), 0, frames)
        touches, looks = not_overruled(touches, within(looks, 0, frames), settings.touches, settings.looks)
        settings.touches, settings.looks = [*settings.touches, *touches], [*settings.looks, *looks]
        return touches

    def _touches(self, flat: Take, first: int, ground: Array) -> list[Touch]:
        """Return a window's touches in the scenery. Hands between which a thing passes do not touch each other."""
        passed = np.array([hold.start - first for hold in self._room.handling.holds if hold.giver])
        return [
            touch.shifted(UP * ground[touch.character, :, 0].take(touch.frames[0], mode="clip"))
            for touch in flat.touches
            if not (touch.is_clasp and (np.abs(passed - passed.clip(*touch.frames)) < flat.fps).any())
        ]

    def played(self, flat: Take, first: int, emitted: range, context: int) -> Take:
        """Return a window in the scenery. Its last `context` emitted frames are kept for the next one to join."""
        room, bodies, own = self._room, flat.bodies(), slice(emitted.start - first, emitted.stop - first)
        footings = [self._footings[character] for character in range(len(bodies))]
        ground = np.stack(list(map(Footing.put_on_ground, footings, bodies, flat.contacts[..., FEET])))
        hands = Hands(room.handling, bodies, list(map(default_surface, bodies)), first, flat.fps)
        hands.pose()
        for footing, bound in zip(footings, hands.exact, strict=True) if self._request.cleanup else ():
            footing.clear(flat.touches, bound)
        take = Take.stacked(list(map(Footing.snapped, footings, flat.contacts)))
        take.ground = ground.astype(np.float32) if np.abs(ground).max() > _FLAT else None
        props = hands.props()
        take.props = {room.name(thing): rows for thing, rows in props.items()}
        take.touches, take.looks = self._touches(flat, first, ground), flat.looks
        for index, footing in enumerate(footings):
            found = footing.collisions(own, props)
            self._warnings += collisions.warnings(found, f"Character {index}", room.scenery, emitted.start)
        self._warnings += [
            f'Character {hold.character} misses "{room.name(hold.thing)}" by {100 * metres:.0f} cm at frame {frame}.'
            for hold, frame, metres in hands.misses
            if metres > _MISSED and frame in emitted
        ]
        past = slice(max(own.stop - context, 0), own.stop)
        self._past = [(take.cut(past.start, past.stop).only(n), each.levels[past]) for n, each in enumerate(footings)]
        return take
