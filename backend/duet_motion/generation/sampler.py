"""From noise to features, with classifier-free guidance: all at once, segment by segment, or in a latent space."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.paths import GOAL_SIZE, OPENING
from ..networks.cue import CUE_SIZE
from ..papers.interact2ar import memory
from .engines.engine import Model

_PATH, _RELATION, _BODY = (ft.PARTS.index(name) for name in ("path", "relation", "body"))
Tick = Callable[[float], None]


@dataclass
class Brief:
    """What the network is told, with (P, T) in front of the frames' arrays."""

    text: Array
    features: Array
    known: Array
    """(P, T, 9): which parts of the features are given."""
    goals: Array
    """With the cue after them."""
    extras: tuple[Array, ...] = ()
    """DualFlow's music and retrieved takes."""


def _predictor(model: Model, brief: Brief, *always: Array) -> Callable[[Array, float], Array]:
    """The guided clean sample. The unguided one goes without text, cue and extras, as it does in training."""
    hints = np.concatenate([brief.known, brief.goals], -1)
    uncued = np.concatenate([hints[..., :-CUE_SIZE], 0 * hints[..., -CUE_SIZE:]], -1)
    pairs = [(hints, uncued), *((x, 0 * x) for x in (brief.text, *brief.extras)), *((x, x) for x in always)]
    inputs = [np.stack(pair).astype(np.float32) for pair in pairs]
    prompted = any(array.any() for array in (brief.text, *brief.extras))

    def predict(x_t: Array, level: float) -> Array:
        count = 2 if prompted and level > model.manifest.process.guided_above else 1
        samples = np.repeat(x_t[None].astype(np.float32), count, 0)
        outputs = model.denoise(samples, np.full(count, level, np.float32), *(array[:count] for array in inputs))
        return outputs[-1] + model.manifest.guidance * (outputs[0] - outputs[-1])

    return predict


def _walk(
    model: Model,
    predict: Callable[[Array, float], Array],
    x_t: Array,
    tick: Tick,
    rng: np.random.Generator | None = None,
) -> Array:
    """Euler steps, or DDIM's. With `rng`, each step adds fresh noise to the prediction instead."""
    process, steps = model.manifest.process, model.manifest.steps
    for step, (level, following) in enumerate(pairwise(process.walk(steps))):
        tick(step / steps)
        x_0, (signal, spread) = predict(x_t, level), process.shares(level)
        noise = rng.standard_normal(x_t.shape, np.float32) if rng else (x_t - signal * x_0) / spread
        signal, spread = process.shares(following)
        x_t = signal * x_0 + spread * noise
    return x_t


def _past(known: Array) -> int:
    """How many opening frames are given for every character."""
    return int(np.append(known[..., _BODY].all(0), False).argmin())


def _taught(tasks: tuple[str, ...], known: Array) -> Array:
    """Those of the known parts that training has shown the network as known."""
    if "keys" in tasks:
        return known
    taught = np.zeros_like(known)
    taught[:, : _past(known)] = "continued" in tasks
    taught[:, :OPENING, _RELATION] |= "placed" in tasks
    taught[known[..., _BODY].all(1)] |= "reaction" in tasks
    return known & taught


def _whole(model: Model, brief: Brief, noise: Array, rng: np.random.Generator, tick: Tick) -> Array:
    """Known parts that the network was not taught to read go into each prediction, as in TIMotion's Algorithm 1."""
    taught = _taught(model.manifest.tasks, brief.known)
    shown, imposed = (flags[..., ft.PART_OF_CHANNEL] for flags in (taught, brief.known & ~taught))
    goals = brief.goals.copy()
    if "keys" not in model.manifest.tasks:
        goals[..., :GOAL_SIZE] *= taught[..., _PATH, None]
    predict = _predictor(model, replace(brief, known=taught, goals=goals))

    def steered(x_t: Array, level: float) -> Array:
        return np.where(imposed, brief.features, predict(np.where(shown, brief.features, x_t), level))

    return _walk(model, steered, noise, tick, rng if imposed.any() else None)


def _segment_by_segment(model: Model, brief: Brief, noise: Array, tick: Tick) -> Array:
    features, known = brief.features.copy(), brief.known.copy()
    first, total, size = _past(known), noise.shape[1], model.manifest.shape.frames
    noise = np.concatenate([np.zeros_like(noise[:, : memory.SIZE]), noise, noise[:, : -size - 1 : -1]], 1)
    for start in range(first, total, size):
        given, flags, goals = memory.segment(features, known, brief.goals, start, size)
        predict, shown = _predictor(model, Brief(brief.text, given, flags, goals)), flags[..., ft.PART_OF_CHANNEL]
        result = _walk(
            model,
            lambda x_t, level: predict(np.where(shown, given, x_t), level),  # noqa: B023 - called at once
            noise[:, start : start + memory.SIZE + size],
            lambda share: tick(min((start + share * size - first) / (total - first), 1)),  # noqa: B023
        )
        features[:, start : start + size] = result[:, memory.SIZE : memory.SIZE + total - start]
        if start == first and first:
            features[:, first - 1, : ft.TURN + 1] = features[:, first, : ft.TURN + 1]
        known[:, start : start + size], known[:, :start, _PATH] = True, True
    return features


def _latent(model: Model, brief: Brief, noise: Array, tick: Tick) -> Array:
    known = _taught(model.manifest.tasks, brief.known)[:1] & (np.arange(len(ft.PARTS)) != _RELATION)
    goals = brief.goals[:1].copy()
    goals[..., :GOAL_SIZE] *= known[..., _PATH, None]
    given = brief.features[:1] * known[..., ft.PART_OF_CHANNEL]
    predict = _predictor(model, Brief(brief.text[:1], given, known, goals), given)
    shape = (1, *model.manifest.shape.latent)
    latent = _walk(model, predict, noise.ravel()[: np.prod(shape)].reshape(shape), tick)
    return model.decode(latent[None].astype(np.float32))[0]


def sample(model: Model, brief: Brief, noise: Array, rng: np.random.Generator, tick: Tick) -> Array:
    """(P, T, 186) features that go with the brief. P is 1 for a one-person model."""
    brief, kind = replace(brief, features=(brief.features - model.mean) / model.deviation), model.manifest.shape.kind
    if kind == "interact2ar":
        x_0 = _segment_by_segment(model, brief, noise, tick)
    elif kind == "motion-mamba":
        x_0 = _latent(model, brief, noise, tick)
    else:
        x_0 = _whole(model, brief, noise, rng, tick)
    features = x_0 * model.deviation + model.mean
    if kind == "dualflow":
        # An actor's branch is masked, so only the reactor has said how the two stand.
        for actor in np.flatnonzero(brief.known[..., _BODY].all(1)):
            features[actor, :, ft.RELATION] = ft.partners_relation(features[1 - actor])
    return features
