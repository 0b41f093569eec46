"""Our Mamba layers against those of `transformers` and `mambapy`, forward and backward, on the CPU.

pip install mambapy
python -m benchmarks.mamba_speed
"""

import torch
from mambapy.mamba import MambaBlock, MambaConfig
from torch import nn
from transformers.models.mamba import modeling_mamba
from transformers.models.mamba2 import modeling_mamba2

from duet_motion.models.mamba import Mamba1, Mamba2

from .timing import timed

WIDTH, BATCH, LENGTH = 256, 8, 200


def seconds(layer: nn.Module) -> float:
    """For one pass each way."""
    tokens = torch.randn(BATCH, LENGTH, WIDTH, requires_grad=True)
    return timed(lambda: layer(tokens).sum().backward(), 5)


def main() -> None:
    """`mambapy` has a Mamba-2 only for CUDA."""
    first = modeling_mamba.MambaConfig(hidden_size=WIDTH)
    second = modeling_mamba2.Mamba2Config(
        hidden_size=WIDTH, num_heads=2 * WIDTH // 64, head_dim=64, state_size=32, n_groups=1, chunk_size=64
    )
    rivals = {
        Mamba1: {"transformers": modeling_mamba.MambaMixer(first, 0), "mambapy": MambaBlock(MambaConfig(WIDTH, 1))},
        Mamba2: {"transformers": modeling_mamba2.Mamba2Mixer(second, 0)},
    }
    for ours, others in rivals.items():
        own = seconds(ours(WIDTH, 2 * WIDTH))
        for name, layer in others.items():
            time = seconds(layer)
            print(f"{ours.__name__}: {1000 * own:.0f} ms; {name}: {1000 * time:.0f} ms, {time / own:.1f} times as long")


if __name__ == "__main__":
    main()
