"""Menus of what the backend offers. They read its catalogue only when opened."""

from collections import defaultdict

import bpy

from ..settings import models

_COLUMN_LENGTH = 32


class DUET_MT_prompts(bpy.types.Menu):
    """What the model was trained to do. Type to search"""

    bl_label = "Known Prompts"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: bpy.types.Context) -> None:
        from duet_motion import DuetError
        from duet_motion.generation.catalog import known_prompts

        groups = defaultdict(list)
        try:
            for known in known_prompts(models.chosen(context.scene)["model"]):
                groups[known["group"]].append(known["prompt"])
        except DuetError as error:
            self.layout.label(text=str(error), icon="ERROR")
        row = self.layout.row()
        for group, prompts in groups.items():
            for index, prompt in enumerate(prompts):
                if index % _COLUMN_LENGTH == 0:
                    column = row.column()
                    column.label(text=group, translate=False)
                    column.separator()
                column.operator("duet.use_prompt", text=prompt, translate=False).prompt = prompt


class DUET_MT_models(bpy.types.Menu):
    """The network that generates"""

    bl_label = "Model"

    def draw(self, _context: bpy.types.Context) -> None:
        for model in models.offered():
            choice = self.layout.operator("duet.use_model", text=model["name"], translate=False)
            choice.model, choice.about = model["model"], model["description"]


MENUS = (DUET_MT_prompts, DUET_MT_models)
