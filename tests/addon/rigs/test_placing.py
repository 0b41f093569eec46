"""Where new mannequins stand."""

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector


@pytest.mark.parametrize("first_click", ["generate", "add_mannequins"])
def test_in_the_default_scene_they_stand_clear_side_on_and_in_frame(addon, motion, first_click):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    own = {obj.name: obj.matrix_world.copy() for obj in scene.objects}
    scene.duet.seconds = 3
    getattr(bpy.ops.duet, first_click)()
    rigs = scene.duet.character_a, scene.duet.character_b
    played = np.stack([motion(rig, range(1, 73, 8)) for rig in rigs])
    assert np.abs(played[..., :2]).max(-1).min() > 1.3
    a, b = (world_to_camera_view(scene, scene.camera, Vector(pelvis)) for pelvis in played[:, 0, 0])
    assert 0 < a.x < b.x - 0.1 < 0.9 and a.y > 0 and abs(a.z - b.z) < 0.2
    assert all(scene.objects[name].matrix_world == matrix for name, matrix in own.items())
    view = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D").spaces.active.region_3d
    assert np.linalg.norm(view.view_location - Vector(played[:, 0, 0].mean(0))) < 1.5 and view.view_distance < 10


def test_they_stay_inside_a_room_on_its_floor_and_off_its_furniture(scene, duet):
    bpy.ops.mesh.primitive_plane_add(size=50)
    bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 1, 1.5), scale=(9, 6, 3))
    bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 0, 0.5))
    bpy.ops.mesh.primitive_cube_add(size=3, location=(0, 2, 0))
    bpy.context.object.hide_set(True)
    bpy.ops.duet.add_mannequins()
    for rig in (duet.character_a, duet.character_b):
        x, y, z = rig.location
        assert abs(x) < 4 and -1.5 < y < 3.5 and z == 0 and max(abs(x), abs(y)) > 1


def test_a_new_partner_stands_by_the_users_rig(duet, pair):
    bpy.data.objects.remove(pair[1])
    pair[0].location = 20, 7, 0
    bpy.ops.duet.add_mannequins()
    np.testing.assert_allclose([pair[0].location, duet.character_b.location], [(20, 7, 0), (21.6, 7, 0)], atol=1e-5)
