"""Motion files onto the scene's characters."""

from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

from duet_motion import DuetError
from duet_motion.formats import load_take
from duet_motion.generation.request import MAX_SECONDS

from ..keying.writer import apply_take
from ..retarget.stage import Stage
from ..rigs.mannequin import cast_mannequin, placing
from ..settings import cast


def import_take(scene: bpy.types.Scene, paths: Sequence[Path]) -> list[str]:
    """Play the files from the current frame, about the point between the characters. Returns warnings.

    Mannequins stand in where no rig is picked.
    """
    take = load_take(*paths)
    count = len(take.poses)
    if take.frames / take.fps > MAX_SECONDS + 1:
        raise DuetError(f"{paths[0].name} is longer than the limit of {MAX_SECONDS} seconds.")
    if picked := cast.rigs(scene)[:count]:
        Stage(scene, picked)  # Refuses a bad rig before any mannequin is added.
    missing = count - len(picked)
    if count > 1 and scene.duet.solo:
        raise DuetError(f"The take has {count} characters. Switch Solo off to import it.")
    if missing > len(cast.vacant(scene)):
        raise DuetError(f"The take has {count} characters. Name a rig for each in the timeline's blocks.")
    new = {letter: cast_mannequin(scene, letter) for letter in cast.vacant(scene)[:missing]}
    if not picked:
        view = placing.View.of(scene)
        placing.stand(scene, new, view, Vector(), staged=True)
        view.frame(scene, list(new.values()))
    stage = Stage(scene, cast.rigs(scene)[:count], frame=scene.frame_current)
    centre = np.mean([rig.matrix[:2, 3] for rig in stage.rigs], 0)
    take = take.shifted(np.append(stage.to_take(centre), 0))
    for action in filter(None, apply_take(stage, take, scene.frame_current, paths[0].stem)):
        scene.frame_end = max(scene.frame_end, round(action.frame_range[1]))
    return stage.warnings
