"""Touches and looks in the 3D Viewport: a ring on what is met, and a line to it from the part that meets it.

Drawing may not evaluate the scene, so a timer finds the bones and the objects' points once an edit has settled.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import blf
import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

from duet_motion import DuetError
from duet_motion.motion.arrays import Array
from duet_motion.motion.skeleton import JOINT

from ..directing import touches
from ..rigs.rig import Rig
from ..settings import cast
from ..steps import finished
from . import captions
from .block_drawing import LOOK_COLOUR, TOUCH_COLOUR
from .path_drawing import line

_SETTLE_SECONDS = 0.25
_RING_PIXELS, _RING_POINTS = 8, 20
_FAINT = 0.45
"""The opacity of the highlighted touch outside its frames."""
_BETWEEN = {
    "face": ("head", "head"), "neck": ("neck", "head"), "chest": ("spine3", "spine3"), "back": ("spine2", "spine3"),
    "stomach": ("spine1", "spine1"), "arm": ("shoulder", "elbow"), "forearm": ("elbow", "wrist"),
    "hand": ("wrist", "middle1"), "thigh": ("hip", "knee"), "shin": ("knee", "ankle"), "foot": ("ankle", "foot"),
}  # fmt: skip
"""The joints midway between which a part is drawn. Any other part is a joint."""


@dataclass
class _Survey:
    """Holds what the timer found, and the state of the scene for which it did."""

    state: list[Any] = field(default_factory=list)
    bones: dict[int, list[str]] = field(default_factory=dict)
    """For each rig, by its `session_uid`, each joint's bone or nothing."""
    points: dict[int, Array] = field(default_factory=dict)
    seen: list[Any] = field(default_factory=list)
    """The state at the timer's last look."""


_survey = _Survey()


def _state(scene: bpy.types.Scene) -> list[Any]:
    """Return all on which the bones and points depend, in a form that can be compared."""
    rows = [(t.enabled, t.kind, t.part, t.at, t.start, t.end) for t in scene.duet.touches]
    objects = [*cast.rigs(scene), *(obj for t in scene.duet.touches for obj in (t.rig, t.target) if obj)]
    places = [(*map(tuple, obj.matrix_world), obj.type != "ARMATURE" and tuple(obj.dimensions)) for obj in objects]
    return [scene.session_uid, rows, [obj.session_uid for obj in objects], repr(places)]


def survey() -> float | None:
    """Find the bones and points, if the scene has not changed since the last look. Otherwise look again later."""
    scene = bpy.context.scene
    seen, _survey.seen = _survey.seen, _state(scene)
    if seen != _survey.seen:
        return _SETTLE_SECONDS
    rigs = {}
    for obj in cast.rigs(scene):
        with suppress(DuetError):  # Generate says what is wrong with it.
            rigs[obj] = Rig(obj)
    names = {obj.session_uid: [rig.tree.names[b] if b >= 0 else "" for b in rig.fit.bones] for obj, rig in rigs.items()}
    _survey.state, _survey.bones, _survey.points = seen, names, finished(touches.points(scene, rigs))
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()
    return None


def _place(rig: bpy.types.Object | None, part: str) -> Vector | None:
    """Return about where a part of a rig is now."""
    if rig is None or (names := _survey.bones.get(rig.session_uid)) is None:
        return None
    side, joint, name = part.rpartition("_")
    bones = (rig.pose.bones.get(names[JOINT[side + joint + each]]) for each in _BETWEEN.get(name, (name,)))
    heads = [bone.head for bone in bones if bone]
    return rig.matrix_world @ (sum(heads, Vector()) / len(heads)) if heads else None


def ends(scene: bpy.types.Scene, index: int) -> tuple[Vector | None, Vector | None]:
    """Return where the part that touches or looks is now, and where its target is."""
    touch = scene.duet.touches[index]
    own = _place(touch.rig, "face" if touch.kind == "look" else touch.part)
    if touch.at == "OBJECT":
        return own, Vector(_survey.points[index]) if index in _survey.points else None
    blocks = (b for b in scene.duet.blocks if b.start <= touch.start <= b.end and touch.rig in cast.players(b))
    pair = cast.pair(next(blocks, scene.duet))
    partner = pair[1 - pair.index(touch.rig)] if touch.rig in pair else None
    return own, _place(partner, "face" if touch.kind == "look" else touch.on)


def _line(points: Array, colour: tuple[float, ...], width: float) -> None:
    line(np.pad(points, ((0, 0), (0, 1))), colour, width)


def draw(context: bpy.types.Context) -> None:
    """Draw those that hold at the playhead, and the highlighted one with its caption."""
    scene, scale = context.scene, context.preferences.system.ui_scale
    if _state(scene) != _survey.state and not bpy.app.timers.is_registered(survey):
        bpy.app.timers.register(survey)
    angles = np.linspace(0, 2 * np.pi, _RING_POINTS + 1)
    ring = _RING_PIXELS * scale * np.stack([np.cos(angles), np.sin(angles)], 1)
    for index, touch in enumerate(scene.duet.touches):
        holds, highlighted = scene.frame_current in touches.frames_of(touch), index == scene.duet.touch_index
        if not (touch.enabled and (holds or highlighted)):
            continue
        own, target = (
            p and location_3d_to_region_2d(context.region, context.region_data, p) for p in ends(scene, index)
        )
        if target is None:
            continue
        colour = (*(LOOK_COLOUR if touch.kind == "look" else TOUCH_COLOUR), 1 if holds else _FAINT)
        _line(np.array(target) + ring, colour, 2.5 * scale)
        if own is not None:
            _line(np.array([own, target]), colour, 1.5 * scale)
        if highlighted:
            blf.size(0, 11 * scale)
            blf.color(0, *colour[:3], 1)
            blf.position(0, target.x + 1.6 * _RING_PIXELS * scale, target.y + _RING_PIXELS * scale, 0)
            blf.draw(0, captions.directed(touch))


def stop() -> None:
    """Stop the timer."""
    if bpy.app.timers.is_registered(survey):
        bpy.app.timers.unregister(survey)
