"""Blocks with their readings, touches and pins, drawn in the Timeline and the Dope Sheet."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import blf
import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from duet_motion.language.script import NAMES, Script

from ..directing.block_layout import Band
from ..jobs import reading
from ..settings import models
from . import captions

Colour = tuple[float, float, float, float]
_COLOURS = ((0.78, 0.42, 0.16), (0.20, 0.46, 0.76), (0.24, 0.56, 0.34), (0.56, 0.36, 0.70), (0.16, 0.56, 0.60))
_CLASH, _WHITE, _PIN = (0.95, 0.10, 0.10, 1.0), (1.0, 1.0, 1.0, 1.0), (1.0, 0.85, 0.25, 1.0)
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


def _parts(rows: list[Band], script: Script, left: float, right: float, colour: Colour) -> None:
    """Draw each character's row of a block, with a box for each beat."""
    shares = list(accumulate((beat.share for beat in script.beats), initial=0.0))
    edges = [left + (right - left) * share / shares[-1] for share in shares]
    for character, row in enumerate(rows):
        for beat, sides in zip(script.beats, pairwise(edges), strict=True):
            words = [captions.role(script, beat, character), *captions.beat_touches(beat, character)]
            _box(row, *sides, row.scale / 2, colour)
            _label(row, f"{NAMES[character]}: {', '.join(words + ['looks'] * (character in beat.looks))}", *sides)


def _block(band: Band, rows: list[Band], settings: Any, index: int) -> None:
    block = settings.blocks[index]
    left, right = band.sides(block)
    clashes = sum(other.start <= block.end and block.start <= other.end for other in settings.blocks) > 1
    red, green, blue = (value * (0.55 if block.locked else 1) for value in _COLOURS[index % len(_COLOURS)])
    outline = _CLASH if clashes else _WHITE if index == settings.block_index else (red / 2, green / 2, blue / 2, 1.0)
    _box(band, left, right, 0, outline)
    _box(band, left, right, (2 if clashes else 1) * band.scale, (red, green, blue, 1.0))
    text, count = f"{index + 1}  {block.prompt}{'  (locked)' * block.locked}", 2 - models.is_solo(settings.id_data)
    if (script := reading.playing(block)) and script != Script():
        _parts(rows[2 - count :], script, left, right, (red * 0.6, green * 0.6, blue * 0.6, 1.0))
        if not rows:  # In a low editor, the reading stands for the prompt, which the sidebar shows.
            parts = "  |  ".join(f"{NAMES[c]}: {captions.part(script, c)}" for c in range(count))
            text = f"{index + 1}  {'(locked)  ' * block.locked}{parts}"
    _label(band, text, left, right)


def _touch(row: Band, touch: Any, *, highlighted: bool) -> None:
    left, right = row.sides(touch)
    red, green, blue = LOOK_COLOUR if touch.kind == "look" else TOUCH_COLOUR
    shade = (0.55 if row.has_captions else 1) * (1 if touch.enabled else 0.5)
    _box(row, left, right, 0, _WHITE if highlighted else (red * shade, green * shade, blue * shade, 1.0))
    _box(row, left, right, row.scale, (red * shade, green * shade, blue * shade, 1.0))
    _label(row, captions.directed(touch), left, right)


def draw(context: bpy.types.Context) -> None:
    """Draw into the context's region."""
    settings, band = context.scene.duet, Band.of(context)
    parts, rows = band.above(settings)
    for index in range(len(settings.blocks)):
        _block(band, parts, settings, index)
    for index, (touch, row) in enumerate(zip(settings.touches, rows, strict=True)):
        _touch(row, touch, highlighted=index == settings.touch_index)
    size, y = 5 * band.scale, band.top
    for x in {band.x(pin.frame) for pin in settings.pins if pin.enabled}:
        _polygon(((x - size, y), (x, y - size), (x + size, y), (x, y + size)), _PIN)
