"""The model-labelled tables in assets/data/capture, which put each take into the words that animators type."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import DuetError
from ...files import read_text
from ...locations import ASSETS
from ...motion import features as ft
from ...motion.arrays import Array, length

FOLDER = ASSETS / "data" / "capture"
_BUSIER = 1.5
"""One limb is named only if it moves this many times as far as its twin."""
_CLEAR_TURN_RADIANS = 0.35
_CLEAR_SIDEWAYS_METRES = 0.2
_ONE_WAY = 0.7
"""A direction is named only if this share of all the movement is left after opposites cancel."""


@dataclass(frozen=True)
class Label:
    """A row of a table."""

    wordings: tuple[str, ...] = ()
    """They may hold {arm}, {leg}, {turn} and {way}, which `sided` fills in with left or right."""
    hands: str = ""
    """A name from `fingers.SHAPES`. With a star it is for the busier hand alone."""
    kind: str = ""
    """It is "gait" if the first two wordings can take a direction, "fight" if blows can be counted in it,
    "mat" for a fall onto one, or "broken" for a take that is not to be used."""


Span = tuple[float, float, Label]
"""From and to which second of a take a label holds."""


def _rows(path: Path) -> list[tuple[dict[str, str], Label]]:
    """Read a table. Unlike `read_rows`, this keeps the spaces around a pattern, which are part of it."""
    rows = list(csv.DictReader(read_text(path).splitlines()))
    if faulty := [row for row in rows if None in row or None in row.values()]:
        raise DuetError(f"A row of {path.name} has the wrong number of columns: {next(iter(faulty[0].values()))}")
    return [(row, Label(tuple(filter(None, row["wordings"].split(";"))), row["hands"], row["kind"])) for row in rows]


class Tables:
    """The labels of whole takes, and of spans of those takes in which several things happen."""

    def __init__(self, folder: Path = FOLDER) -> None:
        self._wholes = [(re.compile(row["match"]), label) for row, label in _rows(folder / "descriptions.csv")]
        self._spans: dict[str, list[Span]] = defaultdict(list)
        for row, label in _rows(folder / "spans.csv"):
            for place in row["spans"].split():
                name, *times = place.split("@")
                for start, stop in (each.split("-") for each in times):
                    self._spans[name].append((float(start), float(stop), label))

    def whole(self, name: str, description: str) -> Label:
        """The first row whose pattern occurs in the take's name and description."""
        text = " ".join(f"{name} {description}".lower().split())
        return next((label for pattern, label in self._wholes if pattern.search(text)), Label())

    def spans(self, name: str) -> list[Span]:
        """The take's timed labels in order. Where there are any, they stand in for the label of the whole."""
        return sorted(self._spans.get(name, []), key=lambda span: span[:2])


def _busier(limbs: Array) -> str | None:
    left, right = length(np.diff(limbs, axis=0)).sum(0)
    return "left" if left > _BUSIER * right else "right" if right > _BUSIER * left else None


def _leading(rates: Array, least: float) -> str | None:
    """The side toward which (T,) leftward rates clearly add up."""
    total = rates.sum()
    if abs(total) < max(least * ft.FPS, _ONE_WAY * np.abs(rates).sum()):
        return None
    return "left" if total > 0 else "right"


def sides(features: Array) -> dict[str, str]:
    """Those of arm, leg, turn and way that are clearly "left" or "right" in (T, 186) features."""
    limbs = features[:, ft.EFFECTORS].astype(np.float32).reshape(-1, 4, 3)
    path = features[:, ft.PATH].astype(np.float32)
    found = {
        "arm": _busier(limbs[:, :2]),
        "leg": _busier(limbs[:, 2:, 2:]),
        "turn": _leading(path[:, ft.TURN], _CLEAR_TURN_RADIANS),
        "way": _leading(path[:, 0], _CLEAR_SIDEWAYS_METRES),
    }
    return {name: side for name, side in found.items() if side}


def filled(wordings: Iterable[str], facts: dict[str, str]) -> tuple[str, ...]:
    """Those wordings whose every {blank} is among the facts, filled in."""
    return tuple(text.format(**facts) for text in wordings if set(re.findall(r"{(\w+)}", text)) <= facts.keys())


def sided(wordings: tuple[str, ...], features: Array) -> tuple[str, ...]:
    """The wordings with their sides filled in from (T, 186) features, less those whose side is not clear."""
    return filled(wordings, sides(features))
