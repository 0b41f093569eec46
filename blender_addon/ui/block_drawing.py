"""Blocks with their readings, touches, pins, guides and a take's beats, drawn in the Timeline and the Dope Sheet."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import blf
import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from duet_motion.language.script import NAMES, Script
from duet_motion.planning.plan import Plan

from ..directing.block_layout import Band, clashes
from ..editing import retiming
from ..jobs import reading, session
from ..settings import cast, models, properties
from . import captions

Colour = tuple[float, float, float, float]
COLOURS = ((0.78, 0.42, 0.16), (0.20, 0.46, 0.76), (0.24, 0.56, 0.34), (0.56, 0.36, 0.70), (0.16, 0.56, 0.60))
_CLASH, _WHITE, _PIN = (0.95, 0.10, 0.10, 1.0), (1.0, 1.0, 1.0, 1.0), (1.0, 0.85, 0.25, 1.0)
_GUIDE, _TAKE = (0.35, 0.95, 0.45, 1.0), (0.25, 0.33, 0.45, 1.0)
TOUCH_COLOUR, LOOK_COLOUR = (1.0, 0.45, 0.65), (0.45, 0.9, 0.95)


def _polygon(corners: Sequence[tuple[float, float]], colour: Colour) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.uniform_float("color", colour)
    batch_for_shader(shader, "TRIS", {"pos": corners}, indices=((0, 1, 2), (0, 2, 3))).draw(shader)


def _box(band: Band, left: float, right: float, inset: float, colour: Colour) -> None:
    left, right, bottom, top = left + inset, right - inset, band.bottom + inset, band.top - inset
    _polygon(((left, bottom), (right, bottom), (right, top), (left, top)), colour)


def _label(band: Band, text: str, left: float, right: float) -> None:
    margin = 8 * band.scale
    left = max(left, 0) + margin
    if right - margin > left and band.has_captions:
        blf.size(0, 11 * band.scale)
        blf.color(0, *_WHITE)
        blf.enable(0, blf.CLIPPING)
        blf.clipping(0, left - 1, band.bottom, right - margin, band.top)
        blf.position(0, left, (band.top + band.bottom) / 2 - 4 * band.scale, 0)
        blf.draw(0, " ".join(text.split()))
        blf.disable(0, blf.CLIPPING)


def _parts(rows: list[Band], plan: Plan, left: float, right: float, colour: tuple[float, ...]) -> None:
    """Draw each character's row of a block, with a box for each action at its planned time."""
    for letter, row, track in zip(NAMES, rows, plan.tracks, strict=False):
        for action in track:
            start, stop = (left + (right - left) * time / plan.seconds for time in (action.start, action.stop))
            words = [captions.doing(action), *map(captions.touching, action.touches), *["looks"] * action.looks]
            red, green, blue = (value * (0.3 if action.idle else 0.7) for value in colour)
            _box(row, start, stop, row.scale / 2, (red, green, blue, 1.0))
            _label(row, f"{letter}: {', '.join(words)}", start, stop)


def _prompt(band: Band, lane: Band, owner: Any, index: int | None, *, clash: bool) -> None:
    """Draw a block, or with no index the scene's only prompt, under its plan and with a handle on each later beat."""
    settings, preview, edges = owner.id_data.duet, reading.shown(owner), reading.beat_frames(owner)
    left, right = (band.x(edges[end] - 0.5) for end in (0, -1)) if index is None else band.sides(owner)
    locked, highlighted = index is not None and owner.locked, index in (None, settings.block_index)
    red, green, blue = (value * (0.55 if locked else 1) for value in COLOURS[(index or 0) % len(COLOURS)])
    _box(lane, left, right, 0, _CLASH if clash else _WHITE if highlighted else (red / 2, green / 2, blue / 2, 1.0))
    _box(lane, left, right, (2 if clash else 1) * band.scale, (red, green, blue, 1.0))
    text, count, rows = owner.prompt, 2 - (owner.solo or models.is_solo(owner.id_data)), band.above(settings)[0]
    if (script := reading.playing(owner)) and script != Script():
        plan = captions.plan_of(script, preview.plan if preview else None, count)
        _parts(rows[2 - count :], plan, left, right, (red, green, blue))
        if not rows:  # In a low editor, the reading stands for the prompt, which the sidebar shows.
            parts = (", then ".join(captions.part(plan, each, timed=False)) for each in range(len(plan.tracks)))
            text = "  |  ".join(f"{letter}: {part}" for letter, part in zip(NAMES, parts, strict=False))
    notes = "(locked)  " * locked + "(too short)  " * bool(preview and preview.too_short)
    _label(lane, f"{'' if index is None else index + 1}  {notes}{text}", left, right)
    for frame in ((highlighted and session.dragged_beats) or edges)[1:-1]:
        x = band.x(frame - 0.5)
        _box(band.handles(lane, settings), x - 1.5 * band.scale, x + 1.5 * band.scale, 0, _WHITE)


def _touch(row: Band, touch: Any, *, highlighted: bool) -> None:
    left, right = row.sides(touch)
    red, green, blue = LOOK_COLOUR if touch.kind == "look" else TOUCH_COLOUR
    shade = (0.55 if row.has_captions else 1) * (1 if touch.enabled else 0.5)
    _box(row, left, right, 0, _WHITE if highlighted else (red * shade, green * shade, blue * shade, 1.0))
    _box(row, left, right, row.scale, (red * shade, green * shade, blue * shade, 1.0))
    _label(row, captions.directed(touch), left, right)


def _guide(band: Band, guide: Any) -> None:
    """Draw a flag on the band's top at a guide's frame, with a line on to the end of a curve."""
    x, y, size = band.x(guide.frame), band.top, 5 * band.scale
    if guide.kind == "CURVE":
        _box(replace(band, bottom=y - band.scale, top=y + band.scale), x, band.x(guide.end), 0, _GUIDE)
    for tip in (x, band.x(guide.end)) if guide.kind == "CURVE" else (x,):
        _polygon(((tip, y - size), (tip + size, y + size), (tip, y + size), (tip - size, y + size)), _GUIDE)


def _beats(band: Band, scene: bpy.types.Scene) -> None:
    """Draw the take as a bar, with a handle on each beat."""
    places = [band.x(frame) for frame in session.dragged_beats or retiming.beats(scene)]
    for number, sides in enumerate(pairwise(places)):
        _box(band, *sides, 0, _TAKE)
        _label(band, "" if number else properties.chosen(scene.duet, "take").name, *sides)
    for x in places:
        _box(band, x - 2 * band.scale, x + 2 * band.scale, 0, _WHITE)


def _blocks(context: bpy.types.Context, band: Band) -> None:
    settings = context.scene.duet
    rows, ends = band.above(settings)[1], [(block.start, block.end) for block in settings.blocks]
    casts = [cast.parts(block) for block in settings.blocks]
    for index, owner, lane in reading.in_timeline(context, band):
        _prompt(band, lane, owner, index, clash=index is not None and clashes(ends, casts, index))
    for index, (touch, row) in enumerate(zip(settings.touches, rows, strict=True)):
        _touch(row, touch, highlighted=index == settings.touch_index)


def draw(context: bpy.types.Context) -> None:
    """Draw into the context's region."""
    settings, band = context.scene.duet, Band.of(context)
    _beats(band, context.scene) if context.window_manager.duet_retiming else _blocks(context, band)
    for guide in settings.guides:
        _guide(band, guide)
    size, y = 5 * band.scale, band.top
    for x in {band.x(pin.frame) for pin in settings.pins if pin.enabled}:
        _polygon(((x - size, y), (x, y - size), (x + size, y), (x, y + size)), _PIN)
