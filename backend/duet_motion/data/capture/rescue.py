"""A second repair for takes that the first cut to pieces: falls onto a mat, and shins that the conversion spun."""

from collections import defaultdict

import numpy as np

from ...motion import curves
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import smoothstep, unit
from ...motion.body import Body
from ...motion.skeleton import LEGS
from ..clips import Clip
from . import repair, takes

_MOST_ANKLE_RADIANS = 1.1
_ANKLE_SECONDS = 0.06
_FALL_SECONDS = 0.4
_LANDED_METRES = 0.25
"""A fall is over once the pelvis stays this near to its last height."""
_WHOLE = 0.9
"""A take is left alone if one clip holds this share of it."""


def steady_shins(body: Body, fps: float) -> None:
    """Take the twist out of each knee and bridge the frames on which an ankle is bent past belief, in place."""
    frames = np.arange(len(body))
    for hip, knee, ankle in LEGS:
        bone, thigh = unit(body.rest[ankle] - body.rest[knee]), body.rotations[:, hip]
        shin = body.rotations[:, knee] = rot.between(thigh @ bone, body.rotations[:, knee] @ bone) @ thigh
        bend = rot.matrix_to_axis_angle(rot.inverse(shin) @ body.rotations[:, ankle])
        sound = np.flatnonzero(np.linalg.norm(bend, axis=-1) < _MOST_ANKLE_RADIANS)
        bend = np.stack([np.interp(frames, sound, each[sound]) for each in bend.T], -1) if len(sound) else 0 * bend
        foot = shin @ rot.axis_angle_to_matrix(curves.gaussian(bend, _ANKLE_SECONDS * fps))
        body.turn(ankle, foot @ rot.inverse(body.rotations[:, ankle]))


def without_mat(body: Body, fps: float) -> None:
    """Let a fall that ends on a crash mat go on down to the floor, in place."""
    lowest, height = repair.lowest_skin(body), body.root[:, 2]
    landing = np.flatnonzero(height > height[-1] + _LANDED_METRES)[-1] + 1
    share = smoothstep((np.arange(len(body)) - landing) / (_FALL_SECONDS * fps) + 1)
    height -= share * (lowest[-1] - lowest[0])
    height += curves.envelope((lowest[0] - repair.lowest_skin(body)).clip(0) * share, 1)


def rescued(clips: list[Clip], listed: list[takes.ListedTake], seconds: dict[str, float], mats: set[str]) -> list[Clip]:
    """New clips for those of the listed takes that the second repair leaves in longer pieces than `clips` has."""
    longest: dict[str, int] = defaultdict(int)
    for clip in clips:
        longest[clip.name] = max(longest[clip.name], len(clip))
    coarse, better = {clip.name for clip in clips if clip.coarse}, []
    for take in listed:
        if not take.from_cmu or longest[take.name] > _WHOLE * seconds[take.name] * ft.FPS:
            continue
        body, fps = takes.read(take)
        steady_shins(body, fps)
        if take.name in mats:
            without_mat(body, fps)
        pieces = repair.repaired([body], fps)
        if max((features.shape[1] for _, features in pieces), default=0) > longest[take.name] + ft.FPS / 2:
            better += [Clip(take.name, each.astype(np.float16), [], at, take.name in coarse) for at, each in pieces]
    return better
