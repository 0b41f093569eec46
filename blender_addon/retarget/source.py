"""The frames of a take that arrives in pieces, and how they go on past its ends if it loops."""

import json

import numpy as np

from duet_motion import Take
from duet_motion.motion import touches
from duet_motion.motion.arrays import Array
from duet_motion.motion.body import Body
from duet_motion.motion.contacts import FEET, soles

_PLANTED = 0.7
"""A foot whose contact is above this stands on the floor."""


class Source:
    """Presents consecutive pieces as one take."""

    def __init__(self, first: Take) -> None:
        self._pieces = [first]
        try:
            request = json.loads(first.request)
        except ValueError:
            request = {}
        request = request if isinstance(request, dict) else {}
        self.loops, self.in_place = bool(request.get("loop")), bool(request.get("in_place"))
        self.cleaned = bool(request.get("cleanup"))

    @property
    def frames(self) -> int:
        """How many have arrived."""
        return sum(piece.frames for piece in self._pieces)

    def add(self, piece: Take) -> None:
        """Append the next piece."""
        self._pieces.append(piece)

    def _at(self, frames: Array) -> Take:
        starts = np.cumsum([0] + [piece.frames for piece in self._pieces])
        owners = np.searchsorted(starts, frames, "right") - 1
        runs = np.split(np.arange(len(frames)), np.flatnonzero(np.diff(owners)) + 1)
        return Take.joined([self._pieces[owners[run[0]]].picked(frames[run] - starts[owners[run[0]]]) for run in runs])

    def window(self, frames: Array) -> Take:
        """Return those (T,) frames. Before the first or after the last, the take starts again from where it got to."""
        laps, within = np.divmod(frames, self.frames)
        take, first = self._at(within), int(frames[0])
        starts = np.cumsum([0] + [piece.frames for piece in self._pieces[:-1]]).tolist()
        placed = [
            (piece, start + lap * self.frames)
            for lap in np.unique(laps).tolist()
            for piece, start in zip(self._pieces, starts, strict=True)
        ]
        for name in ("touches", "looks"):
            wishes = (wish.shifted(frames=start) for piece, start in placed for wish in getattr(piece, name))
            setattr(take, name, touches.rejoined(touches.within(wishes, first, first + len(frames))))
        if laps.any() and self.frames > 2:
            opening, second, previous, last = self._at(np.array([0, 1, -2, -1]) % self.frames).trans.swapaxes(0, 1)
            lap = (last + (last - previous + second - opening) / 2 - opening) * (1, 1, 0)
            take.trans = take.trans + laps[:, None] * lap[:, None]
        return take

    def removed_travel(self, bodies: list[Body], contacts: Array) -> Array:
        """Return the (T, 3) travel that was taken out of a take that plays in place. With it, feet stand still."""
        steps = np.diff([soles(body) for body in bodies], axis=1) if self.in_place else np.zeros((0, 3))
        if self.in_place:
            steps = steps[np.minimum(contacts[:, 1:, FEET], contacts[:, :-1, FEET]) > _PLANTED]
        pace = -np.median(steps, 0) * (1, 1, 0) if len(steps) else np.zeros(3)
        return np.arange(len(bodies[0]))[:, None] * pace
