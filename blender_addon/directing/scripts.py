"""A prompt's overruled reading, between the .blend and a request. An `owner` is a block, or the scene's settings."""

from collections import Counter
from dataclasses import replace
from typing import Any

from duet_motion import DuetError
from duet_motion.language.script import NAMES, Beat, BeatTouch, Role, Script

from ..settings.script_properties import NO_RELATION
from .manner import DECIMALS

_SUFFIXES = "ab"


def is_overruled(owner: Any) -> bool:
    """Return whether the stored beats play. They do so only with the prompt for which they were edited."""
    return bool(owner.beats) and owner.beats_prompt == owner.prompt


def _beat(stored: Any) -> Beat:
    relations = (getattr(stored, f"relation_{suffix}").replace(NO_RELATION, "") for suffix in _SUFFIXES)
    first, second = map(Role, (stored.phrase_a.strip(), stored.phrase_b.strip()), relations)
    touches = tuple(BeatTouch(NAMES.index(t.character), t.part, t.on, t.kind) for t in stored.touches)
    looks = tuple(character for character, looks in enumerate((stored.look_a, stored.look_b)) if looks)
    return Beat(round(stored.share, DECIMALS), (first, second), touches, looks)


def overruled(owner: Any) -> Script | None:
    """Return the user's script, or None where the model's own reading plays."""
    if not is_overruled(owner):
        return None
    beats = tuple(map(_beat, owner.beats))
    alone = all(beat == Beat(beat.share, (Role(beat.roles[0].phrase), Role())) for beat in beats)
    return Script(beats, solo=owner.beats_solo and alone)


def checked(owner: Any, label: str) -> Script | None:
    """Return `overruled`, or raise `DuetError` if it cannot be played. `label` names the owner."""
    script = overruled(owner)
    for number, beat in enumerate(script.beats if script else (), 1):
        for (character, part), count in Counter((touch.character, touch.part) for touch in beat.touches).items():
            if count > 1:
                limb = f"{NAMES[character]}'s {part.replace('_', ' ')}"
                raise DuetError(f"{label} has {limb} in two touches of beat {number}. Remove one.")
    return script


def store(owner: Any, script: Script) -> None:
    """Make a script the one that plays for the owner's present prompt."""
    owner.beats.clear()
    owner.beats_prompt, owner.beats_solo = owner.prompt, script.solo
    for beat in script.beats:
        stored = owner.beats.add()
        stored.share = beat.share
        for character, (suffix, role) in enumerate(zip(_SUFFIXES, beat.roles, strict=True)):
            setattr(stored, f"phrase_{suffix}", role.phrase)
            setattr(stored, f"relation_{suffix}", role.relation or NO_RELATION)
            setattr(stored, f"look_{suffix}", character in beat.looks)
        for touch in beat.touches:
            row = stored.touches.add()
            row.character, row.part, row.on, row.kind = NAMES[touch.character], touch.part, touch.on, touch.kind


def swapped(script: Script) -> Script:
    """Return the script with each character in the other's part."""

    def swap(beat: Beat) -> Beat:
        touches = tuple(replace(touch, character=1 - touch.character) for touch in beat.touches)
        return Beat(beat.share, beat.roles[::-1], touches, tuple(1 - character for character in beat.looks))

    return replace(script, beats=tuple(map(swap, script.beats)))
