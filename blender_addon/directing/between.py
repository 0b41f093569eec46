"""Which frames an In-between fills: those from the first key or pin to the last."""

import bpy

from duet_motion import DuetError

from ..rigs.rig import Rig
from ..settings import cast
from ..settings.properties import frame_rate
from ..steps import Steps
from ..wording import frames_named
from . import key_poses, keyframes
from .schedule import Gap, chosen_rigs

_HOW = "Pose a character and key it (I), or pin it under Key Poses, on two frames or more."


def gap(scene: bpy.types.Scene) -> Steps[Gap]:
    """Return the frames to fill and who has keys in them, or raise `DuetError` that says what is lacking."""
    settings, keyed, unused = scene.duet, {}, ""
    if not cast.rigs(scene):
        raise DuetError(
            f"There is no character to in-between. Under Characters, pick your rig or add mannequins. {_HOW}"
        )
    bpy.context.view_layer.update()
    for obj in chosen_rigs(scene):
        found = keyframes.of(Rig(obj), frame_rate(scene))
        if frames := key_poses.posed_frames(settings, obj, found):
            keyed[obj] = frames
        if found.own and not settings.use_keyframes:
            unused = " Or switch on Use Keyframes there."
        elif found.baked or found.in_strips:
            unused = f' The keys of "{obj.name}" are baked motion or an NLA strip, so pin the poses that you want.'
        yield
    frames = {frame for own in keyed.values() for frame in own}
    if len(frames) < 2:
        have = f"there is one only at {frames_named(frames)}" if frames else "there are none"
        raise DuetError(f"In-between needs keys or pins on two frames, and {have}. {_HOW}{unused}")
    return Gap(range(min(frames), max(frames) + 1), list(keyed))
