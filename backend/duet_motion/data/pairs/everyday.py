"""The whole set of everyday pairs."""

from pathlib import Path

from tqdm import tqdm

from ..clips import Clip
from . import captured, directed, related, staged
from .stage.footage import CACHE

_COUNTS = ((captured.clips, 200), (staged.clips, 1700), (related.clips, 2400), (directed.clips, 1100))
"""How many clips to ask of each source. The captured pairs run out before their count."""
SHARES = {
    "captured": 0.05, "captured_human": 0.02, "extended": 0.07, "staged": 0.34, "staged_fight": 0.01, "gestures": 0.09,
    "related": 0.22, "touch": 0.12, "world": 0.05, "look": 0.03,
}  # fmt: skip
"""Each origin of annotation in the set, with a share of the training rows that suits it."""


def build(folders: list[Path], cache: Path = CACHE, seed: int = 0, scale: float = 1.0) -> list[Clip]:
    """Return the clips of all sources, with `scale` times the usual counts. `cache` holds the repaired solo capture."""
    return [
        clip
        for source, count in _COUNTS
        for clip in tqdm(
            source(folders, round(count * scale), seed, cache), source.__module__.rpartition(".")[2], mininterval=10
        )
    ]
