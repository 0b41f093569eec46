"""The scene as a take's scenery: where its things are on one frame, and which of them are in a hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from duet_motion.motion.arrays import Array, length
from duet_motion.motion.body import UP
from duet_motion.motion.skeleton import both
from duet_motion.scenery.grips import palm_poses
from duet_motion.scenery.things import Scenery, Thing

from ..retarget.placement import world_matrices
from ..retarget.stage import Stage
from ..rigs import playback
from ..rigs.armature import placed
from ..rigs.followers import Followers, skin_armatures
from ..settings import cast
from ..steps import Steps
from . import meshes
from .meshes import Part

_IN_HAND_METRES, _BY_THE_WRIST_METRES, _WEAPON_METRES = 0.07, 0.22, 0.35
_NAMED_INSTANCES = 200
"""An object with more instances than this, such as scattered grass, is one thing."""


@dataclass(frozen=True)
class Found:
    """The scenery in a stage's world, and the (4, 4) place in the scene's of each object that may be moved."""

    scenery: Scenery
    matrices: dict[str, Array]


_last: list[Any] = [None, None]


def _animated(obj: bpy.types.Object | None) -> bool:
    return obj is not None and bool(obj.animation_data or obj.constraints or obj.pose or _animated(obj.parent))


def _matrix(scene: bpy.types.Scene, obj: bpy.types.Object, frame: int) -> Array:
    """Return an object's place at that frame, or where the user has since dragged one that an earlier take moves."""
    now = np.array(obj.matrix_world)
    if not (_animated(obj) or obj.hide_viewport):
        return now
    then, keyed = world_matrices(scene, obj, [frame, scene.frame_current])
    top = obj
    while top.parent and not playback.players(top):
        top = top.parent
    dragged = any(playback.is_generated(player.action) for player in playback.players(top)) and not top.pose
    return now if dragged and obj.visible_get() and np.abs(now - keyed).max() > 1e-3 else then


def _can_be_keyed(obj: bpy.types.Object) -> bool:
    data = obj.animation_data
    simulated = obj.rigid_body and obj.rigid_body.type == "ACTIVE" and not obj.rigid_body.kinematic
    busy = data and (data.use_tweak_mode or any(track.is_solo for track in data.nla_tracks))
    return not (obj.library or simulated or busy) and playback.driven_paths(obj).isdisjoint(playback.PLACING_PATHS)


def _ordered(objects: list[bpy.types.Object]) -> list[bpy.types.Object]:
    """Return the objects with each parent before its children."""
    found: dict[bpy.types.Object, None] = {}
    wanted = set(objects)

    def add(obj: bpy.types.Object) -> None:
        if obj.parent in wanted and obj.parent not in found:
            add(obj.parent)
        found[obj] = None

    for obj in objects:
        add(obj)
    return list(found)


def _corners(parts: Sequence[Part], matrix: Array) -> Array:
    return np.concatenate([np.zeros((0, 3)), *(placed(matrix @ part.matrix, part.shape.points) for part in parts)])


def _palms(stage: Stage, frame: int) -> Steps[list[Array]]:
    """Return the (4, 4) poses of each rig's left and right palm, in the scenery's world."""
    found = []
    for index in range(len(stage.rigs)):
        body = yield from stage.reading_body(index, [frame])
        body.root += stage.floors(index, [frame])[:, None] / stage.scale * UP
        surface = yield from stage.surface(index)
        found += [palm_poses(body, surface, side)[0] for side in (0, 1)]
    return found


def _hand(corners: Array, palms: Sequence[Array], metres: float) -> int:
    """Return the hand whose palm is that near to the box round some corners, or -1."""
    if not len(corners):
        return -1
    local = [placed(np.linalg.inv(palm), corners) for palm in palms]
    gaps = [length(np.zeros(3).clip(each.min(0), each.max(0))) for each in local]
    return int(np.argmin(gaps)) if min(gaps) < metres else -1


def _worn(scene: bpy.types.Scene, objects: list[bpy.types.Object]) -> dict[bpy.types.Object, Any]:
    """Return the attachment of each object that hangs on a character."""
    rigs = cast.rigs(scene)
    if not any(_animated(obj) or obj.modifiers for obj in objects):
        return {}
    followers = Followers(scene, rigs)
    return {obj: held for rig in rigs for obj, held in followers.of(rig).items() if not held.loose}


def _is_in_hand(stage: Stage, obj: bpy.types.Object, held: Any) -> bool:
    """Return whether an object hangs on a bone at a wrist, and is no piece of a body that is built of such pieces."""
    rig = next((rig for rig in stage.rigs if rig.object == held.rig), None)
    if rig is None or held.bone not in held.rig.data.bones or skin_armatures(obj):
        return False
    wrists = [rig.fit.origins[joint] for joint in both("wrist")]
    near = (
        length(np.array(wrists) - held.rig.data.bones[held.bone].head_local).min() < _BY_THE_WRIST_METRES * rig.fit.size
    )
    skinned = any(held.rig in skin_armatures(other) for other in bpy.data.objects)
    return bool(near and (skinned or max(obj.dimensions) > _WEAPON_METRES * rig.size or obj.type == "EMPTY"))


def _things(
    objects: list[bpy.types.Object], parts: list[list[Part]], matrices: list[Array]
) -> tuple[list[Thing], list[tuple[int, Part, Array]]]:
    """Return a thing for each object and each named instance, and each part with its thing and its (4, 4) place."""
    numbers = {obj: number for number, obj in enumerate(objects)}
    things = [
        Thing(obj.name, tuple(matrix[:3, 3].tolist()), numbers.get(obj.parent, -1), fixed=not _can_be_keyed(obj))
        for obj, matrix in zip(objects, matrices, strict=True)
    ]
    shown = []
    for number, (own, matrix) in enumerate(zip(parts, matrices, strict=True)):
        for part in own:
            place, owner = matrix @ part.matrix, number
            if part.name and 1 < len(own) <= _NAMED_INSTANCES:
                owner = len(things)
                things.append(Thing(f"{part.name} #{owner}", tuple(place[:3, 3].tolist()), number, fixed=True))
            shown.append((owner, part, place))
    return things, shown


def _scenery(things: list[Thing], shown: list[tuple[int, Part, Array]], feet: Array) -> Steps[Scenery]:
    triangles = [placed(place, part.shape.points).astype(np.float32)[part.shape.corners] for _, part, place in shown]
    yield
    owners = np.repeat([owner for owner, *_ in shown], list(map(len, triangles))).astype(np.int32)
    joined = np.concatenate(triangles)
    if not (np.abs(joined) < 1e8).all():
        sound = (np.abs(joined) < 1e8).all((1, 2))
        joined, owners = joined[sound], owners[sound]
    yield
    return Scenery(things, joined, owners, feet)


def read(scene: bpy.types.Scene, stage: Stage, frame: int) -> Steps[Found | None]:
    """Return the scenery as it is at that frame, if the scene has any and heeds it."""
    objects = meshes.candidates(scene) if scene.duet.use_scenery else []
    worn = _worn(scene, objects)
    objects = _ordered([obj for obj in objects if obj not in worn or _is_in_hand(stage, obj, worn[obj])])
    parts = yield from meshes.parts_of(objects)
    if not any(parts):
        return None
    shrink = np.diag([*[1 / stage.scale] * 3, 1])
    worlds = [np.nan_to_num(_matrix(scene, obj, frame)) for obj in objects]
    things, shown = _things(objects, parts, [shrink @ world for world in worlds])
    moved = [n for n, obj in enumerate(objects) if any(playback.is_generated(p.action) for p in playback.players(obj))]
    attached = [
        n for n, obj in enumerate(objects) if obj in worn and not (obj.parent in worn and obj.parent in objects)
    ]
    palms = (yield from _palms(stage, frame)) if moved or attached else []
    for number in {*moved, *attached}:
        own = [n for n, obj in enumerate(objects) if n == number or obj in objects[number].children_recursive]
        corners = np.concatenate([_corners(parts[n], shrink @ worlds[n]) for n in own])
        if (hand := _hand(corners, palms, np.inf if number not in moved else _IN_HAND_METRES / 2)) >= 0:
            palm = tuple(palms[hand].round(5).flat)
            things[number] = replace(things[number], hand=hand, palm=palm, attached=number not in moved)
    feet = np.array([(*own.matrices[0, :2, 3], own.floor[0]) for own in stage.placements]) / stage.scale
    state = things, [(part.shape, place.tobytes()) for _, part, place in shown], feet.tobytes()
    if state != _last[0]:
        _last[:] = state, (yield from _scenery(things, shown, feet))
    found = Found(_last[1], {obj.name: world for obj, world in zip(objects, worlds, strict=True)})
    return found if len(found.scenery.triangles) and not found.scenery.is_bare else None
