"""Name what a body runs into."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..contact.surface import PIECES, Surface, carried
from ..motion import curves
from ..motion.arrays import Array, dot, length
from ..motion.body import Body
from ..motion.skeleton import ARMS, JOINT, LEGS, PARENTS, SIDES
from .grips import moved
from .samples import SPACING, Samples
from .things import Scenery, tiles_near

TOLERATED = 0.03
"""Metres that a body may be inside the scenery."""
INSIDE = " cm inside "
"""Each warning of a collision has these words."""
FINGER_RADIUS, _LIMB_RADIUS = 0.012, 0.035
_FINGERS = ("thumb", "index", "middle", "pinky")
_THROUGH, _MOST_SPANS = 0.012, 4
_PAUSE_SECONDS = 1.0
"""Collisions with one thing that are no further apart get one warning."""
_Hits = tuple[Array, Array, Array, Array]
"""The frames, the joints that carry what is inside, the samples, and the metres of depth."""


@dataclass(frozen=True)
class Collision:
    """A body is inside a thing on some of the frames from the first to the last."""

    thing: int
    first: int
    last: int
    metres: float

    def shifted(self, frames: int) -> "Collision":
        """Return the same that many frames later."""
        return replace(self, first=self.first + frames, last=self.last + frames)


def warnings(found: Sequence[Collision], who: str, scenery: Scenery, start: int, metres: float = 1) -> Iterator[str]:
    """Yield a warning for each thing, with frames that count from `start`, where a metre is that many `metres`."""
    for thing in dict.fromkeys(each.thing for each in found):
        own = sorted((each for each in found if each.thing == thing), key=lambda each: each.first)
        spans: list[list[int]] = []
        for each in own:
            if spans and each.first <= spans[-1][1] + 1:
                spans[-1][1] = max(spans[-1][1], each.last)
            else:
                spans.append([each.first, each.last])
        words = [f"frame {start + a}" + f" to frame {start + b}" * (b > a) for a, b in spans[:_MOST_SPANS]]
        when = ", ".join(words) + f" and {len(spans) - _MOST_SPANS} more" * (len(spans) > _MOST_SPANS)
        depth = 100 * metres * max(each.metres for each in own)
        yield f'{who} is {depth:.0f}{INSIDE}"{scenery.things[thing].name}" at {when}.'


def fingertips(body: Body, side: int) -> Array:
    """Return the (T, 4, 3) ends of a hand's fingers, which no piece of a surface holds."""
    lasts = np.array([JOINT[f"{SIDES[side]}_{finger}3"] for finger in _FINGERS])
    return carried(body, lasts, 0.6 * (body.rest[lasts] - body.rest[PARENTS[lasts]]))


def _sunk(body: Body, surface: Surface, samples: Samples) -> _Hits:
    """Find where the scenery's surface lies deep under the skin."""
    joints, offsets, radii = surface.spheres(PIECES)
    centres = carried(body, joints, offsets)
    spheres, found, depths = samples.in_spheres(
        centres.reshape(-1, 3), np.tile(np.maximum(radii - TOLERATED, _THROUGH), len(body))
    )
    # A hand or foot is too thin to be deep in a face that it passes through, so its lowest point tells if it has.
    frames, own = np.divmod(spheres, len(radii))
    lowest = np.where(joints[own, None] == joints, centres[frames, :, 2] - radii, np.inf).min(1, initial=np.inf)
    ends = np.isin(joints[own], [limb[2] for limb in (*ARMS, *LEGS)])
    sunk = np.where(samples.level[found] & ends, samples.points[found, 2] - lowest - TOLERATED, depths)
    return frames, joints[own], found, np.where(radii[own] - TOLERATED < _THROUGH, sunk, depths) + TOLERATED


def _pierced(starts: Array, ends: Array, joint: int, radius: float, samples: Samples) -> _Hits:
    """Find where a face lies between the (T, K, 3) ends of a joint's bones, which are too thin for `_sunk`."""
    count, starts, ends = ends.shape[1], np.broadcast_to(starts, ends.shape).reshape(-1, 3), ends.reshape(-1, 3)
    bones, found, _ = samples.in_spheres((starts + ends) / 2, length(ends - starts) / 2 + SPACING)
    starts, ends = starts[bones] - samples.points[found], ends[bones] - samples.points[found]
    near, far = dot(starts, samples.normals[found]), dot(ends, samples.normals[found])
    crossing = starts + (ends - starts) * (np.abs(near) / (np.abs(near - far) + 1e-9))[:, None]
    depths = (np.abs(far).clip(max=TOLERATED) + radius) * (near * far < 0) * (length(crossing) < 0.7 * SPACING)
    return bones // count, np.full(len(bones), joint), found, depths


def _hits(body: Body, surface: Surface, samples: Samples) -> _Hits:
    found = [_sunk(body, surface, samples)]
    for limb in (*ARMS, *LEGS):
        middle, end = np.split(body.joints(limb[1:]), 2, 1)
        found.append(_pierced(middle, end, limb[1], _LIMB_RADIUS * body.size, samples))
        if limb in ARMS:
            found.append(_pierced(end, fingertips(body, ARMS.index(limb)), limb[2], FINGER_RADIUS, samples))
    return tuple(map(np.concatenate, zip(*found, strict=True)))  # type: ignore[return-value]


def _stretches(frames: Array, owners: Array, depths: Array, fps: float) -> Iterator[Collision]:
    frames, owners, depths = (each[depths > TOLERATED] for each in (frames, owners, depths))
    for thing in np.unique(owners).tolist():
        own = np.unique(frames[owners == thing])
        for run in np.split(own, np.flatnonzero(np.diff(own) > _PAUSE_SECONDS * fps) + 1):
            deepest = depths[(owners == thing) & np.isin(frames, run)].max()
            yield Collision(thing, int(run[0]), int(run[-1]), float(deepest))


def find(
    body: Body, surface: Surface, scenery: Scenery, absent: set[int], props: Mapping[int, Array], fps: float
) -> Iterator[Collision]:
    """Yield each stretch in which a body is deeper than `TOLERATED` in a thing that is not `absent`.

    The things that move have (T,) `PROP` rows. A hand may be in one that is held, or is about to be.
    """
    samples = scenery.samples(tiles_near(body.root, 1.2), absent | set(props))
    frames, _, found, depths = _hits(body, surface, samples)
    yield from _stretches(frames, samples.owners[found], depths, fps)
    for thing, rows in props.items():
        back = np.linalg.inv(rows["pose"])
        root = moved(back, body.root)
        samples = scenery.samples(tiles_near(root, 1.2))
        samples = samples[np.isin(samples.owners, scenery.family([thing]))]
        beside = replace(body, root=root, rotations=back[:, None, :3, :3] @ body.rotations)
        frames, joints, found, depths = _hits(beside, surface, samples)
        handled = curves.distance_to(rows["hands"] != 0)[frames] < _PAUSE_SECONDS * fps
        depths[handled & np.isin(joints, [arm[1:] for arm in ARMS])] = 0
        yield from _stretches(frames, samples.owners[found], depths, fps)
