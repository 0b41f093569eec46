"""Models by name, and the table of methods behind them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from duet_motion import DuetError, generate, generate_request, models
from duet_motion.generation import catalog
from duet_motion.generation.model import Method
from duet_motion.motion import features as ft
from duet_motion.papers import table

FIXTURE = Path(__file__).parent / "fixtures" / "model-v2"


@pytest.fixture
def sixth(tmp_path):
    """A model's folder, under a kind that the table lacks."""
    folder = shutil.copytree(FIXTURE, tmp_path / "sixth")
    manifest = json.loads((folder / "model.json").read_text())
    manifest["shape"] = manifest.get("shape", {}) | {"kind": "sixth"}
    (folder / "model.json").write_text(json.dumps(manifest))
    return folder


def test_a_new_method_needs_only_a_row_in_the_table(sixth, monkeypatch):
    class Floating(Method):
        def sample(self, *arguments):
            features = super().sample(*arguments)
            features[..., ft.HEIGHT] += 1
            return features

    monkeypatch.setitem(table.METHODS, "sixth", Floating)
    assert models.list_models(sixth)[-1]["name"] == "sixth"
    request = {"segments": [{"prompt": "they wave", "seconds": 1}], "cleanup": False}
    usual, lifted = (generate_request(request | {"model": model}).trans for model in (str(FIXTURE), str(sixth)))
    np.testing.assert_allclose(lifted[..., 2], usual[..., 2] + 1, atol=1e-4)


def test_an_unknown_kind_is_named_and_not_listed(sixth):
    with pytest.raises(DuetError, match=r"model\.json\.shape\.kind cannot be 'sixth'\. Choose from: default"):
        generate("they wave", model=str(sixth))
    assert [entry["name"] for entry in models.list_models(sixth)] == catalog.bundled_names()


def test_listing_models_imports_no_engine():
    code = "import sys; from duet_motion import models; models.list_models(); print(*sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(models.__file__).parents[1], capture_output=True, text=True, check=True
    )
    loaded = set(run.stdout.split())
    assert "duet_motion.papers.table" in loaded and not loaded & {"torch", "onnxruntime", "tokenizers", "soundfile"}
