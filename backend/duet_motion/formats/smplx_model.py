"""Read the user's own SMPL-X model file: the body of mean shape, with its joints and skin weights."""

from dataclasses import dataclass
from pathlib import Path

from ..errors import DuetError
from ..motion.arrays import Array
from ..motion.skeleton import JOINT_COUNT
from .npz import numbers, read_arrays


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
