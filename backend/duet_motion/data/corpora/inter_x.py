"""Inter-X: motions/<id>/P1.npz and P2.npz, with captions in texts/<id>.txt."""

from functools import partial
from pathlib import Path

from ...formats import people
from .entry import Entry, Motion, training_entries


def _read(take: Path) -> Motion:
    pair = people.load([take / "P1.npz", take / "P2.npz"])
    return pair.bodies(), pair.fps


def entries(folder: Path) -> list[Entry]:
    """List the training takes."""

    def of_take(name: str, captions: tuple[str, ...]) -> list[Entry]:
        return [Entry(folder / "motions" / name, captions, partial(_read, folder / "motions" / name))]

    return training_entries(folder, "texts", of_take)
