"""Touches and looks that are directed in the panel."""

import json

import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree


def request(duet):
    return json.loads(duet.takes[duet.take_index].request)


def skin(rig):
    """The rig's mesh as it is posed, with the (V, 3) vertices and each one's main bone."""
    body = next(child for child in rig.children if child.type == "MESH")
    posed = body.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.array([posed.matrix_world @ vertex.co for vertex in posed.data.vertices])
    bones = [body.vertex_groups[max(v.groups, key=lambda g: g.weight).group].name for v in body.data.vertices]
    return (
        BVHTree.FromPolygons(points.tolist(), [face.vertices for face in posed.data.polygons]),
        points,
        np.array(bones),
    )


def box(name, size, place):
    bpy.ops.mesh.primitive_cube_add(size=1, location=(*place, size[2] / 2))
    bpy.context.object.name, bpy.context.object.scale = name, size
    return bpy.context.object


@pytest.fixture
def touch(duet, pair):
    duet.prompt, duet.seconds = "they stand and talk", 4

    def add(start=70, end=100, **options):
        bpy.ops.duet.add_touch(**options)
        duet.touches[-1].start, duet.touches[-1].end = start, end
        return duet.touches[-1]

    return add


def test_a_hand_lies_on_the_partners_shoulder_over_its_range(scene, duet, pair, touch):
    touch(character="A", part="right_hand", on="left_shoulder")
    touch(character="B", kind="look")
    bpy.ops.duet.generate()
    assert [(each["with"], each["frames"]) for each in request(duet)["touches"]] == [("right_hand", [69, 100])]
    assert [(each["character"], each["partner"]) for each in request(duet)["looks"]] == [(1, 0)]
    for frame in (70, 85, 100):
        scene.frame_set(frame)
        (_, points, bones), (partner, _, _) = map(skin, pair)
        palm = points[bones == "right_wrist"]
        assert min(partner.find_nearest(point)[3] for point in palm) < 0.02
        assert np.linalg.norm(palm.mean(0) - pair[1].matrix_world @ pair[1].pose.bones["left_shoulder"].head) < 0.2


@pytest.mark.parametrize("height", [0.35, 0.6])
def test_the_selected_objects_top_is_a_seat(scene, duet, pair, touch, height):
    seat = box("Stool", (0.45, 0.45, height), (-1.4, 0.4))
    assert touch(character="A", at="OBJECT", part="pelvis").target == seat
    bpy.ops.duet.generate()
    scene.frame_set(85)
    _, points, _ = skin(pair[0])
    over = points[(np.abs(points[:, :2] - seat.location[:2]) < 0.1).all(1)]
    assert over[:, 2].min() == pytest.approx(height, abs=0.03)
    assert tuple(seat.location) == pytest.approx((-1.4, 0.4, height / 2))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda rows: setattr(rows[1], "end", 500),
            "Touch 2 is on frames 70 to 500, and the take has only frames 1 to 120",
        ),
        (lambda rows: setattr(rows[1], "end", 5), "Touch 2 ends at frame 5"),
        (lambda rows: setattr(rows[1], "part", "right_hand"), "Touch 1 and Touch 2 both need Duet A's right hand"),
        (lambda rows: setattr(rows[1], "at", "OBJECT"), "Touch 2 has no object"),
        (lambda rows: setattr(rows[0], "rig", None), "Touch 1 belongs to a character who is not in the cast"),
    ],
)
def test_a_bad_touch_is_named_and_nothing_changes(duet, touch, state, spoil, message):
    touch(character="A")
    touch(character="A", part="left_hand", on="right_arm")
    spoil(duet.touches)
    before = state()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.duet.generate()
    assert state() == before


def test_touches_are_saved_in_the_blend(touch, tmp_path):
    box("Rail", (2, 0.1, 1), (0, 1))
    touch(character="B", at="OBJECT", kind="grip", part="left_hand")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    (row,) = bpy.context.scene.duet.touches
    assert (row.rig.name, row.kind, row.part, row.target.name, row.end) == ("Duet B", "grip", "left_hand", "Rail", 100)
