"""Rooms of boxes, drawn at random, for the evaluation, the tests and the demo. Pieces are as a request has them."""

import cmath
from dataclasses import dataclass
from typing import Any

import numpy as np

Pieces = list[dict[str, Any]]
Box = tuple[tuple[float, float, float], tuple[float, float, float]]
"""The middle of a box's bottom, and its size."""
_NAMES = {
    "table": ("Table", "SM_DiningTable_01", "desk"), "chair": ("Chair", "SM_Chair_A", "dining_chair", "Seat"),
    "door": ("Door", "SM_Door_02", "front_door"), "clutter": ("Cupboard", "Bookshelf", "Dresser", "Crate"),
}  # fmt: skip
_WALL, _WALL_HEIGHT, _DOORWAY = 0.15, 2.5, 1.0


def thing(name: str, place: complex, degrees: float, *boxes: Box) -> Pieces:
    """Return boxes that are given in a thing's own frame, in which it faces -Y."""
    places = [place + complex(x, y) * cmath.rect(1, np.radians(degrees)) for (x, y, _), _ in boxes]
    return [
        {"name": name, "position": (at.real, at.imag, float(z)), "size": tuple(map(float, size)), "heading": degrees}
        for at, ((*_, z), size) in zip(places, boxes, strict=True)
    ]


def table(name: str, place: complex, degrees: float = 0, width: float = 1.2, depth: float = 0.8) -> Pieces:
    """Return a top, 75 cm high, on four legs."""
    legs = [((x * (width - 0.1), y * (depth - 0.1), 0.0), (0.06, 0.06, 0.7)) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
    return thing(name, place, degrees, ((0, 0, 0.7), (width, depth, 0.05)), *legs)


def chair(name: str, place: complex, degrees: float = 0, height: float = 0.45, back: float = 0.42) -> Pieces:
    """Return a chair, or with no back a stool."""
    legs = [((x, y, 0.0), (0.04, 0.04, height - 0.04)) for x in (-0.2, 0.2) for y in (-0.2, 0.2)]
    rest: list[Box] = [((0, 0.21, height), (0.45, 0.04, back))] * bool(back)
    return thing(name, place, degrees, ((0, 0, height - 0.04), (0.45, 0.45, 0.04)), *rest, *legs)


def stairs(name: str, place: complex, degrees: float, steps: int = 6, rise: float = 0.17, run: float = 0.3) -> Pieces:
    """Return steps that climb toward their own -Y, to a landing 2 m long."""
    treads = [((0.0, -(step + 0.5) * run, 0.0), (1.4, run, (step + 1) * rise)) for step in range(steps)]
    return thing(name, place, degrees, *treads, ((0, -steps * run - 1, 0), (1.4, 2, steps * rise)))


def walls(width: float, depth: float, door: float, degrees: float) -> Pieces:
    """Return walls about the origin, with a doorway that many metres along the one at -Y."""
    left, right = door - _DOORWAY / 2 + width / 2, width / 2 - door - _DOORWAY / 2
    return thing(
        "Walls", 0, degrees,
        ((0, depth / 2, 0), (width, _WALL, _WALL_HEIGHT)),
        *(((side * width / 2, 0.0, 0.0), (_WALL, depth + _WALL, _WALL_HEIGHT)) for side in (-1, 1)),
        (((left - width) / 2, -depth / 2, 0), (left, _WALL, _WALL_HEIGHT)),
        (((width - right) / 2, -depth / 2, 0), (right, _WALL, _WALL_HEIGHT)),
        ((door, -depth / 2, 2.1), (_DOORWAY, _WALL, _WALL_HEIGHT - 2.1)),
    )  # fmt: skip


@dataclass(frozen=True)
class Furnished:
    """A room with a table, two seats and a door. One character begins outside it, and one inside."""

    pieces: Pieces
    starts: list[dict[str, Any]]
    seats: list[tuple[complex, complex]]
    """Each one's middle, and the way that it faces."""
    size: complex
    turn: complex

    def holds(self, place: complex) -> bool:
        """Say whether a place lies within the walls."""
        own = place / self.turn
        return abs(own.real) < self.size.real / 2 and abs(own.imag) < self.size.imag / 2


def furnished(seed: int) -> Furnished:
    """Draw a room. Its size, turn, names, door, table, seats and clutter all vary."""
    rng = np.random.default_rng([seed, 25])
    width, depth, degrees, side = rng.uniform(5.5, 7.5), rng.uniform(4.5, 6), rng.uniform(0, 360), rng.choice([-1, 1])
    names, turn = {kind: str(rng.choice(own)) for kind, own in _NAMES.items()}, cmath.rect(1, np.radians(degrees))
    door, angle = -side * rng.uniform(0, width / 2 - 1.3), rng.choice([0, 90, rng.uniform(0, 180)])
    middle, across = complex(side * (width / 2 - 2), depth / 2 - rng.uniform(2, 2.3)), rng.uniform(0.7, 0.9)
    pieces = walls(width, depth, door, degrees) + table(names["table"], middle * turn, degrees + angle, 1.2, across)
    seats, back = [], rng.choice([0.42, 0.42, 0.5, 0])
    for number, facing in enumerate(degrees + angle + np.array([0, 180]) + rng.uniform(-12, 12, 2)):
        way = -1j * cmath.rect(1, np.radians(degrees + angle + 180 * number))
        seats.append(
            (middle * turn - way * (across / 2 + rng.uniform(0.55, 0.8)), -1j * cmath.rect(1, np.radians(facing)))
        )
        pieces += chair(f"{names['chair']}.00{number + 1}", seats[-1][0], facing, rng.uniform(0.42, 0.5), back)
    if rng.random() < 0.7:
        pieces += thing(
            names["door"], complex(door, -depth / 2) * turn, degrees, ((0, 0, 0), (_DOORWAY - 0.04, 0.05, 2.05))
        )
    corner = complex(-side * (width / 2 - 0.4), rng.uniform(0, depth / 2 - 0.8))
    pieces += thing(names["clutter"], corner * turn, degrees, ((0, 0, 0), (0.5, 1.1, rng.uniform(0.8, 1.9))))
    outside, inside = (
        complex(door + rng.uniform(-0.6, 0.6), -depth / 2 - 1.3),
        complex(-side * rng.uniform(0.6, 1.3), 0.6),
    )
    starts = [
        {"character": character, "position": ((place * turn).real, (place * turn).imag), "heading": degrees + heading}
        for character, (place, heading) in enumerate([(outside, 180), (inside, rng.uniform(-60, 60))])
    ]
    return Furnished(pieces, starts, seats, complex(width, depth), turn)
