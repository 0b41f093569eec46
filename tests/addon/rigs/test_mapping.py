"""Bone maps by family and by structure, without Blender."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duet_motion import DuetError
from duet_motion.humanoid import mapping, presets
from duet_motion.humanoid.fit import fit_rest
from duet_motion.humanoid.tree import Tree
from duet_motion.motion import rotations as rot
from duet_motion.motion.skeleton import REST_JOINTS, Y_UP_TO_Z_UP
from tests.addon.builds import Build, anonymous, skeleton, turned

FIXTURE = Path(__file__).parents[1] / "fixtures" / "bone_map_v1.json"
PARTS = ("collar", "shoulder", "elbow", "wrist", "hip", "knee", "ankle", "foot", "neck", "head")
VRM = "VRM, VRoid, Unity or Godot"
# The family, the two sides' marks, and the names of PARTS.
NAMINGS = [
    *(
        ("Mixamo", "Left Right", ",".join(prefix + name for name in
         ["#Shoulder", "#Arm", "#ForeArm", "#Hand", "#UpLeg", "#Leg", "#Foot", "#ToeBase", "Neck", "Head"]))
        for prefix in ("", "mixamorig:", "mixamorig12:", "mixamorig_", "mixamorig", "Character1_", "a:b|Hero L ")
    ),
    ("Unreal", "l r", "clavicle_#,upperarm_#,lowerarm_#,hand_#,thigh_#,calf_#,foot_#,ball_#,neck_01,head"),
    ("Rigify", "L R", "shoulder.#,upper_arm.#,forearm.#,hand.#,thigh.#,shin.#,foot.#,toe.#,spine.004,spine.006"),
    (VRM, "Left Right", "#Shoulder,#UpperArm,#LowerArm,#Hand,#UpperLeg,#LowerLeg,#Foot,#Toes,Neck,Head"),
    (VRM, "left right", "#Shoulder,#UpperArm,#LowerArm,#Hand,#UpperLeg,#LowerLeg,#Foot,#Toes,neck,head"),
    (VRM, "L R", "J_Bip_#_Shoulder,J_Bip_#_UpperArm,J_Bip_#_LowerArm,J_Bip_#_Hand,J_Bip_#_UpperLeg,J_Bip_#_LowerLeg,"
     "J_Bip_#_Foot,J_Bip_#_ToeBase,J_Bip_C_Neck,J_Bip_C_Head"),
    ("3ds Max Biped", "L R", "Bip001 # Clavicle,Bip001 # UpperArm,Bip001 # Forearm,Bip001 # Hand,Bip001 # Thigh,"
     "Bip001 # Calf,Bip001 # Foot,Bip001 # Toe0,Bip001 Neck,Bip001 Head"),
    ("Character Creator", "L R", "CC_Base_#_Clavicle,CC_Base_#_Upperarm,CC_Base_#_Forearm,CC_Base_#_Hand,"
     "CC_Base_#_Thigh,CC_Base_#_Calf,CC_Base_#_Foot,CC_Base_#_ToeBase,CC_Base_NeckTwist01,CC_Base_Head"),
    ("Daz", "l r", "#Collar,#ShldrBend,#ForearmBend,#Hand,#ThighBend,#Shin,#Foot,#Toe,neckLower,head"),
    ("Daz Genesis 9", "l r", "#_shoulder,#_upperarm,#_forearm,#_hand,#_thigh,#_shin,#_foot,#_toes,neck1,head"),
    ("MakeHuman", "L R", "clavicle.#,upperarm01.#,lowerarm01.#,wrist.#,upperleg01.#,lowerleg01.#,foot.#,toe1-1.#,"
     "neck01,head"),
    ("MMD", "左 右", "#肩,#腕,#ひじ,#手首,#足,#ひざ,#足首,#つま先,首,頭"),
    ("MMD", "L R", "肩.#,腕.#,ひじ.#,手首.#,足.#,ひざ.#,足首.#,つま先.#,首,頭"),
    ("SMPL-X", "left right", "#_collar,#_shoulder,#_elbow,#_wrist,#_hip,#_knee,#_ankle,#_foot,neck,head"),
]  # fmt: skip


def truth(tree):
    return {name: bone for bone, name in enumerate(tree.names) if name in mapping.JOINTS}


@pytest.mark.parametrize(("family", "marks", "names"), NAMINGS)
def test_families(family, marks, names):
    tree = skeleton(Build(root=True, twists="split", arm_drop=0.7))
    renamed = anonymous(tree)
    for part, name in zip(PARTS, names.split(","), strict=True):
        for side, mark in zip(("left", "right"), marks.split(), strict=True):
            renamed.names[tree.names.index(f"{side}_{part}" if "#" in name else part)] = name.replace("#", mark)
    assert mapping.detect(renamed) == (family, truth(tree))


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.floats(-np.pi, np.pi), st.booleans(), st.sampled_from([0.01, 1, 100]))
def test_structure_alone_finds_the_joints(seed, yaw, y_up, scale):
    tree = skeleton(Build.random(seed))
    turn = (Y_UP_TO_Z_UP.T if y_up else np.eye(3)) @ rot.about(2, yaw)
    family, found = mapping.detect(turned(anonymous(tree), turn, scale))
    free = ("spine1", "spine2")
    assert family == mapping.BY_STRUCTURE
    assert {j: b for j, b in found.items() if j not in free} == {j: b for j, b in truth(tree).items() if j not in free}


@given(st.floats(0, 1.3), st.floats(0, 0.3), st.floats(-np.pi, np.pi))
def test_any_rest_pose_fits_to_the_same_t(arm_drop, elbow_bend, yaw):
    tree = turned(skeleton(Build(arm_drop=arm_drop, elbow_bend=elbow_bend, stance=0.1)), rot.about(2, yaw))
    fit = fit_rest(tree, truth(tree), floors=[np.zeros(3)])
    assert fit.size == pytest.approx(1, abs=0.005)
    assert fit.rest[25:40] - fit.rest[16] == pytest.approx(REST_JOINTS[25:40] - REST_JOINTS[16], abs=1e-3)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(0, 30))
def test_any_tree_is_fitted_or_refused(seed, count):
    rng = np.random.default_rng(seed)
    parents = [int(rng.integers(-1, bone)) for bone in range(count)]
    heads = rng.integers(-1, 2, (count, 3)).astype(float)
    names = [str(name) for name in rng.permutation(mapping.JOINTS[:30])[:count]]
    tree = Tree(names, parents, heads, heads + rng.integers(-1, 2, (count, 3)))
    bones = mapping.detect(tree)[1]
    if mapping.missing_parts(tree, bones):
        with pytest.raises(DuetError, match="It is missing"):
            mapping.check(tree, bones, "Thing")
    else:
        assert np.isfinite(fit_rest(tree, bones).rest).all()


def test_refusal_names_the_missing_limbs():
    tree = skeleton(Build(fingers=False, collars=False))
    kept = [bone for bone, name in enumerate(tree.names) if not name.endswith(("shoulder", "elbow", "wrist"))]
    parents = [kept.index(tree.parents[bone]) if bone else -1 for bone in kept]
    armless = Tree([tree.names[bone] for bone in kept], parents, tree.heads[kept], tree.tails[kept])
    with pytest.raises(DuetError, match=r"Venus is not a humanoid rig. It is missing: left arm, right arm\.$"):
        mapping.check(armless, mapping.detect(armless)[1], "Venus")


def test_version_1_preset_opens():
    names = presets.load(FIXTURE)
    assert (len(names), names["left_elbow"], names["head"]) == (16, "Unterarm.L", "Schädel")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_presets_as_windows_saves_them(tmp_path, encoding):
    text = FIXTURE.read_text("utf-8").replace("\n", "\r\n").replace('"pelvis"', '"Pelvis"').replace("bones", "BONES")
    (tmp_path / "map.json").write_bytes(text.encode(encoding))
    assert presets.load(tmp_path / "map.json") == presets.load(FIXTURE)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"version": 2, "bones": {}}, "Update Duet Motion"),
        ({"bones": {}}, "no valid version"),
        ({"version": 1, "bones": {"left_elbo": "a"}}, 'Did you mean "left_elbow"'),
        ({"version": 1, "bones": {"head": 3}}, "must be text"),
        ([1], "must be an object"),
    ],
)
def test_bad_presets(tmp_path, data, message):
    (tmp_path / "map.json").write_text(json.dumps(data))
    with pytest.raises(DuetError, match=message):
        presets.load(tmp_path / "map.json")


def test_a_users_map_is_checked():
    tree = skeleton(Build())
    with pytest.raises(DuetError, match="no such bone"):
        mapping.resolve(tree, {"head": "Kopf"}, "Rig")
    with pytest.raises(DuetError, match="for both neck and head"):
        mapping.resolve(tree, {"neck": "head", "head": "head"}, "Rig")
    flat = replace(tree, heads=np.zeros_like(tree.heads))
    assert mapping.missing_parts(flat, truth(tree))
