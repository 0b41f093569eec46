"""Taking back what an unfinished job did. Whatever the user has deleted meanwhile is passed over."""

from contextlib import suppress

import bpy

from ..rigs.mannequin import remove_mannequin
from ..rigs.playback import OBJECT_PATHS
from ..settings import cast
from . import actions
from .takes import Tracks


def exists(data: bpy.types.ID) -> bool:
    """Return whether Blender still has the data-block."""
    try:
        return bool(data.name)
    except ReferenceError:
        return False


class Poses:
    """Remembers the rigs' poses as they stand, since a bone keeps its last value when its Action is taken away."""

    def __init__(self, rigs: list[bpy.types.Object]) -> None:
        self._values = {
            rig: {bone.name: [tuple(getattr(bone, name)) for name in OBJECT_PATHS] for bone in rig.pose.bones}
            for rig in rigs
        }

    def restore(self, rig: bpy.types.Object) -> None:
        """Put one rig's pose back."""
        for bone in rig.pose.bones:
            for name, value in zip(OBJECT_PATHS, self._values[rig].get(bone.name, ()), strict=False):
                setattr(bone, name, value)


def remove_takes(results: list[Tracks], poses: Poses) -> None:
    """Delete finished variations. The first covered what the rigs had, so it goes last, from on top."""
    for tracks in zip(*results, strict=True):
        rig, made = tracks[0][0], [action for _, action in tracks if exists(action)]
        if not exists(rig):
            bpy.data.batch_remove(made)
        elif made:
            actions.swap(rig, made[0])
            for action in reversed(made):
                actions.remove(rig, action)
            poses.restore(rig)


def remove_unplayed(made: list[bpy.types.Action]) -> None:
    """Delete Actions that nothing plays yet."""
    bpy.data.batch_remove(list(filter(exists, made)))


def dismiss(scene: bpy.types.Scene, letter: str, mannequin: bpy.types.Object, before: bpy.types.Object | None) -> None:
    """Delete a new mannequin, and give its picker back the value that it had."""
    with suppress(ReferenceError):
        remove_mannequin(mannequin)
    with suppress(ReferenceError):
        if getattr(scene.duet, cast.SLOTS[letter]) is None:
            setattr(scene.duet, cast.SLOTS[letter], before)
