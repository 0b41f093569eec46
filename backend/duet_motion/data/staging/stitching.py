"""Longer motion from clips, joined where their poses and velocities match best."""

import numpy as np

from ...contact.limbs import reach
from ...motion import rotations as rot
from ...motion.arrays import Array, length, smoothstep
from ...motion.body import UP, Body
from ...motion.features import FPS
from ...motion.skeleton import LEGS, both
from .sources import Clip, Sources

_SLACK_FRAMES = 8
"""Frames that may be dropped from the end of a clip for the sake of a better join."""
_STEP_LIFT_METRES = 0.06
_STEP_METRES = (0.04, 0.12)
"""A foot starts to lift when a join moves it by the first, and lifts fully when it moves by the second more."""
_COST_FLOOR = 0.03
_CLIP_NOISE, _FRAME_NOISE = 0.35, 0.15
"""The spreads of the log-normal factors on a join's cost, so that the best match does not always win."""
_HOLD_FRAMES = 100


def _anchor(bodies: list[Body], foot: int) -> Array:
    """A pair is lined up by its middle, and one character by the foot that it stands on."""
    points = [body.root for body in bodies] if len(bodies) == 2 else [bodies[0].joint(foot)]
    return np.mean(points, axis=(0, 1)) * (1, 1, 0)


def _faded(old: Body, new: Body, share: Array) -> Body:
    root = old.root + (new.root - old.root) * share[:, None]
    body = Body.from_local(root, rot.slerp(old.local(), new.local(), share[:, None]))
    least, span = _STEP_METRES
    for leg in LEGS:
        start, end = old.joint(leg[2]), new.joint(leg[2])
        # A foot that has to change its place steps there.
        lift = _STEP_LIFT_METRES * smoothstep((length(end - start).mean() - least) / span) * (4 * share * (1 - share))
        reach(body, leg, start + (end - start) * share[:, None] + np.outer(lift, UP))
    return body


def _crossfade(first: Clip, second: Clip, overlap: int) -> Clip:
    tail, head = (
        [body[part] for body in clip.bodies]
        for clip, part in ((first, slice(-overlap, None)), (second, slice(overlap)))
    )
    turn = np.angle(
        sum(np.exp(1j * (old.heading() - new.heading())).sum() for old, new in zip(tail, head, strict=True))
    )
    yaw = float(turn)
    head = [body.moved(yaw) for body in head]
    feet = both("ankle")
    foot = feet[int(np.argmin(sum(length(np.diff(body.joints(feet), axis=0)).sum(0) for body in (tail[0], head[0]))))]
    shift = _anchor(tail, foot) - _anchor(head, foot)
    share = smoothstep(np.linspace(0, 1, overlap + 2)[1:-1] * 0.8 + 0.1)
    share = (share - share[0] / 2) / (1 - share[0])
    bodies = [
        Body.joined([old[:-overlap], _faded(end, start.moved(0, shift), share), new[overlap:].moved(yaw, shift)])
        for old, end, start, new in zip(first.bodies, tail, head, second.bodies, strict=True)
    ]
    middle = first.contacts[:, -overlap:] * (1 - share[:, None]) + second.contacts[:, :overlap] * share[:, None]
    return Clip(
        bodies, np.concatenate([first.contacts[:, :-overlap], middle, second.contacts[:, overlap:]], 1), first.mark
    )


def held(clip: Clip, frames: int) -> Clip:
    """Go on by swaying slowly within the last half second."""
    last = len(clip) - 1
    sway = last - min(5, last) * np.sin(np.arange(1, frames + 1) * np.pi / (2.5 * FPS)) ** 2
    bodies = [Body.joined([body, body.at(sway)]) for body in clip.bodies]
    return Clip(bodies, np.pad(clip.contacts, [(0, 0), (0, frames), (0, 0)], "edge"), clip.mark)


def append(clip: Clip, name: str, sources: Sources, rng: np.random.Generator, *, backward: bool = False) -> Clip:
    """Add a stretch from the named pool. With `backward`, `clip` runs back in time, and so will the addition."""
    if name == "hold":
        return held(clip, _HOLD_FRAMES)
    pool = sources.script.pools[name]
    overlap = round(pool.blend * FPS)
    enter, leave = (round(seconds * FPS) for seconds in (pool.enter, pool.leave)[:: -1 if backward else 1])
    wanted = round(rng.uniform(*pool.seconds) * FPS) + overlap
    tail = clip.cut(max(len(clip) - overlap - _SLACK_FRAMES, 0), len(clip))
    ends = (tail.reversed().signature[::-1] if backward else tail.signature)[
        overlap // 2 : len(tail) - (overlap - 1) // 2
    ]
    options = []
    for source in sources.pool(name):
        signature = source.signature[::-1] if backward else source.signature
        last = max(min(enter, len(source) - max(min(wanted, int(0.8 * len(source))), overlap + _SLACK_FRAMES + 2)), 0)
        cost = ((ends[:, None] - signature[None, overlap // 2 : overlap // 2 + last + 1]) ** 2).sum(-1)
        cost = (cost + _COST_FLOOR) * np.exp(_CLIP_NOISE * rng.normal() + _FRAME_NOISE * rng.normal(size=last + 1))
        end, start = np.unravel_index(cost.argmin(), cost.shape)
        options.append((cost.min(), len(ends) - 1 - int(end), int(start), source))
    _, dropped, start, source = min(options, key=lambda option: option[0])
    stop = min(max(start + wanted, len(source) - leave), len(source))
    addition = source.cut(len(source) - stop, len(source) - start).reversed() if backward else source.cut(start, stop)
    return _crossfade(clip.cut(0, len(clip) - dropped), addition, min(overlap, len(clip) - dropped, len(addition)))


def extend(
    clip: Clip, chain: str, frames: int, sources: Sources, rng: np.random.Generator, *, backward: bool = False
) -> Clip:
    """Follow a chain of pools, repeating its last, until the clip reaches that many frames past its mark."""
    names = chain.split()
    clip = clip.reversed() if backward else clip
    while len(clip) - clip.mark <= frames:
        clip = append(clip, names.pop(0) if len(names) > 1 else names[0], sources, rng, backward=backward)
    clip = clip.cut(0, clip.mark + frames + 1)
    return clip.reversed() if backward else clip
