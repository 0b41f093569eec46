"""What the model understood and when it will happen, under the prompt, and the fields that overrule it."""

from itertools import pairwise
from typing import Any

import bpy

from duet_motion.generation.catalog import plain_phrases
from duet_motion.language.script import NAMES, Script
from duet_motion.planning.plan import Plan

from ..directing import scripts
from ..editing import overruling
from ..jobs import reading
from ..settings import models
from ..settings.script_properties import DETAILS
from . import captions
from .widgets import ICON_PIXELS, lettered, paragraph, wrapped

_MOST_LINES = 4
"""Of one character's part, and of the touches and of the warnings."""


def draw(layout: bpy.types.UILayout, context: bpy.types.Context, owner: Any) -> list[str]:
    """Draw the reading of a block's or the scene's prompt, and return the warnings that it shows."""
    manifest, overruled = models.manifest(context.scene), scripts.is_overruled(owner)
    has_reader = models.chosen(context.scene)["reader"]
    if manifest is None or (manifest.text_model and not overruled):
        return []
    reading.ask()
    if not (overruled or owner.prompt.strip()):
        return []
    box, preview, script = layout.box(), reading.shown(owner), reading.playing(owner)
    if script is None:
        fault = reading.answer(owner)
        paragraph(box, str(fault or "Reading the prompt..."), "ERROR" if fault else "TIME").active = False
        return []
    count, plan = 1 if owner.solo or models.is_solo(context.scene) else 2, preview.plan if preview else None
    if overruled and context.window_manager.duet_editing:
        _beats(box, context, owner, plan, count) if has_reader else _phrases(box, owner, count)
        _footer(box, context, count)
    else:
        _summary(box, script, plan, count, overruled)
    if preview and preview.mimed:
        paragraph(box, f"Not in the scene, so mimed: {', '.join(preview.mimed)}", "INFO").active = False
    warnings = (_warnings(script, has_reader) if overruled else list(script.warnings))[:_MOST_LINES]
    for warning in warnings:
        paragraph(box, warning, "ERROR")
    if preview and plan and preview.too_short:
        paragraph(box, preview.too_short, "ERROR")
        box.operator("duet.fit_block", text=f"Fit to {overruling.needed_seconds(plan):.1f} s", icon="TIME")
        warnings.append(preview.too_short)
    return warnings


def _warnings(script: Script, has_reader: bool) -> list[str]:
    """Return what is still amiss once the user has overruled the reading."""
    if not has_reader:
        return [] if plain_phrases(script) else ["This model plays one beat of phrases alone. Reset these edits."]
    phrases = " ".join(role.phrase for role in script.acts).lower()
    left = [f'"{words}"' for words in script.unplaced if words.lower() not in phrases]
    return [f"Left out: {', '.join(left)}. Type it into a phrase to use it."] if left else []


def _summary(box: bpy.types.UILayout, script: Script, plan: Plan | None, count: int, overruled: bool) -> None:
    row, shown = box.row(align=True), captions.plan_of(script, plan, count)
    column = row.column(align=True)
    column.scale_y = 0.8
    parts = [captions.part(shown, each, timed=plan is not None) for each in range(min(count, len(shown.tracks)))]
    alike = parts[:1] == parts[1:]
    for letter, actions in zip(NAMES, parts[: 2 - alike], strict=False):
        lines = [line for action in actions for line in wrapped(action, 2 * ICON_PIXELS)]
        for index, line in enumerate(lines[:_MOST_LINES]):
            text = line + " ..." * (index + 1 == _MOST_LINES < len(lines))
            if alike:
                column.label(text=text, icon="BLANK1" if index else "COMMUNITY", translate=False)
            else:
                lettered(column, "" if index else letter).label(text=text, translate=False)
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


def _details(column: bpy.types.UILayout, beat: Any, suffix: str, *, every: bool) -> None:
    """Draw a role's amounts and things in pairs: all, or the pairs of which something is said."""
    for pair in zip(DETAILS[::2], DETAILS[1::2], strict=True):
        if every or any(getattr(beat, f"{name}_{suffix}") for name in pair):
            row = lettered(column, "")
            for name in (f"{name}_{suffix}" for name in pair):
                label = beat.bl_rna.properties[name].name
                row.prop(
                    beat, name, **{"text": "", "placeholder": label} if isinstance(getattr(beat, name), str) else {}
                )


def _people(box: bpy.types.UILayout, owner: Any, count: int) -> None:
    column = box.column(align=True)
    for letter, person in zip(NAMES[:count], owner.people, strict=False):
        row = lettered(column, letter).split(factor=0.62, align=True)
        row.prop(person, "name", text="", placeholder="Called")
        row.prop(person, "pronoun", text="")


def _beats(box: bpy.types.UILayout, context: bpy.types.Context, owner: Any, plan: Plan | None, count: int) -> None:
    details, script = context.window_manager.duet_details, scripts.overruled(owner)
    spans = list(pairwise((*plan.beats, plan.seconds))) if plan and len(plan.beats) == len(owner.beats) else []
    if details:
        _people(box, owner, count)
    for index, beat in enumerate(owner.beats):
        column = box.column(align=True)
        if len(owner.beats) > 1:
            row = column.row(align=True)
            when = f": {captions.times(*spans[index])}" if spans else ""
            row.prop(beat, "share", text=f"Beat {index + 1}{when}", slider=True)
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
            _details(column, beat, suffix, every=details)
        for number, touch in enumerate(beat.touches if count == 2 else ()):
            column = box.column(align=True)
            first, second = (column.split(factor=0.36, align=True) for _ in range(2))
            first.prop(touch, "character", text="")
            row = first.row(align=True)
            row.prop(touch, "part", text="")
            _change(row, "REMOVE_TOUCH", "X", beat=index, touch=number)
            second.prop(touch, "kind", text="")
            second.prop(touch, "on", text="")
    row = box.row(align=True)
    _change(row, "ADD_BEAT", "ADD", "Add Beat")
    row.prop(context.window_manager, "duet_details", toggle=True)
    if script and len(script.beats) > 1 and not script.paced:
        _change(box, "FREE_TIMES", "TIME", "Own Times")


def _footer(box: bpy.types.UILayout, context: bpy.types.Context, count: int) -> None:
    row = box.row(align=True)
    if count == 2:
        _change(row, "SWAP", "NONE", "Swap")
    row.operator("duet.reset_reading", text="Reset")
    row.prop(context.window_manager, "duet_editing", text="Done", toggle=True, invert_checkbox=True)
