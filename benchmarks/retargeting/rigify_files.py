"""Writes Rigify's rigs to the folder given. A process of its own, since bpy 4.2 crashes on exit once Rigify is on."""

import os
import sys
from pathlib import Path

import bpy


def main(folder: Path) -> None:
    """The metarigs, then the control rig of the last one."""
    bpy.ops.preferences.addon_enable(module="rigify")
    for kind in ("basic_quadruped", "cat", "horse", "shark", "wolf", "human"):
        getattr(bpy.ops.object, f"armature_{kind}_metarig_add")()
        bpy.data.libraries.write(str(folder / f"{kind}.blend"), {bpy.context.object})
    bpy.ops.pose.rigify_generate()
    for bone in bpy.context.object.pose.bones:
        bone.custom_shape = None
    bpy.data.libraries.write(str(folder / "rigify.blend"), {bpy.context.object})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    os._exit(0)
