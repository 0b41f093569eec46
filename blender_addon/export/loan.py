"""Changing the user's scene for the length of an export, and giving it back as it was."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import bpy

from ..rigs.playback import curves_of

_UNSAVED_MODES = ("EDIT", "SCULPT")
"""In these modes an object's data lags behind what the user sees."""
_MADE_KINDS = ("objects", "meshes", "armatures", "actions", "materials", "images", "node_groups")


def _get(block: bpy.types.ID, path: str) -> Any:
    value = block.path_resolve(path)
    return tuple(value) if hasattr(value, "__len__") and not isinstance(value, str) else value


def _put(block: bpy.types.ID, path: str, value: Any) -> None:
    with suppress(ValueError, TypeError, AttributeError):  # A curve may point at what is gone or cannot be set.
        if _get(block, path) == value:
            return
        if path.endswith('"]'):
            owner, bracket, name = path.rpartition('["')
            name = bracket + name
        else:
            owner, _, name = path.rpartition(".")
        setattr(block.path_resolve(owner) if owner else block, name, value)


class Loan(ExitStack):
    """Sets properties, and puts their values back when it closes."""

    def set(self, owner: bpy.types.bpy_struct, name: str, value: Any) -> None:
        """Give a property that holds one value another."""
        if (before := getattr(owner, name)) != value:
            setattr(owner, name, value)
            self.callback(setattr, owner, name, before)

    def pin(self, owner: bpy.types.bpy_struct, name: str, value: Any) -> None:
        """Set a property, and silence the keys and drivers that would overrule it."""
        path = owner.path_from_id(name)
        for curve in curves_of(owner.id_data):
            if curve.data_path == path:
                self.set(curve, "mute", True)
        self.set(owner, name, value)

    def keep(self, block: bpy.types.ID, curves: Iterable[bpy.types.FCurve]) -> None:
        """Note the values of the properties that those curves animate, whoever changes them."""
        for path in {curve.data_path for curve in curves}:
            with suppress(ValueError):
                self.callback(_put, block, path, _get(block, path))


def _enter_mode(layer: bpy.types.ViewLayer, objects: list[bpy.types.Object], mode: str) -> None:
    """Put just those objects in a mode. Blender takes along whatever is selected."""
    selected = list(layer.objects.selected)
    for obj in {*selected, *objects}:
        obj.select_set(obj in objects)
    bpy.ops.object.mode_set(mode=mode)
    for obj in {*selected, *objects}:
        obj.select_set(obj in selected)


def _remove_all_but(uids: set[int]) -> None:
    bpy.data.batch_remove([b for kind in _MADE_KINDS for b in getattr(bpy.data, kind) if b.session_uid not in uids])


@contextmanager
def borrowed(scene: bpy.types.Scene) -> Iterator[Loan]:
    """Leave Edit mode for a while. Afterwards all new data is removed, and poses that had no key yet are back."""
    layer = bpy.context.view_layer
    active = layer.objects.active
    with Loan() as loan:
        if active and active.mode in _UNSAVED_MODES and bpy.ops.object.mode_set.poll():
            loan.callback(_enter_mode, layer, [obj for obj in layer.objects if obj.mode == active.mode], active.mode)
            bpy.ops.object.mode_set(mode="OBJECT")
        layer.update()
        for block in {block for obj in scene.objects for block in (obj, obj.data)} | {*bpy.data.shape_keys, scene}:
            if getattr(block, "animation_data", None):
                loan.keep(block, (curve for curve in curves_of(block) if curve.driver is None))
        loan.callback(layer.update)  # Blender plays the keys again here, over the values that are put back above.
        loan.callback(_remove_all_but, {b.session_uid for kind in _MADE_KINDS for b in getattr(bpy.data, kind)})
        yield loan
