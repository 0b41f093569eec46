"""Read the user's own SMPL-X model file: the skinned body of mean shape, and the skeleton of any shape."""

import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..files import is_file, locate
from ..humanoid.smpl import Skeleton
from ..motion.arrays import Array
from ..motion.skeleton import JOINT_COUNT
from .npz import numbers, read_arrays

_GENDERS = ("neutral", "female", "male")
_SHAPES = 300
"""The directions after these are expressions."""


@dataclass(frozen=True)
class Model:
    """A skinned body in metres, Y up, facing +Z."""

    vertices: Array
    faces: Array
    joints: Array
    weights: Array
    """(V, 55)."""


def load(path: Path) -> Model:
    """Read the .npz form. The .pkl form could run code, so it is refused."""
    if path.suffix.lower() != ".npz":
        raise DuetError(f"Cannot read {path}: choose the .npz form of the SMPL-X model, such as SMPLX_NEUTRAL.npz.")
    arrays = read_arrays(path, ("v_template", "f", "J_regressor", "weights"))
    vertices = numbers(arrays, "v_template", (None, 3), path).astype(float)
    faces = numbers(arrays, "f", (None, 3), path).astype(int)
    if not 0 <= faces.min() <= faces.max() < len(vertices):
        raise DuetError(f'{path}: "f" names vertices that do not exist.')
    joints = numbers(arrays, "J_regressor", (JOINT_COUNT, len(vertices)), path) @ vertices
    return Model(vertices, faces, joints, numbers(arrays, "weights", (len(vertices), JOINT_COUNT), path))


def chosen(path: Path | None = None) -> Path | None:
    """Return the given model file, or else the one that DUET_SMPLX_MODEL names."""
    return path or (Path(named) if (named := os.environ.get("DUET_SMPLX_MODEL")) else None)


def gender_of(path: Path) -> str:
    """Tell a model's gender by its file's name."""
    return next((gender for gender in _GENDERS if gender in path.stem.lower()), _GENDERS[0])


@lru_cache(len(_GENDERS))
def _shapes(path: Path, _modified: float) -> tuple[Array, Array]:
    """Return the (56, 3) joints and lowest vertex of the mean shape, and how (56, 3, N) betas move them."""
    model, arrays = load(path), read_arrays(path, ("J_regressor", "shapedirs"))
    count, sole = len(model.vertices), model.vertices[:, 1].argmin()
    moves = numbers(arrays, "shapedirs", (count, 3, None), path) if "shapedirs" in arrays else np.zeros((count, 3, 0))
    moves = moves[..., :_SHAPES]
    joints = np.tensordot(arrays["J_regressor"], moves, 1)
    return np.vstack([model.joints, model.vertices[sole]]), np.concatenate([joints, moves[[sole]]])


def skeleton(path: Path, gender: str = "", betas: Array | None = None) -> Skeleton:
    """Return a person's skeleton. Another gender's is read from its file beside `path`, or else has the mean shape."""
    if gender in _GENDERS and gender != gender_of(path):
        other = locate(path.parent, f"SMPLX_{gender.upper()}.npz")
        path, betas = (other, betas) if is_file(other) else (path, None)
    mean, moves = _shapes(path, path.stat().st_mtime if is_file(path) else 0)
    shape = np.zeros(0) if betas is None else betas[: moves.shape[2]]
    points = mean + moves[..., : len(shape)] @ shape
    return Skeleton(points[:-1], float(points[-1, 1]))
