"""A denoiser of InterGen's shape with random weights. It shows how long such a model takes, and nothing else."""

import torch
from torch import Tensor, nn

from duet_motion.networks.shape import Shape
from duet_motion.papers.interact2ar.network import CooperativeBlock

STEPS = 50
_SHAPE = Shape(width=1024, heads=8, hidden=2048)
_FEATURES = 262


class InterGen(nn.Module):
    """Eight layers of self-attention, attention to the partner and a feed-forward layer, shared by both people."""

    def __init__(self) -> None:
        super().__init__()
        self.embed, self.unembed = nn.Linear(_FEATURES, _SHAPE.width), nn.Linear(_SHAPE.width, _FEATURES)
        self.blocks = nn.ModuleList(CooperativeBlock(_SHAPE, _SHAPE.width) for _ in range(8))

    @torch.no_grad()
    def guided_step(self, seconds: float) -> Tensor:
        """Two people at 30 frames a second, with the prompt and without."""
        tokens, condition = self.embed(torch.randn(4, round(30 * seconds), _FEATURES)), torch.randn(4, _SHAPE.width)
        for block in self.blocks:
            tokens = block(tokens, condition, None)
        return self.unembed(tokens)
