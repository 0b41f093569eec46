"""`bpy.ops.duet.export`."""

from dataclasses import fields
from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..export.presets import PRESETS, Options, with_suffix
from ..settings import cast
from .reporting import reporting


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

    def check(self, context: bpy.types.Context) -> bool:
        """Keep the name in the file browser in step with the preset."""
        wanted = with_suffix(self.filepath, self.preset) if Path(self.filepath).name else self.filepath
        changed, self.filepath = wanted != self.filepath, wanted
        return changed

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        for_engines = ("root_motion", "clip_name", "meshes", "one_file") if PRESETS[self.preset].engine else ()
        for name in ("preset", "frames", *for_engines):
            if name != "clip_name" or self.frames != "KEPT":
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


OPERATORS = (DUET_OT_export,)
