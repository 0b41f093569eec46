"""How a rig stands at rest: which way is up for its body, and where the floor is."""

from dataclasses import replace

import bpy
import numpy as np

from duet_motion.humanoid.fit import Fit, fit_rest
from duet_motion.humanoid.tree import Bones, Tree
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, length, unit
from duet_motion.motion.skeleton import JOINT, PELVIS, REST_JOINTS, SIDES

from . import skin

_LEAST_LEAN_DEGREES = 8
_ON_THE_GROUND_METRES = 0.04
"""A rig whose soles are reckoned to be this near to the height 0 stands there."""
_STANDARD_PITCH = np.arctan2(*(REST_JOINTS[JOINT["head"]] - REST_JOINTS[JOINT["left_ankle"]])[[2, 1]])
"""Radians by which the line from the ankles to the head points forward on a body that stands upright."""


def _leaning_up(tree: Tree, bones: Bones) -> Array | None:
    """Return the (3,) direction that is up for a body whose legs and trunk both lean one way, and else None.

    A stoop or a crouch bends only one of the two, or bends them opposite ways, and is the character's posture.
    """
    if any(f"{side}_ankle" not in bones for side in SIDES):
        return None
    ankles, hips = (tree.heads[[bones[f"{side}_{part}"] for side in SIDES]] for part in ("ankle", "hip"))
    head = tree.heads[bones["head"]]
    line, axes = unit(head - ankles.mean(0)), np.array([*np.eye(3), *-np.eye(3), tree.up])
    axis = axes[(axes @ line).argmax()]
    halves = unit(np.array([hips.mean(0) - ankles.mean(0), head - hips.mean(0)]))
    off_axis = line - axis * (line @ axis)
    if length(off_axis) < 1e-6 or (halves @ unit(off_axis)).min() < np.sin(np.radians(_LEAST_LEAN_DEGREES)):
        return None
    return rot.axis_angle_to_matrix(-_STANDARD_PITCH * unit(hips[0] - hips[1])) @ line


def fit_standing(obj: bpy.types.Object, tree: Tree, bones: Bones, matrix: Array) -> Fit:
    """Fit a rig whose object is at the (4, 4) `matrix`, with the floor where its feet are.

    That is at the object's origin if the feet are near it. Otherwise it is at the soles, whatever they stand on.
    """
    if (up := _leaning_up(tree, bones)) is not None:
        tree = replace(tree, up=up)
        return fit_rest(tree, bones, floors=skin.lowest_sole(obj, tree, bones))
    fit = fit_rest(tree, bones, floors=[np.zeros(3)])
    up, world_origin = fit.corrections[PELVIS, 1], np.linalg.inv(matrix)[:3, 3]
    if abs(fit.ground @ up) < 1e-6 * fit.size:
        return fit
    if abs((fit.ground - world_origin) @ up) < _ON_THE_GROUND_METRES * fit.size:
        return fit_rest(tree, bones, floors=[world_origin])
    return fit_rest(tree, bones, floors=skin.lowest_sole(obj, replace(tree, up=up), bones))
