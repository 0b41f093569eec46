"""One export, from the scene's rigs to its files."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import bpy

from duet_motion import DuetError, Take
from duet_motion.files import is_folder
from duet_motion.formats import amass, bvh, companions, npz
from duet_motion.motion.body import Body

from ..retarget.stage import Stage
from ..rigs.followers import Followers
from ..settings import preferences
from ..steps import finished
from . import characters, clips, events, fbx, gltf, humanoid, idle_poses
from .characters import Character
from .clips import Clip
from .delivery import paths
from .delivery.description import Description
from .delivery.folder import Delivery, delivering, writing
from .editing.edit import Edit
from .loan import borrowed
from .presets import PRESETS, Options, with_suffix
from .staging import staging


@dataclass
class Result:
    """Lists the files of an export, and what they lack."""

    paths: list[Path]
    warnings: list[str]


def _read(scene: bpy.types.Scene, clip: Clip, options: Options) -> Take:
    """Return a clip on the standard skeleton, with its touches."""
    with clip.playing():
        stage = Stage(scene, clip.rigs, writing=False, frame=clip.span[0])
        take = (finished(stage.over(clip.span)) if PRESETS[options.preset].engine else stage).read(clip.frames)
    return replace(take, touches=events.touches(clip, take))


def _carried(shown: Sequence[Clip]) -> dict[bpy.types.Object, bpy.types.Object]:
    """Return the props of those clips, each with the rig that holds it first, in whose file it goes."""
    held = [each for clip in shown for each in events.holds(clip) if each.carried]
    return {each.prop: each.rig for each in reversed(held)}


def _idle_pose(scene: bpy.types.Scene, clip: Clip | None, options: Options) -> Body | None:
    return _read(scene, clip, options).bodies()[0] if clip else None


def _rename_joints(path: Path) -> None:
    names, text = humanoid.joint_names(godot=False), path.read_text("utf-8")
    path.write_text(re.sub(r"(ROOT|JOINT) (\w+)", lambda found: f"{found[1]} {names[found[2]]}", text), "utf-8")


def _write_motion_files(take: Take, clip: Clip, own: Sequence[Path], options: Options, delivery: Delivery) -> None:
    if options.preset == "TAKE":
        request = json.dumps({"loop": True} if clip.loops else {})
        with writing(own[0]):
            npz.save(replace(take, request=request, touches=[]), delivery.draft(own[0]))
        return
    bodies = take.bodies()
    smplx = partial(amass.write_body, cast=bodies, model=preferences.smplx_model())
    write = smplx if options.preset == "AMASS" else bvh.write_body
    for body, path in zip(bodies, own, strict=True):
        with writing(path):
            write(body, take.fps, delivery.draft(path))
            if options.preset == "BVH" and options.bone_names == "HUMANOID":
                _rename_joints(delivery.draft(path))
            if path != own[0]:
                companions.mark(delivery.draft(path), path)


def _write_engine_files(
    scene: bpy.types.Scene, cast: Sequence[Character], own: dict[Clip, Path], options: Options, delivery: Delivery
) -> list[str]:
    """Write a file with those characters for each clip, and return the warnings."""
    with writing(next(iter(own.values()))), staging(scene, cast, options, delivery.scratch) as staged:
        for clip, path in own.items():
            with writing(path):
                (fbx if staged.preset.fbx else gltf).write(staged, staged.animation(clip), delivery.draft(path))
        return [*(warning for character in cast for warning in character.warnings), *staged.materials.warnings]


def _write(
    scene: bpy.types.Scene, files: dict[Clip, list[Path]], cast: Sequence[bpy.types.Object], options: Options,
    delivery: Delivery, description: Description,
) -> list[str]:  # fmt: skip
    """Write each clip's files, describe them, and return the warnings."""
    engine, warnings = PRESETS[options.preset].engine, []
    playing = dict.fromkeys(rig for clip in files for rig in clip.rigs)
    idles = {rig: idle_poses.clip_of(rig) if options.frames == "KEPT" else None for rig in playing}
    poses = {rig: _idle_pose(scene, clip, options) for rig, clip in idles.items()}
    shown = [*files, *filter(None, idles.values())]
    read = characters.read(scene, shown, Followers(scene, cast, _carried(shown)), options) if engine else {}
    groups: dict[tuple[bpy.types.Object, ...], dict[Clip, Path]] = {}
    for clip, own in files.items():
        edit = Edit(clip, _read(scene, clip, options), [poses[rig] for rig in clip.rigs], options)
        take, cuts = edit.take()
        warnings += edit.warnings
        if engine:
            cuts = edit.cuts([read[rig].source(clip, idles[rig]) for rig in clip.rigs])
            for rig, cut in zip(clip.rigs, cuts, strict=True):
                read[rig].cuts[clip] = cut
            for group, path in zip([tuple(clip.rigs)] if options.one_file else zip(clip.rigs), own, strict=True):
                groups.setdefault(group, {})[clip] = path
        else:
            _write_motion_files(take, clip, own, options, delivery)
        starts = [cut.tracks()[0] for cut in cuts]
        description.add(
            clip,
            take,
            own * (len(clip.rigs) // len(own)),
            starts,
            [*events.events(take, loop=clip.loops), *events.of_props(clip, edit.kept, edit.lead)],
        )
    for group, clip_paths in groups.items():
        warnings += _write_engine_files(scene, [read[rig] for rig in group], clip_paths, options, delivery)
    return warnings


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
        files = paths.of_set(path, clips.starred(scene, warnings), options, description)
    else:
        name = " ".join(options.clip_name.split()) or path.stem
        clip = clips.current(scene, rigs, name, whole_scene=options.frames == "SCENE")
        files = {clip: paths.of_clip(path, clip, options, description)}
    cast = list(dict.fromkeys([*rigs, *(rig for clip in files for rig in clip.rigs)]))
    with delivering([own for each in files.values() for own in each]) as delivery, borrowed(scene) as loan:
        for rig in (rig for rig in cast if rig.type == "ARMATURE"):
            loan.pin(rig.data, "pose_position", "POSE")
        warnings += _write(scene, files, cast, options, delivery, description)
        if PRESETS[options.preset].engine or options.frames == "KEPT":
            description.write(delivery)
            if description.path != description.usual:
                warnings.append(
                    f"{description.usual.name} is not this export's, so the description is {description.path.name}."
                )
    return Result(delivery.paths, list(dict.fromkeys(warnings)))
