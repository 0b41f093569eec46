"""Falls, simulated in MuJoCo: a ragdoll whose joints are springs that first brace for the floor and then go slack."""

from functools import cache
from typing import Any

import mujoco
import numpy as np

from ....motion import rotations as rot
from ....motion.arrays import Array
from ....motion.body import UP, Body
from ....motion.features import FPS
from ....motion.skeleton import JOINT, JOINT_COUNT, PARENTS, REST_JOINTS, SIDES
from ..actor import Actor, Rejected, ramp

_SUBSTEPS = 10
_LONGEST_SECONDS = 2.4
_LYING_METRES = 0.24
_HANDOVER_FRAMES = 6
"""What the ragdoll's fewer joints cannot show of the first pose fades over this many frames."""
_CENTRE = {
    "pelvis": ('type="capsule" fromto="-.055 -.03 0 .055 -.03 0" size=".105" mass="12"', 0, 0, ""),
    "spine1": ('type="capsule" fromto="-.04 .05 0 .04 .05 0" size=".1" mass="9"', 160, 35, "ball"),
    "spine3": ('type="capsule" fromto="-.07 .04 0 .07 .04 0" size=".11" mass="16"', 140, 30, "ball"),
    "neck": ('type="sphere" pos="0 .19 .03" size=".1" mass="5"', 22, 50, "ball"),
}
_LEFT = {
    "hip": ('type="capsule" fromto="0 -.06 0 0 -.4 0" size=".062" mass="7.5"', 70, 115, "ball"),
    "knee": ('type="capsule" fromto="0 0 0 0 -.37 -.02" size=".05" mass="3.5"', 40, 145, "1 0 0"),
    "ankle": ('type="capsule" fromto="0 -.04 -.02 0 -.04 .15" size=".035" mass="1.1"', 12, 45, "ball"),
    "shoulder": ('type="capsule" fromto="{s}.02 0 0 {s}.27 0 0" size=".042" mass="2"', 14, 135, "ball"),
    "elbow": ('type="capsule" fromto="0 0 0 {s}.34 0 0" size=".035" mass="1.6"', 7, 145, "0 {o}1 0"),
}
"""Each link's shape, its joint's stiffness in N m a radian and range in degrees, and "ball" or a hinge's axis."""
_LINKS = _CENTRE | {
    f"{side}_{name}": (shape.format(s=own), stiffness, limit, axis.format(o=opposite))
    for side, own, opposite in zip(SIDES, ("", "-"), ("-", ""), strict=True)
    for name, (shape, stiffness, limit, axis) in _LEFT.items()
}
_DAMPING_SECONDS = 0.09
"""Each joint's damping over its stiffness."""
_OBSTACLES = {"pelvis": 0.4, "left_hip": -0.4, "right_hip": -0.4, "left_knee": -0.4, "right_knee": -0.4}
"""The partner's bones that the ragdoll cannot pass, with how far each runs along its own Y axis."""
_POSES = {
    "backward": {"spine1": (18, 0, 0), "spine3": (14, 0, 0), "neck": (30, 0, 0), "hip": (-50, 0, 10), "knee": 60,
                 "shoulder": (0, -35, -30), "elbow": 45},
    "forward": {"spine1": (-4, 0, 0), "neck": (-30, 0, 0), "hip": (-22, 0, 6), "knee": 50, "ankle": (20, 0, 0),
                "shoulder": (-30, -65, -15), "elbow": 65},
    "limp": {"spine1": (15, 0, 0), "spine3": (10, 0, 0), "neck": (20, 0, 0), "hip": (-40, 0, 5), "knee": 95,
             "shoulder": (0, -20, -55), "elbow": 30},
    "unconscious": {"spine1": (8, 0, 0), "neck": (15, 0, 0), "hip": (-18, 0, 5), "knee": 55, "ankle": (25, 0, 0),
                    "shoulder": (0, -15, -60), "elbow": 25},
    "lying": {"neck": (0, 0, 0), "hip": (-12, 0, 9), "knee": 22, "ankle": (25, 0, 0), "shoulder": (0, -5, -35),
              "elbow": 35},
}  # fmt: skip
"""Degrees as axis-angles of the left side, or about a hinge."""
_POSE_SPREAD_DEGREES = {
    "spine1": 5,
    "spine3": 5,
    "neck": 12,
    "hip": 9,
    "knee": 16,
    "ankle": 6,
    "shoulder": 18,
    "elbow": 22,
}
_BRACING_SECONDS, _SLACKENING_SECONDS = 0.3, (0.75, 1.4)
_SLACK = 0.3
"""The share of its stiffness that a joint keeps on the floor."""


def _above(name: str) -> str:
    joint = PARENTS[JOINT[name]]
    while joint not in (JOINT[each] for each in _LINKS):
        joint = PARENTS[joint]
    return next(each for each in _LINKS if JOINT[each] == joint)


def _link_xml(name: str) -> str:
    shape, stiffness, limit, axis = _LINKS[name]
    children = "".join(_link_xml(each) for each in list(_LINKS)[1:] if _above(each) == name)
    if not axis:
        return f'<body name="{name}"><freejoint name="{name}"/><geom {shape}/>{children}</body>'
    x, y, z = REST_JOINTS[JOINT[name]] - REST_JOINTS[JOINT[_above(name)]]
    kind = 'type="ball"' if axis == "ball" else f'axis="{axis}"'
    joint = f'name="{name}" {kind} range="0 {limit}" stiffness="{stiffness}" damping="{_DAMPING_SECONDS * stiffness}"'
    return f'<body name="{name}" pos="{x} {y} {z}"><joint {joint} armature=".01"/><geom {shape}/>{children}</body>'


@cache
def _model() -> tuple[Any, Array]:
    """Return the model and its joints' full stiffnesses."""
    obstacles = "".join(
        f'<body mocap="true"><geom type="capsule" fromto="0 0 0 0 {run} 0" size=".055" priority="1" condim="1" '
        'solref=".06 1"/></body>'
        for run in _OBSTACLES.values()
    )
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><option timestep="{1 / FPS / _SUBSTEPS}" iterations="20"/><default><geom friction=".9" '
        f'solref=".015 1"/></default><worldbody><geom type="plane" size="0 0 1"/>{_link_xml("pelvis")}{obstacles}'
        "</worldbody></mujoco>"
    )
    return model, model.jnt_stiffness.copy()


def _hinge(name: str) -> Array | None:
    return None if _LINKS[name][3] in ("", "ball") else np.array(_LINKS[name][3].split(), float)


def _positions(body: Body, frame: int) -> Array:
    """Return the ragdoll's coordinates for one frame of a body."""
    model, turns = _model()[0], body.rotations[frame]
    positions = np.zeros(model.nq)
    positions[:7] = *body.root[frame], *rot.matrix_to_quaternion(turns[0])
    for name in list(_LINKS)[1:]:
        local, at, hinge = turns[JOINT[_above(name)]].T @ turns[JOINT[name]], model.joint(name).qposadr[0], _hinge(name)
        if hinge is None:
            positions[at : at + 4] = rot.matrix_to_quaternion(local)
        else:
            bone = np.array([1.0, 0, 0]) if "elbow" in name else np.array([0, 1.0, 0])
            positions[at] = np.arccos(np.clip(bone @ local @ bone, -1, 1))
    return positions


def _pose(name: str, rng: np.random.Generator) -> Array:
    """Return coordinates near one of `_POSES`."""
    model = _model()[0]
    positions = model.qpos0.copy()
    for link in list(_LINKS)[1:]:
        part, at = link.rpartition("_")[2], model.joint(link).qposadr[0]
        angles = np.radians(_POSES[name].get(part, 0) + _POSE_SPREAD_DEGREES[part] * rng.normal(size=3))
        if _hinge(link) is None:
            angles *= (1, -1, -1) if link.startswith("right") else 1
            positions[at : at + 4] = rot.matrix_to_quaternion(rot.axis_angle_to_matrix(angles))
        else:
            positions[at] = abs(angles[0])
    return positions


def _local(positions: Array) -> Array:
    """Return (T, 55, 3, 3) local rotations for (T, nq) coordinates."""
    local = np.tile(np.eye(3), (len(positions), JOINT_COUNT, 1, 1))
    for name in _LINKS:
        at, hinge = _model()[0].joint(name).qposadr[0] + 3 * (name == "pelvis"), _hinge(name)
        if hinge is None:
            local[:, JOINT[name]] = rot.quaternion_to_matrix(positions[:, at : at + 4])
        else:
            local[:, JOINT[name]] = rot.axis_angle_to_matrix(np.outer(positions[:, at], hinge))
    return local


def _difference(start: Array, end: Array, seconds: float = 1.0) -> Array:
    velocity = np.zeros(_model()[0].nv)
    mujoco.mj_differentiatePos(_model()[0], velocity, seconds, start, end)
    return velocity


def fall(
    actor: Actor,
    partner: Body,
    frame: int,
    pose: str,
    rng: np.random.Generator,
    *,
    push: Array = 0 * UP,
    spin: Array = 0 * UP,
) -> int:
    """Simulate an actor from that frame on, in place, and return the frame from which it lies still.

    It keeps its own velocities, plus a `push` in metres a second and a `spin` in radians a second, and braces in
    one of `_POSES`.
    """
    (model, stiffness), body = _model(), actor.body
    data, count = mujoco.MjData(model), min(round(_LONGEST_SECONDS * FPS), len(body) - frame)
    first = data.qpos[:] = _positions(body, frame)
    data.qvel[:] = _difference(_positions(body, frame - 1), first, 1 / FPS)
    data.qvel[:6] += (*push, *(spin @ body.rotations[frame, 0]))
    braced = _pose(pose, rng)
    bracing, slackening = _difference(first, braced), _difference(braced, _pose("lying", rng))
    braces, slackens = ramp(count, 0, _BRACING_SECONDS * FPS), ramp(count, *np.multiply(_SLACKENING_SECONDS, FPS))
    bones = [JOINT[name] for name in _OBSTACLES]
    places, turns = partner.joints(bones)[frame:], rot.matrix_to_quaternion(partner.rotations[frame:, bones])
    positions = [first]
    for step in range(1, count):
        target = first.copy()
        mujoco.mj_integratePos(model, target, bracing, braces[step])
        mujoco.mj_integratePos(model, target, slackening, slackens[step])
        model.qpos_spring[:], model.jnt_stiffness[:] = target, stiffness * (1 - (1 - _SLACK) * slackens[step])
        data.mocap_pos[:], data.mocap_quat[:] = places[step], turns[step]
        mujoco.mj_step(model, data, _SUBSTEPS)
        positions.append(data.qpos.copy())
    if count < len(body) - frame and positions[-1][2] > _LYING_METRES:
        raise Rejected("the fall ends propped up")
    local = _local(np.array(positions))
    missing = body[frame : frame + 1].local() @ rot.inverse(local[:1])
    local = rot.scaled(np.broadcast_to(missing, local.shape), 1 - ramp(count, 0, _HANDOVER_FRAMES)[:, None]) @ local
    # Time slows to a stop over the last frames, so that a limb that still creeps does not freeze at once.
    clock = np.cumsum(1 - ramp(len(body) - frame, count - 9, count + 7)) - 1
    fallen = Body.from_local(np.array(positions)[:, :3], local).at(clock.clip(0, count - 1))
    body.root[frame:], body.rotations[frame:] = fallen.root, fallen.rotations
    actor.grounded[frame:] = 0
    for side in (0, 1):
        actor.shape_hand(side, "relaxed", ramp(len(body), frame, frame + FPS / 2))
    return frame + count
