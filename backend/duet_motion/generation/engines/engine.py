"""Load a model folder on the engine that DUET_ENGINE and DUET_DEVICE choose."""

import os
import re
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

from ...errors import DuetError
from ...formats.npz import numbers, read_arrays
from ...language.reader import Reader
from ...language.word_encoder import WordEncoder
from ...libraries import remedy
from ...motion import features as ft
from ...motion.arrays import Array
from ...networks.general.inputs import WORD_SIZE
from .. import roles
from ..catalog import Actions, Manifest, encoder_folder, folder_of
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
    model.describe = lru_cache(maxsize=_REMEMBERED_TEXTS)(reader.describe)
    model.embed = reader.encoder.sentences
    model.encode = lru_cache(maxsize=_REMEMBERED_TEXTS)(lambda text: (reader.encoder.states(text) - centre) @ whitening)


def _add_roles(model: Model, folder: Path, actions: Actions) -> None:
    """Give a model of version 1 its roles, and its tuned encoder or, if it borrowed that, the frozen one."""
    (model.roles,) = _arrays(folder, {"roles": (len(actions.roles), None)})
    if (folder / "tokenizer.json").exists() or model.roles.shape[1] != WORD_SIZE:
        model.score = onnx_engine.role_reader(folder)
    else:
        idle = actions.roles[actions.solo[0]]
        model.score = partial(roles.frozen_scores, Reader(folder_of("default")), idle, model.roles)


def load_folder(folder: Path, manifest: Manifest, method: Method, engine: str, device: str) -> Model:
    """Load a model folder's networks on an engine."""
    built_in = runs_built_in(manifest, method)
    mean, deviation = _arrays(folder, {"mean": (ft.SIZE,), "deviation": (ft.SIZE,)})
    model = Model(manifest, method, mean, deviation, folder=folder)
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
    elif manifest.actions:
        _add_roles(model, folder, manifest.actions)
    elif module and not manifest.has_encoder:
        own = folder / manifest.text_model
        model.embed = module.embedder(str(own) if own.is_dir() else manifest.text_model)
    else:
        model.embed = WordEncoder(encoder_folder(folder)).sentences
    return model
