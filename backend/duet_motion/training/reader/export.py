"""Write the graphs that read text, with 8-bit weights: the frozen encoder, and the reader's own two."""

import io
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from onnxruntime.quantization import QuantType, quantize_dynamic
from torch import Tensor, nn

from ...errors import DuetError
from ...files import replacing
from ...language import restating, word_encoder
from ...language.sentences import load_pretrained
from .network import Restater
from .trainer import trained

_OPSET = 18
_QUANTISED_FROM = 10_000
"""Smaller matrices stay as they are."""


class _Encoder(nn.Module):
    """A BERT for unpadded sentences, which gives its last hidden states."""

    def __init__(self, bert: Any) -> None:
        super().__init__()
        self.bert = bert

    def forward(self, ids: Tensor) -> Tensor:
        hidden = self.bert.embeddings(input_ids=ids, token_type_ids=torch.zeros_like(ids))
        for layer in self.bert.encoder.layer:
            output = layer(hidden)
            hidden = output[0] if isinstance(output, tuple) else output
        return hidden


class _Prompt(nn.Module):
    """From a prompt's (1, L) tokens to the decoder's (blocks, 2, 1, heads, L, head width) keys and values."""

    def __init__(self, restater: Restater) -> None:
        super().__init__()
        self.restater = restater

    def forward(self, ids: Tensor) -> Tensor:
        return torch.stack(self.restater.encode(ids, torch.zeros(())))


class _Step(_Prompt):
    """From the last token, and the keys and values of the prompt and of the past, to the next token's chances."""

    def forward(self, token: Tensor, prompt: Tensor, past: Tensor) -> tuple[Tensor, Tensor]:  # type: ignore[override]
        network, done = self.restater, past.shape[-2]
        bias = network.decoder.bias(done, done + 1)
        states, present = network.decode(network.embed(token), bias, list(prompt), torch.zeros(()), list(past))
        return network.unembed(states).softmax(-1), torch.stack(present)


def _traced(network: nn.Module, inputs: dict[str, Tensor], outputs: list[str], axes: dict) -> onnx.ModelProto:
    file = io.BytesIO()
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network.eval(), tuple(inputs.values()), file, input_names=list(inputs), output_names=outputs,  # type: ignore[arg-type]
            dynamic_axes=axes, opset_version=_OPSET, dynamo=False,
        )  # fmt: skip
    return onnx.load_from_string(file.getvalue())


def _shrink(model: onnx.ModelProto) -> None:
    """Store each large tensor in 8 bits with a scale for each output, and restore it as the graph loads.

    The arithmetic stays in 32 bits, so the states are the same on every processor and close to PyTorch's.
    """
    graph, restoring = model.graph, []
    tables = {node.input[0] for node in graph.node if node.op_type == "Gather"}
    for tensor in list(graph.initializer):
        name, values = tensor.name, numpy_helper.to_array(tensor)
        if values.size < _QUANTISED_FROM or values.dtype != np.float32:
            continue
        scale = np.abs(values).max(int(name in tables), keepdims=True).clip(1e-8) / 127
        graph.initializer.append(numpy_helper.from_array(scale, f"{name}.scale"))
        restoring.append(helper.make_node("Cast", [f"{name}.stored"], [f"{name}.cast"], to=onnx.TensorProto.FLOAT))
        restoring.append(helper.make_node("Mul", [f"{name}.cast", f"{name}.scale"], [name]))
        tensor.CopyFrom(numpy_helper.from_array(np.round(values / scale).astype(np.int8), f"{name}.stored"))
    nodes = [*restoring, *graph.node]
    graph.ClearField("node")
    graph.node.extend(nodes)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def export_encoder(model: str, folder: Path) -> None:
    """Write encoder.onnx and tokenizer.json, from a hub id or a `transformers` folder."""
    tokenizer, bert = load_pretrained(model)
    if not hasattr(getattr(bert, "encoder", None), "layer"):
        raise DuetError(f'The text model "{model}" is no BERT, so it cannot be built in.')
    axes = {name: {0: "batch", 1: "length"} for name in ("ids", "states")}
    graph = _traced(_Encoder(bert), {"ids": torch.ones(2, 7, dtype=torch.int64)}, ["states"], axes)
    _shrink(graph)
    _write(folder / word_encoder.TOKENIZER, tokenizer.backend_tokenizer.to_str().encode())
    _write(folder / word_encoder.GRAPH, graph.SerializeToString())


def export_restater(run: Path, folder: Path) -> None:
    """Write a run's network and tokenizer into a reader's folder.

    A step reads all of the decoder's weights for one token, so it multiplies in 8 bits, at a quarter of the traffic.
    """
    network, ids = trained(run), torch.ones(1, 7, dtype=torch.int64)
    prompt = _traced(_Prompt(network), {"ids": ids}, ["prompt"], {"ids": {1: "length"}, "prompt": {4: "length"}})
    _shrink(prompt)
    _write(folder / restating.PROMPT_GRAPH, prompt.SerializeToString())
    memory = _Prompt(network)(ids).detach()
    inputs = {"token": ids[:, :1], "prompt": memory, "past": memory[..., :3, :]}
    axes = {"prompt": {4: "length"}, "past": {4: "done"}, "present": {4: "written"}}
    step = _traced(_Step(network), inputs, ["chances", "present"], axes)
    with replacing(folder / restating.STEP_GRAPH) as scratch:
        quantize_dynamic(step, scratch, per_channel=True, reduce_range=True, weight_type=QuantType.QInt8)
    shutil.copyfile(run / restating.PIECES, folder / restating.PIECES)
