"""When a take's keys have been moved in time, its pins, touches, guides and blocks go after them."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Any

import bpy
import numpy as np

from duet_motion import Take
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.skeleton import BODY_JOINT_COUNT, PELVIS

from ..keying import fingerprints
from ..retarget.stage import Stage
from ..rigs import playback
from ..rigs.parts import LIMBS
from ..settings import cast
from ..steps import finished
from .pins import KeyPose

_FOLLOWED_KEY = "duet_followed_frames"
"""On an Action: the frames at which its keys played when the direction last went after them."""
_ROWS_KEY = "duet_directed_frames"
"""On an Action: the `_frames` of each block, touch and guide as it was made, in JSON."""
_FIELDS = {"blocks": ("start", "end"), "touches": ("start", "end"), "guides": ("frame", "end")}
_TIE_METRES = 1e-3


def _frames(name: str, row: Any) -> list[Any]:
    return [name, *(getattr(row, field) for field in _FIELDS[name])]


def note_rows(settings: Any, action: bpy.types.Action) -> None:
    """Note that the rows are in time with the Action's keys. One that the user moves will not follow them."""
    action.pop(_FOLLOWED_KEY, None)
    action[_ROWS_KEY] = json.dumps([_frames(name, row) for name in _FIELDS for row in getattr(settings, name)])


def _moved(rig: bpy.types.Object) -> Iterator[tuple[bpy.types.Action, Array, Array]]:
    """Yield each take that plays at other frames than it did, from the top down, with (K,) frames then and now."""
    for player in reversed(playback.players(rig)):
        if playback.is_generated(action := player.action) and (times := fingerprints.key_times(action)):
            made, now = times
            if isinstance(player, bpy.types.NlaStrip):
                now = player.frame_start + (now - player.action_frame_start) * player.scale
            then = np.array(action.get(_FOLLOWED_KEY, made))
            if len(then) == len(now) and np.abs(now - then).max() > 0.5:
                yield action, then, now


def _is_met_better(stage: Stage, pin: Any, frame: int) -> bool:
    """Return whether the stage's one rig is nearer to a pin's pose at that frame than at the pin's own."""
    pose, played = KeyPose.of(pin, 0, f"The pin at frame {pin.frame}"), stage.read([pin.frame, frame])
    key = pose.key(finished(stage.over([pin.frame])), 0)
    wanted = Take(np.array([[key["pose"]]]), np.array([[key["trans"]]]), 1, played.contacts[:, :1]).joints
    joints = [LIMBS[part][2] if part in LIMBS else PELVIS for part in pose.body_parts if part != "body"]
    here, there = length(played.joints - wanted)[0][:, joints or slice(BODY_JOINT_COUNT)].mean(1)
    return bool(there < here + _TIE_METRES)


def _rows(settings: Any, rig: bpy.types.Object, action: bpy.types.Action) -> Iterator[tuple[str, Any]]:
    """Yield the rig's blocks, touches and guides that are where they were when the Action was made."""
    noted = json.loads(action[_ROWS_KEY]) if _ROWS_KEY in action else None
    for name in _FIELDS:
        for row in getattr(settings, name):
            owner = cast.pair(row)[0] if name == "blocks" else row.rig
            if owner == rig and (noted is None or _frames(name, row) in noted):
                yield name, row


def _mapping(then: Array, now: Array) -> Callable[[float], float]:
    return lambda frame: frame + float(np.interp(frame, then, now - then))


def follow(scene: bpy.types.Scene, undo: ExitStack) -> None:
    """Move what directed each take to where the take now plays. `undo` gets what puts it all back."""
    settings, done = scene.duet, set()

    def put(row: Any, **values: int) -> None:
        done.add(row)
        for field, value in values.items():
            undo.callback(_put_back, scene, row.path_from_id(), field, getattr(row, field))
            setattr(row, field, value)

    for rig in cast.rigs(scene):
        for action, then, now in _moved(rig):
            stage, moved = Stage(scene, [rig], writing=False), _mapping(then, now)
            frames = range(round(then[0]), round(then[-1]) + 1)
            for pin in (pin for pin in settings.pins if pin.rig == rig and pin.frame in frames and pin not in done):
                if pin.parts and _is_met_better(stage, pin, round(moved(pin.frame))):
                    put(pin, frame=round(moved(pin.frame)))
            for name, row in list(_rows(settings, rig, action)):
                (first, last), (_, start, end) = _FIELDS[name], _frames(name, row)
                if start in frames and row not in done:
                    put(row, **{first: round(moved(start)), last: round(moved(end + 1)) - 1})
            before = {key: action[key] for key in (_ROWS_KEY,) if key in action} | {_FOLLOWED_KEY: then.tolist()}
            undo.callback(_note_again, action.session_uid, before)
            note_rows(settings, action)
            action[_FOLLOWED_KEY] = now.tolist()


def _put_back(scene: bpy.types.Scene, path: str, field: str, value: int) -> None:
    """Rows are found by their path, since a list that has grown lies elsewhere in memory."""
    with suppress(ValueError, ReferenceError):
        setattr(scene.path_resolve(path), field, value)


def _note_again(uid: int, values: dict[str, Any]) -> None:
    for action in (action for action in bpy.data.actions if action.session_uid == uid):
        action.id_properties_ensure().update(values)
