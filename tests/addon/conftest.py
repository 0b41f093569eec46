"""What the add-on's tests do again and again."""

import importlib

import numpy as np
import pytest

from tests.addon import builds

bpy = pytest.importorskip("bpy")
characters = importlib.import_module("benchmarks.retargeting.characters")

BONES = ("pelvis", "head", "left_wrist", "right_wrist", "left_ankle", "right_ankle")


@pytest.fixture
def duet(scene):
    """The settings of an empty scene, set for short takes."""
    scene.duet.seconds = 2
    return scene.duet


@pytest.fixture
def pair(duet):
    """Two mannequins, face to face, with no animation."""
    bpy.ops.duet.add_mannequins()
    return duet.character_a, duet.character_b


@pytest.fixture
def motion():
    """(frames, bones, 3) world positions, as Blender plays them."""

    def read(rig, frames, bones=BONES):
        scene, found = bpy.context.scene, []
        before = scene.frame_current
        for frame in frames:
            scene.frame_set(frame)
            found.append([rig.matrix_world @ rig.pose.bones[bone].head for bone in bones])
        scene.frame_set(before)
        return np.array(found)

    return read


@pytest.fixture
def state():
    """All that a failed or cancelled job must leave as it was."""

    def animation(data):
        return data and (data.action and data.action.name, [[s.action.name for s in t.strips] for t in data.nla_tracks])

    def read():
        scene = bpy.context.scene
        kinds = ("objects", "actions", "meshes", "armatures", "materials", "curves", "scenes")
        rigs = [rig for rig in scene.objects if rig.pose]
        return {
            "names": {kind: sorted(getattr(bpy.data, kind).keys()) for kind in kinds},
            "animation": {rig.name: animation(rig.animation_data) or (None, []) for rig in rigs},
            "poses": {rig.name: np.round([bone.matrix_basis for bone in rig.pose.bones], 4).tolist() for rig in rigs},
            "frames": (scene.frame_current, scene.frame_start, scene.frame_end),
            "lists": (len(scene.duet.takes), len(scene.duet.pins)),
            "pickers": [rig and rig.name for rig in (scene.duet.character_a, scene.duet.character_b)],
        }

    return read


@pytest.fixture
def block(duet):
    """Add a block."""

    def add(prompt, start, end, **values):
        bpy.ops.duet.add_block()
        for name, value in {"prompt": prompt, "start": start, "end": end, **values}.items():
            setattr(duet.blocks[-1], name, value)

    return add


@pytest.fixture
def key_bone():
    """Key a bone's turn about its X axis, from a dict of frames to radians."""

    def key(rig, name, angles):
        for frame, angle in angles.items():
            rig.pose.bones[name].rotation_quaternion = np.cos(angle / 2), np.sin(angle / 2), 0, 0
            rig.pose.bones[name].keyframe_insert("rotation_quaternion", frame=frame)

    return key


@pytest.fixture
def notes(addon):
    """What the panel says of the last job."""
    return lambda: " ".join(text for _, text in addon.session.notes)


@pytest.fixture(scope="session")
def handshake():
    """One take for all tests, which none may change."""
    take = characters.handshake()
    take.poses.flags.writeable = take.trans.flags.writeable = False
    return take


@pytest.fixture(scope="session")
def rigify_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rigify")
    characters.generate_rigify(folder)
    return folder


@pytest.fixture
def character(request):
    """Starts an empty scene with a named rig in it, for `character("rigify")`, or adds one with `add=True`."""
    request.getfixturevalue("addon")

    def load(name, add=False):
        path = None
        if name == "rigify":
            path = request.getfixturevalue("rigify_folder") / "rigify.blend"
        elif name not in ("plain", "mannequin"):
            path = request.getfixturevalue("shared") / "rigs" / characters.HUMANOIDS.get(name, name)
        if not add:
            characters.empty_scene()
        if name == "mannequin":
            from blender_addon.rigs.mannequin import create_mannequin

            return create_mannequin("Mannequin")
        return characters.load(path) if path else builds.armature(builds.skeleton(builds.Build()))

    return load
