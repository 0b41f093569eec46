"""Captioned motion: a studio's own folder, InterHuman, Inter-X and HumanML3D, each told by its layout."""

from pathlib import Path

from ...formats import folders
from . import humanml3d, inter_x, interhuman, studio
from .entry import Entry


def entries(folder: Path) -> list[Entry]:
    """List the folder's training takes, or none if it is not laid out as any of the four."""
    if table := folders.table_in(folder):
        return studio.entries(table)
    # Inter-X has an annots/ too, so InterHuman comes last.
    for marks, reader in (
        (["texts", "motions"], inter_x),
        (["texts", "new_joints"], humanml3d),
        (["annots"], interhuman),
    ):
        if all((folder / mark).is_dir() for mark in marks):
            return reader.entries(folder)
    return []
