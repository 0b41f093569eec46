"""A mirrored copy of a take, in which left and right are exchanged."""

import json
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from duet_motion import Take
from duet_motion.generation.request import Request
from duet_motion.motion import contacts
from duet_motion.motion.body import Body

from ...keying import takes
from ...keying.writer import apply_take
from ...retarget.stage import Stage
from ...steps import finished
from .. import clips, events
from ..loan import borrowed

_SUFFIX = " mirrored"
_FACING_COSINE = 0.5


def _mirror_heading(bodies: list[Body]) -> float:
    """Return the heading of the mirror, which goes through A: to a partner whom A faces, and else straight ahead."""
    heading = float(bodies[0][:1].heading()[0])
    x, y, _ = bodies[:2][-1].root[0] - bodies[0].root[0]
    to_partner = float(np.arctan2(x, -y))
    return to_partner if len(bodies) > 1 and np.cos(to_partner - heading) > _FACING_COSINE else heading


def mirrored(take: Take) -> Take:
    """Return a take as a mirror through its first character shows it. Touches of the scenery are not kept."""
    bodies = take.bodies()
    heading, place = _mirror_heading(bodies), bodies[0].root[0] * (1, 1, 0)
    bodies = [body.moved(shift=-place).moved(-heading).mirrored().moved(heading, place) for body in bodies]
    touches = [touch.mirrored() for touch in take.touches if touch.partner is not None]
    return replace(Take.from_bodies(bodies, take.fps, contacts.mirrored(take.contacts)), touches=touches)


def add_copy(scene: bpy.types.Scene, listed: Any) -> list[str]:
    """List and play a mirrored copy of a listed take, with the rest of its performance. Return the warnings.

    Feet and touches are solved again, since a rig and its meshes need not be symmetrical.
    """
    clip = clips.of_take(scene, listed, pace=1)
    stage = Stage(scene, clip.rigs, frame=clip.span[0])
    with borrowed(scene), clip.playing():
        take = finished(stage.over(clip.span, range(len(clip.rigs)))).read(clip.span)
    take = mirrored(replace(take, touches=events.touches(clip, take)))
    name = listed.name.removesuffix(_SUFFIX) if listed.name.endswith(_SUFFIX) else listed.name + _SUFFIX
    fields = {"loop": clip.loops, "in_place": clip.loops and clips.request_of(listed).get("in_place") is True}
    segments = [{"prompt": listed.name, "seconds": take.frames / take.fps}]
    request = Request.from_dict({"segments": segments, **fields}) if clip.loops else None
    made = apply_take(stage, replace(take, request=json.dumps(fields | {"cleanup": True})), clip.span[0], name)
    tracks = [(rig, action) for rig, action in zip(clip.rigs, made, strict=True) if action]
    starred = listed.keep
    takes.record(scene.duet, name, clip.span, [(request, tracks, take.touches)], patch=False)
    scene.duet.takes[-1].keep = starred
    return stage.warnings
