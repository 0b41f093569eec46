"""Measure keys, seams and routes, against a simple baseline where there is one."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from ..data.dataset import Example
from ..motion import rotations as rot
from ..motion.arrays import Array, length, smoothstep
from ..motion.body import Body
from ..motion.skeleton import BODY_JOINT_COUNT, PELVIS
from ..motion.take import Take
from . import metrics
from .quality import Generate
from .reference import FPS, Prompt, as_take

_SEAM = 15
"""Frames on either side of a seam."""
_POP_LIMIT = 1.5
"""The `metrics.pop_ratio` up to which a key or seam counts as smooth."""
_CURVE_RADIUS = 4.5
"""Metres."""


def _blend(first: Body, second: Body, share: Array) -> Body:
    root = first.root + (second.root - first.root) * share[:, None]
    return Body.from_local(root, rot.slerp(first.local(), second.local(), share[:, None]))


def slerped(take: Take, keys: list[int]) -> Array:
    """Return the (P, T, 55, 3) joints of a take that is rebuilt from those frames by slerp."""
    frames = np.arange(take.frames)
    last = np.minimum(np.searchsorted(keys, frames, "right") - 1, len(keys) - 2)
    before, after = np.array(keys)[last], np.array(keys)[last + 1]
    return np.stack(
        [_blend(body[before], body[after], (frames - before) / (after - before)).joints() for body in take.bodies()]
    )


def in_betweening(generate: Generate, examples: list[Example]) -> dict[str, str]:
    """Rebuild held-out scenes from whole poses 1 s and 2 s apart, without a prompt, and compare with slerp."""
    figures = {}
    for gap in (1, 2):
        rows: dict[str, list[Any]] = defaultdict(list)
        keys = list(range(0, round(4 * FPS) + 1, round(gap * FPS)))
        for example in examples:
            truth = as_take(example, 4.2).cut(0, keys[-1] + 1)
            given = [
                {"character": c, "frame": f, "pose": truth.poses[c, f].tolist(), "trans": truth.trans[c, f].tolist()}
                for c in (0, 1)
                for f in keys
            ]
            joints, real = (
                generate(segments=[{"prompt": "", "seconds": truth.frames / FPS}], keys=given).joints,
                truth.joints,
            )
            for name, guess in (("model", joints), ("slerp", slerped(truth, keys))):
                rows[name].append(
                    [100 * length(guess - real)[:, :, :BODY_JOINT_COUNT].mean(), 100 * metrics.foot_slide(guess, FPS)]
                )
            rows["miss"].append(100 * length(joints - real)[:, keys].max())
            rows["pop"].append(metrics.pop_ratio(joints, FPS, keys))
        model, slerp = np.mean(rows["model"], 0), np.mean(rows["slerp"], 0)
        figures[f"Keys {gap} s apart: joint error (slerp's)"] = f"{model[0]:.1f} ({slerp[0]:.1f}) cm"
        figures[f"Keys {gap} s apart: foot slide (slerp's)"] = f"{model[1]:.1f} ({slerp[1]:.1f}) cm/s"
        figures[f"Keys {gap} s apart: worst miss"] = f"{max(rows['miss']):.2f} cm"
        figures[f"Keys {gap} s apart: pop ratio"] = _pops(rows["pop"])
    return figures


def _pops(ratios: list[float]) -> str:
    within = sum(ratio <= _POP_LIMIT for ratio in ratios)
    return f"median {np.median(ratios):.2f}, worst {max(ratios):.2f}; {within} of {len(ratios)} within {_POP_LIMIT}"


def _cross_faded(first: Take, second: Take) -> Array:
    """Return the joints over a seam where two separate takes, lined up by their middles, overlap for half a second."""
    old, new = first.bodies(), second.bodies()
    yaw = old[0].heading()[-_SEAM] - new[0].heading()[0]
    shift = np.mean([a.root[-_SEAM] - b.moved(yaw).root[0] for a, b in zip(old, new, strict=True)], 0) * (1, 1, 0)
    share = smoothstep(np.linspace(0, 1, _SEAM))
    joined = [
        Body.joined([a[-_SEAM - 9 : -_SEAM], _blend(a[-_SEAM:], b[:_SEAM], share), b[_SEAM : _SEAM + 9]])
        for a, b in zip(old, (body.moved(yaw, shift) for body in new), strict=True)
    ]
    return np.stack([body.joints() for body in joined])


def around(joints: Array, seam: int) -> Array:
    """Cut out the frames from which the jerk over a seam is taken."""
    return joints[:, seam - _SEAM - 1 : seam + _SEAM + 2]


def seams(generate: Generate, prompts: list[Prompt], examples: list[Example]) -> dict[str, str]:
    """Measure the second around the seam between two blocks of 5 s, and compare with a cross-fade."""
    usual = metrics.usual_jerk(map(as_take, examples))
    curves, pops, seam = defaultdict(list), [], round(5 * FPS)
    for pair in pairwise(prompts):
        blocks = [{"prompt": prompt.text, "seconds": 5} for prompt in pair]
        take = generate(segments=blocks)
        joints = take.joints
        pops.append(metrics.pop_ratio(joints, FPS, [seam]))
        curves["ours"].append(metrics.jerk_curve(around(joints, seam)))
        curves["fade"].append(metrics.jerk_curve(_cross_faded(take.cut(0, seam), generate(segments=blocks[1:]))))
    ours, fade = np.mean(curves["ours"], 0), np.mean(curves["fade"], 0)
    return {
        "Seams: PJ (a cross-fade's)": f"{ours.max():.4f} ({fade.max():.4f})",
        "Seams: AUJ (a cross-fade's)": f"{np.abs(ours - usual).sum():.3f} ({np.abs(fade - usual).sum():.3f})",
        "Seams: pop ratio": _pops(pops),
    }


def routes(generate: Generate, prompts: list[Prompt]) -> dict[str, str]:
    """Measure character A on a quarter circle of 7 m that is given at every frame."""
    angles = np.linspace(0, np.pi / 2, round(6 * FPS))
    curve = _CURVE_RADIUS * np.stack([1 - np.cos(angles), -np.sin(angles)], -1)
    waypoints = [{"character": 0, "frame": frame, "position": point.tolist()} for frame, point in enumerate(curve)]
    walks = [prompt for prompt in prompts if prompt.action in ("walk_together", "hold_hands", "link_arms", "march")]
    joints = [
        generate(segments=[{"prompt": prompt.text, "seconds": 6}], waypoints=waypoints).joints for prompt in walks
    ]
    furthest = max(length(each[0, :, PELVIS, :2] - curve).max() for each in joints)
    return {
        "Curve: furthest off it": f"{100 * furthest:.1f} cm",
        "Curve: foot slide": f"{100 * np.mean([metrics.foot_slide(each, FPS) for each in joints]):.1f} cm/s",
    }
