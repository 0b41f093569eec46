"""Clean Up and Reduce Keys for motion that is there already, wherever it came from."""

from dataclasses import replace

import bpy
import numpy as np

from duet_motion import DuetError, Take
from duet_motion.generation.request import MAX_SECONDS

from ..directing.schedule import played
from ..keying import fingerprints, takes
from ..keying.simplifying import simplify
from ..keying.writer import apply_take
from ..retarget.stage import Stage
from ..rigs import playback
from ..settings import cast, properties
from ..steps import finished
from . import performance

_JITTER_SECONDS = 0.035


def clean_up(scene: bpy.types.Scene) -> list[str]:
    """Make a take of what the characters play, without jitter, sliding feet or bodies that overlap. Return warnings."""
    settings, take = scene.duet, properties.chosen(scene.duet, "take")
    own = [rig for rig in takes.cast_of(take) if cast.present(scene, rig)] if take else []
    if not (rigs := [rig for rig in performance.company(scene, own) or cast.performers(scene) if played(rig)]):
        raise DuetError("The characters have no animation to clean up. Import or generate some first.")
    frames = range(min(played(rig).start for rig in rigs), max(played(rig).stop for rig in rigs))
    stage = Stage(scene, rigs, frame=frames.start)
    if not 2 < len(frames) <= MAX_SECONDS * stage.fps + 1:
        raise DuetError(f"Clean Up takes from 3 frames to {MAX_SECONDS} seconds, and there are {len(frames)} frames.")
    over = finished(stage.over(frames, range(len(rigs))))
    motion = Take.from_bodies([b.smoothed(_JITTER_SECONDS * stage.fps) for b in over.read(frames).bodies()], stage.fps)
    motion = replace(motion, touches=performance.touches(over, frames))
    name = f"{take.name.removesuffix(', cleaned')}, cleaned" if take else "Cleaned"
    tolerance = performance.tolerance_of(settings) if settings.reduce_keys else None
    made = apply_take(stage, motion, frames.start, name, tolerance=tolerance, mend=True)
    for rig in stage.rigs:
        takes.keep_additions(rig, made, frames)
    takes.record(settings, name, frames, [(None, list(zip(rigs, made, strict=True)), motion.touches)], patch=False)
    return stage.warnings


def reduce_keys(scene: bpy.types.Scene) -> None:
    """Reduce the keys of the highlighted take, in place."""
    settings, take = scene.duet, properties.chosen(scene.duet, "take")
    if take is None or not (tracks := [t for t in take.tracks if t.action and cast.present(scene, t.rig)]):
        raise DuetError("There is no take to reduce. Generate or import one first.")
    stage = Stage(scene, [track.rig for track in tracks])
    takes.show_chosen(settings)
    rigs = takes.cast_of(take)
    for index, track in enumerate(tracks):
        frames = playback.frames_of(track.action)
        pinned = np.isin(frames, [pin.frame for pin in settings.pins if pin.enabled and pin.rig == track.rig])
        numbers = {own: index if rig == track.rig else -1 for own, rig in enumerate(rigs)}
        touches = [t.recast(numbers) for t in takes.touches(take) if {t.character, t.partner} <= {*numbers, None}]
        over = finished(stage.over(frames, [index]))
        if not take.touches:
            touches = performance.touches(over, frames)
        finished(simplify(over, index, track.action, pinned, touches, performance.tolerance_of(settings)))
        fingerprints.mark_reworked(track.action)
