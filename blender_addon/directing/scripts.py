"""A prompt's overruled reading, between the .blend and a request. An `owner` is a block, or the scene's settings."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from duet_motion import DuetError
from duet_motion.language.script import NAMES, Beat, BeatTouch, Person, Role, Script

from ..settings.script_properties import DETAILS, NO_PRONOUN, NO_RELATION
from .manner import DECIMALS

_SUFFIXES = "ab"


def is_overruled(owner: Any) -> bool:
    """Return whether the stored beats play. They do so only with the prompt for which they were edited."""
    return bool(owner.beats) and owner.beats_prompt == owner.prompt


def _role(stored: Any, suffix: str) -> Role:
    values = {name: getattr(stored, f"{name}_{suffix}") for name in ("phrase", *DETAILS)}
    tidy: dict[str, Any] = {n: v.strip() if isinstance(v, str) else round(v, DECIMALS) for n, v in values.items()}
    return Role(relation=getattr(stored, f"relation_{suffix}").replace(NO_RELATION, ""), **tidy)


def _beat(stored: Any) -> Beat:
    first, second = (_role(stored, suffix) for suffix in _SUFFIXES)
    touches = tuple(BeatTouch(NAMES.index(t.character), t.part, t.on, t.kind) for t in stored.touches)
    looks = tuple(character for character, looks in enumerate((stored.look_a, stored.look_b)) if looks)
    return Beat(round(stored.share, DECIMALS), (first, second), touches, looks)


def _is_alone(beat: Beat, actor: int) -> bool:
    return not (beat.touches or beat.looks or beat.roles[actor].relation) and beat.roles[1 - actor] == Role()


def overruled(owner: Any) -> Script | None:
    """Return the user's script, or None where the model's own reading plays."""
    if not is_overruled(owner):
        return None
    beats, shares = tuple(map(_beat, owner.beats)), tuple(round(beat.read_share, DECIMALS) for beat in owner.beats)
    return Script(
        beats,
        solo=owner.beats_solo and all(_is_alone(beat, owner.beats_actor) for beat in beats),
        unplaced=tuple(owner.beats_unplaced.splitlines()),
        people=tuple(Person(each.name.strip(), each.pronoun.replace(NO_PRONOUN, "")) for each in owner.people),
        read_shares=shares if all(shares) else (),
    )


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
    """Make a script the one that plays for the owner's present prompt. Traits are read afresh from its phrases."""
    owner.beats.clear()
    owner.people.clear()
    owner.beats_prompt, owner.beats_solo = owner.prompt, script.solo
    owner.beats_actor = script.solo and any(beat.roles[1].phrase for beat in script.beats)
    owner.beats_unplaced = "\n".join(" ".join(words.split()) for words in script.unplaced)
    for person in (*script.people, Person(), Person())[:2]:
        row = owner.people.add()
        row.name, row.pronoun = person.name, person.pronoun or NO_PRONOUN
    for beat in script.beats:
        stored = owner.beats.add()
        stored.share = beat.share
        for character, (suffix, role) in enumerate(zip(_SUFFIXES, beat.roles, strict=True)):
            for name in ("phrase", *DETAILS):
                setattr(stored, f"{name}_{suffix}", getattr(role, name))
            setattr(stored, f"relation_{suffix}", role.relation or NO_RELATION)
            setattr(stored, f"look_{suffix}", character in beat.looks)
        for touch in beat.touches:
            row = stored.touches.add()
            row.character, row.part, row.on, row.kind = NAMES[touch.character], touch.part, touch.on, touch.kind
    for stored, share in zip(owner.beats, script.read_shares, strict=False):
        stored.read_share = share


def set_times(owner: Any, edges: Sequence[float]) -> None:
    """Have the stored beats fill the spans between those times, whatever their actions' own lengths."""
    for stored, (start, stop) in zip(owner.beats, pairwise(edges), strict=True):
        stored.share, stored.read_share = (stop - start) / (edges[-1] - edges[0]), 0


def free_times(owner: Any) -> None:
    """Let each stored action take its own time again. The shares then divide only what is left."""
    for stored in owner.beats:
        stored.read_share = stored.share
