"""The optimisers: Muon for the blocks' matrices, and AdamW."""

from collections.abc import Iterable, Iterator

import torch
from torch import Tensor, nn

from ..networks.supervision.precision import half_precision

_QUINTIC = (3.4445, -4.775, 2.0315)
"""a, b and c in the Newton-Schulz step X <- a X + (b G + c G^2) X, where G = X X^T."""
_ITERATIONS = 4
_MOMENTUM = 0.92
_ADAMW_RMS = 0.2
"""The usual root mean square of an AdamW update, to which Muon's is scaled."""
_BETAS = (0.9, 0.98)


def orthogonalised(matrix: Tensor) -> Tensor:
    """Bring every singular value of a matrix near 1, by Newton-Schulz iterations."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    x, (linear, cubic, quintic) = matrix / (matrix.norm() + 1e-7), _QUINTIC
    with half_precision(matrix.device):
        for _ in range(_ITERATIONS):
            gram = x @ x.T
            x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), x, beta=linear)
    return x


class Muon(torch.optim.Optimizer):
    """The Muon optimiser.

    `torch.optim.Muon` always works in bfloat16, which takes eight times as long on a CPU that lacks it.
    """

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        """Step by the Nesterov momentum, orthogonalised and scaled to the size of an AdamW step."""
        for group in self.param_groups:
            for matrix in group["params"]:
                if matrix.grad is not None:
                    momentum = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
                    update = orthogonalised(matrix.grad.lerp(momentum.lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM))
                    matrix.mul_(1 - group["lr"] * group["weight_decay"])
                    matrix.sub_(update, alpha=_ADAMW_RMS * group["lr"] * max(matrix.shape) ** 0.5)


def for_network(network: nn.Module, muon: bool, weight_decay: float) -> dict[str, torch.optim.Optimizer]:
    """Make the optimisers by name. The blocks' matrices decay, and go to Muon if it is wanted. AdamW has the rest."""
    named = dict(network.named_parameters())
    matrices = [
        named.pop(name)
        for name, value in list(named.items())
        if "blocks" in name and name.endswith("weight") and "modulation" not in name and value.dim() == 2
    ]
    decaying = {"params": matrices, "weight_decay": weight_decay}
    groups: list[dict] = [{"params": list(named.values())}, *([] if muon else [decaying])]
    adamw = torch.optim.AdamW(groups, betas=_BETAS, weight_decay=0.0, fused=True)
    return {"adamw": adamw} | ({"muon": Muon([decaying], {"lr": 0.0})} if muon else {})


def one_cycle(parameters: Iterable[Tensor], steps: int, rate: float, decay: float, rise: float = 0.1) -> Iterator[int]:
    """Count the steps of a short fit. After each, AdamW applies its gradients, on a one-cycle schedule."""
    optimiser = torch.optim.AdamW(parameters, weight_decay=decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=rise)
    for step in range(steps):
        yield step
        optimiser.step()
        schedule.step()
        optimiser.zero_grad()
