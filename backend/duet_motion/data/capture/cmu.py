"""Corrections of the faults that CMU's takes picked up in their conversion to one skeleton."""

import numpy as np

from ...motion import curves
from ...motion import rotations as rot
from ...motion.arrays import smoothstep
from ...motion.body import Body
from ...motion.features import FPS
from ...motion.skeleton import ARMS, JOINT, MIRRORED

_CALIBRATION = {
    "left_shoulder": (0, 0, -4), "left_elbow": (0, 19, 0), "left_wrist": (0, 22, -7),
    "left_hip": (4.5, 0, 0), "left_knee": (-1.5, 0, 0), "neck": (-9, 0, 0),
}  # fmt: skip
"""Degrees about a left-side or central bone's own (left, up, forward) axes, which the right side mirrors. The converted
capture bends these bones by that much more than CMU's original files of the same take."""
_BACKWARD_SINE = -0.2
"""An elbow whose median bend has a lower sine than this bends the wrong way."""
_HANGING_METRES = 0.38
"""An arm hangs while its wrist is this far under the shoulder."""
_RESTING_DEGREES = 9
"""The angle between the body and an arm that hangs at rest."""
_RESTING_PERCENTILE = 35
_FEWEST_HANGING_FRAMES = 6


def calibrate(body: Body) -> None:
    """Turn each bone by its constant correction, in place."""
    for name, degrees in _CALIBRATION.items():
        angles = np.radians(degrees)
        for joint, vector in {MIRRORED[JOINT[name]]: angles * (1, -1, -1), JOINT[name]: angles}.items():
            body.rotations[:, joint] = body.rotations[:, joint] @ rot.axis_angle_to_matrix(vector)


def bend_elbows_forward(body: Body) -> None:
    """Flip, in place, an elbow that bends by the right amount the wrong way throughout a take."""
    for sign, (shoulder, elbow, _) in zip((1, -1), ARMS, strict=True):
        local = rot.inverse(body.rotations[:, shoulder]) @ body.rotations[:, elbow]
        if sign * np.median(local[:, 2, 0]) < _BACKWARD_SINE:
            local *= np.outer((1, -1, -1), (1, -1, -1))
            body.turn(elbow, body.rotations[:, shoulder] @ local @ rot.inverse(body.rotations[:, elbow]))


def settle_arms(body: Body) -> None:
    """Lower hanging arms, in place. Some subjects' arms never come nearer the body than 25 degrees."""
    chest = body.rotations[:, JOINT["spine3"]]
    for sign, arm in zip((1, -1), ARMS, strict=True):
        shoulder, _, wrist = body.joints(arm).swapaxes(0, 1)
        out, up, _ = rot.rotate(rot.inverse(chest), wrist - shoulder).T
        hanging = up < -_HANGING_METRES
        if hanging.sum() >= _FEWEST_HANGING_FRAMES:
            resting = np.percentile(np.arctan2(sign * out, -up)[hanging], _RESTING_PERCENTILE)
            excess = max(resting - np.radians(_RESTING_DEGREES), 0)
            weight = curves.gaussian(smoothstep((-up - 0.1) / 0.3), 0.1 * FPS)
            body.turn(arm[0], chest @ rot.about(2, -sign * excess * weight) @ rot.inverse(chest))


def corrected(body: Body) -> Body:
    """The same body with its bones calibrated and its elbows the right way round."""
    calibrate(body)
    bend_elbows_forward(body)
    return body
