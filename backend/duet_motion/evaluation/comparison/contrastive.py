"""Text and motion in one space, learnt from global joint positions so that wrong trajectories show."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...motion.arrays import Array
from ...motion.skeleton import BODY_JOINT_COUNT, HIPS, JOINT, JOINT_COUNT, PELVIS, both
from .. import metrics

FPS = 10
FRAMES = 60
SIZE = 32
_FINGERS = range(JOINT["left_index3"], JOINT_COUNT, 3)
"""The last joint of each finger."""
_FRAME_JOINTS = (PELVIS, *HIPS)
"""The skeleton's first joints, by which `metrics.facing_forward` places a pair."""
PARTS = {
    "full": (2, [*range(BODY_JOINT_COUNT), *_FINGERS]),
    "body": (2, list(range(BODY_JOINT_COUNT))),
    "hands": (2, [*both("wrist"), *_FINGERS]),
    "character A": (1, list(range(BODY_JOINT_COUNT))),
}
"""How many characters each evaluator sees, and which joints."""
_WIDTH = 96
_BATCH = 48
_INVERSE_TEMPERATURE = 12


class Evaluator(nn.Module):
    """A motion encoder and a text encoder into one space.

    Motion is (N, P, T, 55, 3) at `FPS`. Text is the (N, 2, width) embeddings of the two roles' sentences.
    """

    def __init__(self, part: str, text: int) -> None:
        super().__init__()
        torch.manual_seed(0)
        self.people, self.joints = PARTS[part]
        channels = 9 * len(self.joints) * self.people
        self.motion = nn.Sequential(
            nn.BatchNorm1d(channels, affine=False),
            nn.Conv1d(channels, _WIDTH, 2, 2), nn.BatchNorm1d(_WIDTH), nn.GELU(),
            nn.Conv1d(_WIDTH, _WIDTH, 3, padding=1), nn.BatchNorm1d(_WIDTH), nn.GELU(),
            nn.Conv1d(_WIDTH, 2 * _WIDTH, 4, 2, 1), nn.BatchNorm1d(2 * _WIDTH), nn.GELU(),
        )  # fmt: skip
        self.pool = nn.Linear(4 * _WIDTH, SIZE)
        self.text = nn.Sequential(
            nn.BatchNorm1d(text * self.people), nn.Linear(text * self.people, 256), nn.GELU(), nn.Linear(256, SIZE)
        )
        self.eval()

    def _motion(self, joints: Array) -> Tensor:
        """Embed motion in one frame of reference for the pair: where A stands and faces at first."""
        cast = joints[:, : self.people][..., [*_FRAME_JOINTS, *self.joints], :]
        placed = metrics.facing_forward(np.concatenate(cast.swapaxes(0, 1), 2))
        world = torch.from_numpy(placed).float().unflatten(2, (self.people, -1))[:, :, :, len(_FRAME_JOINTS) :]
        views = [world, world - world.mean(3, keepdim=True), world.diff(dim=1, prepend=world[:, :1])]
        hidden = self.motion(torch.cat(views, -1).flatten(2).transpose(1, 2))
        return functional.normalize(self.pool(torch.cat([hidden.mean(-1), hidden.amax(-1)], 1)))

    def _text(self, roles: Array) -> Tensor:
        return functional.normalize(self.text(torch.from_numpy(roles[:, : self.people]).float().flatten(1)))

    def fit(self, joints: Array, roles: Array, steps: int) -> None:
        """Train by InfoNCE both ways, on windows of the scenes with either character as A."""
        rng = np.random.default_rng(0)
        optimiser = torch.optim.AdamW(self.train().parameters(), weight_decay=0.05)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, steps + 20)
        for _ in range(steps):
            rows, starts = (
                rng.integers(len(joints), size=_BATCH),
                rng.integers(joints.shape[2] - FRAMES + 1, size=_BATCH),
            )
            picks = list(zip(rows, starts, rng.choice([1, -1], _BATCH), strict=True))
            texts = self._text(np.stack([roles[row, ::order] for row, _, order in picks]))
            windows = np.stack([joints[row, ::order, start : start + FRAMES] for row, start, order in picks])
            scores, same = _INVERSE_TEMPERATURE * self._motion(windows) @ texts.T, (texts @ texts.T > 0.99999).float()
            same /= same.sum(1, keepdim=True)
            (functional.cross_entropy(scores, same) + functional.cross_entropy(scores.T, same)).backward()
            optimiser.step()
            schedule.step()
            optimiser.zero_grad()
        self.eval()

    @torch.no_grad()
    def embed(self, joints: Array, roles: Array) -> tuple[Array, Array]:
        """Return the (N, `SIZE`) unit vectors of the motion, and of the text."""
        return self._motion(joints).numpy(), self._text(roles).numpy()
