"""Takes to and from files, by suffix."""

from pathlib import Path

from ..errors import DuetError
from ..motion.take import Take
from . import amass, bvh, npz, people

SAVED_SUFFIXES = (".npz", ".bvh", ".png", ".gif")
_INTER_X_FILES = ("P1.npz", "P2.npz")


def check_saved_suffix(path: Path) -> None:
    """Refuse a file name that `save_take` cannot write."""
    if path.suffix.lower() not in SAVED_SUFFIXES:
        raise DuetError(f"Cannot write {path}: the name must end in one of {', '.join(SAVED_SUFFIXES)}.")


def save_take(take: Take, path: Path) -> list[Path]:
    """Write a take, a contact sheet, an animated preview, or a BVH or .amass.npz file a character.

    Returns the files written.
    """
    check_saved_suffix(path)
    suffix = path.suffix.lower()
    if suffix == ".bvh":
        return people.save(take, path, bvh.write_body)
    if path.name.lower().endswith(people.AMASS_SUFFIX):
        return people.save(take, path, amass.write_body)
    if suffix == ".npz":
        npz.save(take, path)
    else:
        from . import pictures

        (pictures.save_sheet if suffix == ".png" else pictures.save_gif)(take, path)
    return [path]


def load_take(path: Path, *partners: Path) -> Take:
    """Read our own .npz, or a BVH, AMASS or Inter-X file a character. An Inter-X folder or file gives its pair."""
    pair = [(path if path.is_dir() else path.parent) / name for name in _INTER_X_FILES]
    if not partners and (path.is_dir() or path in pair) and all(file.is_file() for file in pair):
        return people.load(pair)
    for file in (path, *partners):
        if file.suffix.lower() not in (".npz", ".bvh"):
            raise DuetError(f"Cannot read {file}: a take's name ends in .npz or .bvh.")
        if file.suffix.lower() == ".npz" and npz.read_arrays(file, ("rest_joints",)):
            if partners:
                raise DuetError(f"{file} holds all of a take's characters. Choose it alone.")
            return npz.load(file)
    return people.load([path, *partners])
