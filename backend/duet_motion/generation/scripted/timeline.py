"""Lay a plan's actions along a window."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array
from ...motion.touches import Look, Touch
from ...networks.general.inputs import WORD_SIZE, TimedPhrase
from ...networks.general.interaction import Interaction
from ...planning.paths import goes, speed_of
from ...planning.plan import Action, Plan

LONGEST_CLOCKED_SECONDS = 12.0
"""Training shows no longer phrase from its start to its end, so a longer one is played as something that goes on."""
_AT_A_THING = dict.fromkeys(("opens", "closes", "drops"), "reaches out with the right hand")
"""What the denoiser is told of an action whose hand the scenery leads. It has seen these only as mimes."""


def _shown(plan: Plan, begins: float, frames: int, fps: float) -> Iterator[tuple[int, Action, float, float]]:
    """Yield each character's actions that show in a window, with their first frame and the one after their last.

    `begins` is the second, from the window's first frame, at which the plan does.
    """
    for character, track in enumerate(plan.tracks):
        for action in track:
            start, stop = (begins + action.start) * fps, (begins + action.stop) * fps
            if stop > 0 and start < frames:
                yield character, action, start, stop


def named(plan: Plan, begins: float, frames: int, fps: float) -> tuple[list[Touch], list[Look]]:
    """Return the touches and looks of the actions in a window of that many frames, each over its whole action."""
    touches: list[Touch] = []
    looks: list[Look] = []
    for character, action, start, stop in _shown(plan, begins, frames, fps):
        span = (round(start), round(stop))
        if span[1] > max(span[0], 0) and len(plan.tracks) == 2:
            touches += [Touch(character, t.part, span, t.kind, 1 - character, t.on) for t in action.touches]
            if action.looks:
                goes_on = looks and (looks[-1].character, looks[-1].frames[1]) == (character, span[0])
                looks.append(Look(character, (looks.pop().frames[0] if goes_on else span[0], span[1]), 1 - character))
    return touches, looks


def laid_out(
    plan: Plan, encode: Callable[[str], Array], begins: float, frames: int, coupled: bool
) -> tuple[list[list[TimedPhrase]], Interaction]:
    """Return each character's phrases, and their touches and looks, within a window of that many network frames."""
    phrases: list[list[TimedPhrase]] = [[] for _ in plan.tracks]
    for character, action, start, stop in _shown(plan, begins, frames, ft.FPS):
        clocked = stop - start <= LONGEST_CLOCKED_SECONDS * ft.FPS and not action.idle
        # Something that goes on does so past the block's end too, so that the window does not wind it down.
        stop = frames if action is plan.tracks[character][-1] and not clocked else stop
        phrase = (action.role.mark and _AT_A_THING.get(action.traits.use)) or action.role.phrase
        words = encode(phrase) if phrase else np.zeros((0, WORD_SIZE), np.float32)
        phrases[character].append(TimedPhrase(words, start, stop, clocked, action.role.relation if coupled else ""))
    touches, looks = named(plan, begins, frames, ft.FPS) if coupled else ([], [])
    return phrases, Interaction(untimed=tuple(touches), looks=tuple(looks))


def natural_speeds(plan: Plan, begins: float, frames: int) -> Array:
    """Return the (P, T) metres a second of each one's gait, in a window of network frames, or NaN."""
    speeds = np.full((len(plan.tracks), frames), np.nan)
    for character, action, start, stop in _shown(plan, begins, frames, ft.FPS):
        if action.traits.lasting and action.role.phrase and goes(action.role):
            speeds[character, max(round(start), 0) : round(stop)] = speed_of(action.traits)
    return speeds


def not_overruled(
    named_touches: Sequence[Touch], named_looks: Sequence[Look], touches: Sequence[Touch], looks: Sequence[Look]
) -> tuple[list[Touch], list[Look]]:
    """Return the named touches and looks whose limb or head the request's own do not need."""
    return (
        [own for own in named_touches if not any(map(own.contested, touches))],
        [own for own in named_looks if not any(own.character == it.character and own.overlaps(it) for it in looks)],
    )


def directed(read: Interaction, touches: Sequence[Touch], looks: Sequence[Look], fps: float) -> Interaction:
    """Add a request's touches and looks, whose frames pass at `fps`. They overrule those read for the same part."""
    timed = tuple(touch.retimed(ft.FPS / fps) for touch in touches)
    watching = tuple(look.retimed(ft.FPS / fps) for look in looks)
    untimed, kept = not_overruled(read.untimed, read.looks, timed, watching)
    return Interaction(timed, tuple(untimed), (*kept, *watching))
