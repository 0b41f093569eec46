"""Pretrained sentence encoders: CLIP's text tower, or a BERT such as all-MiniLM-L6-v2."""

from typing import Any

import torch

from ..errors import DuetError
from ..motion.arrays import Array

_BATCH = 256


def load_pretrained(name: str) -> tuple[Any, Any]:
    """A `transformers` tokenizer and encoder, from a hub id or a folder. Only safetensors are read, and no code."""
    from transformers import AutoConfig, AutoModel, AutoTokenizer, CLIPTextModel

    safely: dict[str, Any] = {"trust_remote_code": False}
    try:
        config = AutoConfig.from_pretrained(name, **safely)
        if config.model_type.startswith("clip"):
            encoder = CLIPTextModel.from_pretrained(name, use_safetensors=True)
        else:
            encoder = AutoModel.from_pretrained(
                name, use_safetensors=True, attn_implementation="eager", add_pooling_layer=False, **safely
            )
        return AutoTokenizer.from_pretrained(name, **safely), encoder.eval()
    except (OSError, ValueError, TypeError) as error:
        raise DuetError(f'Cannot load the text model "{name}". Give a folder with --text-model. ({error})') from error


def embed(sentences: list[str], tokenizer: Any, encoder: Any) -> Array:
    """(N, width) unit vectors: CLIP's end token, or the mean of a BERT's tokens."""
    vectors, longest = [], encoder.config.max_position_embeddings
    for start in range(0, len(sentences), _BATCH):
        batch = [sentence.encode(errors="replace").decode() for sentence in sentences[start : start + _BATCH]]
        tokens = tokenizer(batch, padding=True, truncation=True, max_length=longest, return_tensors="pt")
        with torch.no_grad():
            output = encoder(input_ids=tokens["input_ids"], attention_mask=tokens["attention_mask"])
        mean = (output.last_hidden_state * tokens["attention_mask"][..., None]).sum(1)
        vectors.append(mean if output.pooler_output is None else output.pooler_output)
    return torch.nn.functional.normalize(torch.cat(vectors).float()).numpy()
