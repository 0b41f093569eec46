"""Stage the everyday or the combat pairs into a file that the general model's training takes with --clips."""

import argparse
import importlib
import math
import sys
from collections import Counter
from pathlib import Path

from ..errors import DuetError
from ..motion.features import FPS
from . import clips
from .clips import Clip
from .pairs.stage.footage import CACHE

_SETS = {"everyday": ".pairs.everyday", "combat": ".combat.corpus"}
"""Each set's module, with its `build` and `SHARES`. Only the one that is asked for is imported."""


def summary(made: list[Clip], shares: dict[str, float]) -> str:
    """Return the `[shares]` table of a training plan for the origins that occur, with their counts as comments."""
    counts, minutes = Counter[str](), dict.fromkeys(shares, 0.0)
    for clip in made:
        for origin in {each.origin for each in clip.annotations}:
            counts[origin] += 1
            minutes[origin] += len(clip) / FPS / 60
    rows = [
        f"{name} = {shares[name]}  # {counts[name]} clips, {minutes[name]:.1f} min" for name in shares if counts[name]
    ]
    return "\n".join([f"# {len(made)} clips, {sum(map(len, made)) / FPS / 60:.1f} min", "[shares]", *rows])


def main(arguments: list[str] | None = None) -> None:
    """Build one set, save it, and print its shares."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=_SETS)
    parser.add_argument("--data", type=Path, action="append", required=True, help="the capture, tables and GrappleMap")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the .npz file to write")
    parser.add_argument("--cache", type=Path, default=CACHE, help="the repaired solo capture, made if it is missing")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scale", type=float, default=1.0, help="how many times the usual number of clips")
    options = parser.parse_args(arguments)
    if not 0 < options.scale < math.inf or options.seed < 0:
        parser.error("--scale must be above 0, and --seed not below it.")
    if missing := [folder for folder in options.data if not folder.is_dir()]:
        parser.error(f"--data {missing[0]} is not a folder.")
    if options.output.suffix != ".npz" or options.output.resolve() == options.cache.resolve():
        parser.error("--output must be an .npz file, and not the cache.")
    source = importlib.import_module(_SETS[options.set], __package__)
    try:
        if not (made := source.build(options.data, options.cache, options.seed, options.scale)):
            raise DuetError(f"A scale of {options.scale:g} gives no clip.")
        clips.save(made, options.output)
    except DuetError as error:
        sys.exit(str(error))
    print(summary(made, source.SHARES))


if __name__ == "__main__":
    main()
