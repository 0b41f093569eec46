"""One export, from the scene's rigs to its files."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import bpy

from duet_motion import DuetError, Take
from duet_motion.files import is_folder
from duet_motion.formats import amass, bvh, npz, people

from ..retarget.stage import Stage
from ..steps import finished
from . import characters, clips, events, fbx, gltf, root_motion
from .characters import Character
from .clips import Clip
from .description import Description
from .dressing.followers import Followers
from .folder import Delivery, delivering
from .loan import borrowed
from .names import file_part, folded, unused
from .presets import PRESETS, Options, with_suffix
from .staging import staging


@dataclass
class Result:
    """Lists the files of an export, and what they lack."""

    paths: list[Path]
    warnings: list[str]


def _files_of(clip: Clip, options: Options) -> int:
    together = options.one_file if PRESETS[options.preset].engine else options.preset == "TAKE"
    return 1 if together else len(clip.rigs)


def _set_paths(path: Path, chosen: Sequence[Clip], options: Options, earlier: Collection[str]) -> list[list[Path]]:
    """Return the files of each clip of a set, and number clips whose names are alike."""
    found: list[list[Path]] = []
    for index, clip in enumerate(chosen):
        clip.name = unused(clip.name if clip.name.strip() else "clip", (c.name for c in chosen[:index]), "{} ({})")
        stem, taken = f"{path.stem}_{file_part(clip.name)}", {folded(own.name) for paths in found for own in paths}
        names = (f"{stem}{f' ({number})' if number > 1 else ''}{path.suffix}" for number in count(1))
        choices = (people.numbered_paths(path.with_name(name), _files_of(clip, options)) for name in names)
        found.append(next(paths for paths in choices if taken.isdisjoint(folded(own.name) for own in paths)))
    for own in (own for paths in found for own in paths):
        if os.path.lexists(own) and folded(own.name) not in map(folded, earlier):
            raise DuetError(f"{own} exists, and is no part of an earlier export of this set. Choose another name.")
    return found


def _write_motion_files(take: Take, drafts: Sequence[Path], preset: str) -> None:
    if preset == "TAKE":
        npz.save(take, drafts[0])
        return
    for body, draft in zip(take.bodies(), drafts, strict=True):
        (amass if preset == "AMASS" else bvh).write_body(body, take.fps, draft)


def _write_engine_files(
    scene: bpy.types.Scene, cast: Sequence[Character], drafts: dict[Clip, Path], options: Options
) -> list[str]:
    """Write a file with those characters for each clip, and return the warnings."""
    with staging(scene, cast, options) as staged:
        for clip, draft in drafts.items():
            try:
                (fbx if staged.preset.fbx else gltf).write(staged, staged.animation(clip), draft)
            except RuntimeError as error:
                raise DuetError(f"Blender's exporter failed: {str(error).strip().splitlines()[-1]}") from error
        return [*(warning for character in cast for warning in character.warnings), *staged.materials.warnings]


def _write(
    scene: bpy.types.Scene, paths: dict[Clip, list[Path]], cast: Sequence[bpy.types.Object], options: Options,
    delivery: Delivery, description: Description,
) -> list[str]:  # fmt: skip
    """Write each clip's files, describe them, and return the warnings."""
    engine, drafts = PRESETS[options.preset].engine, {c: list(map(delivery.draft, own)) for c, own in paths.items()}
    read = characters.read(scene, list(paths), Followers(scene, cast), options) if engine else {}
    files: dict[tuple[bpy.types.Object, ...], dict[Clip, Path]] = {}
    for clip, own in paths.items():
        with clip.playing():
            stage = Stage(scene, clip.rigs, writing=False, frame=clip.span[0])
            take = (finished(stage.over(clip.span)) if engine else stage).read(clip.frames)
        if engine:
            starts = [read[rig].tracks[read[rig].rows[clip]][0] for rig in clip.rigs]
            groups = [tuple(clip.rigs)] if options.one_file else [(rig,) for rig in clip.rigs]
            for group, draft in zip(groups, drafts[clip], strict=True):
                files.setdefault(group, {})[clip] = draft
        else:
            starts = [root_motion.track(body, 0, take.fps, 1)[0] for body in take.bodies()]
            _write_motion_files(take, drafts[clip], options.preset)
        description.add(clip, take.fps, own * (len(clip.rigs) // len(own)), starts, events.events(clip, take))
    written = (_write_engine_files(scene, [read[rig] for rig in group], own, options) for group, own in files.items())
    return [warning for warnings in written for warning in warnings]


def export(scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object], filepath: str, options: Options) -> Result:
    """Write all the files or none, and leave the scene as it was."""
    if not filepath or filepath.endswith(("/", "\\")) or is_folder(Path(filepath)):
        raise DuetError("Give the file a name.")
    if not rigs and options.frames != "KEPT":
        raise DuetError("Pick the characters first.")
    path = Path(with_suffix(filepath, options.preset))
    warnings: list[str] = []
    description = Description(path, options)
    if options.frames == "KEPT":
        chosen = clips.starred(scene, rigs, warnings)
        paths = dict(zip(chosen, _set_paths(path, chosen, options, description.earlier), strict=True))
    else:
        name = " ".join(options.clip_name.split()) or path.stem
        clip = clips.current(scene, rigs, name, whole_scene=options.frames == "SCENE")
        paths = {clip: people.writable_paths(path, _files_of(clip, options))}
    cast = list(dict.fromkeys([*rigs, *(rig for clip in paths for rig in clip.rigs)]))
    with delivering(path) as delivery, borrowed(scene) as loan:
        for rig in (rig for rig in cast if rig.type == "ARMATURE"):
            loan.pin(rig.data, "pose_position", "POSE")
        warnings += _write(scene, paths, cast, options, delivery, description)
        if PRESETS[options.preset].engine or options.frames == "KEPT":
            description.write(delivery.draft(description.path))
            if description.path != description.usual:
                warnings.append(
                    f"{description.usual.name} is not Duet Motion's, so the description is {description.path.name}."
                )
    return Result(delivery.paths, list(dict.fromkeys(warnings)))
