"""The contrastive evaluators together, with the held-out scenes that they compare takes with."""

from pathlib import Path

import numpy as np
import safetensors.torch

from ... import models
from ...data.dataset import Example
from ...files import replacing
from ...generation import catalog
from ...motion.arrays import Array, length
from ...motion.skeleton import PELVIS
from ..reference import SECONDS, Prompt, as_take
from . import contrastive, scores

_TRAINING_SECONDS = 8
_TRAJECTORY_NOISE = 0.1
"""Metres."""


def _joints(example: Example, seconds: float) -> Array:
    return as_take(example, seconds, contrastive.FPS).joints


def _embedded(roles: list[tuple[str, str]]) -> Array:
    model = models.load(catalog.ACTIONS)
    return model.roles[[[model.manifest.roles.index(role) for role in pair] for pair in roles]]


def showing(prompt: Prompt, examples: list[Example]) -> list[tuple[Example, int]]:
    """List the scenes with a prompt's roles, each with the order of its characters that gives them."""
    return [
        (example, order) for order in (1, -1) for example in examples if example.label.roles[::order] == prompt.roles
    ]


def matched(prompts: list[Prompt], examples: list[Example], count: int) -> Array:
    """Pick that many scenes for each prompt, so that real and generated takes have the same mix of actions."""
    chosen = []
    for index, prompt in enumerate(prompts):
        scenes = showing(prompt, examples)
        chosen += [scenes[(index * count + turn) % len(scenes)] for turn in range(count)]
    return np.stack([_joints(example, SECONDS)[::order] for example, order in chosen])


def spoiled(joints: Array) -> dict[str, Array]:
    """Make the trajectories of (N, 2, T, 55, 3) scenes wrong in two ways, and keep their poses."""
    path = joints[:, :, :, PELVIS, None] * (1, 1, 0)
    noise = np.random.default_rng(0).normal(0, _TRAJECTORY_NOISE, path.shape) * (1, 1, 0)
    return {"trajectories swapped": joints - path + path[:, ::-1], "10 cm of trajectory noise": joints + noise}


class Judges:
    """The trained evaluators. They score takes that come `seeds` for each prompt in turn."""

    def __init__(
        self, prompts: list[Prompt], seeds: int, training: list[Example], real: Array, cache: Path, steps: int
    ) -> None:
        self._seeds, self._real = seeds, real
        self._roles = _embedded([prompt.roles for prompt in prompts for _ in range(seeds)])
        self._evaluators = {part: contrastive.Evaluator(part, self._roles.shape[2]) for part in contrastive.PARTS}
        joints = None
        for part, evaluator in self._evaluators.items():
            if not (path := cache / f"evaluator-{part}.safetensors").exists():
                joints = np.stack([_joints(e, _TRAINING_SECONDS) for e in training]) if joints is None else joints
                evaluator.fit(joints, _embedded([example.label.roles for example in training]), steps)
                with replacing(path) as scratch:
                    safetensors.torch.save_file(evaluator.state_dict(), scratch)
            evaluator.load_state_dict(safetensors.torch.load_file(path))

    def _part(self, evaluator: contrastive.Evaluator, joints: Array) -> dict[str, str]:
        (motion, text), (real, _) = (evaluator.embed(takes, self._roles) for takes in (joints, self._real))

        def by_prompt(values: Array) -> Array:
            return values.reshape(-1, self._seeds, *values.shape[1:])

        def percent(points: Array, top: int) -> str:
            return scores.with_interval(by_prompt(100 * scores.retrieved(points, text, top)), 0)

        def frechet(rows: Array) -> float:
            return scores.frechet(*(np.concatenate(by_prompt(points)[rows]) for points in (motion, real)))

        return {
            "R-precision, top 1, %": percent(motion, 1),
            "top 1 with shuffled prompts": percent(np.random.default_rng(0).permutation(motion), 1),
            "top 3": percent(motion, 3),
            "FID": scores.with_interval(np.arange(len(motion) // self._seeds), 3, frechet),
            "MM distance": scores.with_interval(by_prompt(length(motion - text)), 2),
            "diversity": scores.with_interval(by_prompt(scores.spread(motion)), 2),
            "multimodality": scores.with_interval(scores.spread(by_prompt(motion)), 2),
        }

    def score(self, joints: Array) -> dict[str, str]:
        """Score (N, P, T, 55, 3) takes by each evaluator for which they have enough characters."""
        return {
            f"{part.capitalize().replace(' a', ' A')}: {name}": figure
            for part, evaluator in self._evaluators.items()
            if evaluator.people <= joints.shape[1]
            for name, figure in self._part(evaluator, joints).items()
        }
