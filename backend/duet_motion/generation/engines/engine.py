"""Load a model folder on the engine that DUET_ENGINE and DUET_DEVICE choose."""

import os
import re
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

from ...errors import DuetError
from ...formats.npz import numbers, read_arrays
from ...language.reader import Reader
from ...language.word_encoder import GRAPH, WordEncoder
from ...libraries import remedy
from ...motion import features as ft
from ...motion.arrays import Array
from ...networks.general.inputs import WORD_SIZE
from ..catalog import Manifest, role_reader_files, text_file
from ..model import Method, Model, runs_built_in
from . import onnx_engine

ENGINES = ("builtin", "torch")
_REMEMBERED_TEXTS = 32


def settings() -> tuple[str, str]:
    """Return the engine and the device that the environment asks for."""
    engine, device = (os.environ.get(name, "").strip().lower() for name in ("DUET_ENGINE", "DUET_DEVICE"))
    if engine not in ("", *ENGINES):
        raise DuetError(f'The engine must be builtin or torch, not "{engine:.60}".')
    if not re.fullmatch(r"|auto|cpu|mps|cuda(:\d{1,2})?", device):
        raise DuetError(f'The device must be auto, cpu, cuda, cuda:N or mps, not "{device:.60}".')
    return engine or "builtin", device or "auto"


def torch_engine() -> tuple[ModuleType | None, str]:
    """Import the torch engine's module, or else return why it cannot be imported."""
    try:
        from . import torch_engine as module
    except (ImportError, OSError) as error:
        return None, f"PyTorch cannot be loaded: {error}.{remedy(str(error))}".rstrip(".")
    return module, ""


def _arrays(folder: Path, shapes: dict[str, tuple[int | None, ...]]) -> list[Array]:
    """Read the folder's arrays of those names, and check their shapes."""
    path = folder / "arrays.npz"
    arrays = read_arrays(path, tuple(shapes))
    return [numbers(arrays, name, shape, path) for name, shape in shapes.items()]


def _add_reader(model: Model, folder: Path) -> None:
    """Give a model its folder's reader, and the phrase encoder with the whitening that the denoiser learnt on."""
    centre, whitening = _arrays(folder, {"word_centre": (WORD_SIZE,), "word_whitening": (WORD_SIZE, WORD_SIZE)})
    reader = Reader(folder)
    model.read = lru_cache(maxsize=_REMEMBERED_TEXTS)(reader.read)
    model.encode = lru_cache(maxsize=_REMEMBERED_TEXTS)(lambda text: (reader.encoder.states(text) - centre) @ whitening)


def load_folder(folder: Path, manifest: Manifest, method: Method, changed: float, engine: str, device: str) -> Model:
    """Load a model folder's networks on an engine.

    `changed` is the time of its export, which keys the cache of text encoders.
    """
    built_in = runs_built_in(manifest, method)
    mean, deviation = _arrays(folder, {"mean": (ft.SIZE,), "deviation": (ft.SIZE,)})
    model = Model(manifest, method, mean, deviation, folder=folder)
    if not method.reads_scripts:
        (model.roles,) = _arrays(folder, {"roles": (len(manifest.roles), None)})
    module, fault = torch_engine() if engine == "torch" or not built_in else (None, "")
    if module:
        runner = module.Runner(folder, method, device, model.notices)
        model.denoise, model.decode = partial(runner.run, ""), partial(runner.run, method.autoencoder)
    elif not built_in:
        raise DuetError(f'The model "{manifest.name}" needs the torch engine. {fault}.')
    else:
        model.notices += [f"The built-in engine is used. {fault}."] * bool(fault)
        model.denoise = onnx_engine.network(folder, "denoiser")
        if method.autoencoder:
            model.decode = onnx_engine.network(folder, "decoder")
    if method.reads_scripts:
        _add_reader(model, folder)
    elif manifest.has_encoder:
        model.embed = WordEncoder(text_file(folder, GRAPH).parent).sentences
    elif module and manifest.text_model:
        model.embed = module.embedder(manifest.text_model)
    else:
        graph, vocabulary = role_reader_files(folder, manifest)
        model.score = onnx_engine.role_reader(graph, vocabulary, changed * (graph.parent == folder))
    return model
