"""Read and write takes in the format that a file's suffix names."""

from functools import partial
from pathlib import Path

from ..errors import DuetError
from ..files import check_writable, is_file, is_folder, locate
from ..motion.take import Take
from . import amass, bvh, npz, people

SAVED_SUFFIXES = (".npz", ".bvh", ".png", ".gif")
READ_SUFFIXES = (".npz", ".bvh")
_INTER_X_FILES = ("P1.npz", "P2.npz")


def check_saved_suffix(path: Path) -> None:
    """Refuse a file name that `save_take` cannot write."""
    if path.suffix.lower() not in SAVED_SUFFIXES:
        raise DuetError(f"Cannot write {path}: the name must end in one of {', '.join(SAVED_SUFFIXES)}.")
    check_writable(path)


def save_take(take: Take, path: Path) -> list[Path]:
    """Write a take, a contact sheet, an animated preview, or a BVH or .amass.npz file a character.

    Returns the files written.
    """
    check_saved_suffix(path)
    suffix = path.suffix.lower()
    if suffix == ".bvh":
        return people.save(take, path, bvh.write_body)
    if path.name.lower().endswith(people.AMASS_SUFFIX):
        return people.save(take, path, partial(amass.write_body, cast=take.bodies()))
    if suffix == ".npz":
        npz.save(take, path)
    else:
        from . import pictures

        (pictures.save_sheet if suffix == ".png" else pictures.save_gif)(take, path)
    return [path]


def _inter_x_pair(path: Path) -> list[Path]:
    """Return both people's files if `path` is one of them or their folder, and else nothing."""
    if not is_folder(path) and path.name.lower() not in map(str.lower, _INTER_X_FILES):
        return []
    pair = [locate(path if is_folder(path) else path.parent, name) for name in _INTER_X_FILES]
    return pair if all(map(is_file, pair)) else []


def load_take(path: Path, *partners: Path, smplx_model: Path | None = None) -> Take:
    """Read our own .npz, or the people in BVH, AMASS or Inter-X files. An Inter-X folder or file gives its pair."""
    if not partners and (pair := _inter_x_pair(path)):
        return people.load(pair, smplx_model)
    for file in (path, *partners):
        if file.suffix.lower() not in READ_SUFFIXES:
            raise DuetError(f"Cannot read {file}: a take's name ends in .npz or .bvh.")
        if npz.is_take(file):
            if partners:
                raise DuetError(f"{file} holds all of a take's characters. Choose it alone.")
            return npz.load(file)
    return people.load([path, *partners], smplx_model)
