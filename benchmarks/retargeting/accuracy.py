"""Limbs, feet and hands on each real rig, with a partner of another height."""

from pathlib import Path

import numpy as np

from blender_addon.keying.writer import apply_take
from blender_addon.retarget.stage import Stage
from blender_addon.rigs.mannequin import create_mannequin
from duet_motion import Take

from . import characters, measures

_MISMATCH = 2.0 / 1.4


def _measure(path: Path, ratio: float, take: Take) -> list[float]:
    scene = characters.empty_scene()
    rigs = [characters.load(path), create_mannequin("Partner")]
    characters.resize(rigs[1], ratio * measures.played(Stage(scene, rigs[:1]), 0, 1, 1).metre)
    stage = Stage(scene, rigs)
    with measures.unsolved():
        apply_take(stage, take, 1, "Unsolved")
    before = [measures.played(stage, index, 1, take.frames) for index in range(2)]
    apply_take(stage, take, 1, "Solved")
    after = [measures.played(stage, index, 1, take.frames) for index in range(2)]
    unsolved, solved = (measures.limb_angles(pair[0], take.joints[0]) for pair in (before, after))
    angles = [unsolved.max(), solved.mean()] if solved.size else [np.nan, np.nan]
    slides = [measures.slide(pair[0], take.contacts[0], take.fps) for pair in (before, after)]
    return [*angles, *slides, *(measures.knuckle_gap(pair[0], pair[1], take) for pair in (before, after))]


def table(paths: dict[str, Path], take: Take) -> list[str]:
    """Markdown rows. Each figure is the worse of two runs, with a taller and a shorter mannequin."""
    rows = [
        "| Rig | Limbs unsolved, worst | Limbs solved, mean | Slide, cm/s | Knuckles, cm |",
        "|---|---|---|---|---|",
    ]
    for name, path in paths.items():
        worst = np.max([_measure(path, ratio, take) for ratio in (_MISMATCH, 1 / _MISMATCH)], 0)
        row = "| {} | {:.1f}° | {:.1f}° | {:.1f} → {:.2f} | {:.0f} → {:.1f} |".format(name, *worst)
        rows.append(row.replace("nan°", "no joints"))
    return rows
