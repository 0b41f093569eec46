"""Actions as the planner asks for them: at their own length, with idle before and after. The idle is edited in."""

from dataclasses import replace

import numpy as np

from ...language.script import Posture
from ...motion import curves
from ...motion import features as ft
from ...motion.arrays import Array, length, smoothstep
from ...motion.postures import postures
from ...motion.skeleton import JOINT, both
from ...planning.state import idle
from ..clips import Annotation, Clip, Phrase, world_paths
from .splicing import spliced
from .variations import warped

ORIGIN = "framed"
_TIMED = ("description", "extra", "measured", "clauses")
"""The origins whose spans begin and end with their action."""
_ACTION_FRAMES, _IDLE_FRAMES = (12, 130), ((10, 26), (20, 60))
"""The least and the most: of an action, and of the idle before and after it."""
_SEARCH_FRAMES, _EASING_FRAMES = 6, 12
_RESTING_SPEEDS = np.array([1.2, 1.2, 0.45, 0.45, 0.45])
"""The metres a second that the wrists, the ankles and the pelvis may have where the idle joins."""
_WIDEST_STANCE, _LEAST_MOVEMENT, _HANGING = 0.55, 0.1, 0.0
"""Metres: between an idle's ankles, that some joint moves in an action, and of an idle's wrists above the pelvis."""
_SWAY: dict[Posture, float] = {"standing": 1.0, "lying": 0.15}
_USUAL_SWAY = 0.6
"""The share of a standing idle's sway that the trunk and head get."""
_TRUNK = (
    np.arange(ft.SIZE)[ft.ROTATIONS].reshape(-1, 6)[[JOINT[n] for n in ("spine2", "spine3", "neck", "head")]].ravel()
)


def _rest_near(features: Array, frame: int, outward: int) -> tuple[int, Posture] | None:
    """Return the calmest frame of (1, T, 186) features at an action's edge, and its posture, if it is one of rest."""
    frames = np.arange(frame, frame + outward * _SEARCH_FRAMES, outward).clip(0, features.shape[1] - 2)
    now, then = (features[0, at].astype(np.float32) for at in (frames, frames + 1))
    limbs = length((then - now)[:, ft.EFFECTORS].reshape(-1, 4, 3)) * ft.FPS
    speeds = (np.column_stack([limbs, length(now[:, ft.PATH])]) / _RESTING_SPEEDS).max(1)
    pose = now[None, [speeds.argmin()]]
    (body,) = ft.decode(pose, world_paths(pose))
    posture, chest = postures(body)[0].item(), body.rotations[0, JOINT["spine3"]]
    stance = np.diff(body.joints(both("ankle"))[0], axis=0)[0]
    upright = chest[2, 1] > 0.9 and abs(stance[2]) < 0.05 and length(stance) < _WIDEST_STANCE
    at_rest = speeds.min() < 1 and (posture != "standing" or upright)
    return (int(frames[speeds.argmin()]), posture) if at_rest else None


def _moves(features: Array) -> bool:
    """Say whether anything happens in (T, 186) features. A radian of the head or trunk counts as 30 cm."""
    spans = np.ptp(features.astype(np.float32), axis=0)
    turned = abs(features[:, ft.TURN].sum(dtype=float)) / ft.FPS
    return bool(
        max(spans[ft.EFFECTORS].max(), spans[ft.HEIGHT], 0.3 * spans[_TRUNK].max(), 0.3 * turned) > _LEAST_MOVEMENT
    )


def _alive(held: Array, bed: Array, posture: Posture) -> Array:
    """Return a held pose's (T, 186) frames, which count from the action outward, with an idle's sway and arms."""
    bed, share = bed[: len(held)].astype(np.float32), smoothstep(np.arange(len(held)) / _EASING_FRAMES)
    held[:, _TRUNK] += _SWAY.get(posture, _USUAL_SWAY) * share[:, None] * (bed - bed[0])[:, _TRUNK]
    return spliced(held, bed, [0, 1] if posture == "standing" else [], False, share)


def _framed(clip: Clip, phrase: Phrase, beds: list[Array], rng: np.random.Generator) -> Clip | None:
    opening, closing = _rest_near(clip.features, phrase.start, -1), _rest_near(clip.features, phrase.stop - 1, 1)
    if not (opening and closing and _moves(clip.features[0, phrase.start : phrase.stop])):
        return None
    (first, before), (last, after) = opening, closing
    if {before, after} == {"seated", "crouched"}:  # One of the two is misjudged.
        return None
    lead, tail = (int(rng.integers(*limits)) for limits in _IDLE_FRAMES)
    times = curves.gaussian(np.pad(np.arange(last + 1.0 - first), (lead, tail), "edge"), 1.5)
    features = warped(clip.features[:, first : last + 1].astype(np.float32), times)
    start, stop = lead, len(times) - tail
    for frames, posture in ((slice(start - 1, None, -1), before), (slice(stop, None), after)):
        features[0, frames] = _alive(features[0, frames], beds[rng.integers(len(beds))], posture)
    # The arms' way from and to the idle belongs to the action.
    start, stop = start - _EASING_FRAMES // 3, stop + _EASING_FRAMES // 2
    phrases = (
        Phrase(0, start, (idle(before).phrase,), idle=True),
        replace(phrase, start=start, stop=stop),
        Phrase(stop, len(times), (idle(after).phrase,), idle=True),
    )
    annotations = [Annotation(phrases, ORIGIN)]
    return Clip(f"{clip.name} framed", features.astype(np.float16), annotations, 0, clip.coarse, clip.fingers)


def clips(annotated: list[Clip], seed: int = 0) -> list[Clip]:
    """Frame each timed phrase that begins and ends at rest."""
    rng, longest = np.random.default_rng(seed), _IDLE_FRAMES[1][1]
    timed = [
        (clip, phrase)
        for clip in annotated
        for phrase in dict.fromkeys(p for each in clip.annotations if each.origin in _TIMED for p in each.phrases)
    ]
    beds = [
        clip.features[0, start : start + longest]
        for clip, phrase in timed
        if idle("standing").phrase in phrase.wordings
        for start in range(phrase.start, phrase.stop - longest, longest // 2)
    ]
    beds = [bed for bed in beds if (bed[:, ft.EFFECTORS][:, [2, 5]] - bed[:, [ft.HEIGHT]]).max() < _HANGING]
    brief = (each for each in timed if beds and _ACTION_FRAMES[0] <= each[1].stop - each[1].start <= _ACTION_FRAMES[1])
    return [made for clip, phrase in brief if (made := _framed(clip, phrase, beds, rng))]
