"""Draw docs/images/gallery-*.png: every prompt that the model offers, and six held-out wordings.

Seeds count up from 0; no take is picked by eye.

    python examples/gallery.py
"""

from pathlib import Path

from PIL import Image

import duet_motion
from duet_motion.formats import pictures
from duet_motion.generation.catalog import known_prompts

IMAGES = Path(__file__).parents[1] / "docs" / "images"
ROWS = 10
UNSEEN = (
    "the diplomats shake each other's hands warmly",
    "teammates smack a high five after scoring",
    "the boy tugs his reluctant sister along by the hand",
    "the neighbours are having a furious quarrel",
    "cadets march across the yard",
    "a pair performs a spicy salsa routine",
)


def draw(prompts: list[str], first_seed: int, name: str) -> None:
    """One row a prompt: the middle four seconds of a six-second take."""
    takes = (duet_motion.generate(prompt, seed=first_seed + index) for index, prompt in enumerate(prompts))
    rows = [
        pictures.strip(take, prompt, 10, (132, 128), (0.17, 0.83)) for take, prompt in zip(takes, prompts, strict=True)
    ]
    pictures.save_rows(rows, IMAGES / name)
    with Image.open(IMAGES / name) as picture:
        picture.quantize(48).save(IMAGES / name, optimize=True)


if __name__ == "__main__":
    draw(list(UNSEEN), 0, "gallery-unseen.png")
    offered = [entry["prompt"] for entry in sorted(known_prompts(), key=lambda entry: entry["group"] == "On the spot")]
    for page, start in enumerate(range(0, len(offered), ROWS), 1):
        draw(offered[start : start + ROWS], start, f"gallery-{page}.png")
