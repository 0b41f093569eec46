"""Scripts, touches and looks in a few words, for the sidebar, the Timeline and the viewport."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

from ..settings import cast

if TYPE_CHECKING:
    from duet_motion.language.script import BeatTouch, Posture, Script
    from duet_motion.planning.plan import Action, Plan

TOUCH_ICON, LOOK_ICON = "VIEW_PAN", "HIDE_OFF"
_LETTERS = tuple(cast.SLOTS)
_VERBS = {"rest": "on", "grip": "grips", "strike": "strikes"}


def _words(part: str) -> str:
    return part.replace("_", " ")


def plan_of(script: "Script", plan: "Plan | None", count: int) -> "Plan":
    """Return the plan, or where there is none, one in which the script's beats fill their shares of a second."""
    from duet_motion.planning.timing import as_written

    unknown: Posture = ""
    return plan or as_written(script, 1.0, [unknown] * count, (not script.solo,) * count)


def times(start: float, stop: float) -> str:
    """Say when something happens in its block."""
    return f"{round(start, 1):g}\u2013{round(stop, 1):g} s"


def doing(action: "Action") -> str:
    """Say what a character does, with the amounts and things that its phrase does not name."""
    phrase = action.role.phrase.removesuffix(f" {action.role.times} times") or "responds"
    said = phrase.replace("to the other", "toward")
    notes = [note for note in action.role.notes if note not in said and not action.idle]
    return f"{phrase} ({', '.join(notes)})" if notes else phrase


def part(plan: "Plan", character: int, *, timed: bool) -> list[str]:
    """List what a character does, with times unless it fills the block. Idling or listening shows only if it is all."""
    from duet_motion.planning.dialogue import NODS

    track, lines = plan.tracks[character], []
    acts = [action for action in track if not action.idle and action.traits != NODS.traits]
    for text, repeats in groupby(acts or track[:1], doing):
        own = list(repeats)
        whole = own[0].idle or (own[0] is track[0] and own[-1] is track[-1])
        lines.append(f"{times(own[0].start, own[-1].stop)}: {text}" if timed and not whole else text)
    return lines


def touching(touch: "BeatTouch") -> str:
    """Say what a character touches its partner with, and where."""
    return f"{_words(touch.part)} {_VERBS[touch.kind]} {_LETTERS[1 - touch.character]}'s {_words(touch.on)}"


def contacts(script: "Script") -> list[tuple[str, str]]:
    """List a script's touches and then its looks, each with its icon."""
    beats = script.beats
    touches = [(f"{_LETTERS[t.character]}'s {touching(t)}", TOUCH_ICON) for beat in beats for t in beat.touches]
    looks = [(f"{_LETTERS[c]} looks at {_LETTERS[1 - c]}", LOOK_ICON) for beat in beats for c in beat.looks]
    return list(dict.fromkeys(touches + looks))


def directed(touch: Any) -> str:
    """Say what a row of `scene.duet.touches` asks for."""
    settings = touch.id_data.duet
    letters = (letter for letter, slot in cast.SLOTS.items() if getattr(settings, slot) == touch.rig)
    who = next(letters, touch.rig.name) if touch.rig else "Nobody"
    target = touch.target.name if touch.target else "nothing"
    if touch.kind == "look":
        return f"{who} looks at {'the partner' if touch.at == 'PARTNER' else target}"
    return f"{who}: {_words(touch.part)} {_VERBS[touch.kind]} {_words(touch.on) if touch.at == 'PARTNER' else target}"
