"""Menus of what the backend offers. They read its catalogue only when opened."""

from collections import defaultdict

import bpy

_COLUMN_LENGTH = 24


class DUET_MT_prompts(bpy.types.Menu):
    """What the model was trained to do. Type to search"""

    bl_label = "Known Prompts"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: bpy.types.Context) -> None:
        from duet_motion.generation.catalog import known_prompts

        from duet_motion import DuetError

        groups = defaultdict(list)
        try:
            for known in known_prompts(context.scene.duet.model):
                groups[known["group"]].append(known["prompt"])
        except DuetError as error:
            self.layout.label(text=str(error), icon="ERROR")
        row, used = self.layout.row(), _COLUMN_LENGTH
        for group, prompts in groups.items():
            for start in range(0, len(prompts), _COLUMN_LENGTH - 1):
                part = prompts[start : start + _COLUMN_LENGTH - 1]
                if used + len(part) >= _COLUMN_LENGTH:
                    column, used = row.column(), 0
                column.label(text=group[:1].upper() + group[1:], icon="DISCLOSURE_TRI_DOWN")
                for prompt in part:
                    column.operator("duet.use_prompt", text=prompt, translate=False).prompt = prompt
                used += len(part) + 1


class DUET_MT_models(bpy.types.Menu):
    """The network that generates"""

    bl_label = "Model"

    def draw(self, _context: bpy.types.Context) -> None:
        from duet_motion.generation.catalog import list_models

        for model in list_models():
            choice = self.layout.operator("duet.use_model", text=model["name"], translate=False)
            choice.model, choice.about = model["name"], model["description"]


MENUS = (DUET_MT_prompts, DUET_MT_models)
