"""Split a take into a file for each person, and join such files into a take."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..files import check_writable, is_file, replacing
from ..motion.body import Body
from ..motion.contacts import soles
from ..motion.take import Take
from . import amass, bvh

AMASS_SUFFIX = ".amass.npz"
_FLOOR_METRES = 0.01
"""A floor this near to zero is left where it is."""
_FLOOR_QUANTILE = 0.2
"""The share of frames on which the lower sole may be under the floor."""
_SAME_UNIT_RATIO = 2
"""People whose legs differ by less than this factor were recorded in one unit."""


def numbered_paths(path: Path, count: int) -> list[Path]:
    """Name a file for each character: take.bvh, take_2.bvh and so on."""
    suffix = path.name[-len(AMASS_SUFFIX) :] if path.name.lower().endswith(AMASS_SUFFIX) else path.suffix
    stem = path.name.removesuffix(suffix)
    return [path, *(path.with_name(f"{stem}_{number}{suffix}") for number in range(2, count + 1))]


def writable_paths(path: Path, count: int) -> list[Path]:
    """Name a file for each character, and refuse names that cannot or may not be written.

    Naming a file allows replacing it, and its partners with it. A partner's name alone may be another take's.
    """
    paths = numbered_paths(path, count)
    for own in paths:
        check_writable(own)
    if not is_file(path) and (taken := list(filter(is_file, paths))):
        raise DuetError(f"{taken[0]} exists, and would be replaced by a further character. Choose another name.")
    return paths


def save(take: Take, path: Path, write_body: Callable[[Body, float, Path], None]) -> list[Path]:
    """Write a file for each character, all or none. They share one origin."""
    paths = writable_paths(path, len(take.poses))
    with ExitStack() as files:
        for body, own in zip(take.bodies(), paths, strict=True):
            write_body(body, take.fps, files.enter_context(replacing(own)))
    return paths


def _on_the_floor(body: Body) -> Body:
    """Stand a body on z = 0, since files differ in where the floor is, and people in the length of their legs."""
    lowest = float(np.quantile(soles(body)[..., 2].min(1), _FLOOR_QUANTILE))
    return body.moved(shift=np.array([0, 0, -lowest])) if abs(lowest) > _FLOOR_METRES else body


def _read(path: Path) -> list[tuple[Body, float, float]]:
    """Read a file's people, each with its frame rate and its metres per unit."""
    return bvh.read_people(path) if path.suffix.lower() == ".bvh" else [(*amass.read_body(path), 1.0)]


def load(paths: Sequence[Path]) -> Take:
    """Join the files' people at the first one's frame rate. One whose motion is shorter holds its last pose."""
    read = [person for path in paths for person in _read(path)]
    fps, scales = read[0][1], np.array([scale for *_, scale in read])
    frames = max(round(len(body) * fps / rate) for body, rate, _ in read)
    bodies = []
    for body, rate, scale in read:
        # People of one recording keep one floor plan, though each is scaled to our height.
        body.root[:, :2] *= scales.mean() / scale if scales.max() < _SAME_UNIT_RATIO * scales.min() else 1
        same = rate == fps and len(body) == frames
        bodies.append(
            _on_the_floor(body if same else body.at(np.minimum(np.arange(frames) * rate / fps, len(body) - 1)))
        )
    return Take.from_bodies(bodies, fps)
