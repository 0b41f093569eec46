"""The add-on's preferences: where and on what the networks run."""

import sys
from types import SimpleNamespace
from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from . import session

_TEXTS = ("python", "checkpoint_folder", "package_index", "llm_url", "llm_model", "llm_key")


class DuetPreferences(bpy.types.AddonPreferences):
    """As in `properties`, each default and number is stored by Blender and must not change."""

    bl_idname = __package__

    engine: EnumProperty(
        name="Engine",
        items=(
            ("BUILTIN", "Built-in", "Runs on the CPU, with nothing to install", 0),
            ("TORCH", "PyTorch", "Runs on a GPU if there is one, and loads full-size checkpoints", 1),
        ),
    )
    device: StringProperty(
        name="Device", description="auto, cpu, mps, cuda, or cuda:N for one of several cards", default="auto"
    )
    python: StringProperty(
        name="Own Python", description="A Python that has PyTorch. Left empty, the built one", subtype="FILE_PATH"
    )
    package_index: StringProperty(
        name="Package Index",
        description="A further index to look for PyTorch in. On Windows, PyPI has no CUDA build",
        default="https://download.pytorch.org/whl/cu128" if sys.platform == "win32" else "",
    )
    checkpoint_folder: StringProperty(
        name="Checkpoint Folder", description="Its models are listed beside the bundled ones", subtype="DIR_PATH"
    )
    llm_url: StringProperty(
        name="Endpoint", description="An OpenAI-style address that splits DualFlow's prompts. Left empty, none is asked"
    )
    llm_model: StringProperty(name="Model", description="The language model's name at that address")
    llm_key: StringProperty(name="Key", description="Saved as plain text with your preferences", subtype="PASSWORD")

    def draw(self, _context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.row().prop(self, "engine", expand=True)
        if self.engine == "TORCH":
            self._draw_torch()
        layout.prop(self, "checkpoint_folder")
        header, body = layout.panel("duet_language_model", default_closed=True)
        header.label(text="Language Model for DualFlow")
        for name in ("llm_url", "llm_model", "llm_key") if body else ():
            body.prop(self, name)
        if session.chore:
            row = layout.split(factor=0.8, align=True)
            row.progress(factor=session.chore.progress, text=session.chore.status(), translate=False)
            row.operator("duet.cancel_setup")
        else:
            layout.operator("duet.doctor", icon="INFO")
        column = layout.column(align=True)
        for line in session.findings:
            column.label(text=line, translate=False)

    def _draw_torch(self) -> None:
        from .engine import environment

        for name in ("device", "python", *["package_index"] * (not self.python)):
            self.layout.prop(self, name)
        if not self.python and not session.chore:
            text = "Build PyTorch Environment Again" if environment.python() else "Build PyTorch Environment"
            self.layout.operator("duet.build_environment", text=text, icon="IMPORT")


def current() -> Any:
    """The preferences, or their defaults where the package was registered by a script."""
    addon = bpy.context.preferences.addons.get(__package__)
    return addon.preferences if addon else SimpleNamespace(engine="BUILTIN", device="auto", **dict.fromkeys(_TEXTS, ""))


register, unregister = bpy.utils.register_classes_factory([DuetPreferences])
