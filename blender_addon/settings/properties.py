"""`scene.duet`: all that the .blend stores.

Blender saves only the values that were set, and an enum by its number. So a default or a number given
here is part of the format: changing one needs a new FORMAT_VERSION and a migration.
"""

import math
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from .. import compat
from ..redraw import redraw
from . import body_parts, callbacks, script_properties

FORMAT_VERSION = 1
MAX_SEED = 2**31 - 1
PARTS = (
    ("body", "Body", "The whole pose", 1),
    ("root", "Root", "Where the pelvis is and how it is turned", 2),
    ("left_hand", "Left Hand", "Where the left hand is and how it is turned", 4),
    ("right_hand", "Right Hand", "Where the right hand is and how it is turned", 8),
    ("left_foot", "Left Foot", "Where the left foot is and how it is turned", 16),
    ("right_foot", "Right Foot", "Where the right foot is and how it is turned", 32),
    ("left_fingers", "Left Fingers", "How the left fingers are bent, wherever the hand is", 64),
    ("right_fingers", "Right Fingers", "How the right fingers are bent, wherever the hand is", 128),
)
GUIDE_KINDS = (
    ("WAYPOINT", "Waypoint", "Be at an object at one frame", "EMPTY_AXIS", 0),
    ("CURVE", "Curve", "Follow a curve at an even pace between two frames", "CURVE_BEZCURVE", 1),
    ("START", "Start Mark", "Begin the block at this frame on an object, facing along its -Y", "EMPTY_ARROWS", 2),
)
TOUCH_KINDS = (*body_parts.KINDS, ("look", "Look", "Turn the face to it", 16))
TOUCH_TARGETS = (
    ("PARTNER", "Partner", "A part of the other character", 0),
    ("OBJECT", "Object", "An object's top, as a seat, a table or a rail, or an empty's place", 1),
)
LISTS = {"block": "blocks", "pin": "pins", "guide": "guides", "touch": "touches", "take": "takes"}
"""The collection that holds each kind of item. `<kind>_index` is the highlighted one."""


def _rig(name: str, description: str) -> Any:
    return PointerProperty(type=bpy.types.Object, name=name, description=description, poll=callbacks.is_rig)


def _voice(letter: str) -> Any:
    description = f"The sound strip of what {letter} says. {letter} talks while it does, and the partner listens"
    return StringProperty(name=f"Voice of {letter}", description=description, search=callbacks.sound_strips)


class Prompted:
    """How a prompt is played, which each block and the scene's only prompt have."""

    speed: FloatProperty(
        name="Speed", description="How many times as fast as the model would play it", default=1, min=0.5, max=2, step=5
    )
    energy: FloatProperty(
        name="Energy", description="The size and snap of the movement", default=1, min=0.5, max=2, step=5
    )
    spacing: FloatProperty(
        name="Spacing", description="Metres between the two, where no touch decides it. At 0 the model chooses",
        min=0, max=10, step=10,
    )  # fmt: skip
    beats: CollectionProperty(type=script_properties.DuetBeat, description="The reading, as the user overruled it")
    beats_prompt: StringProperty(description="The beats play only while the prompt is this", options={"HIDDEN"})
    beats_solo: BoolProperty(description="That prompt names one person only", options={"HIDDEN"})
    beats_actor: IntProperty(description="Which of the two that person is", min=0, max=1, options={"HIDDEN"})
    beats_unplaced: StringProperty(description="Its runs of words that were left out, one a line", options={"HIDDEN"})
    people: CollectionProperty(type=script_properties.DuetPerson, description="What that prompt calls each character")


class DuetBlock(Prompted, bpy.types.PropertyGroup):
    """A prompt on the timeline."""

    prompt: StringProperty(name="Prompt", description="What the pair does in this block")
    start: IntProperty(name="Start", description="First frame", default=1)
    end: IntProperty(name="End", description="Last frame", default=120)
    place: IntProperty(
        name="Start", description="First frame. Later blocks, and pins, touches and guides move along",
        min=-1_000_000, max=1_000_000, get=callbacks.place, set=callbacks.on_set("place"),
    )  # fmt: skip
    length: IntProperty(
        name="Frames", description="The block's length. Later blocks, and pins, touches and guides, move along",
        min=1, max=1_000_000, get=callbacks.length, set=callbacks.on_set("length"),
    )  # fmt: skip
    start_shift: IntProperty(description="How far its start has moved since its motion was made", options={"HIDDEN"})
    end_shift: IntProperty(description="How far its end has", options={"HIDDEN"})
    solo: BoolProperty(name="Alone", description="The first character plays this block alone")
    seed: IntProperty(name="Seed", description="Added to the scene's seed in this block", min=0)
    locked: BoolProperty(name="Lock", description="Keep this block's motion when generating again")
    character_a: _rig("First", "Who plays A in this block. Left empty, character A")
    character_b: _rig("Second", "The partner. Left empty, character B")


class DuetPin(bpy.types.PropertyGroup):
    """A pose to pass through."""

    rig: _rig("Character", "Who takes this pose")
    frame: IntProperty(name="Frame", description="When the pose is reached")
    parts: EnumProperty(name="Parts", items=PARTS, default={"body"}, options={"ENUM_FLAG"})
    enabled: BoolProperty(name="Use", description="Pass through this pose", default=True)
    from_keyframe: BoolProperty(description="Read from a keyframe, and read again when the rig's own keys change")
    pose: StringProperty(description="JSON: the SMPL-X pose, its place and height, and the rig's bones")


class DuetGuide(bpy.types.PropertyGroup):
    """An object that says where a character goes."""

    kind: EnumProperty(name="Kind", items=GUIDE_KINDS)
    rig: _rig("Character", "Who goes there")
    target: PointerProperty(type=bpy.types.Object, name="Object", description="The place or the curve")
    frame: IntProperty(name="Frame", description="When the character is there, or sets out along the curve")
    end: IntProperty(name="End", description="When the character reaches the end of the curve")


class DuetTouch(bpy.types.PropertyGroup):
    """A touch or a look that the user directs."""

    rig: _rig("Character", "Who touches or looks")
    kind: EnumProperty(name="Kind", items=TOUCH_KINDS)
    part: EnumProperty(name="With", items=body_parts.EFFECTORS, default="right_hand")
    at: EnumProperty(name="Target", items=TOUCH_TARGETS)
    on: EnumProperty(name="On", items=body_parts.PARTS, default="left_shoulder")
    target: PointerProperty(type=bpy.types.Object, name="Object", description="What is touched or looked at")
    start: IntProperty(name="Start", description="First frame. A strike lands on it", default=1)
    end: IntProperty(name="End", description="Last frame", default=48)
    enabled: BoolProperty(name="Use", description="Make this touch or look", default=True)


class DuetTrack(bpy.types.PropertyGroup):
    """One character's share of a take."""

    rig: PointerProperty(type=bpy.types.Object)
    action: PointerProperty(type=bpy.types.Action)


class DuetTake(bpy.types.PropertyGroup):
    """A generated or imported result."""

    keep: BoolProperty(name="Keep", description="Do not replace this take when generating again")
    start: IntProperty(name="Start")
    end: IntProperty(name="End")
    seed: IntProperty(name="Seed")
    request: StringProperty(name="Request", description="The JSON that made it")
    touches: StringProperty(name="Touches", description="Its touches and strikes, as JSON in a request's form")
    beats: StringProperty(description="The frames on which its blocks begin, counted from its first, as JSON")
    tracks: CollectionProperty(type=DuetTrack)
    props: CollectionProperty(type=DuetTrack, description="The things that it moves, each in place of a rig")
    holds: StringProperty(description="Which hand has which of those and when, as JSON")
    cast: CollectionProperty(type=DuetTrack, description="The rig of each of the request's characters")
    patch: BoolProperty(description="Made within or after other takes, so it holds only part of the performance")
    underneath: CollectionProperty(type=DuetTrack, description="The generated Actions that hold the rest")


class DuetSettings(Prompted, bpy.types.PropertyGroup):
    """What to generate, and what has been."""

    format_version: IntProperty(default=1, options={"HIDDEN"})
    prompt: StringProperty(name="Prompt", description="What the two characters do", default="two people shake hands")
    seconds: FloatProperty(
        name="Seconds", description="Duration", default=6, soft_min=1, soft_max=60, step=50, precision=1
    )
    seed: IntProperty(name="Seed", description="Another seed gives another performance", min=0, max=MAX_SEED)
    character_a: _rig(
        "Character A", "Whom the prompt means by this name, or else mentions first. Left empty, a mannequin"
    )
    character_b: _rig("Character B", "The partner. Left empty, a new mannequin")
    solo: BoolProperty(name="Solo", description="Animate A alone, with no second mannequin")
    model: StringProperty(name="Model", description="The network that generates", default="default")
    music: EnumProperty(
        name="Music",
        items=(
            ("NONE", "None", "Generate without music", 0),
            ("FILE", "File", "Dance to a sound file that begins at the scene's first frame", 1),
            ("STRIP", "Sound Strip", "Dance to a sound strip, where it lies on the timeline", 2),
        ),
    )
    music_file: StringProperty(
        name="Sound File", description="WAV, Ogg, FLAC or MP3, or features in a .npy file", subtype="FILE_PATH",
        options=compat.RELATIVE_PATH,
    )  # fmt: skip
    music_strip: StringProperty(
        name="Strip", description="Left empty, the one that plays during the take", search=callbacks.sound_strips
    )
    voice_a: _voice("A")
    voice_b: _voice("B")
    library: StringProperty(
        name="Library", description="A folder of takes for DualFlow to retrieve from. Left empty, the bundled ones",
        subtype="DIR_PATH", options=compat.RELATIVE_PATH,
    )  # fmt: skip
    from_current_frame: BoolProperty(name="From Current Frame", description="Start at the playhead", default=True)
    start: IntProperty(name="Start", description="First frame", default=1)
    animate: EnumProperty(
        name="Animate",
        items=(
            ("BOTH", "Both", "Generate every character", 0),
            ("A", "Only A", "A reacts to the animation that B has, which does not change", 1),
            ("B", "Only B", "B reacts to the animation that A has, which does not change", 2),
        ),
    )
    placement: EnumProperty(
        name="Placement",
        items=(
            ("SCENE", "Where They Stand", "Start from each one's place and facing, unless they share one spot", 0),
            ("MODEL", "Staged", "Let the model place the pair, around the point between them", 1),
        ),
    )
    use_scenery: BoolProperty(
        name="Scenery", description="Walk round, sit on, climb and pick up the scene's meshes", default=True
    )
    scenery: PointerProperty(
        type=bpy.types.Collection, name="Collection",
        description="Heed only this. Left empty, every mesh that renders and belongs to no character",
    )  # fmt: skip
    loop: BoolProperty(name="Loop", description="Make the last frame flow into the first")
    in_place: BoolProperty(
        name="In Place", description="Take the steady travel out, so that a loop ends where it began"
    )
    cleanup: BoolProperty(name="Clean Up", description="Plant feet, close contacts and part bodies", default=True)
    use_keyframes: BoolProperty(
        name="Use Keyframes",
        description="Pass through the poses keyed in each character's own Action. Baked motion is left out",
        default=True,
    )
    variations: IntProperty(name="Variations", description="How many takes to make at once", default=1, min=1, max=16)
    reduce_keys: BoolProperty(name="Reduce Keys", description="Key each limb at its extremes, to edit by hand")
    max_angle: FloatProperty(
        name="Angle", description="A further limit on how far reduction may turn a bone, or 0 for none",
        subtype="ANGLE", min=0, max=math.radians(10), precision=2,
    )  # fmt: skip
    max_shift: FloatProperty(
        name="Millimetres", description="A further limit on how far reduction may shift a bone, or 0 for none",
        min=0, max=100,
    )  # fmt: skip
    range_start: IntProperty(name="Start", description="First frame to redo", default=1)
    range_end: IntProperty(name="End", description="Last frame to redo", default=60)
    redo_parts: EnumProperty(
        name="Parts", description="What Redo Range changes. A hand or a foot stands for its whole limb", items=PARTS,
        default={"body"}, options={"ENUM_FLAG"},
    )  # fmt: skip
    blend_seconds: FloatProperty(
        name="Seconds", description="How long a correction takes to blend in, and to blend out", default=0.5,
        min=0.01, max=30, step=10,
    )  # fmt: skip
    live: BoolProperty(
        name="Live",
        description="Generate again when a prompt, block, pin, guide or touch changes",
        update=callbacks.on_update("live"),
    )
    blocks: CollectionProperty(type=DuetBlock)
    block_index: IntProperty(name="Block")
    pins: CollectionProperty(type=DuetPin)
    pin_index: IntProperty(name="Pin")
    guides: CollectionProperty(type=DuetGuide)
    guide_index: IntProperty(name="Guide")
    touches: CollectionProperty(type=DuetTouch)
    touch_index: IntProperty(name="Touch")
    takes: CollectionProperty(type=DuetTake)
    take_index: IntProperty(name="Take", description="The take that plays", update=callbacks.on_update("take_index"))


def chosen(settings: DuetSettings, kind: str) -> Any:
    """The highlighted "block", "pin", "guide", "touch" or "take", or None."""
    items, index = getattr(settings, LISTS[kind]), getattr(settings, f"{kind}_index")
    return items[index] if 0 <= index < len(items) else None


def prompted(settings: DuetSettings) -> Any:
    """Return what holds the prompt that the panel shows: the highlighted block, or else the settings."""
    return chosen(settings, "block") or settings


def fixed_start(scene: bpy.types.Scene) -> int:
    """Return where the scene's only prompt begins, if that is not to follow the playhead."""
    settings, last = scene.duet, chosen(scene.duet, "take")
    if not settings.from_current_frame:
        return int(settings.start)
    return int(last.start if last else min(scene.frame_start, scene.frame_current))


def fix_start(scene: bpy.types.Scene) -> None:
    """Directing moves the playhead about, and the take should not follow it."""
    scene.duet.start, scene.duet.from_current_frame = fixed_start(scene), False


def add(settings: DuetSettings, kind: str, /, **values: Any) -> Any:
    """Append a "block", "pin", "guide" or "touch" and highlight it."""
    items = getattr(settings, LISTS[kind])
    item = items.add()
    for name, value in values.items():
        setattr(item, name, value)
    setattr(settings, f"{kind}_index", len(items) - 1)
    redraw()
    return item


def frame_rate(scene: bpy.types.Scene) -> float:
    """Frames a second, such as 29.97."""
    return float(scene.render.fps / scene.render.fps_base)


_register, _unregister = bpy.utils.register_classes_factory(
    (*script_properties.CLASSES, DuetBlock, DuetPin, DuetGuide, DuetTouch, DuetTrack, DuetTake, DuetSettings)
)


def register() -> None:
    """Add `scene.duet`."""
    _register()
    bpy.types.Scene.duet = PointerProperty(type=DuetSettings)
    bpy.types.WindowManager.duet_editing = BoolProperty(
        name="Edit Reading", description="Show the fields that overrule the reading", options={"SKIP_SAVE"}
    )
    bpy.types.WindowManager.duet_details = BoolProperty(
        name="Details", description="Show every count, amount, place, prop and name", options={"SKIP_SAVE"}
    )
    bpy.types.WindowManager.duet_retiming = BoolProperty(
        name="Drag Beats", description="Show the take's beats in the Timeline, and retime it by dragging them",
        options={"SKIP_SAVE"}, update=callbacks.on_update("retiming"),
    )  # fmt: skip


def unregister() -> None:
    """Remove `scene.duet`. The file keeps its values."""
    manager = bpy.types.WindowManager
    del bpy.types.Scene.duet, manager.duet_editing, manager.duet_details, manager.duet_retiming
    _unregister()
