"""Which way round an excerpt is played.

If "waves" is left-handed as often as right-handed, a small network answers with both hands. So where no word and no
touch tells the side, the right one mostly leads.
"""

import numpy as np

from ...motion import features as ft
from ...motion.arrays import Array, length
from .. import wording
from .dataset import Excerpt

_RIGHT_HANDED = 0.9
"""How often an excerpt that would lead with the left is turned round."""
_ONE_SIDED_METRES = 0.15
"""One limb leads if its mean height and twice its spread come to this much more than its twin's."""


def right_lead(features: Array) -> float:
    """Return the metres by which the right hand or foot is busier than the left in (T, 186) features, or less busy."""
    ends = features[:, ft.EFFECTORS].astype(np.float32).reshape(-1, 2, 2, 3)
    left, right = (ends[..., 2].mean(0) + 2 * length(ends.std(0))).T
    return float(max(right - left, key=abs))


def mirrored(excerpt: Excerpt, tossed: bool, rng: np.random.Generator) -> bool:
    """Say whether to play the excerpt's mirror image, given the toss of a coin."""
    told = [phrase for phrase in excerpt.annotation.phrases if phrase.wordings and not phrase.response]
    if excerpt.clip.touches or not told:
        return tossed
    phrase = max(told, key=lambda phrase: phrase.stop - phrase.start)
    lead = right_lead(excerpt.clip.features[phrase.character, phrase.start : phrase.stop : 2]) * (-1 if tossed else 1)
    unsided = np.mean([wording.mirrored(text) == text for text in phrase.wordings])
    return tossed != bool(lead < -_ONE_SIDED_METRES and rng.random() < _RIGHT_HANDED * unsided)
