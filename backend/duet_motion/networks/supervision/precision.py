"""The precision in which the hardware trains quickest."""

import torch


def half_precision(device: torch.device) -> torch.autocast:
    """Return a context that computes in bfloat16 where the hardware has it."""
    native = torch.cuda.is_bf16_supported() if device.type == "cuda" else torch.cpu._is_avx512_bf16_supported()
    return torch.autocast(device.type, torch.bfloat16, enabled=native)
