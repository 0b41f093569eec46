"""The objects that new guides and touches go by."""

import bpy


def marker(scene: bpy.types.Scene, name: str, kind: str) -> bpy.types.Object:
    """Add a curve or an empty on the floor under the 3D cursor, for a guide of that kind or for a "TOUCH"."""
    metre, curve = 1 / scene.unit_settings.scale_length, None
    if kind == "CURVE":
        curve = bpy.data.curves.new(name, "CURVE")
        curve.dimensions = "3D"
        points = curve.splines.new("BEZIER").bezier_points
        points.add(2)
        for point, (x, y) in zip(points, ((0, 0), (2, 0.5), (4, 0)), strict=True):
            point.co, point.handle_left_type, point.handle_right_type = (x * metre, y * metre, 0), "AUTO", "AUTO"
    made = bpy.data.objects.new(name, curve)
    made.empty_display_type, made.empty_display_size = "ARROWS" if kind == "START" else "SPHERE", 0.2 * metre
    made.location = *scene.cursor.location.xy, 0
    scene.collection.objects.link(made)
    return made
