"""Reduce Keys, judged in the world."""

import bpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blender_addon import compat
from blender_addon.keying import takes
from blender_addon.keying.fingerprints import is_edited
from blender_addon.keying.reduction import Tolerance
from blender_addon.keying.splines import Fitting
from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from blender_addon.steps import finished
from duet_motion.motion.arrays import length
from tests.addon import builds

FRAMES = range(1, 91)


def key_frames(rig, bone):
    """The frames of each of a bone's curves that has more than one key."""
    curves = (curve for curve in compat.active_fcurves(rig) if f'"{bone}"' in curve.data_path)
    return {tuple(point.co.x for point in curve.keyframe_points) for curve in curves if len(curve.keyframe_points) > 1}


@pytest.mark.parametrize("prompt", ["two people shake hands", "they run side by side"])
def test_few_keys_keep_the_joints_feet_touches_and_pins(scene, duet, pair, motion, prompt):
    rig, duet.prompt, duet.seconds, duet.placement = pair[0], prompt, 3, "MODEL"
    bones = [bone.name for bone in rig.pose.bones]
    bpy.ops.duet.generate()
    scene.frame_set(44)
    bpy.ops.duet.pin(character="A")
    bpy.ops.duet.generate()
    baked, duet.reduce_keys = motion(rig, FRAMES, bones), True
    bpy.ops.duet.generate()
    strays = length(motion(rig, FRAMES, bones) - baked)
    assert strays[43].max() < 1e-4 < 0.005 < strays.max() < 0.03
    toes = [bones.index(name) for name in ("left_foot", "right_foot")]
    planted = (baked[:, toes, 2] < 0.03) & (length(np.gradient(baked[:, toes], axis=0)) < 0.005)
    assert strays[:, toes][planted].max() < 0.005
    for touch in (touch for touch in takes.touches(duet.takes[0]) if touch.is_clasp):
        assert strays[slice(*touch.frames), bones.index("right_middle1")].max() < 0.005
    counts = [len(curve.keyframe_points) for curve in compat.active_fcurves(rig)]
    assert sum(counts) <= 3 * 600 and 1 in counts
    (arm,) = set().union(*(key_frames(rig, f"right_{bone}") for bone in ("collar", "shoulder", "elbow", "wrist")))
    assert len(arm) < 30 and 44 in arm and not is_edited(rig.animation_data.action)


@pytest.mark.parametrize("name", ["any rotation modes", "rigify"])
def test_other_rigs_keep_within_the_limit(character, handshake, name):
    rig = character("rigify" if name == "rigify" else "plain")
    if name != "rigify":
        rig = builds.armature(builds.skeleton(builds.Build(spines=5, root=True)), rng=np.random.default_rng(0))
    stage, take, played = Stage(bpy.context.scene, [rig]), handshake.only(0).cut(30, 75), []
    for tolerance in (None, Tolerance(0, 0)):
        (action,) = apply_take(stage, take, 1, "Take", tolerance=tolerance)
        keys = sum(len(curve.keyframe_points) for curve in compat.fcurves(action))
        played.append((finished(stage.reading_body(0, range(1, 46))).joints() * stage.scale, keys))
    (baked, many), (reduced, few) = played
    assert length(reduced - baked).max() < 0.03 and few < many / 4


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(3, 50), st.floats(1e-2, 1))
def test_fitted_curves_keep_any_values_within_the_limit(seed, count, limit):
    random = np.random.default_rng(seed)
    values, exact = random.normal(0, 0.1, (count, 3)).cumsum(0), random.random(count) < 0.1

    def errors(trial):
        return (trial - values) / limit, length(trial - values) / limit

    spline = finished(Fitting(values, errors, exact).fewest(np.zeros(count, bool)))
    assert length(spline.curve - values).max() <= limit
    assert np.abs(spline.curve - values)[exact].max(initial=0) < 1e-5
    np.testing.assert_allclose(spline.curve[spline.frames], spline.values, atol=1e-9)
