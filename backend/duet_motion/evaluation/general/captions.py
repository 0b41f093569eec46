"""How well takes follow captions that people wrote, and how lively they are beside the capture."""

import numpy as np

from ...motion.take import Take
from .. import metrics
from ..comparison import scores
from ..quality import Generate
from .held_out import Span
from .judge import Judge

_PEAK_PERCENTILE = 99
"""Of the quickest joint's speed over time. The very highest frame of raw capture is often a glitch."""


def _speeds(take: Take) -> tuple[float, float]:
    """Return the mean and the peak speed of the first character's body joints, in metres a second."""
    speeds = metrics.derivative(take.joints, take.fps, 1)[0]
    return float(speeds.mean()), float(np.percentile(speeds.max(1), _PEAK_PERCENTILE))


def following(generate: Generate, spans: list[Span], judge: Judge) -> dict[str, str]:
    """Generate each span's caption for one character, as long as the span, and compare with the span."""
    captions, real = [span.caption for span in spans], [span.take for span in spans]
    made = [
        generate(
            segments=[{"prompt": span.caption, "seconds": span.take.frames / span.take.fps, "characters": [0]}],
            seed=seed,
        )
        for seed, span in enumerate(spans)
    ]
    figures = {
        f"Top-3 R-precision among 32, {name}": scores.with_interval(
            scores.retrieved(*judge.embed(takes, captions), 3), 2
        )
        for name, takes in (("generated", made), ("raw capture", real))
    }
    ratios = [
        np.divide(_speeds(take), _speeds(span.take)) for take, span in zip(made, spans, strict=True) if not span.coarse
    ]
    mean, peak = np.median(ratios, 0)
    slide = np.median([metrics.foot_slide(take.joints, take.fps) for take in made])
    return figures | {
        "Joint speed over the capture's: mean and peak, medians": f"{mean:.0%}, {peak:.0%}",
        "Planted foot, median": f"{100 * slide:.2f} cm/s",
    }
