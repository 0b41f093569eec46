"""Scripts, touches and looks in a few words, for the sidebar, the Timeline and the viewport."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

from ..settings import cast

if TYPE_CHECKING:
    from duet_motion.language.script import Beat, Script

TOUCH_ICON, LOOK_ICON = "VIEW_PAN", "HIDE_OFF"
_LETTERS = tuple(cast.SLOTS)
_VERBS = {"rest": "on", "grip": "grips", "strike": "strikes"}


def _words(part: str) -> str:
    return part.replace("_", " ")


def role(script: "Script", beat: "Beat", character: int) -> str:
    """Say what a character does in a beat."""
    own = beat.roles[character]
    phrase = own.phrase or ("stands by" if script.solo else "responds" if beat.roles[1 - character].phrase else "-")
    return f"{phrase} ({own.relation})" if own.relation and own.relation not in phrase else phrase


def part(script: "Script", character: int) -> str:
    """Say what a character does from the first beat to the last."""
    return ", then ".join(text for text, _ in groupby(role(script, beat, character) for beat in script.beats))


def beat_touches(beat: "Beat", character: int) -> list[str]:
    """Say what a character touches in a beat."""
    own, other = (touch for touch in beat.touches if touch.character == character), _LETTERS[1 - character]
    return [f"{_words(touch.part)} {_VERBS[touch.kind]} {other}'s {_words(touch.on)}" for touch in own]


def contacts(script: "Script") -> list[tuple[str, str]]:
    """List a script's touches and then its looks, each with its icon."""
    pairs = [(beat, character) for beat in script.beats for character in (0, 1)]
    touches = [(f"{_LETTERS[c]}'s {text}", TOUCH_ICON) for beat, c in pairs for text in beat_touches(beat, c)]
    looks = [(f"{_LETTERS[c]} looks at {_LETTERS[1 - c]}", LOOK_ICON) for beat, c in pairs if c in beat.looks]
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
