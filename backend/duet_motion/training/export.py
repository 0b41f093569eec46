"""Write a model folder that the engines can load."""

import io
import json
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnxruntime.quantization import quantize_dynamic
from torch import Tensor, nn

from ..files import replacing
from ..generation.catalog import Manifest
from ..language.text_encoder import TextEncoder
from ..networks import checkpoint
from ..networks.denoiser import Denoiser, Network
from ..networks.shape import Shape
from ..papers.table import build_network, method_for

_OPSET = 18
_SHARED_FROM = 1024
"""Smaller tensors stay in the graph, where ONNX Runtime can fold them."""


def traced(
    network: nn.Module, inputs: dict[str, Tensor], fold: bool = False, axes: dict[str, dict[int, str]] | None = None
) -> onnx.ModelProto:
    """Export by tracing, whose graph names no source file and takes seconds, not minutes, to make."""
    file = io.BytesIO()
    timed = {"ids": 1, "mask": 1, "music": 1, "x_t": 2, "hints": 2}
    axes = axes or {name: {0: "batch"} | ({timed[name]: f"{name}_length"} if name in timed else {}) for name in inputs}
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network, tuple(inputs.values()), file, input_names=list(inputs), dynamic_axes=axes,  # type: ignore[arg-type]
            opset_version=_OPSET, dynamo=False, do_constant_folding=fold,
        )  # fmt: skip
    return onnx.load_from_string(file.getvalue())


def _leave_weights_out(model: onnx.ModelProto, prefix: str) -> None:
    """Replace each large tensor in the graph by its key in the checkpoint, which both engines then share."""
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


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_graph(graph: onnx.ModelProto, path: Path, prefix: str = "") -> None:
    """Write a graph whose large tensors are those of the folder's checkpoint, under that prefix."""
    _leave_weights_out(graph, prefix)
    _write(path, graph.SerializeToString())


def rounded(network: Network, folder: Path, build: Callable[[Shape], checkpoint.Built]) -> checkpoint.Built:
    """Write weights.safetensors in half precision, and return the network as the engines will load it from there."""
    halves = {name: value.detach().cpu().half() for name, value in network.state_dict().items()}
    checkpoint.save(folder / "weights.safetensors", network.shape, {"weights": halves})
    return checkpoint.load_denoiser(folder / "weights.safetensors", build)


def export_denoiser(network: Denoiser, folder: Path) -> None:
    """Write the weights and, where the network has one, its ONNX form."""
    network, method = rounded(network, folder, build_network), method_for(network.shape)
    if not method.exportable:
        return
    inputs = network.example(5 * network.shape.patch)
    write_graph(traced(network, inputs), folder / "denoiser.onnx")
    if method.autoencoder:
        decoder = traced(network.get_submodule(method.autoencoder), {"latent": inputs["x_t"]})
        write_graph(decoder, folder / "decoder.onnx", f"{method.autoencoder}.")


def export_text(network: TextEncoder, tokenizer_json: str, folder: Path) -> None:
    """Write text.onnx in 8 bits, and tokenizer.json."""
    ids = torch.ones(2, 7, dtype=torch.int64)
    model = traced(network, {"ids": ids, "mask": ids.clone()}, fold=True)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "text.onnx"
        # Seven-bit weights, since eight overflow on processors without VNNI.
        quantize_dynamic(model, path, per_channel=True, reduce_range=True)
        _write(folder / "text.onnx", path.read_bytes())
    _write(folder / "tokenizer.json", tokenizer_json.encode())


def export_manifest(manifest: Manifest, network: Network, folder: Path, **arrays: Any) -> None:
    """Write arrays.npz, then model.json, which makes the folder a model."""
    with replacing(folder / "arrays.npz") as scratch:
        mean, deviation = (values.cpu().half().float().numpy() for values in (network.mean, network.deviation))
        np.savez(scratch, mean=mean, deviation=deviation, **arrays)
    _write(folder / "model.json", json.dumps(asdict(manifest), indent=1).encode() + b"\n")
