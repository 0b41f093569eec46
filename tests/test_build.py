"""The zip, from the build to an exported file in an empty Blender profile."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.utils import parse_wheel_filename

import build
import duet_motion

bpy = pytest.importorskip("bpy")

SYSTEM = {"linux": "linux", "win32": "windows", "darwin": "macos"}[sys.platform]
HERE = f"{SYSTEM}-{'arm64' if platform.machine() in ('arm64', 'aarch64') else 'x64'}"


@pytest.fixture(scope="module")
def zips(tmp_path_factory):
    """Those in DUET_TEST_ZIPS, where CI builds them once for every Blender, or else new ones."""
    scratch = tmp_path_factory.mktemp("dist")
    folder = Path(os.environ.get("DUET_TEST_ZIPS", scratch))
    if folder == scratch:
        subprocess.run([sys.executable, build.ROOT / "build.py", "--dist", folder], check=True)
    yield {name: folder / f"duet_motion-{duet_motion.__version__}-{name}.zip" for name in build.PLATFORMS}
    shutil.rmtree(scratch)


@pytest.fixture
def bare_python(tmp_path):
    """A Python that has only what Blender's own has: bpy, numpy and requests."""
    venv.create(tmp_path / "python", symlinks=os.name != "nt")
    packages = next((tmp_path / "python").rglob("site-packages"))
    for name in ("bpy", "numpy", "requests", "urllib3", "idna", "certifi", "charset-normalizer"):
        found = metadata.distribution(name)
        for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            (packages / top).symlink_to(found.locate_file(top))
    return tmp_path / "python" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


@pytest.mark.parametrize("name", build.PLATFORMS)
def test_each_zip_is_valid_and_whole(zips, name):
    validator = Path(bpy.utils.system_resource("SCRIPTS")) / "addons_core/bl_pkg/cli/blender_ext.py"
    subprocess.run([sys.executable, validator, "validate", zips[name]], check=True)
    assert zips[name].stat().st_size < 180e6
    with zipfile.ZipFile(zips[name]) as archive:
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
        assert manifest["platforms"] == [name]
        assert {wheel[2:] for wheel in manifest["wheels"]} == {f for f in archive.namelist() if f.endswith(".whl")}
    engines = {wheel.split("-")[2] for wheel in manifest["wheels"] if "onnxruntime" in wheel}
    assert engines == {"cp311", "cp313"}
    assert {Path(wheel).name.split("-")[0] for wheel in manifest["wheels"]} == {
        "duet_motion",
        "onnxruntime",
        *("tokenizers", "safetensors", "soundfile", "cffi", "pycparser", "typing_extensions"),
        *("charset_normalizer", "cattrs", "attrs", "platformdirs", "trimesh"),
    }


def test_the_zip_has_a_notice_with_a_licence_link_for_each_library(zips):
    with zipfile.ZipFile(zips["linux-x64"]) as archive:
        notices = archive.read("NOTICES.md").decode()
        assert all(archive.read(name) for name in ("LICENSE", "LICENSE-Apache-2.0", "MODEL_CARD.md"))
        libraries = {Path(name).name.split("-")[0] for name in archive.namelist() if name.endswith(".whl")}
    for library in libraries - {"duet_motion"}:
        assert re.search(rf"(?m)^\| \[{library}\].*\|.*\| \[.+\]\(https://", notices), library
    assert "mocap.cs.cmu.edu" in notices


@pytest.mark.parametrize("name", build.PLATFORMS)
def test_the_early_blenders_choose_each_platforms_wheels_rightly(zips, name):
    """4.2.0 takes a library's highest version whatever its tags, and 4.3.0 wants its own Python among them."""
    with zipfile.ZipFile(zips[name]) as archive:
        wheels = [parse_wheel_filename(Path(file).name) for file in archive.namelist() if file.endswith(".whl")]
    for library in {wheel[0] for wheel in wheels}:
        found = [(version, {tag.interpreter for tag in tags}) for own, version, _, tags in wheels if own == library]
        assert len(dict(found)) == len(found) and dict(found)[max(dict(found))] & {"cp311", "py3"}
        assert all(sum(bool(tags & {python, "py3"}) for _, tags in found) == 1 for python in ("cp311", "cp313"))


def test_the_backends_wheel_has_a_version_of_its_own_so_that_an_update_replaces_it(zips):
    with zipfile.ZipFile(zips["linux-x64"]) as archive:
        name = next(name for name in archive.namelist() if "wheels/duet_motion" in name)
        version = parse_wheel_filename(Path(name).name)[1]
        with zipfile.ZipFile(archive.open(name)) as wheel:
            record = wheel.read(f"duet_motion-{version}.dist-info/RECORD").decode()
            assert [line.partition(",")[0] for line in record.splitlines()] == wheel.namelist()
    assert version.local and version.public == duet_motion.__version__


@pytest.mark.skipif(HERE not in build.PLATFORMS, reason=f"there is no zip for {HERE}")
def test_a_new_user_installs_generates_saves_reopens_and_exports(zips, bare_python, tmp_path):
    profile, work = tmp_path / "Zoë's profile", tmp_path / "my prøject"
    profile.mkdir(), work.mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "BLENDER"))}
    environment |= {"BLENDER_USER_RESOURCES": str(profile), "PATH": ""}
    script = Path(__file__).parent / "addon" / "as_a_new_user.py"
    for step in ("install", "reopen"):
        subprocess.run([bare_python, "-P", script, step, zips[HERE], work], env=environment, cwd=work, timeout=300)
        assert (work / f"{step} passed").exists()
    exported = sorted(work.glob("*.fbx"))
    assert [file.name for file in exported] == ["握手.fbx", "握手_2.fbx"]
    assert all(file.read_bytes().startswith(b"Kaydara FBX Binary") for file in exported)
    shutil.rmtree(profile)


def test_the_wheel_generates_outside_the_checkout(zips, tmp_path):
    with zipfile.ZipFile(zips["linux-x64"]) as archive:
        wheel = archive.extract(next(name for name in archive.namelist() if "wheels/duet_motion" in name), tmp_path)
    build.pip(sys.executable, "install", "--no-deps", "--target", tmp_path / "site", wheel)
    duet = shutil.which("duet", path=tmp_path / "site" / "bin")
    command = [duet, "generate", "two people bow", "--seconds", "2", "-o", "take.npz"]
    subprocess.run(command, env={**os.environ, "PYTHONPATH": str(tmp_path / "site")}, cwd=tmp_path, check=True)
    assert duet_motion.load_take(tmp_path / "take.npz").poses.shape == (2, 60, 165)
