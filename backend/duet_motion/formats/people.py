"""Formats that hold one person a file, to and from takes that hold several."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from ..errors import DuetError
from ..files import replacing
from ..motion.body import Body
from ..motion.contacts import soles
from ..motion.take import Take
from . import amass, bvh

AMASS_SUFFIX = ".amass.npz"
_FLOOR_TOLERANCE = 0.01


def numbered_paths(path: Path, count: int) -> list[Path]:
    """A file for each character: take.bvh, take_2.bvh and so on."""
    suffix = path.name[-len(AMASS_SUFFIX) :] if path.name.lower().endswith(AMASS_SUFFIX) else path.suffix
    stem = path.name.removesuffix(suffix)
    return [path, *(path.with_name(f"{stem}_{number}{suffix}") for number in range(2, count + 1))]


def writable_paths(path: Path, count: int) -> list[Path]:
    """Naming a file allows replacing it, and its partners with it. A partner's name alone may be another take's."""
    paths = numbered_paths(path, count)
    with suppress(OSError):
        if not path.exists() and (taken := [other for other in paths if other.exists()]):
            raise DuetError(f"{taken[0]} exists, and would be replaced by a further character. Choose another name.")
    return paths


def save(take: Take, path: Path, write_body: Callable[[Body, float, Path], None]) -> list[Path]:
    """Write all the files or none. They share one origin."""
    paths = writable_paths(path, len(take.poses))
    with ExitStack() as files:
        for body, own in zip(take.bodies(), paths, strict=True):
            write_body(body, take.fps, files.enter_context(replacing(own)))
    return paths


def _on_the_floor(body: Body) -> Body:
    """Files differ in where the floor is, and people in the length of their legs."""
    lowest = float(np.quantile(soles(body)[..., 2].min(1), 0.2))
    return body.moved(shift=np.array([0, 0, -lowest])) if abs(lowest) > _FLOOR_TOLERANCE else body


def load(paths: Sequence[Path]) -> Take:
    """One character from each file, at the first one's frame rate. A shorter one holds its last pose."""
    read = [bvh.read_scaled(p) if p.suffix.lower() == ".bvh" else (*amass.read_body(p), 1.0) for p in paths]
    fps, scales = read[0][1], np.array([scale for *_, scale in read])
    frames = max(round(len(body) * fps / rate) for body, rate, _ in read)
    bodies = []
    for body, rate, scale in read:
        # People of one recording keep one floor plan, though each is scaled to our height.
        body.root[:, :2] *= scales.mean() / scale if scales.max() < 2 * scales.min() else 1
        same = rate == fps and len(body) == frames
        bodies.append(
            _on_the_floor(body if same else body.at(np.minimum(np.arange(frames) * rate / fps, len(body) - 1)))
        )
    return Take.from_bodies(bodies, fps)
