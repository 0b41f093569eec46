"""The denoiser's training: rectified flow that predicts the clean sample."""

import copy
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from ..errors import DuetError
from ..models.dyadic_mamba import DyadicMamba
from ..motion import features as ft
from ..motion.arrays import Array
from . import checkpoint
from .batches import Batch, Batches
from .dataset import Example
from .losses import Loss
from .recipe import Recipe

_WARM_UP = 60


def fresh_network(recipe: Recipe, examples: list[Example], roles: dict[str, Array]) -> DyadicMamba:
    """An untrained network that holds the data's statistics."""
    torch.manual_seed(recipe.seed)
    network = DyadicMamba(recipe.shape)
    frames = np.concatenate([example.features[:, ::12].reshape(-1, ft.SIZE) for example in examples]).astype(np.float32)
    frames = np.concatenate([frames, ft.mirrored(frames)])
    variance = frames.var(0)
    # One scale for a joint's six numbers keeps its errors the same in every direction.
    variance[ft.ROTATIONS] = variance[ft.ROTATIONS].reshape(-1, 6).mean(1).repeat(6)
    variance[ft.CONTACTS], variance[ft.OFFSET] = 0.35**2, 0.5**2
    network.mean.copy_(torch.from_numpy(frames.mean(0)))
    network.deviation.copy_(torch.from_numpy(np.sqrt(variance).clip(0.1)))
    # "Pulls" and "is pulled" lie close together as sentences. Whitening sets them well apart.
    embeddings = torch.from_numpy(np.stack(list(roles.values()))).float()
    network.text_centre.copy_(embeddings.mean(0))
    _, spread, axes = torch.linalg.svd(embeddings - network.text_centre, full_matrices=False)
    network.text_whitening.copy_(axes.T * (16 * spread / (spread**2 + 0.02)) @ axes)
    return network


def half_precision(device: torch.device) -> torch.autocast:
    """Compute in bfloat16 where the hardware has it."""
    native = torch.cuda.is_bf16_supported() if device.type == "cuda" else torch.cpu._is_avx512_bf16_supported()
    return torch.autocast(device.type, torch.bfloat16, enabled=native)


class Trainer:
    """A run's state: the network, its running average, the optimisers and the history of the loss."""

    def __init__(self, recipe: Recipe, network: DyadicMamba) -> None:
        self.recipe = recipe
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self.network = network.to(self.device).train()
        self.average = copy.deepcopy(self.network).requires_grad_(False)
        self.loss = Loss(recipe.loss).to(self.device)
        self.history: list[float] = []
        self.seconds = 0.0
        named = dict(network.named_parameters())
        matrices = [
            named.pop(n)
            for n in list(named)
            if n.startswith("blocks") and n.endswith("weight") and "modulation" not in n
        ]
        self.optimisers = {
            "muon": torch.optim.Muon(
                matrices, weight_decay=0.02, momentum=0.92, ns_steps=4, adjust_lr_fn="match_rms_adamw"
            ),
            "adamw": torch.optim.AdamW(named.values(), betas=(0.9, 0.98), weight_decay=0.0, fused=True),
        }
        if recipe.schedule.compile:
            for module in (*self.network.blocks, self.loss):
                module.compile(dynamic=False)

    def save(self, path: Path) -> None:
        """Write all that `resume` needs."""
        groups = {name: checkpoint.flat_state(optimiser) for name, optimiser in self.optimisers.items()}
        groups |= {"weights": self.average.state_dict(), "live": self.network.state_dict()}
        checkpoint.save(path, self.recipe.shape, groups, history=self.history, seconds=self.seconds)

    def resume(self, path: Path) -> None:
        """Go on from a saved run."""
        shape, groups, facts = checkpoint.load(path)
        if shape != self.recipe.shape:
            raise DuetError(f"{path} holds a network of another shape than the recipe's. Train into a new folder.")
        self.network.load_state_dict(groups["live"])
        self.average.load_state_dict(groups["weights"])
        for name, optimiser in self.optimisers.items():
            checkpoint.restore_state(optimiser, groups[name])
        self.history, self.seconds = facts["history"], facts["seconds"]

    def _terms(self, batch: Batch) -> dict[str, Tensor]:
        features, known, goals, text = (torch.from_numpy(array).to(self.device) for array in vars(batch).values())
        network = self.network
        x_0 = (features - network.mean) / network.deviation
        # Frames repeat each other so much that what happens is settled near pure noise.
        level = torch.sigmoid(1.7 + 1.5 * torch.randn(len(x_0), device=self.device))
        sigma = level[:, None, None, None]
        x_t = torch.where(known[..., ft.PART_OF_CHANNEL], x_0, (1 - sigma) * x_0 + sigma * torch.randn_like(x_0))
        with half_precision(self.device):
            predicted = network(x_t, level, torch.cat([known.float(), goals], -1), text)
        return self.loss(predicted, x_0, network.mean, network.deviation, 0.5 / (level**2 + 0.1))

    def _step(self, batch: Batch) -> float:
        schedule, step = self.recipe.schedule, len(self.history)
        rate = schedule.rate * min(
            (step + 1) / _WARM_UP, 1, (schedule.steps - step) / (schedule.decay * schedule.steps)
        )
        total = torch.stack(list(self._terms(batch).values())).sum()
        total.backward()
        norm = torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        for name, optimiser in self.optimisers.items():
            optimiser.param_groups[0]["lr"] = rate * (0.6 if name == "adamw" else 1)
            if norm.isfinite():
                optimiser.step()
            optimiser.zero_grad()
        with torch.no_grad():
            for mean, value in zip(self.average.parameters(), self.network.parameters(), strict=True):
                mean.lerp_(value, max(1 - schedule.ema, 10 / (step + 10)))
        return round(total.item(), 4)

    def run(self, examples: list[Example], roles: dict[str, Array]) -> Iterator[int]:
        """Train to the recipe's last step, yielding the number of steps done after each."""
        schedule = self.recipe.schedule
        steps = range(len(self.history), schedule.steps)
        bar = tqdm(steps, "Training", schedule.steps, initial=steps.start, unit="step", mininterval=5, smoothing=0.02)
        batches = Batches(examples, roles, schedule.frames)
        for step in bar:
            began = time.monotonic()
            torch.manual_seed(self.recipe.seed * 10**6 + step)
            self.history.append(self._step(batches.draw(np.random.default_rng([self.recipe.seed, step]))))
            self.seconds += time.monotonic() - began
            bar.set_postfix(loss=f"{np.mean(self.history[-50:]):.3f}", refresh=False)
            yield step + 1
