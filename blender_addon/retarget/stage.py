"""The stage: how the scene's world and a take's correspond, for one cast of rigs.

They share the origin and the axes. The stage is scaled to the cast's mean size, and each rig keeps
the floor on which it stands.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import bpy
import numpy as np

from duet_motion import DuetError, Take
from duet_motion.humanoid.fit import refitted
from duet_motion.motion import contacts
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.body import UP, Body
from duet_motion.motion.skeleton import REST_JOINTS, SOLE_Y

from ..rigs import playback
from ..rigs.rig import Rig
from ..rigs.sampling import sampling
from ..steps import Steps, Value, finished
from . import posing, snapshots

_READ_FRAMES = 240
_REACH_SHARE = 0.4
"""Legs set the length of a step and arms the distance between two people. One scale has to serve both."""
_MOST_MISMATCH = 2.0


class Stage:
    """Checks the rigs and changes nothing. Keeps no bpy pointer. Without `writing`, they need not be editable."""

    def __init__(self, scene: bpy.types.Scene, objects: Sequence[bpy.types.Object], *, writing: bool = True) -> None:
        finished(self._prepare(scene, objects, writing))

    @classmethod
    def preparing(cls, scene: bpy.types.Scene, objects: Sequence[bpy.types.Object]) -> Steps[Self]:
        """The constructor in steps, since each control rig takes a while to look through."""
        stage = cls.__new__(cls)
        yield from stage._prepare(scene, objects, True)
        return stage

    def _prepare(self, scene: bpy.types.Scene, objects: Sequence[bpy.types.Object], writing: bool) -> Steps[None]:
        if not objects:
            raise DuetError("Pick the characters first.")
        if len(set(objects)) < len(objects):
            raise DuetError("The same rig is picked twice. Each character needs its own.")
        for obj in objects if writing else ():
            playback.check_editable(obj)
        self._scene = scene.session_uid
        if scene == bpy.context.scene:
            bpy.context.view_layer.update()
        self.rigs: list[Rig] = []
        for obj in objects:
            self.rigs.append(Rig(obj))
            yield
        self.fps = scene.render.fps / scene.render.fps_base
        sizes = [rig.size ** (1 - _REACH_SHARE) * (rig.fit.reach * rig.scale) ** _REACH_SHARE for rig in self.rigs]
        self.scale = float(np.exp(np.log(sizes).mean()))
        """Scene units to one metre of the take."""
        self.warnings = [warning for rig in self.rigs for warning in rig.warnings]
        if max(sizes) > _MOST_MISMATCH * min(sizes):
            large, small = self.rigs[sizes.index(max(sizes))].name, self.rigs[sizes.index(min(sizes))].name
            self.warnings.append(
                f"{large} is {max(sizes) / min(sizes):.1f} times the size of {small}, so hands may miss and feet slide."
            )
        resting = [obj.name for obj in objects if obj.data.pose_position == "REST"]
        self.warnings += [f"{name} shows its Rest Position, so it does not move." for name in resting]

    @property
    def scene(self) -> bpy.types.Scene:
        """The scene that the stage was made in."""
        scene = next((scene for scene in bpy.data.scenes if scene.session_uid == self._scene), None)
        if scene is None:
            raise DuetError("The scene was deleted.")
        return scene

    def to_take(self, points: Array) -> Array:
        """(..., 2) places on the floor, from the scene's world to the take's."""
        return np.asarray(points, float) / self.scale

    def to_scene(self, points: Array) -> Array:
        """The inverse of `to_take`."""
        return np.asarray(points, float) * self.scale

    def fitted(self, index: int, body: Body) -> Body:
        """A take's body on that rig's proportions, still in the take's world."""
        rest, sole_y = self.rigs[index].proportions()
        return refitted(body, rest / self.scale, sole_y / self.scale)

    def bases(self, index: int, body: Body) -> Array:
        """(T, B, 4, 4) channel values for a `fitted` body."""
        rig = self.rigs[index]
        return posing.channel_values(
            rig, Body(body.root * self.scale + rig.floor * UP, body.rotations, *rig.proportions())
        )

    def sampling(
        self, index: int, frames: Sequence[float], read: Callable[[bpy.types.Object], Value]
    ) -> Steps[list[Value]]:
        """What `read` finds on one rig, evaluated at each of those frames."""
        return sampling(lambda: (self.scene, self.rigs[index].object), frames, read)

    def _pose(self, index: int, obj: bpy.types.Object) -> tuple[Array, Array]:
        return np.array(obj.matrix_world), self.rigs[index].armature.posed(obj, "matrix")

    def _body(self, index: int, poses: list[tuple[Array, Array]]) -> Body:
        """On the rig's own proportions, in the take's world."""
        rig = self.rigs[index]
        body = rig.read(*map(np.array, zip(*poses, strict=True)))
        root = (body.root - rig.floor * UP) / self.scale
        return replace(body, root=root, rest=body.rest / self.scale, sole_y=body.sole_y / self.scale)

    def reading_body(self, index: int, frames: Sequence[float]) -> Steps[Body]:
        """One rig's motion on its own proportions, in the take's world: what `fitted` returns."""
        poses = yield from self.sampling(index, frames, lambda obj: self._pose(index, obj))
        return self._body(index, poses)

    def _take(self, bodies: list[Body]) -> Take:
        standard = [refitted(body, REST_JOINTS, SOLE_Y) for body in bodies]
        return Take.from_bodies(standard, self.fps, contacts.detect(bodies, self.fps))

    def reading(self, frames: Sequence[float]) -> Steps[Take]:
        """`read` in steps."""
        parts = []
        for start in range(0, len(frames), _READ_FRAMES):
            bodies = []
            for index in range(len(self.rigs)):
                bodies.append((yield from self.reading_body(index, frames[start : start + _READ_FRAMES])))
                yield
            parts.append(self._take(bodies))
            yield
        poses, trans, touching = (
            np.concatenate([getattr(p, n) for p in parts], 1) for n in ("poses", "trans", "contacts")
        )
        return Take(poses, trans, self.fps, touching)

    def read(self, frames: Sequence[float] | None = None) -> Take:
        """The rigs' poses at those scene frames, or else as they stand now, keyed or not."""
        if frames is not None:
            return finished(self.reading(frames))
        bpy.context.view_layer.update()
        return self._take([self._body(index, [self._pose(index, rig.object)]) for index, rig in enumerate(self.rigs)])

    def starts(self, frame: float) -> list[tuple[tuple[float, float], float]]:
        """Each rig's place and heading in degrees, as a request's `starts` has them."""
        take = self.read(None if frame == self.scene.frame_current else [frame])
        return [
            ((float(body.root[0, 0]), float(body.root[0, 1])), float(np.degrees(rot.wrapped(body.heading()[0]))))
            for body in take.bodies()
        ]

    def snapshot(self, index: int) -> snapshots.Snapshot:
        """A rig's controls as they stand now, as plain JSON data, for `TakeWriter` to hit a pinned pose with."""
        return snapshots.take(self.rigs[index], self.rigs[index].object)
