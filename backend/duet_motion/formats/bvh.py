"""BVH files to and from our skeleton."""

from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..humanoid import mapping
from ..humanoid.fit import Fit, fit_rest
from ..humanoid.tree import Bones, Tree
from ..motion import rotations as rot
from ..motion.arrays import Array, length, unit
from ..motion.body import Body
from ..motion.euler import euler_curves
from ..motion.skeleton import JOINT_NAMES, LEGS, PARENTS, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP
from . import bvh_text
from .bvh_text import Node, Recording

_ANKLES = [leg[2] for leg in LEGS]
_CENTIMETRES = 100


def _tree(nodes: list[Node], positions: Array) -> tuple[Tree, list[int]]:
    """The joints, and their nodes. An end site is its parent's tail."""
    joints = [index for index, node in enumerate(nodes) if not node.end_site]
    bone = {index: number for number, index in enumerate(joints)}
    tails = positions.copy()
    for index, node in reversed(list(enumerate(nodes))):
        if node.parent >= 0:
            tails[node.parent] = positions[index]
    names, parents = [nodes[i].name for i in joints], [bone.get(nodes[i].parent, -1) for i in joints]
    return Tree(names, parents, positions[joints], tails[joints], up=np.eye(3)[1]), joints


def _fit(tree: Tree, bones: Bones, turns: Array) -> Fit:
    """Where the legs are spread at rest, the feet may lean with them. The reading with more level feet wins."""
    up = fit_rest(tree, bones).corrections[0, 1]
    points = np.concatenate([tree.heads, tree.tails])
    fits = [fit_rest(tree, bones, floors=[points[(points @ up).argmin()]], feet_follow_legs=f) for f in (False, True)]

    def roll(fit: Fit) -> float:
        rotations = fit.rotations(turns[:: len(turns) // 200 + 1, fit.bones])
        above = unit(rotations[:, 0, :, 1].mean(0))
        return float(np.median(np.abs(rotations[:, _ANKLES, :, 0] @ above)))

    hip, ankle = fits[0].origins[[LEGS[0][0], _ANKLES[0]]]
    spread = abs(unit(ankle - hip) @ fits[0].corrections[0, 0]) > 0.1
    return min(fits, key=roll) if spread else fits[0]


def _to_z_up(fit: Fit, rotations: Array, points: Array, hip_height: float, *, posed: bool) -> Array:
    """From the file's world to ours. Up is as at rest, unless the motion plainly stands on another floor."""

    def stands_on(up: Array) -> bool:
        upright = np.median(rotations[:, 0, :, 1] @ up) > 0.7
        return bool(upright and abs(np.median((points @ up).min(1))) < 0.2 * hip_height)

    at_rest = fit.corrections[0, 1]
    up = next((up for up in (at_rest, *np.eye(3)[1:]) if stands_on(up)), np.eye(3)[1] if posed else at_rest)
    return np.eye(3) if up[2] > 0.9 else Y_UP_TO_Z_UP @ rot.between(up, np.eye(3)[1])


def _hip_height(fit: Fit) -> float:
    """Over the lowest point, with the legs together."""
    span = (fit.origins[LEGS[0][0]] - fit.origins[_ANKLES[0]]) @ fit.corrections[0].T
    return float(length(span[:2]) + (fit.origins[_ANKLES[0]] - fit.ground) @ fit.corrections[0, 1])


def read_scaled(path: Path) -> tuple[Body, float, float]:
    """As `read_body`, and the metres that one of the file's units became."""
    recording = bvh_text.read(path)
    positions, turns = recording.world()
    tree, nodes = _tree(recording.nodes, recording.rest())
    bones = mapping.detect(tree)[1]
    # Some exporters lay every bone along its own axis. The first frame then has to serve as the rest pose.
    posed = bool(mapping.missing_parts(tree, bones))
    if posed:
        tree, turns = _tree(recording.nodes, positions[0])[0], turns @ rot.inverse(turns[0])
        bones = mapping.detect(tree)[1]
    mapping.check(tree, bones, str(path))
    turns = turns[:, nodes]
    fit = _fit(tree, bones, turns)
    rotations, hip_height = fit.rotations(turns[:, fit.bones]), _hip_height(fit)
    if not hip_height > 1e-4:
        raise DuetError(f"{path}: the legs have no length.")
    axes = _to_z_up(fit, rotations, positions, hip_height, posed=posed)
    scale = (REST_JOINTS[1, 1] - SOLE_Y) / hip_height
    body = Body(np.zeros((len(positions), 3)), axes @ rotations)
    body.root = scale * positions[:, nodes][:, fit.bones[1:3]].mean(1) @ axes.T - body.joints([1, 2]).mean(1)
    return body, recording.fps, scale


def read_body(path: Path) -> tuple[Body, float]:
    """Any humanoid's motion on our skeleton, scaled by leg length, and its frame rate."""
    return read_scaled(path)[:2]


def _nodes(body: Body, joint: int = 0, parent: int = -1, nodes: list[Node] | None = None) -> list[Node]:
    """Depth first. The toes' end sites lie on the floor."""
    nodes = [] if nodes is None else nodes
    offset = body.rest[joint] - body.rest[max(PARENTS[joint], 0)]
    channels = [("position", axis) for axis in range(3) if not joint] + [("rotation", axis) for axis in (2, 0, 1)]
    nodes.append(Node(JOINT_NAMES[joint], parent, _CENTIMETRES * offset, channels))
    own, children = len(nodes) - 1, np.flatnonzero(joint == PARENTS)
    for child in children:
        _nodes(body, child, own, nodes)
    if not len(children):
        tip = (0, body.sole_y - body.rest[joint, 1], 0.07) if PARENTS[joint] in _ANKLES else 0.02 * unit(offset)
        nodes.append(Node("", own, _CENTIMETRES * np.array(tip), end_site=True))
    return nodes


def write_body(body: Body, fps: float, path: Path) -> None:
    """One character in centimetres, Y up, with SMPL-X's joint names."""
    nodes, local = _nodes(body), body.local()
    local[:, 0] = Y_UP_TO_Z_UP.T @ local[:, 0]
    joints = [JOINT_NAMES.index(node.name) for node in nodes if not node.end_site]
    angles = [np.degrees(euler_curves(local[:, joint], "YXZ"))[:, [2, 0, 1]] for joint in joints]
    bvh_text.write(Recording(nodes, fps, np.column_stack([_CENTIMETRES * body.root @ Y_UP_TO_Z_UP, *angles])), path)
