"""The script: what a prompt says that each character does, in time order. It needs no model to load or print."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from ..errors import DuetError
from ..files import check_version
from ..records import parse

VERSION = 1
NAMES = "AB"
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
    """A touch on the partner at some time in a beat. The parts and kinds are those of `contact.touches`."""

    character: int
    part: str
    """What the character touches with."""
    on: str
    kind: str


@dataclass(frozen=True)
class Beat:
    """A stretch of time in which each character does one thing, or several at once."""

    share: float = 1.0
    """Its part of the prompt's time. A script's shares add up to 1."""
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

    def to_json(self) -> dict[str, Any]:
        """The script as JSON data. A touch's `part` is called `with`, as it is in a request."""
        beats = [
            {
                "share": beat.share,
                "roles": [asdict(role) for role in beat.roles],
                "touches": [_renamed(asdict(touch), "part", "with") for touch in beat.touches],
                "looks": list(beat.looks),
            }
            for beat in self.beats
        ]
        notes = {"unplaced": list(self.unplaced), "warnings": list(self.warnings)}
        return {"version": VERSION, "beats": beats, "solo": self.solo} | notes

    @classmethod
    def from_json(cls, data: Any) -> "Script":
        """Read what `to_json` gave."""
        if not isinstance(data, dict):
            raise DuetError("A script must be an object with named fields.")
        check_version(data.get("version"), VERSION, "The script")
        fields = {name: value for name, value in data.items() if name != "version"}
        return parse(cls, _renamed(fields, "with", "part"), "script")

    def to_text(self) -> str:
        """The script for a person to read: a paragraph for each beat, and then the warnings."""
        lines = []
        for number, beat in enumerate(self.beats, 1):
            lines.append(f"Beat {number} ({beat.share:.0%} of the time)")
            for name, role in zip(NAMES[: 1 if self.solo else 2], beat.roles, strict=False):
                lines.append(f"  {name}: {role.phrase or '-'}" + (f"  [{role.relation}]" if role.relation else ""))
            for touch in beat.touches:
                own, other = NAMES[touch.character], NAMES[1 - touch.character]
                lines.append(f"  Touch: {own}'s {touch.part} on {other}'s {touch.on} ({touch.kind})")
            lines += [f"  Look: {NAMES[who]} at {NAMES[1 - who]}" for who in beat.looks]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


def _renamed(data: Any, old: str, new: str) -> Any:
    """JSON data with every key `old` called `new`."""
    if isinstance(data, dict):
        return {new if name == old else name: _renamed(value, old, new) for name, value in data.items()}
    return [_renamed(item, old, new) for item in data] if isinstance(data, list) else data
