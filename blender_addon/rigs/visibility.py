"""Which objects a render shows. What a viewport hides does not matter."""

from collections.abc import Collection, Iterator

import bpy

from .playback import is_animated


def may_show(obj: bpy.types.Object) -> bool:
    """Return whether an object's own settings let the camera see it on some frame."""
    seen = obj.type == "LIGHT" or (obj.visible_camera and not (obj.is_holdout or obj.is_shadow_catcher))
    return seen and (not obj.hide_render or is_animated(obj, "hide_render"))


def _in_layer(layer: bpy.types.LayerCollection) -> Iterator[bpy.types.Object]:
    if not layer.collection.hide_render:
        if not (layer.exclude or layer.holdout or layer.indirect_only):
            yield from layer.collection.objects
        for child in layer.children:
            yield from _in_layer(child)


def in_collection(collection: bpy.types.Collection) -> Iterator[bpy.types.Object]:
    """Yield the objects that an instance of a collection shows."""
    if not collection.hide_render:
        yield from filter(may_show, collection.objects)
        for child in collection.children:
            yield from in_collection(child)


def rendered(scene: bpy.types.Scene, objects: Collection[bpy.types.Object]) -> list[bpy.types.Object]:
    """Return those of some objects that a render shows.

    The current view layer decides, unless it shows none of them. Then all layers that are rendered do.
    """
    layers = [layer for layer in scene.view_layers if layer.use] or list(scene.view_layers)
    for deciding in ([layer for layer in layers if layer == bpy.context.view_layer], layers):
        shown = {obj for layer in deciding for obj in _in_layer(layer.layer_collection)}
        if found := [obj for obj in objects if obj in shown and obj.type != "ARMATURE" and may_show(obj)]:
            return found
    return []
