"""The whole direction of a scene as one request."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy

from duet_motion import DuetError, Take
from duet_motion.formats import scenery
from duet_motion.generation.request import MAX_CHARACTERS, MAX_EARLIER, MAX_KEYS, Key, Request
from duet_motion.records import to_data

from ..keying import takes
from ..retarget.digits import DigitKey
from ..retarget.grafting import with_fingers
from ..retarget.snapshots import Snapshot
from ..retarget.stage import Stage
from ..rigs.parts import LIMBS
from ..scenery import reading
from ..settings import cast, models
from ..steps import Steps
from . import guides, key_poses, music, touches
from .pins import KeyPose
from .schedule import Schedule, Span, spans_of
from .staging import Mark

_KEPT_FILE, _SCENERY_FILE = "kept.npz", "scenery.npz"
_HOLDING_SECONDS = 0.2
_TOO_SHORT = re.compile(r"(?:Block (\d+)|The take)( is too short .*)")


@dataclass(frozen=True)
class Plan:
    """Holds all that a job needs, so that edits made while it runs do not disturb it."""

    schedule: Schedule
    request: Request
    mark: Mark
    """Carries a take that nothing places to where the characters are."""
    keyframes: dict[int, key_poses.Reading]
    snapshots: dict[tuple[int, int], Snapshot]
    """The rigs' own bones in each pinned pose, by character and frame of the take."""
    digits: list[DigitKey]
    pins: tuple[Key, ...]
    """Those of the request's keys that the user asked for."""
    warnings: list[str]
    played: frozenset[int]
    """Those of the schedule's spans that are generated from end to end."""
    found: reading.Found | None

    def save_scenery(self, folder: Path) -> None:
        """Write the file that the request names, if it has scenery."""
        if self.found:
            scenery.save(self.mark.seen(self.found.scenery), folder / _SCENERY_FILE)

    def variation(self, index: int) -> Request:
        """Return the request that the scene would make with its seed raised by `index`."""
        segments = tuple(replace(segment, seed=(segment.seed or 0) + index) for segment in self.request.segments)
        return replace(self.request, seed=self.request.seed + index, segments=segments)

    def in_scene_terms(self, warning: str, names: list[str]) -> str:
        """Return a warning of the backend's with the scene's names, blocks and frames, or "" if it does not apply."""
        if short := _TOO_SHORT.fullmatch(warning):
            number = int(short[1] or 1) - 1
            return too_short(warning, self.schedule.spans[number].block) if number in self.played else ""
        if not (about := re.match(r"Character (\d)", warning)):
            return warning
        first = self.schedule.frames.start
        rest = re.sub(r"(?<=frame )\d+", lambda frame: str(first + int(frame[0])), warning[about.end() :])
        return names[int(about[1])] + rest

    @property
    def kept(self) -> list[tuple[int, int, int]]:
        """The character, start and stop of the take's frames that stay as they are."""
        return [(kept.character, *kept.frames) for kept in self.request.keep if kept.frames]

    @property
    def written(self) -> range:
        """The take's frames that get keys."""
        frames, first = self.schedule.written, self.schedule.frames.start
        return range(frames.start - first, frames.stop - first)

    @property
    def unchanged(self) -> list[int]:
        """The characters who get no Action."""
        return [character for character in range(len(self.schedule.kept)) if character not in self.schedule.animated]


def too_short(warning: str, block: int | None) -> str:
    """Return the backend's warning that a segment is too short, for that block or else for the scene's only prompt."""
    return _TOO_SHORT.sub(r"The take\2" if block is None else rf"Block {block + 1}\2", warning)


def make(scene: bpy.types.Scene, stage: Stage, schedule: Schedule, folder: Path | None) -> Steps[Plan]:
    """Read the scene in short steps, without changing it.

    Motion that stays is saved in `folder`. With none, the request is only fit to be outlined.
    """
    settings, first = scene.duet, schedule.frames.start
    warnings: list[str] = []
    if models.is_solo(scene) and any(item.rig != settings.character_a for item in (*settings.pins, *settings.guides)):
        warnings.append("Only character A is animated, so the others' pins and guides were not used.")
    begins = next(span.frames.start for span in schedule.spans if schedule.written.start < span.frames.stop)
    found = yield from reading.read(scene, stage, begins - (begins > first))
    stage.scenery = found.scenery if found and not (schedule.loop and settings.in_place) else None
    keyframes = (yield from key_poses.read_keyframes(stage, schedule, warnings)) if settings.use_keyframes else {}
    poses = key_poses.gather(scene, schedule, keyframes, warnings)
    if schedule.parts:
        wanted = with_fingers(schedule.parts)
        poses = [
            replace(key, parts=tuple(sorted(wanted if "body" in key.parts else wanted & {*key.parts}))) for key in poses
        ]
    digits = [DigitKey(key.character, key.frame - first, key.parts, key.pose.pose) for key in poses]
    poses = [key for key in poses if key.body_parts and schedule.generates(key.character, key.frame)]
    keys = [pose.key(stage, first) for pose in poses]
    starts, waypoints = guides.read(scene, stage, schedule, warnings)
    placed = {key["character"] for key in keys}
    placed |= {start["character"] for start in starts if start["segment"] == 0}
    placed |= {waypoint["character"] for waypoint in waypoints if waypoint["frame"] == 0}
    starts += guides.standing(scene, stage, schedule, placed)
    keep = [
        {"character": character, "take": _KEPT_FILE, "frames": (frames.start - first, frames.stop - first)}
        for character, kept in enumerate(schedule.kept)
        for frames in kept
    ]
    pinned, stop = len(keys), max((frames.stop for kept in schedule.kept for frames in kept), default=first)
    if folder and (keep or schedule.parts):
        take = yield from stage.replaying(schedule.sources).reading(
            range(first, schedule.frames.stop if schedule.parts else stop)
        )
        yield
        take.save(folder / _KEPT_FILE)
        keys += _holding_keys(take, schedule, poses) if schedule.parts else []
    mark = Mark() if keys or keep or starts or waypoints else Mark.between(stage)
    touched, looks = yield from touches.read(scene, stage, schedule, mark, warnings)
    voices = music.voices(scene, schedule.rigs[: len(schedule.kept)], first, folder, warnings)
    directed = bool(keys or waypoints or keep or touched or looks or voices)
    request = Request.from_dict({
        "segments": _segments(scene, schedule, stage, directed=directed), "voices": voices,
        "scenery": [{"path": _SCENERY_FILE}] * bool(found),
        "seed": settings.seed, "fps": stage.fps, "model": models.chosen(scene)["model"], "cleanup": settings.cleanup,
        "keys": keys, "keep": keep, "starts": starts, "waypoints": waypoints,
        "touches": to_data(touched), "looks": to_data(looks),
        "loop": schedule.loop, "in_place": schedule.loop and settings.in_place,
        **_story(scene, schedule, stage.fps), **(music.fields(scene, schedule.frames, folder) if folder else {}),
    })  # fmt: skip
    whole = [key for key in poses if key.pose.bones and "body" in key.parts]
    snapshots = {(key.character, key.frame - first): {n: list(v) for n, v in key.pose.bones.items()} for key in whole}
    played = _played(scene, schedule)
    return Plan(schedule, request, mark, keyframes, snapshots, digits, request.keys[:pinned], warnings, played, found)


def _played(scene: bpy.types.Scene, schedule: Schedule) -> frozenset[int]:
    def is_whole(span: Span) -> bool:
        block = None if span.block is None else scene.duet.blocks[span.block]
        frames = range(block.start, block.end + 1) if block else span.frames
        return any(all(schedule.generates(each, frame) for frame in (frames[0], frames[-1])) for each in span.pair)

    return frozenset(number for number, span in enumerate(schedule.spans) if is_whole(span))


def _story(scene: bpy.types.Scene, schedule: Schedule, fps: float) -> dict[str, Any]:
    """Return the request's `cast`, and as `earlier` the blocks that its characters have played before it begins.

    With no blocks, those are what made the take that it goes on from.
    """
    blocks, lane, people = scene.duet.blocks, schedule.lane, list(schedule.rigs)
    before = (*lane.earlier, *(index for index in lane.blocks if blocks[index].end < schedule.frames.start))
    spans = spans_of(((index, blocks[index]) for index in before), people)
    earlier = [span.segment(0, fps, 1) for span in spans if span.worded and max(span.pair) < MAX_CHARACTERS]
    continued = [take for take in scene.duet.takes if not blocks and take.end + 1 == schedule.written.start]
    for take in continued[-1:]:
        earlier = takes.segments(take) if takes.cast_of(take) == people else []
    return {"cast": cast_of(people), "earlier": earlier[-MAX_EARLIER:]}


def cast_of(people: list[Any]) -> list[dict[str, str]]:
    """Return a request's `cast`: the rigs' names are what prompts may call them."""
    return [{"name": cast.name_of(each)} for each in people[:MAX_CHARACTERS]]


def _holding_keys(take: Take, schedule: Schedule, pinned: list[KeyPose]) -> list[dict[str, Any]]:
    """Return keys that show the model the parts which stay, so that those which it redoes go with them."""
    parts, first = [part for part in ("root", *LIMBS) if part not in schedule.parts], schedule.frames.start
    step = max(round(_HOLDING_SECONDS * take.fps), math.ceil(2 * len(take.poses) * take.frames / MAX_KEYS), 1)
    taken = {(key.character, key.frame) for key in pinned}
    return [
        {"character": character, "frame": frame - first, "parts": parts}
        | {
            "pose": take.poses[character, frame - first].tolist(),
            "trans": take.trans[character, frame - first].tolist(),
        }
        for character in range(len(take.poses))
        for frame in schedule.written[step - 1 :: step]
        if parts and schedule.generates(character, frame) and (character, frame) not in taken
    ]


def _segments(scene: bpy.types.Scene, schedule: Schedule, stage: Stage, *, directed: bool) -> list[dict[str, Any]]:
    for span in schedule.spans:
        if span.label and not (directed or span.worded):
            raise DuetError(f"{span.label} has an empty prompt. Say what the two characters do.")
    metres = stage.scale * scene.unit_settings.scale_length
    return [span.segment(scene.duet.seed, stage.fps, metres) for span in schedule.spans]
