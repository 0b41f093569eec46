"""What the model understood, under the prompt, and the fields that overrule it."""

from typing import Any

import bpy

from duet_motion.generation.catalog import plain_phrases
from duet_motion.language.script import NAMES, Script

from ..directing import scripts
from ..jobs import reading
from ..settings import models
from . import captions
from .widgets import ICON_PIXELS, lettered, paragraph, wrapped

_MOST_LINES = 4
"""Of one character's part, and of the touches and of the warnings."""


def draw(layout: bpy.types.UILayout, context: bpy.types.Context, owner: Any) -> list[str]:
    """Draw the reading of a block's or the scene's prompt, and return the warnings that it shows."""
    settings, manifest = context.scene.duet, models.manifest(context.scene)
    overruled = scripts.is_overruled(owner)
    if manifest is None or (manifest.text_model and not overruled):
        return []
    for each in (owner, *settings.blocks):
        reading.ask(each)
    if not (overruled or owner.prompt.strip()):
        return []
    box, read, script = layout.box(), reading.answer(owner), reading.playing(owner)
    if script is None:
        paragraph(box, str(read or "Reading the prompt..."), "ERROR" if read else "TIME").active = False
        return []
    count, has_reader = 1 if models.is_solo(context.scene) else 2, models.chosen(context.scene)["reader"]
    if overruled and context.window_manager.duet_editing:
        _beats(box, owner, count) if has_reader else _phrases(box, owner, count)
        _footer(box, context, count)
    else:
        _summary(box, script, count, overruled)
    warnings = _warnings(script, read, has_reader) if overruled else list(script.warnings)
    for warning in warnings[:_MOST_LINES]:
        paragraph(box, warning, "ERROR")
    return warnings[:_MOST_LINES]


def _warnings(script: Script, read: object, has_reader: bool) -> list[str]:
    """Return what is still amiss once the user has overruled the reading."""
    if not has_reader:
        return [] if plain_phrases(script) else ["This model plays one beat of phrases alone. Reset these edits."]
    phrases = " ".join(role.phrase for beat in script.beats for role in beat.roles).lower()
    left = [
        f'"{words}"' for words in (read.unplaced if isinstance(read, Script) else ()) if words.lower() not in phrases
    ]
    return [f"Left out: {', '.join(left)}. Type it into a phrase to use it."] if left else []


def _summary(box: bpy.types.UILayout, script: Script, count: int, overruled: bool) -> None:
    row = box.row(align=True)
    column = row.column(align=True)
    column.scale_y = 0.8
    for character in range(count):
        lines = wrapped(captions.part(script, character), 2 * ICON_PIXELS)
        for index, line in enumerate(lines[:_MOST_LINES]):
            more = " ..." * (index + 1 == _MOST_LINES < len(lines))
            lettered(column, "" if index else NAMES[character]).label(text=line + more, translate=False)
    row.operator("duet.edit_reading", text="", icon="GREASEPENCIL", depress=overruled)
    contacts = captions.contacts(script) if count == 2 else []
    column = box.column(align=True) if contacts else box
    for text, icon in contacts[:_MOST_LINES]:
        paragraph(column, text, icon)
    if len(contacts) > _MOST_LINES:
        paragraph(column, f"and {len(contacts) - _MOST_LINES} more", "BLANK1")


def _change(layout: bpy.types.UILayout, change: str, icon: str, text: str = "", beat: int = 0, touch: int = 0) -> None:
    button = layout.operator("duet.change_reading", text=text, icon=icon)
    button.change, button.beat, button.touch = change, beat, touch


def _phrases(box: bpy.types.UILayout, owner: Any, count: int) -> None:
    column = box.column(align=True)
    for letter in NAMES[:count]:
        lettered(column, letter).prop(owner.beats[0], f"phrase_{letter.lower()}", text="")


def _beats(box: bpy.types.UILayout, owner: Any, count: int) -> None:
    for index, beat in enumerate(owner.beats):
        column = box.column(align=True)
        if len(owner.beats) > 1:
            row = column.row(align=True)
            row.prop(beat, "share", text=f"Beat {index + 1}", slider=True)
            _change(row, "REMOVE_BEAT", "X", beat=index)
        for letter in NAMES[:count]:
            suffix = letter.lower()
            lettered(column, letter).prop(beat, f"phrase_{suffix}", text="", placeholder="Responds")
            if count == 2:
                row = lettered(column, "")
                row.prop(beat, f"relation_{suffix}", text="")
                row.prop(beat, f"look_{suffix}", text="", icon="HIDE_OFF")
                if letter == NAMES[-1]:
                    _change(row, "ADD_TOUCH", "VIEW_PAN", beat=index)
        for number, touch in enumerate(beat.touches if count == 2 else ()):
            column = box.column(align=True)
            first, second = (column.split(factor=0.36, align=True) for _ in range(2))
            first.prop(touch, "character", text="")
            row = first.row(align=True)
            row.prop(touch, "part", text="")
            _change(row, "REMOVE_TOUCH", "X", beat=index, touch=number)
            second.prop(touch, "kind", text="")
            second.prop(touch, "on", text="")
    _change(box, "ADD_BEAT", "ADD", "Add Beat")


def _footer(box: bpy.types.UILayout, context: bpy.types.Context, count: int) -> None:
    row = box.row(align=True)
    if count == 2:
        _change(row, "SWAP", "NONE", "Swap")
    row.operator("duet.reset_reading", text="Reset")
    row.prop(context.window_manager, "duet_editing", text="Done", toggle=True, invert_checkbox=True)
