"""The built-in character: a skinned figure on the SMPL-X skeleton."""

from .objects import cast_mannequin, create_mannequin, remove_mannequin

__all__ = ["cast_mannequin", "create_mannequin", "remove_mannequin"]
