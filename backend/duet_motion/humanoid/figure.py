"""The mannequin's parts, in the skeleton's rest frame: metres, Y up, facing +Z, +X to the left.

Hard shells over dark ball joints bend to any angle without the pinching of a single skin.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..motion.arrays import Array, smoothstep, unit
from ..motion.skeleton import FINGERS, JOINT, JOINT_COUNT, MIRRORED, REST_JOINTS
from .lofts import Surface, ball, loft

SHELL, CORE = 0, 1
"""Material slots."""

# fmt: off
_PELVIS = [(0, -.485, -.012, .040, .058), (0, -.450, -.014, .088, .088), (0, -.405, -.016, .134, .103),
           (0, -.360, -.012, .154, .103), (0, -.320, -.007, .146, .096), (0, -.295, -.005, .136, .091)]
_WAIST = [(0, -.330, -.006, .128, .084), (0, -.280, -.004, .122, .082), (0, -.235, -.002, .116, .080),
          (0, -.190, 0, .117, .082), (0, -.120, 0, .122, .086)]
_CHEST = [(0, -.185, 0, .126, .090), (0, -.140, .002, .137, .099), (0, -.075, .005, .151, .112),
          (0, -.010, .003, .162, .115), (0, .050, -.008, .161, .100), (0, .095, -.020, .132, .073),
          (0, .122, -.025, .078, .056)]
_NECK = [(0, .100, -.026, .052, .050), (0, .150, -.020, .043, .044), (0, .200, -.012, .040, .043),
         (0, .260, -.005, .043, .046)]
_HEAD = [(0, .205, .046, .030, .036), (0, .228, .030, .052, .062), (0, .265, .016, .068, .085),
         (0, .310, .008, .076, .096), (0, .350, .005, .077, .097)]
_VISOR = [(0, .305, .034, .0705, .074), (0, .322, .034, .0715, .074)]
_UPPER_ARM = [(.205, .073, -.021, .054, .054), (.245, .072, -.022, .053, .051), (.295, .069, -.024, .045, .047),
              (.350, .069, -.026, .042, .046), (.408, .070, -.029, .036, .037)]
_FOREARM = [(.468, .070, -.029, .036, .037), (.510, .070, -.028, .040, .042), (.565, .070, -.025, .034, .038),
            (.625, .070, -.022, .025, .030), (.672, .070, -.020, .021, .027)]
_PALM = [(.708, .069, -.021, .017, .028), (.730, .068, -.023, .018, .038), (.755, .069, -.026, .015, .043),
         (.774, .070, -.026, .012, .042)]
_THIGH = [(.094, -.470, -.008, .075, .082), (.094, -.530, -.003, .078, .086), (.091, -.620, 0, .071, .079),
          (.087, -.715, -.001, .059, .065), (.085, -.790, -.004, .050, .053)]
_SHIN = [(.085, -.868, -.007, .047, .049), (.086, -.930, -.017, .052, .059), (.086, -1.000, -.022, .050, .057),
         (.085, -1.100, -.025, .037, .041), (.085, -1.200, -.029, .030, .033)]
_FOOT = [(.085, -1.276, -.058, .031, .034), (.085, -1.272, -.020, .035, .038), (.085, -1.274, .020, .038, .036),
         (.086, -1.283, .060, .043, .027), (.087, -1.289, .094, .045, .021)]
_TOES = [(.087, -1.290, .107, .045, .020), (.086, -1.292, .125, .043, .018), (.084, -1.294, .142, .037, .016)]
# fmt: on
_BALLS = {"shoulder": 0.056, "elbow": 0.035, "wrist": 0.023, "hip": 0.074, "knee": 0.049, "ankle": 0.033}
_FINGER_RADII = {"index": 0.0095, "middle": 0.0098, "ring": 0.0092, "pinky": 0.0082, "thumb": 0.0112}


@dataclass(frozen=True)
class Figure:
    """One mesh."""

    surface: Surface
    materials: Array
    """(F,) SHELL or CORE."""
    weights: Array
    """(V, 55), each row summing to 1."""


def _rigid(surface: Surface, joint: str, material: int = SHELL) -> Figure:
    weights = np.zeros((len(surface.points), JOINT_COUNT))
    weights[:, JOINT[joint]] = 1
    return Figure(surface, np.full(len(surface.quads), material), weights)


def _bending(surface: Surface, joints: tuple[str, ...], reach: float, material: int) -> Figure:
    """Each joint of a chain takes over from the one before, within `reach` of its height."""
    part = _rigid(surface, joints[0], material)
    for name in joints[1:]:
        share = smoothstep((surface.points[:, 1] - REST_JOINTS[JOINT[name], 1]) / (2 * reach) + 0.5)
        part.weights[:] *= 1 - share[:, None]
        part.weights[:, JOINT[name]] = share
    return part


def fingertip(finger: str) -> Array:
    """Where a finger such as "left_index" ends."""
    middle, last = REST_JOINTS[JOINT[f"{finger}2"]], REST_JOINTS[JOINT[f"{finger}3"]]
    return last + 0.85 * (last - middle)


def _trunk() -> Iterator[Figure]:
    spine = ("pelvis", "spine1", "spine2", "spine3")
    yield _rigid(loft(_PELVIS, (0.018, 0.012), around=28, squareness=2.3), "pelvis")
    yield _bending(loft(_WAIST, (0.01, 0.01), around=24, squareness=2.3), spine, 0.09, CORE)
    yield _bending(loft(_CHEST, (0.012, 0.010), around=32, squareness=2.5), spine, 0.09, SHELL)
    yield _bending(loft(_NECK, (0.01, 0.01), around=16), ("spine3", "neck", "head"), 0.04, CORE)
    yield _rigid(loft(_HEAD, (0.012, 0.070), around=32, squareness=2.15), "head")
    yield _rigid(loft(_VISOR, (0.020, 0.018), around=32, squareness=2.3), "head", CORE)


def _left_finger(finger: str) -> Iterator[Figure]:
    names = [f"left_{finger}{n}" for n in (1, 2, 3)]
    points = [*(REST_JOINTS[JOINT[name]] for name in names), fingertip(f"left_{finger}")]
    radii = _FINGER_RADII[finger] * np.array([1.45 if finger == "thumb" else 1.05, 1.0, 0.9, 0.8])
    for index, name in enumerate(names):
        start, end, (thick, thin) = points[index], points[index + 1], radii[index : index + 2]
        inset = 0.005 * unit(end - start)
        sections = np.array([[*(start + inset), thick, thick], [*(end - inset), thin, thin]])
        yield _rigid(loft(sections, (0.004, 0.007 if index == 2 else 0.004), around=8), name)
        yield _rigid(ball(start, 0.92 * thick, 8), name, CORE)


def _left_limbs() -> Iterator[Figure]:
    for joint, radius in _BALLS.items():
        yield _rigid(ball(REST_JOINTS[JOINT[f"left_{joint}"]], radius), f"left_{joint}", CORE)
    yield _rigid(loft(_UPPER_ARM, (0.034, 0.012)), "left_shoulder")
    yield _rigid(loft(_FOREARM, (0.012, 0.007)), "left_elbow")
    yield _rigid(loft(_PALM, (0.010, 0.007), around=16, squareness=3.0), "left_wrist")
    yield _rigid(loft(_THIGH, (0.050, 0.016), around=24), "left_hip")
    yield _rigid(loft(_SHIN, (0.016, 0.012)), "left_knee")
    yield _rigid(loft(_FOOT, (0.026, 0.006), squareness=3.0), "left_ankle")
    yield _rigid(loft(_TOES, (0.006, 0.026), squareness=3.0), "left_foot")
    yield _rigid(
        loft([(x, -1.291, 0.1, 0.017, 0.017) for x in (0.051, 0.123)], (0.005, 0.005), around=12), "left_foot", CORE
    )
    for finger in FINGERS:
        yield from _left_finger(finger)


@cache
def figure() -> Figure:
    """The whole mannequin."""
    left = list(_left_limbs())
    right = [Figure(part.surface.mirrored(), part.materials, part.weights[:, MIRRORED]) for part in left]
    parts = [*_trunk(), *left, *right]
    offsets = np.cumsum([0, *(len(part.weights) for part in parts[:-1])])
    surface = Surface(
        np.concatenate([part.surface.points for part in parts]),
        np.concatenate([part.surface.quads + offset for part, offset in zip(parts, offsets, strict=True)]),
    )
    return Figure(
        surface, np.concatenate([part.materials for part in parts]), np.concatenate([part.weights for part in parts])
    )
