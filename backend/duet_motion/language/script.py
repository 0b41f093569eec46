"""The script: what a prompt says that each character does, in time order. It needs no model to load or print."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from ..errors import DuetError
from ..files import check_version
from ..motion.touches import EFFECTORS, KINDS, PARTS
from ..records import JSON_NAME, parse, suggestion, to_data

VERSION = 1
NAMES = "AB"
MAX_BEATS = 200
MAX_PHRASE_LENGTH = 2000
Relation = Literal["", "toward", "away", "around", "behind", "beside", "facing"]
RELATIONS: tuple[Relation, ...] = get_args(Relation)
"""Where a character is or goes, seen from the partner. "behind" covers following and chasing."""


@dataclass(frozen=True)
class Role:
    """What one character does in a beat. Someone who is only acted upon has no phrase."""

    phrase: str = ""
    """The user's words in lower case, with no subject, and with "the other" for the partner."""
    relation: Relation = ""


@dataclass(frozen=True)
class BeatTouch:
    """A touch on the partner at some time in a beat. The parts and kinds are those of `motion.touches`."""

    character: int
    part: str = field(metadata={JSON_NAME: "with"})
    """What the character touches with."""
    on: str
    kind: str = "rest"


@dataclass(frozen=True)
class Beat:
    """A stretch of time in which each character does one thing, or several at once."""

    share: float = 1.0
    """Its part of the prompt's time, against the other beats'. Those that the reader gives add up to 1."""
    roles: tuple[Role, Role] = (Role(), Role())
    touches: tuple[BeatTouch, ...] = ()
    looks: tuple[int, ...] = ()
    """The characters who look at their partner."""


@dataclass(frozen=True)
class Script:
    """A prompt as it was read. Character 0, or A, is the one who is mentioned first."""

    beats: tuple[Beat, ...] = (Beat(),)
    solo: bool = False
    """Whether the prompt names one person only. That person is character 0."""
    unplaced: tuple[str, ...] = ()
    """The runs of words, as typed, that seem to matter and are in no phrase."""
    warnings: tuple[str, ...] = ()
    version: int = VERSION

    def to_json(self) -> dict[str, Any]:
        """The script as JSON data. A touch's `part` is called `with`, as it is in a request."""
        data: dict[str, Any] = json.loads(json.dumps(to_data(self)))
        return data

    @classmethod
    def from_json(cls, data: Any) -> "Script":
        """Read what `to_json` gave."""
        if not isinstance(data, dict):
            raise DuetError("A script must be an object with named fields.")
        check_version(data.get("version", VERSION), VERSION, "The script")
        script = parse(cls, data, "script")
        script.check("script")
        return script

    def check(self, where: str) -> None:
        """Raise `DuetError` unless it can be played. `where` names it in messages."""
        check_version(self.version, VERSION, "The script")
        if not 0 < len(self.beats) <= MAX_BEATS:
            raise DuetError(f"{where} must have 1 to {MAX_BEATS} beats, not {len(self.beats)}.")
        for index, beat in enumerate(self.beats):
            _check_beat(beat, f"{where}.beats[{index}]")

    def to_text(self) -> str:
        """The script for a person to read: a paragraph for each beat, and then the warnings."""
        lines, whole = [], sum(beat.share for beat in self.beats)
        for number, beat in enumerate(self.beats, 1):
            lines.append(f"Beat {number} ({beat.share / whole:.0%} of the time)")
            for name, role in zip(NAMES[: 1 if self.solo else 2], beat.roles, strict=False):
                lines.append(f"  {name}: {role.phrase or '-'}" + (f"  [{role.relation}]" if role.relation else ""))
            for touch in beat.touches:
                own, other = NAMES[touch.character], NAMES[1 - touch.character]
                lines.append(f"  Touch: {own}'s {touch.part} on {other}'s {touch.on} ({touch.kind})")
            lines += [f"  Look: {NAMES[who]} at {NAMES[1 - who]}" for who in beat.looks]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


def _check_beat(beat: Beat, where: str) -> None:
    if not beat.share > 0:
        raise DuetError(f"{where}.share must be more than 0, not {beat.share:g}.")
    if any(len(role.phrase) > MAX_PHRASE_LENGTH for role in beat.roles):
        raise DuetError(f"{where} has a phrase of more than {MAX_PHRASE_LENGTH} characters.")
    for character in (*beat.looks, *(touch.character for touch in beat.touches)):
        if character not in (0, 1):
            raise DuetError(f"{where} names character {character}. In a script they are 0 and 1.")
    for index, touch in enumerate(beat.touches):
        for name, value, known in (
            ("with", touch.part, EFFECTORS),
            ("on", touch.on, PARTS),
            ("kind", touch.kind, KINDS),
        ):
            if value not in known:
                raise DuetError(f'{where}.touches[{index}].{name} cannot be "{value}". {suggestion(value, known)}')
