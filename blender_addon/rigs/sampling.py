"""Evaluating objects at other frames, without touching the user's scene or evaluating its meshes."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import bpy

from ..steps import Steps, Value
from . import base_pose
from .playback import is_generated

Sampler = Callable[[Sequence[float], Callable[[bpy.types.Object], Any]], Steps[list[Any]]]
"""`sampling` for one object: it takes the frames and `read`."""

_STEP_SECONDS = 0.04
_WORK_PER_SET_UP = 1.5
"""A step lasts at least this many times as long as it took to set up."""


@contextmanager
def scratch_scene(like: bpy.types.Scene) -> Iterator[bpy.types.Scene]:
    """Provide an empty scene with the same frame rate, removed afterwards."""
    scene = bpy.data.scenes.new(".duet")
    try:
        scene.render.fps, scene.render.fps_base = like.render.fps, like.render.fps_base
        yield scene
    finally:
        bpy.data.scenes.remove(scene)


def shows_rest(obj: bpy.types.Object) -> bool:
    """Return whether the object is an armature that shows its Rest Position in place of its pose."""
    return bool(obj.type == "ARMATURE" and obj.data.pose_position == "REST")


@contextmanager
def _posed_copy(obj: bpy.types.Object, takes: bool) -> Iterator[bpy.types.Object]:
    """Provide a copy that Blender evaluates and poses. Without `takes`, it plays no generated Action."""
    copy, resting = obj.copy(), shows_rest(obj)
    copy.hide_viewport = False
    if resting:
        copy.data = obj.data.copy()
        copy.data.pose_position = "POSE"
    armature = copy.data
    try:
        if not takes and (data := copy.animation_data):
            if is_generated(data.action):
                base_pose.restore(copy, data.action)
                data.action = None
            for track in [track for track in data.nla_tracks if any(is_generated(s.action) for s in track.strips)]:
                data.nla_tracks.remove(track)
        yield copy
    finally:
        bpy.data.objects.remove(copy)
        if resting:
            bpy.data.armatures.remove(armature)


@contextmanager
def _evaluator(
    scene: bpy.types.Scene, obj: bpy.types.Object, takes: bool
) -> Iterator[Callable[[float], bpy.types.Object]]:
    """Provide a function from a frame to the evaluated object, in a dependency graph of its own.

    Only the active dependency graph writes back to the originals, so unkeyed poses survive.
    """
    copied = obj.hide_viewport or not takes or shows_rest(obj)
    with _posed_copy(obj, takes) if copied else nullcontext(obj) as own, scratch_scene(scene) as private:
        private.collection.objects.link(own)

        def at(frame: float) -> bpy.types.Object:
            private.frame_set(int(frame // 1), subframe=frame % 1)
            return own.evaluated_get(private.view_layers[0].depsgraph)

        yield at


def sampling(
    find: Callable[[], tuple[bpy.types.Scene, bpy.types.Object]],
    frames: Sequence[float],
    read: Callable[[bpy.types.Object], Value],
    *,
    takes: bool = True,
) -> Steps[list[Value]]:
    """Return what `read` finds on the evaluated object at each frame. `find` is asked again after each pause.

    Without `takes`, the object plays the user's own animation, as it would with no generated Action over it.
    """
    values: list[Value] = []
    while len(values) < len(frames):
        start = time.perf_counter()
        with _evaluator(*find(), takes) as at:
            values.append(read(at(frames[len(values)])))
            # Blender copies the rig's Actions for each step, which for a long take outlasts the step itself.
            deadline = start + max(_STEP_SECONDS, _WORK_PER_SET_UP * (time.perf_counter() - start))
            for frame in frames[len(values) :]:
                values.append(read(at(frame)))
                if time.perf_counter() > deadline:
                    break
        yield
    return values
