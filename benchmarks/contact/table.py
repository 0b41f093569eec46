"""Play takes on a pair, and gather the figures of docs/contact.md."""

import time
from collections.abc import Iterable, Iterator

import bpy
import numpy as np

from blender_addon.keying.writer import TakeWriter, apply_take
from blender_addon.retarget.stage import Stage
from blender_addon.rigs import skin
from duet_motion import Take
from duet_motion.contact.regions import region
from duet_motion.contact.surface import TRUNK, default_surface
from duet_motion.contact.touches import frames_of
from duet_motion.motion.arrays import Array, dot, unit
from duet_motion.motion.skeleton import ANCESTRY, JOINT, both

from ..retargeting import measures
from . import meshes
from .meshes import Posed, Skinned

_CLASP_FRAMES, _DEPTH_FRAMES, _TOUCH_STEP = 3, 5, 5
"""On how many frames of a touch the palms and the depth are measured, and the frames between measures of sliding."""


def _spread(frames: Array, count: int) -> list[int]:
    return np.unique(frames[np.linspace(0, len(frames) - 1, count).round().astype(int)]).tolist()


def _posed(skins: list[Skinned], frames: Iterable[int]) -> list[list[Posed]]:
    """Return each character's meshes on those frames of a take that starts on frame 0."""
    poses = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        poses.append([Posed(each) for each in skins])
    return [list(own) for own in zip(*poses, strict=True)]


def _look_error(stage: Stage, posed: list[list[Posed]], frames: list[int]) -> float:
    head = JOINT["head"]
    heads = [np.array([p.points[ANCESTRY[p.skinned.owners, head]].mean(0) for p in own]) for own in posed]
    faces = [body.rotations[:, head, :, 2] for body in stage.read(frames).bodies()]
    return float(np.degrees(np.arccos(min(dot(unit(heads[1 - own] - heads[own]), faces[own]).min() for own in (0, 1)))))


def figures(scene: str, take: Take, stage: Stage, skins: list[Skinned]) -> Iterator[tuple[str, float]]:
    """Play a take, and yield each row's name with the take's worst value. A take without its touch yields none."""
    actions = apply_take(stage, take, 0, scene)
    spans = [frames_of(touch, take.frames) for touch in take.touches]
    if scene in ("hug", "dance hold", "help-up") and spans:
        first, second = _posed(skins, _spread(np.unique(np.concatenate(spans)), _DEPTH_FRAMES))
        yield f"{scene}: deepest limb, cm", 100 * max(map(meshes.deepest_limb, first, second))
    elif scene == "touch":
        first, second = _posed(skins, spans[0][::_TOUCH_STEP].tolist())
        joints = region(default_surface(take.bodies()[1]), take.touches[0].on).joints
        joints = np.union1d(joints, (*TRUNK, *both("collar")))
        gap, speed = meshes.palm_on_skin(first, second, 1, _TOUCH_STEP / take.fps, joints)
        yield from (("directed touch: gap, cm", 100 * gap), ("directed touch: sliding, cm/s", 100 * speed))
    elif scene == "seat":
        frames, seat = _spread(spans[0], _CLASP_FRAMES), stage.scale * np.array(take.touches[0].position)
        posed = _posed(skins, frames)
        gap, feet = 100 * np.max([meshes.seated(body, seat) for body in posed[0]], 0)
        yield from (("seat: gap, cm", gap), ("seat: higher foot, cm", feet))
        yield "look: off target, °", _look_error(stage, posed, frames)
    elif clasps := [(span, touch) for span, touch in zip(spans, take.touches, strict=True) if touch.is_clasp]:
        span, touch = max(clasps, key=lambda clasp: len(clasp[0]))
        sides = (int(touch.effector == "right_hand"), int(touch.on == "right_hand"))
        pairs = zip(*_posed(skins, _spread(span, _CLASP_FRAMES)), strict=True)
        gap, angle = np.max([meshes.palms(first, second, sides) for first, second in pairs], 0)
        yield from ((f"{scene}: palms' gap, cm", 100 * gap), (f"{scene}: palms' angle, °", angle))
    bpy.data.batch_remove(actions)


def _step_times(stage: Stage, take: Take) -> list[float]:
    writer, times = TakeWriter(Stage(stage.scene, [rig.object for rig in stage.rigs]), 0, "Cost"), [time.process_time()]
    for steps in (writer.write(take), writer.finish()):
        times += [time.process_time() for _ in steps]
    return np.diff([*times, time.process_time()]).tolist()


def cost(stage: Stage, take: Take) -> str:
    """Time a take onto the rigs with and without contact solving, reading of the meshes included, in CPU seconds."""
    counts = [sum(len(mesh.data.vertices) for mesh in skin.moved_by(rig.object)) for rig in stage.rigs]
    runs = [_step_times(stage, take) for _ in range(3)]
    with measures.unsolved():
        bare = sum(_step_times(stage, take))
    whole, stall = np.median([(sum(times), max(times)) for times in runs], 0)
    return f"{counts} vertices: {whole:.2f} s, of which {whole - bare:.2f} s solving; longest step {stall:.2f} s"
