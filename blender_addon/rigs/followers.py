"""Which objects follow which character: by skin, parent, constraint or modifier, through any chain of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import bpy

from .playback import is_animated

_CARRYING_CONSTRAINTS = ("CHILD_OF", "COPY_LOCATION", "COPY_TRANSFORMS", "ARMATURE", "FOLLOW_PATH")
_CARRYING_MODIFIERS = ("SURFACE_DEFORM", "MESH_DEFORM", "HOOK", "LATTICE", "CURVE")
_PASSING_TYPES = ("MESH", "CURVE", "LATTICE", "ARMATURE", "KEY", "NODETREE")
"""The kinds of data through which one object can depend on another."""

Link = tuple[bpy.types.Object | None, str]
"""An object that another depends on, and the bone of it that is named, or ""."""


@dataclass(frozen=True)
class Attachment:
    """Says how an object hangs on a character."""

    rig: bpy.types.Object
    bone: str = ""
    """The rig's bone at the top of the chain, if one is named."""
    loose: bool = False
    """Whether it merely depends on the character, as through a driver or nodes, so that its motion has to tell."""


def skin_armatures(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """Return the armatures that deform an object through its vertex groups in a render."""
    skins = (m for m in obj.modifiers if m.type == "ARMATURE" and m.show_render and m.use_vertex_groups)
    by_parent = [obj.parent] if obj.parent_type == "ARMATURE" else []
    return [other for other in (*by_parent, *(skin.object for skin in skins)) if other and other.type == "ARMATURE"]


def _family(obj: bpy.types.Object) -> Iterator[Link]:
    yield from ((m.object, "") for m in obj.modifiers if m.type == "ARMATURE" and m.show_render)
    yield obj.parent, obj.parent_bone if obj.parent_type == "BONE" else ""


def _acts(constraint: bpy.types.Constraint) -> bool:
    switched = any(is_animated(constraint, name) for name in ("influence", "mute", "enabled"))
    return switched or (constraint.enabled and constraint.influence > 0)


def _carriers(obj: bpy.types.Object) -> Iterator[Link]:
    yield from _family(obj)
    for constraint in obj.constraints:
        if constraint.type in _CARRYING_CONSTRAINTS and _acts(constraint):
            targets = constraint.targets if constraint.type == "ARMATURE" else [constraint]
            yield from ((target.target, getattr(target, "subtarget", "")) for target in targets)
    for modifier in obj.modifiers:
        if modifier.type in _CARRYING_MODIFIERS and modifier.show_render:
            yield modifier.target if modifier.type == "SURFACE_DEFORM" else modifier.object, ""


class Followers:
    """Finds the objects that hang on the rigs. Each belongs to one rig: that with the firmest hold on it."""

    def __init__(
        self, scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object], props: Mapping[bpy.types.Object, Any] = {}
    ) -> None:
        """`props` are further objects, each with the rig that it is to count as hanging on."""
        self._needs: dict[bpy.types.Object, list[bpy.types.Object]] = {obj: [] for obj in bpy.data.objects}
        users = bpy.data.user_map()
        for obj in bpy.data.objects:
            blocks = list(users[obj])
            for block in blocks:
                if block.id_type == "OBJECT" and block != obj:
                    self._needs[block].append(obj)
                elif block.id_type in _PASSING_TYPES:
                    blocks += users.get(block, set()).difference(blocks)
        self._held = {rig: Attachment(rig) for rig in rigs}
        self._spread(_family, loose=False)
        self._spread(_carriers, loose=False)
        if added := {prop: Attachment(rig) for prop, rig in props.items() if prop not in self._held}:
            self._held |= added
            self._spread(_family, loose=False)
        self._spread(lambda obj: ((other, "") for other in self._needs[obj]), loose=True)
        self._scene = scene

    def _spread(self, links: Callable[[bpy.types.Object], Iterator[Link]], *, loose: bool) -> None:
        waiting = {obj: list(links(obj)) for obj in bpy.data.objects if obj not in self._held}
        while reached := [obj for obj, own in waiting.items() if any(other in self._held for other, _ in own)]:
            for obj in reached:
                other, bone = next(link for link in waiting.pop(obj) if link[0] in self._held)
                above = self._held[other]
                self._held[obj] = Attachment(above.rig, bone if other == above.rig else above.bone, loose)

    def of(self, rig: bpy.types.Object) -> dict[bpy.types.Object, Attachment]:
        """Return the scene's objects that hang on one rig, hidden or not, in the order of their names."""
        own = (obj for obj, held in self._held.items() if held.rig == rig and obj != rig)
        return {obj: self._held[obj] for obj in sorted(own, key=lambda o: o.name) if self._scene in obj.users_scene}

    def needed_by(self, objects: Sequence[bpy.types.Object]) -> list[bpy.types.Object]:
        """Return all objects that any of those depends on, however indirectly."""
        found = list(dict.fromkeys(other for obj in objects for other in self._needs[obj]))
        for obj in found:
            found += [other for other in self._needs[obj] if other not in found]
        return found
