import bpy
import numpy as np
import pytest

from blender_addon.rigs.mannequin import create_mannequin, remove_mannequin
from duet_motion.motion.skeleton import HEIGHT, JOINT_NAMES


@pytest.mark.parametrize("unit", [1.0, 0.01])
def test_it_stands_on_the_floor_at_full_height_with_smplx_bones(scene, unit):
    scene.unit_settings.scale_length = unit
    rig = create_mannequin("Someone")
    heights = np.array([vertex.co.z for vertex in rig.children[0].data.vertices]) * unit
    assert set(rig.data.bones.keys()) == set(JOINT_NAMES)
    assert (heights.min(), heights.max()) == pytest.approx((0, HEIGHT), abs=0.003)


def test_its_skin_is_closed_and_fully_weighted_down_to_the_fingers(scene):
    import bmesh

    skin = create_mannequin("Someone").children[0]
    assert not skin.data.validate()
    mesh = bmesh.new()
    mesh.from_mesh(skin.data)
    assert all(edge.is_contiguous for edge in mesh.edges) and mesh.calc_volume(signed=True) > 0.05
    mesh.free()
    assert {sum(group.weight for group in vertex.groups) for vertex in skin.data.vertices} == {1}
    used = {skin.vertex_groups[group.group].name for vertex in skin.data.vertices for group in vertex.groups}
    assert used >= set(JOINT_NAMES[25:])


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "SCULPT"])
def test_making_and_removing_one_leaves_the_users_work_alone(scene, state, mode):
    bpy.ops.mesh.primitive_cube_add()
    cube, before = bpy.context.object, state()
    bpy.ops.object.mode_set(mode=mode)
    rig = create_mannequin("Someone")
    assert (bpy.context.object, cube.mode, bpy.context.selected_objects) == (cube, mode, [cube])
    assert (rig.mode, len(rig.pose.bones)) == ("OBJECT", 55)
    remove_mannequin(rig)
    assert state() == before
