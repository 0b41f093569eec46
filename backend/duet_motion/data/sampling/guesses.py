"""A row's touches as the reader would give them: with no exact time, and with guesses for what words omit."""

from dataclasses import replace

import numpy as np

from ...motion.touches import Touch, other_side
from ...networks.general.inputs import TimedPhrase

_ONE_CHARACTER = 0.6
"""How often only the leading character is said to touch, as in "he carries her"."""
_NEARER_SIDE = 0.5
"""How often a part is named on the side opposite to the limb, which the reader takes where no side is said."""
_GUESSED_GRIPS, _HOLD_HANDS = 0.35, 3
"""How often the parts that are held are guessed, in a phrase during which that many hands or more are busy."""
_LIKELY_GRIPS = ("hip", "shoulder", "arm", "thigh")


def _over_phrase(touch: Touch, phrases: list[list[TimedPhrase]]) -> list[Touch]:
    """Spread a touch on the partner over the phrase in which it begins."""
    around = (p for p in phrases[touch.character] if p.start <= max(touch.frames[0], 0) < p.stop and touch.on)
    return [replace(touch, frames=(round(phrase.start), round(phrase.stop))) for phrase in around]


def _on_nearer_side(touch: Touch, part: str) -> Touch:
    return replace(touch, on=f"{other_side(touch.effector).partition('_')[0]}_{part}")


def as_read(touches: list[Touch], phrases: list[list[TimedPhrase]], rng: np.random.Generator) -> tuple[Touch, ...]:
    """Return untimed touches. "Throws her" names no grip, so the phrase must outweigh a wrong one."""
    spread = [each for touch in touches for each in _over_phrase(touch, phrases)]
    alone, nearer, guessing = rng.random(3) < (_ONE_CHARACTER, _NEARER_SIDE, _GUESSED_GRIPS)
    likely, told = _LIKELY_GRIPS[rng.integers(len(_LIKELY_GRIPS))], []
    leader = min((touch.character for touch in spread), default=0)
    for touch in (touch for touch in spread if touch.character == leader or not alone):
        side, _, part = (touch.on or "").rpartition("_")
        busy = {(each.character, each.effector) for each in spread if each.kind != "strike" and each.overlaps(touch)}
        hand = touch.effector.endswith("hand") and not touch.is_clasp
        if hand and guessing and touch.kind != "strike" and len(busy) >= _HOLD_HANDS:
            told.append(replace(_on_nearer_side(touch, likely), kind="grip"))
        else:
            told.append(_on_nearer_side(touch, part) if hand and side and nearer else touch)
    return tuple(dict.fromkeys(told))
