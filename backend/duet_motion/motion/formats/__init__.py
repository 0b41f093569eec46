"""Takes to and from files, by suffix."""

from pathlib import Path

from ...errors import DuetError
from ..take import Take
from . import bvh, npz

SAVED_SUFFIXES = (".npz", ".bvh", ".png", ".gif")


def check_saved_suffix(path: Path) -> None:
    """Refuse a file name that `save_take` cannot write."""
    if path.suffix.lower() not in SAVED_SUFFIXES:
        raise DuetError(f"Cannot write {path}: the name must end in one of {', '.join(SAVED_SUFFIXES)}.")


def save_take(take: Take, path: Path) -> None:
    """Write a take, a BVH file a character, a contact sheet or an animated preview."""
    check_saved_suffix(path)
    suffix = path.suffix.lower()
    if suffix == ".npz":
        npz.save(take, path)
    elif suffix == ".bvh":
        bvh.save(take, path)
    else:
        from . import pictures

        (pictures.save_sheet if suffix == ".png" else pictures.save_gif)(take, path)


def load_take(path: Path) -> Take:
    """Read a .npz or .bvh file."""
    suffix = path.suffix.lower()
    if suffix not in (".npz", ".bvh"):
        raise DuetError(f"Cannot read {path}: a take's name ends in .npz or .bvh.")
    return npz.load(path) if suffix == ".npz" else bvh.load(path)
