"""Who is in the scene's performance."""

from typing import Any

import bpy

SLOTS = {"A": "character_a", "B": "character_b"}


def present(scene: bpy.types.Scene, rig: bpy.types.Object | None) -> bool:
    """Return whether an object is in the scene. A deleted one lives on while a picker points at it."""
    return rig is not None and scene in rig.users_scene


def rigs(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Return the rigs of A, of B, and then of whoever else a block names."""
    named = (getattr(owner, slot) for owner in (scene.duet, *scene.duet.blocks) for slot in SLOTS.values())
    return [rig for rig in dict.fromkeys(named) if present(scene, rig)]


def vacant(scene: bpy.types.Scene) -> list[str]:
    """Return those of "A" and "B" that nobody plays."""
    return [letter for letter, slot in SLOTS.items() if not present(scene, getattr(scene.duet, slot))]


def pair(block: Any) -> list[bpy.types.Object | None]:
    """Return the two who play a block."""
    return [getattr(block, slot) or getattr(block.id_data.duet, slot) for slot in SLOTS.values()]
