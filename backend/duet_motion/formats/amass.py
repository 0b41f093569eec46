"""Read and write one person's SMPL parameters in an .npz, as AMASS and Inter-X keep them."""

from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..motion import rotations as rot
from ..motion.arrays import Array
from ..motion.body import Body
from ..motion.skeleton import JOINT_COUNT, REST_JOINTS, Y_UP_TO_Z_UP
from .npz import frame_rate, numbers, read_arrays

_PARTS = {
    "root_orient": slice(0, 3), "pose_body": slice(3, 66), "pose_jaw": slice(66, 69), "pose_eye": slice(69, 75),
    "pose_hand": slice(75, 165),
}  # fmt: skip
_INTER_X_HANDS = {"pose_lhand": slice(75, 120), "pose_rhand": slice(120, 165)}
_INTER_X_FPS = 120.0
_RATES = ("mocap_frame_rate", "mocap_framerate", "fps")
_COLUMNS = {165: np.arange(165), 156: np.r_[:66, 75:165], 72: np.arange(66), 66: np.arange(66)}
"""Where the first values of SMPL-X, SMPL-H and SMPL poses go. SMPL's two hand joints have no place."""


def write_body(body: Body, fps: float, path: Path) -> None:
    """Write the keys of the SMPL-X Blender add-on and those of AMASS, for a neutral body of mean shape."""
    poses = rot.matrix_to_axis_angle(body.local()).reshape(len(body), -1)
    arrays: dict = {name: poses[:, columns] for name, columns in _PARTS.items()}
    with path.open("wb") as file:
        np.savez(
            file, poses=poses, trans=body.root - REST_JOINTS[0], betas=np.zeros(16), num_betas=16, gender="neutral",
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


def read_body(path: Path) -> tuple[Body, float]:
    """Read the motion onto our proportions, Z up, and return it with its frame rate. The person's shape is not read."""
    arrays = read_arrays(path, ("poses", "trans", *_PARTS, *_INTER_X_HANDS, *_RATES))
    trans = numbers(arrays, "trans", (None, 3), path).astype(float)
    poses, inter_x = _poses(arrays, len(trans), path), "pose_lhand" in arrays
    rate = next((name for name in _RATES if name in arrays), _RATES[0])
    fps = _INTER_X_FPS if inter_x and rate not in arrays else frame_rate(arrays, rate, path)
    body = Body.from_local(trans + REST_JOINTS[0], rot.axis_angle_to_matrix(poses.reshape(len(poses), -1, 3)))
    if inter_x:
        body.root, body.rotations = body.root @ Y_UP_TO_Z_UP.T, Y_UP_TO_Z_UP @ body.rotations
    return body, fps
