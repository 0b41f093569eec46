"""Evaluating objects at any frame in a scene of their own, so that the user's playhead and pose stay put."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import bpy
import numpy as np

from duet_motion.motion.arrays import Array

from ..rigs.armature import Armature
from ..rigs.sampling import scratch_scene
from .clips import Clip
from .loan import Loan

Reader = Callable[[], None]
"""Is called at each sampled frame, and notes what it needs from the evaluated objects."""


class Probe:
    """Evaluates the objects that were added, whether or not a viewport shows them."""

    def __init__(self, scene: bpy.types.Scene, loan: Loan) -> None:
        self._scene, self.loan = scene, loan

    @property
    def graph(self) -> bpy.types.Depsgraph:
        """The dependency graph. It is never the active one, which would write its results to the originals."""
        return self._scene.view_layers[0].depsgraph

    def add(self, obj: bpy.types.Object) -> None:
        """Have an object evaluated from now on."""
        if obj not in self._scene.collection.objects.values():
            self.loan.pin(obj, "hide_viewport", False)
            self._scene.collection.objects.link(obj)

    def go_to(self, frame: float) -> None:
        """Evaluate all objects at that frame."""
        self._scene.frame_set(int(frame // 1), subframe=frame % 1)

    def matrix(self, obj: bpy.types.Object) -> Array:
        """Return an object's (4, 4) place in the world."""
        return np.array(obj.evaluated_get(self.graph).matrix_world)

    def sweep(self, clips: Sequence[Clip], readers: Sequence[Reader], rows: Sequence[int] | None = None) -> None:
        """Call the readers at each frame of the clips laid end to end, or only at those ascending rows."""
        first = 0
        for clip in clips:
            with clip.playing():
                for row, frame in enumerate(clip.frames, first):
                    if rows is None or row in rows:
                        self.go_to(frame)
                        for read in readers:
                            read()
            first += len(clip.frames)


@contextmanager
def probing(like: bpy.types.Scene) -> Iterator[Probe]:
    """Provide an empty probe with a scene's frame rate."""
    with Loan() as loan, scratch_scene(like) as scene:
        yield Probe(scene, loan)


class ArmatureMotion:
    """Records an armature object and its bones over T frames, in scene units."""

    def __init__(self, probe: Probe, obj: bpy.types.Object) -> None:
        probe.add(obj)
        self.probe, self.object, self.armature = probe, obj, Armature.of(obj)
        self._matrices: list[Array] = []
        self._poses: list[Array] = []

    def read(self) -> None:
        """Note the frame that the probe is at."""
        self._matrices.append(self.probe.matrix(self.object))
        self._poses.append(self.armature.posed(self.object.evaluated_get(self.probe.graph), "matrix"))

    @cached_property
    def matrices(self) -> Array:
        """(T, 4, 4): the object in the world."""
        return np.array(self._matrices)

    @cached_property
    def poses(self) -> Array:
        """(T, N, 4, 4): the bones in the object's space."""
        poses, self._poses = np.array(self._poses), []
        return poses
