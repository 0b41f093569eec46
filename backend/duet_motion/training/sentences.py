"""The pretrained sentence encoder that training starts from."""

from typing import Any

import torch

from ..errors import DuetError
from ..motion.arrays import Array


def load_pretrained(name: str) -> tuple[Any, Any]:
    """A `transformers` tokenizer and encoder, from a hub id or a folder. Only safetensors are read."""
    from transformers import AutoModel, AutoTokenizer

    try:
        encoder = AutoModel.from_pretrained(
            name, use_safetensors=True, attn_implementation="eager", add_pooling_layer=False
        )
        return AutoTokenizer.from_pretrained(name), encoder.eval()
    except (OSError, ValueError) as error:
        raise DuetError(f'Cannot load the text model "{name}". Give a folder with --text-model. ({error})') from error


def embed(sentences: list[str], tokenizer: Any, encoder: Any) -> Array:
    """(N, width) unit vectors: the mean of each sentence's tokens."""
    tokens = tokenizer(sentences, padding=True, truncation=True, return_tensors="pt")
    with torch.no_grad():
        hidden = encoder(**tokens).last_hidden_state
    return torch.nn.functional.normalize((hidden * tokens["attention_mask"][..., None]).sum(1)).numpy()
