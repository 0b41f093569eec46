"""How well takes follow held-out captions, by the papers' scores. Only these parts need torch."""

from typing import TYPE_CHECKING

import numpy as np

from ..data import wording
from ..data.sampling import telling
from ..files import write
from ..motion.arrays import Array, length
from ..motion.take import Take
from . import metrics, scores
from .geometry import FPS
from .held_out import HeldOut, Span, take_of
from .trial import ALONE, PAIR, Figures, Trial

if TYPE_CHECKING:
    from .judge import Judge

_STEPS, _MOST_PAIRS, _SENTENCES = 1200, 2000, 4
_ORIGINS = ("human", "description")
_PEAK_PERCENTILE = 99
"""Of the quickest joint's speed over time. The very highest frame of raw capture is often a glitch."""


def _channels(take: Take) -> Array:
    from . import judge

    return judge.channels(take.joints[:, :: round(take.fps / judge.FPS)])


def _judge(data: HeldOut) -> "Judge":
    """Load the output folder's judge, or train it on one-person capture with its mirror image, and on the pairs."""
    import safetensors.torch

    from .judge import Judge

    pairs, rng = data.pair_splits["train"][:_MOST_PAIRS], np.random.default_rng(0)
    judge, path = Judge(), data.output / f"judge-{len(pairs)}.safetensors"
    if not path.exists():
        motions = [_channels(take_of(*pair)) for pair in pairs]
        wordings = [[telling.sentence(each, False, rng) for _ in range(_SENTENCES)] for _, each in pairs]
        told = [(clip, each) for clip in data.splits["train"] for each in clip.annotations if len(each.phrases) == 1]
        for clip, each in (pair for pair in told if pair[1].origin in _ORIGINS):
            take, texts = take_of(clip, each), list(each.phrases[0].wordings)
            mirrored = Take.from_bodies([take.bodies()[0].mirrored()], take.fps, take.contacts)
            motions += [_channels(take), _channels(mirrored)]
            wordings += [texts, list(map(wording.mirrored, texts))]
        judge.fit(motions, wordings, _STEPS)
        write(path, safetensors.torch.save(judge.state_dict()))
    judge.load_state_dict(safetensors.torch.load_file(path))
    return judge


def _scores(judge: "Judge", made: list[Array], real: list[Array], captions: list[str], view: str) -> Figures:
    """Score takes that come once for each caption, seed after seed. Real motion's own score is in brackets."""
    truth, text = judge.embed(real, captions, view)
    takes = judge.embed(made, captions * (len(made) // len(real)), view)[0].reshape(-1, *truth.shape)

    def fid(rows: Array) -> float:
        return scores.frechet(np.concatenate(takes[:, rows]), truth[rows])

    def beside(values: Array, of_truth: Array) -> str:
        return f"{scores.with_interval(np.mean(values, 0), 2)} ({of_truth.mean():.2f})"

    def precision(top: int) -> str:
        return beside(
            np.array([scores.retrieved(each, text, top) for each in takes]), scores.retrieved(truth, text, top)
        )

    figures = {"R-precision, top 3": precision(3), "FID": scores.with_interval(np.arange(len(truth)), 3, fid)}
    if view != "whole":
        return {f"{name}, {view} only": figure for name, figure in figures.items()}
    figures["R-precision, top 1"] = precision(1)
    figures["MM distance"] = beside(length(takes - text), length(truth - text))
    figures["Diversity"] = beside(scores.spread(takes), scores.spread(truth))
    if len(takes) > 1:
        figures["Multimodality"] = scores.with_interval(scores.spread(takes.swapaxes(0, 1)), 2)
    return figures


def _speeds(take: Take) -> Array:
    speeds = metrics.derivative(take.joints, FPS, 1)
    return np.array([speeds.mean(), np.percentile(speeds.max(-1), _PEAK_PERCENTILE)])


def _following(trial: Trial, spans: list[Span], cast: tuple[int, ...], views: tuple[str, ...]) -> Figures:
    judge, made, ratios = _judge(trial.held_out), [], []
    for seed, span in trial.numbered(spans):
        take = trial.play(span.caption, span.take.frames / FPS, cast, seed=seed)
        made.append(_channels(take))
        ratios += [] if span.coarse else [_speeds(take) / _speeds(span.take)]
    real, captions = [_channels(span.take) for span in spans], [span.caption for span in spans]
    figures = {name: value for view in views for name, value in _scores(judge, made, real, captions, view).items()}
    mean, peak = np.median(ratios, 0)
    return figures | {"Joint speed over the real motion's: mean and peak, medians": f"{mean:.0%}, {peak:.0%}"}


def solo(trial: Trial) -> Figures:
    """Play the captions that people wrote for held-out capture of one person."""
    return _following(trial, trial.held_out.solo, ALONE, ("whole",))


def pairs(trial: Trial) -> Figures:
    """Play the sentences of pairs that the judge has not seen, and judge bodies and hands apart too."""
    return _following(trial, trial.held_out.pairs, PAIR, ("whole", "body", "hands"))
