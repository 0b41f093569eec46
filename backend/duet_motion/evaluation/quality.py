"""Measure whether a take shows the right action, and whether an animator would keep it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from ..data.dataset import Example
from ..motion.arrays import Array, length
from ..motion.skeleton import BODY_JOINT_COUNT
from ..motion.take import Take
from . import metrics
from .classifier import Classifier
from .reference import FPS, Prompt, as_take

Generate: TypeAlias = Callable[..., Take]
"""A function from the fields of a request to a take."""
_CONTACT_SECONDS = {"handshake": 0.5, "high_five": 0.0, "pull": 0.5, "hold_hands": 2.0}
"""How long the hands must stay together in each action."""
_LONG_TAKES = 16
"""For each seed asked for. Sparring switches between a calm and a busy manner, so a mean of few takes is chance."""
_INSIDE_DEPTH = 0.02
"""Metres from which an arm counts as inside the partner."""
_STEADY_SHARE = 0.1
"""How much a long take's end may differ from its start and still count as steady."""


@dataclass
class Sample:
    """A take and what it should show."""

    prompt: Prompt
    take: Take


def _percent(values: Iterable[Any]) -> str:
    return f"{100 * np.mean(list(values)):.1f}%"


def _speed(take: Take) -> Array:
    return metrics.derivative(take.joints, FPS, 1).mean((1, 2))


class ReferenceMotion:
    """The training scenes' own figures, by role."""

    def __init__(self, examples: list[Example]) -> None:
        self.takes: dict[str, list[Take]] = defaultdict(list)
        for example in examples:
            take = as_take(example)
            for index, role in enumerate(example.label.roles):
                self.takes[role].append(take.only(index))
        self._figures = {
            role: np.mean(
                [[metrics.derivative(joints, FPS, n).mean() for n in (1, 3)] for joints in (t.joints for t in takes)], 0
            )
            for role, takes in self.takes.items()
        }

    def speed_and_jerk(self, roles: tuple[str, str]) -> Array:
        """Return the mean joint speed and jerk of scenes with those roles."""
        return np.mean([self._figures[role] for role in roles], 0)


def measure(samples: list[Sample], judge: Classifier, baseline: ReferenceMotion) -> tuple[dict[str, str], list[str]]:
    """Return the figures, and a line for each take that was judged to show something else."""
    rows: dict[str, list[Any]] = defaultdict(list)
    wrong = []
    for sample in samples:
        prompt, joints = sample.prompt, sample.take.joints
        seen, ordered = judge.judge(sample.take, prompt.roles)
        rows["action"].append(sorted(seen) == sorted(prompt.roles))
        if not rows["action"][-1]:
            wrong.append(f'"{prompt.text}" looks like: {" / ".join(seen)}')
        if prompt.roles[0] != prompt.roles[1]:
            rows["role"].append(ordered)
        if prompt.action in _CONTACT_SECONDS:
            rows["gap"].append(100 * metrics.knuckle_gap(joints, 1 + round(_CONTACT_SECONDS[prompt.action] * FPS)))
        rows["feet"].append(100 * metrics.foot_speeds(joints, FPS))
        rows["depth"].append(100 * metrics.depth_below_floor(joints))
        rows["overlap"].append(metrics.overlap_share(sample.take))
        rows["inside"].append(np.mean(metrics.arm_depths(sample.take) > _INSIDE_DEPTH))
        rows["hardest"].append(metrics.derivative(joints, FPS, 2).max())
        rows["own"].append([metrics.derivative(joints, FPS, order).mean() for order in (1, 3)])
        rows["real"].append(baseline.speed_and_jerk(prompt.roles))
    own, real = np.array(rows["own"]), np.array(rows["real"])
    hardest = rows["hardest"]
    lively = own[:, 0].mean() / real[:, 0].mean(), np.median(own[:, 0] / real[:, 0])
    return {
        "Right action": _percent(rows["action"]),
        "Right character in the active role": _percent(rows["role"]),
        "Planted foot, median of all frames": f"{np.median(rows['feet']):.2f} cm/s",
        "Takes whose own median is 2 cm/s or less": _percent(np.median(speeds) <= 2 for speeds in rows["feet"]),
        "Deepest joint below the floor": f"{max(rows['depth']):.1f} cm",
        "Knuckles at the contact, median and worst": f"{np.median(rows['gap']):.1f}, {max(rows['gap']):.1f} cm",
        "Contacts within 8 cm": f"{sum(gap <= 8 for gap in rows['gap'])} of {len(rows['gap'])}",
        "Frames with trunks closer than 15 cm": f"{100 * np.mean(rows['overlap']):.2f}%",
        "Frames with an arm over 2 cm inside the partner": f"{100 * np.mean(rows['inside']):.2f}%",
        "Mean jerk (training scenes of the same roles)": f"{own[:, 1].mean():.0f} ({real[:, 1].mean():.0f}) m/s³",
        "Hardest acceleration in a take, median and worst": f"{np.median(hardest):.0f}, {max(hardest):.0f} m/s²",
        "Liveliness, mean and median": f"{lively[0]:.0%}, {lively[1]:.0%}",
    }, wrong


def _distance(first: Array, second: Array) -> float:
    return 100 * float(length(first - second).mean())


def variety(samples: list[Sample], baseline: ReferenceMotion) -> dict[str, str]:
    """Measure character A's mean joint distance between seeds, and from its 2 s windows to the nearest in training."""
    seeds, copied, libraries = defaultdict(list), [], {}
    for sample in samples:
        joints, role = sample.take.only(0).joints, sample.prompt.roles[0]
        seeds[sample.prompt.text].append(metrics.facing_forward(joints[0, :, :BODY_JOINT_COUNT]))
        if role not in libraries:
            libraries[role] = np.concatenate(
                [metrics.snippets(take.joints[:, ::3], 20) for take in baseline.takes[role]]
            )
        windows = metrics.snippets(joints[:, ::3], 20, 10)
        copied.append(_distance(windows, metrics.nearest(windows, libraries[role])))
    apart = [_distance(*pair) for takes in seeds.values() for pair in combinations(takes, 2)]
    figures = {"To the nearest training clip of the role, median": f"{np.median(copied):.1f} cm"}
    return figures | (
        {"Between two seeds, median and least": f"{np.median(apart):.1f}, {min(apart):.1f} cm"} if apart else {}
    )


def endurance(generate: Generate, prompts: list[Prompt], baseline: ReferenceMotion, seeds: int) -> dict[str, str]:
    """Compare the last 10 s of a minute with the first."""
    figures, ten = {}, round(10 * FPS)
    for action in ("salsa", "spar"):
        chosen = [prompt for prompt in prompts if prompt.action == action]
        library = np.concatenate(
            [metrics.snippets(t.joints, 10) for role in set(chosen[0].roles) for t in baseline.takes[role]]
        )
        ends = []
        for seed in range(_LONG_TAKES * seeds):
            take = generate(segments=[{"prompt": chosen[seed % len(chosen)].text, "seconds": 60}], seed=seed)
            parts = (take.cut(0, ten), take.cut(take.frames - ten, take.frames))
            ends.append([(metrics.ndms(metrics.snippets(p.joints, 10, 2), library), _speed(p).mean()) for p in parts])
        first, last = np.mean(ends, 0)
        steady = np.sum([np.abs(np.divide(end, start) - 1) <= _STEADY_SHARE for start, end in ends], 0)
        for index, name in enumerate(("NDMS", "joint speed, m/s")):
            figures[f"60 s of {action}: {name}"] = (
                f"{first[index]:.3f} to {last[index]:.3f} ({100 * (last[index] / first[index] - 1):+.0f}%); "
                f"{steady[index]} of {len(ends)} within 10%"
            )
    return figures
