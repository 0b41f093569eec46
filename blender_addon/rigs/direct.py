"""The controls of a rig whose mapped bones are keyed themselves, with its IK kept live where that can be done."""

import re

import bpy
import numpy as np

from duet_motion.humanoid.fit import Fit
from duet_motion.motion.arrays import Array, length, unit
from duet_motion.motion.skeleton import ARMS, LEGS, PARENTS, PELVIS

from .armature import Armature
from .controls import Controls, Hinge, Pole, Twist
from .playback import animated_paths, driven_paths

_TWIST = re.compile("twist|roll|捩", re.IGNORECASE)
_ON_AXIS_SHARE = 0.05
"""A twist bone starts within this share of a limb segment's length from the segment's axis."""
_SAME_PLACE_METRES = 0.002
_SAME_TURN_RADIANS = 0.01
_ASKEW_RADIANS = 0.03
"""A hinge whose axis is further than this from square to the limb cannot follow the take."""
_COPIES = {"COPY_ROTATION", "COPY_LOCATION", "COPY_TRANSFORMS"}


def _twists(obj: bpy.types.Object, armature: Armature, fit: Fit) -> dict[int, Twist]:
    """Find the twist bones.

    By their place, they undo the shoulder's or hip's twist or take up the wrist's or ankle's.
    """
    tree, twists = armature.tree, {}
    owners = {path.rpartition(".")[0] for path in driven_paths(obj)}
    driven = {bone.name for bone in obj.pose.bones if bone.path_from_id() in owners} if owners else set()
    for base, middle, end in (limb for limb in (*ARMS, *LEGS) if (fit.bones[list(limb)] >= 0).all()):
        for joint, toward in ((base, middle), (middle, end)):
            start, stop = fit.bones[[joint, toward]].tolist()
            span, between = fit.origins[toward] - fit.origins[joint], tree.path(stop, start)
            for bone in set(tree.below(start)) - {stop, *tree.below(stop)}:
                offset = tree.heads[bone] - fit.origins[joint]
                along = float(offset @ span / max(span @ span, 1e-18))
                on_axis = length(offset - along * span) < _ON_AXIS_SHARE * length(span)
                free = not obj.pose.bones[tree.names[bone]].constraints and tree.names[bone] not in driven
                if joint == middle and on_axis and free and (bone in between or _TWIST.search(tree.names[bone])):
                    twists[bone] = Twist(joint, toward, end, min(along, 1))
                elif on_axis and free and bone not in between and _TWIST.search(tree.names[bone]):
                    twists[bone] = Twist(joint, toward, PARENTS[base], max(1 - along, 0))
    return twists


class _Constraints:
    """Sorts constraints into those whose targets can be keyed to agree with the take, and those to switch off."""

    def __init__(self, obj: bpy.types.Object, armature: Armature, fit: Fit, controls: Controls) -> None:
        self.obj, self.armature, self.fit, self.controls = obj, armature, fit, controls
        self.tree, self.animated = armature.tree, animated_paths(obj)

    def on(self, bone: int) -> list[bpy.types.Constraint]:
        return [
            constraint
            for constraint in self.obj.pose.bones[self.tree.names[bone]].constraints
            if (not constraint.mute or constraint.path_from_id("mute") in self.animated)
        ]

    def chain(self, bone: int, constraint: bpy.types.Constraint) -> list[int]:
        """Return the bones that a constraint moves."""
        if constraint.type not in ("IK", "SPLINE_IK"):
            return [bone]
        return self.tree.path(bone)[: None if getattr(constraint, "use_tail", True) else -1][-constraint.chain_count :]

    def _handle(self, target: bpy.types.Object | None, name: str, chain: list[int]) -> int | None:
        """Return the index of a constraint's target, if it is a bone of this rig that can be put anywhere."""
        bone = self.armature.index.get(name) if target == self.obj else None
        if bone is None or self.armature.connected[bone] or self.on(bone) or set(chain) & set(self.tree.path(bone)):
            return None
        return bone

    def _ride(self, handle: int | None, joint: int, place: Array) -> bool:
        if handle is None or length(self.tree.heads[handle] - place) > _SAME_PLACE_METRES * self.fit.size:
            return False
        return self.controls.riders.setdefault(handle, joint) == joint

    def keep_live(self, bone: int, constraint: bpy.types.Constraint) -> bool:
        """Take on a constraint's targets, if they then leave the pose as it is keyed."""
        chain, riders = self.chain(bone, constraint), self.controls.riders
        if constraint.type in _COPIES and constraint.owner_space == constraint.target_space == "WORLD":
            handle = self._handle(constraint.target, constraint.subtarget, chain)
            if handle is None or bone not in riders:
                return False
            turned = (
                np.abs(self.armature.rest[handle, :3, :3] - self.armature.rest[bone, :3, :3]).max() > _SAME_TURN_RADIANS
            )
            place = self.tree.heads[handle if constraint.type == "COPY_ROTATION" else bone]
            return (constraint.type == "COPY_LOCATION" or not turned) and self._ride(handle, riders[bone], place)
        limb = next((limb for limb in (*LEGS, *ARMS) if self.fit.bones[list(limb[:2])].tolist() == chain), None)
        if constraint.type != "IK" or limb is None or constraint.use_rotation:
            return False
        end = limb[-1]
        lower = self.obj.pose.bones[self.tree.names[chain[-1]]]
        pole = self._handle(constraint.pole_target, constraint.pole_subtarget, chain)
        locked = lower.lock_ik_x or lower.lock_ik_z
        axis = self.armature.rest[chain[-1], :3, 2 if lower.lock_ik_x else 0]
        askew = np.abs(unit(np.diff(self.fit.origins[list(limb)], axis=0)) @ axis).max() > _ASKEW_RADIANS
        if (constraint.pole_target and pole is None) or (locked and askew):
            return False
        tip = self.tree.tails[chain[-1]]
        if length(tip - self.fit.origins[end]) > _SAME_PLACE_METRES * self.fit.size:
            return False
        if not self._ride(self._handle(constraint.target, constraint.subtarget, chain), end, tip):
            return False
        if locked:
            self.controls.hinges |= {bone: Hinge(limb, half, axis) for half, bone in enumerate(chain)}
        upper = self.obj.pose.bones[self.tree.names[chain[0]]]
        if upper.lock_ik_y and not (upper.lock_ik_x or upper.lock_ik_z):
            # With that lock, Blender's IK flips the limb once it swings past a right angle, as in sitting.
            self.controls.settings[upper.path_from_id("lock_ik_y")] = 0.0
        if pole is not None:
            self.controls.poles[pole] = Pole(chain[0], limb, constraint.pole_angle)
        return True


def controls_of(obj: bpy.types.Object, armature: Armature, fit: Fit) -> Controls:
    """Return the rig's controls. Constraints that would fight the take are switched off, with a warning."""
    tree = armature.tree
    controls = Controls({int(bone): joint for joint, bone in enumerate(fit.bones) if bone >= 0})
    controls.twists = _twists(obj, armature, fit)
    constraints = _Constraints(obj, armature, fit, controls)
    found = [(bone, constraint) for bone in range(len(tree.names)) for constraint in constraints.on(bone)]
    found = [(bone, constraint) for bone, constraint in found if not constraints.keep_live(bone, constraint)]
    for rider in controls.riders:
        if armature.connected[rider] and not controls.riders.keys() & tree.path(rider)[:-1]:
            controls.carriers[next(bone for bone in tree.path(rider)[::-1] if not armature.connected[bone])] = rider
    involved = {above for bone in controls.moving for above in tree.path(bone)}
    controls.resting = sorted(involved - set(controls.moving))
    controls.roots = set(tree.path(int(fit.bones[PELVIS]))) & set(controls.resting)
    off = [(tree.names[bone], each) for bone, each in found if involved & set(constraints.chain(bone, each))]
    controls.switch_off(obj, off)
    return controls
