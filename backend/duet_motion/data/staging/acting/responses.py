"""What a body does unasked: it breathes and shifts its weight, and it answers a touch."""

import numpy as np

from ....motion import curves
from ....motion import rotations as rot
from ....motion.arrays import Array, length, smoothstep, unit
from ....motion.body import UP
from ....motion.features import FPS
from ....motion.skeleton import both
from .. import posture
from ..actor import Actor, Player, ramp
from ..routes import azimuth
from ..scenes import CATALOGUE, Contact
from .arms import Spot
from .moves import impulse_response

_BREATH_SECONDS, _BREATH_RADIANS = (3.2, 4.6), np.radians(1.1)
_SHIFT_SECONDS, _SHIFT_METRES, _SHIFT_RADIANS = (2.5, 5.0), 0.025, np.radians(2.0)
"""How long the weight stays over one leg, and how far the hips then move and tilt."""
_STILL_SPEED = 0.25
"""Metres a second from which a body is too busy to idle."""
_ON_FOOT_METRES, _LYING_METRES = 0.8, 0.3
_GIVE_METRES, _GIVE_SPRING, _LASTING_GIVE = (0.035, 0.07), (7.0, 0.6), 0.4
"""How far a touched spot yields at first, on what spring, and the share of that which lasts."""
_PAT_METRES = 0.014
_NOTICE_SECONDS, _GLANCE_SECONDS, _ATTENTION_SECONDS = (0.1, 0.3), (0.5, 0.9), 2.5
_UNSEEN_RADIANS = np.radians(70)
"""A touch from further round than this comes unannounced."""
_STARTLE_RADIANS, _STARTLE_SPRING = np.radians(9), (6.0, 0.8)
_TURN_CHANCE, _TURN_SECONDS, _ROOM_METRES = 0.8, (0.9, 1.3), 0.8
"""How often one who was touched from behind turns round, in what time, and to what distance."""
_ON_THE_HEAD, _ON_THE_LEG = ("head", "face", "neck"), ("thigh", "shin", "foot")


def _raise_shoulders(actor: Actor, radians: Array) -> None:
    forward = actor.axes()[..., 2] * radians[:, None]
    for collar, shoulder, sign in zip(both("collar"), both("shoulder"), (1, -1), strict=True):
        actor.body.turn(collar, rot.axis_angle_to_matrix(sign * forward))
        actor.body.turn(shoulder, rot.axis_angle_to_matrix(-sign * forward))


def breathe(actor: Actor, rng: np.random.Generator) -> None:
    """Let an actor breathe wherever it keeps still, and go from one leg to the other where it stands. In place."""
    body, seconds, (left, _, forward) = actor.body, np.arange(len(actor)) / FPS, np.moveaxis(actor.axes(), -1, 0)
    speed = curves.envelope(length(np.gradient(body.root, axis=0)) * FPS, 0.3 * FPS)
    still = curves.gaussian(smoothstep(1.5 * (1 - speed / _STILL_SPEED)), 0.3 * FPS)
    breath = still * _BREATH_RADIANS * np.sin(2 * np.pi * (seconds / rng.uniform(*_BREATH_SECONDS) + rng.random()))
    sides = np.sin(np.pi * (seconds / rng.uniform(*_SHIFT_SECONDS) + 2 * rng.random()))
    lean = (np.tanh(3 * sides) * rng.uniform(0.4, 1) * still * smoothstep((body.root[:, 2] - _ON_FOOT_METRES) / 0.1))[
        :, None
    ]
    with posture.feet_held(body):
        posture.bend(body, {"spine2": -1, "neck": 0.8}, left * breath[:, None])
        posture.bend(body, {"pelvis": 1, "spine1": -0.8, "spine2": -0.5, "neck": 0.3}, _SHIFT_RADIANS * lean * forward)
        body.root += _SHIFT_METRES * lean * left
    _raise_shoulders(actor, breath)


def _give_way(actor: Actor, contact: Contact, spot: Spot, frames: tuple[int, int], rng: np.random.Generator) -> None:
    """Yield to a hand that presses or to one that pulls, and then push back."""
    (start, stop), count = frames, len(actor)
    seconds, held = (np.arange(count) - start) / FPS, ramp(count, start, start + 8) - ramp(count, stop, stop + 12)
    amount = rng.uniform(*_GIVE_METRES) * (impulse_response(seconds, _GIVE_SPRING) + _LASTING_GIVE * held)
    amount += _PAT_METRES * held * np.cos(2 * np.pi * contact.pat[0] * seconds) if contact.pat else 0
    way = (0.8 if contact.kind == "grip" else -1) * spot.outward()[start] * (1, 1, 0.4)
    with posture.arms_hanging(actor.body), posture.feet_held(actor.body):
        posture.lean(
            actor.body, spot.skin(), np.outer(amount, way), neck=CATALOGUE.sites[contact.at].part in _ON_THE_HEAD
        )


def _turn_round(actor: Actor, toucher: Actor, frame: int, rng: np.random.Generator) -> None:
    """Step round to face the toucher from that frame on, and back from it if the two are close."""
    stop = frame + rng.uniform(*_TURN_SECONDS) * FPS
    way = (toucher.body.root - actor.body.root)[min(round(stop), len(actor) - 1)] * (1, 1, 0)
    share = ramp(len(actor), frame, stop)
    actor.turn(rot.wrapped(azimuth(way) - actor.facing[frame]) * rng.uniform(0.7, 0.95) * share)
    actor.body.root -= np.outer(share, unit(way) * max(_ROOM_METRES - length(way), 0))
    actor.plant()


def feel(actor: Player, toucher: Player, contact: Contact, spot: Spot, rng: np.random.Generator) -> None:
    """Let one who is touched give way, start if it came unseen, look, and turn round afterwards. In place.

    What its part declares goes first: one whose head is keyed keeps it so, and one who is absorbed only gives way.
    """
    body, count, (start, stop) = actor.body, len(actor), toucher.frames(contact.time)
    if not 0 < start < count - 1:
        return
    limb, height = CATALOGUE.sites[contact.at].part.rpartition("_")[2], body.root[start, 2]
    unseen = abs(rot.wrapped(azimuth((toucher.body.root - body.root)[start]) - actor.facing[start])) > _UNSEEN_RADIANS
    if height > _LYING_METRES and limb not in _ON_THE_LEG and contact.by != "pelvis":
        _give_way(actor, contact, spot, (start, stop), rng)
    if actor.part.absorbed or height < _LYING_METRES:
        return
    noticed = start + rng.uniform(*_NOTICE_SECONDS) * FPS
    if unseen or limb in _ON_THE_HEAD:
        _raise_shoulders(
            actor, _STARTLE_RADIANS * impulse_response((np.arange(count) - start - 1) / FPS, _STARTLE_SPRING)
        )
    standing = height > _ON_FOOT_METRES and length(np.ptp(body.root[start:], axis=0)) < 0.3 and not actor.part.shift
    turns = unseen and standing and stop < count - FPS and rng.random() < _TURN_CHANCE
    if turns:
        _turn_round(actor, toucher, stop + 2, rng)
    if {"neck", "head"} & {name for bend in actor.part.bend for name in bend.joints}:
        return
    # A head that is held stays in the hand. Any other goes to the spot, and from there to the toucher's face.
    if limb in _ON_THE_HEAD:
        noticed = stop
    elif not unseen:
        glance = noticed + rng.uniform(*_GLANCE_SECONDS) * FPS
        weight = ramp(count, noticed, noticed + 6) - ramp(count, glance, glance + 8)
        posture.gaze(body, spot.skin() + 0.3 * actor.axes()[..., 2] + 0.1 * UP, 0.7 * weight)
        noticed = glance
    end = count if turns else min(stop, noticed + FPS) + _ATTENTION_SECONDS * FPS
    weight = ramp(count, noticed, noticed + 9) - ramp(count, end, end + 14)
    posture.gaze(body, posture.face(toucher.body), 0.9 * weight, behind=True)
