"""Write a model folder that the engines can load."""

import io
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from ..files import replacing, write
from ..generation import catalog
from ..networks import checkpoint
from ..networks.denoiser import Network
from ..records import to_data
from .recipe import Recipe

_OPSET = 18
_ARRAYS = ("mean", "deviation", "word_centre", "word_whitening")
"""The buffers that generation needs outside the network, where it has them."""
_SHARED_FROM = 1024
"""Smaller tensors stay in the graph, where ONNX Runtime can fold them."""


def _traced(
    network: nn.Module, inputs: dict[str, Tensor], free_axes: tuple[tuple[str, int, str], ...] = ()
) -> onnx.ModelProto:
    """Export by tracing, whose graph names no source file and takes seconds, not minutes, to make."""
    file = io.BytesIO()
    axes = {name: {0: "batch"} | {axis: size for each, axis, size in free_axes if each == name} for name in inputs}
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network, tuple(inputs.values()), file, input_names=list(inputs), dynamic_axes=axes,  # type: ignore[arg-type]
            opset_version=_OPSET, dynamo=False, do_constant_folding=False,
        )  # fmt: skip
    return onnx.load_from_string(file.getvalue())


def _write_graph(model: onnx.ModelProto, path: Path, prefix: str = "") -> None:
    """Write a graph with each large tensor replaced by its key in the checkpoint, which both engines then share."""
    renamed = {}
    for tensor in model.graph.initializer:
        if np.prod(tensor.dims) >= _SHARED_FROM:
            renamed[tensor.name] = f"<weights/{prefix}{tensor.name}>"
            tensor.name = renamed[tensor.name]
            tensor.ClearField("raw_data")
            tensor.data_location = onnx.TensorProto.EXTERNAL
            tensor.external_data.add(key="location", value="weights.safetensors")
    for node in model.graph.node:
        node.input[:] = [renamed.get(name, name) for name in node.input]
        node.ClearField("name")
    write(path, model.SerializeToString())


def write_model(network: Network, recipe: Recipe, folder: Path, **fields: Any) -> None:
    """Complete a model folder that holds its text side. `fields` are the manifest's, beyond what the recipe says."""
    method, weights = recipe.method, folder / "weights.safetensors"
    checkpoint.save_half(weights, network)
    network = checkpoint.load_denoiser(weights, lambda _: method.inference_network())
    if method.exportable:
        inputs = network.example(5 * network.shape.patch)
        _write_graph(_traced(network, inputs, network.free_axes), folder / "denoiser.onnx")
        if part := method.autoencoder:
            decoder = _traced(network.get_submodule(part), {"latent": inputs["x_t"]})
            _write_graph(decoder, folder / "decoder.onnx", f"{part}.")
    arrays: dict[str, Any] = {name: value.numpy() for name, value in network.named_buffers() if name in _ARRAYS}
    with replacing(folder / "arrays.npz") as scratch:
        np.savez(scratch, **arrays)
    manifest = catalog.Manifest(
        version=catalog.VERSION, name=recipe.name, description=recipe.description, patch=recipe.shape.patch,
        steps=recipe.sampling_steps, guidance=recipe.guidance, shape=recipe.shape, process=recipe.process,
        tasks=recipe.tasks, cue=False, window=recipe.window, faithful=recipe.faithful, **fields,
    )  # fmt: skip
    write(folder / "model.json", json.dumps(to_data(manifest), indent=1) + "\n")  # Last: it makes the folder a model.
