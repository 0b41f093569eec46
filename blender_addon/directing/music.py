"""The scene's music and voices as a request's."""

from pathlib import Path
from typing import Any

import bpy

from duet_motion import DuetError
from duet_motion.files import replacing

from .. import compat
from ..settings import cast
from ..settings.properties import frame_rate


def _named(scene: bpy.types.Scene, name: str) -> Any:
    for strip in (strip for strip in compat.sound_strips(scene) if strip.name == name):
        return strip
    raise DuetError(f'The scene has no sound strip "{name}".')


def _strip(scene: bpy.types.Scene, frames: range) -> Any:
    """Return the sound strip that is named, or else the audible one that covers most of the frames."""
    name = scene.duet.music_strip
    strips = [_named(scene, name)] if name else compat.sound_strips(scene)

    def covered(strip: Any) -> float:
        _, first, stop = compat.strip_frames(strip)
        return min(stop, frames.stop) - max(first, frames.start)

    if not (playing := [strip for strip in strips if covered(strip) > 0 and (name or not strip.mute)]):
        raise DuetError(f"No sound strip plays in frames {frames[0]} to {frames[-1]}. Add one, or pick a sound file.")
    return max(playing, key=covered)


def _file(sound: bpy.types.Sound, folder: Path) -> str:
    if not sound.packed_file:
        return str(bpy.path.abspath(sound.filepath, library=sound.library))
    with replacing(path := folder / f"packed sound {sound.session_uid}") as scratch:
        scratch.write_bytes(sound.packed_file.data)
    return str(path)


def _begins(scene: bpy.types.Scene, strip: Any) -> float:
    """Return the frame at which a strip's file would begin if it were not trimmed."""
    return float(compat.strip_frames(strip)[0] + getattr(strip, "sound_offset", 0) * frame_rate(scene))


def voices(
    scene: bpy.types.Scene, rigs: list[bpy.types.Object], first: int, folder: Path | None, warnings: list[str]
) -> list[dict[str, Any]]:
    """Return those rigs' `voices` for a request that begins on frame `first`. A packed one needs the `folder`."""
    found = []
    for letter, slot in cast.SLOTS.items():
        name, rig = getattr(scene.duet, cast.VOICES[letter]), getattr(scene.duet, slot)
        if name and rig in rigs and (folder or not _named(scene, name).sound.packed_file):
            strip = _named(scene, name)
            path, start = _file(strip.sound, folder or Path()), (first - _begins(scene, strip)) / frame_rate(scene)
            found.append({"character": rigs.index(rig), "path": path, "start": start})
            if compat.is_trimmed(strip):
                warnings.append(f'The strip "{name}" is trimmed, but {rig.name} talks to all of its file.')
    return found


def fields(scene: bpy.types.Scene, frames: range, folder: Path) -> dict[str, Any]:
    """Return the request's `music` and `library`. A packed sound is unpacked into `folder`.

    A sound file begins at the scene's first frame, and a strip where it lies.
    """
    settings = scene.duet
    found: dict[str, Any] = {"library": bpy.path.abspath(settings.library)} if settings.library else {}
    if settings.music == "NONE":
        return found
    if settings.music == "STRIP":
        strip = _strip(scene, frames)
        path, begins = _file(strip.sound, folder), _begins(scene, strip)
    elif settings.music_file:
        path, begins = bpy.path.abspath(settings.music_file), scene.frame_start
    else:
        raise DuetError("No sound file is picked. Pick one under Music, or set it to None.")
    return found | {"music": {"path": path, "start": (frames.start - begins) / frame_rate(scene)}}
