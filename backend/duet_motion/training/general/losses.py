"""The general model's loss: the features, and the joints, feet and travel that follow from them."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...motion import features as ft
from ...motion.skeleton import BODY_JOINT_COUNT, JOINT, both
from ...networks.layers import partners
from ...networks.supervision.losses import bone_matrix

WEIGHTS = {
    "features": 1.0,
    "change": 3.0,
    "position": 10.0,
    "velocity": 0.35,
    "foot": 0.6,
    "travel": 3.0,
    "meeting": 6.0,
}
"""Positions and travel are in metres, and velocities in metres a second."""
_FEET = [JOINT[name] for name in ("left_ankle", "left_foot", "right_ankle", "right_foot")]
_MEETING = [JOINT["pelvis"], JOINT["spine3"], JOINT["head"], *both("elbow"), *both("wrist"), *both("ankle")]
_NEAR_METRES = 0.25
_TRAVEL_FRAMES = 12
_ROOT_WEIGHT, _FINGER_WEIGHT, _CONTACT_WEIGHT, _WRIST_WEIGHT = 4.0, 0.4, 2.0, 2.0


class Loss(nn.Module):
    """Each term for each row. Geometry is compared in the heading frame, always in single precision."""

    bones: Tensor
    channels: Tensor
    is_finger: Tensor
    joint_weights: Tensor
    feet: Tensor

    def __init__(self) -> None:
        super().__init__()
        channels, is_finger, joints = torch.ones(ft.SIZE), torch.zeros(ft.SIZE), torch.ones(BODY_JOINT_COUNT)
        channels[: ft.ROTATIONS.start], channels[ft.HANDS] = _ROOT_WEIGHT, _FINGER_WEIGHT
        channels[ft.CONTACTS], is_finger[ft.HANDS], joints[list(both("wrist"))] = _CONTACT_WEIGHT, 1, _WRIST_WEIGHT
        self.register_buffer("bones", bone_matrix())
        self.register_buffer("channels", channels / channels.mean())
        self.register_buffer("is_finger", is_finger)
        self.register_buffer("joint_weights", joints / joints.sum())
        self.register_buffer("feet", torch.eye(BODY_JOINT_COUNT)[:, _FEET])

    def _joints(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """(N, T, 3, 22) joint positions, and (N, T - 1, 3, 22) their velocities over the floor."""
        a, b, c, d, e, f = features[..., ft.ROTATIONS].unflatten(-1, (BODY_JOINT_COUNT, 6)).unbind(-1)
        rows = [torch.cat(row, -1) for row in ((a, d, b * f - c * e), (b, e, c * d - a * f), (c, f, a * e - b * d))]
        x, y, z = (torch.stack(rows, -2) @ self.bones).unbind(-2)
        z = z + features[..., ft.HEIGHT, None]
        side, ahead, turn = (features[:, :-1, : ft.TURN + 1, None] / ft.FPS).unbind(-2)
        cos, sin = turn.cos(), turn.sin()
        later = (cos * x[:, 1:] - sin * y[:, 1:] + side, sin * x[:, 1:] + cos * y[:, 1:] + ahead, z[:, 1:])
        joints = torch.stack([x, y, z], -2)
        return joints, (torch.stack(later, -2) - joints[:, :-1]) * ft.FPS

    @staticmethod
    def _gaps(joints: Tensor, features: Tensor) -> Tensor:
        """(N, T / 2, 3, 9, 9) vectors from own joints to the partner's. Near offsets need no expanding."""
        own, relation = joints[:, ::2][..., _MEETING], features[:, ::2, ft.RELATION, None]
        (x, y, z), (side, ahead, cos, sin) = partners(own).unbind(-2), relation.unbind(-2)
        other = torch.stack([cos * x - sin * y + side, sin * x + cos * y + ahead, z], -2)
        return other[..., None, :] - own[..., None]

    def forward(
        self, predicted: Tensor, target: Tensor, mean: Tensor, deviation: Tensor, weights: Tensor, alone: bool
    ) -> Tensor:
        """(terms, N) in the order of `WEIGHTS`, from normalised (N, T, 186) features and (N, T, 2) frame weights."""
        error, (body, fingers) = predicted - target, weights.split(1, -1)
        channels = self.channels * (body + (fingers - body) * self.is_finger)
        guess, truth = predicted * deviation + mean, target * deviation + mean
        (joints, velocity), (true_joints, true_velocity) = (
            self._joints(guess),
            self._joints(truth),
        )
        slip, planted = (velocity - true_velocity).square().sum(-2) * body[:, 1:], truth[..., ft.CONTACTS][..., :4]
        drift = functional.pad(((error * deviation)[..., : ft.TURN + 1] * body / ft.FPS).cumsum(1), (0, 0, 1, 0))
        terms = {
            "features": (error.square() * channels).mean(-1),
            "change": (error.diff(dim=1).square() * channels[:, 1:]).mean(-1),
            "position": ((joints - true_joints).square().sum(-2) * body * self.joint_weights).sum(-1),
            "velocity": (slip * self.joint_weights).sum(-1),
            "foot": (slip @ self.feet * planted[:, 1:] * planted[:, :-1]).mean(-1),
            "travel": (drift[:, _TRAVEL_FRAMES:] - drift[:, :-_TRAVEL_FRAMES]).square().mean(-1),
        }
        terms["meeting"] = 0 * terms["position"]
        if not alone:
            gaps, true_gaps = self._gaps(joints, guess), self._gaps(true_joints, truth)
            nearness = torch.exp(-true_gaps.norm(dim=2) / _NEAR_METRES)
            misses = ((gaps - true_gaps).square().sum(2) * nearness).sum((-1, -2)) / (1 + nearness.sum((-1, -2)))
            terms["meeting"] = misses * body[:, ::2, 0]
        return torch.stack([weight * terms[name].mean(1) for name, weight in WEIGHTS.items()])
