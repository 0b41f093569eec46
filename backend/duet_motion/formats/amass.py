"""Read and write one person's SMPL parameters in an .npz, as AMASS and Inter-X keep them."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from .. import migrations
from ..errors import DuetError
from ..humanoid.smpl import SMPL, SMPL_X, Skeleton
from ..motion import rotations as rot
from ..motion.arrays import Array
from ..motion.body import Body
from ..motion.skeleton import JOINT_COUNT, REST_JOINTS
from . import smplx_model
from .npz import frame_rate, numbers, read_arrays
from .proportions import retargeted

_PARTS = {
    "root_orient": slice(0, 3), "pose_body": slice(3, 66), "pose_jaw": slice(66, 69), "pose_eye": slice(69, 75),
    "pose_hand": slice(75, 165),
}  # fmt: skip
_INTER_X_HANDS = {"pose_lhand": slice(75, 120), "pose_rhand": slice(120, 165)}
_INTER_X_FPS = 120.0
_RATES = ("mocap_frame_rate", "mocap_framerate", "fps")
_COLUMNS = {165: np.arange(165), 156: np.r_[:66, 75:165], 72: np.arange(66), 66: np.arange(66)}
"""Where the first values of SMPL-X, SMPL-H and SMPL poses go. SMPL's two hand joints have no place."""
_SMPL_WIDTHS = (156, 72)


def write_body(body: Body, fps: float, path: Path, cast: Sequence[Body] = (), model: Path | None = None) -> None:
    """Write the keys of the SMPL-X Blender add-on and those of AMASS, for a body of mean shape.

    With a `model` file the motion is retargeted to that body, keeping its contacts with the take's whole `cast`.
    """
    skeleton, gender = SMPL_X, "neutral"
    if model := smplx_model.chosen(model):
        skeleton, gender = smplx_model.skeleton(model), smplx_model.gender_of(model)
        body = retargeted(body, cast, fps, *skeleton.proportions)
    trans, poses = skeleton.parameters(body)
    arrays: dict = {name: poses[:, columns] for name, columns in _PARTS.items()} | {"duet_version": 2}
    with path.open("wb") as file:
        np.savez(
            file, poses=poses, trans=trans, betas=np.zeros(16), num_betas=16, gender=gender,
            surface_model_type="smplx", mocap_frame_rate=fps, mocap_framerate=fps, mocap_time_length=len(body) / fps,
            expressions=np.zeros((len(body), 10)), **arrays,
        )  # fmt: skip


def _poses(arrays: dict[str, Array], frames: int, path: Path) -> Array:
    poses = np.zeros((frames, 3 * JOINT_COUNT))
    flat = {name: values.reshape(len(values), -1) for name, values in arrays.items() if values.ndim > 1 and values.size}
    if "poses" in arrays:
        values = numbers(arrays | flat, "poses", (frames, None), path)
        if values.shape[1] not in _COLUMNS:
            raise DuetError(f'{path}: "poses" has {values.shape[1]} values a frame, not 165, 156, 72 or 66.')
        columns = _COLUMNS[values.shape[1]]
        poses[:, columns] = values[:, : len(columns)]
        return poses
    for name, part in (_PARTS | _INTER_X_HANDS).items():
        if name in arrays or name in ("root_orient", "pose_body"):
            poses[:, part] = numbers(arrays | flat, name, poses[:, part].shape, path)
    return poses


def _skeleton(arrays: dict[str, Array], path: Path, model: Path | None) -> Skeleton:
    """Return the skeleton that the file's rotations are meant for."""
    if "poses" in arrays and arrays["poses"][0].size in _SMPL_WIDTHS:
        return SMPL
    if not (model := smplx_model.chosen(model)):
        return SMPL_X
    gender = ""
    with suppress(DuetError):  # Some files pickle it.
        gender = "".join(read_arrays(path, ("gender",)).get("gender", np.array("")).astype(str).flat).lower()
    shape = {name: np.atleast_2d(values)[0] for name, values in read_arrays(path, ("betas",)).items() if values.size}
    return smplx_model.skeleton(model, gender, numbers(shape, "betas", (None,), path) if shape else None)


def read_body(path: Path, model: Path | None = None) -> tuple[Body, float]:
    """Read the motion in the file's own world, and its frame rate. A `model` file gives the person's proportions."""
    arrays = read_arrays(path, ("poses", "trans", *_PARTS, *_INTER_X_HANDS, *_RATES, *migrations.AMASS_KEYS))
    trans = numbers(arrays, "trans", (None, 3), path).astype(float)
    local = rot.axis_angle_to_matrix(_poses(arrays, len(trans), path).reshape(len(trans), -1, 3))
    rate = next((name for name in _RATES if name in arrays), _RATES[0])
    fps = _INTER_X_FPS if "pose_lhand" in arrays and rate not in arrays else frame_rate(arrays, rate, path)
    if migrations.amass_is_on_our_skeleton(arrays):
        return Body.from_local(trans + REST_JOINTS[0], local), fps
    return _skeleton(arrays, path, model).body(trans, local), fps
