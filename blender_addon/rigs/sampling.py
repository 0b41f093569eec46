"""Evaluating objects at other frames, without touching the user's scene or evaluating its meshes."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import bpy

from ..steps import Steps, Value

_STEP_SECONDS = 0.04


@contextmanager
def scratch_scene(like: bpy.types.Scene) -> Iterator[bpy.types.Scene]:
    """An empty scene with the same frame rate, removed afterwards."""
    scene = bpy.data.scenes.new(".duet")
    try:
        scene.render.fps, scene.render.fps_base = like.render.fps, like.render.fps_base
        yield scene
    finally:
        bpy.data.scenes.remove(scene)


@contextmanager
def _evaluator(scene: bpy.types.Scene, obj: bpy.types.Object) -> Iterator[Callable[[float], bpy.types.Object]]:
    """Only the active dependency graph writes back to the originals, so unkeyed poses survive."""
    hidden = obj.hide_viewport
    obj = obj.copy() if hidden else obj
    try:
        with scratch_scene(scene) as private:
            if hidden:
                obj.hide_viewport = False
            private.collection.objects.link(obj)

            def at(frame: float) -> bpy.types.Object:
                private.frame_set(int(frame // 1), subframe=frame % 1)
                return obj.evaluated_get(private.view_layers[0].depsgraph)

            yield at
    finally:
        if hidden:
            bpy.data.objects.remove(obj)


def sampling(
    find: Callable[[], tuple[bpy.types.Scene, bpy.types.Object]],
    frames: Sequence[float],
    read: Callable[[bpy.types.Object], Value],
) -> Steps[list[Value]]:
    """What `read` finds on the evaluated object at each frame. `find` is asked again after each pause."""
    values: list[Value] = []
    while len(values) < len(frames):
        start = time.perf_counter()
        with _evaluator(*find()) as at:
            values.append(read(at(frames[len(values)])))
            # Blender copies the rig's Actions for each step, which for a long take outlasts the step itself.
            deadline = start + max(_STEP_SECONDS, 1.5 * (time.perf_counter() - start))
            for frame in frames[len(values) :]:
                values.append(read(at(frame)))
                if time.perf_counter() > deadline:
                    break
        yield
    return values
