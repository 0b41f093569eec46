"""The reader's starting point: flan-t5-small, with the pieces of text that prompts need and half of its decoder."""

import json
from collections.abc import Iterable
from pathlib import Path

import safetensors.torch
import torch
from huggingface_hub import snapshot_download
from tokenizers import Tokenizer

from .network import Restater, Size

MODEL = "google/flan-t5-small"
_DECODER_BLOCKS = (0, 2, 5, 7)
_SPECIAL_PIECES, _SHORT_PIECE = 3, 2
"""Pieces of up to this many letters all stay, so that any name can be spelt."""


def folder_of(model: str) -> Path:
    """Return the folder of a model, which is fetched from the hub if `model` is no folder."""
    files = ["tokenizer.json", "model.safetensors"]
    return Path(model if Path(model).is_dir() else snapshot_download(model, allow_patterns=files))


def tokenizer(folder: Path, texts: Iterable[str]) -> tuple[Tokenizer, list[int]]:
    """Return a tokenizer with the pieces of those texts, and each piece's number in the whole vocabulary."""
    source = (folder / "tokenizer.json").read_text(encoding="utf-8")
    used = {number for each in Tokenizer.from_str(source).encode_batch(list(texts)) for number in each.ids}
    data = json.loads(source)
    pieces = data["model"]["vocab"]

    def short(piece: str) -> bool:
        return len(piece.lstrip("▁")) <= _SHORT_PIECE and piece == piece.lower()

    kept = [n for n, (piece, _) in enumerate(pieces) if n < _SPECIAL_PIECES or n in used or short(piece)]
    data["model"]["vocab"], data["added_tokens"] = [pieces[number] for number in kept], []
    return Tokenizer.from_str(json.dumps(data)), kept


def network(folder: Path, kept: list[int]) -> Restater:
    """Return the network with the pretrained weights of those pieces."""
    source = safetensors.torch.load_file(folder / "model.safetensors")
    weights = {"embed": source["shared.weight"][kept], "unembed": source["lm_head.weight"][kept]}
    restater = Restater(Size(len(kept)))

    def joined(prefix: str, *names: str) -> torch.Tensor:
        return torch.cat([source[f"{prefix}.{name}.weight"] for name in names])

    for stack, blocks in (("encoder", range(restater.size.encoder_blocks)), ("decoder", _DECODER_BLOCKS)):
        weights[f"{stack}.positions"] = joined(f"{stack}.block.0.layer.0.SelfAttention", "relative_attention_bias")
        weights[f"{stack}.norm"] = joined(stack, "final_layer_norm")
        layers = {"attention": "SelfAttention", "cross_attention": "EncDecAttention", "feed": "DenseReluDense"}
        layers = {own: theirs for own, theirs in layers.items() if stack == "decoder" or own != "cross_attention"}
        for index, block in enumerate(blocks):
            for number, (own, theirs) in enumerate(layers.items()):
                layer = f"{stack}.block.{block}.layer.{number}"
                weights[f"{stack}.{own}.{index}.norm"] = joined(layer, "layer_norm")
                matrices = {"query": ["q"], "key_value": ["k", "v"], "out": ["o"]}
                matrices = {"widen": ["wi_0", "wi_1"], "narrow": ["wo"]} if own == "feed" else matrices
                for name, parts in matrices.items():
                    weights[f"{stack}.{own}.{index}.{name}"] = joined(f"{layer}.{theirs}", *parts)
    restater.load_state_dict({f"{name}.weight": values for name, values in weights.items()})
    return restater
