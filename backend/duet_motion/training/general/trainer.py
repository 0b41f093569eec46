"""The state of a run of the general model: its networks and optimisers, one step, and its files."""

import copy
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ...data.rows.batches import Batches
from ...data.rows.performances import Encoder
from ...data.rows.pool import Pool
from ...errors import DuetError
from ...networks import checkpoint
from ...networks.general.network import General
from .. import optimisers
from . import gist, objective
from .losses import WEIGHTS, Loss
from .plan import Plan

_ADAMW_RATE = 0.6
"""As a share of Muon's."""
_VALIDATION_BATCHES = 6
_LONGEST_STEP_SECONDS = 20
"""What a step takes beyond this is compiling, and does not count as training."""


def bfloat16_is_quicker(device: torch.device) -> bool:
    """Time a matrix product in both precisions. Processors without bfloat16 take ten times as long over it."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported()

    def seconds(kind: torch.dtype) -> float:
        left, right, times = torch.ones(640, 256, dtype=kind), torch.ones(768, 256, dtype=kind), []
        for _ in range(6):
            began = time.perf_counter()
            torch.nn.functional.linear(left, right)
            times.append(time.perf_counter() - began)
        return min(times)

    return seconds(torch.bfloat16) < 0.7 * seconds(torch.float32)


class Trainer:
    """A network, its running average and its optimisers, with the steps and seconds that they have had."""

    def __init__(self, plan: Plan, network: General) -> None:
        device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self.plan, self.half = plan, bfloat16_is_quicker(device)
        self.network, self.loss = network.to(device), Loss().to(device)
        self.average = copy.deepcopy(network).requires_grad_(False).eval()
        self.optimisers = optimisers.for_network(network, True, plan.weight_decay)
        self.steps, self.seconds = 0, 0.0
        self.earlier_seconds: list[float] = []
        """The training time of each stage before this one."""
        self._warm_from = 0
        if plan.compile:
            # The loss would be compiled anew for most lengths.
            for block in network.blocks:
                block.compile(dynamic=True)

    @property
    def hours(self) -> float:
        """The time spent in training steps."""
        return self.seconds / 3600

    def _write(self, path: Path, groups: checkpoint.Groups) -> None:
        facts = {"steps": self.steps, "seconds": self.seconds, "earlier_seconds": self.earlier_seconds}
        checkpoint.save(path, self.network.shape, groups, **facts)

    def _read(self, path: Path) -> tuple[checkpoint.Groups, dict[str, Any]]:
        """Load a file's weights into both networks, and return all that it holds."""
        shape, groups, facts = checkpoint.load(path)
        if shape != self.network.shape:
            raise DuetError(f"{path} holds a network of another shape than the plan's.")
        self.average.load_state_dict(groups["weights"])
        self.network.load_state_dict(groups["weights"])
        return groups, facts

    def save(self, path: Path) -> None:
        """Write all that `resume` needs to go on exactly."""
        groups = {name: checkpoint.flat_state(optimiser) for name, optimiser in self.optimisers.items()}
        self._write(path, groups | {"weights": self.average.state_dict(), "live": self.network.state_dict()})

    def save_average(self, path: Path) -> None:
        """Write the averaged weights alone, in half precision."""
        self._write(path, {"weights": {name: value.half() for name, value in self.average.state_dict().items()}})

    def resume(self, path: Path) -> None:
        """Go on from either kind of file. From averaged weights alone, the rate warms up again."""
        groups, facts = self._read(path)
        self.steps, self.seconds, self.earlier_seconds = facts["steps"], facts["seconds"], facts["earlier_seconds"]
        self._warm_from = 0 if "live" in groups else self.steps
        if "live" in groups:
            self.network.load_state_dict(groups["live"])
            for name, optimiser in self.optimisers.items():
                checkpoint.restore_state(optimiser, groups[name])

    def start_from(self, path: Path) -> None:
        """Begin a new stage with the averaged weights of the one before."""
        _, facts = self._read(path)
        self.earlier_seconds = [*facts["earlier_seconds"], facts["seconds"]]

    def fit_gist(self, pools: list[Pool], encode: Encoder) -> None:
        """Give both networks the gist of these pools' phrases. Its minutes do not count as the run's."""
        plan, fitted = self.plan, copy.deepcopy(self.average).cpu()
        gist.fit(fitted, pools, encode, plan.gist_steps, plan.word_noise, bfloat16_is_quicker(torch.device("cpu")))
        for network in (self.network, self.average):
            network.gist.load_state_dict(fitted.gist.state_dict())

    def step(self, batches: Batches) -> dict[str, float]:
        """Learn from the batches that the seed and the step's number decide, and return the loss's terms."""
        began, plan = time.monotonic(), self.plan
        rng, total = np.random.default_rng([plan.seed, self.steps]), torch.zeros(len(WEIGHTS))
        torch.manual_seed(int(rng.integers(2**62)))
        for _ in range(plan.batches):
            batch = batches.draw(rng)
            levels = plan.process.draw(len(batch["features"]), rng)
            terms = objective.terms(self.network, self.loss, batch, levels, plan.word_noise, self.half) / plan.batches
            terms.sum().backward()
            total += terms.detach().cpu()
        norm = torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        rate = plan.rate_at(self.steps - self._warm_from, self.hours)
        for name, optimiser in self.optimisers.items():
            for group in optimiser.param_groups:
                group["lr"] = rate * (1 if name == "muon" else _ADAMW_RATE)
            if norm.isfinite():
                optimiser.step()
            optimiser.zero_grad()
        with torch.no_grad():
            for mean, value in zip(self.average.parameters(), self.network.parameters(), strict=True):
                mean.lerp_(value, max(1 - plan.ema, 10 / (self.steps + 10)))
        self.steps += 1
        self.seconds += min(time.monotonic() - began, _LONGEST_STEP_SECONDS)
        return dict(zip(WEIGHTS, total.tolist(), strict=True))

    @torch.no_grad()
    def validate(self, batches: Batches) -> dict[str, float]:
        """The averaged network's loss on fixed batches, with their words and without. Overfitting closes the gap."""
        sums, loss = np.zeros(2), Loss().to(self.network.mean.device)
        for seed in range(_VALIDATION_BATCHES):
            rng = np.random.default_rng(seed)
            batch = batches.draw(rng)
            levels = self.plan.process.draw(len(batch["features"]), rng)
            for index, each in enumerate((batch, batch | {"spans": 0 * batch["spans"]})):
                torch.manual_seed(seed)
                sums[index] += objective.terms(self.average, loss, each, levels, (0, 0), self.half).sum().item()
        return dict(zip(("validation", "without_words"), (sums / _VALIDATION_BATCHES).tolist(), strict=True))
