"""InterHuman: motions/<id>.pkl or motions_processed/person{1,2}/<id>.npy, with captions in annots/<id>.txt."""

import pickle
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import DuetError
from ...formats.npz import numbers
from ...humanoid.smpl import SMPL
from ...motion import rotations as rot
from ...motion.skeleton import BODY_JOINT_COUNT, JOINT_COUNT, PELVIS
from .entry import Entry, Motion, read_array, training_entries
from .positions import fitted

_PEOPLE = ("person1", "person2")
_NUMPY = {"multiarray": ("_reconstruct", "scalar"), "numeric": ("_frombuffer",), "numpy": ("ndarray", "dtype")}
_FIRST_ROTATION = 62 * 3
_PROCESSED_SIZE = 492
"""Numbers in a processed frame. It opens with 62 joint positions, then has the rotations."""
_RAW_FPS = 59.94
_PROCESSED_FPS = 30.0


class _ArraysOnly(pickle.Unpickler):
    """An unpickler that builds numpy arrays and built-in containers, and refuses every other name."""

    def find_class(self, module: str, name: str) -> Any:
        allowed = name in _NUMPY.get(module.removeprefix("numpy.core.").removeprefix("numpy._core."), ())
        if (allowed and module.startswith("numpy")) or (module, name) == ("_codecs", "encode"):
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"it asks for {module}.{name}, and only arrays are read")


def _pickled(path: Path) -> Motion:
    try:
        with path.open("rb") as file:
            content = _ArraysOnly(file, encoding="latin1").load()
        people = [{key: np.asarray(value) for key, value in (content[name] or {}).items()} for name in _PEOPLE]
    except Exception as error:  # a damaged pickle can raise anything
        raise DuetError(f"{path} is not an InterHuman take: {error}.") from error
    if not all(np.size(person.get("trans", ())) for person in people):
        return [], 0.0
    bodies = []
    for person in people:
        trans = numbers(person, "trans", (None, 3), path)
        parts = [
            numbers(person, name, (len(trans), size), path) for name, size in (("root_orient", 3), ("pose_body", 63))
        ]
        poses = np.pad(np.hstack(parts).astype(float), [(0, 0), (0, 3 * (JOINT_COUNT - BODY_JOINT_COUNT))])
        bodies.append(SMPL.body(trans, rot.axis_angle_to_matrix(poses.reshape(len(poses), -1, 3))))
    return bodies, _RAW_FPS


def _processed(paths: list[Path]) -> Motion:
    """Read processed files. Their 6D rotations are interleaved, and lack the root, which is fitted to the hips."""
    arrays, bodies = [read_array(path, (None, _PROCESSED_SIZE)) for path in paths], []
    for values in arrays if all(array.size for array in arrays) else ():
        joints = values[:, : 3 * BODY_JOINT_COUNT].reshape(len(values), -1, 3)
        six = values[:, _FIRST_ROTATION:].reshape(len(values), -1, 3, 2)[:, : BODY_JOINT_COUNT - 1]
        local = np.tile(np.eye(3), (len(values), JOINT_COUNT, 1, 1))
        local[:, PELVIS] = fitted(joints, PELVIS, SMPL.joints)
        local[:, 1:BODY_JOINT_COUNT] = rot.matrix_from_6d(six.swapaxes(2, 3).reshape(len(values), -1, 6))
        bodies.append(SMPL.body(joints[:, PELVIS] - SMPL.joints[PELVIS], local))
    return bodies, _PROCESSED_FPS


def entries(folder: Path) -> list[Entry]:
    """List the training takes."""

    def of_take(name: str, captions: tuple[str, ...]) -> list[Entry]:
        pickled = folder / "motions" / f"{name}.pkl"
        processed = [folder / "motions_processed" / person / f"{name}.npy" for person in _PEOPLE]
        if pickled.is_file():
            return [Entry(pickled, captions, partial(_pickled, pickled))]
        if processed[0].is_file():
            return [Entry(processed[0], captions, partial(_processed, processed))]
        raise DuetError(f"Neither {pickled} nor {processed[0]} exists.")

    return training_entries(folder, "annots", of_take)
