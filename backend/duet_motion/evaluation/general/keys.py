"""In-betweening of raw capture, and how still a pose stays between equal keys."""

from typing import Any

import numpy as np

from ...motion.arrays import length
from ...motion.skeleton import BODY_JOINT_COUNT
from ...motion.take import Take
from .. import metrics
from ..directing import slerped
from ..quality import Generate
from .held_out import Span

_SECONDS = 4


def _between(generate: Generate, source: Take, frames: list[int]) -> Take:
    """Generate one character, with no prompt, through those frames of a take."""
    keys: list[dict[str, Any]] = [
        {
            "character": 0,
            "frame": frame,
            "pose": source.poses[0, frame].tolist(),
            "trans": source.trans[0, frame].tolist(),
        }
        for frame in frames
    ]
    return generate(segments=[{"prompt": "", "seconds": source.frames / source.fps, "characters": [0]}], keys=keys)


def _middles(spans: list[Span]) -> list[Take]:
    """Return the middle four seconds, and one frame, of each span that has them."""
    cuts = ((span.take, round(_SECONDS * span.take.fps) + 1) for span in spans)
    return [
        take.cut((take.frames - size) // 2, (take.frames + size) // 2) for take, size in cuts if take.frames >= size
    ]


def in_betweening(generate: Generate, spans: list[Span], gap: float) -> dict[str, str]:
    """Rebuild each span from whole poses `gap` seconds apart. The ratio is of the two mean joint errors."""
    errors, slides = [], []
    for truth in _middles(spans):
        frames, real = list(range(0, truth.frames, round(gap * truth.fps))), truth.joints
        guesses = _between(generate, truth, frames).joints, slerped(truth, frames)
        errors.append([length(guess - real)[..., :BODY_JOINT_COUNT].mean() for guess in guesses])
        slides.append(metrics.foot_slide(guesses[0], truth.fps))
    model, slerp = 100 * np.mean(errors, 0)
    ratio = f"{model / slerp:.2f} ({model:.1f} over {slerp:.1f} cm, {len(errors)} spans)"
    return {
        f"Keys {gap:g} s apart: joint error over slerp's": ratio,
        f"Keys {gap:g} s apart: foot slide": f"{100 * np.mean(slides):.1f} cm/s",
    }


def held_poses(generate: Generate, spans: list[Span]) -> dict[str, str]:
    """Key one pose of each span at 0, 2 and 4 s, and find the furthest that any joint strays from it."""
    strays = []
    for take in _middles(spans):
        still = take.picked(np.full(take.frames, take.frames // 2))
        joints = _between(generate, still, [0, take.frames // 2, take.frames - 1]).joints
        strays.append(100 * length(joints - still.joints).max())
    return {
        "One pose keyed three times: furthest stray, median and worst": f"{np.median(strays):.1f}, {max(strays):.1f} cm"
    }
