"""What happens in a clip that a game may want to act on: strikes, touches, footsteps and props."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import bpy
import numpy as np

from duet_motion import Take
from duet_motion.motion import contacts, curves
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.skeleton import SIDES
from duet_motion.motion.touches import Touch, rejoined, within

from ..keying import props, takes
from ..retarget.solving import touches_of
from .clips import Clip, Part

Event = dict[str, Any]

_IN_CONTACT = 0.5
"""A contact channel counts from this value up."""
_SHORTEST_BREAK_SECONDS = 0.1
"""A contact that is lost for less time than this goes on."""
_READ_SECONDS = 60
"""Touches are read off this much motion at a time, which bounds the memory."""
_SHORTEST_STEP_METRES = 0.06
"""A foot that stays nearer than this to where it stood has not stepped."""


def _spans(channel: Array, fps: float) -> list[tuple[int, int]]:
    """Return the start and stop of each contact in a (T,) channel."""
    flags = channel >= _IN_CONTACT
    for (_, lost), (found, _) in pairwise(curves.runs(flags)):
        flags[lost:found] = found - lost < _SHORTEST_BREAK_SECONDS * fps
    return curves.runs(flags)


def _steps(take: Take, *, loop: bool) -> Iterator[Event]:
    """Yield the frames on which a foot comes down. In a loop, one that is up at the end may land at the start."""
    for character, body in enumerate(take.bodies()):
        planted = take.contacts[character, :, contacts.FEET].reshape(-1, len(SIDES), 2).max(-1)
        places = contacts.soles(body).reshape(-1, len(SIDES), 2, 3).mean(2)
        for index, side in enumerate(SIDES):
            spans, place = _spans(planted[:, index], take.fps), places[:, index]
            for (_, lifted), (landed, _) in pairwise([(0, 0), *spans]):
                stride = length(place[lifted : landed + 1] - place[max(lifted - 1, 0)]).max()
                if stride > _SHORTEST_STEP_METRES or (loop and landed == 0 and spans[-1][1] < take.frames):
                    yield {"kind": "step", "frame": int(landed), "character": character, "with": f"{side}_foot"}


def _listed(clip: Clip, part: Part) -> Iterator[Touch]:
    """Yield the touches that were stored with a take, in the clip's frames and characters."""
    numbers = {own: clip.rigs.index(rig) for own, rig in enumerate(part.rigs) if rig in clip.rigs}
    for touch in takes.touches(part.take):
        if {touch.character, touch.partner} <= {*numbers, None}:
            frames = part.start + part.stretch * np.array(touch.frames)
            start, stop = np.searchsorted(clip.frames, frames).tolist()
            stop += start == stop < len(clip.frames) and frames[0] >= clip.frames[0]  # It falls between two frames.
            if start < stop and (touch.kind != "strike" or frames[0] >= clip.frames[0]):
                yield replace(touch.recast(numbers), frames=(start, stop))


def touches(clip: Clip, take: Take) -> list[Touch]:
    """Return the touches of the topmost take on each frame. Where that lists none, they are read off the motion."""
    listing = np.full(take.frames, -1)
    for number, part in enumerate(clip.parts):
        listing[slice(*np.searchsorted(clip.frames, (part.frames.start, part.frames.stop)))] = (
            number if part.take.touches else -1
        )
    found: list[Touch] = []
    for number, part in enumerate(clip.parts):
        for start, stop in curves.runs(listing == number):
            found += [touch.shifted(frames=start) for touch in within(_listed(clip, part), start, stop)]
    window = round(_READ_SECONDS * take.fps)
    for first, stop in curves.runs(listing < 0):
        for start in range(first, stop, window):
            piece = take.cut(start, min(start + window, stop))
            found += [touch.shifted(frames=start) for touch in touches_of(piece, piece.bodies())]
    return rejoined(found)


def _of_touch(touch: Touch) -> Iterator[Event]:
    """Yield a strike, or the first and the last frame of any other touch."""
    about: Event = {"character": touch.character, "with": touch.effector}
    if touch.partner is not None:
        about |= {"partner": touch.partner, "on": touch.on}
    start, stop = map(int, touch.frames)
    if touch.kind == "strike":
        yield {"kind": "strike", "frame": start, **about}
    else:
        yield {"kind": "touch_begin", "frame": start, **about}
        yield {"kind": "touch_end", "frame": stop - 1, **about}


def events(take: Take, *, loop: bool) -> list[Event]:
    """Return the events of a clip's motion and touches."""
    return [*(event for touch in take.touches for event in _of_touch(touch)), *_steps(take, loop=loop)]


class Held(NamedTuple):
    """A hold in the scene's terms."""

    prop: bpy.types.Object
    rig: bpy.types.Object
    side: int
    frames: tuple[float, float]
    """When it is taken and let go, or NaN if that is not in the take."""
    carried: bool


def holds(clip: Clip) -> Iterator[Held]:
    """Yield the holds of the takes that show in a clip."""
    for number, part in enumerate(clip.parts):
        take, later = part.take, clip.parts[number + 1 :]
        for hold in props.holds(take):
            prop, rig = take.props[hold.prop].rig, part.rigs[hold.character]
            times = [part.start + part.stretch * frame for frame in hold.frames]
            hidden = any(round(times[0]) in each.frames and round(times[1]) - 1 in each.frames for each in later)
            if prop and rig in clip.rigs and not hidden:
                start, stop = np.where(np.isin(hold.frames, (0, take.end - take.start + 1)), np.nan, times).tolist()
                yield Held(prop, rig, hold.side, (start, stop), hold.carried)


def of_props(clip: Clip, kept: slice, lead: int) -> Iterator[Event]:
    """Yield the frames on which a prop is taken and let go, in a clip whose `kept` frames follow `lead` added ones."""
    for held in holds(clip):
        about = {"character": clip.rigs.index(held.rig), "with": f"{SIDES[held.side]}_hand", "prop": held.prop.name}
        for kind, time in zip(("grab", "release"), held.frames, strict=True):
            if time >= clip.frames[0] and kept.start <= (frame := int(np.searchsorted(clip.frames, time))) < kept.stop:
                yield {"kind": kind, "frame": frame - kept.start + lead, **about}
