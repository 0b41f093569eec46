"""The built-in character: a skinned figure on the SMPL-X skeleton."""

from .objects import create_mannequin, remove_mannequin

__all__ = ["create_mannequin", "remove_mannequin"]
