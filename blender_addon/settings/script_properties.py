"""A prompt's reading as the user has overruled it: `duet_motion.language.script` in Blender's properties."""

from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, StringProperty

from . import body_parts

NO_RELATION = "none"
RELATIONS = (
    (NO_RELATION, "Anywhere", "The phrase alone says where", 0),
    ("toward", "Toward", "Go toward the partner", 1),
    ("away", "Away", "Go away from the partner", 2),
    ("around", "Around", "Circle the partner", 3),
    ("behind", "Behind", "Stay behind the partner, or follow", 4),
    ("beside", "Beside", "Stay at the partner's side", 5),
    ("facing", "Facing", "Face the partner", 6),
)
_CHARACTERS = (("A", "A", "A touches B", 0), ("B", "B", "B touches A", 1))


def _phrase(letter: str) -> Any:
    return StringProperty(name=letter, description=f'What {letter} does, with no subject. The partner is "the other"')


class DuetBeatTouch(bpy.types.PropertyGroup):
    """A touch on the partner, at a moment in the beat that the model chooses."""

    character: EnumProperty(name="Who", items=_CHARACTERS)
    part: EnumProperty(name="With", items=body_parts.EFFECTORS, default="right_hand")
    on: EnumProperty(name="On", items=body_parts.PARTS, default="left_shoulder")
    kind: EnumProperty(name="Kind", items=body_parts.KINDS)


class DuetBeat(bpy.types.PropertyGroup):
    """A stretch of a prompt's time in which each character does one thing."""

    share: FloatProperty(
        name="Share", description="Its part of the time, against the other beats'", default=1, min=0.001, max=1000,
        soft_min=0.05, soft_max=1,
    )  # fmt: skip
    phrase_a: _phrase("A")
    phrase_b: _phrase("B")
    relation_a: EnumProperty(name="Where A Is", items=RELATIONS)
    relation_b: EnumProperty(name="Where B Is", items=RELATIONS)
    look_a: BoolProperty(name="Look", description="A looks at B")
    look_b: BoolProperty(name="Look", description="B looks at A")
    touches: CollectionProperty(type=DuetBeatTouch)


CLASSES = (DuetBeatTouch, DuetBeat)
