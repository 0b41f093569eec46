"""Two things at once: one take's arms or head on another's legs and trunk. This motion is spliced, not captured."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...files import read_rows
from ...motion import features as ft
from ...motion import fingers
from ...motion import rotations as rot
from ...motion.arrays import Array, smoothstep
from ...motion.body import Body
from ...motion.skeleton import JOINT, SIDES, both
from ..clips import Annotation, Clip, Phrase
from . import labels

_ARMS = [[JOINT[f"{side}_{part}"] for part in ("collar", "shoulder", "elbow", "wrist")] for side in SIDES]
_HEAD = [JOINT["neck"], JOINT["head"]]
_CHEST = JOINT["spine3"]
_SHORTEST_FRAMES = 30
_LONGEST_FRAMES = 100
_HANGING_METRES = 0.12
"""An arm whose wrist stays lower than this above the pelvis takes no part in the gesture."""
_LATE_START = 0.3
"""The share of the longer clips in which the legs begin alone."""
_EASING_FRAMES = 10
_WINDOW_TRIES = 4


@dataclass
class _Source:
    """A row of splices.csv, with every stretch of capture that is labelled with its wording."""

    part: str
    """What it gives: "legs", "arms", "head" for the arms with the head, or "gaze" for the head alone."""
    does: tuple[str, ...]
    doing: tuple[str, ...]
    weight: float
    stretches: list[tuple[Clip, Phrase]]


def _sources(clips: list[Clip]) -> list[_Source]:
    worded = defaultdict(list)
    for clip in clips:
        for each in clip.annotations:
            if each.origin != "human" and len(each.phrases) == 1 and each.stop - each.start >= _SHORTEST_FRAMES:
                for text in each.phrases[0].wordings:
                    worded[text].append((clip, each.phrases[0]))
    return [
        _Source(row["part"], tuple(row["does"].split(";")), tuple(row["doing"].split(";")), float(row["weight"]), found)
        for row in read_rows(labels.FOLDER / "splices.csv", ("source", "part"))
        if (found := worded[row["source"]])
    ]


def _lift(features: Array) -> Array:
    """(T, 2) how far each wrist is above the pelvis, or would be if its reach to the side were height."""
    wrists = features[:, ft.EFFECTORS].reshape(-1, 4, 3)[:, :2].astype(np.float32)
    return wrists[..., 2] - features[:, ft.HEIGHT, None] + (np.linalg.norm(wrists[..., :2], axis=-1) - 0.3).clip(0)


def spliced(lower: Array, upper: Array, arms: list[int], head: bool, share: Array) -> Array:
    """(T, 186) `lower` with those arms (0 is left) and perhaps the head of `upper`, each by the (T,) share.

    A joint keeps its rotation relative to the chest: R = chest_lower chest_upper^T R_upper.
    """
    result = lower.astype(np.float32)
    own, given = (rot.matrix_from_6d(each[:, ft.ROTATIONS].reshape(len(each), -1, 6)) for each in (result, upper))
    joints = [joint for arm in arms for joint in _ARMS[arm]] + (_HEAD if head else [])
    carried = (own[:, _CHEST] @ rot.inverse(given[:, _CHEST]))[:, None] @ given[:, joints]
    own[:, joints] = carried if share.min() == 1 else rot.slerp(own[:, joints], carried, share[:, None])
    result[:, ft.ROTATIONS] = rot.matrix_to_6d(own).reshape(len(own), -1)
    wrists = Body(np.outer(result[:, ft.HEIGHT], (0, 0, 1)), own).joints(both("wrist"))
    result[:, ft.EFFECTORS][:, :6] = wrists.reshape(len(own), -1)
    for arm in arms:
        hand = slice(ft.HANDS.start + arm * fingers.SIZE, ft.HANDS.start + (arm + 1) * fingers.SIZE)
        result[:, hand] += share[:, None] * (upper[:, hand] - result[:, hand])
    return result


def _clip(legs: _Source, gesture: _Source, rng: np.random.Generator) -> Clip | None:
    (below, walk), (above, act) = (each.stretches[rng.integers(len(each.stretches))] for each in (legs, gesture))
    frames = min(walk.stop - walk.start, act.stop - act.start, _LONGEST_FRAMES)
    lower = below.features[0, rng.integers(walk.start, walk.stop - frames + 1) :][:frames]
    tries = [
        above.features[0, at : at + frames] for at in rng.integers(act.start, act.stop - frames + 1, _WINDOW_TRIES)
    ]
    upper = max(tries, key=lambda each: _lift(each).max(1).mean()).astype(np.float32)
    upper = ft.mirrored(upper) if rng.integers(2) else upper
    arms = (
        [] if gesture.part == "gaze" else np.flatnonzero(np.percentile(_lift(upper), 80, 0) > _HANGING_METRES).tolist()
    )
    if not arms and gesture.part != "gaze":
        return None
    start = frames // 3 if frames >= 2 * _SHORTEST_FRAMES and rng.random() < _LATE_START else 0
    share = smoothstep((np.arange(frames) - start) / _EASING_FRAMES + 0.5) if start else np.ones(frames)
    features = spliced(lower, upper, arms, gesture.part != "arms", share)
    does = labels.filled(gesture.does, {"arm": SIDES[arms[0]]} if len(arms) == 1 else {})
    wordings = (
        *(f"{legs.does[0]} while {each}" for each in gesture.doing),
        *(f"{each} while {legs.doing[0]}" for each in does),
        *(f"{legs.does[0]} and {each}" for each in does[:1]),
    )
    phrases = (Phrase(0, start, legs.does + legs.doing), Phrase(start, frames, wordings))[0 if start else 1 :]
    annotations = [Annotation(phrases, "spliced")]
    name = f"{below.name} with {above.name}"
    return Clip(name, features[None].astype(np.float16), annotations, 0, below.coarse or above.coarse, above.fingers)


def clips(annotated: list[Clip], count: int, seed: int = 0) -> list[Clip]:
    """Up to that many clips, each from a random pair of sources among the annotated clips."""
    rng, sources, drawn = np.random.default_rng(seed), _sources(annotated), []
    for legs in (True, False):
        group = [each for each in sources if (each.part == "legs") == legs]
        if not group:
            return []
        weights = np.array([each.weight for each in group])
        drawn.append([group[index] for index in rng.choice(len(group), count, p=weights / weights.sum())])
    return [clip for legs, gesture in zip(*drawn, strict=True) if (clip := _clip(legs, gesture, rng))]
