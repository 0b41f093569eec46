"""The stage: how the scene's world and a take's correspond, for one cast of rigs.

They share the origin and the axes. The stage is scaled to the cast's mean size, and each rig keeps
the floor on which it stands.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Self

import bpy
import numpy as np

from duet_motion import DuetError, Take
from duet_motion.contact.surface import Surface
from duet_motion.humanoid.fit import refitted
from duet_motion.motion import contacts
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array
from duet_motion.motion.body import UP, Body
from duet_motion.motion.skeleton import MIRRORED, REST_JOINTS, SOLE_Y
from duet_motion.scenery import ground
from duet_motion.scenery.things import Scenery

from ..rigs import playback
from ..rigs.armature import inverted, placed
from ..rigs.rig import Rig, is_usable
from ..rigs.sampling import sampling, shows_rest
from ..settings.properties import frame_rate
from ..steps import Steps, Value, finished
from . import placement, posing, skin_surface, snapshots
from .placement import Placement

_READ_FRAMES = 240
_REACH_SHARE = 0.4
"""Legs set the length of a step and arms the distance between two people. One scale has to serve both."""
_MOST_MISMATCH = 2.0


_SAME_CARRIER_METRES = 0.02


class Stage:
    """Checks the rigs, and changes nothing. It keeps no bpy pointer. Without `writing`, they need not be editable.

    The rigs are taken to stay where they are at `frame`, by default the scene's first. `over` follows them instead.
    """

    def __init__(
        self,
        scene: bpy.types.Scene,
        objects: Sequence[bpy.types.Object],
        *,
        writing: bool = True,
        frame: int | None = None,
    ) -> None:
        finished(self._prepare(scene, objects, writing, scene.frame_start if frame is None else frame))

    @classmethod
    def preparing(cls, scene: bpy.types.Scene, objects: Sequence[bpy.types.Object], frame: int) -> Steps[Self]:
        """Make a stage in steps, since each control rig takes a while to look through."""
        stage = cls.__new__(cls)
        yield from stage._prepare(scene, objects, True, frame)
        return stage

    def _prepare(
        self, scene: bpy.types.Scene, objects: Sequence[bpy.types.Object], writing: bool, frame: int
    ) -> Steps[None]:
        if not objects:
            raise DuetError("Pick the characters first.")
        if len(set(objects)) < len(objects):
            raise DuetError("The same rig is picked twice. Each character needs its own.")
        for obj in objects if writing else ():
            playback.check_editable(obj)
        self._scene, self._takes = scene.session_uid, True
        self._sources: Mapping[int, Mapping[float, float]] = {}
        self.fps = frame_rate(scene)
        if scene == bpy.context.scene:
            bpy.context.view_layer.update()
        self.rigs: list[Rig] = []
        self.scenery: Scenery | None = None
        """What stands round the characters, once it has been read."""
        self._surfaces: dict[int, Surface] = {}
        self.placements: list[Placement] = []
        for index, obj in enumerate(objects):
            (matrix,) = placement.world_matrices(scene, obj, [frame])
            self.rigs.append(rig := Rig(obj, matrix if is_usable(matrix) else None))
            self.placements.append((yield from self._placing(index, [frame], rides=False)))
            rig.floor = float(self.placements[index].floor[0])
            yield
        sizes = [rig.size ** (1 - _REACH_SHARE) * (rig.fit.reach * rig.scale) ** _REACH_SHARE for rig in self.rigs]
        self.scale = float(np.exp(np.log(sizes).mean()))
        """Scene units to one metre of the take."""
        self.warnings = [warning for rig in self.rigs for warning in rig.warnings]
        if max(sizes) > _MOST_MISMATCH * min(sizes):
            large, small = self.rigs[sizes.index(max(sizes))].name, self.rigs[sizes.index(min(sizes))].name
            self.warnings.append(
                f"{large} is {max(sizes) / min(sizes):.1f} times the size of {small}, so hands may miss and feet slide."
            )
        resting = [obj.name for obj in objects if shows_rest(obj)]
        self.warnings += [f"{name} shows its Rest Position, so it does not move." for name in resting]

    @property
    def scene(self) -> bpy.types.Scene:
        """The scene that the stage was made in."""
        scene = next((scene for scene in bpy.data.scenes if scene.session_uid == self._scene), None)
        if scene is None:
            raise DuetError("The scene was deleted.")
        return scene

    def to_take(self, points: Array) -> Array:
        """Convert (..., 2) places on the floor from the scene's world to the take's."""
        return np.asarray(points, float) / self.scale

    def to_scene(self, points: Array) -> Array:
        """Convert (..., 2) places on the floor from the take's world to the scene's."""
        return np.asarray(points, float) * self.scale

    def fitted(self, index: int, body: Body) -> Body:
        """Return a take's body on that rig's proportions, still in the take's world."""
        rest, sole_y = self.rigs[index].proportions()
        return refitted(body, rest / self.scale, sole_y / self.scale)

    def surface(self, index: int) -> Steps[Surface]:
        """Return the skin of a `fitted` body, which is read from the rig's meshes once."""
        if index not in self._surfaces:
            self._surfaces[index] = yield from skin_surface.surface_of(self.rigs[index], self.scale)
        return self._surfaces[index]

    def _placing(self, index: int, frames: Sequence[int], *, rides: bool) -> Steps[Placement]:
        return placement.reading(self.rigs[index], partial(self.sampling, index), frames, self.fps, rides=rides)

    def over(self, frames: Sequence[int], riders: Sequence[int] = (), *, takes: bool = True) -> Steps[Self]:
        """Return a stage that knows where the rigs are at each of those ascending frames.

        The characters in `riders` ride along with whatever carries their objects, and the others are seen from the
        first rider's carrier. Without `takes`, the stage sees the user's own animation and no generated one.
        """
        stage = copy(self)
        stage._takes, stage.placements, stage.warnings = takes, [], list(self.warnings)
        for index in range(len(self.rigs)):
            stage.placements.append((yield from stage._placing(index, frames, rides=index in riders)))
        if not riders:
            return stage
        lead = stage.placements[riders[0]]
        for index, (rig, own) in enumerate(zip(self.rigs, stage.placements, strict=True)):
            apart = np.abs(own.carried - lead.carried)
            if max(apart[:, :3, 3].max() / self.scale, apart[:, :3, :3].max()) < _SAME_CARRIER_METRES:
                continue
            if index not in riders:
                stage.placements[index] = own.spread(frames).riding(lead.spread(frames).carried, rig)
            else:
                stage.warnings.append(
                    f"A parent, constraint or driver moves {self.rigs[riders[0]].name} and {rig.name} apart. "
                    "Each rides along with its own, so their hands may miss."
                )
        return stage

    def replaying(self, sources: Mapping[int, Mapping[float, float]]) -> Self:
        """Return a stage that reads, for each of a character's frames in `sources`, what plays at another."""
        stage = copy(self)
        stage._sources = sources
        return stage

    def from_scene(self, index: int, frames: Sequence[float]) -> Array:
        """Return the (T, 4, 4) transforms from the scene's world to the stage's, for one rig at those frames."""
        own = self.placements[index]
        return np.linalg.pinv(own.carried[own.rows(frames)])

    def floors(self, index: int, frames: Array | Sequence[float]) -> Array:
        """Return the (T,) heights of a rig's floor at those scene frames, in scene units."""
        own = self.placements[index]
        return own.floor[own.rows(frames)]

    def posing(self, index: int, body: Body, frames: Array) -> posing.Posing:
        """Return the poses of a rig's bones for a `fitted` body that plays at those (T,) scene frames."""
        rig, own = self.rigs[index], self.placements[index]
        rows = own.rows(frames)
        body = Body(body.root * self.scale + own.floor[rows, None] * UP, body.rotations, *rig.proportions())
        return posing.in_scene(rig, body, own.matrices[rows if len(own.frames) > 1 else 0], own.lift[rows])

    def sampling(
        self, index: int, frames: Sequence[float], read: Callable[[bpy.types.Object], Value]
    ) -> Steps[list[Value]]:
        """Return what `read` finds on one rig, evaluated at each of those frames."""
        frames = [self._sources[index].get(frame, frame) for frame in frames] if index in self._sources else frames
        return sampling(lambda: (self.scene, self.rigs[index].object), frames, read, takes=self._takes)

    def _pose(self, index: int, obj: bpy.types.Object) -> tuple[Array, Array]:
        return np.array(obj.matrix_world), self.rigs[index].armature.posed(obj, "matrix")

    def _body(self, index: int, frames: Sequence[float], poses: list[tuple[Array, Array]]) -> Body:
        """Return the body that has those poses, on the rig's own proportions, in the take's world."""
        matrices, bones = map(np.array, zip(*poses, strict=True))
        body = self.rigs[index].read(self.from_scene(index, frames) @ matrices, bones)
        root = (body.root - self.floors(index, frames)[:, None] * UP) / self.scale
        return replace(body, root=root, rest=body.rest / self.scale, sole_y=body.sole_y / self.scale)

    def reading_body(self, index: int, frames: Sequence[float]) -> Steps[Body]:
        """Return one rig's motion on its own proportions, in the take's world, as `fitted` does."""
        poses = yield from self.sampling(index, frames, lambda obj: self._pose(index, obj))
        return self._body(index, frames, poses)

    def reading_joints(self, index: int, frames: Sequence[float]) -> Steps[Array]:
        """Return (T, 55, 3) places of a rig's joints in the take's world, as its bones lie, even if torn apart.

        A joint without a bone is NaN.
        """
        return self._joints(index, frames, (yield from self.sampling(index, frames, partial(self._pose, index))))

    def joints_now(self, index: int) -> Array:
        """Return one rig's joints as it stands, keyed or not, as `reading_joints` does."""
        return self._joints(index, [self.scene.frame_current], [self._now(index, partial(self._pose, index))])

    def _joints(self, index: int, frames: Sequence[float], poses: list[tuple[Array, Array]]) -> Array:
        rig, bones = self.rigs[index], self.rigs[index].fit.bones
        world = np.array([matrix @ own[bones] for matrix, own in poses])
        moves = self.from_scene(index, frames)[:, None] @ world @ inverted(rig.armature.rest[bones])
        joints = (placed(moves, rig.fit.origins) - self.floors(index, frames)[:, None, None] * UP) / self.scale
        joints[:, bones < 0] = np.nan
        return joints[:, MIRRORED] if rig.mirrored else joints

    def _take(self, bodies: list[Body]) -> Take:
        """Return the bodies on the standard skeleton. Their heights are scaled from the ground, and not with it."""
        heights = [np.zeros((len(body), 3)) for body in bodies]
        for index, body in enumerate(bodies if self.scenery and len(bodies[0]) > 1 else ()):
            raised = body.moved(0, (floor := self.scenery.floor_of(index)) * UP)  # type: ignore[union-attr]
            heights[index] = ground.beneath(raised, ground.Terrain(self.scenery, raised.root)) - floor  # type: ignore[arg-type]
            ground.shift(body, -heights[index])
        standard = [refitted(body, REST_JOINTS, SOLE_Y) for body in bodies]
        for body, own in zip(standard, heights, strict=True):
            ground.shift(body, own)
        return Take.from_bodies(standard, self.fps, contacts.detect(bodies, self.fps))

    def reading(self, frames: Sequence[float]) -> Steps[Take]:
        """Return the rigs' poses at those scene frames as a take, in steps."""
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
        """Return the rigs' poses at those scene frames, or else as they stand now, keyed or not."""
        if frames is not None:
            return finished(self.reading(frames))
        bpy.context.view_layer.update()
        return self._take([self.body_now(index) for index in range(len(self.rigs))])

    def body_now(self, index: int) -> Body:
        """Return one rig as it stands, keyed or not, as `reading_body` does."""
        return self._body(index, [self.scene.frame_current], [self._now(index, partial(self._pose, index))])

    def _now(self, index: int, read: Callable[[bpy.types.Object], Value]) -> Value:
        """Return what `read` finds on a rig as it stands, or as it would if it did not show its Rest Position."""
        obj = self.rigs[index].object
        return (
            finished(self.sampling(index, [self.scene.frame_current_final], read))[0] if shows_rest(obj) else read(obj)
        )

    def starts(self, frame: float) -> list[tuple[tuple[float, float], float]]:
        """Return each rig's place and heading in degrees, as a request's `starts` has them."""
        shown = frame == self.scene.frame_current_final and all(rig.object.visible_get() for rig in self.rigs)
        take = self.read(None if shown else [frame])
        return [
            ((float(body.root[0, 0]), float(body.root[0, 1])), float(np.degrees(rot.wrapped(body.heading()[0]))))
            for body in take.bodies()
        ]

    def snapshot(self, index: int) -> snapshots.Snapshot:
        """Return a rig's controls as they stand now, as JSON data, for `TakeWriter` to hit a pinned pose with."""
        return self._now(index, partial(snapshots.take, self.rigs[index]))
