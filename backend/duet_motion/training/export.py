"""Write a model folder that the built-in engine can load."""

import io
import json
import tempfile
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
import onnx
import torch
from onnxruntime.quantization import quantize_dynamic
from torch import Tensor, nn

from ..files import replacing
from ..generation.catalog import Manifest
from ..models.dyadic_mamba import STYLE_SIZE, DyadicMamba
from ..models.text_encoder import TextEncoder
from ..motion import features as ft
from ..motion.cue import CUE_SIZE
from ..motion.paths import GOAL_SIZE
from . import checkpoint

_OPSET = 18


def _traced(network: nn.Module, inputs: dict[str, tuple[Tensor, dict[int, str]]]) -> onnx.ModelProto:
    """The tracing exporter, whose graph names no source file and takes seconds, not minutes, to make."""
    file = io.BytesIO()
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network, tuple(tensor for tensor, _ in inputs.values()), file, input_names=list(inputs),  # type: ignore[arg-type]
            dynamic_axes={name: axes for name, (_, axes) in inputs.items()}, opset_version=_OPSET, dynamo=False,
        )  # fmt: skip
    return onnx.load_from_string(file.getvalue())


def _store_in_half(model: onnx.ModelProto) -> None:
    """Large weights take half the space, and ONNX Runtime widens them as it loads."""
    for tensor in model.graph.initializer:
        values = onnx.numpy_helper.to_array(tensor)
        if values.dtype == np.float32 and values.size > 4096:
            name = tensor.name
            tensor.CopyFrom(onnx.numpy_helper.from_array(values.astype(np.float16), f"{name}.half"))
            model.graph.node.insert(0, onnx.helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT))


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def export_denoiser(network: DyadicMamba, folder: Path) -> None:
    """denoiser.onnx, and the same weights as a checkpoint to warm-start from."""
    halves = {name: value.detach().cpu().half() for name, value in network.state_dict().items()}
    checkpoint.save(folder / "weights.safetensors", network.shape, {"weights": halves})
    rounded = checkpoint.load_denoiser(folder / "weights.safetensors")
    frames, axes = 5 * network.shape.patch, {0: "batch", 2: "frames"}
    inputs = {
        "x_t": (torch.randn(3, 2, frames, ft.SIZE), axes),
        "noise_level": (torch.rand(3), {0: "batch"}),
        "hints": (torch.rand(3, 2, frames, len(ft.PARTS) + GOAL_SIZE + CUE_SIZE), axes),
        "text": (torch.randn(3, 2, network.shape.text + STYLE_SIZE), {0: "batch"}),
    }
    model = _traced(rounded, inputs)
    _store_in_half(model)
    _write(folder / "denoiser.onnx", model.SerializeToString())


def export_text(network: TextEncoder, tokenizer_json: str, folder: Path) -> None:
    """text.onnx in 8 bits, and tokenizer.json."""
    ids, axes = torch.ones(2, 7, dtype=torch.int64), {0: "batch", 1: "tokens"}
    model = _traced(network, {"ids": (ids, axes), "mask": (ids.clone(), axes)})
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "text.onnx"
        # Seven-bit weights, since eight overflow on processors without VNNI.
        quantize_dynamic(model, path, per_channel=True, reduce_range=True)
        _write(folder / "text.onnx", path.read_bytes())
    _write(folder / "tokenizer.json", tokenizer_json.encode())


def export_manifest(manifest: Manifest, network: DyadicMamba, roles: Tensor, folder: Path) -> None:
    """arrays.npz, then model.json, which makes the folder a model."""
    with replacing(folder / "arrays.npz") as scratch:
        mean, deviation = (values.cpu().half().float().numpy() for values in (network.mean, network.deviation))
        np.savez(scratch, mean=mean, deviation=deviation, roles=roles.numpy())
    _write(folder / "model.json", json.dumps(asdict(manifest), indent=1).encode() + b"\n")
