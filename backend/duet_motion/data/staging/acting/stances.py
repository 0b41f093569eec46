"""What the moves of a fight are laid over: relaxed standing, a boxer's guard, and a walk up to either."""

from functools import cache

import numpy as np

from ....motion import curves
from ....motion.arrays import dot, length
from ....motion.features import FPS
from ....motion.skeleton import JOINT, both
from ..actor import Actor
from ..routes import azimuth
from ..tracks import Database, pick
from .responses import breathe

_GUARD_FRAMES, _GUARD_FADE_FRAMES = 20, 6
_GUARD_HEIGHT, _GUARD_SPEED, _GUARD_DRIFT_METRES, _GUARD_RADIANS = 1.08, 1.9, 0.25, 0.5
"""In a guard the wrists stay this high and this slow, and the actor drifts and looks about no more than this."""
_GUARD_DIP_METRES = 0.11
"""A boxer whose hips drop further below their usual height is ducking."""
_GUARD_SUPPORT = 0.8
"""The least share of a guard's frames in which a foot is planted."""
_HALT_FRAMES = 14


def orthodox(take: Actor) -> Actor:
    """Return a boxing take, mirrored if the boxer leads with the right foot."""
    left, right = take.body.joints(both("ankle")).swapaxes(0, 1)
    return take if dot(left - right, take.body.rotations[:, JOINT["head"], :, 2]).mean() > 0 else take.mirrored()


@cache
def _guards(database: Database) -> list[list[Actor]]:
    """For each boxing take, the stretches in which the boxer only keeps up a guard."""
    found = []
    for take in (orthodox(Actor.decoded(track.features)) for track in database.tracks("guard")):
        wrists, height = take.body.joints(both("wrist")), take.body.root[:, 2]
        gaze = curves.gaussian(np.unwrap(azimuth(take.body.rotations[:, JOINT["head"], :, 2])), 3)
        raised = (wrists[..., 2] > _GUARD_HEIGHT) & (length(np.gradient(wrists, axis=0)) * FPS < _GUARD_SPEED)
        calm = curves.runs(raised.all(1) & (height > np.median(height) - _GUARD_DIP_METRES))
        spans = [slice(a, a + _GUARD_FRAMES) for start, stop in calm for a in range(start, stop - _GUARD_FRAMES + 1, 5)]
        steady = [
            span
            for span in spans
            if np.ptp(gaze[span]) < _GUARD_RADIANS
            and length(np.ptp(take.body.root[span], axis=0)) < _GUARD_DRIFT_METRES
            and take.grounded[span].max(1).mean() > _GUARD_SUPPORT
        ]
        found.append([take[span].aimed(gaze[span].mean()) for span in steady])
    return [each for each in found if len(each) > 2]


def stance(database: Database, state: str, count: int, rng: np.random.Generator) -> Actor:
    """Return that many frames of a "guard" or of another motion state, at the origin and facing heading 0."""
    if state != "guard":
        actor = Actor.decoded(database.looped(state, count, rng).features).aimed().placed(0, np.zeros(3), 0)
        breathe(actor, rng)
        return actor
    pieces = pick(_guards(database), rng)
    actor = pick(pieces, rng)[np.arange(count).clip(0, _GUARD_FRAMES - 1)].placed(0, np.zeros(3), 0)
    for start in range(_GUARD_FRAMES - _GUARD_FADE_FRAMES, count - 1, _GUARD_FRAMES - _GUARD_FADE_FRAMES):
        actor.overlay(pick(pieces, rng), start, _GUARD_FADE_FRAMES, 0)
    actor.body.root[:, :2] -= curves.gaussian(actor.body.root[:, :2], FPS, keep_slope=True)
    for side in (0, 1):
        actor.shape_hand(side, "fist", np.ones(count))
    return actor


def walk_up(database: Database, actor: Actor, frames: int, rng: np.random.Generator) -> None:
    """Let someone who stands walk up to that place instead, and come to a halt by that frame."""
    walk, place = Actor.decoded(database.looped("walk", frames, rng).features), actor.body.root[-1].copy()
    actor.overlay(walk.aimed(float(azimuth(walk.body.root[-1] - walk.body.root[0]))), 0, 0, _HALT_FRAMES)
    actor.body.root[:, :2] += (place - actor.body.root[-1])[:2]
