"""Fixtures for all tests: the add-on loaded from the checkout into bpy, and the shared data."""

import atexit
import importlib
import os
import sys
from dataclasses import replace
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


@pytest.fixture(scope="session")
def general_folder(tmp_path_factory):
    """A tiny general model with random weights."""
    torch = pytest.importorskip("torch", reason="needs the train extra")

    from duet_motion.language.reader import Reader
    from duet_motion.networks.general.network import General
    from duet_motion.training import phrases, recipe
    from duet_motion.training.export import write_model
    from duet_motion.training.reader import export
    from tests.backend import general_toys as toys

    torch.manual_seed(0)
    run = tmp_path_factory.mktemp("general")
    export.export_encoder(toys.bert(run / "bert", ["hop"], 384), run)
    network = General(toys.SHAPE).requires_grad_(False)
    network.mean.copy_(torch.from_numpy(toys.clip(2, 60, 0).features.mean((0, 1))))
    network.deviation.fill_(0.1)
    for parameter in network.parameters():
        parameter += 0.05 * torch.randn_like(parameter)
    plan = replace(recipe.load(ROOT / "assets/recipes/default.toml"), name="model", shape=toys.SHAPE)
    phrases.write_reader(Reader(run), run, run / "model")
    write_model(network, plan, run / "model", abilities=tuple(phrases.examples()))
    (run / "model" / "vocabulary.txt").write_text("hop\nabout\n")
    return run / "model"
