"""What some characters play now: who plays with whom, their touches, and writing changed motion over it."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from itertools import filterfalse
from typing import Any

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import ANCESTRY
from duet_motion.motion.touches import Touch, rejoined, within

from ..keying import takes
from ..keying.layer import Layer
from ..keying.reduction import Tolerance
from ..keying.simplifying import simplify
from ..retarget.solving import touches_of
from ..retarget.stage import Stage
from ..rigs import playback
from ..rigs.armature import LOCATION, ROTATION, split
from ..rigs.parts import LIMB_BASES, TOUCHED_JOINTS
from ..settings import cast
from ..steps import finished


def playing_takes(settings: Any, rigs: Iterable[bpy.types.Object]) -> list[Any]:
    """Return the listed takes that any of the rigs plays, with one that lies on top of another after it."""
    order = {p.action: depth for rig in rigs for depth, p in enumerate(playback.players(rig))}
    depths = [(max((order.get(t.action, -1) for t in take.tracks), default=-1), take) for take in settings.takes]
    return [take for depth, take in sorted(depths, key=lambda pair: pair[0]) if depth >= 0]


def company(scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object]) -> list[bpy.types.Object]:
    """Return those rigs and all that play a take with them, with the cast's first and in its order."""
    found = [*rigs, *(rig for take in playing_takes(scene.duet, rigs) for rig in takes.cast_of(take))]
    return [rig for rig in dict.fromkeys([*cast.rigs(scene), *found]) if rig in found and cast.present(scene, rig)]


def frames_of(take: Any) -> range:
    """Return the frames at which a listed take has its keys now."""
    spans = [playback.frames_of(track.action) for track in take.tracks if track.action]
    return spans[0] if spans else range(take.start, take.end + 1)


def touches(stage: Stage, frames: range) -> list[Touch]:
    """Return the touches of the stage's rigs, counted from the first of those frames.

    They are those of the topmost take on each frame. Where that lists none, they are read off the motion.
    """
    rigs, found = [rig.object for rig in stage.rigs], list[Touch]()
    unlisted = np.ones(len(frames), bool)
    for take in (take for take in playing_takes(stage.scene.duet, rigs) if take.touches):
        numbers = {own: rigs.index(rig) for own, rig in enumerate(takes.cast_of(take)) if rig in rigs}
        start, stop = (end - frames.start for end in (frames_of(take).start, frames_of(take).stop))
        own = (touch for touch in takes.touches(take) if {touch.character, touch.partner} <= {*numbers, None})
        found = [
            *within(found, 0, start),
            *(touch.recast(numbers).shifted(frames=start) for touch in own),
            *(touch.shifted(frames=stop) for touch in within(found, stop, len(frames))),
        ]
        unlisted[max(start, 0) : max(stop, 0)] = False
    if len(free := np.flatnonzero(unlisted)):
        motion = stage.read(frames[free[0] : free[-1] + 1])
        read = (touch.shifted(frames=int(free[0])) for touch in touches_of(motion, motion.bodies()))
        found += [touch for touch in read if unlisted[touch.frames[0]]]
    return rejoined(within(found, 0, len(frames)))


def grafted_touches(stage: Stage, frames: range, redone: Collection[int], parts: Collection[str]) -> list[Touch]:
    """Return the touches once some characters' parts are redone. Only those of a new limb are read off the motion."""
    bases = [base for part, base in LIMB_BASES.items() if part in parts]

    def is_new(touch: Touch) -> bool:
        ends = ((touch.character, touch.effector), (touch.partner, touch.on))
        return any(who in redone and ANCESTRY[TOUCHED_JOINTS[str(part)], bases].any() for who, part in ends)

    motion = stage.read(frames)
    kept = filterfalse(is_new, touches(stage, frames))
    return rejoined([*kept, *filter(is_new, touches_of(motion, motion.bodies()))])


def tolerance_of(settings: Any) -> Tolerance:
    """Return the scene's further limits on Reduce Keys."""
    return Tolerance(settings.max_angle, settings.max_shift / 1000)


def _changed(played: Array, before: Array, after: Array) -> Array:
    """Return (T, B, 10) channel values that differ from those `played` as `after` differs from `before`."""
    own, old, new = (rot.quaternion_to_matrix(values[..., ROTATION]) for values in (played, before, after))
    values = played.copy()
    values[..., LOCATION] += (after - before)[..., LOCATION]
    values[..., ROTATION] = rot.matrix_to_quaternion(new @ rot.inverse(old) @ own)
    return values


def patch(stage: Stage, frames: range, bodies: list[tuple[Body, Body]], name: str, key_frame: int) -> None:
    """List a patch in which each rig changes as the second of its `bodies` differs from the first, which it plays.

    What 55 joints cannot hold stays as it is. With Reduce Keys, `key_frame` keeps its keys.
    """
    settings, touched, times = stage.scene.duet, touches(stage, frames), np.array(frames)
    layers = [Layer(rig, own, frames.start, name) for rig, own in zip(stage.rigs, stage.placements, strict=True)]
    with ExitStack() as unfinished:
        for index, (layer, pair) in enumerate(zip(layers, bodies, strict=True)):
            unfinished.callback(layer.discard, layer.rig.object)
            samples = finished(stage.sampling(index, frames, layer.sample))
            before, after = (stage.posing(index, body, times).values() for body in pair)
            layer.put_samples(times - frames.start, samples)
            layer.put(times - frames.start, _changed(split(np.array([own for own, _ in samples])), before, after))
            if layer.switches:
                finished(layer.sample_switches(stage, index, len(frames)))
            finished(layer.flush(len(frames), None, times == key_frame))
        for index, layer in enumerate(layers):
            layer.play()
            if settings.reduce_keys:
                exact = np.isin(times, (frames[0], key_frame, frames[-1]))
                finished(simplify(stage, index, layer.action, exact, touched, tolerance_of(settings)))
        tracks = [(layer.rig.object, layer.action) for layer in layers]
        for layer in layers:
            layer.finish(reduced=settings.reduce_keys)
        unfinished.pop_all()
    takes.record(settings, name, frames, [(None, tracks, touched)], patch=True)
