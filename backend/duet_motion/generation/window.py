"""Generate one window: two characters' constraints go in, and their finished motion comes out."""

from dataclasses import replace

import numpy as np

from ..contact import stepping
from ..contact.detection import timed_touches
from ..contact.easing import freedom_around
from ..contact.passes import Outcome, clean, make_sound
from ..contact.solver import Miss, solve
from ..motion import curves, paths
from ..motion import features as ft
from ..motion import rotations as rot
from ..motion.arrays import Array
from ..motion.body import Body
from ..motion.contacts import FEET
from ..motion.take import Take
from ..motion.touches import Look, Touch, within
from ..planning.paths import OFFSETS, during
from .block_noise import BlockNoise
from .constraints import answering, snapping, touching
from .constraints.bridging import bridge_far_keys
from .constraints.character import Constraints
from .constraints.conditioning import Conditioning, condition
from .constraints.steering import Steering
from .reading import Draw, Reading, WindowSettings
from .scripted import stressing

_SHORTEST_FRAMES = 40
"""The fewest frames that the network is run on."""
_STEP_IN = 1.2
"""How far a character moves toward a limb key that it could not reach, as a multiple of the shortfall."""


def _centred(trajectory: ft.Paths) -> ft.Paths:
    """Move the pair to the origin, with A on the left of Blender's front view."""
    line = trajectory.position[-1, 0] - trajectory.position[0, 0]
    yaw = -np.arctan2(line[1], line[0])
    return ft.Paths(ft.turned(trajectory.position - trajectory.position[:, 0].mean(0), yaw), trajectory.heading + yaw)


def _sample(draw: Draw, conditioning: Conditioning, coupled: bool) -> tuple[Array, ft.Paths]:
    """Sample (P, T, 186) features, and integrate their paths through the anchors."""
    features = draw(conditioning)
    features[..., ft.VELOCITY] *= conditioning.strides[: len(features), :, None]
    parts, anchors = [], conditioning.anchors
    for made in [slice(len(features))] if coupled else [slice(i, i + 1) for i in range(len(features))]:
        own = ft.Paths(anchors.position[made], anchors.heading[made])
        parts.append(paths.integrate(features[made], own, conditioning.placed[made], conditioning.headed[made]))
    trajectory = ft.Paths(np.vstack([part.position for part in parts]), np.vstack([part.heading for part in parts]))
    return features, trajectory if conditioning.placed.any() else _centred(trajectory)


def _courses(settings: WindowSettings, frames: int) -> Array:
    """Return the (2, T) radians from each one's heading to the way that its actions go."""
    found, times = np.zeros((2, frames)), np.arange(frames) / ft.FPS - settings.block[0]
    for row, track in zip(found, settings.planned.plan.tracks if settings.planned else (), strict=False):
        row[:] = [OFFSETS.get(action.traits.travel, 0) for action in during(track, times)]
    return found


def _anchor_at_limb_keys(conditioning: Conditioning, features: Array, trajectory: ft.Paths) -> None:
    """Anchor each hand or foot key where a first sample stood, or nearer if the limb could not reach.

    The network sees a limb's position in the heading frame, so the key can be shown to it only once that frame is set.
    """
    for index, body in enumerate(ft.decode(features, trajectory)):
        posed, keyed = conditioning.posed[index], conditioning.bodies[index]
        frames, short = posed.any(1) & ~conditioning.shown[index], snapping.shortfall(body, keyed, posed)[:, :2]
        position, heading = trajectory.position[index] + _STEP_IN * short, trajectory.heading[index].copy()
        # No step brings two limbs within reach of one who faces the wrong way, but the key's own pose reaches both.
        own = short.any(1) & (posed[:, ft.KEYED_LIMBS].sum(1) > 1)
        position[own] = keyed.root[own, :2]
        heading[own] += rot.wrapped(keyed.heading() - heading)[own]
        conditioning.anchor(index, frames, position[frames], heading[frames])


def _answering(settings: WindowSettings, reactor: int, conditioning: Conditioning, actor: Body) -> WindowSettings:
    """Anchor the reactor in range of the actor, and return the settings with the touches that it then takes."""
    intended = answering.stand_in_range(conditioning, actor, reactor, settings.fps)
    free = [touch for touch in intended if not any(map(touch.contested, settings.touches))]
    landing, named = answering.answered(free, settings.named_touches, settings.reactor_has_phrase)
    return replace(settings, touches=[*settings.touches, *landing], named_touches=named)


def _with_times(settings: WindowSettings, timed: dict[Touch, Touch]) -> WindowSettings:
    """Return the settings with those named touches replaced by directed ones."""
    left = [touch for touch in settings.named_touches if touch not in timed]
    return replace(settings, touches=[*settings.touches, *timed.values()], named_touches=left)


def _postprocess(
    bodies: list[Body], contacts: Array, pair: list[Constraints], wanted: list[Body], settings: WindowSettings
) -> Outcome:
    """Snap the bodies to their constraints in place, clean them up, and snap again what the clean-up moved."""
    pair, fps = pair[: len(bodies)], pair[0].take.fps
    held = np.stack([constraints.body_posed for constraints in pair])
    placed = np.stack([constraints.root_posed | constraints.routed for constraints in pair])
    if settings.planned:
        stressing.stress(bodies, settings.planned.plan, settings.block[0], settings.fps, freedom_around(held, fps))
    if settings.cleanup:
        make_sound(bodies, contacts, fps, held, placed)
    if settings.cleanup and settings.step_clear:
        settings.step_clear(bodies, freedom_around(held | placed, fps))
    for body, labels, goal, constraints in zip(bodies, contacts, wanted, pair, strict=False):
        bridge_far_keys(body, labels, goal, constraints)
    for each in zip(bodies, wanted, pair, strict=False):
        snapping.snap_body(*each)
        snapping.snap_limbs(*each)
    outcome = Outcome()
    touches = [*settings.touches, *timed_touches(settings.named_touches, bodies, fps, settings.touches)[0]]
    looks = [*settings.looks, *within(settings.named_looks, 0, len(bodies[0]))]
    if settings.cleanup or touches or looks:
        if settings.cleanup:
            outcome = clean(bodies, contacts, fps, held, placed=placed, touches=touches, looks=looks)
        else:
            outcome = Outcome(list(touches), solve(bodies, touches, looks, fps, held, apart=False))
        for index, constraints in enumerate(pair):
            if (constraints.root_posed & ~held[index]).any():
                snapping.snap_body(bodies[index], wanted[index], constraints)
            snapping.snap_limbs(bodies[index], wanted[index], constraints)
    for body, constraints in zip(bodies, pair, strict=False):
        snapping.ease_arms_in(body, constraints)
    return outcome


def generate_window(
    settings: WindowSettings, reading: Reading, pair: list[Constraints], noises: BlockNoise, rng: np.random.Generator
) -> tuple[Take, list[Miss]]:
    """Generate the frames that the constraints span, and list the touches and looks that could not be met.

    One character alone is given a partner who is then left out.
    """
    count, frames, fps = len(pair), len(pair[0].held), pair[0].take.fps
    pair = [*pair, Constraints.free(frames, fps)][:2]
    times = np.arange(frames) * ft.FPS / settings.fps
    manifest, method = settings.model.manifest, settings.model.method
    span = -(-max(int(times[-1]) + 2, _SHORTEST_FRAMES) // manifest.patch) * manifest.patch
    span = method.clip_frames or span
    if method.characters == 1:
        pair[1] = pair[0]
    wanted = [constraints.body() for constraints in pair]
    conditioning = condition(pair, wanted, span, settings.fps, _courses(settings, span))
    directed = settings.touches
    if settings.reactor is not None:
        settings = _answering(settings, settings.reactor, conditioning, wanted[1 - settings.reactor])
    planned = settings.planned
    steering = planned and Steering(planned.plan, settings.block[0], conditioning, planned.starts)
    if planned and steering:
        steering.before_sampling(settings.coupled)
    noise = (BlockNoise() if manifest.faithful else noises).draw(span, rng)
    draw = reading.sampler(settings, conditioning, noise, rng)
    features, trajectory = _sample(draw, conditioning, settings.coupled)
    if steering and steering.after_sampling(trajectory):
        features, trajectory = _sample(draw, conditioning, settings.coupled)
    if named := [touch for touch in settings.named_touches if not pair[touch.character].held[-1]]:
        sampled = [body.at(times) for body in ft.decode(features, trajectory)]
        if insisted := touching.insisted(named, sampled, fps):
            settings = _with_times(settings, insisted)
            draw = reading.sampler(settings, conditioning, noise, rng)
            features, trajectory = _sample(draw, conditioning, settings.coupled)
    wishes: list[Touch | Look] = [*settings.touches, *settings.looks]
    stances = wishes and "path" in manifest.tasks
    if stances and touching.anchor_stances(conditioning, features, trajectory, wishes, settings.fps):
        features, trajectory = _sample(draw, conditioning, settings.coupled)
    if (conditioning.posed.any(2) & ~conditioning.shown).any():
        _anchor_at_limb_keys(conditioning, features, trajectory)
        features, trajectory = _sample(draw, conditioning, settings.coupled)

    bodies = ft.decode(features, trajectory)[:count]
    for body, shares in zip(bodies, conditioning.strides, strict=False):
        stepping.shorten_strides(body, shares)
    if settings.cleanup or not manifest.faithful:
        bodies = [body.smoothed(method.smoothing_frames) for body in bodies]
    bodies = [body.at(times) for body in bodies]
    if settings.reactor is not None:
        kept = [touch for touch in settings.touches if touch.character != settings.reactor and touch not in directed]
        settings = replace(settings, touches=[answering.aimed(t, bodies) if t in kept else t for t in settings.touches])
    contacts = np.stack([curves.sample(row, times).clip(0, 1) for row in features[:count, :, ft.CONTACTS]])
    for row, constraints in zip(contacts, pair, strict=False):
        row[constraints.held, FEET] = constraints.take.contacts[0, constraints.held, FEET]
    outcome = _postprocess(bodies, contacts, pair, wanted, settings)
    take = Take.from_bodies(bodies, fps, contacts)
    take.touches, take.looks = outcome.touches, list(settings.looks)
    for index, constraints in enumerate(pair[:count]):
        exact = constraints.body_posed
        take.poses[index, exact], take.trans[index, exact] = (
            constraints.take.poses[0, exact],
            constraints.take.trans[0, exact],
        )
    return take, [miss for miss in outcome.misses if isinstance(miss.wish, Touch) or miss.wish in settings.looks]
