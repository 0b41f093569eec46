"""The add-on's page in Blender's preferences."""

import textwrap

import bpy

from ..settings.preferences import ADDON, Preferences

_LETTER_PIXELS, _MARGIN_PIXELS, _LEAST_LETTERS = 7, 80, 30


class DuetPreferences(Preferences, bpy.types.AddonPreferences):
    """Shows the preferences, and the progress and findings of the engine's set-up."""

    bl_idname = ADDON

    def draw(self, context: bpy.types.Context) -> None:
        from ..engine import setup

        layout = self.layout
        layout.use_property_split = True
        layout.row().prop(self, "engine", expand=True)
        if self.engine == "TORCH":
            self._draw_torch()
        layout.prop(self, "checkpoint_folder")
        layout.prop(self, "smplx_model")
        header, body = layout.panel("duet_language_model", default_closed=True)
        header.label(text="Language Model for DualFlow")
        for name in ("llm_url", "llm_model", "llm_key") if body else ():
            body.prop(self, name)
        if setup.task:
            row = layout.split(factor=0.8, align=True)
            row.progress(factor=setup.task.progress, text=setup.task.status(), translate=False)
            row.operator("duet.cancel_setup")
        else:
            layout.operator("duet.doctor", icon="INFO")
        column = layout.column(align=True)
        pixels = context.region.width / context.preferences.system.ui_scale - _MARGIN_PIXELS
        for finding in setup.findings:
            for line in textwrap.wrap(finding, max(_LEAST_LETTERS, int(pixels / _LETTER_PIXELS))):
                column.label(text=line, translate=False)

    def _draw_torch(self) -> None:
        from ..engine import environment, setup

        for name in ("device", "python", *["package_index"] * (not self.python)):
            self.layout.prop(self, name)
        if not self.python and not setup.task:
            text = "Build PyTorch Environment Again" if environment.python() else "Build PyTorch Environment"
            self.layout.operator("duet.build_environment", text=text, icon="IMPORT")
