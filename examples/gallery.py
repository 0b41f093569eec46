"""Draw the contact sheets by which the default model is judged. Seeds count up, and no take is picked by eye.

python examples/gallery.py                       # docs/images/gallery-*.png
python examples/gallery.py --held-out -o out     # also the held-out sentences
"""

import argparse
import tomllib
from pathlib import Path

from PIL import Image

import duet_motion
from duet_motion import models
from duet_motion.data.sentences import corpus
from duet_motion.formats import pictures

_HERE = Path(__file__).parent
_ROWS, _COLUMNS, _CELL, _SPAN = 10, 12, (132, 128), (0.04, 0.97)
_FIRST_SEED, _COLOURS = 1000, 40
_SECONDS, _SECONDS_A_BEAT = 6, 3


def draw(prompts: list[str], name: str, folder: Path) -> None:
    """Write a row for each prompt. One of more than two beats gets more time."""
    rows = []
    for seed, prompt in enumerate(prompts, _FIRST_SEED):
        seconds = max(_SECONDS, _SECONDS_A_BEAT * len(models.read(prompt, "default").beats))
        rows.append(
            pictures.strip(duet_motion.generate(prompt, seconds=seconds, seed=seed), prompt, _COLUMNS, _CELL, _SPAN)
        )
    for page, start in enumerate(range(0, len(rows), _ROWS), 1):
        pictures.save_rows(rows[start : start + _ROWS], path := folder / f"gallery-{name}-{page}.png")
        with Image.open(path) as picture:
            picture.quantize(_COLOURS).save(path, optimize=True)


def main() -> None:
    """Do what the command line says."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-out", action="store_true", help="draw the reader's test sentences too")
    parser.add_argument("-o", "--output", type=Path, default=_HERE.parent / "docs" / "images")
    options = parser.parse_args()
    sets = tomllib.loads((_HERE / "gallery.toml").read_text(encoding="utf-8"))
    if options.held_out:
        sets["held-out"] = [sentence.text for sentence in corpus.held_out("test")]
    for name, prompts in sets.items():
        draw(prompts, name, options.output)


if __name__ == "__main__":
    main()
