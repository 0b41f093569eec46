"""Put a trained model among the bundled ones: python -m duet_motion.training.bundling MODEL NAME."""

import argparse
import shutil
from pathlib import Path

from .. import models
from ..generation import catalog
from ..language import word_encoder
from ..locations import ASSETS
from ..networks import checkpoint
from ..papers.table import method_for


def bundle(source: Path, target: Path) -> None:
    """Copy a model folder with its weights in 8 bits, and without the phrase encoder that the default model lends."""
    manifest = catalog.read_manifest(source)
    borrowed = (word_encoder.GRAPH, word_encoder.TOKENIZER) if manifest.has_encoder else ()
    shutil.copytree(source, target, ignore=shutil.ignore_patterns(*borrowed), dirs_exist_ok=True)
    checkpoint.shrink(target / "weights.safetensors")
    method_for(manifest.shape).replace_capture(target, models.load("default"))


def main() -> None:
    """Do what the command line says."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a run's folder or a model folder")
    parser.add_argument("name")
    options = parser.parse_args()
    bundle(catalog.folder_of(options.model), ASSETS / "models" / options.name)


if __name__ == "__main__":
    main()
