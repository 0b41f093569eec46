"""A data set of one's own: pairs of BVH files, listed with their captions in captions.csv."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..cleanup.passes import clean
from ..errors import DuetError
from ..files import read_text
from ..motion import contacts
from ..motion import features as ft
from ..motion.formats.bvh import read_body
from .dataset import Example, Label
from .staging.scenes import SUSTAINED
from .staging.sources import Clip, on_floor
from .staging.stitching import held

TABLE = "captions.csv"
_COLUMNS = ("a", "b", "caption")


@dataclass(frozen=True)
class Row:
    """Two files in one world frame, and one wording of what they show."""

    a: Path
    b: Path
    caption: str


def read_table(path: Path) -> list[Row]:
    """Columns may come in any order and case, split by commas, semicolons or tabs, below any title."""
    text = read_text(path)
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text.replace("\0", "")), delimiter=delimiter, skipinitialspace=True)
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        header = next((n for n, (_, cells) in enumerate(lines) if set(_COLUMNS) <= {c.lower() for c in cells}), None)
        if header is not None:
            break
    else:
        raise DuetError(f"{path} needs a header row with the columns {', '.join(_COLUMNS)}.")
    names = [cell.lower() for cell in lines[header][1]]
    rows = []
    for number, cells in lines[header + 1 :]:
        if not any(cells):
            continue
        values = dict(zip(names, cells, strict=False))
        if empty := [name for name in _COLUMNS if not values.get(name)]:
            raise DuetError(f'{path}, line {number}: "{empty[0]}" is empty.')
        if any(cells[len(names) :]):
            raise DuetError(f"{path}, line {number}: there are more cells than columns. Put the caption in quotes.")
        rows.append(Row(path.parent / values["a"], path.parent / values["b"], " ".join(values["caption"].split())))
    if not rows:
        raise DuetError(f"{path} lists no takes.")
    return rows


def roles_by_take(rows: list[Row]) -> dict[tuple[Path, Path], tuple[str, str]]:
    """A take's two roles come from its first caption. Further rows are other wordings of it."""
    return {(row.a, row.b): (row.caption, f"the partner, when {row.caption}") for row in reversed(rows)}


def examples(rows: list[Row]) -> list[Example]:
    """Each take, cleaned. A short one is lengthened by holding its first and last moments."""
    found = []
    for files, roles in roles_by_take(rows).items():
        bodies = [on_floor(*read_body(path)) for path in files]
        frames = min(map(len, bodies))
        if frames < ft.FPS:
            raise DuetError(f"{files[0]} or its partner is shorter than a second.")
        clip = Clip([body[:frames] for body in bodies], np.zeros((2, frames, contacts.CONTACT_COUNT)))
        margin = max(SUSTAINED + 2 - frames, 0) // 2
        clip = held(held(clip, margin + 1).reversed(), margin + 1).reversed()
        touching = contacts.detect(clip.bodies, ft.FPS)
        clean(clip.bodies, touching, ft.FPS, travel=False)
        features = ft.encode(clip.bodies, touching, ft.paths_of(clip.bodies)).astype(np.float16)
        event = (margin, margin + frames) if margin else None
        found.append(Example(features, Label(roles[0], roles, True, event, onset=margin or None)))
    return found
