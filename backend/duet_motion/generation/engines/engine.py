"""A model, loaded on the engine that DUET_ENGINE and DUET_DEVICE choose."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

from ...errors import DuetError
from ...formats.npz import numbers, read_arrays
from ...motion import features as ft
from ...motion.arrays import Array
from ..catalog import Manifest, folder_of, read_manifest, text_file
from . import onnx_engine

ENGINES = ("builtin", "torch")


@dataclass(eq=False)
class Model:
    """All that sampling needs, whichever engine runs the networks."""

    manifest: Manifest
    mean: Array
    deviation: Array
    roles: Array
    """(R, width) embeddings."""
    denoise: Callable[..., Array] = field(init=False)
    """See `models.denoiser.Denoiser`."""
    decode: Callable[[Array], Array] = field(init=False)
    """Latent tokens to features, for Motion Mamba."""
    score: Callable[[str], list[Array]] = field(init=False)
    """See `onnx_engine.role_reader`. A model with a frozen text model has `embed` in its place."""
    embed: Callable[[list[str]], Array] = field(init=False)
    notices: list[str] = field(default_factory=list)
    """Fall-backs that the user has not yet been told of."""


def settings() -> tuple[str, str]:
    """The engine and the device that the environment asks for."""
    engine, device = (os.environ.get(name, "").strip().lower() for name in ("DUET_ENGINE", "DUET_DEVICE"))
    if engine not in ("", *ENGINES):
        raise DuetError(f'The engine must be builtin or torch, not "{engine:.60}".')
    if not re.fullmatch(r"|auto|cpu|mps|cuda(:\d{1,2})?", device):
        raise DuetError(f'The device must be auto, cpu, cuda, cuda:N or mps, not "{device:.60}".')
    return engine or "builtin", device or "auto"


def torch_engine() -> tuple[ModuleType | None, str]:
    """The module, or else why it cannot be imported."""
    try:
        from . import torch_engine as module
    except (ImportError, OSError) as error:
        return None, f"PyTorch cannot be loaded: {error}"
    return module, ""


@lru_cache(maxsize=2)
def _load(folder: Path, changed: float, engine: str, device: str) -> Model:
    manifest, path = read_manifest(folder), folder / "arrays.npz"
    shapes = {"mean": (ft.SIZE,), "deviation": (ft.SIZE,), "roles": (len(manifest.roles), None)}
    arrays = read_arrays(path, tuple(shapes))
    mean, deviation, roles = (numbers(arrays, name, shape, path) for name, shape in shapes.items())
    model = Model(manifest, mean, deviation, roles)
    module, fault = torch_engine() if engine == "torch" or not manifest.builtin else (None, "")
    if module:
        runner = module.Runner(folder, device, model.notices)
        model.denoise, model.decode = partial(runner.run, ""), partial(runner.run, "vae")
    elif not manifest.builtin:
        raise DuetError(f'The model "{manifest.name}" needs the torch engine. {fault}.')
    else:
        model.notices += [f"The built-in engine is used. {fault}."] * bool(fault)
        model.denoise = onnx_engine.network(folder, "denoiser")
        if manifest.shape.kind == "motion-mamba":
            model.decode = onnx_engine.network(folder, "decoder")
    if module and manifest.text_model:
        model.embed = module.embedder(manifest.text_model)
    else:
        graph, vocabulary = (text_file(folder, name) for name in ("text.onnx", "tokenizer.json"))
        model.score = onnx_engine.role_reader(graph, vocabulary, changed * (graph.parent == folder))
    return model


def load(model: str) -> Model:
    """A model by name or folder. It stays in memory until it is exported again."""
    folder = folder_of(model)
    return _load(folder, (folder / "model.json").stat().st_mtime, *settings())
