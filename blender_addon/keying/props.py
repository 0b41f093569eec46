"""The props of the listed takes. Each plays the Actions of the takes that play, over the user's own animation."""

import json
from dataclasses import dataclass, field
from typing import Any

import bpy

from duet_motion.records import parse, parse_json, to_data

from .. import compat
from ..rigs import base_pose, playback
from . import actions


@dataclass(frozen=True)
class Hold:
    """A hand has one of a take's props, on frames that count from the take's first."""

    prop: int
    character: int
    side: int
    frames: tuple[int, int]
    carried: bool
    """Whether the prop goes along with the character, as a door does not."""


@dataclass
class Props:
    """The objects that one take moves, each with its Action."""

    tracks: list[tuple[bpy.types.Object, bpy.types.Action]] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)


def holds(take: Any) -> tuple[Hold, ...]:
    """Return those of a listed take."""
    where = f'The holds of the take "{take.name}"'
    return parse(tuple[Hold, ...], parse_json(take.holds or "[]", where), where)


def store_holds(take: Any, found: list[Hold]) -> None:
    """Note them in a listed take."""
    take.holds = json.dumps(to_data(found)) if found else ""


def _shown(settings: Any) -> list[Any]:
    """Return the takes that show on some rig, with one that lies on top of another after it."""
    depths = {}
    for index, take in enumerate(settings.takes):
        for rig, action in ((track.rig, track.action) for track in take.tracks if track.rig and track.action):
            stack, own = [player.action for player in playback.players(rig)], playback.frames_of(action)
            if action in stack:
                above = [
                    playback.frames_of(each) for each in stack[stack.index(action) + 1 :] if playback.is_generated(each)
                ]
                if not any(other.start <= own.start and own.stop <= other.stop for other in above):
                    depths[index] = stack.index(action)
    return [settings.takes[index] for index in sorted(depths, key=lambda index: depths[index])]


def take_off(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    """Stop a prop from playing an Action, and put it back where the user had it."""
    if obj.animation_data:
        base_pose.restore(obj, action)
        actions.remove(obj, action, delete=False)


def _put_on(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    animated, data = playback.animated_channels(obj), obj.animation_data or obj.animation_data_create()
    for curve in compat.fcurves(action):
        if (curve.data_path, curve.array_index) not in animated:
            value = obj.path_resolve(curve.data_path)[curve.array_index]
            base_pose.hold(obj, curve.data_path, curve.array_index, "Object Transforms", int(curve.range()[0]), value)
    if data.action:
        actions.push_down(obj)
    actions.swap(obj, action)


def follow_takes(settings: Any) -> None:
    """Have each prop play the Actions of the takes that show, and no others. One in a strip of the user's stays."""
    listed: dict[bpy.types.Object, list[bpy.types.Action]] = {}
    for track in (track for take in settings.takes for track in take.props if track.rig and track.action):
        if not actions.in_users_track(track.rig, track.action):
            listed.setdefault(track.rig, []).append(track.action)
    shown = [track.action for take in _shown(settings) for track in take.props] if listed else []
    for obj, own in listed.items():
        wanted, playing = (
            [each for each in shown if each in own],
            [p.action for p in playback.players(obj) if p.action in own],
        )
        if playing != wanted and not (obj.animation_data and obj.animation_data.use_tweak_mode):
            for action in reversed(playing):
                take_off(obj, action)
            for action in wanted:
                _put_on(obj, action)
