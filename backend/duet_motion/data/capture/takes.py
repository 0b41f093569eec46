"""The one-person capture as its tables list it, and its repair into clips."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ...errors import DuetError
from ...files import read_rows
from ...formats.bvh import read_body
from ...motion.body import Body
from ..clips import Clip
from . import cmu, repair

HALF_SPEED = ("77_21", "77_28", "87_01", "89_01")
"""CMU takes whose files declare half of their true frame rate."""
_COARSE_FPS = 15


@dataclass(frozen=True)
class ListedTake:
    """A row of solo.csv, extra.csv or more.csv."""

    name: str
    """Such as "02_01" for CMU, and "accad/Female1_A01_Stand" for the other sets."""
    path: Path
    split: str
    description: str
    seconds: float
    fingers: bool = False
    upsampled: bool = False
    """Whether it was captured at too low a rate to hold a quick movement, though its file has a higher one."""

    @property
    def from_cmu(self) -> bool:
        """Whether it needs the corrections of CMU's conversion."""
        return "/" not in self.name

    @property
    def pace(self) -> int:
        """How many times as fast as its file says it was performed."""
        return 2 if self.name in HALF_SPEED else 1


def table(folders: list[Path], name: str) -> list[dict[str, str]]:
    """The rows of the CSV file of that name, which must lie in one of the folders."""
    for path in (folder / name for folder in folders):
        if path.exists():
            return read_rows(path, ())
    raise DuetError(f"None of the data folders holds {name}.")


def further_rows(folders: list[Path], name: str) -> list[dict[str, str]]:
    """The rows of the tables of that name that lie among the further CMU takes."""
    return [row for folder in folders for path in sorted(folder.rglob(f"cmu_*/{name}")) for row in read_rows(path, ())]


def listed(folders: list[Path]) -> list[ListedTake]:
    """Every one-person take of the train and validation splits, but for walks on the spot."""
    files = {path.relative_to(path.parents[1]).as_posix(): path for each in folders for path in each.rglob("*.bvh")}
    splits = {row["take"]: row["split"] for row in table(folders, "splits.csv")}
    upsampled = {row["file"] for row in further_rows(folders, "repairs.csv") if float(row["source_fps"]) < _COARSE_FPS}

    def take(file: str, description: str, row: dict[str, str]) -> ListedTake:
        if file not in files:
            raise DuetError(f"The tables list {file}, which is in none of the data folders.")
        path, fingers = files[file], row.get("fingers") == "yes"
        name = path.stem if file.startswith(("solo/", "cmu_")) else file.removesuffix(".bvh")
        split = splits.get(name, "train")
        return ListedTake(name, path, split, description, float(row["seconds"]), fingers, path.name in upsampled)

    solo = [row for row in table(folders, "solo.csv") if splits.get(Path(row["file"]).stem) in ("train", "validation")]
    return [
        *(take(f"solo/{row['file']}", row["description"], row) for row in solo),
        *(take(row["file"], row["name"], row) for row in table(folders, "extra.csv") if row["in_place"] != "yes"),
        *(take(row["file"], row["description"], row) for row in table(folders, "more.csv") if not row["partner_file"]),
    ]


def read(take: ListedTake) -> tuple[Body, float]:
    """The take on our skeleton with the conversion's faults corrected, and its true frame rate."""
    body, fps = read_body(take.path)
    if take.from_cmu:
        cmu.settle_arms(cmu.corrected(body))
    return body, fps * take.pace


def repaired_clips(takes: list[ListedTake], mats: set[str]) -> list[Clip]:
    """The sound stretches of those takes, with no annotations yet. Those named in `mats` end in a fall onto one."""
    clips = []
    for take in tqdm(takes, "Repairing", mininterval=10):
        body, fps = read(take)
        if take.name in mats:
            repair.without_mat(body, fps)
        clips += [
            Clip(take.name, features.astype(np.float16), [], offset, take.upsampled or fps < _COARSE_FPS, take.fingers)
            for offset, features in repair.repaired(body, fps)
        ]
    return clips
