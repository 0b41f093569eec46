"""Exchanges of blows: each attack is laid over a stance, stepped into range, aimed, and answered."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....contact.regions import region
from ....contact.surface import carried, default_surface
from ....contact.touches import EFFECTORS, Touch
from ....motion import rotations as rot
from ....motion.arrays import Array, cross, length, unit
from ....motion.body import UP
from ....motion.features import FPS
from ....motion.skeleton import ARMS, JOINT, LEGS, SIDES
from .. import posture
from ..acting import moves, reactions
from ..acting.reactions import FELLING, STAGGERING, Hit
from ..acting.stances import stance, walk_up
from ..actor import Actor, Performance, Rejected, ramp
from ..fights import Answer, Attack, Exchange, Names
from ..routes import azimuth
from ..scenes import CATALOGUE
from ..tracks import Database, pick
from ..wording import Cue
from . import strikes

_LONGEST_FRAMES = 200
_LEAD_SECONDS, _WALKED_LEAD_SECONDS, _PAUSE_SECONDS, _TAIL_SECONDS = (0.3, 1.1), (0.7, 1.8), (0.0, 0.25), (0.7, 1.3)
_WALK_CHANCE, _RISE_CHANCE = 0.35, 0.3
_STEP_IN_METRES = (0.0, 0.45)
_STEP_IN_SPEED = 1.1
"""Metres a second at which an actor closes the distance."""
_FARTHEST_STEP_IN_METRES = 1.3
_RANGE_METRES = 0.95
"""An attacker who ends nearer than this steps back to it."""
_BEARING_SPREAD_RADIANS = 0.15
_FADE_FRAMES = {"hand": 5, "foot": 8}
_AIM_FRAMES = {"hand": 5, "foot": 8}
_TIPS = {
    "hand": ("middle1", 0.025), "foot": ("foot", 0.05), "knee": ("knee", 0.06), "elbow": ("elbow", 0.04),
    "shoulder": ("shoulder", 0.07), "head": ("head", 0.12),
}  # fmt: skip
"""The joint that leads each thing that strikes, and the metres of flesh ahead of it."""
_HEIGHTS = {"head": 1.55, "chest": 1.25, "stomach": 1.03, "legs": 0.6}
_SHORT_METRES = (0.18, 0.3)
_FORWARD_SHARE = 0.7
"""How much of the attacker's own direction is added to that of the limb, since the body's weight is behind a blow."""
_CUE_FRAMES = 10
"""A phrase begins this long before its blow lands."""
_SEQUEL_FRAMES = (0, 6)
"""When a prompt tells of the blow and then of its effect, the second begins this long after the blow."""
_CROWDED_METRES = 0.5
"""No exchange of blows begins or ends with the two nearer than this."""
_CLOSE = ("holds", "staged_fight")
"""The origins whose exchanges are fought body to body."""


def _tip(actor: Actor, effector: str) -> Array:
    limb = effector.rpartition("_")[2]
    return actor.body.joint(JOINT[effector.replace(limb, _TIPS[limb][0])])


def _spot(victim: Actor, frame: int, part: str, direction: Array) -> Array:
    """Return the place on a part's skin that a blow in that direction meets first."""
    body = victim.body[frame : frame + 1]
    spots = region(default_surface(body), part)
    points = carried(body, spots.joints, spots.offsets)[0]
    normals = rot.rotate(body.rotations[0, spots.joints], spots.normals)
    return points[(normals @ direction + 2 * abs(points[:, 2] - np.median(points[:, 2]))).argmin()]


def _raise_limb(actor: Actor, effector: str, frame: int, height: float) -> None:
    """Swing a limb up or down about its base, around that frame, so that it lands at that height."""
    side, limb = effector.split("_")
    base = (ARMS if limb == "hand" else LEGS)[SIDES.index(side)][0]
    origin, tips = actor.body.joint(base)[frame], _tip(actor, effector)
    arm = tips[frame] - origin
    angle = np.arcsin(np.clip((height - origin[2]) / length(arm), -0.9, 0.9)) - np.arcsin(unit(arm)[2])
    span = _AIM_FRAMES[limb]
    weight = ramp(len(actor), frame - span, frame - 1) * (1 - ramp(len(actor), frame + 1, frame + span))
    if limb == "foot":
        weight *= (tips[:, 2] / tips[frame, 2]).clip(0, 1)
    actor.body.turn(base, rot.axis_angle_to_matrix(np.outer(weight * angle, unit(cross(arm, UP)))))


@dataclass
class _Bout:
    """An exchange as far as it has been staged."""

    scene: Exchange
    origin: str
    database: Database
    rng: np.random.Generator
    actors: list[Actor]
    bearing: float
    """How far the second is turned away from the first at the start, in degrees."""
    touches: list[Touch] = field(default_factory=list)
    cues: list[Cue] = field(default_factory=list)
    """The account in which a reaction may be left unsaid, so that the attack's own words must tell of a fall."""
    explicit: list[Cue] = field(default_factory=list)
    """The account in which it is always said."""
    last_blow: int = 0
    """The frame on which the latest blow landed, or 0 before the first."""

    def _throw(self, attacker: Actor, attack: Attack, part: str, start: int) -> list[tuple[int, tuple[str, ...]]]:
        """Lay an attack over the stance from that frame on. Return when each blow lands, and with what."""
        if attack.move:
            move, pace = CATALOGUE.moves[attack.move], self.rng.uniform(0.9, 1.1)
            frame = start - round(move.keys[0].t * FPS / pace)
            moves.play(attacker, move, (np.arange(len(attacker)) - frame) * pace / FPS, self.rng)
            return [(frame, attack.by)]
        strike = strikes.strike(self.database, attack.mined, _HEIGHTS[reactions.zone_of(part)], self.rng)
        limb = strike.blows[0].effector.split("_")[1]
        fade = min(_FADE_FRAMES[limb], strike.frames[0] - 2)
        attacker.overlay(strike.piece, start, fade, _FADE_FRAMES[limb])
        held = ramp(len(attacker), start - 2, start + 3) - ramp(
            len(attacker), start + len(strike.piece), start + len(strike.piece) + 10
        )
        for side in (0, 1):
            attacker.shape_hand(side, "fist", held)
        return [(start + frame, (blow.effector,)) for frame, blow in zip(strike.frames, strike.blows, strict=True)]

    def _face(self, index: int, frame: int) -> None:
        """Let both turn to each other before a blow. For the first, the victim is simply put there."""
        attacker, victim = self.actors[index], self.actors[1 - index]
        if not self.last_blow:
            turned = (
                attacker.facing[frame] + np.pi + np.radians(self.bearing) + _BEARING_SPREAD_RADIANS * self.rng.normal()
            )
            self.actors[1 - index] = victim.placed(
                frame, attacker.body.root[frame] + attacker.axes()[frame, :, 2], turned
            )
        elif frame - self.last_blow > _CUE_FRAMES:
            for own, other in ((attacker, victim), (victim, attacker)):
                yaw = rot.wrapped(azimuth(other.body.root[frame] - own.body.root[frame]) - own.facing[frame])
                own.turn(yaw * ramp(len(own), self.last_blow + 2, frame - 2))

    def _aim(self, index: int, attack: Attack, frame: int, by: tuple[str, ...], part: str, gap: float) -> Array:
        """Bring a blow onto its part, or that gap short of it. Return the level direction of its push."""
        attacker, victim, limb = self.actors[index], self.actors[1 - index], by[0].rpartition("_")[2]
        forward, tips = attacker.axes()[frame, :, 2], np.mean([_tip(attacker, each) for each in by], 0)
        direction = unit(
            unit(tips[frame] - tips[frame - 2]) * (1, 1, 0) * (gap < 1 and limb != "knee") + _FORWARD_SHARE * forward
        )
        spot = _spot(victim, frame, part, direction)
        if limb in _AIM_FRAMES and not attack.reach[1]:
            for effector in by:
                _raise_limb(attacker, effector, frame, spot[2])
        tip = np.mean([_tip(attacker, each)[frame] for each in by], 0)
        way = (spot - _TIPS[limb][1] * direction - gap * forward - tip) * (1, 1, 0)
        if not self.last_blow:
            step = self.rng.uniform(*_STEP_IN_METRES) * forward * min(frame / FPS - 0.3, 1) * (gap < 1)
            victim.body.root += step - way
            way = step
        if length(way) > _FARTHEST_STEP_IN_METRES:
            raise Rejected("the partner is out of range")
        start = max(frame - max(float(length(way)) / _STEP_IN_SPEED * FPS * 1.5, _CUE_FRAMES), self.last_blow)
        attacker.body.root += np.outer(ramp(len(attacker), start, frame), way)
        return direction

    def _blow(
        self, index: int, attack: Attack, frame: int, by: tuple[str, ...], part: str, force: float, name: str
    ) -> tuple[Hit, Answer, str]:
        """Aim one blow and answer it as named, or by its force. Return the answer's words too."""
        rng = self.rng
        self._face(index, frame)
        victim, answer, gap = self.actors[1 - index], CATALOGUE.answers.get(name), rng.uniform(*attack.reach)
        if answer and answer.defence == "block":
            part = "left_forearm" if by[0].startswith("right") else "right_forearm"
        gap += rng.uniform(*_SHORT_METRES) if answer and answer.defence == "short" else 0
        hit = Hit(frame, part, self._aim(index, attack, frame, by, part, gap), force, attack.pushes)
        answer = answer or CATALOGUE.answers[pick(reactions.natural_answers(victim, hit), rng)]
        if answer.defence != "block":
            reactions.answer_move(victim, (frame, frame), answer, self.database, rng)
        words = answer.words.format(way=reactions.way(victim, frame, hit.direction))
        reactions.react(victim, hit, answer, self.database, rng)
        if not gap and answer.defence != "evade":
            landed = (each for each in by if each in EFFECTORS)
            self.touches += [Touch(index, each, (frame, frame + 1), "strike", 1 - index, part) for each in landed]
        for effector, on, start, stop in map(str.split, attack.holds):
            frames = (frame + round(float(start) * FPS), frame + round(float(stop) * FPS))
            self.touches.append(Touch(index, effector, frames, "grip", 1 - index, on))
        self.last_blow = frame
        return hit, answer, words

    def _fields(self, by: str, part: str, force: float) -> dict[str, tuple[str, ...]]:
        """Return what is true of a blow, for the wordings that can say so."""
        fields = {"side": (by.split("_")[0],), "part": CATALOGUE.parts[part]}
        if abs(self.bearing) > 45:
            fields["from"] = ("from behind" if abs(self.bearing) > 135 else "from the side",)
        if not STAGGERING <= force < 0.6:
            fields["how"] = ("lightly" if force < STAGGERING else "hard",)
        return fields

    def _doing(self, attack: Attack, hit: Hit, answer: Answer) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return the tables of words for an attack whose answer is left unsaid, and for one whose answer is said."""
        felled = bool(answer.fall or answer.captured)
        tag = "miss" if answer.defence == "short" else "attempt" if answer.defence else "down" if felled else ""
        telling = tuple(name for each in attack.words if (name := f"{each}_{tag}") in CATALOGUE.words)
        if answer.defence:
            return telling or attack.words, telling or attack.words
        if self.origin == "weapons":
            return telling + attack.words, telling + attack.words
        if self.scene.sequence:
            return telling or attack.words, attack.words
        if answer.slack and not felled:
            return ("knock_to_knees",), attack.words
        telling += ("knock_down",) if felled and not attack.pushes and hit.zone != "legs" else ()
        return telling or attack.words, telling + attack.words

    def turn(self, index: int, start: int, force: float, attacks: Names, answers: Names) -> int:
        """Stage one attack from that frame on, and its answer. Return the frame on which all that is over."""
        rng, attacker = self.rng, self.actors[index]
        attack = CATALOGUE.attacks[pick(attacks, rng)]
        name = pick(answers, rng) if answers and force < FELLING else "hit"
        if name != "hit" and CATALOGUE.answers[name].high and reactions.zone_of(attack.on[0]) != "head":
            name = "hit"
        part = pick(attack.on, rng) if name == "hit" else attack.on[0]
        if abs(self.bearing) > 45:
            sideways = f"{'right' if self.bearing > 0 else 'left'}_{'arm' if part == 'chest' else 'hip'}"
            behind = abs(self.bearing) > 135
            part = {"head": part.replace("face", "head"), "legs": part}.get(
                reactions.zone_of(part), "back" if behind else sideways
            )
        *openers, (frame, by) = blows = self._throw(attacker, attack, part, start)
        # One dodge does not escape several blows.
        name = "block" if openers and name != "hit" else name
        if name == "block":
            reactions.answer_move(
                self.actors[1 - index], (blows[0][0], frame), CATALOGUE.answers[name], self.database, rng
            )
        for early, limbs in openers:
            self._blow(index, attack, early, limbs, part, 0.1, name)
        hit, answer, words = self._blow(index, attack, frame, by, part, force, name)
        victim, over = self.actors[1 - index], frame + round(answer.lasts * FPS)
        if attack.reach[1] >= 0 and not self.scene.bars_way:
            way = (victim.body.root - attacker.body.root)[min(over + 4, len(victim) - 1)] * (1, 1, 0)
            attacker.body.root -= np.outer(
                ramp(len(attacker), frame + 3, frame + 16), unit(way) * max(_RANGE_METRES - length(way), 0)
            )
        if answer.fall:
            over, lying = reactions.fell(victim, attacker.body, hit, answer, rng)
            words, down = answer.words.format(way=lying), frame + answer.after[1] * FPS
            posture.gaze(attacker.body, victim.body.root, 0.7 * ramp(len(attacker), down + 6, down + 20))
        fields, first = self._fields(by[0], part, force), blows[0][0]
        stated = answer.stated or answer.defence in ("block", "evade")
        for cues, doing in zip((self.cues, self.explicit), self._doing(attack, hit, answer), strict=True):
            cues.append(Cue(index, min(start, first - _CUE_FRAMES), doing, fields=fields))
            cues.append(
                Cue(
                    1 - index,
                    first - _CUE_FRAMES // 2,
                    (answer.first or words,),
                    cues is self.cues and not stated,
                    fields,
                )
            )
            if answer.first:
                falls = frame + round(answer.after[0] * FPS) - _CUE_FRAMES
                cues += [
                    Cue(1 - index, falls, (words,), cues is self.cues),
                    *[Cue(index, falls)] * (cues is self.explicit),
                ]
        lies = answer.fall or answer.captured
        if (
            lies
            and not (attack.reach[1] or self.scene.sequence)
            and over < _LONGEST_FRAMES - 80
            and rng.random() < _RISE_CHANCE
        ):
            for cues in (self.cues, self.explicit):
                cues += [Cue(1 - index, over - 8, ("get_up",)), Cue(index, over - 8)]
            return reactions.stand_up(victim, over - 8, self.database, rng) - round(_TAIL_SECONDS[0] * FPS)
        return over - round(_TAIL_SECONDS[0] * FPS) * bool(lies)


def _in_sequence(explicit: list[Cue], edge: int) -> list[Cue]:
    """Return one attack and its answer as the reader gives "A punches B, and B falls": one up to that frame."""
    attack, answer, *rest = explicit
    return [attack, Cue(0, edge), Cue(1, 0), replace(answer, frame=edge), *rest]


def _accounts(bout: _Bout, turns: int, felled_by: int | None) -> list[list[Cue]]:
    """Return the ways to tell of a finished exchange."""
    scene = bout.scene
    if scene.words:
        own = Cue(1, 0, (scene.undergo or scene.words,), not (scene.mutual or scene.answers))
        whole = [Cue(0, 0, (scene.words,)), own]
        if felled_by is not None:
            # A fall at the end is no part of sparring, so it keeps its own phrases.
            last = max(c.frame for c in bout.cues if c.character == felled_by and c.words)
            whole += [cue for cue in bout.cues if cue.frame >= last]
        return [bout.explicit if scene.sequence else bout.cues, whole, whole] + [[own]] * (bout.origin == "defences")
    accounts = [bout.cues, bout.cues, bout.explicit]
    if bout.origin == "defences" and not scene.bars_way:
        # "She ducks" says nothing of the attacker, whom the user may have animated.
        accounts.append([cue for cue in bout.explicit if cue.character == 1])
    if turns == 1 and bout.origin not in _CLOSE and not scene.bars_way:
        edge = bout.last_blow + int(bout.rng.integers(*_SEQUEL_FRAMES)) * (1 if bout.cues[1].response else -1)
        accounts.append(_in_sequence(bout.explicit, edge))
    return accounts


def block(scene: Exchange, origin: str, database: Database, rng: np.random.Generator) -> Performance:
    """Stage one exchange, or raise `Rejected`."""
    bearing = pick(scene.bearings, rng)
    stances = [pick(options, rng) for options in scene.stances]
    stances[1] = "stand" if bearing else stances[1]
    turns = len(scene.sequence) or int(rng.integers(scene.turns[0], scene.turns[1] + 1))
    may_fall = turns > 1 or scene.sequence or scene.force[1] > FELLING
    count = _LONGEST_FRAMES if may_fall else _LONGEST_FRAMES * 2 // 3
    actors, frame = [stance(database, name, count, rng) for name in stances], round(rng.uniform(*_LEAD_SECONDS) * FPS)
    if scene.bars_way or rng.random() < _WALK_CHANCE:
        frame = round(rng.uniform(*_WALKED_LEAD_SECONDS) * FPS)
        walk_up(database, actors[scene.bars_way], frame + _CUE_FRAMES, rng)
    for actor, name in zip(actors, scene.wield, strict=True):
        if name:
            moves.play(actor, CATALOGUE.moves[name], np.arange(count) / FPS, rng)
    bout, index = _Bout(scene, origin, database, rng, actors, bearing), 0
    for turn in range(turns):
        last = turn == turns - 1 or (frame > count - 95 and not scene.sequence)
        fells = last and rng.random() < scene.finish
        choices = (
            [tuple(each.split("|")) for each in scene.sequence[turn].split()]
            if scene.sequence
            else (scene.attacks, scene.answers)
        )
        frame = bout.turn(index, frame, rng.uniform(FELLING, 1) if fells else rng.uniform(*scene.force), *choices)
        if last:
            break
        frame += round(rng.uniform(*_PAUSE_SECONDS) * FPS)
        index = 1 - index if scene.mutual and rng.random() < 0.7 else index
    stop = max(frame + round(rng.uniform(*_TAIL_SECONDS) * FPS), round(3 * FPS))
    first, second = (actor.body.root[[0, min(stop, count) - 1]] for actor in bout.actors)
    if origin not in _CLOSE and length(first - second).min() < _CROWDED_METRES:
        raise Rejected("they crowd each other")
    return Performance.rough(bout.actors, _accounts(bout, turns, index if fells else None), bout.touches, stop)
