"""One mesh as the file holds it: at rest in bind space, with its weights and shape keys."""

from collections.abc import Mapping
from dataclasses import dataclass

import bpy
import numpy as np
from mathutils import Matrix

from duet_motion.motion.arrays import Array

from ...rigs.armature import floats
from .weights import Weights

_SLIDER_LIMIT = 10.0
"""The widest range that Blender gives a shape key."""


@dataclass
class Piece:
    """A mesh of V vertices with S shape keys, over T frames."""

    name: str
    data_name: str
    mesh: bpy.types.Mesh
    place: Array
    """(4, 4) from the mesh's own space to bind space."""
    weights: Weights
    shapes: dict[str, Array]
    """The (V, 3) offsets of each shape key, in the mesh's own space."""
    shape_values: Array
    """(T, S)."""


def group_weights(mesh: bpy.types.Mesh) -> tuple[list[str], Weights]:
    """Return the names of a mesh's vertex groups, and its weights with those groups standing for bones."""
    holder = bpy.data.objects.new(".duet", mesh)  # Only an object tells the names.
    holder.shape_key_clear()
    entries = [[(entry.group, entry.weight) for entry in vertex.groups] for vertex in mesh.vertices]
    width = max(1, *map(len, entries))
    table = np.array([own + [(0, 0)] * (width - len(own)) for own in entries], float)
    return holder.vertex_groups.keys(), Weights(table[..., 0].astype(int), table[..., 1])


def on_bones(groups: list[str], painted: Weights, bones: Mapping[str, int]) -> Weights:
    """Return `group_weights` with bones in place of groups. A group that is no bone's loses its weight."""
    numbers = np.array([*(bones.get(group, -1) for group in groups), -1])[painted.bones.clip(max=len(groups))]
    return Weights(numbers.clip(0), np.where(numbers >= 0, painted.shares, 0))


def _put_render_uvs_first(mesh: bpy.types.Mesh) -> None:
    """Engines texture with the first UV map, and Blender with the one that is marked for rendering."""
    layers = mesh.uv_layers
    index = next((index for index, layer in enumerate(layers) if layer.active_render), 0)
    if index:
        names, values = (layers[0].name, layers[index].name), [floats(layers[i].data, "uv", 2) for i in (0, index)]
        layers[0].data.foreach_set("uv", values[1].ravel())
        layers[index].data.foreach_set("uv", values[0].ravel())
        layers[index].name = ".duet"
        layers[0].name, layers[index].name = names[1], names[0]
        layers[0].active = layers[0].active_render = True


def skinned_object(piece: Piece, rig: bpy.types.Object, bones: list[str], space: Array) -> bpy.types.Object:
    """Return a new object that `rig` deforms. `space` (4, 4) goes from bind space to the rig's."""
    mesh, place = piece.mesh.copy(), space @ piece.place
    obj = bpy.data.objects.new(".duet", mesh)
    mesh.transform(Matrix(place))
    if np.linalg.det(place) < 0:
        mesh.flip_normals()
    _put_render_uvs_first(mesh)
    obj.vertex_groups.clear()
    vertices, slots = np.nonzero(piece.weights.shares)
    numbers, shares = piece.weights.bones[vertices, slots], piece.weights.shares[vertices, slots]
    groups = {bone: obj.vertex_groups.new(name=bones[bone]) for bone in np.unique(numbers).tolist()}
    for vertex, bone, share in zip(vertices.tolist(), numbers.tolist(), shares.tolist(), strict=True):
        groups[bone].add((vertex,), share, "ADD")
    if piece.shapes:
        basis = floats(obj.shape_key_add(name="Basis").data, "co", 3)
        obj.data.shape_keys.key_blocks[0].name = ".duet"  # A shape key of the user's may be called Basis.
        for (name, offsets), value in zip(piece.shapes.items(), piece.shape_values[0], strict=True):
            block = obj.shape_key_add(name=name, from_mix=False)
            block.data.foreach_set("co", (basis + offsets @ place[:3, :3].T).astype(np.float32).ravel())
            block.slider_min, block.slider_max, block.value = -_SLIDER_LIMIT, _SLIDER_LIMIT, value
    obj.parent = obj.modifiers.new("Armature", "ARMATURE").object = rig
    return obj
