"""One export, from the scene's rigs to its files."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import bpy

from duet_motion import DuetError
from duet_motion.files import is_folder, replacing
from duet_motion.formats import amass, people, save_take

from ..keying import actions
from ..retarget.stage import Stage
from ..rigs import skin
from . import fbx, gltf
from .baking import bake
from .presets import PRESETS, Options, with_suffix
from .skeleton import exported_parents
from .staging import staging


def _frames(scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object], which: str) -> range:
    if which == "SCENE":
        return range(scene.frame_start, scene.frame_end + 1)
    for generated in (True, False):
        if ends := [end for rig in rigs for end in actions.played_range(rig, generated=generated) or ()]:
            return range(min(ends), max(ends) + 1)
    raise DuetError("The characters have no animation to export. Generate some first.")


def _write_engine_file(
    stage: Stage, cast: Sequence[int], frames: range, path: Path, name: str, options: Options
) -> None:
    characters = []
    for index in cast:
        rig = stage.rigs[index]
        meshes = skin.moved_by(rig.object)
        parents = exported_parents(rig, meshes, {skin.carrier(mesh, rig.object) for mesh in meshes})
        characters.append((rig.object, bake(stage, index, parents, frames, options), meshes if options.meshes else []))
    with staging(stage.scene, PRESETS[options.preset], name) as staged:
        for character in characters:
            staged.add(*character)
        try:
            (fbx if path.suffix.lower() == ".fbx" else gltf).write(staged, path)
        except RuntimeError as error:
            raise DuetError(f"Blender's exporter failed: {str(error).strip().splitlines()[-1]}") from error


def export(scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object], filepath: str, options: Options) -> list[Path]:
    """Write all the files or none, and leave the scene as it was. Returns the files."""
    if not filepath or filepath.endswith(("/", "\\")) or is_folder(Path(filepath)):
        raise DuetError("Give the file a name.")
    path, stage = Path(with_suffix(filepath, options.preset)), Stage(scene, rigs, writing=False)
    frames = _frames(scene, rigs, options.frames)
    if not PRESETS[options.preset].engine:
        take = stage.read(frames)
        return people.save(take, path, amass.write_body) if options.preset == "AMASS" else save_take(take, path)
    everyone = range(len(rigs))
    casts = [list(everyone)] if options.one_file else [[index] for index in everyone]
    paths = people.writable_paths(path, len(casts))
    with ExitStack() as files:
        for cast, own in zip(casts, paths, strict=True):
            scratch = files.enter_context(replacing(own))
            scratch.touch()  # A folder that cannot be written to is found before the work, and named.
            _write_engine_file(stage, cast, frames, scratch, " ".join(options.clip_name.split()) or own.stem, options)
    return paths
