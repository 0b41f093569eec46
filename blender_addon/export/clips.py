"""Which animation an export holds: what plays now, or each starred take in turn."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import bpy

from duet_motion import DuetError

from .. import compat
from ..keying import actions, takes
from ..rigs import base_pose
from ..rigs.playback import frames_of, is_generated, players
from ..settings.cast import present
from .loan import Loan


@dataclass(frozen=True)
class Part:
    """One item of `scene.duet.takes`, as it plays in a clip."""

    take: Any
    rigs: list[bpy.types.Object]
    """The rig of each of the take's characters."""
    start: int
    stretch: float = 1.0
    """How many times as long as its keys its strip plays."""

    @property
    def frames(self) -> range:
        """The frames on which it plays."""
        return range(self.start, self.start + round((self.take.end - self.take.start) * self.stretch) + 1)


@dataclass(eq=False)
class Clip:
    """One stretch of animation, which becomes one clip in the engine."""

    name: str
    rigs: list[bpy.types.Object]
    frames: list[float]
    """The frame of the Actions that each of its frames shows. Time Stretching makes them fractional."""
    parts: list[Part]
    """The listed takes that play in it. A later one covers an earlier one."""
    stacks: dict[bpy.types.Object, list[bpy.types.Action]] = field(default_factory=dict)
    """The Actions to play on a rig, from the bottom up. A rig without any plays what it has."""
    closing: int = 0
    """How many of its frames after the last one a loop is back at its first pose, or 0 if it is no loop."""

    @property
    def span(self) -> range:
        """The whole frames that `frames` lie among."""
        return range(math.floor(self.frames[0]), math.ceil(self.frames[-1]) + 1)

    @property
    def loops(self) -> bool:
        """Whether it is the whole of a take that was generated as a loop."""
        return self.closing > 0

    @contextmanager
    def playing(self) -> Iterator[None]:
        """Have the rigs play this clip for a while."""
        with Loan() as loan:
            for rig, stack in self.stacks.items():
                _play(loan, rig, stack)
            yield


def request_of(take: Any) -> dict[str, Any]:
    """Return the fields of the request that made a listed take. Imported motion has none."""
    with suppress(ValueError):
        return dict(json.loads(take.request))
    return {}


def _lend_track(loan: Loan, data: bpy.types.AnimData, action: bpy.types.Action, slot: Any, extrapolation: str) -> None:
    track = data.nla_tracks.new()
    loan.callback(data.nla_tracks.remove, track)
    strip = track.strips.new(action.name, int(action.frame_range[0]), action)
    compat.bind(strip, slot)
    strip.frame_start_ui = strip.action_frame_start  # It may lie between two frames.
    strip.extrapolation = extrapolation


def _play(loan: Loan, rig: bpy.types.Object, stack: list[bpy.types.Action]) -> None:
    """Play those Actions in place of every generated one, over the user's own animation."""
    if rig.animation_data is None:
        loan.callback(rig.animation_data_clear)
    data = rig.animation_data or rig.animation_data_create()
    loan.set(data, "use_tweak_mode", False)
    active, slot = data.action, compat.slot_of(data)
    loan.keep(rig, [curve for action in {*stack, active} - {None} for curve in compat.fcurves(action)])
    loan.callback(setattr, data.nla_tracks, "active", data.nla_tracks.active)
    for track in data.nla_tracks:
        loan.callback(setattr, track, "select", track.select)
        loan.set(track, "is_solo", False)
        if not data.use_nla or any(is_generated(strip.action) for strip in track.strips):
            loan.set(track, "mute", True)
    if is_generated(active):
        base_pose.restore(rig, active)
    elif active is not None:
        _lend_track(loan, data, active, slot, "HOLD")
    for action in stack[:-1]:
        _lend_track(loan, data, action, None, "HOLD" if action == stack[0] else "NOTHING")
    loan.set(data, "use_nla", True)
    loan.set(data, "action_blend_type", "REPLACE")
    loan.set(data, "action_influence", 1.0)
    loan.set(data, "action_extrapolation", "NOTHING" if stack[:-1] else "HOLD")
    if active != stack[-1]:
        loan.callback(compat.assign, rig, active, slot)
        compat.assign(rig, stack[-1])


def _pace(scene: bpy.types.Scene) -> float:
    """Return how many frames of an Action pass in one of the scene's, under Time Stretching."""
    return float(scene.render.frame_map_old / scene.render.frame_map_new)


def _frames(ends: Sequence[float], pace: float) -> list[float]:
    first = round(min(ends))
    return [first + pace * step for step in range(int((round(max(ends)) - first) / pace + 1e-6) + 1)]


def _parts(scene: bpy.types.Scene, played: Mapping[bpy.types.Action, tuple[float, float]]) -> list[Part]:
    """Return the listed takes that have any of those Actions. A key at frame f plays at `delay + stretch * f`."""
    parts = []
    for take in scene.duet.takes:
        for action in [track.action for track in take.tracks if track.action in played][:1]:
            keys, (delay, stretch) = frames_of(action), played[action]
            start = keys.start if len(keys) == take.end - take.start + 1 else take.start  # Its keys may have moved.
            parts.append(Part(take, takes.cast_of(take), round(delay + stretch * start), stretch))
    return parts


def _timings(rigs: Sequence[bpy.types.Object]) -> Iterator[tuple[bpy.types.Action, tuple[float, float]]]:
    """Yield each Action that plays once at an even pace, with its delay and its stretch."""
    for player in (player for rig in rigs for player in players(rig)):
        if not isinstance(player, bpy.types.NlaStrip):
            yield player.action, (0, 1)
        elif player.repeat == 1 and not (player.use_reverse or player.use_animated_time):
            yield player.action, (player.frame_start - player.scale * player.action_frame_start, player.scale)


def _looped(clip: Clip, pace: float) -> Clip:
    """Return the clip, as a loop if it is one cycle of a take that was generated as one and has both its ends."""
    for index, part in enumerate(clip.parts):
        first, last = part.frames[0], part.frames[-1]
        whole = abs(clip.frames[0] - first) < pace and last - pace < clip.frames[-1] < last + part.stretch
        covered = any(first in later.frames or last in later.frames for later in clip.parts[index + 1 :])
        if whole and not covered and request_of(part.take).get("loop") is True:
            frames = [frame for frame in clip.frames if frame <= last + 1e-6]
            cycle = (part.take.end - part.take.start + 1) * part.stretch
            return replace(clip, frames=frames, closing=max(1, round(cycle / pace) - len(frames) + 1))
    return clip


def current(scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object], name: str, *, whole_scene: bool) -> Clip:
    """Return what the rigs play now: over the scene's range, or else over their generated animation or any other."""
    parts = _parts(scene, dict(_timings(rigs)))
    if whole_scene:
        frames = [frame * _pace(scene) for frame in range(scene.frame_start, scene.frame_end + 1)]
        return _looped(Clip(name, list(rigs), frames, parts), _pace(scene))
    for generated in (True, False):
        if ends := [end for rig in rigs for end in actions.played_range(rig, generated=generated) or ()]:
            return _looped(Clip(name, list(rigs), _frames(ends, _pace(scene)), parts), _pace(scene))
    raise DuetError("The characters have no animation to export. Generate some first.")


def _is_whole(scene: bpy.types.Scene, take: Any) -> bool:
    return bool(take.tracks) and all(track.action and present(scene, track.rig) for track in take.tracks)


def of_take(scene: bpy.types.Scene, take: Any, pace: float) -> Clip:
    """Return a listed take as a clip. One that patches others comes with the rest of its performance."""
    if not _is_whole(scene, take):
        raise DuetError(f'A rig or an Action of the take "{take.name}" was deleted.')
    stacks: dict[bpy.types.Object, list[bpy.types.Action]] = {track.rig: [] for track in take.tracks}
    for track in (*take.underneath, *take.tracks):
        if track.action and track.rig in stacks:
            stacks[track.rig].append(track.action)
    played = [action for stack in stacks.values() for action in stack]
    frames = _frames([end for action in played for end in action.frame_range], pace)
    parts = _parts(scene, dict.fromkeys(played, (0, 1)))
    rigs = [rig for rig in takes.cast_of(take) if present(scene, rig)]
    for track in (track for part in parts for track in part.take.props if track.action and present(scene, track.rig)):
        stacks.setdefault(track.rig, []).append(track.action)
    return _looped(Clip(take.name, rigs, frames, parts, stacks), pace)


def starred(scene: bpy.types.Scene, warnings: list[str]) -> list[Clip]:
    """Return a clip for each starred take."""
    clips = []
    for take in (take for take in scene.duet.takes if take.keep):
        if _is_whole(scene, take):
            clips.append(of_take(scene, take, _pace(scene)))
        else:
            warnings.append(f'The take "{take.name}" is left out: a rig or an Action of it was deleted.')
    if not clips:
        raise DuetError(warnings[0] if warnings else "No take is starred. Star those that the set is to hold.")
    return clips
