"""The built-in engine: a model folder's networks on ONNX Runtime."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import onnxruntime
from tokenizers import Tokenizer

from ..errors import DuetError
from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.formats.npz import numbers, read_arrays
from .catalog import Manifest, folder_of, read_manifest

Denoiser: TypeAlias = Callable[[Array, Array, Array, Array], Array]
"""(x_t, noise_level, hints, text) to the clean sample: see `DyadicMamba.forward`."""
_MAX_TOKENS = 128


@dataclass
class Model:
    """All that sampling needs, whichever engine runs the networks."""

    manifest: Manifest
    denoise: Denoiser
    score: Callable[[str], list[Array]]
    """A prompt to the outputs of `TextEncoder.forward`, without the batch axis."""
    mean: Array
    deviation: Array
    roles: Array
    """(R, width) embeddings."""


def _session(path: Path) -> Callable[..., list[Array]]:
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    # Idle threads would otherwise spin while numpy cleans up, and on a laptop while Blender plays.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        session = onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise DuetError(f"The model file {path} is missing, cut off or damaged. Install it again. ({error})") from error
    names = [value.name for value in session.get_inputs()]
    return lambda *inputs: session.run(None, dict(zip(names, inputs, strict=True)))


def _tokenizer(path: Path) -> Tokenizer:
    try:
        tokenizer = Tokenizer.from_buffer(path.read_bytes())
    except (OSError, ValueError) as error:
        raise DuetError(f"The model file {path} is missing, cut off or damaged. Install it again. ({error})") from error
    tokenizer.no_padding()
    tokenizer.enable_truncation(_MAX_TOKENS)
    return tokenizer


@lru_cache(maxsize=2)
def _load(folder: Path, _changed: float) -> Model:
    manifest, tokenizer = read_manifest(folder), _tokenizer(folder / "tokenizer.json")
    denoiser, text = _session(folder / "denoiser.onnx"), _session(folder / "text.onnx")
    path = folder / "arrays.npz"
    shapes = {"mean": (ft.SIZE,), "deviation": (ft.SIZE,), "roles": (len(manifest.roles), None)}
    arrays = read_arrays(path, tuple(shapes))

    def score(prompt: str) -> list[Array]:
        ids = np.array([tokenizer.encode(prompt.encode(errors="replace").decode()).ids], np.int64)
        return [output[0] for output in text(ids, np.ones_like(ids))]

    return Model(
        manifest, lambda *inputs: denoiser(*inputs)[0], score, *(numbers(arrays, n, s, path) for n, s in shapes.items())
    )


def load(model: str) -> Model:
    """A model by name or folder. It stays in memory until it is exported again."""
    folder = folder_of(model)
    return _load(folder, (folder / "model.json").stat().st_mtime)
