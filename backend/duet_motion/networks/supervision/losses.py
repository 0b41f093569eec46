"""The training loss: the features themselves, and the kinematic and interaction terms of the papers."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from ...motion import features as ft
from ...motion.contacts import FEET
from ...motion.skeleton import ANCESTRY, BODY_JOINT_COUNT, JOINT, PARENTS, REST_JOINTS, both

_FOOT_JOINTS = [JOINT[name] for name in ("left_ankle", "left_foot", "right_ankle", "right_foot")]
_MAPPED = [JOINT["pelvis"], JOINT["neck"], JOINT["head"], *both("wrist"), *both("ankle")]
"""The joints between which the distance map is taken."""
_LOWER_BODY = (*both("hip"), *both("knee"), *both("ankle"), *both("foot"))
_PAIR_WEIGHTS = {"hands": 4.0, "upper": 2.0, "lower": 1.0, "mixed": 0.5}
"""In the `pairs` term, of two joints that lie in the same group, and of any other two."""
_CHANNEL_WEIGHTS = 4.0, 0.3, 2.0
"""Of the channels before the rotations, of the fingers' and of the contacts', where the others have 1."""
_CONTACT_BOOST = 6
"""How much more a distance of zero counts in the distance map."""
_CONTACT_RANGE = 0.25
"""Metres over which that boost falls off."""
_MAP_RANGE = 1
"""Metres beyond which a distance does not count in the distance map."""
_FRAMES, _STEPS, _EVERY_OTHER = slice(None), slice(1, None), slice(None, None, 2)
"""The frames that a term covers. A step between two frames goes with the later."""


@dataclass(frozen=True)
class Weights:
    """The weight of each loss term, where the features' own squared error has 1."""

    change: float = 3.0
    """The features' differences from frame to frame."""
    position: float = 8.0
    velocity: float = 0.35
    foot: float = 0.6
    distance: float = 3.0
    orientation: float = 0.2
    sync: float = 0.1
    """The difference between the two characters' speeds."""
    pairs: float = 0.0
    """DualFlow's synchronisation loss: every distance between the two, most of all the near ones and hand to hand."""
    triplet: float = 0.1
    """DualFlow."""
    kl: float = 0.01
    """Motion Mamba's VAE."""


def _turned(vectors: Tensor, cos: Tensor, sin: Tensor) -> Tensor:
    x, y = vectors[..., 0], vectors[..., 1]
    return torch.stack([cos * x - sin * y, sin * x + cos * y], -1)


def _distances(features: Tensor, joints: Tensor) -> Tensor:
    """Return the (batch, 2, T / 2, J, J) distances from (batch, 2, T, J, 3) joints to the partner's."""
    own, relation = joints[:, :, _EVERY_OTHER], features[:, :, _EVERY_OTHER, None]
    partner, (cos, sin) = own.flip(1), relation[..., ft.FACING].unbind(-1)
    placed = torch.cat([_turned(partner, cos, sin) + relation[..., ft.OFFSET], partner[..., 2:]], -1)
    squares = own.square().sum(-1)[..., None] + placed.square().sum(-1)[..., None, :] - 2 * own @ placed.mT
    return (squares.clamp(min=0) + 1e-4).sqrt()


def bone_matrix() -> Tensor:
    """Return the (66, 22) matrix from the joints' rotation columns to their positions, which are linear in them."""
    bones = np.zeros((BODY_JOINT_COUNT, BODY_JOINT_COUNT, 3))
    for joint in range(1, BODY_JOINT_COUNT):
        bones[ANCESTRY[:BODY_JOINT_COUNT, joint], PARENTS[joint]] += REST_JOINTS[joint] - REST_JOINTS[PARENTS[joint]]
    return torch.tensor(bones, dtype=torch.float32).permute(2, 1, 0).flatten(0, 1)


def pair_weights() -> Tensor:
    """Return the (22, 22) weight of each own joint with each of the partner's: DualFlow's equation 8, of mean 1."""
    joints = range(BODY_JOINT_COUNT)
    groups = ["hands" if joint in both("wrist") else "lower" if joint in _LOWER_BODY else "upper" for joint in joints]
    weights = torch.tensor([[_PAIR_WEIGHTS[own if own == other else "mixed"] for other in groups] for own in groups])
    return weights / weights.mean()


def _masked_mean(term: Tensor, mask: Tensor) -> Tensor:
    """Average a (batch, P, T, ...) term over each row's frames in the (batch, T) mask."""
    frames = term.reshape(*term.shape[:3], -1).mean((1, 3))
    return (frames * mask).sum(1) / mask.sum(1).clamp(min=1)


class Loss(nn.Module):
    """The loss terms by name. Geometry is compared in each character's heading frame, so no path is integrated."""

    bones: Tensor
    channels: Tensor
    paired: Tensor

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.weights = weights
        self.register_buffer("bones", bone_matrix())
        self.register_buffer("paired", pair_weights())
        channels = torch.ones(ft.SIZE)
        channels[: ft.ROTATIONS.start], channels[ft.HANDS], channels[ft.CONTACTS] = _CHANNEL_WEIGHTS
        self.register_buffer("channels", channels / channels.mean())

    def joints(self, features: Tensor) -> Tensor:
        """Return the (..., 22, 3) joint positions of (..., 186) features, in the heading frame."""
        six = features[..., ft.ROTATIONS].unflatten(-1, (BODY_JOINT_COUNT, 6)).transpose(-1, -2)
        x, y = six[..., :3, :], six[..., 3:, :]
        z = x.roll(-1, -2) * y.roll(1, -2) - x.roll(1, -2) * y.roll(-1, -2)
        height = nn.functional.pad(features[..., ft.HEIGHT, None], (2, 0))
        return (torch.cat([x, y, z], -1) @ self.bones).transpose(-1, -2) + height[..., None, :]

    def _geometry(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return joint positions, and their velocities over the floor."""
        joints = self.joints(features)
        turn = features[..., :-1, ft.TURN, None] / ft.FPS
        later = _turned(joints[:, :, 1:], turn.cos(), turn.sin()) + features[..., :-1, None, ft.VELOCITY] / ft.FPS
        return joints, (torch.cat([later, joints[:, :, 1:, :, 2:]], -1) - joints[:, :, :-1]) * ft.FPS

    def _interaction(
        self, guess: Tensor, truth: Tensor, joints: Tensor, true_joints: Tensor
    ) -> dict[str, tuple[Tensor, slice]]:
        """Return the terms of the distances between two characters, each with the frames that it covers."""
        distance, true = (_distances(f, j[..., _MAPPED, :]) for f, j in ((guess, joints), (truth, true_joints)))
        near = (1 + _CONTACT_BOOST * torch.exp(-true / _CONTACT_RANGE)) * (true < _MAP_RANGE)
        terms = {"distance": ((distance - true).square() * near, _EVERY_OTHER)}
        if self.weights.pairs:
            distance, true = _distances(guess, joints), _distances(truth, true_joints)
            terms["pairs"] = (distance - true).square() * torch.exp(-true) * self.paired, _EVERY_OTHER
        return terms

    def forward(
        self,
        predicted: Tensor,
        target: Tensor,
        mean: Tensor,
        deviation: Tensor,
        row_weights: Tensor,
        mask: Tensor | None = None,
    ) -> dict[str, Tensor]:
        """Compare normalised (batch, P, T, 186) features. Each row counts by its (batch,) `row_weights`.

        The (batch, T) `mask` is false on the padding at a row's end, which counts for nothing.
        """
        error = predicted - target
        guess, truth = predicted * deviation + mean, target * deviation + mean
        (joints, velocity), (true_joints, true_velocity) = self._geometry(guess), self._geometry(truth)
        planted, missed = truth[..., ft.CONTACTS][..., FEET], (velocity - true_velocity).square().sum(-1)
        terms = {
            "features": (error.square() * self.channels, _FRAMES),
            "change": (error.diff(dim=2).square() * self.channels, _STEPS),
            "position": ((joints - true_joints).square().sum(-1), _FRAMES),
            "velocity": (missed, _STEPS),
            "foot": (missed[..., _FOOT_JOINTS] * planted[:, :, 1:] * planted[:, :, :-1], _STEPS),
        }
        if predicted.shape[1] == 2:
            speed, true_speed = ((v.square().sum(-1).mean(-1) + 1e-3).sqrt() for v in (velocity, true_velocity))
            terms |= self._interaction(guess, truth, joints, true_joints) | {
                "orientation": ((guess - truth)[..., ft.FACING].square().sum(-1), _FRAMES),
                "sync": (((speed - speed.flip(1)) - (true_speed - true_speed.flip(1))).square(), _STEPS),
            }
        mask = torch.ones_like(error[:, 0, :, 0]) if mask is None else mask
        return {
            name: getattr(self.weights, name, 1.0) * (_masked_mean(term, mask[:, frames]) * row_weights).mean()
            for name, (term, frames) in terms.items()
        }
