"""`bpy.ops.duet.export`, and the operators that prepare game clips."""

from dataclasses import fields
from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..export.presets import PRESETS, Options, with_suffix
from ..jobs import session
from ..settings import cast, properties
from .reporting import reporting

_SHOWN = ("preset", "frames", "clip_name", "root_motion", "bone_names", "trim", "align", "meshes", "one_file")


class DUET_OT_export(bpy.types.Operator):
    """Export the characters' animation. The scene stays as it is"""

    bl_idname = "duet.export"
    bl_label = "Export"

    filepath: StringProperty(name="File Path", subtype="FILE_PATH")
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(default="*.fbx;*.glb;*.gltf;*.bvh;*.npz", options={"HIDDEN"})
    preset: EnumProperty(name="For", items=[(key, p.label, p.description) for key, p in PRESETS.items()])
    meshes: BoolProperty(name="Meshes", description="Off writes the skeleton and animation alone", default=True)
    one_file: BoolProperty(
        name="All in One File", description="Off writes a file a character: name, name_2 and so on, with one origin"
    )
    root_motion: EnumProperty(
        name="Travel",
        items=[
            ("ROOT", "Root Motion", "A root bone on the floor carries travel and turns. One is added if need be"),
            ("IN_PLACE", "In Place", "The root bone stays where it starts, for the engine to move"),
            ("HIPS", "As Rigged", "No bone is added, and travel stays on the bones that have it"),
        ],
    )
    frames: EnumProperty(
        name="Frames",
        items=[
            ("TAKE", "Take", "All generated animation that plays, or else whatever animation the rigs have"),
            ("SCENE", "Scene Range", "From the scene's start frame to its end frame"),
            ("KEPT", "Starred Takes", "A set: each starred take as a clip of its own, named as the take is"),
        ],
    )
    clip_name: StringProperty(name="Clip Name", description="Left empty, it is the file's name")
    trim: BoolProperty(name="Trim to the Action", description="Cut the walk up and the idle from both ends")
    align: BoolProperty(
        name="Start at the Origin", description="A starts at the origin with heading 0, and B where it is to A"
    )
    bone_names: EnumProperty(
        name="Bones",
        items=[
            ("RIG", "As Rigged", "The rig's own names and hierarchy"),
            ("HUMANOID", "Humanoid", "Hips, LeftUpperLeg and so on, for Unity's Humanoid rig and Godot's bone map"),
        ],
    )

    def check(self, context: bpy.types.Context) -> bool:
        """Keep the name in the file browser in step with the preset."""
        wanted = with_suffix(self.filepath, self.preset) if Path(self.filepath).name else self.filepath
        changed, self.filepath = wanted != self.filepath, wanted
        return changed

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        hidden = set() if PRESETS[self.preset].engine else {"root_motion", "clip_name", "meshes", "one_file"}
        hidden |= {"clip_name"} if self.frames == "KEPT" else set()
        hidden |= {"bone_names"} if self.preset in ("AMASS", "TAKE") else set()
        for name in _SHOWN:
            if name not in hidden:
                self.layout.prop(self, name)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.filepath = with_suffix(self.filepath or bpy.data.filepath.removesuffix(".blend") or "duet", self.preset)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..export.files import export

        options = Options(**{field.name: getattr(self, field.name) for field in fields(Options)})
        rigs = (cast.rigs if self.frames == "KEPT" else cast.performers)(context.scene)
        result = export(context.scene, rigs, bpy.path.abspath(self.filepath), options)
        self.report({"INFO"}, f"Exported {', '.join(path.name for path in result.paths)}")
        for warning in result.warnings:
            self.report({"WARNING"}, warning)
        return {"FINISHED"}


class DUET_OT_set_idle_pose(bpy.types.Operator):
    """Make the pose that this character shows now its idle pose"""

    bl_idname = "duet.set_idle_pose"
    bl_label = "Set Idle Pose"
    bl_options = {"UNDO"}

    rig: StringProperty(name="Rig", description="An armature's name. Left empty, it is A", options={"SKIP_SAVE"})

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion import DuetError

        from ..export import idle_poses

        rig = context.scene.objects.get(self.rig) if self.rig else context.scene.duet.character_a
        if rig is None:
            raise DuetError(f'The scene has no rig called "{self.rig}".' if self.rig else "Pick the characters first.")
        idle_poses.capture(context.scene, rig)
        return {"FINISHED"}


class DUET_OT_mirror_take(bpy.types.Operator):
    """Add a copy of the highlighted take in which left and right are exchanged"""

    bl_idname = "duet.mirror_take"
    bl_label = "Mirror Take"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Highlight a take, and wait until Generate has finished")
        return properties.chosen(context.scene.duet, "take") is not None and not session.busy()

    @reporting
    def execute(self, context: bpy.types.Context) -> set[str]:
        from ..export.editing.mirroring import add_copy

        for warning in add_copy(context.scene, properties.chosen(context.scene.duet, "take")):
            self.report({"WARNING"}, warning)
        return {"FINISHED"}


OPERATORS = (DUET_OT_export, DUET_OT_set_idle_pose, DUET_OT_mirror_take)
