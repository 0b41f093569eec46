"""Draw contact sheets and animated previews with Pillow. A is orange and B is blue."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from ..files import replacing
from ..motion import rotations as rot
from ..motion.arrays import Array
from ..motion.skeleton import BODY_JOINT_COUNT, JOINT, JOINT_COUNT, JOINT_NAMES, PARENTS, PELVIS
from ..motion.take import Take
from .npz import prompts

_COLOURS = ((226, 116, 44), (52, 122, 208), (70, 160, 90), (160, 90, 180))
_RADII = {"spine": 0.085, "knee": 0.055, "ankle": 0.042, "hip": 0.07, "collar": 0.05, "shoulder": 0.045,
          "elbow": 0.036, "wrist": 0.03, "foot": 0.03, "neck": 0.06, "head": 0.035}  # fmt: skip
"""Metres, for the bone that ends at a joint of that name."""
_FINGER_RADIUS, _SKULL_RADIUS, _NOSE_RADIUS, _SHADOW_RADIUS = 0.011, 0.095, 0.025, 0.03
_BONE_RADII = [next((r for part, r in _RADII.items() if part in name), _FINGER_RADIUS) for name in JOINT_NAMES]
_EYES = [index for index, name in enumerate(JOINT_NAMES) if "eye" in name]
_BODY_BONES, _FINGER_BONES = range(1, BODY_JOINT_COUNT), range(JOINT["left_index1"], JOINT_COUNT)
_BACKGROUND, _GRID, _SHADOW = (246, 246, 244), (214, 214, 210), (222, 222, 218)
_LEFT_SHADE = 0.72
_OVERSAMPLE = 2
_TILT_DEGREES = -76
_FACING_YAW, _ABREAST_YAW = 0.25, 0.7
"""Radians from square on to the line between the two."""
_ABREAST_METRES = 0.12
"""Two stand side by side if the line between A's hips runs this far along the line to B."""
_NEAR_METRES = 0.2
"""Frames count toward the view by the inverse square of the gap, softened by this much."""
_CENTRE_METRES, _VIEW_METRES, _MARGIN_METRES = 0.95, 2.35, 1.1
"""The height that is looked at, the height that is seen, and the width that is seen beyond the pelvises."""
_GIF_SECONDS, _GIF_FPS = 60, 20


def _camera(joints: Array) -> Array:
    """Return rows for right, up and toward the viewer, who looks across the line between the first two people."""
    line = joints[min(1, len(joints) - 1), :, PELVIS, :2] - joints[0, :, PELVIS, :2]
    x, y = (line / (_NEAR_METRES + np.linalg.norm(line, axis=-1, keepdims=True)) ** 3).sum(0)
    across = joints[0, :, JOINT["left_hip"], :2] - joints[0, :, JOINT["right_hip"], :2]
    leftward = np.mean(across @ [x, y]) / max(np.hypot(x, y), 1e-9)
    # Two who stand side by side are seen from the front and a little to one side.
    yaw = _FACING_YAW if abs(leftward) < _ABREAST_METRES else _ABREAST_YAW + np.pi * (leftward < 0)
    return rot.about(0, np.radians(_TILT_DEGREES)) @ rot.about(2, yaw - np.arctan2(y, x))


def _draw(joints: Array, camera: Array, size: tuple[int, int]) -> Image.Image:
    """Draw one frame of (P, 55, 3) joints over a grid of half metres."""
    width, height = size[0] * _OVERSAMPLE, size[1] * _OVERSAMPLE
    centre = np.append(joints[:, PELVIS, :2].mean(0), _CENTRE_METRES)
    spread = 2 * np.abs((joints[:, PELVIS] - centre) @ camera[0]).max()
    scale = min(height / _VIEW_METRES, width / (_MARGIN_METRES + spread))
    image = Image.new("RGB", (width, height), _BACKGROUND)
    canvas = ImageDraw.Draw(image)

    def project(points: Array) -> Array:
        return (points - centre) @ camera.T * (scale, -scale, 1) + (width / 2, height / 2, 0)

    def limb(start: Array, end: Array, radius: float, colour: tuple[int, ...]) -> None:
        canvas.line([*start[:2], *end[:2]], colour, max(1, round(2 * radius)))
        for x, y, _ in (start, end):
            canvas.ellipse([x - radius, y - radius, x + radius, y + radius], colour)

    corner = np.append(np.round(centre[:2] * 2) / 2, 0)
    for step in np.arange(-2, 2.1, 0.5):
        for ends in (((step, -2, 0), (step, 2, 0)), ((-2, step, 0), (2, step, 0))):
            canvas.line(project(corner + np.array(ends))[:, :2].ravel().tolist(), _GRID, _OVERSAMPLE)
    shapes = []
    for index, body in enumerate(joints):
        points, shadow = project(body), project(body * (1, 1, 0))
        for joint in _BODY_BONES:
            limb(shadow[PARENTS[joint]], shadow[joint], _SHADOW_RADIUS * scale, _SHADOW)
        bones = [
            (points[PARENTS[j]], points[j], _BONE_RADII[j], JOINT_NAMES[j]) for j in (*_BODY_BONES, *_FINGER_BONES)
        ]
        eyes, jaw = points[_EYES].mean(0), points[JOINT["jaw"]]
        skull = points[JOINT["head"]] + 0.9 * (eyes - jaw) - 1.44 * (jaw - points[JOINT["head"]])
        for start, end, radius, name in [
            *bones,
            (skull, skull, _SKULL_RADIUS, "head"),
            (eyes, 1.4 * eyes - 0.4 * skull, _NOSE_RADIUS, "left"),
        ]:
            shade = _LEFT_SHADE if name.startswith("left") else 1.0
            colour = tuple(int(shade * value) for value in _COLOURS[index % len(_COLOURS)])
            shapes.append((start[2] + end[2], start, end, radius * scale, colour))
    for _, start, end, radius, colour in sorted(shapes, key=lambda shape: shape[0]):
        limb(start, end, radius, colour)
    return image.reduce(_OVERSAMPLE)


def strip(
    take: Take, title: str, columns: int = 10, size: tuple[int, int] = (160, 160), span: tuple[float, float] = (0, 1)
) -> Image.Image:
    """Draw one row of evenly spaced frames, from that share of the take."""
    frames = np.round(np.linspace(*span, columns) * (take.frames - 1)).astype(int)
    joints = take.picked(frames).joints
    camera = _camera(joints)
    row = Image.new("RGB", (columns * size[0], size[1]))
    canvas = ImageDraw.Draw(row)
    for column, frame in enumerate(frames):
        row.paste(_draw(joints[:, column], camera, size), (column * size[0], 0))
        canvas.text((column * size[0] + 3, size[1] - 13), f"{frame / take.fps:.1f} s", (110, 110, 110))
    canvas.text((3, 0), title.replace("\n", " "), (20, 20, 20), font_size=13)
    return row


def save_rows(rows: list[Image.Image], path: Path) -> None:
    """Stack strips into one picture."""
    with replacing(path) as scratch:
        Image.fromarray(np.concatenate([np.asarray(row) for row in rows])).save(scratch)


def save_sheet(take: Take, path: Path) -> None:
    """Write eighteen frames in three rows."""
    title = " / ".join(prompts(take))
    rows = [strip(take, "" if row else title, 6, (250, 230), (6 * row / 17, (6 * row + 5) / 17)) for row in range(3)]
    save_rows(rows, path)


def save_gif(take: Take, path: Path) -> None:
    """Write the first minute at 20 frames a second, which a GIF's clock can keep exactly."""
    joints = take.cut(0, round(_GIF_SECONDS * take.fps)).resampled(_GIF_FPS).joints
    camera = _camera(joints)
    first, *rest = (_draw(frame, camera, (400, 300)) for frame in joints.swapaxes(0, 1))
    with replacing(path) as scratch:
        first.save(scratch, save_all=True, append_images=rest, duration=1000 // _GIF_FPS, loop=0)
