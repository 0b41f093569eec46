"""The benchmark's own measures, on shapes whose answers are known."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from benchmarks.contact.meshes import Posed
from blender_addon.retarget.skin_samples import triangles_of


def shells(*spheres):
    """One mesh of (x, radius) spheres. A negative radius makes a hollow."""
    made, faces = [], []
    for x, radius in spheres:
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, radius=abs(radius), location=(x, 0, 0))
        triangles = triangles_of(bpy.context.object.data)[:, :: int(np.sign(radius))]
        faces += (triangles + sum(len(each.data.vertices) for each in made)).tolist()
        made.append(bpy.context.object)
    return Posed(SimpleNamespace(objects=made, faces=faces))


@pytest.mark.parametrize(
    ("spheres", "depth"),
    [([(0.06, 0.1)], 0.04), ([(0.2, 0.1)], 0), ([(0, 0.1), (0, 0.02)], 0.1), ([(0, 0.1), (0, -0.02)], 0)],
)
def test_depth_is_the_way_to_free_air(scene, spheres, depth):
    assert shells(*spheres).depth(np.array([0, 1e-4, 2e-4])) == pytest.approx(depth, abs=0.002)
