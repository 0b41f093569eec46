"""The one-person capture as its tables list it, and its repair into clips."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ...errors import DuetError
from ...files import read_text
from ...formats.bvh import read_body
from ...motion.body import Body
from ..clips import Clip
from . import cmu, repair

HALF_SPEED = ("77_21", "77_28", "87_01", "89_01")
"""CMU takes whose files declare half of their true frame rate."""
_COARSE_FPS = 15


@dataclass(frozen=True)
class ListedTake:
    """A row of solo.csv or extra.csv."""

    name: str
    """Such as "02_01" for CMU, and "accad/Female1_A01_Stand" for the extra sets."""
    path: Path
    split: str
    description: str
    fingers: bool = False

    @property
    def from_cmu(self) -> bool:
        """Whether it needs the corrections of CMU's conversion."""
        return "/" not in self.name


def table(folders: list[Path], name: str) -> list[dict[str, str]]:
    """The rows of the CSV file of that name, which must lie in one of the folders."""
    for path in (folder / name for folder in folders):
        if path.exists():
            return list(csv.DictReader(read_text(path).splitlines()))
    raise DuetError(f"None of the data folders holds {name}.")


def listed(folders: list[Path]) -> list[ListedTake]:
    """Every take of the train and validation splits. The reserved split and walks on the spot are left out."""
    files = {path.relative_to(path.parents[1]).as_posix(): path for each in folders for path in each.rglob("*.bvh")}
    splits = {row["take"]: row["split"] for row in table(folders, "splits.csv")}

    def found(file: str) -> Path:
        if file not in files:
            raise DuetError(f"The tables list {file}, which is in none of the data folders.")
        return files[file]

    solo = [
        ListedTake(name, found(f"solo/{row['file']}"), splits[name], row["description"])
        for row in table(folders, "solo.csv")
        if splits.get(name := Path(row["file"]).stem) in ("train", "validation")
    ]
    return solo + [
        ListedTake(row["file"].removesuffix(".bvh"), found(row["file"]), "train", row["name"], row["fingers"] == "yes")
        for row in table(folders, "extra.csv")
        if row["in_place"] != "yes"
    ]


def read(take: ListedTake) -> tuple[Body, float]:
    """The take on our skeleton with the conversion's faults corrected, and its true frame rate."""
    body, fps = read_body(take.path)
    if take.from_cmu:
        cmu.settle_arms(cmu.corrected(body))
    return body, fps * (2 if take.name in HALF_SPEED else 1)


def repaired_clips(takes: list[ListedTake]) -> list[Clip]:
    """The sound stretches of those takes, with no annotations yet."""
    clips = []
    for take in tqdm(takes, "Repairing", mininterval=10):
        body, fps = read(take)
        clips += [
            Clip(take.name, features.astype(np.float16), [], offset, fps < _COARSE_FPS, take.fingers)
            for offset, features in repair.repaired([body], fps)
        ]
    return clips
