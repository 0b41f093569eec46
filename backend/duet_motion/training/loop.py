"""The training loop, on one device or, through Accelerate, on many."""

import copy
import os
import sys
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
import torch
from accelerate import Accelerator, DistributedDataParallelKwargs, InitProcessGroupKwargs
from torch.utils.data import DataLoader, Dataset
from tqdm import tqdm

from ..data.dataset import Example
from ..errors import DuetError
from ..motion import features as ft
from ..motion.arrays import Array
from ..networks import checkpoint
from ..networks.denoiser import Denoiser
from ..networks.supervision.losses import Loss
from . import optimisers
from .batches import Batches
from .recipe import Recipe

_MOST_SCENES = 4000
"""How many scenes the features' statistics are taken from."""
_CONTACT_DEVIATION = 0.35
"""The scale set for the contact channels, in place of the data's."""
_OFFSET_DEVIATION = 0.5
"""The scale set for the partner's offset, in metres."""
_LEAST_DEVIATION = 0.1
"""A feature that barely varies is not magnified beyond this."""
_MOST_GRADIENT_NORM = 1.0
_ADAMW_BESIDE_MUON = 0.6
"""AdamW's learning rate as a share of Muon's, where both are used."""
_EMA_WARM_UP_STEPS = 10
"""After n steps of a stage, the average moves by at least k / (n + k), for this k."""
_MOST_WORKERS = 4


def launch() -> Accelerator:
    """Find this process's place among those that a launcher started. The others wait while the first stages scenes."""
    patient = InitProcessGroupKwargs(timeout=timedelta(hours=6))
    handlers = [patient, DistributedDataParallelKwargs(find_unused_parameters=True)]
    # The objective chooses its own precision, and the optimisers know nothing of a loss scale.
    return Accelerator(cpu=not torch.cuda.is_available(), mixed_precision="no", kwargs_handlers=handlers)


def fresh_network(recipe: Recipe, examples: list[Example], embeddings: Array) -> Denoiser:
    """Build an untrained network that holds the statistics of the data and of its (N, width) text embeddings."""
    torch.manual_seed(recipe.seed)
    network, some = recipe.method.network(), examples[:: len(examples) // _MOST_SCENES + 1]
    frames = np.concatenate([example.features[:, ::12].reshape(-1, ft.SIZE) for example in some]).astype(np.float32)
    frames = np.concatenate([frames, ft.mirrored(frames)])
    variance = frames.var(0)
    # One scale for a joint's six numbers keeps its errors the same in every direction.
    variance[ft.ROTATIONS] = variance[ft.ROTATIONS].reshape(-1, 6).mean(1).repeat(6)
    variance[ft.CONTACTS], variance[ft.OFFSET] = _CONTACT_DEVIATION**2, _OFFSET_DEVIATION**2
    network.mean.copy_(torch.from_numpy(frames.mean(0)))
    network.deviation.copy_(torch.from_numpy(np.sqrt(variance).clip(_LEAST_DEVIATION)))
    if recipe.faithful:
        return network
    # "Pulls" and "is pulled" lie close together as sentences. Whitening sets them well apart.
    texts = torch.from_numpy(embeddings).float()
    network.text_centre.copy_(texts.mean(0))
    _, spread, axes = torch.linalg.svd(texts - network.text_centre, full_matrices=False)
    spread = spread / max(len(texts) / 128, 1) ** 0.5
    gain = 16 / max(len(spread) / 128, 1) ** 0.5
    network.text_whitening.copy_(axes.T * (gain * spread / (spread**2 + 0.02)) @ axes)
    return network


class Steps(Dataset[tuple[int, dict[str, torch.Tensor]]]):
    """Each step's seed for torch, and its batch. They depend on the step and the rank alone, whoever draws them."""

    def __init__(self, batches: Batches, seed: int, rank: int) -> None:
        self._batches, self._seed, self._rank = batches, seed, rank

    def __getitem__(self, step: int) -> tuple[int, dict[str, torch.Tensor]]:
        rng = np.random.default_rng([self._seed, step, self._rank])
        seed = int(rng.integers(2**62))
        return seed, {name: torch.from_numpy(array) for name, array in self._batches.draw(rng).items()}


def loader(steps: Steps, wanted: range, workers: int | None, device: torch.device) -> DataLoader:
    """Draw those steps in order. Under Linux the workers are forked, so they share one copy of the data."""
    forks, on_gpu = sys.platform == "linux", device.type == "cuda"
    if workers is None:
        workers = min(_MOST_WORKERS, (os.cpu_count() or 1) - 1) * (forks and on_gpu)
    context = "fork" if workers and forks else None
    return DataLoader(
        steps, None, sampler=wanted, num_workers=workers, pin_memory=on_gpu, multiprocessing_context=context
    )


class Trainer:
    """A run's state: the network, its running average, the optimisers and the history of the loss."""

    def __init__(self, recipe: Recipe, network: Denoiser, accelerator: Accelerator) -> None:
        self.recipe, self.accelerator, schedule = recipe, accelerator, recipe.schedule
        self.network = network.to(accelerator.device).train()
        self.average = copy.deepcopy(self.network).requires_grad_(False)
        self.history: list[float] = []
        self.seconds = self.processor_seconds = 0.0
        """Of training steps, by the clock and by this process's use of the CPU."""
        self.optimisers = optimisers.for_network(network, schedule.optimiser == "muon", schedule.weight_decay)
        undecayed = set(self.optimisers["adamw"].param_groups[0]["params"])
        self._outer = [
            matrix
            for name, matrix in network.named_parameters()
            if name.endswith("weight") and matrix.dim() == 2 and matrix in undecayed
        ]
        objective = recipe.method.objective(network, Loss(recipe.loss))
        if schedule.compile:
            for module in (*network.blocks, objective.loss):
                module.compile(dynamic=False)
        self.objective = accelerator.prepare(objective)

    def save(self, path: Path) -> None:
        """Write all that `resume` needs."""
        groups = {name: checkpoint.flat_state(optimiser) for name, optimiser in self.optimisers.items()}
        groups |= {"weights": self.average.state_dict(), "live": self.network.state_dict()}
        times = {"seconds": self.seconds, "processor_seconds": self.processor_seconds}
        checkpoint.save(path, self.recipe.shape, groups, history=self.history, **times)

    def resume(self, path: Path) -> None:
        """Go on from a saved run."""
        shape, groups, facts = checkpoint.load(path)
        if shape != self.recipe.shape or groups.keys() != {*self.optimisers, "weights", "live"}:
            raise DuetError(f"{path} has another shape or optimiser than the recipe. Train into a new folder.")
        self.network.load_state_dict(groups["live"])
        self.average.load_state_dict(groups["weights"])
        for name, optimiser in self.optimisers.items():
            checkpoint.restore_state(optimiser, groups[name])
        self.history, self.seconds = facts["history"], facts["seconds"]
        self.processor_seconds = facts.get("processor_seconds", self.seconds)

    def _step(self, batch: dict[str, torch.Tensor]) -> float:
        schedule, step = self.recipe.schedule, len(self.history)
        tensors = {name: values.to(self.accelerator.device, non_blocking=True) for name, values in batch.items()}
        total = self.objective(tensors, step < schedule.autoencoder)
        self.accelerator.backward(total)
        norm = torch.nn.utils.clip_grad_norm_(self.network.parameters(), _MOST_GRADIENT_NORM)
        shrinking = [matrix for matrix in self._outer if schedule.outer_decay and matrix.grad is not None]
        for name, optimiser in self.optimisers.items():
            for group in optimiser.param_groups:
                group["lr"] = schedule.rate_at(step) * (1 if name == schedule.optimiser else _ADAMW_BESIDE_MUON)
            if norm.isfinite():
                optimiser.step()
            optimiser.zero_grad()
        with torch.no_grad():
            for matrix in shrinking:
                matrix.mul_(1 - schedule.outer_decay * _ADAMW_BESIDE_MUON * schedule.rate_at(step))
            for mean, value in zip(self.average.parameters(), self.network.parameters(), strict=True):
                mean.lerp_(
                    value, max(1 - schedule.ema, _EMA_WARM_UP_STEPS / (schedule.stage(step)[0] + _EMA_WARM_UP_STEPS))
                )
        return round(self.accelerator.reduce(total.detach(), "mean").item(), 4)

    def run(self, batches: Batches) -> Iterator[int]:
        """Train to the recipe's last step, yielding the number of steps done after each."""
        rank, first, last = self.accelerator.process_index, len(self.history), self.recipe.schedule.steps
        steps = Steps(batches, self.recipe.seed, rank)
        drawn = loader(steps, range(first, last), self.recipe.schedule.workers, self.accelerator.device)
        bar = tqdm(drawn, "Training", last, initial=first, mininterval=5, smoothing=0.02, disable=rank > 0)
        began, used = time.monotonic(), time.process_time()
        for seed, batch in bar:
            torch.manual_seed(seed)
            self.history.append(self._step(batch))
            self.seconds += time.monotonic() - began
            self.processor_seconds += time.process_time() - used
            bar.set_postfix(loss=f"{np.mean(self.history[-50:]):.3f}", refresh=False)
            yield len(self.history)
            began, used = time.monotonic(), time.process_time()
