"""Solve from noise to a clean sample, with classifier-free guidance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.features import Part
from ..motion.paths import GOAL_SIZE, OPENING
from ..networks.cue import CUE_SIZE
from .catalog import Manifest

Progress = Callable[[float], None]
"""A callback that receives the share of the work that is done, from 0 to 1."""
Predictor = Callable[[Array, float], Array]
"""A function from a noisy sample x_t and its noise level to the clean sample x_0."""
FreshNoise = Callable[[int], Array]
"""A function from a step's number to unit noise of the sample's shape."""
Tempering = Callable[[Array, Array], Array]
"""A function from the conditional prediction and what guidance would add to it, to what it does add."""


@dataclass
class DenoiserInputs:
    """All that the denoiser is conditioned on, for P characters over T of its frames."""

    text: Array
    """(P, width + 1): the text condition, which is zero for no prompt."""
    features: Array
    """(P, T, 186): values for the known parts. The others are ignored."""
    known: Array
    """(P, T, 9): flags for the parts of the features that are known."""
    goals: Array
    """(P, T, 10): the path goals, followed by the cue."""
    extras: tuple[Array, ...] = ()
    """Further inputs that one kind of network takes, such as music. Zero stands for none."""


def known_prefix(known: Array) -> int:
    """Count the opening frames in which the (P, T, 9) flags say that every character's body is known."""
    return int(np.append(known[..., Part.BODY].all(0), False).argmin())


@dataclass(frozen=True)
class Sampler:
    """A denoiser, with the noise process, step count and guidance weight that its manifest gives."""

    denoise: Callable[..., Array]
    manifest: Manifest

    def classifier_free(
        self,
        conditional: Sequence[Array],
        unconditional: Sequence[Array] | None,
        gain: float = 1.0,
        tempered: Tempering = lambda _, push: push,
    ) -> Predictor:
        """Return the guided predictor of every model, x_0 = c + (w - 1) (c - u).

        Here c and u are predicted from the denoiser's `conditional` and `unconditional` further arguments,
        and w is `gain` times the guidance weight. With no unconditional arguments, or at low noise, x_0 = c.
        """
        batch = [
            np.stack(rows).astype(np.float32) for rows in zip(conditional, unconditional or conditional, strict=True)
        ]

        def predict(x_t: Array, level: float) -> Array:
            count = 2 if unconditional and level > self.manifest.process.guided_above else 1
            samples = np.repeat(x_t[None].astype(np.float32), count, 0)
            x_0, *others = self.denoise(samples, np.full(count, level, np.float32), *(rows[:count] for rows in batch))
            return x_0 + tempered(x_0, (gain * self.manifest.guidance - 1) * (x_0 - others[0])) if others else x_0

        return predict

    def guided(self, inputs: DenoiserInputs, *shared: Array) -> Predictor:
        """Guide away from the prediction with no text, cue or extras. `shared` are further arguments that both see."""
        hints = np.concatenate([inputs.known, inputs.goals], -1)
        uncued = np.concatenate([hints[..., :-CUE_SIZE], 0 * hints[..., -CUE_SIZE:]], -1)
        dropped = (inputs.text, *inputs.extras)
        unconditional = [uncued, *map(np.zeros_like, dropped), *shared] if any(map(np.any, dropped)) else None
        return self.classifier_free([hints, *dropped, *shared], unconditional)

    def solve(
        self,
        predict: Predictor,
        x_t: Array,
        progress: Progress,
        fresh: FreshNoise | None = None,
        eta: float | Array = 1.0,
    ) -> Array:
        """Take Euler steps, which are DDIM's under diffusion, from pure noise `x_t` to a clean sample.

        With x_t = a_t x_0 + b_t e, each step predicts x_0, solves for e, and mixes the two again at the next level.
        With `fresh` noise z, e becomes sqrt(1 - eta^2) e + eta z at each step. `eta` may differ from step to step.
        """
        process, steps = self.manifest.process, self.manifest.steps
        for step, (level, following) in enumerate(pairwise(process.walk(steps))):
            progress(step / steps)
            x_0, (signal, spread) = predict(x_t, level), process.shares(level)
            noise = (x_t - signal * x_0) / spread
            if fresh:
                renewed = float(np.broadcast_to(eta, steps)[step])
                noise = (1 - renewed**2) ** 0.5 * noise + renewed * fresh(step)
            signal, spread = process.shares(following)
            x_t = signal * x_0 + spread * noise
        return x_t

    def readable(self, known: Array) -> Array:
        """Keep those of the (P, T, 9) known flags that the network's training tasks have taught it to read."""
        tasks = self.manifest.tasks
        if "keys" in tasks:
            return known
        taught = np.zeros_like(known)
        taught[:, : known_prefix(known)] = "continued" in tasks
        taught[:, :OPENING, Part.RELATION] |= "placed" in tasks
        taught[known[..., Part.BODY].all(1)] |= "reaction" in tasks
        return known & taught

    def inpaint(self, inputs: DenoiserInputs, noise: Array, rng: np.random.Generator, progress: Progress) -> Array:
        """Sample all (P, T, 186) normalised features at once, around the known parts.

        Parts that the network can read go into its input, clean. The others overwrite each of its predictions, which
        is then noised afresh: inpainting by replacement.
        """
        readable = self.readable(inputs.known)
        shown, imposed = (flags[..., ft.PART_OF_CHANNEL] for flags in (readable, inputs.known & ~readable))
        goals = inputs.goals.copy()
        if "keys" not in self.manifest.tasks:
            goals[..., :GOAL_SIZE] *= readable[..., Part.PATH, None]
        predict = self.guided(replace(inputs, known=readable, goals=goals))

        def constrained(x_t: Array, level: float) -> Array:
            return np.where(imposed, inputs.features, predict(np.where(shown, inputs.features, x_t), level))

        def fresh(_: int) -> Array:
            return rng.standard_normal(noise.shape, np.float32)

        return self.solve(constrained, noise, progress, fresh if imposed.any() else None)
