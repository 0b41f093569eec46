"""A prompt's reading as the user has overruled it: `duet_motion.language.script` in Blender's properties."""

from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from . import body_parts, callbacks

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
NO_PRONOUN = "none"
_PRONOUNS = (
    (NO_PRONOUN, "Any", "No pronoun is settled", 0),
    ("he", "He", 'Later blocks mean this character by "he"', 1),
    ("she", "She", 'Later blocks mean this character by "she"', 2),
    ("they", "They", 'Later blocks mean this character by "they"', 3),
)
DETAILS = ("times", "degrees", "metres", "seconds", "place", "prop")
"""The fields of a `Role` that a beat stores under the same names, with "_a" or "_b" after them."""
_CHARACTERS = (("A", "A", "A touches B", 0), ("B", "B", "B touches A", 1))


def _phrase(letter: str) -> Any:
    return StringProperty(name=letter, description=f'What {letter} does, with no subject. The partner is "the other"')


def _times() -> Any:
    return IntProperty(name="Times", description="How many repeats or steps. At 0 it is not said", min=0, max=100)


def _amount(name: str, description: str, most: float) -> Any:
    return FloatProperty(
        name=name, description=f"{description}. At 0 it is not said", min=0, max=most, step=50, precision=1
    )


def _degrees() -> Any:
    return _amount("Degrees", "How far it turns", 3600)


def _metres() -> Any:
    return _amount("Metres", "How far it goes", 1000)


def _seconds() -> Any:
    return _amount("Seconds", "How long the action takes", 1800)


def _place() -> Any:
    return StringProperty(name="At", description="What it is done at: a word, or an object", search=callbacks.things)


def _prop() -> Any:
    return StringProperty(
        name="With", description="What it is done with: a word, or an object", search=callbacks.things
    )


class DuetPerson(bpy.types.PropertyGroup):
    """What a prompt calls a character, which later blocks go by. Its `name` is a name or a noun."""

    pronoun: EnumProperty(name="Pronoun", items=_PRONOUNS)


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
    read_share: FloatProperty(
        description="Its share as it was read, or 0. While all shares are those, actions take their own time",
        options={"HIDDEN"},
    )
    phrase_a: _phrase("A")
    phrase_b: _phrase("B")
    relation_a: EnumProperty(name="Where A Is", items=RELATIONS)
    relation_b: EnumProperty(name="Where B Is", items=RELATIONS)
    times_a: _times()
    times_b: _times()
    degrees_a: _degrees()
    degrees_b: _degrees()
    metres_a: _metres()
    metres_b: _metres()
    seconds_a: _seconds()
    seconds_b: _seconds()
    place_a: _place()
    place_b: _place()
    prop_a: _prop()
    prop_b: _prop()
    look_a: BoolProperty(name="Look", description="A looks at B")
    look_b: BoolProperty(name="Look", description="B looks at A")
    touches: CollectionProperty(type=DuetBeatTouch)


CLASSES = (DuetPerson, DuetBeatTouch, DuetBeat)
