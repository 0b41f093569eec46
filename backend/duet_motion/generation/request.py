"""The request: all that decides a take. Importing this needs neither onnxruntime nor torch.

Frames count from 0 at the request's `fps`. Positions are in the take's world: metres, Z up.
"""

import json
from dataclasses import dataclass, replace
from itertools import accumulate, combinations
from pathlib import Path
from typing import Literal, Self

from ..errors import DuetError
from ..files import check_version, locate, read_json
from ..language.script import Person, Script
from ..motion import touches
from ..motion.touches import Look, Touch
from ..records import parse, to_data

VERSION = 1
MAX_SECONDS = 1800
MAX_PROMPT_LENGTH = 1000
MAX_KEYS = 20000
MAX_TOUCHES = 500
MAX_VOICES = 500
MAX_SET_PIECES = 5000
MAX_CHARACTERS = 8
MAX_EARLIER = 1000
MAX_FPS = 240
MAX_DISTANCE = 1e4
"""Metres from the origin."""
SPEEDS, ENERGIES, SPACINGS = (0.5, 2.0), (0.5, 2.0), (0.2, 10.0)
"""The least and the most that a segment may ask for."""

Part = Literal["body", "root", "left_hand", "right_hand", "left_foot", "right_foot"]


@dataclass(frozen=True)
class Segment:
    """One block of the timeline. Characters that it does not name stand idle."""

    prompt: str
    """May be empty where keys, paths or kept motion say what to do."""
    seconds: float
    seed: int | None = None
    """Stands in for the request's seed in this block."""
    characters: tuple[int, ...] = (0, 1)
    """One or two. Unless the prompt calls them as the cast or an earlier block did, it mentions the first first."""
    speed: float = 1.0
    """How many times as fast as the model would play it."""
    energy: float = 1.0
    """The size and snap of the movement: how many times as fast the limbs move about the pelvis."""
    spacing: float | None = None
    """Metres between the two, where no touch decides it."""
    script: Script | None = None
    """Played in place of the reader's reading of the prompt."""


@dataclass(frozen=True)
class Key:
    """A pose to pass through, in the form of a take's `poses` and `trans`."""

    character: int
    frame: int
    pose: tuple[float, ...]
    trans: tuple[float, float, float]
    parts: tuple[Part, ...] = ("body",)
    """What of the pose to meet: all of it, or the world position and rotation of some parts."""


@dataclass(frozen=True)
class Kept:
    """Frames of an existing take that go into the result unchanged."""

    character: int
    take: str
    source: int | None = None
    """The character in that take: by default the same one, or its only one."""
    frames: tuple[int, int] | None = None
    """Start and stop, the same in that take and in the result. By default all that it has."""


@dataclass(frozen=True)
class Start:
    """Where a character stands as a segment begins. After the first segment, it jumps there."""

    character: int
    position: tuple[float, float]
    heading: float = 0.0
    """Degrees, anticlockwise from above. At 0 the character faces -Y."""
    segment: int = 0


@dataclass(frozen=True)
class Waypoint:
    """Where a character's pelvis is, seen from above, at a frame. A curve is many of these."""

    character: int
    frame: int
    position: tuple[float, float]


@dataclass(frozen=True)
class Voice:
    """A sound file of what a character says."""

    character: int
    path: str
    start: float = 0.0
    """The time in the file, in seconds, at the take's frame 0. It is negative for a line that begins later."""


@dataclass(frozen=True)
class Music:
    """What the pair dances to."""

    path: str
    """A sound file, or precomputed features in a .npy file."""
    start: float = 0.0
    """The time in the file, in seconds, at the take's frame 0."""


@dataclass(frozen=True)
class SetPiece:
    """A part of the scenery: a file of meshes, or a box. Boxes that have one name are one thing."""

    path: str = ""
    name: str = ""
    size: tuple[float, float, float] | None = None
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Of the middle of a box's bottom, or of a file's origin."""
    heading: float = 0.0


@dataclass(frozen=True)
class Request:
    """All that decides a take. Build one with `from_dict` or `load`, which check it."""

    segments: tuple[Segment, ...]
    version: int = VERSION
    seed: int = 0
    fps: float = 30.0
    model: str = "default"
    keys: tuple[Key, ...] = ()
    react_to: Kept | None = None
    keep: tuple[Kept, ...] = ()
    starts: tuple[Start, ...] = ()
    waypoints: tuple[Waypoint, ...] = ()
    touches: tuple[Touch, ...] = ()
    looks: tuple[Look, ...] = ()
    loop: bool = False
    """The frame after the last is the first again, moved along by the distance travelled."""
    in_place: bool = False
    """Take the pair's steady travel out, so that a loop ends where it began."""
    cleanup: bool = True
    music: Music | None = None
    library: str | None = None
    """A folder of takes for DualFlow to retrieve from, in place of the bundled ones."""
    cast: tuple[Person, ...] = ()
    """What prompts call each character."""
    earlier: tuple[Segment, ...] = ()
    """Blocks that come before these and are not generated. They tell who is called what, and in which posture."""
    voices: tuple[Voice, ...] = ()
    scenery: tuple[SetPiece, ...] = ()

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Build and check a request from parsed JSON."""
        if isinstance(data, dict):
            check_version(data.get("version", VERSION), VERSION, "The request")
        request = parse(cls, data, "request")
        _check_timeline(request)
        _check_constraints(request)
        _check_touches(request)
        _check_scenery(request)
        return request

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read and check a JSON file. The files that it names are found relative to it."""
        request = cls.from_dict(read_json(path))

        def located(kept: Kept) -> Kept:
            return replace(kept, take=str(locate(path.parent, kept.take)))

        react_to = located(request.react_to) if request.react_to else None
        music = replace(request.music, path=str(locate(path.parent, request.music.path))) if request.music else None
        library = str(locate(path.parent, request.library)) if request.library else None
        voices = tuple(replace(voice, path=str(locate(path.parent, voice.path))) for voice in request.voices)
        keep = tuple(map(located, request.keep))
        scenery = tuple(replace(p, path=p.path and str(locate(path.parent, p.path))) for p in request.scenery)
        request = replace(request, react_to=react_to, keep=keep, music=music, library=library)
        return replace(request, voices=voices, scenery=scenery)

    def to_json(self) -> str:
        """Return the JSON that `from_dict` reads back."""
        return json.dumps(to_data(self))

    @property
    def bounds(self) -> list[int]:
        """Each segment's first frame, then the total number of frames."""
        return [round(seconds * self.fps) for seconds in accumulate((s.seconds for s in self.segments), initial=0.0)]

    @property
    def kept(self) -> tuple[Kept, ...]:
        """`keep` and `react_to` together."""
        return (*self.keep, self.react_to) if self.react_to else self.keep

    @property
    def character_count(self) -> int:
        """How many characters the take will have."""
        return 1 + max(max(segment.characters) for segment in self.segments)


def _require(condition: object, message: str) -> None:
    if not condition:
        raise DuetError(message)


def _check_style(segment: Segment, where: str, request: Request) -> None:
    for name, (least, most) in (("speed", SPEEDS), ("energy", ENERGIES), ("spacing", SPACINGS)):
        if (value := getattr(segment, name)) is not None:
            # Blender stores single precision, in which 0.2 is a little off.
            fits = least <= round(value, 6) <= most
            _require(fits, f"The {name}{where} must lie between {least:g} and {most:g}, not {value:g}.")
    _require(segment.speed == 1 or not request.music, f"The speed{where} must be 1, since the music sets the pace.")


def _check_timeline(request: Request) -> None:
    _require(request.segments, "The request has no segments.")
    _require(1 <= request.fps <= MAX_FPS, f"The frame rate must lie between 1 and {MAX_FPS}, not {request.fps:g}.")
    _require(request.loop or not request.in_place, 'The request has "in_place" without "loop".')
    _require(len(request.cast) <= MAX_CHARACTERS, f"The cast has more than {MAX_CHARACTERS} characters.")
    long_names = (len(person.name) > MAX_PROMPT_LENGTH for person in request.cast)
    _require(not any(long_names), f"A name in the cast is longer than {MAX_PROMPT_LENGTH} characters.")
    directed = request.keys or request.kept or request.waypoints or request.touches or request.looks
    _require(len(request.earlier) <= MAX_EARLIER, f"There are more than {MAX_EARLIER} earlier blocks.")
    for index, segment in enumerate((*request.segments, *request.earlier)):
        where = f" of block {index + 1}" if len(request.segments) > 1 else ""
        where = where if index < len(request.segments) else f" of earlier block {index - len(request.segments) + 1}"
        worded = segment.prompt.strip() or segment.script or request.music or request.voices
        _require(directed or worded, f"The prompt{where} is empty. Say what the two characters do.")
        _check_style(segment, where, request)
        if segment.script:
            segment.script.check(f"request.segments[{index}].script")
        _require(
            len(segment.prompt) <= MAX_PROMPT_LENGTH,
            f"The prompt{where} is longer than {MAX_PROMPT_LENGTH} characters.",
        )
        _require(segment.seconds > 0, f"The duration{where} must be more than 0 seconds, not {segment.seconds:g}.")
        valid = 0 < len(set(segment.characters) & set(range(MAX_CHARACTERS))) == len(segment.characters) <= 2
        _require(valid, f"The characters{where} must be one or two different numbers from 0 to {MAX_CHARACTERS - 1}.")
    seconds = sum(segment.seconds for segment in request.segments)
    _require(seconds <= MAX_SECONDS + 1e-6, f"The duration of {seconds:g} seconds is over the limit of {MAX_SECONDS}.")
    bounds = request.bounds
    for index in range(len(request.segments)):
        _require(bounds[index + 1] > bounds[index], f"The duration of block {index + 1} is less than one frame.")
    for seed in (request.seed, *(segment.seed or 0 for segment in request.segments)):
        _require(0 <= seed < 2**64, f"The seed must lie between 0 and 2^64 - 1, not {seed}.")


def _check_constraints(request: Request) -> None:
    frames, count = request.bounds[-1], request.character_count
    _require(
        len(request.keys) + len(request.waypoints) <= MAX_KEYS, f"There are more than {MAX_KEYS} keys and waypoints."
    )
    _require(len(request.voices) <= MAX_VOICES, f"There are more than {MAX_VOICES} voices.")
    for name in ("keys", "waypoints", "starts", "kept", "voices"):
        for index, item in enumerate(getattr(request, name)):
            where = (
                f"request.{'keep' if name == 'kept' else name}[{index}]"
                if item is not request.react_to
                else "request.react_to"
            )
            _require(
                0 <= item.character < count,
                f"{where} names character {item.character}; they run from 0 to {count - 1}.",
            )
            if isinstance(item, Key | Waypoint):
                _require(
                    0 <= item.frame < frames, f"{where} is at frame {item.frame}, outside frames 0 to {frames - 1}."
                )
            if isinstance(item, Kept):
                start, stop = item.frames or (0, frames)
                _require(
                    0 <= start < stop <= frames,
                    f"{where} keeps frames {start} to {stop}, not a range within 0 to {frames}.",
                )
            elif not isinstance(item, Voice):
                place = item.trans if isinstance(item, Key) else item.position
                _require(
                    max(map(abs, place)) <= MAX_DISTANCE, f"{where} lies more than {MAX_DISTANCE:g} m from the origin."
                )
            if isinstance(item, Key):
                _require(len(item.pose) == 165, f"{where}.pose must have 165 numbers, not {len(item.pose)}.")
                _require(
                    max(map(abs, item.pose)) < 1e3, f"{where}.pose holds a number too large for an angle in radians."
                )
                _require(item.parts, f"{where}.parts is empty.")
            if isinstance(item, Start):
                _require(
                    0 <= item.segment < len(request.segments),
                    f"{where} names segment {item.segment}, which does not exist.",
                )


def _check_scenery(request: Request) -> None:
    _require(len(request.scenery) <= MAX_SET_PIECES, f"The scenery has more than {MAX_SET_PIECES} entries.")
    for index, piece in enumerate(request.scenery):
        where, sizes = f"request.scenery[{index}]", piece.size or (1,)
        _require(bool(piece.path) != bool(piece.size), f'{where} needs either "path" or "size".')
        _require(0 < min(sizes) <= max(sizes) <= MAX_DISTANCE, f"{where}.size must lie between 0 and {MAX_DISTANCE:g}.")
        near = max(map(abs, piece.position)) <= MAX_DISTANCE
        _require(near, f"{where} lies more than {MAX_DISTANCE:g} m from the origin.")


def _check_touches(request: Request) -> None:
    named: list[tuple[str, Touch | Look]] = [
        (f"request.{name}[{index}]", wish)
        for name in ("touches", "looks")
        for index, wish in enumerate(getattr(request, name))
    ]
    _require(len(named) <= MAX_TOUCHES, f"There are more than {MAX_TOUCHES} touches and looks.")
    bounds, count = request.bounds, request.character_count
    for where, wish in named:
        touches.check(wish, where, count, bounds[-1])
        far = max(map(abs, wish.position or (0,))) > MAX_DISTANCE
        _require(not far, f"{where} lies more than {MAX_DISTANCE:g} m from the origin.")
        _require(not (wish.position and request.in_place), f'{where} has a position, which "in_place" would move.')
        for index, segment in enumerate(request.segments):
            meets = wish.partner is not None and wish.frames[0] < bounds[index + 1] and bounds[index] < wish.frames[1]
            _require(
                not meets or {wish.character, wish.partner} == set(segment.characters),
                f"{where} needs characters {wish.character} and {wish.partner} together in block {index + 1}.",
            )
    for (where, wish), (elsewhere, other) in combinations(named, 2):
        frame = max(wish.frames[0], other.frames[0])
        if isinstance(wish, Touch) and isinstance(other, Touch) and wish.overlaps(other):
            for character, effector in wish.contested(other):
                raise DuetError(
                    f"{where} and {elsewhere} both need character {character}'s {effector} at frame {frame}."
                )
        elif isinstance(wish, Look) and wish.character == other.character and wish.overlaps(other):
            raise DuetError(f"{where} and {elsewhere} both turn character {wish.character}'s head at frame {frame}.")
