"""Our Mamba layers against those of `transformers` and `mambapy`, forward and backward, on the CPU.

pip install mambapy
python -m benchmarks.mamba_speed
"""

from collections.abc import Callable

import torch
from mambapy.mamba import MambaBlock, MambaConfig
from torch import nn
from transformers.models.mamba import modeling_mamba
from transformers.models.mamba2 import modeling_mamba2

from duet_motion.networks.ssm.mamba import Mamba1, Mamba2

from .timing import side_by_side

WIDTH, BATCH, LENGTH = 256, 8, 200


def both_ways(layer: nn.Module) -> Callable[[], None]:
    """One pass forward and backward."""
    tokens = torch.randn(BATCH, LENGTH, WIDTH, requires_grad=True)
    return lambda: layer(tokens).sum().backward()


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
        for name, layer in others.items():
            # That one takes seconds for a pass.
            rounds = 1 if isinstance(layer, modeling_mamba.MambaMixer) else 9
            own, time = side_by_side([both_ways(ours(WIDTH, 2 * WIDTH)), both_ways(layer)], rounds)
            print(f"{ours.__name__}: {1000 * own:.0f} ms; {name}: {1000 * time:.0f} ms, {time / own:.1f} times as long")


if __name__ == "__main__":
    main()
