"""What happens in a clip that a game may want to act on: strikes, touches and footsteps."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any

from duet_motion import Take
from duet_motion.contact.touches import Touch
from duet_motion.motion import contacts, curves
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.skeleton import SIDES

Event = dict[str, Any]

_IN_CONTACT = 0.5
"""A contact channel counts from this value up."""
_SHORTEST_BREAK_SECONDS = 0.1
"""A contact that is lost for less time than this goes on."""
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


def hands_met(take: Take) -> list[Touch]:
    """Return the touches of hand on hand that a pair's contact channels tell of."""
    channels = take.contacts[0, :, contacts.HAND_TO_HAND].T
    return [
        Touch(0, f"{own}_hand", (int(start), int(stop)), "rest", 1, f"{other}_hand")
        for channel, (own, other) in zip(channels, product(SIDES, SIDES), strict=True)
        for start, stop in _spans(channel, take.fps)
    ]


def _of_touch(touch: Touch, frames: int) -> Iterator[Event]:
    """Yield a strike, or the first and the last frame of a touch. Either end may be cut by that of the clip."""
    about: Event = {"character": touch.character, "with": touch.effector}
    if touch.partner is not None:
        about |= {"partner": touch.partner, "on": touch.on}
    start, stop = touch.frames
    if touch.kind == "strike":
        if 0 <= start < frames:
            yield {"kind": "strike", "frame": start, **about}
    elif start < frames and stop > 0:
        yield {"kind": "touch_begin", "frame": max(start, 0), **about}
        yield {"kind": "touch_end", "frame": min(stop, frames) - 1, **about}


def events(take: Take, touches: Sequence[Touch], *, loop: bool) -> list[Event]:
    """Return the events of a clip, in order of time. `take` is its motion, as read from the rigs."""
    found = [event for touch in touches for event in _of_touch(touch, take.frames)]
    return sorted([*found, *_steps(take, loop=loop)], key=lambda event: event["frame"])
