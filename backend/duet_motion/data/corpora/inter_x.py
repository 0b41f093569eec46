"""Inter-X: motions/<id>/P1.npz and P2.npz, with captions in texts/<id>.txt."""

from functools import partial
from pathlib import Path

from ...formats import amass
from .entry import Entry, Motion, training_captions


def _read(take: Path) -> Motion:
    (first, fps), (second, _) = (amass.read_body(take / name) for name in ("P1.npz", "P2.npz"))
    return [first, second], fps


def entries(folder: Path) -> list[Entry]:
    """List the training takes."""
    takes = {folder / "motions" / name: captions for name, captions in training_captions(folder, "texts").items()}
    return [Entry(take, captions, partial(_read, take)) for take, captions in takes.items() if take.is_dir()]
