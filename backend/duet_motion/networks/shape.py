"""Which network, and how large. Importing this needs no torch."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Shape:
    """Each network reads the fields that concern it."""

    kind: str = "default"
    """A name in `papers.table.METHODS`."""
    width: int = 256
    blocks: int = 4
    inner: int = 384
    """Of a Mamba layer."""
    hidden: int = 768
    """Of a feed-forward layer."""
    patch: int = 4
    """Frames in a token."""
    text: int = 384
    heads: int = 4
    """Of an attention layer."""
    near: bool = False
    """Bias attention toward nearby times, which a short run would not learn from positions alone."""
    mamba: Literal[1, 2] = 2

    cross: Literal["concatenate", "add"] = "concatenate"
    """Dyadic Mamba: how the partners meet."""
    conditioning: Literal["adaln", "prepend", "both"] = "adaln"
    """Dyadic Mamba."""
    mixer: Literal["transformer", "mamba", "rwkv"] = "transformer"
    """TIMotion."""
    frames: int = 160
    """Motion Mamba's clip, or Interact2Ar's segment."""
    latent: tuple[int, int] = (2, 256)
    """Motion Mamba: tokens for a clip, and their width."""
    coder: tuple[int, int] = (9, 256)
    """Motion Mamba: layers in each half of the VAE, and their width."""
    gated: bool = True
    """Motion Mamba: gate the temporal block's scans, as a Mamba layer does and the paper's Algorithm 1 does not."""
    head_blocks: tuple[int, int, int] = (4, 8, 8)
    """Interact2Ar: for the trajectory, the body and the hands."""
    norms: Literal[3, 4] = 3
    """Interact2Ar: adaptive norms in a block. 4 gives its authors' code's blocks, with one for the partner's tokens,
    and a trajectory head as wide as the others. With 3 that head has half the width, as their paper says."""
    shared_memory: bool = False
    """Interact2Ar: the memory takes the segment's input layer, at consecutive positions, with empty slots masked."""
    dropout: float = 0.0
    """Interact2Ar."""
    music: int = 0
    """DualFlow: features in a frame of music."""
    groups: int = 1
    """DualFlow: of the multi-scale convolutions."""
    look_ahead: int = 10
    """DualFlow: frames of the actor's future that a reactor's attention reaches."""
    retrieved: int = 5
    """DualFlow: takes for each of the four cues."""
