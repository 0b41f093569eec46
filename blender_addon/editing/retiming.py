"""Moving a beat of finished motion in time. The keys, and all that directed them, go along."""

import json
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from duet_motion import DuetError
from duet_motion.generation.request import MAX_SECONDS
from duet_motion.motion import curves
from duet_motion.motion.arrays import Array
from duet_motion.motion.touches import to_json

from .. import compat
from ..directing import following
from ..directing.schedule import LAST_FRAME
from ..keying import actions, fingerprints, props, takes
from ..keying.channels import set_keys
from ..rigs import playback
from ..settings import cast, properties
from . import performance

_NEAR_FRAMES = 3
"""Beats that lie closer than this are one."""


@dataclass(frozen=True)
class Warp:
    """Takes some frames to others, and those between evenly. Beyond them, time only shifts."""

    old: tuple[int, ...]
    new: tuple[int, ...]

    def __call__(self, frames: Any) -> Array:
        """Return where those frames go."""
        return frames + np.interp(frames, self.old, np.subtract(self.new, self.old))

    def frame(self, frame: float) -> int:
        """Return the whole frame to which one goes."""
        return int(np.floor(self(frame) + 0.5))

    def frames(self, frames: range) -> range:
        """Return where a stretch goes. Two that adjoin still do, and none vanishes."""
        start = self.frame(frames.start)
        return range(start, max(self.frame(frames.stop), start + 1))

    @property
    def back(self) -> "Warp":
        """The inverse."""
        return Warp(self.new, self.old)


def _takes(scene: bpy.types.Scene) -> list[Any]:
    """Return the takes that make up the highlighted one's performance."""
    take = properties.chosen(scene.duet, "take")
    rigs = [track.rig for track in take.tracks if cast.present(scene, track.rig)] if take else []
    return performance.playing_takes(scene.duet, performance.company(scene, rigs))


def beats(scene: bpy.types.Scene) -> list[int]:
    """Return the frames that can be dragged: the ends, and where blocks, strikes and touches begin and end."""
    if not (playing := _takes(scene)):
        return []
    spans = [performance.frames_of(take) for take in playing]
    found = [min(span.start for span in spans), max(span[-1] for span in spans)]
    for take, span in zip(playing, spans, strict=True):
        touched = [t.frames[:1] if t.kind == "strike" else (t.frames[0], t.frames[1] - 1) for t in takes.touches(take)]
        for frame in (span.start + own for each in (json.loads(take.beats or "[]"), *touched) for own in each):
            if frame in span[1:-1] and all(abs(frame - other) >= _NEAR_FRAMES for other in found):
                found.append(frame)
    return sorted(set(found))


def warp_for(frames: list[int], frame: int, to: int, *, ripple: bool) -> Warp:
    """Return the warp that takes a frame to another. The beat before stays, as do later ones unless they ripple."""
    if not frames[0] <= frame <= frames[-1]:
        raise DuetError(f"Frame {frame} lies outside the take, which has frames {frames[0]} to {frames[-1]}.")
    before = [other for other in frames if other < frame][-1:]
    after = [] if ripple else [other for other in frames if other > frame][:1]
    for other in (*(other for other in before if to <= other), *(other for other in after if to >= other)):
        raise DuetError(f"The beat at frame {frame} cannot go to {to}, since it would pass the one at {other}.")
    return Warp((*before, frame, *after), (*before, to, *after))


def _retime_curve(curve: bpy.types.FCurve, warp: Warp, old: range, *, reduced: bool) -> None:
    keys, new, codes = playback.key_points(curve), warp.frames(old), fingerprints.interpolations(curve)
    bezier = (codes == fingerprints.INTERPOLATIONS["BEZIER"]).all()
    if len(keys) > 2 and np.array_equal(keys[:, 0], old) and not curve.data_path.endswith(("mute", "lock_ik_y")):
        values = curves.sample(keys[:, 1].astype(float), warp.back(np.array(new)) - old.start)
        set_keys(curve, np.array(new), values, np.gradient(values) if bezier and len(new) > 1 else None)
    elif reduced and bezier and len(keys) > 1 and tuple(keys[[0, -1], 0]) == (old[0], old[-1]):
        # The keys stay on whole frames, where they take the curve's own value and slope.
        times = np.unique(np.clip([*np.rint(warp(keys[:, 0])), *warp.new, new[-1]], new[0], new[-1]))
        sources = warp.back(times[:, None] + (-0.05, 0, 0.05)).clip(old[0], old[-1])
        before, values, after = playback.values_at(curve, sources.ravel()).reshape(-1, 3).T
        set_keys(curve, times, values, (after - before) / np.diff(warp(sources[:, ::2]))[:, 0].clip(1e-3))
    else:
        whole = np.rint(keys[:, 0])
        times = np.where(whole == old[-1], new[-1], np.rint(warp(whole))) + keys[:, 0] - whole
        times = times if (np.diff(times) > 0).all() else warp(keys[:, 0])
        for name in ("handle_left", "handle_right", "co"):
            points = playback.key_points(curve, name)
            points[:, 0] = warp(points[:, 0]) + times - warp(keys[:, 0])
            curve.keyframe_points.foreach_set(name, points.ravel())
        curve.update()


def _retime_take(take: Any, warp: Warp, frame: int) -> None:
    old = performance.frames_of(take)
    new = warp.frames(old)

    def moved(start: int, stop: int) -> tuple[int, int]:
        first = warp.frame(old.start + start)
        return first - new.start, max(warp.frame(old.start + stop - 1), first) + 1 - new.start

    if take.touches:
        take.touches = to_json([replace(touch, frames=moved(*touch.frames)) for touch in takes.touches(take)])
    props.store_holds(take, [replace(hold, frames=moved(*hold.frames)) for hold in props.holds(take)])
    own = {*json.loads(take.beats or "[]"), *([frame - old.start] if frame in old else ())}
    take.beats, take.start, take.end = json.dumps(sorted(moved(f, f + 1)[0] for f in own)), new.start, new[-1]
    for track in (track for track in (*take.tracks, *take.props) if track.action):
        frames, reduced = playback.frames_of(track.action), fingerprints.is_reduced(track.action)
        for curve in (curve for curve in compat.fcurves(track.action) if curve.keyframe_points):
            _retime_curve(curve, warp, frames, reduced=reduced)
        fingerprints.mark_reworked(track.action)


def _retime_rows(settings: Any, rigs: list[bpy.types.Object], warp: Warp) -> None:
    for row in (row for row in (*settings.pins, *settings.guides) if row.rig in rigs):
        row.frame = warp.frame(row.frame)
    for row in (row for row in (*settings.guides, *settings.touches) if row.rig in rigs):
        row.end = warp.frame(row.end)
    for touch in (touch for touch in settings.touches if touch.rig in rigs):
        touch.start = warp.frame(touch.start)
    for block in (block for block in settings.blocks if cast.players(block)[0] in rigs):
        frames = warp.frames(range(block.start, block.end + 1))
        block.start, block.end = frames.start, frames[-1]


def retime(scene: bpy.types.Scene, frame: int, to: int, *, ripple: bool) -> None:
    """Have what the highlighted take's characters do at one frame happen at another, by rewriting their takes."""
    settings = scene.duet
    if not (playing := _takes(scene)):
        raise DuetError("There is no take to retime. Generate or import one first.")
    frames = beats(scene)
    warp, tracks = warp_for(frames, frame, to, ripple=ripple), [t for take in playing for t in take.tracks if t.action]
    first, last = warp.frame(frames[0]), warp.frame(frames[-1])
    if last - first > MAX_SECONDS * properties.frame_rate(scene) or max(-first, last) > LAST_FRAME:
        raise DuetError(f"Frames {first} to {last} are over the limit of {MAX_SECONDS} seconds, or off the timeline.")
    rigs = list({track.rig for track in tracks if track.rig})
    for rig in rigs:
        playback.check_editable(rig)
    for track in (track for track in tracks if track.rig and actions.in_users_track(track.rig, track.action)):
        raise DuetError(f'"{track.action.name}" plays in an NLA strip of your own. Retime that strip instead.')
    following.follow(scene, ExitStack())
    for take in playing:
        _retime_take(take, warp, frame)
    _retime_rows(settings, rigs, warp)
    for track in tracks:
        following.note_rows(settings, track.action)
    for rig in rigs:
        actions.respan(rig, [track.action for track in tracks])
    for track in (track for take in playing for track in take.props if track.rig and track.rig.animation_data):
        actions.respan(track.rig, [track.action])
    scene.frame_end = max(scene.frame_end, last)
