"""Which objects are scenery, and their triangles with all modifiers and instances."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.motion.arrays import Array
from duet_motion.scenery.things import check_size

from ..rigs import visibility
from ..rigs.followers import skin_armatures
from ..steps import Steps
from . import changes

SOLID_TYPES = ("MESH", "CURVE", "SURFACE", "META", "FONT")
_FIGURE_BONES = 12
"""A mesh that an armature with this many bones deforms is some character's."""
_STEP_TRIANGLES = 100_000


@dataclass(frozen=True, eq=False)
class Shape:
    """A mesh in its own space."""

    points: Array
    corners: Array
    """(N, 3) indices."""


@dataclass(frozen=True)
class Part:
    """A shape where one object shows it."""

    name: str
    """That of the object which is instanced, or "" for the object's own."""
    shape: Shape
    matrix: Array
    """(4, 4) into the object's own space."""


_known: dict[int, tuple[tuple[int, ...], list[Part]]] = {}


def shape_of(obj: bpy.types.Object) -> Shape:
    """Return the triangles of an evaluated object."""
    if obj.type not in SOLID_TYPES or (mesh := obj.data if obj.type == "MESH" else obj.to_mesh()) is None:
        return Shape(np.zeros((0, 3), np.float32), np.zeros((0, 3), np.int32))
    _check(len(mesh.loops) - 2 * len(mesh.polygons), 0)
    points, corners = np.zeros(3 * len(mesh.vertices), np.float32), np.zeros(3 * len(mesh.loop_triangles), np.int32)
    if len(points):
        mesh.attributes["position"].data.foreach_get("vector", points)
    mesh.loop_triangles.foreach_get("vertices", corners)
    obj.to_mesh_clear()
    return Shape(points.reshape(-1, 3), corners.reshape(-1, 3))


def _check(triangles: int, things: int) -> None:
    try:
        check_size(triangles, things)
    except DuetError as error:
        raise DuetError(f"{error} Pick a collection under Scenery, or switch Scenery off.") from error


def candidates(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Return the objects that render, of the chosen collection if there is one, less the skins of any character."""
    chosen = scene.duet.scenery
    objects = [obj for obj in (chosen.all_objects if chosen else scene.objects) if obj.type in (*SOLID_TYPES, "EMPTY")]
    objects = [obj for obj in objects if all(len(rig.data.bones) < _FIGURE_BONES for rig in skin_armatures(obj))]
    return objects if chosen else visibility.rendered(scene, objects)


def _instances(graph: bpy.types.Depsgraph, owners: Collection[int]) -> dict[int, list[Part]]:
    """Return the meshes that some objects, by `session_uid`, show as instances."""
    found, shapes, triangles = defaultdict[int, list[Part]](list), dict[int, Shape](), 0
    for number, instance in enumerate(each for each in graph.object_instances if each.is_instance):
        obj, owner = instance.object, instance.parent.original
        own = obj.original == owner
        # A curve or a text shows its own mesh as an instance too.
        if obj.type == "MESH" and owner.session_uid in owners and not (own and owner.type != "MESH"):
            key = obj.data.as_pointer()
            shape = shapes.get(key) or shapes.setdefault(key, shape_of(obj))
            _check(triangles := triangles + len(shape.corners), number)
            if not obj.original.hide_render:
                matrix = instance.parent.matrix_world.inverted_safe() @ instance.matrix_world
                found[owner.session_uid].append(Part("" if own else obj.original.name, shape, np.array(matrix)))
    return found


def _version(obj: bpy.types.Object) -> tuple[int, ...]:
    inside = obj.instance_collection.all_objects if obj.instance_collection else obj.children * obj.is_instancer
    places = (hash(tuple(map(tuple, each.matrix_world))) for each in inside)
    return *(changes.reshaped[uid] for uid in (0, obj.session_uid, *(each.session_uid for each in inside))), *places


def parts_of(objects: list[bpy.types.Object]) -> Steps[list[list[Part]]]:
    """Return what each object shows. One that has not changed is not read again."""
    versions = {obj.session_uid: _version(obj) for obj in objects}
    for uid in [uid for uid, (version, _) in _known.items() if versions.get(uid) != version]:
        del _known[uid]
    fresh = [obj for obj in objects if obj.session_uid not in _known]
    graph, total, due = bpy.context.evaluated_depsgraph_get(), 0, _STEP_TRIANGLES
    instances = _instances(graph, {obj.session_uid for obj in fresh}) if fresh else {}
    for obj in fresh:
        try:
            uid, shown = obj.session_uid, obj.show_instancer_for_render or not obj.is_instancer or obj.modifiers
        except ReferenceError:
            raise DuetError("Generation was cancelled, because a part of the scenery was deleted.") from None
        own = [Part("", shape_of(obj.evaluated_get(graph)), np.eye(4))] if shown else []
        parts = [part for part in (*own, *instances.get(uid, ())) if len(part.shape.corners)]
        _known[uid] = versions[uid], parts
        _check(total := total + sum(len(part.shape.corners) + 20 for part in parts), 0)
        if total > due:
            yield
            graph, due = bpy.context.evaluated_depsgraph_get(), total + _STEP_TRIANGLES
    found = [_known[uid][1] for uid in versions]
    _check(sum(len(part.shape.corners) for parts in found for part in parts), sum(map(len, found)))
    return found
