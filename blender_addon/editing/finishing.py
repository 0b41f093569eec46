"""Clean Up and Reduce Keys for motion that is there already, wherever it came from."""

from dataclasses import replace
from typing import Any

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


def _seams(settings: Any, action: bpy.types.Action) -> list[int]:
    """Return the frames on both sides of each end of an Action that is a patch, and of the patches that rest on it."""
    patches = (
        t for t in settings.takes if t.underneath and action in [own.action for own in (*t.tracks, *t.underneath)]
    )
    return [
        end - back for own in map(performance.frames_of, patches) for end in (own.start, own.stop) for back in (0, 1)
    ]


def _reduce(scene: bpy.types.Scene, index: int) -> None:
    settings, take = scene.duet, scene.duet.takes[index]
    settings.take_index = index
    takes.show_chosen(settings)
    tracks, rigs = [t for t in take.tracks if t.action and cast.present(scene, t.rig)], takes.cast_of(take)
    stage = Stage(scene, [track.rig for track in tracks])
    for number, track in enumerate(tracks):
        frames, pins = playback.frames_of(track.action), (p for p in settings.pins if p.enabled and p.rig == track.rig)
        exact = np.isin(frames, [*(pin.frame for pin in pins), *_seams(settings, track.action)])
        numbers = {own: number if rig == track.rig else -1 for own, rig in enumerate(rigs)}
        touches = [t.recast(numbers) for t in takes.touches(take) if {t.character, t.partner} <= {*numbers, None}]
        over = finished(stage.over(frames, [number]))
        if not take.touches:
            touches = performance.touches(over, frames)
        finished(simplify(over, number, track.action, exact, touches, performance.tolerance_of(settings)))
        fingerprints.mark_reworked(track.action)


def reduce_keys(scene: bpy.types.Scene) -> None:
    """Reduce the keys of the highlighted take in place, and those of the baked takes that it patches."""
    settings, take, chosen = scene.duet, properties.chosen(scene.duet, "take"), scene.duet.take_index
    if take is None or not (rigs := [t.rig for t in take.tracks if t.action and cast.present(scene, t.rig)]):
        raise DuetError("There is no take to reduce. Generate or import one first.")
    Stage(scene, rigs)  # Refuses a bad rig before any key is changed.
    baked = {t.action for t in take.underneath if t.action and t.rig in rigs and not fingerprints.is_reduced(t.action)}
    under = [index for index, other in enumerate(settings.takes) if baked & {track.action for track in other.tracks}]
    for index in (*under, chosen):
        _reduce(scene, index)
