"""What a blow does to the one who takes it: its place, side and force decide."""

from dataclasses import dataclass

import numpy as np

from ....motion import rotations as rot
from ....motion.arrays import Array, cross, unit
from ....motion.body import UP, Body
from ....motion.features import FPS
from ....motion.skeleton import both
from ..actor import Actor, ramp
from ..fights import Answer
from ..routes import azimuth
from ..scenes import CATALOGUE
from ..tracks import Database, pick
from . import moves, ragdoll
from .stances import stance

STAGGERING, FELLING = 0.38, 0.8
"""The forces from which a blow moves the feet, and from which it brings someone down."""
_SIDEWAYS = 0.55
"""A blow comes from the side if this share of it runs across the body."""
_ZONES = {"head": "head", "face": "head", "neck": "head", "stomach": "stomach", "thigh": "legs", "shin": "legs"}
_TOPPLE_SPEED, _TOPPLE_SPIN = (0.2, 0.7), (0.6, 1.4)
_SWEPT_SPEED, _SWEPT_SPIN = 0.9, (3.2, 4.2)
"""In metres and in radians a second."""
_RISE_FADE_FRAMES, _RISE_PACE = 14, (1.1, 1.45)
_STAND_FADE_FRAMES, _SLACK_FADE_FRAMES = 16, 9
_MOVE_PACE = (0.9, 1.1)
_LEAST_RECOIL, _RECOIL_GAIN = 0.75, 0.45
"""The recoil at no force, and what full force adds. Even a jab must read from across a room."""


def zone_of(part: str) -> str:
    """Return which of head, chest, stomach and legs a part belongs to."""
    return _ZONES.get(part.rpartition("_")[2], "chest")


@dataclass(frozen=True)
class Hit:
    """A blow as it lands."""

    frame: int
    part: str
    direction: Array
    """(3,) level and of length 1."""
    force: float
    pushes: bool = False

    @property
    def zone(self) -> str:
        """One of head, chest, stomach and legs."""
        return zone_of(self.part)


def way(actor: Actor, frame: int, direction: Array) -> str:
    """Name a direction as the actor has it: backward, forward or sideways."""
    left, _, forward = unit(direction) @ actor.axes()[frame]
    return "sideways" if abs(left) > 1.3 * abs(forward) else "forward" if forward > 0 else "backward"


def natural_answers(victim: Actor, hit: Hit) -> tuple[str, ...]:
    """Return the answers that suit a blow, to draw one from."""
    across, _, forward = hit.direction @ victim.axes()[hit.frame]
    from_side, from_front = abs(across) > _SIDEWAYS, forward < -_SIDEWAYS
    if hit.force < STAGGERING:
        return ("rock",) if hit.pushes else ("flinch",)
    if hit.force < FELLING:
        if hit.zone == "head":
            return ("spin", "reel") if from_side else ("reel", "stagger")
        return ("buckle",) if hit.zone == "legs" else ("double_over",) if hit.zone == "stomach" else ("stagger",)
    if hit.zone == "legs":
        return ("swept",)
    if hit.zone == "stomach" and from_front:
        return ("kneel", "kneel", "kneel_and_fall", "stumble_and_fall")
    if hit.pushes:
        return ("fall", "stumble_and_fall", "stumble_and_fall")
    # A network favours the commonest fall, so the plain one along the blow is kept rare.
    shared = ("fall", *2 * ("crumple", "kneel_and_fall", "spin_and_fall"), "sink_to_knees")
    return (*shared, "keel_over" if from_front else "stumble_and_fall")


def react(victim: Actor, hit: Hit, answer: Answer, database: Database, rng: np.random.Generator) -> None:
    """Play an answer's recoil, travel and spin in place. Its move and its fall are played apart from this."""
    seconds = (np.arange(len(victim)) - hit.frame) / FPS
    if answer.captured:
        piece = (
            Actor.decoded(pick(database.tracks(answer.captured), rng).features)
            .aimed(0)
            .at(np.arange(len(victim) - hit.frame) * rng.uniform(1.0, 1.2))
        )
        victim.overlay(piece, hit.frame + 1, 4, 0)
    # The speed that a blow gives dies away evenly, as when the feet brake it.
    spent = 1 - (1 - (seconds / answer.seconds).clip(0, 1)) ** 2
    if answer.spin[1]:
        side = np.sign(hit.direction @ victim.axes()[hit.frame, :, 0])
        victim.turn(side * np.radians(rng.uniform(*answer.spin)) * spent)
    victim.body.root += np.outer(spent, rng.uniform(*answer.travel) * (0.5 + 0.7 * hit.force) * hit.direction)
    if answer.recoil:
        moves.recoil(
            victim, hit.frame, hit.zone, hit.direction, answer.recoil * (_LEAST_RECOIL + _RECOIL_GAIN * hit.force)
        )


def fell(victim: Actor, attacker: Body, hit: Hit, answer: Answer, rng: np.random.Generator) -> tuple[int, str]:
    """Simulate an answer's fall in place. Return the frame from which the victim lies still, and the fall's way."""
    frame = hit.frame + round(rng.uniform(*answer.after) * FPS)
    victim.plant()
    along = unit(hit.direction + np.append(0.2 * rng.normal(size=2), 0))
    if answer.fall == "slump":
        along = victim.axes()[frame] @ unit(np.array([rng.choice((-1, 1)) * rng.uniform(0.4, 1.2), 0, 1]))
        push, spin = _TOPPLE_SPEED[0] * along, _TOPPLE_SPIN[1] * cross(UP, along)
    elif answer.fall == "keel":
        # One who kneels cannot go straight back over the heels, so goes over to one side.
        along = unit(0.4 * along + rng.choice((-1, 1)) * cross(UP, along))
        push, spin = _TOPPLE_SPEED[1] * along, 2 * _TOPPLE_SPIN[1] * cross(UP, along)
    elif answer.fall == "swept":
        push, spin, along = _SWEPT_SPEED * (0.6 * along + UP), -rng.uniform(*_SWEPT_SPIN) * cross(UP, along), -along
    elif answer.fall == "upended":
        push, spin = _SWEPT_SPEED * (along + UP), rng.uniform(*_SWEPT_SPIN) * cross(UP, along)
    elif answer.fall == "topple":
        push, spin = rng.uniform(*_TOPPLE_SPEED) * along, rng.uniform(*_TOPPLE_SPIN) * cross(UP, along)
    else:
        push, spin = 0 * UP, rng.uniform(*_TOPPLE_SPIN) * victim.axes()[frame, :, 2] * rng.choice((-1, 1))
    pose = (
        "limp"
        if answer.fall in ("crumple", "keel")
        else "forward"
        if way(victim, frame, along) == "forward"
        else "backward"
    )
    still = ragdoll.fall(victim, attacker, frame, "unconscious" if answer.first else pose, rng, push=push, spin=spin)
    front = victim.body.rotations[still - 1, 0, 2, 2]
    return still, "backward" if front > _SIDEWAYS else "forward" if front < -_SIDEWAYS else "sideways"


def stand_up(actor: Actor, frame: int, database: Database, rng: np.random.Generator) -> int:
    """Let someone who lies there get up, as the capture does that starts most alike. Return when they stand."""
    pelvis = actor.body.rotations[frame, 0]
    piece = Actor.decoded(
        pick(database.tracks("rise_from_back" if pelvis[2, 2] > 0 else "rise_from_front"), rng).features
    )
    pace = rng.uniform(*_RISE_PACE)
    stop = frame + round(len(piece) / pace)
    piece = piece.at(np.arange(len(actor) - frame) * pace)
    yaw = float(azimuth(pelvis[:, 1]) - azimuth(piece.body.rotations[0, 0, :, 1]))
    piece = piece.moved(yaw, (actor.body.root[frame] - rot.about(2, yaw) @ piece.body.root[0]) * (1, 1, 0))
    piece.grounded[piece.body.root[:, 2] < 0.4] = 0
    actor.blend(piece, ramp(len(piece), 0, _RISE_FADE_FRAMES), frame)
    if (last := stop - _STAND_FADE_FRAMES // 2) < len(actor) - 1:
        middle = actor.body.joints(both("ankle"))[min(stop, len(actor) - 1)].mean(0)
        standing = stance(database, "stand", len(actor) - last, rng).placed(0, middle, actor.body.heading()[last])
        actor.blend(standing, ramp(len(standing), 0, _STAND_FADE_FRAMES), last)
    return stop + _STAND_FADE_FRAMES


def answer_move(
    victim: Actor, blows: tuple[int, int], answer: Answer, database: Database, rng: np.random.Generator
) -> None:
    """Play one of an answer's moves in place. It is held from the frame of the first blow to that of the last."""
    frame, frames = blows[0], np.arange(len(victim))
    if answer.slack:
        victim.overlay(stance(database, "stand", len(victim) - frame, rng), frame, _SLACK_FADE_FRAMES, 0)
    if answer.moves:
        seconds = (frames - frames.clip(*blows)) / FPS * rng.uniform(*_MOVE_PACE)
        moves.play(victim, CATALOGUE.moves[pick(answer.moves, rng)], seconds, rng)
