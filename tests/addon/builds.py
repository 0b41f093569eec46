"""Random humanoid skeletons whose true bone map is known, as plain data or as armatures."""

from dataclasses import dataclass, replace

import numpy as np

from duet_motion.humanoid.tree import Tree
from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import length, unit
from duet_motion.motion.skeleton import FINGERS, JOINT, PARENTS, REST_JOINTS, SOLE_Y, Y_UP_TO_Z_UP

MODES = ("QUATERNION", "XYZ", "ZXY", "YZX", "XZY", "YXZ", "ZYX", "AXIS_ANGLE")


@dataclass(frozen=True)
class Build:
    spines: int = 3
    necks: int = 1
    collars: bool = True
    toes: bool = True
    fingers: bool = True
    root: bool = False
    twists: str = ""  # "split" bones in the chain, or "leaf" bones beside it
    loose_feet: bool = False
    odd_tails: bool = False
    arm_drop: float = 0.0
    elbow_bend: float = 0.0
    stance: float = 0.0
    variety: float = 0.0
    seed: int = 0

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        collars, toes, fingers, root, loose, odd = (rng.random(6) < (0.7, 0.7, 0.6, 0.5, 0.25, 0.5)).tolist()
        return cls(
            int(rng.integers(1, 6)), int(rng.integers(0, 3)), collars, toes, fingers, root,
            str(rng.choice(["", "split", "leaf"])), loose and root and not odd, odd and toes,
            rng.uniform(0, 1.0), rng.uniform(0, 0.4), rng.uniform(0, 0.12), 0.15, seed,
        )  # fmt: skip


def skeleton(build):
    """A tree in metres, Z up, facing -Y. Bones that are our joints have our names."""
    rng = np.random.default_rng(build.seed)
    leg, shin, arm, forearm, trunk, width = np.exp(rng.uniform(-build.variety, build.variety, 6))
    heads, parents, tails = {}, {}, {}

    def add(name, parent, place):
        heads[name], parents[name] = np.array(place, float), parent
        tails.setdefault(parent, heads[name])
        return name

    def ours(name, parent, turn=None, scale=1.0):
        offset = scale * (REST_JOINTS[JOINT[name]] - REST_JOINTS[PARENTS[JOINT[name]]])
        return add(name, parent, heads[parent] + (offset if turn is None else turn @ offset))

    def limb_part(name, parent, turn, scale):
        end = heads[parent] + turn @ (scale * (REST_JOINTS[JOINT[name]] - REST_JOINTS[JOINT[parent]]))
        tails[parent] = end
        if build.twists:
            twist = add(f"{parent}_twist", parent, 0.45 * heads[parent] + 0.55 * end)
            tails[twist] = end
            parent = twist if build.twists == "split" else parent
        return add(name, parent, end)

    top = add("pelvis", add("root", None, (0, SOLE_Y, 0)) if build.root else None, REST_JOINTS[0])
    for number, level in enumerate(np.linspace(0.11, 0.3, build.spines) if build.spines > 1 else [0.14]):
        name = "spine3" if number == build.spines - 1 else f"spine{number + 1}" if number < 2 else f"back{number}"
        top = add(name, top, REST_JOINTS[0] + (0, level * trunk, -0.01))
    for number in range(build.necks):
        top = add(
            "neck" if not number else "upper_neck", top, REST_JOINTS[0] + (0, 0.48 * trunk + 0.055 * number, -0.02)
        )
    add("head", top, REST_JOINTS[0] + (0, 0.48 * trunk + 0.11, -0.005))
    tails["head"] = heads["head"] + (0, 0.2, 0)
    for side, sign in (("left", 1), ("right", -1)):
        spread = rot.about(2, sign * build.stance)
        knee = limb_part(f"{side}_knee", ours(f"{side}_hip", "pelvis"), spread, leg)
        ankle = limb_part(f"{side}_ankle", knee, spread, leg * shin**0.5)
        parents[ankle] = "root" if build.loose_feet else parents[ankle]
        tails[ankle] = heads[ankle] + (0, -0.055, 0.13)
        if build.toes:
            tails[f"{side}_foot"] = heads[ours(f"{side}_foot", ankle)] + (0, 0, 0.06)
        level = REST_JOINTS[0, 1] + 0.42 * trunk
        above = add(f"{side}_collar", "spine3", (sign * 0.04, level - 0.015, 0)) if build.collars else "spine3"
        drop = rot.about(2, -sign * build.arm_drop)
        bent = drop @ rot.about(1, -sign * build.elbow_bend)
        elbow = limb_part(
            f"{side}_elbow", add(f"{side}_shoulder", above, (sign * 0.17 * width, level, -0.02)), drop, arm
        )
        wrist = limb_part(f"{side}_wrist", elbow, bent, arm * forearm**0.5)
        tails[wrist] = heads[wrist] + bent @ (sign * 0.096, 0, 0)
        for finger in FINGERS if build.fingers else ():
            above = wrist
            for number in (1, 2, 3):
                above = ours(f"{side}_{finger}{number}", above, bent)
    names = list(heads)
    points = np.array([list(heads.values()), [tails.get(name, heads[name] + (0, 0.02, 0)) for name in names]])
    points[..., 1] -= heads["left_ankle"][1] - 0.075
    points[0, 0, 1] *= not build.root
    if build.odd_tails:
        points[1] = points[0] + 0.1 * unit(rng.normal(size=points[0].shape))
    points = points @ Y_UP_TO_Z_UP.T
    return Tree(names, [names.index(parents[name]) if parents[name] else -1 for name in names], *points)


def anonymous(tree):
    return replace(tree, names=[f"Bone.{index:03}" for index in range(len(tree.names))])


def turned(tree, turn, scale=1.0):
    return replace(tree, heads=tree.heads @ turn.T * scale, tails=tree.tails @ turn.T * scale)


def armature(tree, name="Rig", rng=None):
    """The tree as an object in the scene. With `rng`, rolls and rotation modes are random."""
    import bpy

    from blender_addon.rigs.armature import rigid
    from blender_addon.rigs.building import new_armature

    spans = tree.tails - tree.heads
    rolls = rot.about(1, rng.uniform(-3, 3, len(spans)) if rng else np.zeros(len(spans)))
    rest = rigid(rot.between(np.array([0.0, 1, 0]), spans) @ rolls, tree.heads)
    rig = new_armature(name, tree.names, tree.parents, rest, length(spans))
    bpy.context.scene.collection.objects.link(rig)
    bpy.context.view_layer.update()
    for bone in rig.pose.bones if rng else ():
        bone.rotation_mode = str(rng.choice(MODES))
    return rig
