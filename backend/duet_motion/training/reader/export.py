"""Write the files that `Reader` loads: the frozen encoder with 8-bit weights, its tokenizer, and the tagger."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import safetensors.torch
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

from ...errors import DuetError
from ...files import replacing
from ...language import reader, word_encoder
from ...language.sentences import load_pretrained
from .network import Tagger

_OPSET = 18
_QUANTISED_FROM = 10_000
"""Smaller matrices stay as they are."""


class _Encoder(nn.Module):
    """A BERT for unpadded sentences, which gives its last hidden states and the reader's layers."""

    def __init__(self, bert: Any) -> None:
        super().__init__()
        self.bert = bert

    def forward(self, ids: Tensor) -> tuple[Tensor, Tensor]:
        hidden = [self.bert.embeddings(input_ids=ids, token_type_ids=torch.zeros_like(ids))]
        for layer in self.bert.encoder.layer:
            output = layer(hidden[-1])
            hidden.append(output[0] if isinstance(output, tuple) else output)
        return hidden[-1], torch.cat([hidden[index] for index in word_encoder.READER_LAYERS], -1)


def _traced(network: nn.Module, inputs: dict[str, Tensor], outputs: list[str]) -> onnx.ModelProto:
    file, axes = io.BytesIO(), {name: {0: "batch", 1: "length"} for name in [*inputs, *outputs]}
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network.eval(), tuple(inputs.values()), file, input_names=list(inputs), output_names=outputs,  # type: ignore[arg-type]
            dynamic_axes=axes, opset_version=_OPSET, dynamo=False,
        )  # fmt: skip
    return onnx.load_from_string(file.getvalue())


def _shrink(model: onnx.ModelProto, eight_bits: bool) -> None:
    """Store each large tensor in 16 bits, or in 8 with a scale for each output, and restore it as the graph loads.

    The arithmetic stays in 32 bits, so the states are the same on every processor and close to PyTorch's.
    """
    graph, restoring = model.graph, []
    tables = {node.input[0] for node in graph.node if node.op_type == "Gather"}
    for tensor in list(graph.initializer):
        name, values = tensor.name, numpy_helper.to_array(tensor)
        if values.size < _QUANTISED_FROM:
            continue
        stored, cast = values.astype(np.float16), f"{name}.cast" if eight_bits else name
        restoring.append(helper.make_node("Cast", [f"{name}.stored"], [cast], to=onnx.TensorProto.FLOAT))
        if eight_bits:
            scale = np.abs(values).max(int(name in tables), keepdims=True).clip(1e-8) / 127
            stored = np.round(values / scale).astype(np.int8)
            graph.initializer.append(numpy_helper.from_array(scale, f"{name}.scale"))
            restoring.append(helper.make_node("Mul", [cast, f"{name}.scale"], [name]))
        tensor.CopyFrom(numpy_helper.from_array(stored, f"{name}.stored"))
    nodes = [*restoring, *graph.node]
    graph.ClearField("node")
    graph.node.extend(nodes)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def export_encoder(model: str, folder: Path) -> None:
    """Write encoder.onnx and tokenizer.json, from a hub id or a `transformers` folder."""
    tokenizer, bert = load_pretrained(model)
    if len(getattr(getattr(bert, "encoder", None), "layer", ())) < max(word_encoder.READER_LAYERS):
        raise DuetError(f'The text model "{model}" is no BERT of four layers or more, so it cannot be built in.')
    graph = _traced(_Encoder(bert), {"ids": torch.ones(2, 7, dtype=torch.int64)}, ["states", "layers"])
    _shrink(graph, eight_bits=True)
    _write(folder / word_encoder.TOKENIZER, tokenizer.backend_tokenizer.to_str().encode())
    _write(folder / word_encoder.GRAPH, graph.SerializeToString())


def export_tagger(network: Tagger, folder: Path) -> None:
    """Write tagger.onnx."""
    marks = torch.zeros(1, 7, dtype=torch.int64)
    inputs = {"states": torch.zeros(1, 7, network.project.in_features), "cases": marks, "spellings": marks.clone()}
    graph = _traced(network, inputs, ["logits"])
    _shrink(graph, eight_bits=False)
    _write(folder / reader.TAGGER, graph.SerializeToString())


def save_weights(network: Tagger, path: Path) -> None:
    """Write the tagger's weights in half precision."""
    _write(path, safetensors.torch.save({name: value.half() for name, value in network.state_dict().items()}))


def load_weights(path: Path) -> Tagger:
    """Read what `save_weights` wrote."""
    weights = safetensors.torch.load_file(path)
    width, inputs = weights["project.weight"].shape
    network = Tagger(inputs, width, sum(name.endswith(".repeat") for name in weights))
    network.load_state_dict(weights)
    return network
