"""Edited motion for what the capture lacks: any gait backwards or on a curve, rare postures held, and set counts."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion.arrays import Array, length
from .. import editing
from ..clips import Annotation, Clip, world_paths
from . import repair, sequences
from .measuring import labeller
from .measuring.signals import Event, count_facts, side_facts

ORIGIN = "edited"
_POSE = np.r_[ft.HEIGHT, ft.EFFECTORS.start : ft.EFFECTORS.stop]
_PER_GAIT = 3
_CYCLE_FRAMES = 14
_SEAM_METRES = 0.16
"""The root-sum-square gap of the pelvis's height, wrists and ankles across which two frames may be joined."""
_FADE_FRAMES = 4
_CIRCLE_FRAMES = 150
_ZIGZAG_FRAMES = 60
"""The period of a zigzag."""
_ZIGZAG_RADIANS = 0.7
_PER_POSTURE = 14
_RARE_POSTURES = ("one_knee", "kneel", "all_fours", "floor", "back", "front", "crouch")
_PER_COUNTED = 24
_CRAWL_METRES, _CRAWL_SPEED = 0.6, 0.13
"""A crawl keeps the pelvis under this height, and travels at this many metres a second or more."""
_ALL_FOURS_METRES, _PER_CRAWL = 0.45, (8, 32)
"""A crawl on all fours lifts the pelvis above this. It is the rarer kind, and gets the second count of clips."""
_CRAWL_FRAMES, _CRAWL_PACES = (70, 170), (0.35, 0.6)
"""The last is in metres a second. Most captured crawls barely get anywhere."""


@dataclass(frozen=True)
class Found:
    """An event that the labeller measured, and where."""

    clip: Clip
    event: Event

    @property
    def features(self) -> Array:
        """(1, T, 186) in single precision."""
        return self.clip.features[:, self.event.start : self.event.stop].astype(np.float32)

    def edited(self, features: Array, annotations: list[Annotation]) -> Clip:
        """A clip of motion that was made from this."""
        name = f"{self.clip.name} edited"
        return Clip(name, features.astype(np.float16), annotations, 0, self.clip.coarse, self.clip.fingers)

    def told(self, features: Array, kind: str, facts: dict[str, str]) -> Clip:
        """The same, with one phrase of that kind throughout."""
        phrase = labeller.phrase(Event(0, features.shape[1], kind, facts, self.event.gaits))
        return self.edited(features, [Annotation((phrase,), ORIGIN)])


def warped(features: Array, times: Array) -> Array:
    """(1, T, 186) features played at those fractional frames, which may pause and run backwards."""
    result = curves.sample(features[0], times)
    steps = np.diff(times, append=2 * times[-1] - times[-2])
    result[:, ft.PATH] = curves.sample(features[0, :, ft.PATH], times + steps / 2 - 0.5) * steps[:, None]
    result[:, ft.CONTACTS] = result[:, ft.CONTACTS].clip(0, 1)
    return result[None].astype(np.float32)


def _looped(features: Array, frames: int, seam: float = _SEAM_METRES) -> Array | None:
    """That many frames of a gait, by repeating the longest stretch that ends as it began."""
    pose, index = features[0][:, _POSE], np.arange(features.shape[1])
    state = np.hstack([pose, 2 * np.gradient(pose, axis=0)])
    span = index - index[:, None]
    fits = np.where((length(state[:, None] - state) < seam) & (span >= _CYCLE_FRAMES), span, 0)
    if not fits.any():
        return None
    start, stop = np.unravel_index(fits.argmax(), fits.shape)
    result = cycle = features[:, start:stop]
    while result.shape[1] < frames:
        # The frame at `stop` stands for the one at `start`, so only their difference is spread over the seam.
        result = editing.joined(np.hstack([result, features[:, stop : stop + 1]]), cycle, _FADE_FRAMES)
        result = np.delete(result, -cycle.shape[1], 1)
    return result[:, :frames]


def steered(features: Array, turn: Array | float) -> Array:
    """(1, T, 186) features led along a path with that (T,) rate of turn, with the feet planted again."""
    features = features.copy()
    features[0, :, ft.TURN] += turn - features[0, :, ft.TURN].mean()
    return repair.encoded(ft.decode(features, world_paths(features)))


def _gaits(found: Found, rng: np.random.Generator) -> Iterator[Clip]:
    walk = _looped(found.features, _CIRCLE_FRAMES)
    if walk is None:
        return
    seconds, sign = np.arange(_CIRCLE_FRAMES) / ft.FPS, rng.choice([-1, 1])
    pulse = 2 * np.pi * ft.FPS / _ZIGZAG_FRAMES * rng.uniform(0.8, 1.2)
    yield found.told(
        steered(walk, np.full(len(seconds), sign * 2 * np.pi / seconds[-1])), "circle", side_facts(sign > 0)
    )
    yield found.told(steered(walk, sign * _ZIGZAG_RADIANS * pulse * np.cos(pulse * seconds))[:, :130], "zigzag", {})
    if length(walk[0, :, ft.VELOCITY]).mean() < 1.5:
        yield found.told(warped(walk, np.arange(90.0, 0, -1)), "backward", {})


def _held(found: Found, rng: np.random.Generator) -> Clip:
    """Down into a posture, a stay in it, and the same way back up."""
    features, posture = found.features, found.event.kind.removeprefix("into_")
    down, stay, pace = np.arange(0, features.shape[1] - 1, rng.uniform(0.6, 0.9)), int(rng.integers(30, 70)), 3
    # A slight rocking in time stands in for breath.
    rest = features.shape[1] - 1.5 + 0.5 * np.cos(np.arange(stay) * 2 * np.pi / stay)
    times = curves.gaussian(np.concatenate([down, rest, down[::-1]]), pace)
    edges = (0, len(down) + pace, len(down) + stay - pace, len(times))
    phrases = [
        labeller.phrase(Event(start, stop, f"{stage}_{posture}"))
        for start, stop, stage in zip(edges, edges[1:], ("into", "in", "from"), strict=False)
    ]
    return found.edited(warped(features, times), sequences.annotations(phrases, ORIGIN))


def _repeated(found: Found, rng: np.random.Generator) -> Clip:
    once = features = found.features
    count = int(rng.choice([2, 2, 3, 3, 4, 5]))
    for _ in range(count - 1):
        again = warped(once, np.arange(0, once.shape[1] - 1, rng.uniform(0.88, 1.08)))
        features = editing.joined(features, again, _FADE_FRAMES)
    planted = steered(features, features[0, :, ft.TURN].mean())
    return found.told(planted, found.event.kind, found.event.facts | count_facts(count))


def _returns(found: Found) -> bool:
    """Whether it is a single blow or jump that ends in the pose in which it began."""
    first, last = found.features[0][[0, -1]][:, _POSE]
    return found.event.facts.get("count") == "one" and bool(length(first - last) < 1.5 * _SEAM_METRES)


def clips(measured: list[Found], seed: int = 0) -> list[Clip]:
    """Variations on a few random events of each kind and gait."""
    rng, made = np.random.default_rng(seed), []
    groups: dict[tuple[str, tuple[str, ...]], list[Found]] = defaultdict(list)
    for index in rng.permutation(len(measured)):
        event = measured[index].event
        groups[event.kind, event.gaits if event.kind == "forward" else ()].append(measured[index])
    for (kind, _), group in groups.items():
        if kind == "forward":
            long = [each for each in group if each.event.stop - each.event.start > 2 * _CYCLE_FRAMES]
            made += [clip for each in long[:_PER_GAIT] for clip in _gaits(each, rng)]
        elif kind.startswith("into_") and kind.removeprefix("into_") in _RARE_POSTURES:
            made += [_held(each, rng) for each in (group * 3)[:_PER_POSTURE]]
        elif kind in ("jump", "kick", "high_kick", "punch"):
            made += [_repeated(each, rng) for each in (list(filter(_returns, group)) * 2)[:_PER_COUNTED]]
    return made


def crawls(clips: list[Clip], seed: int = 0) -> Iterator[Clip]:
    """Each described crawl that travels, looped and hurried to many lengths and paces."""
    rng = np.random.default_rng(seed)
    for clip in clips:
        for phrase in dict.fromkeys(
            p for a in clip.annotations if a.origin in ("description", "extra") for p in a.phrases
        ):
            found = Found(clip, Event(phrase.start, phrase.stop, "crawl"))
            if (height := found.features[..., ft.HEIGHT].max()) > _CRAWL_METRES:
                continue
            cycles = _looped(found.features, 3 * _CRAWL_FRAMES[1], 2 * _SEAM_METRES)
            if cycles is None or (pace := abs(cycles[0, :, ft.VELOCITY][:, 1].mean())) < _CRAWL_SPEED:
                continue
            for frames in rng.integers(*_CRAWL_FRAMES, _PER_CRAWL[bool(height > _ALL_FOURS_METRES)]).tolist():
                rate = np.clip(rng.uniform(*_CRAWL_PACES) / pace, 0.8, 2.2)
                times = rng.uniform(0, cycles.shape[1] - 1 - rate * frames) + rate * np.arange(frames)
                yield found.edited(
                    warped(cycles, times), [Annotation((replace(phrase, start=0, stop=frames),), ORIGIN)]
                )
