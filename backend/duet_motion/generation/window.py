"""One pass of the network: givens for two characters in, their finished motion out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..contact.passes import clean
from ..motion import curves, paths
from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.body import Body
from ..motion.take import Take
from . import timing
from .block_noise import BlockNoise
from .constraints import snapping
from .constraints.character import Givens
from .constraints.conditioning import Conditioning, condition
from .engines.engine import Model
from .sampler import Brief, sample
from .text import Reading

_UNPROMPTED_NOISE = 0.4
"""Without a prompt, the gaps between keys should be filled plainly rather than inventively."""
_SHORTEST = 40
_SMOOTHING = 0.9
"""In the network's frames."""


@dataclass
class Order:
    """What a window should show, and how to make it."""

    model: Model
    reading: Reading
    seconds: float
    """By when, in the window, the action should be over."""
    fresh: bool
    """Whether the action begins in this window."""
    cleanup: bool
    tick: Callable[[float], None]
    """Called with the share of the sampling that is done."""
    extras: Callable[[int], tuple[Array, ...]] = lambda _: ()
    """The network's further inputs, for a window of that many of its frames."""


def _centred(laid: ft.Paths) -> ft.Paths:
    """Around the origin, with A on the left of Blender's front view."""
    line = laid.position[-1, 0] - laid.position[0, 0]
    yaw = -np.arctan2(line[1], line[0])
    return ft.Paths(ft.turned(laid.position - laid.position[:, 0].mean(0), yaw), laid.heading + yaw)


def _draw(
    order: Order, given: Conditioning, cue: Array, noise: Array, rng: np.random.Generator
) -> tuple[Array, ft.Paths]:
    features, known, goals = (given.mirrored() if order.reading.mirrored else given).inputs()
    hints = np.concatenate([goals, cue * order.model.manifest.cue], -1)
    brief = Brief(order.reading.condition, features, known, hints, order.extras(noise.shape[1]))
    features = sample(order.model, brief, noise, rng, order.tick)
    features = ft.mirrored(features) if order.reading.mirrored else features
    made = slice(len(features))
    anchors = ft.Paths(given.anchors.position[made], given.anchors.heading[made])
    laid = paths.integrate(features, anchors, given.placed[made], given.headed[made])
    return features, laid if given.placed.any() else _centred(laid)


def _anchor_at_limb_keys(given: Conditioning, features: Array, laid: ft.Paths) -> None:
    """Stand where a first try stood, or nearer if the limb could not reach: now the key has a heading frame."""
    for index, body in enumerate(ft.decode(features, laid)):
        frames = given.posed[index].any(1) & ~given.shown[index]
        nearer = laid.position[index] + 1.2 * snapping.shortfall(body, given.bodies[index], given.posed[index])[:, :2]
        given.anchors.position[index, frames], given.anchors.heading[index, frames] = (
            nearer[frames],
            laid.heading[index, frames],
        )
        for flags in (given.placed, given.headed, given.shown):
            flags[index] |= frames


def _finish(bodies: list[Body], contacts: Array, pair: list[Givens], wanted: list[Body], cleanup: bool) -> None:
    for each in zip(bodies, wanted, pair, strict=False):
        snapping.snap_body(*each)
        snapping.snap_limbs(*each)
    if cleanup:
        pair = pair[: len(bodies)]
        held = np.stack([givens.posed[:, 1] for givens in pair])
        placed = np.stack([givens.posed[:, 0] | np.isfinite(givens.route[:, 0]) for givens in pair])
        clean(bodies, contacts, pair[0].take.fps, held, placed=placed)
        for index, givens in enumerate(pair):
            if (givens.posed[:, 0] & ~held[index]).any():
                snapping.snap_body(bodies[index], wanted[index], givens)
            snapping.snap_limbs(bodies[index], wanted[index], givens)
    for body, givens in zip(bodies, pair, strict=False):
        snapping.ease_arms_in(body, givens)


def generate_window(order: Order, pair: list[Givens], noises: BlockNoise, rng: np.random.Generator) -> Take:
    """Motion for the givens' frames. One character alone is given a partner who is then left out."""
    count, frames, fps = len(pair), len(pair[0].held), pair[0].take.fps
    pair = [*pair, Givens.nothing(frames, fps)][:2]
    times = np.arange(frames) * ft.FPS / fps
    manifest = order.model.manifest
    span = -(-max(int(times[-1]) + 2, _SHORTEST) // manifest.patch) * manifest.patch
    if manifest.characters == 1:
        pair[1], span = pair[0], manifest.shape.frames
    wanted = [givens.body() for givens in pair]
    given = condition(pair, wanted, span)
    noise = noises.draw(span, rng)
    if not order.reading.condition.any():
        noise *= _UNPROMPTED_NOISE
    cue = timing.clock(order.reading, given, order.seconds, order.fresh, rng)
    features, laid = _draw(order, given, cue, noise, rng)
    if (given.posed.any(2) & ~given.shown).any():
        _anchor_at_limb_keys(given, features, laid)
        features, laid = _draw(order, given, cue, noise, rng)

    bodies = [body.smoothed(_SMOOTHING).at(times) for body in ft.decode(features, laid)[:count]]
    contacts = np.stack([curves.sample(row, times).clip(0, 1) for row in features[:count, :, ft.CONTACTS]])
    for row, givens in zip(contacts, pair, strict=False):
        row[givens.held, :4] = givens.take.contacts[0, givens.held, :4]
    _finish(bodies, contacts, pair, wanted, order.cleanup)
    take = Take.from_bodies(bodies, fps, contacts)
    for index, givens in enumerate(pair[:count]):
        exact = givens.posed[:, 1]
        take.poses[index, exact], take.trans[index, exact] = givens.take.poses[0, exact], givens.take.trans[0, exact]
    return take
