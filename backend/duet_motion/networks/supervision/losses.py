"""The training loss: the features, and the joints, feet, travel and distances that follow from them."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...motion import features as ft
from ...motion.contacts import FEET
from ...motion.skeleton import ANCESTRY, BODY_JOINT_COUNT, JOINT, JOINT_NAMES, PARENTS, REST_JOINTS, both
from ..layers import partners

_FOOT_JOINTS = [JOINT[name] for name in ("left_ankle", "left_foot", "right_ankle", "right_foot")]
_MEETING = [JOINT["pelvis"], JOINT["spine3"], JOINT["head"], *both("elbow"), *both("wrist"), *both("ankle")]
_MAPPED = [JOINT["pelvis"], JOINT["neck"], JOINT["head"], *both("wrist"), *both("ankle")]
"""The joints between which the terms `meeting` and `distance` are taken."""
_LOWER_BODY = (*both("hip"), *both("knee"), *both("ankle"), *both("foot"))
_PAIR_WEIGHTS = {"hands": 4.0, "upper": 2.0, "lower": 1.0, "mixed": 0.5}
"""In the `pairs` term, of two joints that lie in the same group, and of any other two."""
_ROOT_WEIGHT, _FINGER_WEIGHT, _CONTACT_WEIGHT, _WRIST_WEIGHT = 4.0, 0.4, 2.0, 2.0
_CONTACT_BOOST, _NEAR_METRES, _MAP_METRES = 6, 0.25, 1
"""A distance of zero counts this much more in `distance`, fading over the second. Beyond the third, none counts."""
_TRAVEL_FRAMES = 12
_SKIN_METRES = {"pelvis": 0.1, "spine": 0.1, "head": 0.1, "neck": 0.07, "ankle": 0.075, "foot": 0.02, "wrist": 0.03}
"""How deep under the skin the joints lie. The others have 5 cm."""
_MOST_DEGREES = {
    "spine1": 70, "neck": 60, "head": 75, "left_ankle": 75, "right_ankle": 75, "left_wrist": 120, "right_wrist": 120,
}  # fmt: skip
"""How far the joints that the positions do not hold in place may turn from their parents."""


@dataclass(frozen=True)
class Weights:
    """The weight of each term, where the features' own squared error has 1. Lengths are metres, and times seconds."""

    change: float = 3.0
    """The features' differences from frame to frame."""
    position: float = 8.0
    """The joints, in the heading frame."""
    world: float = 0.0
    """The joints in the world, along the path from the row's first frame."""
    velocity: float = 0.35
    foot: float = 0.6
    travel: float = 0.0
    """How far the path drifts in 0.6 s."""
    floor: float = 0.0
    """The height of the body's lowest point."""
    rotation: float = 0.0
    """How far the 6D pairs are from rotations, as averages of unlike ones are."""
    limits: float = 0.0
    """How far the neck, head, waist, wrists and ankles turn beyond their range."""
    meeting: float = 0.0
    """The vectors from own joints to the partner's, most of all the short ones."""
    distance: float = 3.0
    """The distances between seven joints of each, where they truly are under a metre."""
    proximity: float = 0.0
    """Interact2Ar's distance map: every distance between the two that is predicted under a metre."""
    orientation: float = 0.2
    sync: float = 0.1
    """The difference between the two characters' speeds."""
    pairs: float = 0.0
    """DualFlow's synchronisation loss: every distance between the two, most of all the near ones and hand to hand."""
    triplet: float = 0.1
    """DualFlow."""
    kl: float = 0.01
    """Motion Mamba's VAE."""
    geometry_below: float = 0.0
    """If set, the terms do not fade with the noise level: all but the features' own stop above this level."""


def _bone_matrix() -> Tensor:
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


def _turned(points: Tensor, cos: Tensor, sin: Tensor, side: Tensor | float = 0, ahead: Tensor | float = 0) -> Tensor:
    """Turn (..., 3, J) points about the vertical, and move them over the floor."""
    x, y, z = points.unbind(-2)
    return torch.stack([cos * x - sin * y + side, sin * x + cos * y + ahead, z], -2)


def _both(features: Tensor, joints: Tensor) -> tuple[Tensor, Tensor]:
    """Return the own (N, T / 2, 3, J) joints and the partner's in the same frame. Near offsets need no expanding."""
    side, ahead, cos, sin = features[:, ::2, ft.RELATION, None].unbind(-2)
    return joints[:, ::2], _turned(partners(joints[:, ::2]), cos, sin, side, ahead)


def _distances(own: Tensor, other: Tensor) -> Tensor:
    """Return the (..., J, J) distances between two sets of (..., 3, J) points."""
    squares = own.square().sum(-2)[..., None] + other.square().sum(-2)[..., None, :] - 2 * own.mT @ other
    return (squares.clamp(min=0) + 1e-4).sqrt()


def _in_world(features: Tensor, joints: Tensor, velocity: Tensor) -> Tensor:
    """Return the (N, T - 1, 3, 22) joints after each step, in the first frame's heading frame."""
    turn = features[:, :-1, ft.TURN, None] / ft.FPS
    heading = turn.cumsum(1) - turn
    return joints[:, :1] + _turned(velocity, heading.cos(), heading.sin()).cumsum(1) / ft.FPS


class Loss(nn.Module):
    """The loss terms by name. Rows are characters, with partners next to each other."""

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.weights = weights
        channels, is_finger, joints = torch.ones(ft.SIZE), torch.zeros(ft.SIZE), torch.ones(BODY_JOINT_COUNT)
        channels[: ft.ROTATIONS.start], channels[ft.HANDS] = _ROOT_WEIGHT, _FINGER_WEIGHT
        channels[ft.CONTACTS], is_finger[ft.HANDS], joints[list(both("wrist"))] = _CONTACT_WEIGHT, 1, _WRIST_WEIGHT
        self.bones = nn.Buffer(_bone_matrix())
        self.channels = nn.Buffer(channels / channels.mean())
        self.is_finger = nn.Buffer(is_finger)
        self.joint_weights = nn.Buffer(joints / joints.sum())
        self.pair_weights = nn.Buffer(pair_weights())
        picks = (nn.Buffer(torch.eye(BODY_JOINT_COUNT)[:, picked]) for picked in (_FOOT_JOINTS, _MEETING, _MAPPED))
        self.feet, self.meeting, self.mapped = picks
        skin = [next((m for part, m in _SKIN_METRES.items() if part in name), 0.05) for name in JOINT_NAMES]
        limited = [JOINT[name] for name in _MOST_DEGREES]
        self.skin = nn.Buffer(torch.tensor(skin[:BODY_JOINT_COUNT]))
        self.limited = nn.Buffer(torch.tensor(limited))
        self.limited_parents = nn.Buffer(torch.tensor(PARENTS[limited]))
        self.least_traces = nn.Buffer(1 + 2 * torch.tensor(list(_MOST_DEGREES.values())).deg2rad().cos())

    def kinematics(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return (N, T, 3, 22) joints in the heading frame, and their (N, T - 1, 3, 22) velocities over the floor."""
        a, b, c, d, e, f = features[..., ft.ROTATIONS].unflatten(-1, (BODY_JOINT_COUNT, 6)).unbind(-1)
        rows = [torch.cat(row, -1) for row in ((a, d, b * f - c * e), (b, e, c * d - a * f), (c, f, a * e - b * d))]
        joints = torch.stack(rows, -2) @ self.bones + functional.pad(features[..., ft.HEIGHT, None], (2, 0))[..., None]
        side, ahead, turn = (features[:, :-1, ft.PATH, None] / ft.FPS).unbind(-2)
        return joints, (_turned(joints[:, 1:], turn.cos(), turn.sin(), side, ahead) - joints[:, :-1]) * ft.FPS

    def _unsoundness(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return the (N, T / 2) terms `rotation` and `limits`."""
        x, y = features[:, ::2, ft.ROTATIONS].unflatten(-1, (BODY_JOINT_COUNT, 2, 3)).unbind(-2)
        flaws = (x.square().sum(-1) - 1).square() + (y.square().sum(-1) - 1).square() + 2 * (x * y).sum(-1).square()
        matrices = torch.cat([x, y, torch.linalg.cross(x, y)], -1)
        traces = (matrices.index_select(2, self.limited) * matrices.index_select(2, self.limited_parents)).sum(-1)
        return flaws.mean(-1), (self.least_traces - traces).relu().square().mean(-1)

    def _between(self, guess: tuple[Tensor, Tensor], truth: tuple[Tensor, Tensor]) -> dict[str, Tensor]:
        """Return the (N, T / 2) terms between two characters that have a weight, from features and joints."""
        terms, weights = {}, self.weights
        if weights.meeting:
            sides = (_both(features, joints @ self.meeting) for features, joints in (guess, truth))
            gaps, true_gaps = (other[..., None, :] - own[..., None] for own, other in sides)
            nearness = torch.exp(-true_gaps.square().sum(2).sqrt() / _NEAR_METRES)
            misses = (gaps - true_gaps).square().sum(2) * nearness
            terms["meeting"] = misses.sum((-1, -2)) / (1 + nearness.sum((-1, -2)))
        if weights.distance:
            found, true = (_distances(*_both(features, joints @ self.mapped)) for features, joints in (guess, truth))
            nearness = (1 + _CONTACT_BOOST * torch.exp(-true / _NEAR_METRES)) * (true < _MAP_METRES)
            terms["distance"] = ((found - true).square() * nearness).mean((-1, -2))
        if weights.pairs or weights.proximity:
            found, true = _distances(*_both(*guess)), _distances(*_both(*truth))
            misses, near = (found - true).square(), found < _MAP_METRES
            terms["pairs"] = (misses * torch.exp(-true) * self.pair_weights).mean((-1, -2))
            terms["proximity"] = (misses * near).sum((-1, -2)) / near.sum((-1, -2)).clamp(min=1)
        return terms

    def forward(
        self, predicted: Tensor, target: Tensor, mean: Tensor, deviation: Tensor, weights: Tensor, level: Tensor,
        alone: bool,
    ) -> dict[str, Tensor]:  # fmt: skip
        """Return each weighted term for each row, from normalised (N, T, 186) features at (N,) noise levels.

        The (N, T, 2) `weights` say how much each frame's body and fingers count. A step goes with its later frame.
        """
        error, (body, fingers) = predicted - target, weights.split(1, -1)
        channels = self.channels * (body + (fingers - body) * self.is_finger)
        guess, truth = predicted * deviation + mean, target * deviation + mean
        (joints, velocity), (true_joints, true_velocity) = self.kinematics(guess), self.kinematics(truth)
        slip, planted = (velocity - true_velocity).square().sum(-2) * body[:, 1:], truth[..., ft.CONTACTS][..., FEET]
        terms = {
            "features": (error.square() * channels).mean(-1),
            "change": (error.diff(dim=1).square() * channels[:, 1:]).mean(-1),
            "position": ((joints - true_joints).square().sum(-2) * body * self.joint_weights).sum(-1),
            "velocity": (slip * self.joint_weights).sum(-1),
            "foot": (slip @ self.feet * planted[:, 1:] * planted[:, :-1]).mean(-1),
        }
        if self.weights.travel:
            drift = functional.pad((error[..., ft.PATH] * deviation[ft.PATH] * body / ft.FPS).cumsum(1), (0, 0, 1, 0))
            terms["travel"] = (drift[:, _TRAVEL_FRAMES:] - drift[:, :-_TRAVEL_FRAMES]).square().mean(-1)
        if self.weights.floor or self.weights.rotation or self.weights.limits:
            # At high noise the best prediction is an average, which is no sound body. So these count as it falls.
            settled = (1 - level[:, None]).square() * body[..., 0]
            lowest, true_lowest = ((each[..., 2, :] - self.skin).amin(-1) for each in (joints, true_joints))
            terms["floor"] = (lowest - true_lowest).square() * settled
            terms["rotation"], terms["limits"] = (each * settled[:, ::2] for each in self._unsoundness(guess))
        if self.weights.world:
            miss = _in_world(guess, joints, velocity) - _in_world(truth, true_joints, true_velocity)
            terms["world"] = (miss.square().sum(-2) * body[:, 1:]).mean(-1)
        if not alone:
            between = self._between((guess, joints), (truth, true_joints))
            terms |= {name: term * body[:, ::2, 0] for name, term in between.items()}
            terms["orientation"] = ((guess[..., ft.FACING] - truth[..., ft.FACING]).square() * body).sum(-1)
        if not alone and self.weights.sync:
            speed, true_speed = ((v.square().sum(-2).mean(-1) + 1e-3).sqrt() for v in (velocity, true_velocity))
            terms["sync"] = (speed - true_speed - partners(speed - true_speed)).square() * body[:, 1:, 0]
        factors = {"features": 1.0, **vars(self.weights)}
        return {name: factors[name] * term.mean(1) for name, term in terms.items() if factors[name]}
