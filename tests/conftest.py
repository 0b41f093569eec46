"""Fixtures for all tests: the add-on loaded from the checkout into bpy, and the shared data."""

import atexit
import importlib
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


def pytest_sessionfinish(exitstatus):
    """bpy 4.5 can wait for ever on its sound thread at exit, so the process ends before that."""

    def leave():
        sys.stdout.flush(), sys.stderr.flush()
        os._exit(exitstatus)

    if "bpy" in sys.modules:
        atexit.register(leave)


@pytest.fixture(scope="session")
def shared():
    """The folder of motion capture and third-party rigs beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "rigs").is_dir():
        pytest.skip("needs the ../shared folder, which is not part of the repository")
    return folder


@pytest.fixture(scope="session")
def addon():
    """The `blender_addon` package, registered."""
    importlib.import_module("bpy")
    package = importlib.import_module("blender_addon")
    package.register()
    yield package
    package.unregister()


@pytest.fixture
def scene(addon):
    """An empty scene at 30 frames a second, in a new file, with the add-on registered."""
    bpy = importlib.import_module("bpy")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.context.scene.render.fps = 30
    return bpy.context.scene
