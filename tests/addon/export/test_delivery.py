"""What an export may replace, what it says when it cannot write, and that it gives away none of the user's paths."""

import io
import json
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, PngImagePlugin

from blender_addon.export.dressing import metadata
from blender_addon.rigs import skin
from blender_addon.settings import preferences
from duet_motion import DuetError, load_take
from tests.addon.export import readers
from tests.addon.export.scenes import add_take, described, excerpt, exported
from tests.addon.export.test_materials import material
from tests.backend.formats.test_smpl import shaped, write_model

FIRST_RELEASE = Path(__file__).parents[1] / "fixtures" / "description_v1.json"


@pytest.fixture
def hug(pair, handshake):
    add_take(pair, excerpt(handshake, 60), "hug")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def export(folder, preset, name, *, solo=False, **options):
    bpy.context.scene.duet.solo = solo
    bpy.ops.duet.export(filepath=str(folder / name), preset=preset, meshes=False, **options)


@pytest.mark.parametrize("preset", ["GODOT", "BVH", "AMASS"])
def test_a_pair_replaces_its_own_partner_and_no_other_work(hug, tmp_path, preset):
    for solo in (False, False, True, False):
        export(tmp_path, preset, "run", solo=solo)
    export(tmp_path, preset, "run_2", solo=True)
    before = contents(tmp_path)
    with pytest.raises(RuntimeError, match=r"run_2\.\w+ exists"):
        export(tmp_path, preset, "run")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", [".bvh", ".amass.npz"])
def test_saving_a_take_replaces_its_own_partner_and_no_other_work(handshake, tmp_path, suffix):
    take = handshake.cut(0, 3)
    for _ in range(2):
        take.save(tmp_path / f"run{suffix}")
    assert load_take(tmp_path / f"run_2{suffix}").fps == take.fps
    take.only(0).save(tmp_path / f"run_2{suffix}")
    with pytest.raises(DuetError, match="run_2"):
        take.save(tmp_path / f"run{suffix}")


def test_an_amass_export_is_for_the_model_in_the_preferences(hug, tmp_path, monkeypatch):
    model = write_model(tmp_path / "SMPLX_FEMALE.npz", shaped(1.08, 1.12))
    monkeypatch.setattr(preferences, "current", lambda: SimpleNamespace(smplx_model=str(model)))
    bpy.ops.duet.export(filepath=str(tmp_path / "hug.npz"), preset="AMASS")
    assert {str(np.load(path)["gender"]) for path in tmp_path.glob("hug*.npz")} == {"female"}


def test_each_export_keeps_its_description(hug, tmp_path):
    export(tmp_path, "UNREAL", "set")
    unreal = contents(tmp_path)
    for _ in range(2):
        export(tmp_path, "GODOT", "set", frames="KEPT")
        export(tmp_path, "GODOT", "set")
    assert unreal.items() <= contents(tmp_path).items()
    firsts = {p.name: described(tmp_path, p.name)["clips"][0]["characters"][0]["file"] for p in tmp_path.glob("*.json")}
    assert firsts == {"set.json": "set.fbx", "set.glb.json": "set_hug.glb", "set.glb2.json": "set.glb"}


def test_a_set_replaces_neither_another_engines_files_nor_edited_ones(hug, tmp_path):
    export(tmp_path, "AMASS", "set", frames="KEPT")
    with pytest.raises(RuntimeError, match=r"set_hug\.npz exists.* for Take"):
        export(tmp_path, "TAKE", "set", frames="KEPT")
    (tmp_path / "set_hug_2.npz").write_text("edited elsewhere")
    with pytest.raises(RuntimeError, match=r"set_hug_2\.npz exists"):
        export(tmp_path, "AMASS", "set", frames="KEPT")


def test_a_description_of_the_first_release_is_read_and_its_fields_stay(hug, tmp_path):
    old = json.loads(shutil.copy(FIRST_RELEASE, tmp_path / "set.json").read_text())
    for name in ("set_hug.glb", "set_hug_2.glb", *old["earlier_files"]):
        (tmp_path / name).write_text("an earlier export")
    export(tmp_path, "GODOT", "set", frames="KEPT")
    new = described(tmp_path)
    assert [path.name for path in tmp_path.glob("*.json")] == ["set.json"]
    assert readers.read(tmp_path / "set_hug_2.glb").clips == ["hug"]
    assert all(new[key] == old[key] for key in old.keys() - {"clips"})
    assert old["clips"][0].keys() <= new["clips"][0].keys()
    assert old["clips"][0]["characters"][0].keys() <= new["clips"][0]["characters"][0].keys()


@pytest.mark.parametrize("name", ["full.fbx", "full.glb", "full.bvh", "full.npz"])
def test_a_failed_write_names_the_file_and_the_cause(hug, tmp_path, name):
    resource = pytest.importorskip("resource")
    preset = {"fbx": "UNITY", "glb": "GODOT", "bvh": "BVH", "npz": "TAKE"}[name[-3:]]
    usual, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, usual[1]))
    try:
        with pytest.raises(DuetError) as refusal:
            exported(tmp_path, preset, name, meshes=False)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)
    assert str(refusal.value) == f"Cannot write {tmp_path / name}: File too large." and not contents(tmp_path)


def noted(kind, note, pixels=((200, 0, 0),)):
    """An image file with a note where Blender's renders and paint programs have theirs."""
    text, file = PngImagePlugin.PngInfo(), io.BytesIO()
    text.add_text("File", note)
    Image.fromarray(np.uint8([pixels])).save(file, kind, pnginfo=text, comment=note, xmp=note.encode())
    return file.getvalue()


@given(st.sampled_from(["PNG", "JPEG"]), st.lists(st.tuples(*[st.integers(0, 255)] * 3), min_size=1), st.binary())
def test_an_image_loses_its_notes_and_no_pixel(kind, pixels, other):
    image = noted(kind, "/home/ann/secret.blend", pixels)
    bare = metadata.stripped(image)
    assert b"secret" in image and b"secret" not in bare and metadata.stripped(b"GIF" + other) == b"GIF" + other
    assert Image.open(io.BytesIO(bare)).tobytes() == Image.open(io.BytesIO(image)).tobytes()


def test_no_file_holds_a_path_of_the_users(pair, hug, tmp_path):
    (folder := tmp_path / "secret").mkdir()
    mesh, images = skin.moved_by(pair[0])[0].data, []
    for name, kind in (("baked.png", "PNG"), ("photo.jpg", "JPEG"), ("moved.png", "PNG"), ("gone.png", "PNG")):
        (folder / name).write_bytes(noted(kind, str(folder / "bake.blend")))
        images.append(bpy.data.images.load(str(folder / name)))
    images[2].pack()
    images[2].name = images[2].filepath_raw = r"C:\Users\secret\moved.png"
    (folder / "gone.png").unlink()
    mesh.materials.clear()
    mesh.uv_layers.new()
    for image in images:
        mesh.materials.append(material("Plain", image))
    mesh.polygons.foreach_set("material_index", np.arange(len(mesh.polygons)) % len(images))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
    for preset in ("UNITY", "GODOT", "BVH", "AMASS", "TAKE"):
        exported(folder / preset, preset, "set", frames="KEPT")
        for name, content in contents(folder / preset).items():
            assert not any("secret".encode(code) in content for code in ("utf-8", "utf-32-le")), name
            assert b".duet-" not in content, name
    for path in (folder / "UNITY" / "set_hug.fbx", folder / "GODOT" / "set_hug.glb"):
        assert len(readers.pictures(path)) == 2 and b"moved" in path.read_bytes()
    assert readers.gltf_errors(path) == []
