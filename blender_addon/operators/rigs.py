"""Operators for bone maps, motion files and SMPL-X bodies."""

from pathlib import Path

import bpy
from bpy.props import CollectionProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ..settings import cast
from .reporting import reporting


class _OnRig:
    rig: StringProperty(name="Rig", description="The armature's name. By default, character A", options={"HIDDEN"})

    def armature(self, context: bpy.types.Context) -> bpy.types.Object:
        from duet_motion import DuetError

        obj = context.scene.objects.get(self.rig) if self.rig else context.scene.duet.character_a
        if obj is None or obj.type != "ARMATURE":
            raise DuetError(f'The scene has no armature "{self.rig}".' if self.rig else "Pick character A first.")
        return obj


def _path(filepath: str) -> Path:
    return Path(bpy.path.abspath(filepath))


class DUET_OT_detect_bones(_OnRig, bpy.types.Operator):
    """Find which bone is which joint, in place of any edits to the map"""

    bl_idname = "duet.detect_bones"
    bl_label = "Detect Bones"
    bl_options = {"UNDO"}

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..rigs import bone_map

        bone_map.detect(self.armature(context))
        return {"FINISHED"}


class DUET_OT_save_bone_map(_OnRig, ExportHelper, bpy.types.Operator):
    """Save the bone map as a preset, for other rigs with these bone names"""

    bl_idname = "duet.save_bone_map"
    bl_label = "Save Bone Map"
    filename_ext = ".json"
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..rigs import bone_map

        bone_map.save_preset(self.armature(context), _path(self.filepath))
        return {"FINISHED"}


class DUET_OT_load_bone_map(_OnRig, ImportHelper, bpy.types.Operator):
    """Use a saved bone map for this rig"""

    bl_idname = "duet.load_bone_map"
    bl_label = "Load Bone Map"
    bl_options = {"UNDO"}
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..rigs import bone_map

        bone_map.load_preset(self.armature(context), _path(self.filepath))
        return {"FINISHED"}


class DUET_OT_import_take(ImportHelper, bpy.types.Operator):
    """Play a take, AMASS, Inter-X or BVH file on the characters from the current frame. Pick two files for a pair"""

    bl_idname = "duet.import_take"
    bl_label = "Import Motion"
    bl_options = {"UNDO"}
    filter_glob: StringProperty(default="*.npz;*.bvh", options={"HIDDEN"})
    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..jobs.importing import import_take

        path = _path(self.filepath)
        paths = sorted(path.parent / file.name for file in self.files if file.name) or [path]
        for warning in import_take(context.scene, paths):
            self.report({"WARNING"}, warning)
        return {"FINISHED"}


class DUET_OT_add_smplx(ImportHelper, bpy.types.Operator):
    """Make the characters SMPL-X bodies, from your own SMPLX_NEUTRAL.npz or the like"""

    bl_idname = "duet.add_smplx"
    bl_label = "Add SMPL-X Bodies"
    bl_options = {"UNDO"}
    filter_glob: StringProperty(default="*.npz", options={"HIDDEN"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion.formats import smplx_model

        from ..rigs.smplx_body import create_body

        model = smplx_model.load(_path(self.filepath))
        for letter in cast.vacant(context.scene) or list(cast.SLOTS):
            body = create_body(context.scene, f"SMPL-X {letter}", model, list(cast.SLOTS).index(letter))
            setattr(context.scene.duet, cast.SLOTS[letter], body)
        return {"FINISHED"}


OPERATORS = (DUET_OT_detect_bones, DUET_OT_save_bone_map, DUET_OT_load_bone_map, DUET_OT_import_take, DUET_OT_add_smplx)
