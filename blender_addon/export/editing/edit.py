"""The edit of one clip. It is decided once, and applied to the standard skeletons and to the rigs' own alike."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from duet_motion import Take
from duet_motion.motion.body import Body
from duet_motion.motion.touches import within

from ...rigs.armature import inverted
from ..clips import Clip
from ..presets import Options
from . import idle, loops, trimming
from .cuts import Cut, Source

_OTHER_POSTURE_METRES = 0.3
"""Hips that are this far below or above the idle pose's belong to one who sits, lies or is carried."""


def _source(body: Body, pose: Body | None) -> Source:
    whole = body if pose is None else Body.joined([body, pose])
    return Source(whole, np.zeros(len(whole)), slice(0, len(body)), None if pose is None else len(body))


class Edit:
    """Trims a clip, leads it from and to the idle poses, and aligns it. A loop is only closed and aligned.

    `take` is its motion with its touches, and `idles` has each character's idle pose, if it has one.
    """

    def __init__(self, clip: Clip, take: Take, idles: Sequence[Body | None], options: Options) -> None:
        self._take, self._closing, self._align = take, clip.closing, options.align
        self._sources = [_source(body, pose) for body, pose in zip(take.bodies(), idles, strict=True)]
        self.kept = trimming.action(take) if options.trim and not clip.loops else slice(0, take.frames)
        self._bridges = {True: 0, False: 0}
        """The frames that are added at the opening, and at the other end."""
        self.warnings: list[str] = []
        for rig, source in zip(clip.rigs, map(self._trimmed, self._sources), strict=True):
            for opening, count in self._bridges.items() if source.idle is not None and not clip.loops else ():
                self._bridges[opening] = max(count, idle.frames_needed(source, take.fps, opening=opening))
                if idle.drop(source, take.fps, opening=opening) > _OTHER_POSTURE_METRES:
                    self.warnings.append(
                        f'{rig.name} {"begins" if opening else "ends"} "{clip.name}" in another posture than its idle '
                        "pose, so the blend between them floats. Generate the way there as part of the take."
                    )

    @property
    def lead(self) -> int:
        """How many frames are added before those that are `kept`."""
        return self._bridges[True]

    def _trimmed(self, source: Source) -> Source:
        return replace(source, rows=slice(source.rows.start + self.kept.start, source.rows.start + self.kept.stop))

    def _bridged(self, source: Source) -> Cut:
        before, after = (
            [idle.bridge(source, self._take.fps, count, opening=opening)] if count else []
            for opening, count in self._bridges.items()
        )
        return Cut(source, self._take.fps, before, after)

    def cuts(self, sources: Sequence[Source]) -> list[Cut]:
        """Return the edited motion of each character."""
        if self._closing:
            cuts = loops.closed(sources, self._take.fps, self._closing)
        else:
            cuts = [self._bridged(self._trimmed(source)) for source in sources]
        if self._align:
            placing = inverted(cuts[0].tracks()[0])
            cuts = [replace(cut, placing=placing) for cut in cuts]
        return cuts

    def take(self) -> tuple[Take, list[Cut]]:
        """Return the edited take, and its cuts. As in any take, a loop's first pose does not come again."""
        cuts, kept, lead = self.cuts(self._sources), self.kept, self.lead
        edited = Take.from_bodies([cut.body() for cut in cuts], self._take.fps)
        edited.contacts[:, lead : lead + kept.stop - kept.start] = self._take.contacts[:, kept]
        edited.touches = [touch.shifted(frames=lead) for touch in within(self._take.touches, kept.start, kept.stop)]
        return edited.cut(0, edited.frames - bool(self._closing)), cuts
