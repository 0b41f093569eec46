"""Taking a plan over: its length, its beats' times, and its paths as guides."""

import math
from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.language.script import Script
from duet_motion.motion.arrays import Array, length
from duet_motion.planning.plan import Plan

from ..directing import scripts
from ..keying.reduction import choose_keys
from ..settings import properties
from . import blocks
from .markers import marker

_STILL_METRES = 0.2
"""A path that stays within this of its start goes nowhere."""
_TOLERANCE_METRES, _MOVING_METRES_A_SECOND, _LONGEST_LEG_SECONDS = 0.08, 0.15, 3.0


def needed_seconds(plan: Plan) -> float:
    """Return how long a block has to be, rounded as its warning has it."""
    return round(plan.needed, 1)


def fit(owner: Any, plan: Plan) -> None:
    """Make a block, or the scene's only prompt, as long as its actions take. Later blocks move along."""
    scene, seconds = owner.id_data, needed_seconds(plan)
    if owner == scene.duet:
        owner.seconds = seconds
    else:
        blocks.stretch(scene.duet, list(scene.duet.blocks).index(owner), round(seconds * properties.frame_rate(scene)))


def beat_frames(plan: Plan, frames: range) -> list[int]:
    """Return the frame on which each beat begins, and then the one after the last."""
    return [*(frames.start + round(time / plan.seconds * len(frames)) for time in plan.beats), frames.stop]


def _keep(owner: Any, script: Script) -> None:
    if not scripts.is_overruled(owner):
        scripts.store(owner, script)


def move_beat(owner: Any, script: Script, edges: Sequence[int], beat: int, frame: int) -> None:
    """Have a beat begin at that frame, and the others stay at their `beat_frames`."""
    if not 0 < beat < len(edges) - 1:
        raise DuetError(f"Beat {beat + 1} cannot be moved: it must follow another, and there are {len(edges) - 1}.")
    if not edges[beat - 1] < frame < edges[beat + 1]:
        raise DuetError(f"Beat {beat + 1} must begin after frame {edges[beat - 1]} and before {edges[beat + 1]}.")
    _keep(owner, script)
    scripts.set_times(owner, [*edges[:beat], frame, *edges[beat + 1 :]])


def hold_times(owner: Any, script: Script, plan: Plan) -> None:
    """Have the beats keep their planned times, which guides would otherwise divide by the shares that were read."""
    if len(plan.beats) > 1:
        _keep(owner, script)
        scripts.set_times(owner, (*plan.beats, plan.seconds))


def goes_somewhere(scene: bpy.types.Scene, points: Array) -> bool:
    """Return whether (N, 3) points of the scene leave their first."""
    return bool(length(points - points[0]).max() * scene.unit_settings.scale_length > _STILL_METRES)


def _add(scene: bpy.types.Scene, kind: str, rig: bpy.types.Object, frame: int, point: Array) -> bpy.types.Object:
    target = marker(scene, f"{rig.name} {kind.title()}", kind)
    target.location = point
    properties.add(scene.duet, "guide", kind=kind, rig=rig, target=target, frame=frame, end=frame)
    return target


def add_start(scene: bpy.types.Scene, rig: bpy.types.Object, frame: int, point: Array, heading: float) -> None:
    """Add a start mark at a (3,) point, turned by that many radians."""
    _add(scene, "START", rig, frame, point).rotation_euler.z = heading


def add_waypoints(scene: bpy.types.Scene, rig: bpy.types.Object, frames: Array, points: Array) -> None:
    """Add a few waypoints along (N, 3) points at (N,) even frames: where the path sets off, bends and stops."""
    metres, seconds = points * scene.unit_settings.scale_length, (frames[1] - frames[0]) / properties.frame_rate(scene)
    moving = length(np.diff(metres, axis=0)) > _MOVING_METRES_A_SECOND * seconds
    fixed = np.pad(moving[1:] != moving[:-1], 1)
    legs = math.ceil(len(moving) * seconds / _LONGEST_LEG_SECONDS)
    even = np.linspace(0, len(moving), legs + 1).round().astype(int)[1:]
    fixed[even[moving[even - 1]]] = True
    chosen = choose_keys(metres, np.gradient(metres, axis=0), _TOLERANCE_METRES, fixed)[1:]
    for frame, point in dict(zip(frames[chosen].round().astype(int).tolist(), points[chosen], strict=True)).items():
        _add(scene, "WAYPOINT", rig, frame, point)
