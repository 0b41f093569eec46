"""Building the PyTorch environment, from indexes on disk that hold an empty stand-in for torch."""

import os
import platform
import subprocess
import sys
import time
import zipfile
from types import SimpleNamespace

import bpy
import pytest

from blender_addon.engine import environment, launch, setup, system
from duet_motion import DuetError, libraries


def index_with_torch(folder, version):
    (folder / "torch").mkdir(parents=True)
    name = f"torch-{version}-py3-none-any.whl"
    (folder / "torch" / "index.html").write_text(f'<a href="{name}">{name}</a>')
    with zipfile.ZipFile(folder / "torch" / name, "w") as wheel:
        wheel.writestr("torch.py", f"__version__ = {version!r}")
        wheel.writestr(f"torch-{version}.dist-info/METADATA", f"Metadata-Version: 2.1\nName: torch\nVersion: {version}")
        wheel.writestr(f"torch-{version}.dist-info/WHEEL", "Wheel-Version: 1.0")
        wheel.writestr(f"torch-{version}.dist-info/RECORD", "")
    return folder.as_uri()


@pytest.fixture
def online(preferences, tmp_path, monkeypatch):
    """As on Windows, pip's usual index has a newer torch than the CUDA index of the preferences."""
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    usual = index_with_torch(tmp_path / "usual", "2.14.0")
    for name, value in {"CONFIG_FILE": os.devnull, "INDEX_URL": usual, "EXTRA_INDEX_URL": usual}.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    preferences.package_index = index_with_torch(tmp_path / "cuda", "2.11.0+cu128")
    monkeypatch.setattr(environment, "home", lambda: tmp_path / "Zoë's torch")
    monkeypatch.setattr(environment, "REQUIREMENTS", (environment.TORCH,))
    monkeypatch.setattr(environment, "PROOF", "import torch; print('noise'); print('PyTorch', torch.__version__)")
    monkeypatch.setattr(system, "short_folder", lambda: None)
    monkeypatch.setattr(system, "limits_paths", lambda: False)
    monkeypatch.setattr(bpy.context.preferences.system, "use_online_access", True)


def test_the_cuda_build_is_installed_and_survives_cancel_failure_and_a_half_built_one(online, preferences, tmp_path):
    abandoned, _ = environment.begin("")
    bpy.ops.duet.build_environment()
    built = environment.python()
    assert built.exists() and not abandoned.exists()
    assert setup.findings == ["The PyTorch environment is ready.", "PyTorch 2.11.0+cu128"]

    setup.build()
    while setup.task.progress < 0.02 or not setup.task._process:
        setup.task.advance()
        time.sleep(0.01)
    bpy.ops.duet.cancel_setup()
    preferences.package_index = (tmp_path / "empty").as_uri()
    with pytest.raises(RuntimeError, match=r"Installing PyTorch failed\. That index has no PyTorch"):
        bpy.ops.duet.build_environment()
    assert environment.python() == built and list(environment.home().iterdir()) == [built.parents[1]]


def test_the_last_step_names_the_real_build(tmp_path):
    torch = pytest.importorskip("torch", reason="needs the gpu extra")
    check = environment._steps(tmp_path, "")[-1].command
    said = subprocess.run([sys.executable, *check[1:]], check=True, capture_output=True, text=True).stdout
    assert said.startswith(f"PyTorch {torch.__version__} ")


def test_nothing_is_downloaded_without_online_access(online):
    bpy.context.preferences.system.use_online_access = False
    with pytest.raises(RuntimeError, match="Allow Online Access"):
        bpy.ops.duet.build_environment()


def test_an_intel_mac_is_told_to_use_the_built_in_engine(online, monkeypatch):
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    with pytest.raises(RuntimeError, match=r"Intel Macs.*Built-in"):
        bpy.ops.duet.build_environment()
    assert not environment.home().exists()


@pytest.mark.parametrize(("fault", "advice"), [("long", "LongPathsEnabled"), ("locked", "Cannot write.*Own Python")])
def test_a_home_that_will_not_do_gives_way_to_the_short_one(online, tmp_path, monkeypatch, fault, advice):
    (tmp_path / "locked").touch()
    monkeypatch.setattr(environment, "home", lambda: tmp_path / fault / ("deep" * 10))
    monkeypatch.setattr(system, "limits_paths", lambda: fault == "long")
    monkeypatch.setattr(system, "MOST_FOLDER_CHARACTERS", len(str(tmp_path / "short/4.2/py311-abcd")))
    with pytest.raises(DuetError, match=advice):
        environment.begin("")
    monkeypatch.setattr(system, "short_folder", lambda: tmp_path / "short")
    folder, steps = environment.begin("")
    subprocess.run(steps[0].command, check=True)
    environment.end(folder, True)
    assert environment.python().is_relative_to(tmp_path / "short")


def test_the_short_folder_fits_a_long_user_name():
    assert len(rf"C:\Users\{'n' * 19}\AppData\Local\duet-motion\4.2\py311-abcd") <= system.MOST_FOLDER_CHARACTERS


def test_a_worker_that_dies_of_a_known_cause_gives_the_remedy(preferences, monkeypatch):
    dying = [sys.executable, "-c", "raise OSError('[WinError 1114] Error loading c10.dll')"]
    monkeypatch.setattr(launch, "command", lambda _: dying)
    with pytest.raises(RuntimeError) as failure:
        bpy.ops.duet.generate()
    assert libraries.VISUAL_CPP in str(failure.value)


def test_a_python_pasted_with_quotes_is_found(preferences):
    preferences.engine, preferences.python = "TORCH", f'"{sys.executable}" '
    assert launch.command("duet_motion")[0] == sys.executable
