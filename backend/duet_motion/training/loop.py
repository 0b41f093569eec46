"""The training loop, on one device or, through Accelerate, on many."""

import copy
import os
import shutil
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

import numpy as np
import torch
from accelerate import Accelerator, DistributedDataParallelKwargs, InitProcessGroupKwargs
from accelerate.utils import send_to_device
from torch.utils.data import DataLoader, Dataset
from tqdm import tqdm

from .. import migrations
from ..errors import DuetError
from ..networks import checkpoint
from ..networks.denoiser import Network
from ..networks.supervision.batching import Batch
from ..networks.supervision.losses import Loss
from ..networks.supervision.objective import Tensors, Terms
from . import optimisers
from .recipe import Recipe

_ADAMW_BESIDE_MUON = 0.6
"""AdamW's learning rate as a share of Muon's, where both are used."""
_EMA_WARM_UP_STEPS = 10
"""After n steps of a stage, the average moves by at least k / (n + k), for this k."""
_MOST_WORKERS = 8
_VALIDATION_STEPS = 2


class Batches(Protocol):
    """A source of batches."""

    def draw(self, rng: np.random.Generator) -> Batch: ...


def launch() -> Accelerator:
    """Find this process's place among those that a launcher started. The others wait while the first prepares data."""
    patient = InitProcessGroupKwargs(timeout=timedelta(hours=6))
    handlers = [patient, DistributedDataParallelKwargs(find_unused_parameters=True)]
    # The objective chooses its own precision, and the optimisers know nothing of a loss scale.
    return Accelerator(cpu=not torch.cuda.is_available(), mixed_precision="no", kwargs_handlers=handlers)


def compiler_fault(device: torch.device) -> str:
    """Say why `torch.compile` cannot work on the device, or nothing if it can."""
    if device.type != "cuda":
        compiler = os.environ.get("CXX") or {"win32": "cl", "darwin": "clang++"}.get(sys.platform, "g++")
        return "" if shutil.which(compiler) else f"there is no {compiler}"
    if torch.cuda.get_device_capability(device) < (7, 0):
        return "the card is too old for Triton"
    return "" if find_spec("triton") else "Triton is not installed"


@dataclass(frozen=True)
class Steps(Dataset[tuple[int, list[Tensors]]]):
    """Each step's seed for torch, and its batches. They depend on the step and the rank alone, whoever draws them."""

    batches: Batches
    recipe: Recipe
    rank: int = 0

    def __getitem__(self, step: int) -> tuple[int, list[Tensors]]:
        rng = np.random.default_rng([self.recipe.seed, step, self.rank])
        return int(rng.integers(2**62)), [self._batch(step, rng) for _ in range(self.recipe.schedule.batches)]

    def _batch(self, step: int, rng: np.random.Generator) -> Tensors:
        batch, process = self.batches.draw(rng), self.recipe.process
        level = process.draw(len(batch["features"]), rng, uniform=self.recipe.faithful).astype(np.float32)
        batch |= {"level": level, "shares": np.stack(process.shares(level))}
        tensors = {name: torch.from_numpy(array) if array.ndim else array.item() for name, array in batch.items()}
        return tensors | {"autoencoder": step < self.recipe.schedule.autoencoder}


def loader(steps: Steps, wanted: range, device: torch.device) -> DataLoader:
    """Draw those steps in order. Under Linux the workers are forked, so they share one copy of the data."""
    forks, on_gpu, workers = sys.platform == "linux", device.type == "cuda", steps.recipe.schedule.workers
    if workers is None:
        workers = min(_MOST_WORKERS, (os.cpu_count() or 1) - 1) * (forks and on_gpu)
    context = "fork" if workers and forks else None
    return DataLoader(
        steps, None, sampler=wanted, num_workers=workers, pin_memory=on_gpu, multiprocessing_context=context
    )


class Trainer:
    """A run's state: the network, its running average, the optimisers and the history of the loss.

    A step never reads a number back from the device. The losses stay there until `collect`.
    """

    def __init__(self, recipe: Recipe, network: Network, accelerator: Accelerator) -> None:
        self.recipe, self.accelerator, schedule = recipe, accelerator, recipe.schedule
        self.network = network.to(accelerator.device).train()
        self.average = copy.deepcopy(self.network).requires_grad_(False).eval()
        self.steps, self.seconds, self._warm_from = 0, 0.0, 0
        self.history: list[float] = []
        """The loss of each of the latest steps."""
        self._uncollected: list[Terms] = []
        self.optimisers = optimisers.for_network(network, schedule.optimiser == "muon", schedule.weight_decay)
        undecayed = set(self.optimisers["adamw"].param_groups[0]["params"])
        self._outer = [
            matrix
            for name, matrix in network.named_parameters()
            if name.endswith("weight") and matrix.dim() == 2 and matrix in undecayed
        ]
        if schedule.compile and (fault := compiler_fault(accelerator.device)):
            print(f"The network is not compiled, since {fault}.", file=sys.stderr)
        elif schedule.compile:
            for block in network.blocks:  # The loss would be compiled anew for most lengths.
                block.compile(dynamic=True)
        self._loss = Loss(recipe.loss).to(accelerator.device)
        self.objective = accelerator.prepare(recipe.method.objective(network, self._loss))

    def save(self, path: Path) -> None:
        """Write all that `resume` needs to go on exactly."""
        groups = {name: checkpoint.flat_state(optimiser) for name, optimiser in self.optimisers.items()}
        groups |= {"weights": self.average.state_dict(), "live": self.network.state_dict()}
        facts = {"steps": self.steps, "seconds": self.seconds, "warm_from": self._warm_from, "history": self.history}
        checkpoint.save(path, self.recipe.shape, groups, **facts)

    def save_average(self, path: Path) -> None:
        """Write the averaged weights alone, in half precision."""
        checkpoint.save_half(path, self.average, steps=self.steps, seconds=self.seconds)

    def resume(self, path: Path) -> None:
        """Go on from either kind of file. From averaged weights alone, the rate warms up again."""
        _, groups, stored = checkpoint.load(path)
        facts, exact = migrations.run_facts(stored), "live" in groups
        if exact and groups.keys() != {*self.optimisers, "weights", "live"}:
            raise DuetError(f"{path} has another optimiser than the recipe. Train into a new folder.")
        self.network.load_state_dict(groups["live" if exact else "weights"])
        self.average.load_state_dict(groups["weights"])
        for name, optimiser in self.optimisers.items() if exact else ():
            checkpoint.restore_state(optimiser, groups[name])
        self.steps, self.seconds, self.history = facts["steps"], facts["seconds"], facts["history"]
        self._warm_from = facts["warm_from"] if exact else self.steps

    def _backward(self, batches: list[Tensors]) -> Terms:
        """Add up the batches' gradients, which the processes share once at the end, and return the mean terms."""
        means: dict[str, torch.Tensor] = {}
        for batch in batches:
            with nullcontext() if batch is batches[-1] else self.accelerator.no_sync(self.objective):
                terms = self.objective(send_to_device(batch, self.accelerator.device, non_blocking=True))
                self.accelerator.backward(sum(terms.values()) / len(batches))
            means |= {name: means.get(name, 0) + term.detach() / len(batches) for name, term in terms.items()}
        return means

    @torch.no_grad()
    def _update(self) -> None:
        schedule, parameters = self.recipe.schedule, list(self.network.parameters())
        rate = schedule.rate_at(self.steps, self._warm_from)
        torch.nn.utils.clip_grad_norm_(parameters, schedule.clip)
        # Where a gradient overflowed, clipping has left only NaN and 0. Skipping the step would mean asking the device.
        for gradient in (each.grad for each in parameters if each.grad is not None):
            gradient.nan_to_num_(0)
        for matrix in (each for each in self._outer if schedule.outer_decay and each.grad is not None):
            matrix.mul_(1 - schedule.outer_decay * _ADAMW_BESIDE_MUON * rate)
        for name, optimiser in self.optimisers.items():
            for group in optimiser.param_groups:
                group["lr"] = rate * (1 if name == schedule.optimiser else _ADAMW_BESIDE_MUON)
            optimiser.step()
            optimiser.zero_grad()
        share = max(1 - schedule.ema, _EMA_WARM_UP_STEPS / (schedule.stage(self.steps)[0] + _EMA_WARM_UP_STEPS))
        for mean, value in zip(self.average.parameters(), parameters, strict=True):
            mean.lerp_(value, share)

    def step(self, seed: int, batches: list[Tensors]) -> None:
        """Learn from one item of `Steps`."""
        torch.manual_seed(seed)
        self._uncollected.append(self._backward(batches))
        self._update()
        self.steps += 1

    def run(self, batches: Batches) -> Iterator[int]:
        """Train to the recipe's last step, yielding the number of steps done after each."""
        rank, last = self.accelerator.process_index, self.recipe.schedule.steps
        drawn = loader(Steps(batches, self.recipe, rank), range(self.steps, last), self.accelerator.device)
        bar = tqdm(drawn, "Training", last, initial=self.steps, mininterval=5, smoothing=0.02, disable=rank > 0)
        began = time.monotonic()
        for item in bar:
            self.step(*item)
            self.seconds += time.monotonic() - began
            yield self.steps
            if self.history:
                bar.set_postfix(loss=f"{np.mean(self.history[-50:]):.3f}", refresh=False)
            began = time.monotonic()

    def collect(self) -> dict[str, float]:
        """Add the losses since the last call to `history`, and return each term's mean. Every process must call it."""
        steps, self._uncollected = self._uncollected, []
        totals = torch.stack([torch.stack(list(terms.values())).sum() for terms in steps])
        self.history += [round(total, 4) for total in self.accelerator.reduce(totals, "mean").tolist()]
        sums: dict[str, float] = defaultdict(float)
        for name, term in (each for terms in steps for each in terms.items()):
            sums[name] += term.item() / len(steps)
        return dict(sums)

    @torch.no_grad()
    def validate(self, batches: Batches) -> dict[str, float]:
        """Return the average's loss on fixed batches, with their words and without. Overfitting closes the gap."""
        objective, steps = self.recipe.method.objective(self.average, self._loss), Steps(batches, self.recipe)
        losses = defaultdict(list)
        for seed, drawn in map(steps.__getitem__, range(_VALIDATION_STEPS)):
            for batch in send_to_device(drawn, self.accelerator.device):
                wordless = batch | {name: 0 * batch[name] for name in batch.keys() & {"spans", "text"}}
                for name, each in (("validation", batch), ("without_words", wordless)):
                    torch.manual_seed(seed)
                    losses[name].append(float(sum(objective(each).values())))
        return {name: float(np.mean(values)) for name, values in losses.items()}
