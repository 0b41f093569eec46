"""Copies of the user's objects with the modifiers of a render, and what is read from them frame by frame."""

from collections.abc import Iterator
from dataclasses import dataclass

import bpy
import numpy as np

from duet_motion.motion.arrays import Array

from ...rigs import visibility
from ...rigs.armature import floats, rigid
from ...rigs.playback import is_animated
from ..loan import Loan
from ..probe import Probe

SURFACE_TYPES = ("MESH", "CURVE", "SURFACE", "FONT")
SIMULATIONS = ("CLOTH", "SOFT_BODY", "PARTICLE_SYSTEM", "FLUID", "DYNAMIC_PAINT", "EXPLODE")
"""The modifiers whose result depends on the frames before."""
_BOUND_MODIFIERS = ("SURFACE_DEFORM", "MESH_DEFORM", "LAPLACIANDEFORM")
"""These stop working when the number of vertices changes."""
_LEAST_SHAPE_OFFSET = 1e-6
"""Smaller offsets of a shape key, in the mesh's units, are rounding errors of the modifiers."""


@dataclass(frozen=True)
class Shown:
    """An object as a render shows it: by itself, or through instances of its collection."""

    object: bpy.types.Object
    instancers: tuple[bpy.types.Object, ...] = ()
    """The outermost comes first."""

    @property
    def name(self) -> str:
        """What it is called in the file and in warnings."""
        if self.instancers and len(self.instancers[0].instance_collection.all_objects) == 1:
            return str(self.instancers[0].name)
        return " ".join(obj.name for obj in (*self.instancers, self.object))


def expanded(obj: bpy.types.Object, instancers: tuple[bpy.types.Object, ...] = ()) -> Iterator[Shown]:
    """Yield an object, and all that it shows as an instance of a collection."""
    yield Shown(obj, instancers)
    if obj.instance_type == "COLLECTION" and obj.instance_collection and obj not in instancers:
        for inner in dict.fromkeys(visibility.in_collection(obj.instance_collection)):
            yield from expanded(inner, (*instancers, obj))


def use_render_modifiers(loan: Loan, obj: bpy.types.Object) -> None:
    """Switch on the modifiers that a render has, less simulations. One that is animated keeps its viewport switch."""
    for modifier in obj.modifiers:
        if modifier.type != "COLLISION" and not is_animated(modifier, "show_render"):
            loan.pin(modifier, "show_viewport", modifier.show_render and modifier.type not in SIMULATIONS)


def _realizer() -> bpy.types.NodeTree:
    """Return Geometry Nodes that turn instances into real geometry."""
    tree = bpy.data.node_groups.new(".duet", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    start, realize, end = map(tree.nodes.new, ("NodeGroupInput", "GeometryNodeRealizeInstances", "NodeGroupOutput"))
    tree.links.new(start.outputs[0], realize.inputs[0])
    tree.links.new(realize.outputs[0], end.inputs[0])
    return tree


class StandIn:
    """Takes the place of one shown object in the probe. Over T frames, it records where it is and how it looks."""

    def __init__(self, probe: Probe, shown: Shown) -> None:
        self.probe, self.shown = probe, shown
        self.copy = copy = shown.object.copy()
        if copy.type == "MESH":
            copy.data = copy.data.copy()
        if not any(modifier.type in _BOUND_MODIFIERS for modifier in copy.modifiers):
            for modifier in (m for m in copy.modifiers if m.type in ("SUBSURF", "MULTIRES")):
                probe.loan.pin(modifier, "levels", modifier.render_levels)
        if any(modifier.type == "NODES" for modifier in copy.modifiers):
            copy.modifiers.new("Realize", "NODES").node_group = _realizer()
        for obj in (copy, *shown.instancers):
            probe.add(obj)
        self._keys = keys = copy.data.shape_keys if copy.type == "MESH" else None
        self.shape_names = keys.key_blocks.keys()[1:] if keys and keys.use_relative else []
        self.matrices: list[Array] = []
        """T of (4, 4): its place in the world, in scene units."""
        self.visible: list[bool] = []
        self.shape_values: list[list[float]] = []
        self.samples: list[Array] = []
        """Its (V, 3) vertices in its own space, at some of the frames."""

    def switch_modifiers(self, *, on: bool) -> None:
        """Switch off all modifiers, for speed, or on those that a render of the probe's frame has."""
        posed = self.copy.evaluated_get(self.probe.graph) if on else self.copy
        for modifier, wanted in zip(self.copy.modifiers, [m.show_render for m in posed.modifiers], strict=True):
            self.probe.loan.pin(modifier, "show_viewport", on and wanted and modifier.type not in SIMULATIONS)

    def matrix(self) -> Array:
        """Return its (4, 4) place in the world at the probe's frame."""
        matrix = self.probe.matrix(self.copy)
        for instancer in reversed(self.shown.instancers):
            offset = rigid(np.eye(3), -np.array(instancer.instance_collection.instance_offset))
            matrix = self.probe.matrix(instancer) @ offset @ matrix
        return matrix

    def read(self) -> None:
        """Note its place, its visibility and the values of its shape keys."""
        graph = self.probe.graph
        self.matrices.append(self.matrix())
        self.visible.append(not any(o.evaluated_get(graph).hide_render for o in (self.copy, *self.shown.instancers)))
        blocks = self._keys.evaluated_get(graph).key_blocks[1:] if self._keys and self.shape_names else []
        pinned = self.copy.active_shape_key_index if self.copy.show_only_shape_key else None
        values = (block.value if pinned is None else number == pinned for number, block in enumerate(blocks, 1))
        self.shape_values.append([0 if b.mute else float(v) for b, v in zip(blocks, values, strict=True)])

    def vertices(self) -> Array:
        """Return its (V, 3) vertices in its own space, at the probe's frame."""
        posed = self.copy.evaluated_get(self.probe.graph)
        mesh = posed.to_mesh()
        points = floats(mesh.vertices, "co", 3).astype(np.float32) if mesh else np.zeros((0, 3), np.float32)
        posed.to_mesh_clear()
        return points

    def sample(self) -> None:
        """Note its vertices."""
        self.samples.append(self.vertices())

    def clear_shapes(self) -> None:
        """Put every shape key at 0, free to be set. The stand-in no longer plays as the object does."""
        if self._keys and self.shape_names:
            self._keys.animation_data_clear()
            self.copy.show_only_shape_key = False
            for block in self._keys.key_blocks:
                block.mute, block.slider_min = False, 0
                block.slider_max, block.value = 1, 0

    def mesh(self) -> bpy.types.Mesh | None:
        """Return a new mesh of it at the probe's frame, with its materials, or None if it has no face."""
        posed = self.copy.evaluated_get(self.probe.graph)
        if not len(self.vertices()):
            return None
        mesh = bpy.data.meshes.new_from_object(posed, preserve_all_data_layers=True, depsgraph=self.probe.graph)
        for index, slot in enumerate(self.copy.material_slots[: len(mesh.materials)]):
            if slot.link == "OBJECT":
                mesh.materials[index] = slot.material
        return mesh if mesh.polygons else None

    def shapes(self, basis: Array) -> dict[str, Array]:
        """Return each shape key's (V, 3) offsets from `basis` after the modifiers, unless it changes their number."""
        found = {}
        for name in self.shape_names:
            block = self.copy.data.shape_keys.key_blocks[name]
            block.value = 1
            self.probe.graph.update()
            if len(points := self.vertices()) == len(basis):
                found[name] = np.where(np.abs(points - basis) > _LEAST_SHAPE_OFFSET, points - basis, 0)
            block.value = 0
        return found
