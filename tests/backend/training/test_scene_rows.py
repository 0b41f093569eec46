"""The rows that a version 1 recipe, and so `duet finetune`, makes of captioned takes."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from duet_motion.data import captioned, corpora  # noqa: E402
from duet_motion.motion import features as ft  # noqa: E402
from duet_motion.networks.shape import Shape  # noqa: E402
from duet_motion.training import recipe  # noqa: E402
from duet_motion.training.batches import Batches  # noqa: E402
from tests.backend import real_folders  # noqa: E402


def batches(scenes, shape, count):
    plan = recipe.Recipe(1, "toy", tasks=("plain", "continued"), shape=shape, schedule=recipe.Schedule(frames=2000))
    source = Batches(scenes, {scene.label.roles: np.eye(2, 8)[None] for scene in scenes}, plan)
    return [source.draw(np.random.default_rng(seed)) for seed in range(count)]


def test_a_short_take_opens_its_row_and_one_person_keeps_their_caption(tmp_path, handshake):
    real_folders.humanml3d(tmp_path, handshake)
    (scene,) = captioned.examples(corpora.entries(tmp_path)[:1], [])
    assert scene.features.shape[1] == 60
    (batch,) = batches([scene], Shape("motion-mamba", text=8, frames=196), 1)
    prompted = batch["text"].any((1, 2))
    assert prompted.sum() > 10 and (batch["text"][prompted, 0, 0] == 1).all()
    np.testing.assert_allclose(batch["features"][prompted, 0, 0, ft.ROTATIONS] - scene.features[0, 0, ft.ROTATIONS], 0)
    assert batch["mask"][:, :40].all() and not batch["mask"][:, 90:].any()


def test_dualflow_hears_music_without_text(tmp_path, handshake):
    real_folders.with_jukebox(tmp_path, handshake, 5)
    scenes = captioned.examples(corpora.entries(tmp_path)[:3], [])
    for scene in scenes:
        scene.music = np.ones((scene.features.shape[1], 5))
    drawn = batches(scenes, Shape("dualflow", text=8, music=5, retrieved=1), 8)
    kinds = {(row.any(), heard.any()) for each in drawn for row, heard in zip(each["text"], each["music"], strict=True)}
    assert len(kinds) == 4
