"""The precision in which the hardware trains quickest."""

import torch


def has_bfloat16(device: torch.device) -> bool:
    """Tell whether the hardware computes in bfloat16. Cards before Ampere emulate it, slowly and without Triton."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return torch.cpu._is_avx512_bf16_supported()


def half_precision(device: torch.device) -> torch.autocast:
    """Return a context that computes in bfloat16 where the hardware has it."""
    return torch.autocast(device.type, torch.bfloat16, enabled=has_bfloat16(device))
