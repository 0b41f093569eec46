"""The bone map in the .blend, and SMPL-X bodies."""

import bpy
import numpy as np
import pytest

from benchmarks.retargeting import measures
from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from duet_motion.motion.arrays import length
from duet_motion.motion.skeleton import JOINT, JOINT_COUNT, REST_JOINTS, SOLE_Y


def test_an_edited_map_is_used_saved_and_kept_in_the_file(character, tmp_path):
    rig, preset = character("plain"), str(tmp_path / "map.json")
    bpy.context.scene.duet.character_a = rig
    bpy.ops.duet.detect_bones()
    assert (rig.duet_rig.family, rig.duet_rig.edited, rig.duet_rig.joints["neck"].bone) == ("SMPL-X", False, "neck")
    rig.duet_rig.joints["neck"].bone = ""
    bpy.ops.duet.save_bone_map(filepath=preset)
    other = character("plain", add=True)
    bpy.ops.duet.load_bone_map(filepath=preset, rig=other.name)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "kept.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "kept.blend"))
    stage = Stage(bpy.context.scene, list(bpy.data.objects))
    assert [(rig.fit.bones[JOINT["neck"]], (rig.fit.bones >= 0).sum()) for rig in stage.rigs] == [(-1, 51)] * 2
    bpy.ops.duet.detect_bones()
    assert bpy.context.scene.duet.character_a.duet_rig.joints["neck"].bone == "neck"


def test_a_preset_for_another_rig_changes_nothing(character, request):
    rig = character("plain")
    with pytest.raises(RuntimeError, match=r"Becken.*no such bone"):
        bpy.ops.duet.load_bone_map(
            filepath=str(request.path.parents[1] / "fixtures" / "bone_map_v1.json"), rig=rig.name
        )
    assert not rig.duet_rig.joints


@pytest.fixture
def model_file(tmp_path):
    """A stand-in with the real file's keys, since the model may not be redistributed: a small triangle a joint."""
    corners = np.array([[0.02, 0, 0], [-0.01, 0.02, 0], [-0.01, -0.02, 0]])
    vertices = (1.05 * REST_JOINTS[:, None] + corners).reshape(-1, 3)
    weights = np.repeat(np.eye(JOINT_COUNT), 3, 0)
    assert vertices[:, 1].min() == pytest.approx(1.05 * SOLE_Y, abs=0.002)
    path = tmp_path / "SMPLX_NEUTRAL.npz"
    faces = np.arange(len(vertices), dtype=np.uint32).reshape(-1, 3)
    np.savez(path, v_template=vertices, f=faces, J_regressor=weights.T / 3, weights=weights, joint2num=np.array({}))
    return path


def test_smplx_bodies_play_a_take(scene, handshake, model_file):
    bpy.ops.duet.add_smplx(filepath=str(model_file))
    rigs = [scene.duet.character_a, scene.duet.character_b]
    stage = Stage(scene, rigs)
    assert [round(heading) for _, heading in stage.starts(1)] == [90, -90]
    with measures.unsolved():
        apply_take(stage, handshake, 1, "Take")
    scene.frame_set(60)
    for rig, joints in zip(rigs, handshake.joints[:, 59], strict=True):
        body = rig.children[0].evaluated_get(bpy.context.evaluated_depsgraph_get())
        centres = np.reshape([body.matrix_world @ vertex.co for vertex in body.data.vertices], (-1, 3, 3)).mean(1)
        assert length(centres - 1.05 * joints).max() < 0.005
    apply_take(stage, handshake, 1, "Solved")
    assert measures.palm_gap(stage, handshake) < 3


def test_a_pickled_smplx_model_is_refused(scene, model_file):
    with pytest.raises(RuntimeError, match=r"choose the \.npz form"):
        bpy.ops.duet.add_smplx(filepath=str(model_file.rename(model_file.with_suffix(".pkl"))))
    assert not bpy.data.objects
