"""All that a render shows on one character, turned into skinned meshes and checked against the scene."""

from collections.abc import Iterator
from dataclasses import replace

import bpy
import numpy as np

from duet_motion.motion.arrays import Array, length

from ...rigs import visibility
from ...rigs.armature import floats, placed
from ...rigs.followers import Attachment, Followers, skin_armatures
from ...rigs.playback import is_animated
from ..baking import LEAST_SCALE, Baked, in_metres
from ..probe import ArmatureMotion, Probe, Reader
from . import meshes
from .binding import SAME_METRES, Binder, Surface
from .meshes import Piece
from .stand_ins import SIMULATIONS, SURFACE_TYPES, StandIn, expanded, use_render_modifiers
from .weights import Weights

_NOTICEABLE_METRES = 0.01
"""On a character of standard size, a vertex that strays further than this from the scene's gets a warning."""
_CARRIED_SHARE = 0.5
"""The share of a loosely attached mesh's motion that the bones must account for."""
_UNSEEN_TYPES = ("EMPTY", "ARMATURE", "LATTICE", "CAMERA", "SPEAKER", "LIGHT_PROBE")
_FITTED_SAMPLES = np.s_[::2]
"""Weights are fitted to these samples, so that the rest can test them."""


def _losses(obj: bpy.types.Object) -> Iterator[str]:
    """Yield what an object has that no file can hold, each as the end of a sentence."""
    for modifier in obj.modifiers:
        if modifier.type in SIMULATIONS and modifier.show_render:
            yield f'is exported without its simulation or particles, "{modifier.name}"'
        elif is_animated(modifier, "show_render"):
            yield f'has its modifier "{modifier.name}" as on the first frame throughout'
    if obj.rigid_body and obj.rigid_body.type == "ACTIVE" and not obj.rigid_body.kinematic:
        yield "is exported without its rigid body simulation"
    if obj.instance_type in ("VERTS", "FACES") and obj.children:
        yield "is exported without the instances of its children. Make them real first"
    if (keys := getattr(obj.data, "shape_keys", None)) and not (keys.use_relative and obj.type == "MESH"):
        yield "loses its shape keys, since only a mesh's relative ones can be exported"


class Outfit:
    """Follows one character's objects through the probe's sweeps: `readers`, then `samplers`, then `pieces`."""

    def __init__(self, scene: bpy.types.Scene, motion: ArmatureMotion, followers: Followers) -> None:
        self._probe: Probe = motion.probe
        self._rig, self._metres = motion.object, scene.unit_settings.scale_length
        self.attached = followers.of(self._rig)
        self.warnings: list[str] = []
        self._stand_ins: dict[StandIn, Attachment] = {}
        for obj in visibility.rendered(scene, self.attached):
            for shown in expanded(obj):
                if shown.object.type in SURFACE_TYPES:
                    self._stand_ins[StandIn(self._probe, shown)] = self.attached[obj]
                elif shown.object.type not in _UNSEEN_TYPES and not self.attached[obj].loose:
                    self.warnings.append(f"{shown.name} is left out, since only what has faces can be exported.")
        shown_objects = [stand_in.shown.object for stand_in in self._stand_ins]
        self._needed = followers.needed_by(shown_objects)
        self._followers = followers
        for obj in self._needed:
            use_render_modifiers(self._probe.loan, obj)
        skins = dict.fromkeys(other for obj in shown_objects for other in skin_armatures(obj) if other != self._rig)
        self._others = [ArmatureMotion(self._probe, other) for other in skins]
        self._motions = {each.object: each for each in (motion, *self._others)}
        for stand_in in self._stand_ins:
            stand_in.switch_modifiers(on=False)

    @property
    def armatures(self) -> list[bpy.types.Object]:
        """The armatures that any of its meshes depends on."""
        return [obj for obj in self._needed if obj.type == "ARMATURE"]

    def readers(self) -> list[Reader]:
        """Return what is to be called at every frame."""
        return [*(other.read for other in self._others), *(stand_in.read for stand_in in self._stand_ins)]

    def samplers(self) -> list[Reader]:
        """Return what is to be called at the sampled frames. The probe has to be at the first."""
        for stand_in in self._stand_ins:
            stand_in.switch_modifiers(on=True)
        return [stand_in.sample for stand_in in self._stand_ins]

    def pieces(self, baked: Baked, rows: Array, size: float, influences: int | None) -> list[Piece]:
        """Return the meshes, and add the bones that they need to `baked`. The probe has to show the rest pose.

        `rows` are the sampled frames, `size` is the character's against the standard one's, and `influences` is
        the most bones that the format gives a vertex.
        """
        binder, pieces = Binder(baked, self._rig, self._metres), []
        to_bind = baked.bind @ np.linalg.pinv(self._probe.matrix(self._rig))
        # Skins go first, so that what is fitted can use the bones that they add.
        for stand_in in sorted(self._stand_ins, key=lambda each: not skin_armatures(each.copy)):
            stand_in.clear_shapes()
            self._probe.graph.update()
            if not any(stand_in.visible) or (mesh := stand_in.mesh()) is None:
                continue
            basis = stand_in.vertices()
            resting, shapes = to_bind @ stand_in.matrix(), stand_in.shapes(basis)
            values = np.array(stand_in.shape_values)[:, [name in shapes for name in stand_in.shape_names]]
            shaped = basis + np.tensordot(
                values[rows].astype(np.float32), np.reshape([*shapes.values()], (-1, *basis.shape)), 1
            )
            steady = all(len(sample) == len(basis) for sample in stand_in.samples)
            surface = Surface(
                stand_in.shown.name, in_metres(np.array(stand_in.matrices), self._metres), np.array(stand_in.visible),
                resting, rows, shaped, np.array(stand_in.samples) if steady else None,
            )  # fmt: skip
            if not np.linalg.det(surface.matrices).any():
                continue
            if self._stand_ins[stand_in].loose and not self._is_carried(binder, surface):
                continue
            place, weights = self._bound(binder, stand_in, surface, mesh)
            source = stand_in.shown.object
            piece = Piece(surface.name, source.data.name, mesh, place, weights.strongest(influences), shapes, values)
            self._check(stand_in, surface, piece, baked, size)
            pieces.append(piece)
        return pieces

    def _is_carried(self, binder: Binder, surface: Surface) -> bool:
        """Return whether a mesh that merely depends on the character goes along with it, as scenery does not."""
        share = binder.carried_share(surface)
        if share is not None and share < _CARRIED_SHARE:
            self.warnings.append(f"{surface.name} is left out: it reacts to {self._rig.name}, but is not attached.")
        return share is not None and share >= _CARRIED_SHARE

    def _bound(
        self, binder: Binder, stand_in: StandIn, surface: Surface, mesh: bpy.types.Mesh
    ) -> tuple[Array, Weights]:
        """Return a mesh's place in bind space and its weights: painted ones, or else those that its motion gives."""
        groups, painted = meshes.group_weights(mesh)
        used = {groups[group] for group in np.unique(painted.bones[painted.shares > 0]) if group < len(groups)}
        bones: dict[str, int] = {}
        for armature in [] if stand_in.shown.instancers else skin_armatures(stand_in.copy):
            names = [bone.name for bone in armature.data.bones if bone.use_deform and bone.name in used - bones.keys()]
            bones |= binder.skin_bones(surface, self._motions[armature], names)
        weights = meshes.on_bones(groups, painted, bones)
        if not bones:
            scale = np.abs(surface.matrices[:, :3, :3]).max()
            bent = np.zeros(1) if surface.posed is None else surface.posed - surface.shaped
            if np.ptp(bent, axis=0).max() * scale < SAME_METRES:
                surface.shaped = surface.shaped + bent[0]
                mesh.vertices.foreach_set("co", (floats(mesh.vertices, "co", 3) + bent[0]).ravel())
                return binder.rigid(surface, self._stand_ins[stand_in].bone)
        bare = np.flatnonzero(~weights.shares.any(1))
        if len(bare) and surface.posed is None:
            surface = replace(surface, posed=surface.shaped)
        if len(bare):
            weights = weights.filled(bare, binder.fitted(surface, bare, _FITTED_SAMPLES))
        return surface.resting, weights

    def _check(self, stand_in: StandIn, surface: Surface, piece: Piece, baked: Baked, size: float) -> None:
        """Play a piece as an engine will, and warn of all in which it differs from the scene."""
        source, name = stand_in.shown.object, surface.name
        self.warnings += [f"{name} {loss}." for loss in _losses(source)]
        for other in self._followers.needed_by([source]):
            if any(m.type in ("CLOTH", "SOFT_BODY") and m.show_render for m in other.modifiers) and other != source:
                self.warnings.append(f"{name} is exported without the simulation of {other.name}.")
        if lost := [key for key in stand_in.shape_names if key not in piece.shapes]:
            self.warnings.append(
                f"{name} loses the shape keys {', '.join(lost)}: with each, its modifiers give other vertices."
            )
        skinning = baked.skinning(surface.rows)
        shrinks = baked.scales[~surface.visible][:, piece.weights.bones[:, 0].max()] < 2 * LEAST_SCALE
        if not shrinks.all():
            self.warnings.append(f"{name} is hidden on some frames, but shows on all of them in the file.")
        if surface.posed is None:
            self.warnings.append(f"{name} has other vertices from frame to frame, and keeps those of the rest pose.")
            return
        stray = max(
            (
                length(piece.weights.skinned(placed(piece.place, shaped), transforms) - wanted).max()
                for row, shaped, transforms, wanted in zip(
                    surface.rows, surface.shaped, skinning, surface.in_world(), strict=True
                )
                if surface.visible[row]
            ),
            default=0,
        )
        if stray > _NOTICEABLE_METRES * size:
            self.warnings.append(
                f"{name} strays up to {stray * 100:.0f} cm from the scene: bones cannot hold all that deforms it."
            )
