"""Warnings for whatever keeps a rig from playing a take as it was keyed."""

from collections.abc import Sequence

import bpy
import numpy as np

from duet_motion.motion.arrays import length
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import ARMS, BODY_JOINT_COUNT, LEGS, MIRRORED, PELVIS

from ..rigs import playback
from ..rigs.parts import LIMBS
from ..rigs.rig import Rig
from ..steps import Steps
from ..wording import frames_named, listed
from .solving import Pin
from .stage import Stage

_KEY_MISS_METRES = 0.02
_PROBE_MISS_METRES = 0.08
"""A control rig's own mechanism, such as IK stretch, moves joints by less than this."""


def _driven_bones(rig: Rig) -> list[str]:
    obj, driven = rig.object, playback.driven_paths(rig.object)
    found = []
    for bone in (obj.pose.bones[rig.tree.names[bone]] for bone in rig.controls.keyed) if driven else ():
        paths = [f"{bone.path_from_id()}.{name}" for name in playback.OBJECT_PATHS]
        for constraint in bone.constraints:
            if constraint.path_from_id("mute") in rig.controls.settings:
                paths += [constraint.path_from_id("mute"), constraint.path_from_id("enabled")]
        if not driven.isdisjoint(paths):
            found.append(bone.name)
    return found


def overrides(scene: bpy.types.Scene, rigs: Sequence[Rig]) -> list[str]:
    """Return warnings for the drivers and scene settings that would overrule new keys on those rigs."""
    warnings = [
        f"{rig.name}: drivers overrule the take's keys on {listed(bones)}. Mute them for it to play as generated."
        for rig in rigs
        if (bones := _driven_bones(rig))
    ]
    old, new = scene.render.frame_map_old, scene.render.frame_map_new
    if old != new:
        warnings.append(
            f"Time Stretching is {old} to {new}, so the take plays at {new / old:g} times the frames that it is keyed "
            "on. Make the two equal under Output > Frame Range > Time Stretching."
        )
    return warnings


def _joints_of(pin: Pin, rig: Rig) -> list[int]:
    if "body" in pin.parts:
        return np.flatnonzero(rig.fit.bones[:BODY_JOINT_COUNT] >= 0).tolist()
    return [PELVIS if part == "root" else LIMBS[part][2] for part in pin.parts]


def missed_keys(stage: Stage, index: int, pins: Sequence[Pin]) -> Steps[list[str]]:
    """Play one rig, and return a warning if it misses any of those pins, which are at frames of the scene."""
    rig = stage.rigs[index]
    if not pins:
        return []
    played = (yield from stage.reading_body(index, [pin.frame for pin in pins])).joints()
    misses = [
        length(now - pin.pose.joints()[0])[_joints_of(pin, rig)].max() for now, pin in zip(played, pins, strict=True)
    ]
    missed = [pin.frame for pin, miss in zip(pins, misses, strict=True) if miss > _KEY_MISS_METRES]
    return [f"{rig.name} misses its key at {frames_named(missed)}, by up to {100 * max(misses):.0f} cm."] * bool(missed)


def stray_bones(stage: Stage, index: int, probes: dict[int, Body]) -> Steps[list[str]]:
    """Play one rig, and warn if constraints take a bone from where it was solved in the `probes`, by scene frame."""
    rig = stage.rigs[index]
    # A limb without a middle joint slides into the trunk, which is no fault.
    jointed = (rig.fit.bones[[limb[1] for limb in (*ARMS, *LEGS)]] >= 0).all()
    constrained = any(bone.constraints for bone in rig.object.pose.bones)
    if not (probes and jointed and constrained) or _driven_bones(rig):
        return []
    played = yield from stage.reading_joints(index, list(probes))
    strays = np.nan_to_num(length(played - Body.joined(list(probes.values())).joints())).max(0)
    strays = strays[MIRRORED] if rig.mirrored else strays
    return [
        f"{rig.name}: the bone {rig.tree.names[rig.fit.bones[joint]]} plays {100 * strays[joint]:.0f} cm from where it "
        "was keyed. A constraint, driver or IK limit on it or above it overrules the take."
        for joint in np.flatnonzero(strays > _PROBE_MISS_METRES)[:1]
    ]
