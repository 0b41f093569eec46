"""Lifting, carrying and dragging: an authored pose rides on a captured walk."""

from dataclasses import replace

import numpy as np

from ....contact.touches import Touch
from ....motion import curves
from ....motion import rotations as rot
from ....motion.arrays import Array, cross, smoothstep, unit
from ....motion.body import UP
from ....motion.features import FPS
from ....motion.skeleton import JOINT, REST_JOINTS, SOLE_Y
from .. import posture
from ..acting import markers, moves
from ..acting.markers import pair
from ..acting.stances import stance, walk_up
from ..actor import Actor, Performance, ramp
from ..fights import Carry, Load, Numbers
from ..routes import azimuth
from ..scenes import CATALOGUE
from ..tracks import Database, pick
from ..wording import Cue
from .grappling import posed

_HALF_HIPS_METRES, _HALF_SHOULDERS_METRES, _SHOULDER_DROP_METRES = 0.085, 0.17, 0.05
_FOOT_METRES, _HAND_METRES = 0.14, 0.09
_LIMB_SPREAD_METRES = 0.02
_STOOP_SECONDS, _HOIST_SECONDS = 1.0, 1.0
"""A lifting move is lowest at time 0. It begins this long before, and has the load up this long after."""
_WALK_PACE, _WALK_SECONDS, _BEAR_SECONDS = (0.7, 0.9), (2.2, 3.6), (0.8, 2.0)
_WALK_FADE_FRAMES = 12
_LEAD_SECONDS = (0.1, 0.6)
_PUT_DOWN_CHANCE, _UNDER_WAY_CHANCE = 0.3, 0.3
_SWING_FRAMES, _SWING_GAIN = 3.0, 1.3
"""What dangles follows the carrier this many frames late, and overshoots by this factor."""
_APPROACH_METRES, _WALK_UP_CHANCE, _WALK_UP_SECONDS = (0.2, 0.6), 0.4, (0.8, 1.5)
_SAG_METRES, _SAG_SPRING, _COUNTERWEIGHT = 0.035, (6.0, 0.5), 0.3
"""How far the knees give under a load, on what spring, and the share of its offset by which the hips oppose it."""
_RIBS = JOINT["spine2"]


def _both(numbers: Numbers) -> Array:
    return np.reshape(numbers if len(numbers) == 6 else (*numbers, -numbers[0], *numbers[1:]), (2, 3))


def load_markers(load: Load, rng: np.random.Generator) -> Array:
    """Return a load's (19, 3) markers as (left, up, forward), with its limbs a little different each time."""
    hips, ribs, neck, head, left = map(np.array, (load.hips, load.ribs, load.neck, load.head, load.left))
    knees, ankles, elbows, wrists = (
        _both(each) + _LIMB_SPREAD_METRES * rng.normal(size=(2, 3)) * (1, _both(each)[:, 1].min() > 0.2, 1)
        for each in (load.knee, load.ankle, load.elbow, load.wrist)
    )
    across, shins = np.outer((1, -1), unit(left)), unit(ankles - knees)
    feet = ankles + _FOOT_METRES * unit(cross(shins, left) + 0.7 * shins)
    shoulders = neck + _SHOULDER_DROP_METRES * unit(ribs - neck) + _HALF_SHOULDERS_METRES * across
    hands = wrists + _HAND_METRES * unit(wrists - elbows)
    return np.concatenate(
        [hips + _HALF_HIPS_METRES * across, knees, ankles, feet, shoulders, elbows, wrists, hands, [ribs, neck, head]]
    )


def _borne(carrier: Actor, points: Array, scene: Carry) -> Array:
    """Return the (T, 19, 3) world markers of a load that rides on the carrier's trunk, or trails along the floor."""
    if scene.dragged:
        origin = curves.gaussian(carrier.body.root * (1, 1, 0), 0.15 * FPS, keep_slope=True)
        bob = carrier.body.root[:, 2] - curves.gaussian(carrier.body.root[:, 2], FPS / 2)
        world = origin[:, None] + points @ rot.inverse(carrier.axes())
        return world + (bob[:, None] * points[:, 1])[..., None] * UP
    turns = rot.matrix_from_6d(curves.gaussian(rot.matrix_to_6d(carrier.body.rotations[:, _RIBS]), 0.15 * FPS))
    world = carrier.body.joint(_RIBS)[:, None] + (points - REST_JOINTS[_RIBS] + (0, SOLE_Y, 0)) @ rot.inverse(turns)
    for part in scene.dangling:
        own = world[:, pair(part)]
        quick = own - curves.gaussian(own, 2 * _SWING_FRAMES, keep_slope=True)
        own += _SWING_GAIN * curves.sample(quick, (np.arange(len(own)) - _SWING_FRAMES).clip(0)) - quick
    return world


def _bear(carrier: Actor, scene: Carry, seconds: Array) -> None:
    """Let the carrier sag under the load, set its hips against it, and land each step heavily. In place."""
    taken = smoothstep(seconds / _HOIST_SECONDS)
    height = carrier.body.root[:, 2]
    jolts = (curves.gaussian(height, 1) - curves.gaussian(height, 0.3 * FPS)).clip(-0.02, 0) * (
        seconds > _HOIST_SECONDS
    )
    sag = _SAG_METRES * (taken + 1.5 * moves.impulse_response(seconds - 0.8 * _HOIST_SECONDS, _SAG_SPRING)) - jolts
    against = carrier.axes() @ (np.array(scene.load.ribs) * (1, 0, 1)).clip(-0.3, 0.3)
    with posture.feet_held(carrier.body):
        carrier.body.root -= _COUNTERWEIGHT * taken[:, None] * against + np.outer(sag, UP)


def _walk(scene: Carry, database: Database, rng: np.random.Generator) -> Actor:
    take, pace = Actor.decoded(pick(database.tracks(scene.walk), rng).features), rng.uniform(*_WALK_PACE)
    walk = take.at(
        np.arange(min(round(rng.uniform(*_WALK_SECONDS) * FPS) + _WALK_FADE_FRAMES, int(len(take) / pace))) * pace
    )
    return walk.aimed()


def _standing(carrier: Actor, frame: int, scene: Carry, database: Database, rng: np.random.Generator) -> Actor:
    """Return the partner on foot, where the carrier picks up or puts down on that frame."""
    left, ahead, turned = scene.stands
    place = carrier.body.root[frame] + carrier.axes()[frame] @ (left, 0, ahead)
    return stance(database, "stand", len(carrier), rng).placed(frame, place, carrier.facing[frame] + np.radians(turned))


def block(scene: Carry, database: Database, rng: np.random.Generator) -> Performance:
    """Stage one lift, carry or drag."""
    pace, lifts = rng.uniform(0.7, 1.0), not scene.dragged
    stoop, hoist = round(_STOOP_SECONDS * FPS / pace), round(_HOIST_SECONDS * FPS / pace)
    walks_up = lifts and rng.random() < _WALK_UP_CHANCE
    lowest = stoop + round(rng.uniform(*(_WALK_UP_SECONDS if walks_up else _LEAD_SECONDS)) * FPS)
    up = lowest + hoist if lifts else 4
    walk = _walk(scene, database, rng) if scene.walk else None
    halt = up + (len(walk) if walk else round(rng.uniform(*_BEAR_SECONDS) * FPS))
    puts_down = lifts and rng.random() < (_PUT_DOWN_CHANCE if walk else 2 * _PUT_DOWN_CHANCE)
    down = halt + hoist
    count = down + stoop + 6 if puts_down else halt
    carrier, frames = stance(database, "stand", count, rng), np.arange(count)
    if walk:
        carrier.overlay(walk, up, _WALK_FADE_FRAMES, _WALK_FADE_FRAMES * puts_down)
    # The clock runs backward for putting down, so that one move serves both.
    seconds = (np.minimum(frames - lowest, down - frames) if puts_down else frames - lowest) * pace / FPS
    places = [_standing(carrier, frame, scene, database, rng) for frame in (lowest, min(down, count - 1))]
    if lifts:
        way = unit((carrier.body.root - places[0].body.root)[lowest] * (1, 1, 0)) * rng.uniform(*_APPROACH_METRES)
        comer = places[0] if scene.stands[1] < 0 else carrier
        if walks_up:
            walk_up(database, comer, lowest - stoop // 3, rng)
        else:
            comer.body.root += np.outer(1 - ramp(count, 0, lowest - 5), -way if comer is not carrier else way)
    moves.play(carrier, CATALOGUE.moves[scene.move], seconds if lifts else frames / FPS + _HOIST_SECONDS, rng)
    _bear(carrier, scene, seconds if lifts else frames / FPS + 9)
    carrier.plant()
    points, borne = _borne(carrier, load_markers(scene.load, rng), scene), np.ones(count)
    on_foot = places[0]
    if lifts:
        on_foot.blend(places[1], (frames > (up + halt) / 2).astype(float))
        borne = moves.hermite(np.array([-0.15, _HOIST_SECONDS * 0.85]), np.array([0.0, 1.0]), seconds)
        weights = np.tile(borne[:, None], len(markers.NAMES))
        # The arms go round the carrier before the feet leave the floor.
        for part in ("elbow", "wrist", "middle1"):
            weights[:, pair(part)] = moves.hermite(np.array([-0.5, 0.6]), np.array([0.0, 1.0]), seconds)[:, None]
        standing = markers.of(on_foot.body)
        points = standing + weights[..., None] * (points - standing)
        points[..., 2] = points[..., 2].clip(np.minimum(standing[..., 2], 0.08))
    load = posed(points, float(azimuth(carrier.axes()[0, :, 2])), "relaxed")
    if lifts:
        load.blend(on_foot, moves.hermite(np.array([-0.7, -0.3]), np.array([1.0, 0.0]), seconds))
    load.grounded[borne > 0.05] = 0
    held = (up - 3 if lifts else 0, halt + 3)
    touches = [Touch(int(who), by, held, kind, 1 - int(who), on) for who, by, kind, on in map(str.split, scene.touches)]
    ending = [Cue(0, halt, ("put_down",)), Cue(1, halt, ("be_put_down",), True)] if puts_down else []
    accounts = [[Cue(0, 0, (scene.words,), relations=()), Cue(1, 0, (scene.undergo,), True, relations=()), *ending]]
    first = up + _WALK_FADE_FRAMES // 2 if walk and lifts and rng.random() < _UNDER_WAY_CHANCE else 0
    if scene.lift_words and not first:
        stages = [Cue(0, 0, (scene.lift_words,), relations=()), Cue(0, up, (scene.words,), relations=())]
        accounts.append([*stages, *accounts[0][1:]])
    if scene.rides:
        accounts.append([replace(cue, response=not cue.response) for cue in accounts[0]])
    return replace(Performance.rough([carrier, load], accounts, touches, count), frames=slice(first, None))
