"""Who is in the scene's performance."""

from typing import Any

import bpy

SLOTS = {"A": "character_a", "B": "character_b"}
VOICES = {"A": "voice_a", "B": "voice_b"}


def present(scene: bpy.types.Scene, rig: bpy.types.Object | None) -> bool:
    """Return whether an object is in the scene. A deleted one lives on while a picker points at it."""
    return rig is not None and scene in rig.users_scene


def rigs(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Return the rigs of A, of B, and then of whoever else a block names."""
    named = (getattr(owner, slot) for owner in (scene.duet, *scene.duet.blocks) for slot in SLOTS.values())
    return [rig for rig in dict.fromkeys(named) if present(scene, rig)]


def performers(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Return `rigs`, or A alone in a solo scene, which keeps its B for later."""
    return [rig for rig in rigs(scene) if not scene.duet.solo or rig == scene.duet.character_a]


def vacant(scene: bpy.types.Scene) -> list[str]:
    """Return those of "A" and "B" that nobody plays. A solo scene needs no B."""
    wanted = list(SLOTS.items())[: 1 if scene.duet.solo else 2]
    return [letter for letter, slot in wanted if not present(scene, getattr(scene.duet, slot))]


def pair(block: Any) -> list[bpy.types.Object | None]:
    """Return the two who play a block, or the scene's only prompt."""
    return [getattr(block, slot) or getattr(block.id_data.duet, slot) for slot in SLOTS.values()]


def players(block: Any) -> list[bpy.types.Object | None]:
    """Return the two who play a block, or the one."""
    return pair(block)[: 1 if block.solo or block.id_data.duet.solo else 2]


def in_order(block: Any) -> list[Any]:
    """Return who is busy in a block. A letter stands for a mannequin that is yet to be made."""
    return list(dict.fromkeys(rig or letter for rig, letter in zip(players(block), SLOTS, strict=False)))


def parts(block: Any) -> set[Any]:
    """Return `in_order` as a set."""
    return set(in_order(block))


def name_of(part: Any) -> str:
    """Return the name of a rig, or the one that a letter's mannequin will get."""
    return f"Duet {part}" if isinstance(part, str) else str(part.name)


def is_character(scene: bpy.types.Scene, obj: bpy.types.Object) -> bool:
    """Return whether an object is a rig of the cast, or a mesh that one of them deforms."""
    return obj in rigs(scene) or obj.find_armature() in rigs(scene)


def selected_prop(context: bpy.types.Context) -> bpy.types.Object | None:
    """Return the selected object that is no character, and the active one if several are."""
    objects = context.view_layer.objects
    selected = (obj for obj in (objects.active, *objects.selected) if obj and obj.select_get())
    return next((obj for obj in selected if not is_character(context.scene, obj)), None)
