"""Annotated stretches of solo capture, sorted by how they move about the floor."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ....motion import curves
from ....motion import features as ft
from ....motion import rotations as rot
from ....motion.arrays import Array, length
from ... import editing
from ...clips import Clip
from .. import routes

_FRAMES = (36, 200)
_SHARES = {"human": 0.4, "description": 0.35, "measured": 0.12, "extra": 0.13}
"""How often to draw each origin of annotation."""
_STILL_METRES = 0.4
_STEADY_RADIANS = np.radians(50)
_LEAST_TRAVEL_METRES = 0.8
_STRAIGHTNESS = 0.85
_LEAST_PACE = 0.28
"""Metres a second under which one who keeps going never falls."""
_CIRCLE_RADIANS = np.radians(250)
_MOST_RETIMING = 1.15
_MOST_CROPPING = 1.3


@dataclass(frozen=True)
class Excerpt:
    """One character's motion over one phrase."""

    features: Array
    """(T, 186)."""
    wordings: tuple[str, ...]
    clip: Clip

    def __len__(self) -> int:
        return len(self.features)


def _kinds(position: Array, heading: Array, pace: Array) -> set[str]:
    """Return how a smoothed (T, 2) path moves. Every path is of the kind "any"."""
    way, steady = position[-1] - position[0], np.ptp(heading) < _STEADY_RADIANS
    still = length(position - position.mean(0)).max() < _STILL_METRES
    travels = length(way) > max(_LEAST_TRAVEL_METRES, _STRAIGHTNESS * pace.sum() / ft.FPS)
    forward = abs(rot.wrapped(routes.azimuth(way) - heading.mean())) < _STEADY_RADIANS / 2
    flags = {
        "any": True,
        "still": still,
        "steady": still and steady,
        "travelling": travels,
        "going": travels and steady and forward and pace.min() > max(_LEAST_PACE, 0.5 * pace.mean()),
        "circling": not still and abs(heading[-1] - heading[0]) > _CIRCLE_RADIANS and pace.mean() > _LEAST_PACE,
    }
    return {kind for kind, true in flags.items() if true}


class Excerpts:
    """Draws excerpts of a kind: any, still, steady (still and not turning), travelling, going or circling."""

    def __init__(self, clips: list[Clip]) -> None:
        self._excerpts, origins, kinds, paces = [], [], [], []
        for clip in clips:
            phrases = {
                (each.origin, phrase) for each in clip.annotations if each.origin in _SHARES for phrase in each.phrases
            }
            path, pace = routes.alone(clip.features[0]), routes.pace(clip.features[0])
            position = curves.gaussian(path.position[0], 0.25 * ft.FPS, keep_slope=True)
            for origin, phrase in sorted(
                phrases, key=lambda each: (each[0], each[1].start, each[1].stop, each[1].wordings)
            ):
                span = slice(
                    phrase.start, min(phrase.stop, phrase.start + _FRAMES[1]) if origin != "human" else phrase.stop
                )
                if _FRAMES[0] <= span.stop - span.start <= _FRAMES[1] * _MOST_RETIMING and phrase.wordings:
                    self._excerpts.append(Excerpt(clip.features[0, span], phrase.wordings, clip))
                    kinds.append(_kinds(position[span], path.heading[0, span], pace[span]))
                    origins.append(origin)
                    paces.append(pace[span].mean())
        counts = Counter(origins)
        self._chances = np.array([_SHARES[origin] / counts[origin] for origin in origins])
        self._frames, self._paces = np.array(list(map(len, self._excerpts))), np.array(paces)
        self._kinds = {kind: np.array([kind in each for each in kinds]) for kind in set().union(*kinds)}

    def _among(self, allowed: Array, rng: np.random.Generator) -> Excerpt | None:
        chances = np.cumsum(self._chances * allowed)
        return self._excerpts[np.searchsorted(chances, rng.random() * chances[-1])] if chances[-1] else None

    def draw(self, kind: str, rng: np.random.Generator) -> Excerpt | None:
        """Return an excerpt of that kind, if there is one."""
        return self._among(self._kinds.get(kind, np.array(False)), rng)

    def lasting(self, kind: str, frames: int, rng: np.random.Generator) -> Excerpt | None:
        """Return an excerpt of that kind over just that many frames, retimed or cropped a little."""
        fits = (self._frames * _MOST_RETIMING > frames + 1) & (self._frames < frames * _MOST_CROPPING)
        if (found := self._among(self._kinds.get(kind, False) & fits, rng)) is None:
            return None
        rate = min((len(found) - 1) / frames, _MOST_RETIMING)
        start = (len(found) - 1 - rate * frames) / 2
        return Excerpt(
            editing.retimed(found.features[None], max(start, 0), rate, frames)[0], found.wordings, found.clip
        )

    def keeping_up(self, leader: Excerpt, rng: np.random.Generator) -> Excerpt | None:
        """Return one who keeps going for as long as the leader does, retimed to its pace."""
        pace = routes.pace(leader.features)
        alike = abs(np.log((self._paces + 1e-3) / pace.mean())) < np.log(_MOST_RETIMING)
        further = self._paces * self._frames > 1.03 * pace.sum()
        found = self._among(self._kinds.get("going", False) & alike & further, rng)
        if found is None or (features := routes.at_pace(found.features.astype(np.float32), pace)) is None:
            return None
        return Excerpt(features, found.wordings, found.clip)
