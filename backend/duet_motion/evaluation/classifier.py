"""A judge of which action a take shows. It learns from the data set's motion and never sees a prompt."""

import numpy as np
import torch
from torch import Tensor, nn

from ..data.dataset import Example
from ..motion import features as ft
from ..motion.arrays import Array
from ..motion.take import Take
from ..networks.supervision.precision import half_precision
from .reference import middle

_CHANNELS = ft.HANDS.start
"""Bodies only: fingers and contact labels are left out."""
_WIDTH = 128


class _Network(nn.Module):
    def __init__(self, roles: int) -> None:
        super().__init__()
        self.own = nn.Sequential(nn.BatchNorm1d(_CHANNELS, affine=False), nn.Conv1d(_CHANNELS, _WIDTH, 2, 2), nn.GELU())
        self.both = nn.Sequential(
            nn.Conv1d(2 * _WIDTH, _WIDTH, 3, padding=1), nn.BatchNorm1d(_WIDTH), nn.GELU(),
            nn.Conv1d(_WIDTH, 2 * _WIDTH, 4, 2, 1), nn.BatchNorm1d(2 * _WIDTH), nn.GELU(),
        )  # fmt: skip
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(4 * _WIDTH, roles))

    def forward(self, features: Tensor) -> Tensor:
        own = self.own(features[:, :, ::2, :_CHANNELS].flatten(0, 1).transpose(1, 2))
        hidden = self.both(torch.cat([own, own.unflatten(0, (-1, 2)).flip(1).flatten(0, 1)], 1))
        return self.head(torch.cat([hidden.mean(-1), hidden.amax(-1)], 1)).unflatten(0, (-1, 2))


class Classifier:
    """Names each character's role, among the pairs of roles that go together."""

    def __init__(self, examples: list[Example]) -> None:
        self.roles = sorted({role for example in examples for role in example.label.roles})
        solo = {role for example in examples if "+" in example.label.action for role in example.label.roles}
        pairs = {example.label.roles[::order] for example in examples for order in (1, -1)}
        self._allowed = np.array([[(a, b) in pairs or {a, b} <= solo for b in self.roles] for a in self.roles])
        torch.manual_seed(0)
        self.network = _Network(len(self.roles)).eval()

    def fit(self, examples: list[Example], steps: int = 1200) -> None:
        """Train on windows that are shifted, mirrored and noised at random."""
        rng = np.random.default_rng(0)
        optimiser = torch.optim.AdamW(self.network.train().parameters(), weight_decay=0.05)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, steps + 20)
        for _ in range(steps):
            chosen = [examples[index] for index in rng.integers(len(examples), size=40)]
            windows = []
            for example in chosen:
                part, reach = middle(example), 25 if example.label.event else 45
                start = np.clip(part.start + rng.integers(-reach, reach), 0, example.features.shape[1] - 120)
                window = example.features[:, start : start + 120].astype(np.float32)
                windows.append(ft.mirrored(window) if rng.random() < 0.5 else window)
            features = torch.from_numpy(np.stack(windows)) + 0.04 * torch.randn(len(chosen), 2, 1, ft.SIZE)
            labels = torch.tensor([[self.roles.index(role) for role in example.label.roles] for example in chosen])
            with half_precision(torch.device("cpu")):
                scores = self.network(features)
            nn.functional.cross_entropy(scores.float().flatten(0, 1), labels.flatten(), label_smoothing=0.05).backward()
            optimiser.step()
            schedule.step()
            optimiser.zero_grad()
        self.network.eval()

    def judge(self, take: Take, roles: tuple[str, str]) -> tuple[tuple[str, str], bool]:
        """The likeliest roles, and whether `roles` fit better as given than swapped."""
        take = take.resampled(ft.FPS)
        bodies = take.bodies()
        with torch.no_grad():
            scores: Array = self.network(torch.from_numpy(ft.encode(bodies, take.contacts, ft.paths_of(bodies)))[None])[
                0
            ].numpy()
        joint = np.where(self._allowed, scores[0][:, None] + scores[1], -np.inf)
        first, second = np.unravel_index(joint.argmax(), joint.shape)
        own, other = (self.roles.index(role) for role in roles)
        return (self.roles[first], self.roles[second]), bool(joint[own, other] > joint[other, own])
