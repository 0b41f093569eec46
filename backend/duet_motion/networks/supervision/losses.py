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
_PAIRED = tuple(2.0 if joint in both("wrist") else 1.0 for joint in _MAPPED)
"""The weight of each of them in the `pairs` term."""
_CHANNEL_WEIGHTS = 4.0, 0.3, 2.0
"""Of the channels before the rotations, of the fingers' and of the contacts', where the others have 1."""
_CONTACT_BOOST = 6
"""How much more a distance of zero counts in the distance map."""
_CONTACT_RANGE = 0.25
"""Metres over which that boost falls off."""
_MAP_RANGE = 1
"""Metres beyond which a distance does not count in the distance map."""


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
    """DualFlow's synchronisation loss: every distance between the two, the near ones and the hands' most."""
    triplet: float = 0.1
    """DualFlow."""
    kl: float = 0.01
    """Motion Mamba's VAE."""


def _turned(vectors: Tensor, cos: Tensor, sin: Tensor) -> Tensor:
    x, y = vectors[..., 0], vectors[..., 1]
    return torch.stack([cos * x - sin * y, sin * x + cos * y], -1)


def bone_matrix() -> Tensor:
    """Return the (66, 22) matrix from the joints' rotation columns to their positions, which are linear in them."""
    bones = np.zeros((BODY_JOINT_COUNT, BODY_JOINT_COUNT, 3))
    for joint in range(1, BODY_JOINT_COUNT):
        bones[ANCESTRY[:BODY_JOINT_COUNT, joint], PARENTS[joint]] += REST_JOINTS[joint] - REST_JOINTS[PARENTS[joint]]
    return torch.tensor(bones, dtype=torch.float32).permute(2, 1, 0).flatten(0, 1)


class Loss(nn.Module):
    """The loss terms by name. Geometry is compared in each character's heading frame, so no path is integrated."""

    bones: Tensor
    channels: Tensor

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.weights = weights
        self.register_buffer("bones", bone_matrix())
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

    def _geometry(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return joint positions, their velocities over the floor, and distances to the partner's joints."""
        joints = self.joints(features)
        turn = features[..., :-1, ft.TURN, None] / ft.FPS
        later = _turned(joints[:, :, 1:], turn.cos(), turn.sin()) + features[..., :-1, None, ft.VELOCITY] / ft.FPS
        velocity = (torch.cat([later, joints[:, :, 1:, :, 2:]], -1) - joints[:, :, :-1]) * ft.FPS
        own, relation = joints[:, :, ::2, _MAPPED], features[:, :, ::2, None]
        partner = own.flip(1)
        floor = (
            _turned(partner, relation[..., ft.FACING.start], relation[..., ft.FACING.start + 1])
            + relation[..., ft.OFFSET]
        )
        gaps = own[..., None, :] - torch.cat([floor, partner[..., 2:]], -1)[..., None, :, :]
        return joints, velocity, (gaps.square().sum(-1) + 1e-4).sqrt()

    def forward(
        self, predicted: Tensor, target: Tensor, mean: Tensor, deviation: Tensor, row_weights: Tensor
    ) -> dict[str, Tensor]:
        """Compare normalised (batch, P, T, 186) features. Each row counts by its (batch,) `row_weights`."""
        error = predicted - target
        guess, truth = predicted * deviation + mean, target * deviation + mean
        joints, velocity, distance = self._geometry(guess)
        true_joints, true_velocity, true_distance = self._geometry(truth)
        planted = truth[..., ft.CONTACTS][..., FEET]
        slip = (velocity - true_velocity)[..., _FOOT_JOINTS, :].square().sum(-1)
        speed, true_speed = ((v.square().sum(-1).mean(-1) + 1e-3).sqrt() for v in (velocity, true_velocity))
        terms = {
            "features": error.square() * self.channels,
            "change": error.diff(dim=2).square() * self.channels,
            "position": (joints - true_joints).square().sum(-1),
            "velocity": (velocity - true_velocity).square().sum(-1),
            "foot": slip * planted[:, :, 1:] * planted[:, :, :-1],
            "distance": (distance - true_distance).square()
            * (1 + _CONTACT_BOOST * torch.exp(-true_distance / _CONTACT_RANGE))
            * (true_distance < _MAP_RANGE),
            "orientation": (guess - truth)[..., ft.FACING].square().sum(-1),
            "sync": ((speed - speed.flip(1)) - (true_speed - true_speed.flip(1))).square(),
            "pairs": (distance - true_distance).square() * torch.exp(-true_distance) * distance.new_tensor(_PAIRED),
        }
        return {
            name: getattr(self.weights, name, 1.0) * (term.flatten(1).mean(1) * row_weights).mean()
            for name, term in terms.items()
        }
