"""Motion files, and the animation of other armatures, onto the scene's characters."""

from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

from duet_motion import DuetError, Take
from duet_motion.formats import load_take
from duet_motion.generation.request import MAX_SECONDS

from ..directing.schedule import played
from ..keying import takes
from ..keying.writer import apply_take
from ..retarget.stage import Stage
from ..rigs import playback
from ..rigs.mannequin import cast_mannequin, placing
from ..settings import cast, preferences
from ..steps import finished

_NO_B = "Solo is on, so there is no character B."


def _stage_for(scene: bpy.types.Scene, count: int, frame: int, first: int = 0) -> Stage:
    """Return a stage for that many of the cast, from the one at `first`. Mannequins stand in where no rig is picked."""
    if picked := cast.rigs(scene)[first : first + count]:
        Stage(scene, picked)  # Refuses a bad rig before any mannequin is added.
    missing, anyone = max(first + count - len(cast.rigs(scene)), 0), cast.rigs(scene)
    if first + count > 1 and scene.duet.solo:
        raise DuetError(f"The take has {count} characters. Switch Solo off to import it." if count > 1 else _NO_B)
    if missing > len(cast.vacant(scene)):
        raise DuetError(f"The take has {count} characters. Name a rig for each in the timeline's blocks.")
    new = {letter: cast_mannequin(scene, letter) for letter in cast.vacant(scene)[:missing]}
    if not anyone:
        view = placing.View.of(scene)
        placing.stand(scene, new, view, Vector(), staged=True)
        view.frame(scene, list(new.values()))
    return Stage(scene, cast.rigs(scene)[first : first + count], frame=frame)


def _play(stage: Stage, take: Take, start: int, name: str) -> list[str]:
    """Play a take about the point between the stage's rigs, and list it. Return warnings."""
    centre, scene = np.mean([rig.matrix[:2, 3] for rig in stage.rigs], 0), stage.scene
    made = apply_take(stage, take.shifted(np.append(stage.to_take(centre), 0)), start, name)
    frames, tracks = playback.frames_of(made[0]), [(rig.object, a) for rig, a in zip(stage.rigs, made, strict=True)]
    for rig in stage.rigs:
        takes.keep_additions(rig, made, frames)
    touches = [touch.retimed(stage.fps / take.fps) for touch in take.touches]
    takes.record(scene.duet, name, frames, [(None, tracks, touches)], patch=False)
    scene.frame_end = max(scene.frame_end, frames[-1])
    return stage.warnings


def import_take(scene: bpy.types.Scene, paths: Sequence[Path]) -> list[str]:
    """Play the files from the current frame. Return warnings."""
    take = load_take(*paths, smplx_model=preferences.smplx_model())
    if take.frames / take.fps > MAX_SECONDS + 1:
        raise DuetError(f"{paths[0].name} is longer than the limit of {MAX_SECONDS} seconds.")
    return _play(_stage_for(scene, len(take.poses), scene.frame_current), take, scene.frame_current, paths[0].stem)


def sources(context: bpy.types.Context, name: str) -> list[bpy.types.Object]:
    """Return the armature of that name, or else the selected ones that are not A or B, with the active one first."""
    scene, objects = context.scene, context.view_layer.objects
    if name and name not in scene.objects:
        raise DuetError(f'The scene has no object "{name}".')
    chosen = [scene.objects[name]] if name else [o for o in (objects.active, *objects.selected) if o and o.select_get()]
    rigs = list(dict.fromkeys(rig for obj in chosen if (rig := obj if obj.pose else obj.find_armature())))
    others = [rig for rig in rigs if rig not in cast.pair(scene.duet)] or rigs
    if not 0 < len(others) <= 2:
        raise DuetError(f'"{name}" is no armature.' if name else "Select the one or two armatures to copy from.")
    return others


def copy_motion(scene: bpy.types.Scene, rigs: list[bpy.types.Object], letter: str) -> list[str]:
    """Play what those armatures play, at the same frames, on the character of that letter or on A and B."""
    slots = list(cast.SLOTS.values())[(first := int(letter == "B" and len(rigs) == 1)) :]
    for rig, slot in zip(rigs, slots, strict=False):
        if not played(rig):
            raise DuetError(f'"{rig.name}" has no animation to copy.')
        if rig == getattr(scene.duet, slot):
            raise DuetError(f'"{rig.name}" is that character already. Select the armature to copy from.')
    if first and "A" in cast.vacant(scene) and "B" not in cast.vacant(scene):
        raise DuetError("Character A is not picked. Pick a rig, or press Add Mannequins.")
    frames = range(min(played(rig).start for rig in rigs), max(played(rig).stop for rig in rigs))
    source = Stage(scene, rigs, writing=False, frame=frames.start)
    if len(frames) > MAX_SECONDS * source.fps + 1:
        raise DuetError(f'The animation of "{rigs[0].name}" is longer than the limit of {MAX_SECONDS} seconds.')
    take = finished(source.over(frames)).read(frames)
    if not np.isfinite(take.poses).all() or not np.isfinite(take.trans).all():
        raise DuetError(f'The animation of "{rigs[0].name}" holds numbers that are not finite.')
    centre = source.to_take(np.mean([rig.matrix[:2, 3] for rig in source.rigs], 0))
    stage = _stage_for(scene, len(rigs), frames.start, first)
    return _play(stage, take.shifted(np.append(-centre, 0)), frames.start, playback.players(rigs[0])[-1].action.name)
