"""Carry motion between BVH files and our skeleton."""

from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..humanoid import mapping, rest_pose
from ..humanoid.fit import Fit, fit_rest
from ..humanoid.tree import Bones, Tree
from ..motion import rotations as rot
from ..motion.arrays import Array, length, unit
from ..motion.body import UP, Body
from ..motion.euler import euler_curves
from ..motion.skeleton import JOINT_NAMES, PARENTS, PELVIS, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP, both
from . import bvh_text, ground
from .bvh_text import Node, Recording

_HIPS, _ANKLES = list(both("hip")), list(both("ankle"))
_X, _Y, _Z = range(3)
"""In a joint's own frame: to the left, up and forward."""
_WRITTEN_ORDER = [_Z, _X, _Y]
_CENTIMETRES = 100
_SAMPLED_FRAMES = 200
_ALONG_COSINE, _ALONG_SHARE = 0.985, 0.95
"""A skeleton has no rest pose if this share of its bones lie within about 10 degrees of one axis."""
_SPREAD_SINE = 0.1
"""A leg that leans sideways by more than this at rest, about 6 degrees, is spread."""
_UPRIGHT_COSINE = 0.7
"""The pelvis counts as upright within about 45 degrees."""
_FLOOR_HIP_HEIGHTS = 0.2
"""How near to zero the lowest joint must lie, for the motion to stand on that floor."""
_Z_UP_COSINE = 0.9
_LEAST_LENGTH = 1e-4
"""In the file's units."""
_TOE_METRES, _TIP_METRES = 0.07, 0.02
"""How far the end sites of the toes and of the other last joints reach."""


def _tree(nodes: list[Node], positions: Array) -> tuple[Tree, list[int]]:
    """Return the joints as a tree, and the index of each one's node. An end site is its parent's tail."""
    joints = [index for index, node in enumerate(nodes) if not node.end_site]
    bone = {index: number for number, index in enumerate(joints)}
    tails = positions.copy()
    for index, node in reversed(list(enumerate(nodes))):
        if node.parent >= 0:
            tails[node.parent] = positions[index]
    names, parents = [nodes[i].name for i in joints], [bone.get(nodes[i].parent, -1) for i in joints]
    return Tree(names, parents, positions[joints], tails[joints], up=np.eye(3)[_Y]), joints


def _fit(tree: Tree, bones: Bones, turns: Array) -> Fit:
    """Fit our rest pose to the file's. Feet may lean with spread legs, so the reading with more level feet wins."""
    up = fit_rest(tree, bones).corrections[PELVIS, _Y]
    points = np.concatenate([tree.heads, tree.tails])
    fits = [fit_rest(tree, bones, floors=[points[(points @ up).argmin()]], feet_follow_legs=f) for f in (False, True)]

    def roll(fit: Fit) -> float:
        rotations = fit.rotations(turns[:: len(turns) // _SAMPLED_FRAMES + 1, fit.bones])
        above = unit(rotations[:, PELVIS, :, _Y].mean(0))
        return float(np.median(np.abs(rotations[:, _ANKLES, :, _X] @ above)))

    hip, ankle = fits[0].origins[[_HIPS[0], _ANKLES[0]]]
    spread = abs(unit(ankle - hip) @ fits[0].corrections[PELVIS, _X]) > _SPREAD_SINE
    return min(fits, key=roll) if spread else fits[0]


def _to_z_up(fit: Fit, rotations: Array, points: Array, hip_height: float) -> Array:
    """Return the rotation from the file's world to ours. Up is as at rest, unless the motion has another floor."""

    def stands_on(up: Array) -> bool:
        upright = np.median(rotations[:, PELVIS, :, _Y] @ up) > _UPRIGHT_COSINE
        return bool(upright and abs(np.median((points @ up).min(1))) < _FLOOR_HIP_HEIGHTS * hip_height)

    at_rest = fit.corrections[PELVIS, _Y]
    up = next((up for up in (at_rest, *np.eye(3)[[_Y, _Z]]) if stands_on(up)), at_rest)
    return np.eye(3) if up[_Z] > _Z_UP_COSINE else Y_UP_TO_Z_UP @ rot.between(up, np.eye(3)[_Y])


def _hip_height(fit: Fit) -> float:
    """Measure the hip's height over the lowest point, as it would be with the legs together."""
    span = (fit.origins[_HIPS[0]] - fit.origins[_ANKLES[0]]) @ fit.corrections[PELVIS].T
    return float(length(span[[_X, _Y]]) + (fit.origins[_ANKLES[0]] - fit.ground) @ fit.corrections[PELVIS, _Y])


def _tips(nodes: list[Node], offsets: Array) -> dict[int, Array]:
    """Return the direction, in its own axes, of each node that leads to just one point."""
    parents, real = np.array([node.parent for node in nodes]), length(offsets) > _LEAST_LENGTH
    leads = {index: offsets[(parents == index) & real] for index in range(len(nodes))}
    return {index: unit(found[0]) for index, found in leads.items() if len(found) == 1}


def _along_one_axis(nodes: list[Node]) -> bool:
    tips = list(_tips(nodes, np.array([node.offset for node in nodes])).values())
    return bool(tips and (np.abs(tips) > _ALONG_COSINE).mean(0).max() > _ALONG_SHARE)


def _without_rest_pose(recording: Recording, positions: Array, turns: Array, path: Path) -> tuple[Tree, Bones, Array]:
    """Read a skeleton that is no humanoid at zero rotation, as when its exporter lays each bone along its own axis.

    Returns it in a rest pose, its map, and its joints' turns away from that pose.
    """
    parents = np.array([node.parent for node in recording.nodes])
    offsets = rot.rotate(rot.inverse(turns[0, parents]), positions[0] - positions[0, parents])
    sampled = np.r_[0, 1 : len(turns) : len(turns) // _SAMPLED_FRAMES + 1]
    usual = rest_pose.typical(rot.inverse(turns[sampled][:, parents]) @ turns[sampled])
    usual[0] = np.eye(3)
    for index, parent in list(enumerate(parents))[1:]:
        usual[index] = usual[parent] @ usual[index]

    def laid_out(rotations: Array) -> tuple[Tree, list[int], Bones]:
        places = np.zeros_like(offsets)
        for index, parent in list(enumerate(parents))[1:]:
            places[index] = places[parent] + rotations[parent] @ offsets[index]
        tree, joints = _tree(recording.nodes, places)
        return tree, joints, mapping.detect(tree)[1]

    # Bones whose names say nothing are told apart in a symmetric pose: the first, the typical or the widest.
    widest = length(positions - positions.mean(1, keepdims=True)).sum(1).argmax()
    for tree, joints, bones in map(laid_out, (turns[0], usual, turns[widest])):  # noqa: B007
        if not mapping.missing_parts(tree, bones):
            break
    if not mapping.REQUIRED.keys() <= bones.keys():
        mapping.check(tree, bones, str(path))
    tips = {joints.index(index): tip for index, tip in _tips(recording.nodes, offsets).items()}
    rest = np.empty_like(usual)
    rest[joints] = rest_pose.at_rest(tree, bones, positions[sampled][:, joints], turns[sampled][:, joints], tips)
    tree, _, bones = laid_out(rest)
    mapping.check(tree, bones, str(path))
    return tree, bones, turns[:, joints] @ rot.inverse(rest[joints])


def _person(recording: Recording, path: Path) -> tuple[Body, float, float]:
    positions, turns = recording.world()
    tree, nodes = _tree(recording.nodes, recording.rest())
    bones = mapping.detect(tree)[1]
    if posed := bool(mapping.missing_parts(tree, bones)) or _along_one_axis(recording.nodes):
        tree, bones, turns = _without_rest_pose(recording, positions, turns, path)
    else:
        turns = turns[:, nodes]
    fit = _fit(tree, bones, turns)
    rotations, hip_height = fit.rotations(turns[:, fit.bones]), _hip_height(fit)
    if not hip_height > _LEAST_LENGTH:
        raise DuetError(f"{path}: the legs have no length.")
    axes = np.eye(3) if posed else _to_z_up(fit, rotations, positions, hip_height)
    scale = (REST_JOINTS[_HIPS[0], _Y] - SOLE_Y) / hip_height
    body = Body(np.zeros((len(positions), 3)), axes @ rotations)
    body.root = scale * positions[:, nodes][:, fit.bones[_HIPS]].mean(1) @ axes.T - body.joints(_HIPS).mean(1)
    return ground.turned_up([body], (ground.Y_UP, UP))[0] if posed else body, recording.fps, scale


def read_people(path: Path) -> list[tuple[Body, float, float]]:
    """Read each humanoid in a file: its motion, its frame rate, and the metres that one of its units became.

    Further ROOTs that are not humanoid, such as props and cameras, are passed over.
    """
    people, refusals = [], []
    for skeleton in bvh_text.read(path).skeletons():
        try:
            people.append(_person(skeleton, path))
        except DuetError as error:
            refusals.append((len(skeleton.nodes), error))
    if not people:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    return people


def read_body(path: Path) -> tuple[Body, float]:
    """Read the first humanoid's motion onto our skeleton, scaled by leg length. Return it and its frame rate."""
    return read_people(path)[0][:2]


def _nodes(body: Body, joint: int = PELVIS, parent: int = -1, nodes: list[Node] | None = None) -> list[Node]:
    """List a joint and those below it, depth first. The toes' end sites lie on the floor."""
    nodes = [] if nodes is None else nodes
    offset = body.rest[joint] - body.rest[max(PARENTS[joint], 0)]
    channels = [("position", axis) for axis in range(3) if not joint] + [("rotation", axis) for axis in _WRITTEN_ORDER]
    nodes.append(Node(JOINT_NAMES[joint], parent, _CENTIMETRES * offset, channels))
    own, children = len(nodes) - 1, np.flatnonzero(joint == PARENTS)
    for child in children:
        _nodes(body, child, own, nodes)
    if not len(children):
        toe = (0, body.sole_y - body.rest[joint, _Y], _TOE_METRES)
        tip = toe if PARENTS[joint] in _ANKLES else _TIP_METRES * unit(offset)
        nodes.append(Node("", own, _CENTIMETRES * np.array(tip), end_site=True))
    return nodes


def write_body(body: Body, fps: float, path: Path) -> None:
    """Write one character in centimetres, Y up, with SMPL-X's joint names."""
    nodes, local = _nodes(body), body.local()
    local[:, PELVIS] = Y_UP_TO_Z_UP.T @ local[:, PELVIS]
    joints = [JOINT_NAMES.index(node.name) for node in nodes if not node.end_site]
    angles = [np.degrees(euler_curves(local[:, joint], "YXZ"))[:, _WRITTEN_ORDER] for joint in joints]
    bvh_text.write(Recording(nodes, fps, np.column_stack([_CENTIMETRES * body.root @ Y_UP_TO_Z_UP, *angles])), path)
