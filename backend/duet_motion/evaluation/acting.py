"""How two act together: calm talk, hand-overs, the snap of punches, falls, and the answers to captured blows."""

import re
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from ..contact.blows import Blow, find_blows
from ..contact.surface import facing
from ..motion.arrays import unit
from ..motion.body import Body
from ..motion.skeleton import JOINT, both
from ..motion.take import Take
from . import metrics
from .geometry import FPS
from .trial import Figures, Trial, frozen, tally

_MEETING_METRES, _MEETING_FRAMES = 0.15, 3
"""Hands meet if their knuckles stay this near for this long, which leaves room for the thing between them."""
_SEEDS = range(700, 708)
_EXCHANGE, _KNOCK_DOWN = "the boxers trade punches", "he knocks his rival down"
_OF_BLOWS = re.compile(r"punch|box(?:es|ing)|kick|jab|fight")
"""The captions whose spans are searched for blows."""
_REACTION_SECONDS, _REACTION_METRES = 0.25, 0.03
"""The head, chest or pelvis must be driven this far from the attacker within that time."""
_FELT = [JOINT["head"], JOINT["spine3"], JOINT["pelvis"]]
_STANDING_METRES, _DOWN_METRES, _KNEELING_METRES = 0.8, 0.6, 0.3
"""The heights of the pelvis over which a body stands, under which it is down, and over which it is on its knees."""


def chat(trial: Trial) -> Figures:
    """Measure the hands in plain talk."""
    takes = (trial.play(prompt, 8, seed=seed) for seed, prompt in trial.numbered(frozen("prompts")["chats"]))
    speeds = [metrics.derivative(take.joints, FPS, 1)[..., both("wrist")].mean() for take in takes]
    spread = f"{min(speeds):.2f} to {max(speeds):.2f}"
    return {"The hands' mean speed, and its range over takes": f"{np.mean(speeds):.2f} m/s ({spread})"}


def hand_overs(trial: Trial) -> Figures:
    """Count the hand-overs in which the hands meet."""
    verdicts = []
    for seed, prompt in trial.numbered(frozen("prompts")["hand_overs"]):
        take = trial.play(prompt, 6, seed=seed)
        gap = metrics.knuckle_gap(take.joints, _MEETING_FRAMES)
        verdicts.append(
            trial.passes(f"{seed}, {prompt}", take, [f"{100 * gap:.0f} cm apart"] * (gap > _MEETING_METRES))
        )
    return {"The hands meet": tally(verdicts)}


def _answered(blow: Blow, take: Take) -> tuple[bool, bool]:
    """Say whether a blow lands, with no warning of a miss, and whether the one who is struck gives way in time."""
    struck = any((t.character, t.effector, t.frames[0]) == (0, blow.effector, blow.frame) for t in take.touches)
    if not struck or any(warning.endswith(f"cm at frame {blow.frame}.") for warning in take.warnings):
        return False, False
    frames = round(_REACTION_SECONDS * take.fps)
    felt = take.joints[1, blow.frame : blow.frame + frames + 1, _FELT]
    away = unit((felt[:, 0].mean(0) - take.joints[0, blow.frame, 0]) * (1, 1, 0))
    return True, bool(((felt - felt[:, :1]) @ away).max() > _REACTION_METRES)


def reactions(trial: Trial) -> Figures:
    """Keep each captured span of fighting as the first character, and have the second react with no prompt."""
    answers: list[tuple[bool, bool]] = []
    fights = (span.take for span in trial.held_out.solo if _OF_BLOWS.search(span.caption) and not span.coarse)
    with tempfile.TemporaryDirectory() as folder:
        for seed, actor in enumerate(fights):
            if blows := find_blows(actor.bodies()[0], FPS):
                actor.save(path := Path(folder) / f"{seed}.npz")
                take = trial.play("", actor.frames / FPS, react_to={"character": 0, "take": str(path)}, seed=seed)
                answers += [_answered(blow, take) for blow in blows]
    return {
        "Captured blows that land": tally(landed for landed, _ in answers),
        "That also get a reaction": tally(answered for _, answered in answers),
    }


def fall_of(body: Body) -> str:
    """Name a fall by where the head lies from the pelvis at its lowest, as the body faced while it last stood."""
    head = body.joint(JOINT["head"])
    frame = int(head[:, 2].argmin())
    if (height := body.root[frame, 2]) > _KNEELING_METRES:
        return "to the knees" if height < _DOWN_METRES else "not at all"
    stood = np.flatnonzero(body.root[:frame, 2] > _STANDING_METRES).max(initial=0)
    ahead = facing(body, JOINT["pelvis"])[stood] @ unit((head - body.root)[frame] * (1, 1, 0))
    return "sideways" if abs(ahead) < np.sqrt(0.5) else "forward" if ahead > 0 else "backward"


def fights(trial: Trial) -> Figures:
    """Measure a boxing exchange and a knock-down over several seeds."""
    bouts, falls = ([trial.play(prompt, 6, seed=seed) for seed in _SEEDS] for prompt in (_EXCHANGE, _KNOCK_DOWN))
    peaks = [metrics.derivative(take.joints, take.fps, 1)[..., both("wrist")].max() for take in bouts]
    ways = Counter(fall_of(take.bodies()[1]) for take in falls)
    return {
        "Boxing: peak wrist speed, median": f"{np.median(peaks):.1f} m/s",
        f"{len(falls)} knock-downs": ", ".join(f"{count} {way}" for way, count in ways.most_common()),
    }
