"""Adding prompt blocks."""

import math
from typing import Any

import bpy
from bpy.props import StringProperty

from .. import properties

_DEFAULT_SECONDS = 4.0
_SHORTEST_SPLIT_SECONDS = 3.0


def _append(scene: bpy.types.Scene, prompt: str, seconds: float) -> Any:
    """Add a block after the last one."""
    settings = scene.duet
    first = scene.frame_current if settings.from_current_frame else settings.start
    start = max((block.end + 1 for block in settings.blocks), default=first)
    usable = math.isfinite(seconds) and 0 < seconds < 10_000
    end = start + max(1, round((seconds if usable else _DEFAULT_SECONDS) * properties.frame_rate(scene))) - 1
    return properties.add(settings, "block", prompt=prompt, start=start, end=end, seed=len(settings.blocks))


class DUET_OT_add_block(bpy.types.Operator):
    """Add a prompt block after the last one. The first takes over the prompt and its duration"""

    bl_idname = "duet.add_block"
    bl_label = "Add Block"
    bl_options = {"UNDO"}

    prompt: StringProperty(name="Prompt", options={"SKIP_SAVE"})

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.duet
        if settings.blocks:
            _append(context.scene, self.prompt, _DEFAULT_SECONDS)
        else:
            _append(context.scene, self.prompt or settings.prompt, settings.seconds)
        return {"FINISHED"}


class DUET_OT_split_prompt(bpy.types.Operator):
    """Turn a prompt that tells of one thing after another into a block for each"""

    bl_idname = "duet.split_prompt"
    bl_label = "Split into Blocks"
    bl_options = {"UNDO"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        from duet_motion.language.prompts import split_prompt

        settings = context.scene.duet
        parts = split_prompt(settings.prompt)
        if not parts:
            self.report({"ERROR"}, "The prompt is empty. Say what the two characters do.")
            return {"CANCELLED"}
        for part in parts:
            _append(context.scene, part, max(settings.seconds / len(parts), _SHORTEST_SPLIT_SECONDS))
        return {"FINISHED"}


OPERATORS = (DUET_OT_add_block, DUET_OT_split_prompt)
