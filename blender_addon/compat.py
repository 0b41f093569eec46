"""Every difference between the bpy of Blender 4.2 and later ones."""

from collections.abc import Callable, Iterable
from typing import Any

import bpy

_SLOTTED = bpy.app.version >= (4, 4)
"""An Action holds F-curves per slot, and plays only when one is bound."""
RELATIVE_PATH = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
"""The options of a path property that may begin with //."""


def slot_of(player: bpy.types.AnimData | bpy.types.NlaStrip) -> Any:
    """Return the slot that an object's animation data or an NLA strip plays, or None before slots."""
    return player.action_slot if _SLOTTED else None


def _channelbags(action: bpy.types.Action) -> list[Any]:
    return [bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags]


def fcurves(action: bpy.types.Action, slot: Any = None) -> list[bpy.types.FCurve]:
    """Return an Action's curves: those of one slot, or else all."""
    if not _SLOTTED:
        return list(action.fcurves)
    bags = _channelbags(action)
    return [curve for bag in bags if slot is None or bag.slot_handle == slot.handle for curve in bag.fcurves]


def played_fcurves(player: bpy.types.AnimData | bpy.types.NlaStrip | None) -> list[bpy.types.FCurve]:
    """Return the curves that animation data's active Action or an NLA strip plays."""
    if player is None or player.action is None or (_SLOTTED and player.action_slot is None):
        return []
    return fcurves(player.action, slot_of(player))


def active_fcurves(obj: bpy.types.Object) -> list[bpy.types.FCurve]:
    """Return the curves of an object's active Action."""
    return played_fcurves(obj.animation_data)


def new_fcurves(
    obj: bpy.types.Object, action: bpy.types.Action, path: str, indices: Iterable[int], group: str
) -> list[bpy.types.FCurve]:
    """Return the curves of that property in an Action that animates `obj` alone, added if they are not there."""
    if not _SLOTTED:
        curves = action.fcurves
        return [curves.find(path, index=i) or curves.new(path, index=i, action_group=group) for i in indices]
    if not action.layers:
        action.layers.new("Layer").strips.new(type="KEYFRAME")
    slot = action.slots[0] if action.slots else action.slots.new("OBJECT", obj.name)
    bag = action.layers[0].strips[0].channelbag(slot, ensure=True)
    curves, found, owner = bag.fcurves, [], None
    for index in indices:
        if (curve := curves.find(path, index=index)) is None:
            curve = curves.new(path, index=index)
            curve.group = owner = owner or bag.groups.get(group) or bag.groups.new(group)
        found.append(curve)
    return found


def remove_fcurves(action: bpy.types.Action, unwanted: Callable[[bpy.types.FCurve], bool]) -> None:
    """Delete those of an Action's curves, in any slot, that are `unwanted`."""
    for holder in _channelbags(action) if _SLOTTED else [action]:
        for curve in [curve for curve in holder.fcurves if unwanted(curve)]:
            holder.fcurves.remove(curve)


def bind(player: bpy.types.AnimData | bpy.types.NlaStrip, slot: Any = None) -> None:
    """Make the Action that was just set play: through `slot`, or else its first."""
    if _SLOTTED and player.action is not None and player.action.slots:
        player.action_slot = slot or player.action.slots[0]


def assign(obj: bpy.types.Object, action: bpy.types.Action | None, slot: Any = None) -> None:
    """Make an Action the active one, in place of any other."""
    data = obj.animation_data or obj.animation_data_create()
    data.action = action
    bind(data, slot)


def sound_strips(scene: bpy.types.Scene) -> list[Any]:
    """Return the scene's sound strips that have a sound."""
    editor = scene.sequence_editor
    strips = (editor.strips_all if bpy.app.version >= (4, 4) else editor.sequences_all) if editor else ()
    return [strip for strip in strips if strip.type == "SOUND" and strip.sound]


def add_sound_strip(scene: bpy.types.Scene, path: str, frame: int) -> Any:
    """Add a sound file above the other strips."""
    editor = scene.sequence_editor_create()
    strips = editor.strips if bpy.app.version >= (4, 4) else editor.sequences
    channel = 1 + max((strip.channel for strip in strips), default=0)
    return strips.new_sound(bpy.path.display_name_from_filepath(path), path, channel, frame)


def strip_frames(strip: Any) -> tuple[float, int, int]:
    """Return where a strip's sound would begin if it were not trimmed, and where the strip starts and stops."""
    if hasattr(strip, "content_start"):
        return strip.content_start - strip.content_trim_start, strip.left_handle, strip.right_handle
    return strip.frame_start - strip.animation_offset_start, strip.frame_final_start, strip.frame_final_end


def is_trimmed(strip: Any) -> bool:
    """Return whether a strip leaves out some of its sound."""
    begins, first, stop = strip_frames(strip)
    whole = strip.content_duration if hasattr(strip, "content_start") else strip.frame_duration
    return bool(first > begins + 1 or stop - first < whole - 1)


def shader_tree(material: bpy.types.Material) -> bpy.types.NodeTree | None:
    """Return the nodes that shade a material. Before 5.0 they can be switched off."""
    return material.node_tree if bpy.app.version >= (5, 0) or material.use_nodes else None


def node_material(name: str) -> bpy.types.Material:
    """Return a new material with a Principled shader."""
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    return material
