"""The scene's music as a request's."""

from pathlib import Path
from typing import Any

import bpy

from duet_motion import DuetError
from duet_motion.files import replacing

from .. import compat
from ..settings.properties import frame_rate


def _strip(scene: bpy.types.Scene, frames: range) -> Any:
    """Return the sound strip that is named, or else the audible one that covers most of the frames."""
    strips, name = compat.sound_strips(scene), scene.duet.music_strip
    if name and not (strips := [strip for strip in strips if strip.name == name]):
        raise DuetError(f'The scene has no sound strip "{name}".')

    def covered(strip: Any) -> float:
        _, first, stop = compat.strip_frames(strip)
        return min(stop, frames.stop) - max(first, frames.start)

    if not (playing := [strip for strip in strips if covered(strip) > 0 and (name or not strip.mute)]):
        raise DuetError(f"No sound strip plays in frames {frames[0]} to {frames[-1]}. Add one, or pick a sound file.")
    return max(playing, key=covered)


def _file(sound: bpy.types.Sound, folder: Path) -> str:
    if not sound.packed_file:
        return str(bpy.path.abspath(sound.filepath, library=sound.library))
    with replacing(folder / "packed sound") as scratch:
        scratch.write_bytes(sound.packed_file.data)
    return str(folder / "packed sound")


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
        path, begins = _file(strip.sound, folder), compat.strip_frames(strip)[0]
        begins += getattr(strip, "sound_offset", 0) * frame_rate(scene)
    elif settings.music_file:
        path, begins = bpy.path.abspath(settings.music_file), scene.frame_start
    else:
        raise DuetError("No sound file is picked. Pick one under Music, or set it to None.")
    return found | {"music": {"path": path, "start": (frames.start - begins) / frame_rate(scene)}}
