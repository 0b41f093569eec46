"""From a body's motion to the channel values of a rig's controls, for all frames at once."""

from dataclasses import replace

import numpy as np

from duet_motion.contact.limbs import reach
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array, cross, dot, length, unit
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import ARMS, LEGS

from ..rigs.armature import (
    AT_REST,
    LOCATION,
    ROTATION,
    inverted,
    nearest_rotation,
    placed,
    rigid,
    times,
)
from ..rigs.controls import Limb, Link, Pole, Twist
from ..rigs.rig import Rig

_STRAIGHT_LIMB_WEIGHT = 0.002
"""The hinge's own axis counts this much against the plane of the bend, which counts as its sine cubed."""
_LEAST_POLE_SHARE = 0.5
"""An IK pole stays at least this share of the limb's length from the limb."""
_UNEVEN_SCALE = 1.002
"""On an object whose axes differ in scale by more than this factor, hands and feet are solved for again."""


def _frames(first: Array, second: Array) -> Array:
    return rot.matrix_from_6d(np.concatenate(np.broadcast_arrays(first, second), -1))


class Posing:
    """Works out each bone's pose as Blender will, for a `Body` in the armature's space.

    The root bone on the floor is moved by the (T, 3) `root_shift`.
    """

    def __init__(self, rig: Rig, body: Body, root_shift: Array) -> None:
        self.rig, self.armature, self.fit, self.controls = rig, rig.armature, rig.fit, rig.controls
        fit = rig.fit
        self.joints = body.joints()
        at_rest = np.concatenate([fit.corrections, -fit.corrections @ fit.origins[..., None]], -1)
        self.moves = np.empty((len(at_rest), len(body), 4, 4))
        """(55, T, 4, 4): what takes a point that rides on a joint from rest to its place."""
        rows = body.rotations.swapaxes(0, 1).reshape(len(at_rest), -1, 3)
        self.moves[:, :, :3] = (rows @ at_rest).reshape(len(at_rest), -1, 3, 4)
        self.moves[:, :, :3, 3] += self.joints.swapaxes(0, 1)
        self.moves[:, :, 3] = (0, 0, 0, 1)
        for limb in (*LEGS, *ARMS):
            if fit.bones[limb[1]] < 0:
                self._point_stiff(limb)
        self._poses: dict[int, Array] = {}
        if rig.ground_root is not None and root_shift.any():
            rest = rig.armature.rest[rig.ground_root]
            self._poses[rig.ground_root] = rigid(rest[:3, :3], rest[:3, 3] + root_shift)

    def _point_stiff(self, limb: Limb) -> None:
        """Point a limb of one bone at the hand or foot, and slide it into the trunk to end there."""
        base, _, end = limb
        turn, span = self.moves[base, :, :3, :3], self.fit.origins[end] - self.fit.origins[base]
        turn = rot.between(turn @ span, self.joints[:, end] - self.joints[:, base]) @ turn
        self.moves[base] = rigid(turn, self.joints[:, end] - turn @ self.fit.origins[end])

    def _twisted(self, twist: Twist) -> Array:
        origin = self.fit.origins[twist.joint]
        axis = unit(self.fit.origins[twist.toward] - origin)
        turns = self.moves[..., :3, :3]
        angle = rot.twist(rot.inverse(turns[twist.joint]) @ turns[twist.other], axis)
        turn = rot.axis_angle_to_matrix(np.outer(twist.share * np.unwrap(angle), axis))
        return self.moves[twist.joint] @ rigid(turn, origin - turn @ origin)

    def _aimed(self, limb: Limb, start: int, end: int, hinge: Array) -> Array:
        """Return the (T, 4, 4) move that lays a line between two joints on the take's, with `hinge` across the bend."""
        upper, lower = unit(np.diff(self.joints[:, list(limb)], axis=1)).swapaxes(0, 1)
        plane, carried = cross(upper, lower), self.moves[limb[0], :, :3, :3] @ hinge
        if dot(plane, carried).sum() < 0:
            hinge, carried = -hinge, -carried
        # A straight limb has no plane, and one that bends backward a misleading one.
        plane -= carried * np.minimum(dot(plane, carried), 0)[:, None]
        normal, origins = plane * dot(plane, plane)[:, None] + _STRAIGHT_LIMB_WEIGHT * carried, self.fit.origins
        turn = _frames(self.joints[:, end] - self.joints[:, start], normal)
        turn = turn @ _frames(origins[end] - origins[start], hinge).T
        return rigid(turn, self.joints[:, start] - turn @ origins[start])

    def _pole(self, bone: int, pole: Pole) -> Array:
        """Return the (T, 4, 4) pose of an IK pole, toward which Blender turns a direction in the chain's first bone."""
        base, middle, end = self.joints[:, list(pole.limb)].swapaxes(0, 1)
        facing = self.pose(pole.base)[:, :3, :3] @ (np.cos(pole.angle), 0, np.sin(pole.angle))
        axis = unit(end - base)
        rest_base, rest_middle, rest_end = self.fit.origins[list(pole.limb)]
        distance = max(
            length(self.armature.tree.heads[bone] - rest_middle), _LEAST_POLE_SHARE * length(rest_end - rest_base)
        )
        place = base + axis * dot(middle - base, axis)[:, None] + distance * _frames(axis, facing)[..., 1]
        return rigid(self.unposed(bone)[..., :3, :3], place)

    def _linked(self, bone: int, pose: Array, link: Link) -> Array:
        target, rest, tree = self.pose(link.target), self.armature.rest, self.armature.tree
        move = target @ inverted(rest[link.target])
        if link.kind == "ARMATURE":
            return move @ pose
        turn, place = pose[..., :3, :3], pose[..., :3, 3]
        point = placed(move, tree.heads[link.target] + link.head_tail * (tree.tails - tree.heads)[link.target])
        if link.kind in ("COPY_TRANSFORMS", "COPY_LOCATION"):
            place = place + link.influence * (point - place)
        if link.kind != "COPY_LOCATION":
            wanted = (
                rot.between(turn[..., 1], point - place) @ turn if link.kind == "DAMPED_TRACK" else target[..., :3, :3]
            )
            turn = wanted if link.influence == 1 else rot.slerp(turn, wanted, link.influence)
        return rigid(turn, place)

    def unposed(self, bone: int) -> Array:
        """Return the (T, 4, 4) or (4, 4) pose that a bone would have with its own channels at rest."""
        parent = self.armature.tree.parents[bone]
        return self.armature.rest[bone] if parent < 0 else self.armature.unposed(bone, self.pose(parent))

    def pose(self, bone: int) -> Array:
        """Return a bone's (T, 4, 4) pose in the armature's space, or its (4, 4) pose if nothing moves it."""
        if bone in self._poses:
            return self._poses[bone]
        controls, rest = self.controls, self.armature.rest[bone]
        self._poses[bone] = rest  # Ends a cycle of constraints.
        if hinge := controls.hinges.get(bone):
            pose = self._aimed(hinge.limb, hinge.limb[hinge.half], hinge.limb[hinge.half + 1], hinge.axis) @ rest
        elif bone in controls.carriers:
            head = self.armature.tree.heads[rider := controls.carriers[bone]]
            pose = rigid(rest[:3, :3], rest[:3, 3] + placed(self.moves[controls.riders[rider]], head) - head)
        elif bone in controls.riders or bone in controls.followers:
            pose = times(self.moves[controls.riders.get(bone, controls.followers.get(bone))], rest)
        elif bone in controls.twists:
            pose = self._twisted(controls.twists[bone]) @ rest
        elif limb := controls.swivels.get(bone):
            axis = unit(np.cross(*np.diff(self.fit.origins[list(limb)], axis=0)))
            pose = self._aimed(limb, limb[0], limb[2], axis) @ rest
        elif bone in controls.poles:
            pose = self._pole(bone, controls.poles[bone])
        else:
            pose = self.unposed(bone)
            for link in controls.links.get(bone, ()):
                pose = self._linked(bone, pose, link)
        if self.armature.connected[bone] and bone not in controls.followers:
            pose = rigid(pose[..., :3, :3], self.unposed(bone)[..., :3, 3])
        self._poses[bone] = pose
        return pose

    def bases(self) -> Array:
        """Return the (T, B, 4, 4) channel transforms of `controls.moving`."""
        bases = [self.armature.basis(bone, self.unposed(bone), self.pose(bone)) for bone in self.controls.moving]
        return np.stack(bases).swapaxes(0, 1)

    def values(self) -> Array:
        """Return the (T, B, 10) channel values of `controls.keyed`."""
        rig, bones, bases = self.rig, self.controls.keyed, self.bases()
        values = np.tile(AT_REST, (len(bases), len(bones), 1))
        values[:, : bases.shape[1], LOCATION] = bases[..., :3, 3]
        values[:, : bases.shape[1], ROTATION] = rot.matrix_to_quaternion(bases[..., :3, :3])
        if (root := rig.ground_root) is not None:
            shift = self.armature.basis(root, self.unposed(root), self.pose(root))[..., :3, 3]
            values[:, bones.index(root), LOCATION] = shift * rig.root_scales.get(root, 1)
        return values


def in_scene(rig: Rig, body: Body, matrices: Array, lift: Array) -> Posing:
    """Return the posing of a body in the scene's units, on a rig whose object is at (T, 4, 4) or (4, 4) `matrices`.

    The root bone is raised by the (T,) `lift`.
    """
    if rig.mirrored:
        body = replace(body.mirrored(), rest=rig.fit.rest * rig.scale)
    back = np.linalg.inv(rig.unmirrored(matrices @ rig.root_scaling))
    own = Body(
        placed(back, body.root), rot.all_turned(nearest_rotation(back[..., :3, :3]), body.rotations), rig.fit.rest
    )
    if np.linalg.cond(rig.matrix[:3, :3]) > _UNEVEN_SCALE:
        for limb in (*LEGS, *ARMS):
            reach(own, limb, placed(back, body.joint(limb[2])))
    return Posing(rig, own, lift[:, None] * back[..., :3, 2])
