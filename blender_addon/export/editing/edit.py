"""The edit of one clip. It is decided once, and applied to the standard skeletons and to the rigs' own alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from duet_motion import Take

from . import loops
from .cuts import Cut, Source


@dataclass(frozen=True)
class Edit:
    """Says what is done to the frames of a clip."""

    fps: float
    closing: int
    """How many frames after its last a loop is back at its first, or 0 for any other clip."""

    def cuts(self, sources: Sequence[Source]) -> list[Cut]:
        """Return the edited motion of each character."""
        if self.closing:
            return loops.closed(sources, self.fps, self.closing)
        return [Cut(source, self.fps) for source in sources]

    def take(self, take: Take) -> tuple[Take, list[Cut]]:
        """Return an edited take, and its cuts. As in any take, a loop's first pose does not come again."""
        cuts = self.cuts([Source(body, np.zeros(take.frames), slice(0, take.frames)) for body in take.bodies()])
        edited = Take.from_bodies([cut.body() for cut in cuts], self.fps)
        edited.contacts[:, : take.frames], edited.touches = take.contacts, take.touches
        return edited.cut(0, edited.frames - bool(self.closing)), cuts
