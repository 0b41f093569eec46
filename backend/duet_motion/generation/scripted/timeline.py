"""Lay a script's beats along a window."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...contact.touches import Look, Touch
from ...language.script import Beat, Role, Script
from ...motion import features as ft
from ...motion.arrays import Array
from ...networks.general.inputs import WORD_SIZE, TimedPhrase
from ...networks.general.interaction import Interaction

LONGEST_CLOCKED_SECONDS = 12.0
"""Training shows no longer phrase from its start to its end, so a longer one is played as something that goes on."""
IDLE = Role("stands still, waiting")
"""The part of a character who has nothing to do."""
_SLAP_SECONDS, _APPROACH_SECONDS = 1.5, 2.4
"""How long a slap of two hands takes, and the most that is spent on walking up to it."""


def _slaps_hands(beat: Beat) -> bool:
    return any(t.kind == "strike" and t.part.endswith("hand") and t.on.endswith("hand") for t in beat.touches)


def paced(script: Script, seconds: float) -> Script:
    """Give a slap of hands its own short time in a long beat. Drawn out, it is two hands held in the air."""
    per_share, beats = seconds / sum(beat.share for beat in script.beats), []
    for beat in script.beats:
        spare = beat.share * per_share - _SLAP_SECONDS
        if spare < _SLAP_SECONDS / 3 or not _slaps_hands(beat):
            beats.append(beat)
            continue
        before = min(0.6 * spare, _APPROACH_SECONDS)
        beats += [
            Beat(before / per_share, (Role("", "toward"),) * 2, looks=beat.looks),
            replace(beat, share=_SLAP_SECONDS / per_share),
            Beat((spare - before) / per_share, (IDLE, IDLE), looks=beat.looks),
        ]
    return replace(script, beats=tuple(beats))


def timed_beats(script: Script, block: tuple[float, float], fps: float) -> Iterator[tuple[Beat, float, float]]:
    """Yield each beat with its first frame and the one after its last."""
    shares = np.cumsum([0, *(beat.share for beat in script.beats)])
    edges = (block[0] + (block[1] - block[0]) * shares / shares[-1]) * fps
    return ((beat, *frames) for beat, frames in zip(script.beats, pairwise(edges.tolist()), strict=True))


def named(script: Script, block: tuple[float, float], frames: int, fps: float) -> tuple[list[Touch], list[Look]]:
    """Return the touches and looks of the beats that show in a window of that many frames, each over its whole beat."""
    touches: list[Touch] = []
    looks: list[Look] = []
    for beat, start, stop in timed_beats(script, block, fps):
        span = (round(start), round(stop))
        if span[1] > max(span[0], 0) and span[0] < frames:
            touches += [Touch(t.character, t.part, span, t.kind, 1 - t.character, t.on) for t in beat.touches]
            looks += [Look(character, span, 1 - character) for character in beat.looks]
    return touches, looks


def laid_out(
    script: Script, encode: Callable[[str], Array], block: tuple[float, float], frames: int, characters: int
) -> tuple[list[list[TimedPhrase]], Interaction]:
    """Return each character's phrases, and their touches and looks, within a window of that many network frames.

    `block` holds the seconds, from the window's first frame, at which the script begins and ends.
    """
    phrases: list[list[TimedPhrase]] = [[] for _ in range(characters)]
    for beat, start, stop in timed_beats(script, block, ft.FPS):
        if stop <= 0 or start >= frames:
            continue
        clocked = stop - start <= LONGEST_CLOCKED_SECONDS * ft.FPS
        # Something that goes on does so past the block's end too, so that the window does not wind it down.
        stop = frames if beat is script.beats[-1] and not clocked else stop
        for own, role in zip(phrases, beat.roles, strict=False):
            words = encode(role.phrase) if role.phrase else np.zeros((0, WORD_SIZE), np.float32)
            own.append(TimedPhrase(words, start, stop, clocked, role.relation if characters == 2 else ""))
    touches, looks = named(script, block, frames, ft.FPS) if characters == 2 else ([], [])
    return phrases, Interaction(untimed=tuple(touches), looks=tuple(looks))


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
