"""The script: what a prompt says that each character does, in time order. It needs no model to load or print."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, get_args

from ..errors import DuetError
from ..files import check_version
from ..motion.touches import EFFECTORS, KINDS, PARTS
from ..records import JSON_NAME, parse, suggestion, to_data

VERSION = 1
NAMES = "AB"
MAX_BEATS = 200
MAX_PHRASE_LENGTH = 2000
_SAME_SHARES = 1e-3
Relation = Literal["", "toward", "away", "around", "behind", "beside", "facing"]
RELATIONS: tuple[Relation, ...] = get_args(Relation)
"""Where a character is or goes, seen from the partner. "behind" covers following and chasing."""
Posture = Literal["", "standing", "seated", "crouched", "kneeling", "all_fours", "floor", "lying"]
POSTURES: tuple[Posture, ...] = get_args(Posture)
""""seated" is on a seat, and "floor" is sitting on the floor."""
Travel = Literal["", "stay", "forward", "backward", "left", "right", "circle", "to_and_fro"]
TRAVELS: tuple[Travel, ...] = get_args(Travel)
"""Which way an action goes across the floor. With none, that is the denoiser's choice."""
Use = Literal[
    "", "takes", "puts", "lowers", "drops", "throws", "gives", "receives", "opens", "closes", "aims", "touches",
    "climbs", "descends", "enters", "leaves", "passes",
]  # fmt: skip
USES: tuple[Use, ...] = get_args(Use)
"""What an action does with a thing that it names. "puts" is onto a top, "lowers" to the floor, and "aims" from afar."""
Pronoun = Literal["", "he", "she", "they"]
MAX_AMOUNTS = {"times": 100, "degrees": 3600, "metres": 1000, "seconds": 1800}


@dataclass(frozen=True)
class Person:
    """What prompts call a character."""

    name: str = ""
    """A name or a noun."""
    pronoun: Pronoun = ""


@dataclass(frozen=True)
class Traits:
    """What the planner needs to know of a phrase."""

    lasting: bool = True
    """Whether it goes on for as long as there is time, or is done once."""
    seconds: float = 2.0
    """How long it takes to do it once."""
    needs: Posture = ""
    leaves: Posture = ""
    """The posture that it begins in, and the one that it ends in. With none, any will do, and it is kept."""
    travel: Travel = ""
    speed: float = 0.0
    """Its natural metres a second."""
    turn: float = 0.0
    """The degrees that it turns to the left."""
    paired: bool = False
    """Whether its motion depends on the partner's, as in a hug or a fight."""
    speech: Literal["", "talks", "listens"] = ""
    """Its part in a conversation."""
    use: Use = ""


@dataclass(frozen=True)
class Mark:
    """Where in the scenery the planner has an action end."""

    position: tuple[float, float]
    heading: float
    """Radians."""
    level: float
    """The height of the floor there."""
    seconds: float = 0.0
    """How long the walk there takes, if the action is one."""
    point: tuple[float, float, float] | None = None
    """What the action meets."""
    meets: Literal["", "seat", "bed", "eyes", "left_hand", "right_hand"] = ""


@dataclass(frozen=True)
class Role:
    """What one character does in a beat. Someone who is only acted upon has no phrase."""

    phrase: str = ""
    """Plain words in lower case, with no subject, and with "the other" for the partner."""
    relation: Relation = ""
    times: int = 0
    """How many repeats or steps. Like the next three amounts, it is 0 where the prompt does not say."""
    degrees: float = 0.0
    metres: float = 0.0
    seconds: float = 0.0
    place: str = ""
    """The thing in the room that it is done at, such as "chair"."""
    prop: str = ""
    """The thing in the hand that it is done with."""
    traits: Traits | None = None
    """Left out, they are read from the phrase."""
    mark: Mark | None = None
    """Only a plan has it."""

    @property
    def notes(self) -> list[str]:
        """What it says beside the phrase, for a person to read."""
        amounts = ((self.times, "x"), (self.degrees, "°"), (self.metres, " m"), (self.seconds, " s"))
        things = (f"{word} {thing}" for word, thing in (("at", self.place), ("with", self.prop)) if thing)
        return [*filter(None, [self.relation]), *(f"{amount:g}{unit}" for amount, unit in amounts if amount), *things]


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
    """A prompt as it was read. As the reader gives it, character 0, or A, is the one who is mentioned first."""

    beats: tuple[Beat, ...] = (Beat(),)
    solo: bool = False
    """Whether the prompt names one person only. The other has no phrase."""
    unplaced: tuple[str, ...] = ()
    """The runs of words, as typed, that seem to matter and are in no phrase."""
    warnings: tuple[str, ...] = ()
    version: int = VERSION
    people: tuple[Person, ...] = ()
    """What the prompt calls each character."""
    read_shares: tuple[float, ...] = ()
    """The beats' shares as the reader gave them."""

    @property
    def paced(self) -> bool:
        """Whether nobody has set the shares. Each action then takes its own time, and they divide only what is left."""
        shares = [beat.share for beat in self.beats]
        return len(shares) == len(self.read_shares) and math.dist(shares, self.read_shares) < _SAME_SHARES

    @property
    def acts(self) -> list[Role]:
        """The roles that say something."""
        return [role for beat in self.beats for role in beat.roles if role.phrase]

    def with_roles(self, change: Callable[[Role], Role]) -> Self:
        """Return the script with that change to each role that has a phrase."""
        roles = ([change(role) if role.phrase else role for role in beat.roles] for beat in self.beats)
        return replace(
            self, beats=tuple(replace(beat, roles=(a, b)) for beat, (a, b) in zip(self.beats, roles, strict=True))
        )

    def swapped(self) -> Self:
        """Return the script with each character in the other's part."""

        def swap(beat: Beat) -> Beat:
            touches = tuple(replace(touch, character=1 - touch.character) for touch in beat.touches)
            return Beat(beat.share, beat.roles[::-1], touches, tuple(sorted(1 - each for each in beat.looks)))

        return replace(self, beats=tuple(map(swap, self.beats)), people=(*self.people, Person(), Person())[1::-1])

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
            for name, role in zip(NAMES, beat.roles, strict=True):
                if role.phrase or not self.solo:
                    lines.append(f"  {name}: {role.phrase or '-'}" + "".join(f"  [{note}]" for note in role.notes))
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
    for role in beat.roles:
        for name, most in MAX_AMOUNTS.items():
            if not 0 <= (amount := getattr(role, name)) <= most:
                raise DuetError(f"{where} has {amount:g} {name}, which must lie between 0 and {most}.")
        if role.traits and not (0.1 <= role.traits.seconds <= 60 and 0 <= role.traits.speed <= 12):
            raise DuetError(f"{where} has traits outside 0.1 to 60 seconds, or 0 to 12 metres a second.")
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
