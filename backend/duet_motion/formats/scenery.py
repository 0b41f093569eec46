"""Read scenery from a file of meshes, and write the .npz in which Blender hands it over."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..files import check_version, failure, replacing
from ..motion.arrays import Array
from ..motion.skeleton import Y_UP_TO_Z_UP
from ..records import parse, parse_json, to_data
from ..scenery.things import Scenery, Thing, check_size
from .npz import numbers, read_arrays

VERSION = 1
MAX_BYTES = 500 * 10**6
_Y_UP = (".glb", ".gltf", ".obj")
SUFFIXES = (*_Y_UP, ".stl", ".ply", ".npz")
_CORNERS = np.argwhere(np.ones((2, 2, 2))) - (0.5, 0.5, 0)
_SIDES = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])


def box(name: str, size: Sequence[float]) -> Scenery:
    """Return a box that stands on the origin."""
    triangles = (_CORNERS * size)[_SIDES[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]
    return Scenery([Thing(name)], triangles, np.zeros(len(triangles), int))


def placed(scenery: Scenery, matrix: Array) -> Scenery:
    """Return it under a (4, 4) rigid transform."""

    def moved(points: Array) -> Array:
        return (np.reshape(points, (-1, 3)) @ matrix[:3, :3].T + matrix[:3, 3]).reshape(np.shape(points))

    things = [
        replace(
            t, origin=tuple(moved(np.array(t.origin)).tolist()), palm=tuple((matrix @ np.reshape(t.palm, (4, -1))).flat)
        )
        for t in scenery.things
    ]
    return Scenery(things, moved(scenery.triangles).astype(np.float32), scenery.owners, moved(scenery.feet))


def joined(parts: Sequence[Scenery]) -> Scenery:
    """Put several into one. Parts that are one thing each, and have one name, become one thing."""
    check_size(sum(len(part.triangles) for part in parts), sum(len(part.things) for part in parts))
    things: list[Thing] = []
    owners, single = [], dict[str, int]()
    for part in parts:
        first = single.setdefault(part.things[0].name, len(things)) if len(part.things) == 1 else len(things)
        if first == len(things):
            things += [replace(thing, parent=thing.parent + first * (thing.parent >= 0)) for thing in part.things]
        owners.append(part.owners + first)
    triangles, feet = (np.concatenate([getattr(part, name) for part in parts]) for name in ("triangles", "feet"))
    return Scenery(things, triangles, np.concatenate(owners), feet)


def save(scenery: Scenery, path: Path) -> None:
    """Write it as an .npz."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file, version=VERSION, things=json.dumps(to_data(list(scenery.things))), triangles=scenery.triangles,
            owners=scenery.owners, feet=scenery.feet,
        )  # fmt: skip


def _own(path: Path) -> Scenery:
    arrays = read_arrays(path, ("version", "things", "triangles", "owners", "feet"))
    check_version(numbers(arrays, "version", (), path).item(), VERSION, str(path))
    things = parse(tuple[Thing, ...], parse_json(str(arrays.get("things")), f"{path}: things"), f"{path}: things")
    triangles = numbers(arrays, "triangles", (None, 3, 3), path)
    owners = numbers(arrays, "owners", (len(triangles),), path).astype(int)
    sound = all(t.parent < n and len(t.palm) == 16 * (t.hand >= 0) and t.hand < 16 for n, t in enumerate(things))
    if not (sound and 0 <= owners.min() <= owners.max() < len(things)):
        raise DuetError(f"{path} is damaged: its things and its triangles do not belong together.")
    feet = numbers(arrays, "feet", (None, 3), path) if np.size(arrays.get("feet", ())) else np.zeros((0, 3))
    return Scenery(things, triangles, owners, feet)


def _meshes(path: Path) -> Scenery:
    import trimesh

    try:
        scene = trimesh.load_scene(path, process=False, skip_materials=True, split_objects=True, group_material=False)
    except Exception as error:  # The readers' errors share no narrower base.
        raise DuetError(f"{path} is damaged, or is no file of meshes: {error}.") from error
    graph, turn = scene.graph, Y_UP_TO_Z_UP if path.suffix.lower() in _Y_UP else np.eye(3)
    nodes = [(node, -1) for node in graph.transforms.children.get(graph.base_frame, ())]
    check_size(
        sum(len(getattr(scene.geometry[graph[n][1]], "faces", ())) for n in graph.nodes_geometry), len(graph.nodes)
    )
    things, parts = [], [np.zeros((0, 3, 3))]
    for number, (node, parent) in enumerate(nodes):
        matrix, name = graph[node]
        nodes += [(child, number) for child in graph.transforms.children.get(node, ())]
        things.append(Thing(str(node), tuple((turn @ matrix[:3, 3]).tolist()), parent))
        mesh = getattr(scene.geometry.get(name), "triangles", parts[0])
        parts.append((mesh @ matrix[:3, :3].T + matrix[:3, 3]) @ turn.T)
    triangles = np.concatenate(parts).astype(np.float32)
    if not len(triangles) or not np.isfinite(triangles).all():
        raise DuetError(f"{path} has no faces, or has a corner that is not a finite number.")
    return Scenery(things, triangles, np.repeat(np.arange(len(things)), list(map(len, parts[1:]))))


def digest(path: Path) -> str:
    """Return what tells a file from any other, or refuse it if it cannot be scenery."""
    if path.suffix.lower() not in SUFFIXES:
        raise DuetError(f"Cannot read {path} as scenery. Use {', '.join(SUFFIXES[:-2])} or {SUFFIXES[-2]}.")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise DuetError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB for scenery.")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha1").hexdigest()
    except (OSError, ValueError) as error:
        raise failure("read", path, error) from error


def load(path: Path) -> Scenery:
    """Read a file that `digest` accepts. Each object or node in it is a thing."""
    return _own(path) if path.suffix.lower() == ".npz" else _meshes(path)
