"""Gives each clause of a human caption its own time, by a monotonic alignment of words with motion.

The similarity is a cosine in the space that canonical correlation analysis finds between the phrase encoder's mean
states and random Fourier features of one second of motion.
"""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion.arrays import Array, unit
from .. import wording
from ..clips import Annotation, Clip, Phrase

_HOP_FRAMES = 4
_WINDOW_SECONDS = 0.3
_FOURIER_COUNT = 600
_SHARED_SIZE = 48
_RIDGE = 0.15
"""Added to each covariance, as a share of its mean variance."""
_SHORTEST_HOPS = 4
_MOST_CLAUSES = 4
_LEAST_FIT = 0.15
"""The cosine that every clause must reach over its own time."""
_LEAST_GAIN = 0.09
"""By how much the alignment must beat all clauses at once. It must beat the reverse order by half of that."""
_BREAK = re.compile(r"(\s*(?:[,;.]|\b(?:and|then|before|after that|afterwards?|finally|followed by)\b)\s*)+")
_SURE_BREAK = re.compile(r"then|before|after|finally|followed|[;.]")


def split(caption: str, verbs: set[str]) -> list[str]:
    """A caption's clauses in the order in which they happen. A comma or "and" divides only before one of `verbs`."""
    later, after, earlier = caption.partition(" after ")
    if after and earlier.split()[0].endswith("ing"):
        return split(earlier, verbs) + split(later, verbs)
    found, start = [], 0
    for match in _BREAK.finditer(caption):
        following = wording.as_phrase(caption[match.end() :]).split()[:2]
        opener = next((word for word in following if not word.endswith("ly")), "")
        adverb = re.fullmatch(r"\w+ly", caption[start : match.start()])
        if not adverb and (opener in verbs or (opener and _SURE_BREAK.search(match[0]))):
            found.append(caption[start : match.start()])
            start = match.end()
    return [wording.as_phrase(clause) for clause in (*found, caption[start:]) if clause.strip(" ,.")]


def aligned(scores: Array) -> tuple[float, list[int]]:
    """The best mean score and the K + 1 edges, when each of K clauses gets one stretch of (K, N) scores in order."""
    count, hops = scores.shape
    sums = np.pad(np.cumsum(scores, 1), [(0, 0), (1, 0)])
    lengths = np.arange(hops + 1)[:, None] - np.arange(hops + 1)
    # A stretch counts by the root of its length, so that a brief clause is not squeezed out by a long one.
    best, starts = np.where(np.arange(hops + 1) == 0, 0.0, -np.inf), []
    for own in sums:
        gains = (own[:, None] - own) / np.sqrt(lengths.clip(1))
        totals = np.where(lengths >= _SHORTEST_HOPS, best + gains, -np.inf)
        starts.append(totals.argmax(1))
        best = totals.max(1)
    edges = [hops]
    for each in reversed(starts):
        edges.insert(0, int(each[edges[0]]))
    return float(best[-1] / np.sqrt(count * hops)), edges


def _descriptors(clip: Clip) -> Array:
    """(N, D) the mean, spread and trend of the path, trunk and limbs around every fourth frame."""
    features = clip.features[0].astype(np.float32)
    trunk = features[:, ft.ROTATIONS].reshape(len(clip), -1, 6)[:, 9, 3:]
    values = np.hstack([features[:, : ft.HEIGHT + 1], np.abs(features[:, ft.PATH]), features[:, ft.EFFECTORS], trunk])
    mean = curves.gaussian(values, _WINDOW_SECONDS * ft.FPS)
    spread = curves.gaussian(np.abs(values - mean), _WINDOW_SECONDS * ft.FPS)
    return np.hstack([mean, np.sqrt(spread), np.gradient(mean, axis=0)])[::_HOP_FRAMES].astype(np.float32)


def _canonical(first: Array, second: Array) -> list[Callable[[Array], Array]]:
    """For paired rows, the two maps onto unit vectors in their shared space."""
    means, whiteners, whitened = [each.mean(0) for each in (first, second)], [], []
    for rows, mean in zip((first, second), means, strict=True):
        variances, axes = np.linalg.eigh(np.cov(rows.T))
        whiteners.append((axes / np.sqrt(variances + _RIDGE * variances.mean())).astype(np.float32))
        whitened.append((rows - mean) @ whiteners[-1])
    left, strengths, right = np.linalg.svd(whitened[0].T @ whitened[1], full_matrices=False)
    maps = [each @ (axes * strengths)[:, :_SHARED_SIZE] for each, axes in zip(whiteners, (left, right.T), strict=True)]
    return [lambda rows, mean=mean, to=to: unit((rows - mean) @ to) for mean, to in zip(means, maps, strict=True)]  # type: ignore[misc]


def _timed(phrase: Phrase, clauses: list[str], scores: Array) -> Annotation | None:
    """The clauses with their times, if their (K, N) scores leave little doubt."""
    if scores.shape[1] < _SHORTEST_HOPS * len(clauses):
        return None
    (score, edges), (backwards, _) = aligned(scores), aligned(scores[::-1])
    fits = [own[start:stop].mean() for own, (start, stop) in zip(scores, pairwise(edges), strict=True)]
    if min(fits) < _LEAST_FIT or min(score - scores.mean(), 2 * (score - backwards)) < _LEAST_GAIN:
        return None
    frames = [phrase.start + edge * _HOP_FRAMES for edge in edges[:-1]] + [phrase.stop]
    timed = (Phrase(*span, (text,)) for span, text in zip(pairwise(frames), clauses, strict=True))
    return Annotation(tuple(timed), "clauses")


def annotations(clips: list[Clip], embed: Callable[[set[str]], dict[str, Array]]) -> list[list[Annotation]]:
    """For each clip its human captions as timed clauses. `embed` gives each text's (W, 384) token states."""
    told = [
        (index, each.phrases[0], text, each.origin == "human")
        for index, clip in enumerate(clips)
        for each in clip.annotations
        if len(each.phrases) == 1
        for text in each.phrases[0].wordings[: None if each.origin == "human" else 1]
    ]
    verbs = {word for word, count in Counter(text.split()[0] for _, _, text, _ in told).items() if count > 2}
    verbs -= {"a", "an", "the", "left", "right", "back", "forward", "in", "with", "arms", "hands", "is"}
    parts = {text: each for *_, text, human in told if human and 1 < len(each := split(text, verbs)) <= _MOST_CLAUSES}
    states = embed({text for _, _, text, _ in told} | {clause for each in parts.values() for clause in each})
    meaning = {text: unit(each.astype(np.float32).mean(0)) for text, each in states.items()}

    described = {index: _descriptors(clips[index]) for index in {each[0] for each in told}}
    every, rng = np.concatenate(list(described.values())), np.random.default_rng(0)
    centre, scale = every.mean(0), every.std(0) + 1e-4
    waves = rng.normal(0, 0.8 / np.sqrt(len(centre)), (len(centre), _FOURIER_COUNT)).astype(np.float32)
    phases = rng.uniform(0, 2 * np.pi, _FOURIER_COUNT).astype(np.float32)

    def motion(index: int, phrase: Phrase) -> Array:
        rows = (described[index][phrase.start // _HOP_FRAMES : -(-phrase.stop // _HOP_FRAMES)] - centre) / scale
        return np.cos(rows.clip(-4, 4) @ waves + phases)

    of_text, of_motion = _canonical(
        np.stack([meaning[text] for _, _, text, _ in told]),
        np.stack([motion(index, phrase).mean(0) for index, phrase, _, _ in told]),
    )
    found: list[list[Annotation]] = [[] for _ in clips]
    for index, phrase, text, human in told:
        if human and text in parts:
            scores = of_text(np.stack([meaning[each] for each in parts[text]])) @ of_motion(motion(index, phrase)).T
            found[index] += filter(None, [_timed(phrase, parts[text], scores)])
    return found
