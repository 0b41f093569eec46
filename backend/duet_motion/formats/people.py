"""Split a take into a file for each person, and join such files into a take."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..files import check_writable, is_file, replacing
from ..motion.body import UP, Body
from ..motion.skeleton import REST_JOINTS, SOLE_Y
from ..motion.take import Take
from . import amass, bvh, companions, ground
from .proportions import retargeted

AMASS_SUFFIX = ".amass.npz"
_SAME_UNIT_RATIO = 2
"""People whose legs differ by less than this factor were recorded in one unit."""


def numbered_paths(path: Path, count: int) -> list[Path]:
    """Name a file for each character: take.bvh, take_2.bvh and so on."""
    suffix = path.name[-len(AMASS_SUFFIX) :] if path.name.lower().endswith(AMASS_SUFFIX) else path.suffix
    stem = path.name.removesuffix(suffix)
    return [path, *(path.with_name(f"{stem}_{number}{suffix}") for number in range(2, count + 1))]


def writable_paths(path: Path, count: int) -> list[Path]:
    """Name a file for each character, and refuse names that cannot or may not be written.

    Naming a file allows replacing it, and those partners that were written as partners. Any other is other work.
    """
    paths = numbered_paths(path, count)
    for own in paths:
        check_writable(own)
        if own != path and is_file(own) and not companions.is_marked(own):
            raise DuetError(f"{own} exists, and would be replaced by a further character. Choose another name.")
    return paths


def save(take: Take, path: Path, write_body: Callable[[Body, float, Path], None]) -> list[Path]:
    """Write a file for each character, all or none. They share one origin."""
    paths = writable_paths(path, len(take.poses))
    with ExitStack() as files:
        for body, own in zip(take.bodies(), paths, strict=True):
            write_body(body, take.fps, scratch := files.enter_context(replacing(own)))
            if own != path:
                companions.mark(scratch, own)
    return paths


def _read(paths: Sequence[Path], model: Path | None) -> list[tuple[Body, float, float]]:
    """Read the files' people with Z up, each with its frame rate and its metres per unit.

    An SMPL file does not say which way is up: AMASS has Z, the body model Y, and a camera's frame -Y.
    """
    smpl = {index: amass.read_body(path, model) for index, path in enumerate(paths) if path.suffix.lower() != ".bvh"}
    upright = iter(ground.turned_up([body for body, _ in smpl.values()], (UP, ground.Y_UP, -ground.Y_UP)))
    return [
        person
        for index, path in enumerate(paths)
        for person in ([(next(upright), smpl[index][1], 1.0)] if index in smpl else bvh.read_people(path))
    ]


def load(paths: Sequence[Path], model: Path | None = None) -> Take:
    """Join the files' people at the first one's frame rate. One whose motion is shorter holds its last pose."""
    read = _read(paths, model)
    fps, scales = read[0][1], np.array([scale for *_, scale in read])
    frames = max(round(len(body) * fps / rate) for body, rate, _ in read)
    bodies = [
        body if (rate, len(body)) == (fps, frames) else body.at((np.arange(frames) * rate / fps).clip(0, len(body) - 1))
        for body, rate, _ in read
    ]
    cast = ground.on_the_floor(bodies)
    for body, scale in zip(cast, scales, strict=True) if scales.max() < _SAME_UNIT_RATIO * scales.min() else ():
        # People of one recording keep one floor plan and one height of a platform, though each is scaled to our size.
        body.root[:, :2] *= scales.mean() / scale
        body.root[:, 2] += (scales.mean() / scale - 1) * ground.lowest(body).clip(0)
    return Take.from_bodies([retargeted(body, cast, fps, REST_JOINTS, SOLE_Y) for body in cast], fps)
