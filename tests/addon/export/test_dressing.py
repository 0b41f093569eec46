"""Props and clothes, as three.js plays them from the file, against the scene."""

import bmesh
import bpy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mathutils import Matrix, Vector, kdtree

from blender_addon.export.dressing import weights
from blender_addon.rigs import skin
from blender_addon.rigs.armature import rigid
from blender_addon.rigs.building import new_armature
from duet_motion.motion import rotations as rot
from tests.addon.export import readers
from tests.addon.export.scenes import FRAMES, SUFFIXES, exported, perform, state

CHECKED = (0, 4, 7, 11)


@pytest.fixture
def rig(character):
    """A mannequin at rest, away from the origin, whose body is called Body."""
    rig = character("mannequin")
    rig.location, rig.rotation_euler.z = (0.5, 0.2, 0), 0.4
    skin.moved_by(rig)[0].name = "Body"
    bpy.context.view_layer.update()
    return rig


def linked(name, data, place=(0, 0, 0)):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.location = place
    bpy.context.view_layer.update()
    return obj


def head(rig, bone):
    return rig.matrix_world @ rig.pose.bones[bone].head


def box(name, place=(0, 0, 0), size=0.06):
    made, mesh = bmesh.new(), bpy.data.meshes.new(name)
    bmesh.ops.create_cube(made, size=size)
    made.to_mesh(mesh)
    return linked(name, mesh, place)


def parented(obj, parent, bone=""):
    place = obj.matrix_world.copy()
    obj.parent, obj.parent_type, obj.parent_bone = parent, "BONE" if bone else "OBJECT", bone
    bpy.context.view_layer.update()
    obj.matrix_world = place
    bpy.context.view_layer.update()
    return obj


def held(name, rig, bone="right_wrist"):
    return parented(box(name, head(rig, bone)), rig, bone)


def skinned(obj, rig, bone):
    obj.vertex_groups.new(name=bone).add(range(len(obj.data.vertices)), 1, "REPLACE")
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    return parented(obj, rig)


def constrained(obj, kind, target, bone=""):
    constraint = obj.constraints.new(kind)
    owner = constraint.targets.new() if kind == "ARMATURE" else constraint
    owner.target, owner.subtarget = target, bone
    bpy.context.view_layer.update()
    return constraint


def keyed(owner, name, *values):
    for frame, value in zip(np.linspace(FRAMES[0], FRAMES[-1], len(values)), values, strict=True):
        setattr(owner, name, value)
        owner.keyframe_insert(name, frame=frame)


def shown():
    """Object names to (frames, V, 3) vertices in the viewport, with instances under their instancer."""
    found = {}
    for row, frame in enumerate(CHECKED):
        bpy.context.scene.frame_set(FRAMES[frame])
        for each in bpy.context.evaluated_depsgraph_get().object_instances:
            if each.object.type == "MESH":
                points = found.setdefault((each.parent or each.object).name, [[] for _ in CHECKED])[row]
                points += [each.matrix_world @ vertex.co for vertex in each.object.data.vertices]
    return found


def gap(first, second):
    """The Hausdorff distance between two meshes, at the worst frame."""
    worst = 0
    for own, other in (*zip(first, second, strict=True), *zip(second, first, strict=True)):
        tree = kdtree.KDTree(len(own))
        for index, point in enumerate(own):
            tree.insert(point, index)
        tree.balance()
        worst = max(worst, *(tree.find(point)[2] for point in other[:: len(other) // 300 + 1]))
    return worst


def played(folder, preset, **options):
    """What three.js shows, and the warnings. The playhead is in mid-clip, and the scene must not change."""
    bpy.context.scene.frame_set(FRAMES[6])
    before = state()
    path, said = exported(folder, preset, **options)
    assert state() == before
    assert preset != "GODOT" or readers.gltf_errors(path) == []
    return readers.vertices(path, preset, CHECKED), said


def attach_everything(rig):
    body, wrist = bpy.data.objects["Body"], head(rig, "right_wrist")
    sword = held("Sword", rig)
    keyed(sword, "location", sword.location.copy(), (0, 0.4, 0))
    keyed(sword, "scale", (1, 1, 1), (1, 3, 0.5))
    parented(box("Tassel", wrist), sword)
    keyed(held("Spell", rig), "scale", (0, 0, 0), (1, 1, 1))
    held("Mirrored", rig, "left_wrist").scale.x = -2
    parented(box("Cup", wrist), parented(linked("Grip", None, wrist), rig, "right_wrist"))
    parented(box("Stand"), rig)
    for kind in ("CHILD_OF", "COPY_LOCATION", "COPY_TRANSFORMS", "ARMATURE"):
        constrained(box(kind, wrist), kind, rig, "right_wrist")
    keyed(constrained(box("Dropped", wrist), "CHILD_OF", rig, "right_wrist"), "influence", 1, 1, 0)
    pin = box("Pin")
    pin.parent, pin.parent_type, pin.parent_vertices = body, "VERTEX_3", (0, 1, 20)
    for curve in box("Driven").driver_add("location"):
        curve.driver.type, target = "SUM", curve.driver.variables.new()
        target.type, target = "TRANSFORMS", target.targets[0]
        target.id, target.bone_target, target.transform_type = rig, "head", f"LOC_{'XYZ'[curve.array_index]}"
    text = bpy.data.curves.new("Label", "FONT")
    text.body, text.size = "L", 0.1
    parented(linked("Label", text, wrist), rig, "spine3")
    asset, axe = bpy.data.collections.new("Asset"), linked("Axe", None, wrist)
    asset.objects.link(blade := box("Blade", (1, 0, 0.1)))
    bpy.context.scene.collection.objects.unlink(blade)
    asset.instance_offset, axe.instance_type, axe.instance_collection = (1, 0, 0), "COLLECTION", asset
    parented(axe, rig, "right_wrist")
    bow = new_armature("BowRig", ["limb", "head"], [-1, 0], rigid(np.eye(3), np.eye(2, 3) * 0.1), np.full(2, 0.1))
    bpy.context.scene.collection.objects.link(bow)
    skinned(box("Bow"), bow, "head").vertex_groups.new(name="limb").add([0, 1], 3, "REPLACE")
    parented(bow, rig, "left_wrist")
    keyed(bow.pose.bones["head"], "location", (0, 0, 0), (0, 0.2, 0))
    keyed(skinned(box("Hat", head(rig, "head")), rig, "head"), "delta_location", (0, 0, 0), (0, 0, 0.3))
    skinned(box("Torn", wrist), rig, "right_wrist").vertex_groups[0].remove([0])
    box("Tree", (3, 0, 0))
    constrained(box("Turret", (0, 3, 0)), "DAMPED_TRACK", rig, "head")
    constrained(box("Released", wrist), "CHILD_OF", rig, "head").influence = 0
    return {"Tree", "Turret", "Released"}


@pytest.mark.parametrize("preset", SUFFIXES)
def test_every_way_of_attaching_plays_as_in_the_scene(rig, handshake, tmp_path, preset):
    rig.scale = {"UNITY": (1, 1, 1), "UNREAL": (1.2, 1.2, 1.2), "GODOT": (-1, 1, 1)}[preset]
    bpy.context.view_layer.update()
    scenery = attach_everything(rig)
    perform([rig], handshake)
    wanted = shown()
    got, said = played(tmp_path, preset)
    assert got.keys() == wanted.keys() - scenery and [line.split()[0] for line in said.splitlines()] == ["Turret"]
    assert {name: off for name in got if (off := gap(got[name], wanted[name])) > 2e-3} == {}
    bones = readers.read(tmp_path / f"clip{SUFFIXES[preset]}").joints().keys()
    assert {"Sword_bone", "Dropped_bone"} <= bones and not {"Cup_bone", "CHILD_OF_bone", "Label_bone"} & bones
    assert readers.read(exported(tmp_path, preset, "bare", meshes=False)[0]).joints().keys() == bones


def sleeve(name, body):
    """A copy of the left arm's skin, with no weights."""
    made, mesh = bmesh.new(), bpy.data.meshes.new(name)
    made.from_mesh(body.data)
    bmesh.ops.delete(made, geom=[vertex for vertex in made.verts if not 0.3 < vertex.co.x < 0.62])
    made.transform(body.matrix_world)
    made.to_mesh(mesh)
    obj = linked(name, mesh)
    obj.vertex_groups.clear()
    return obj


def studs():
    """Geometry Nodes that put an instance of a small cube on each vertex."""
    tree = bpy.data.node_groups.new("Studs", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = ("NodeGroupInput", "GeometryNodeMeshCube", "GeometryNodeInstanceOnPoints", "NodeGroupOutput")
    start, cube, spread, end = map(tree.nodes.new, kinds)
    cube.inputs["Size"].default_value = (0.01, 0.01, 0.01)
    for source, socket in (
        (start, spread.inputs["Points"]),
        (cube, spread.inputs["Instance"]),
        (spread, end.inputs[0]),
    ):
        tree.links.new(source.outputs[0], socket)
    return tree


@pytest.mark.parametrize("preset", ["UNREAL", "GODOT"])
def test_every_way_of_deforming_plays_as_in_the_scene(rig, handshake, tmp_path, preset):
    body, chest = bpy.data.objects["Body"], head(rig, "spine3")
    wrapped = sleeve("Wrapped", body)
    wrapped.modifiers.new("Wrap", "SURFACE_DEFORM").target = body
    body.modifiers.new("Triangles", "TRIANGULATE")
    with bpy.context.temp_override(object=wrapped):
        bpy.ops.object.surfacedeform_bind(modifier="Wrap")
    envelope = sleeve("Enveloped", body).modifiers.new("Armature", "ARMATURE")
    envelope.object, envelope.use_bone_envelopes = rig, True
    strap = box("Strap", chest)
    for bone, vertices in (("head", range(4)), ("pelvis", range(4, 8))):
        hook = strap.modifiers.new("Hook", "HOOK")
        hook.object, hook.subtarget = rig, bone
        hook.vertex_indices_set(list(vertices))
    badge = skinned(box("Badge", head(rig, "head") + Vector((0, 0, 0.25)), 0.03), rig, "head")
    badge.modifiers.new("Wrap", "SHRINKWRAP").target = body
    held("Studded", rig).modifiers.new("Studs", "NODES").node_group = studs()
    face = skinned(box("Face", head(rig, "head")), rig, "head")
    face.modifiers.new("Idle", "SHRINKWRAP")
    face.modifiers.new("Smooth", "SUBSURF").levels = 2
    for name in ("Basis", "Blink", "Smile", "Muted"):
        face.shape_key_add(name=name, from_mix=False).data[len(name)].co.z += 0.1
    blink, smile, muted = face.data.shape_keys.key_blocks[1:]
    keyed(blink, "value", 0, 1, 0.3)
    smile.value, muted.value, muted.mute = 0.5, 1, True
    perform([rig], handshake)
    wanted = shown()
    # What only the viewport does is not what a render shows.
    body.modifiers[0].show_viewport = face.modifiers["Smooth"].levels = False
    face.modifiers.new("Preview", "ARRAY").show_render = False
    got, said = played(tmp_path, preset)
    off = {name: gap(got[name], wanted[name]) for name in wanted}
    assert max(off[name] for name in ("Body", "Strap", "Studded", "Face")) < 1e-3
    assert max(off["Wrapped"], off["Badge"]) < 0.01, off
    assert off["Enveloped"] < 0.01 or "Enveloped" in said
    assert all(line.startswith("Enveloped") for line in said.splitlines())
    assert b"Muted" in (tmp_path / f"clip{SUFFIXES[preset]}").read_bytes()


def test_what_a_file_cannot_hold_is_named(rig, handshake, tmp_path):
    chest = head(rig, "spine3")
    skinned(box("Cape", chest), rig, "spine3").modifiers.new("Cloth", "CLOTH")
    keyed(skinned(box("Jelly", chest), rig, "spine3").modifiers.new("Push", "DISPLACE"), "strength", 0, 1)
    growing = held("Growing", rig).modifiers.new("Build", "BUILD")
    growing.frame_start, growing.frame_duration = FRAMES[0] - 3, 12
    keyed(skinned(box("Coat", chest), rig, "spine3"), "hide_render", False, True, True)
    parented(linked("Torch", bpy.data.lights.new("Torch", "POINT")), rig, "head")
    welded = held("Welded", rig)
    welded.modifiers.new("Weld", "WELD")
    welded.shape_key_add(name="Basis")
    welded.shape_key_add(name="Pinch").data[0].co = welded.data.vertices[1].co
    welded.data.shape_keys.key_blocks["Pinch"].value = 0
    perform([rig], handshake)
    got, said = played(tmp_path, "GODOT")
    assert {line.split()[0] for line in said.splitlines()} == {"Cape", "Jelly", "Growing", "Coat", "Torch", "Welded"}
    assert got.keys() == {"Body", "Cape", "Jelly", "Growing", "Coat", "Welded"} and "Pinch" in said


def test_a_render_decides_what_is_hidden(rig, handshake, tmp_path):
    scene, layer = bpy.context.scene, bpy.context.view_layer

    def collected(name, *above):
        parent, own, obj = scene.collection, layer.layer_collection, held(name, rig)
        for title in (*above, name):
            parent.children.link(bpy.data.collections.new(title))
            parent, own = parent.children[title], own.children[title]
        parent.objects.link(obj)
        scene.collection.objects.unlink(obj)
        return own

    held("Off", rig).hide_render = True
    held("Unseen", rig).visible_camera = False
    collected("Excluded").exclude = True
    collected("Holdout").holdout = True
    collected("Nested", "Outfits")
    bpy.data.collections["Outfits"].hide_render = True
    collected("Twice").collection.hide_render = True
    scene.collection.objects.link(bpy.data.objects["Twice"])
    bpy.data.scenes.new("Other").collection.objects.link(elsewhere := held("Elsewhere", rig))
    scene.collection.objects.unlink(elsewhere)
    keyed(held("Never", rig), "hide_render", True, True)
    flash = held("Flash", rig)
    keyed(flash, "hide_render", False, True, False)
    keyed(flash, "hide_viewport", False, True, False)
    eye, screen, folded = held("Eye", rig), held("Screen", rig), collected("Folded")
    perform([rig], handshake)
    wanted = shown()
    eye.hide_set(True)
    screen.hide_viewport = folded.collection.hide_viewport = rig.hide_viewport = True
    got, said = played(tmp_path, "GODOT")
    assert (got.keys(), said) == ({"Body", "Twice", "Flash", "Eye", "Screen", "Folded"}, "")
    assert max(gap(got[name], wanted[name]) for name in got.keys() - {"Flash"}) < 1e-3
    assert (np.ptp(got["Flash"], axis=1).max(1) > 0.01).tolist() == [True, True, False, True]


def test_a_prop_that_changes_hands_is_in_one_file(character, handshake, tmp_path):
    rigs = [character("mannequin"), character("mannequin", add=True)]
    gift = box("Gift")
    for rig, shares in zip(rigs, ((1, 0), (0, 1)), strict=True):
        keyed(constrained(gift, "COPY_LOCATION", rig, "right_wrist"), "influence", *shares)
    perform(rigs, handshake)
    wanted = shown()
    assert gap(played(tmp_path, "GODOT")[0]["Gift"], wanted["Gift"]) < 1e-3
    assert b"Gift" not in (tmp_path / "clip_2.glb").read_bytes()


@pytest.mark.parametrize(
    ("name", "mode"), [("Body", "EDIT"), ("Body", "WEIGHT_PAINT"), ("Body", "SCULPT"), ("Mannequin", "EDIT")]
)
def test_any_mode_exports_what_the_user_sees(rig, handshake, tmp_path, name, mode):
    sword, body = held("Sword", rig), bpy.data.objects["Body"]
    keyed(sword, "scale", (1, 1, 1), (2, 2, 2))
    perform([rig], handshake).frame_set(FRAMES[3])
    bpy.context.view_layer.objects.active = bpy.data.objects[name]
    bpy.ops.object.mode_set(mode=mode)
    sword.select_set(True)
    sword.scale = 5, 5, 5  # It has no key yet.
    if body.mode == "EDIT":
        bmesh.from_edit_mesh(body.data).transform(Matrix.Translation((0, 0, 0.2)))
        bmesh.update_edit_mesh(body.data)
    path, said = exported(tmp_path, "GODOT")
    assert (bpy.context.object.mode, sword.mode, sword.select_get(), sword.scale.x, said) == (
        mode,
        "OBJECT",
        True,
        5,
        "",
    )
    bpy.ops.object.mode_set(mode="OBJECT")
    got, wanted = readers.vertices(path, "GODOT", CHECKED), shown()
    assert max(gap(got[name], wanted[name]) for name in wanted) < 1e-3


@given(st.integers(0, 2**31))
def test_fitted_weights_play_as_the_painted_ones(seed):
    random = np.random.default_rng(seed)
    skinning = rigid(rot.axis_angle_to_matrix(random.normal(size=(12, 6, 3))), random.normal(size=(12, 6, 3)))
    points = random.normal(size=(20, 3))
    painted = weights.Weights(random.integers(6, size=(20, 2)), random.uniform(0.1, 1, (20, 2))).strongest()
    posed = np.array([painted.skinned(points, frame) for frame in skinning])
    found = weights.fit(np.tile(points, (9, 1, 1)), posed[:9], skinning[:9], np.tile(np.eye(4), (6, 1, 1)), np.ones(6))
    assert found.shares.min() >= 0 and found.shares.sum(1) == pytest.approx(1)
    assert np.abs(found.skinned(points, skinning[-1]) - posed[-1]).max() < 1e-3
