"""Make a model folder: python -m duet_motion.training.general.export WEIGHTS --reader FOLDER -o MODEL."""

import argparse
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from ...errors import DuetError
from ...files import read_toml
from ...generation.catalog import VERSION, Ability, Manifest
from ...language import reader, word_encoder
from ...locations import ASSETS
from ...motion import features as ft
from ...networks import checkpoint
from ...networks.general import inputs, interaction
from ...networks.general.network import GeneralForPairs
from ...networks.noise import Process
from .. import export

_STEPS, _GUIDANCE, _WINDOW_SECONDS = 6, 3.0, 20.0
_SAMPLING = Process(sampling_shift=5.0, guided_above=0.6)
_READER_FILES = (word_encoder.GRAPH, word_encoder.TOKENIZER, reader.TAGGER)


def _example(tokens: int = 5, words: int = 7) -> dict[str, tuple[torch.Tensor, dict[int, str]]]:
    """Return random inputs of the network by name, each with the names of its axes of free length."""
    frames = tokens * inputs.PATCH
    sizes = {
        "x_t": ((frames, ft.SIZE), ("frames",)),
        "noise_level": ((), ()),
        "guide": ((frames, ft.SIZE), ("frames",)),
        "hints": ((frames, inputs.HINT_SIZE), ("frames",)),
        "words": ((words, inputs.WORD_SIZE + 1), ("words",)),
        "spans": ((tokens, words), ("tokens", "words")),
        "meeting": ((tokens, interaction.SIZE), ("tokens",)),
    }
    return {
        name: (torch.rand(3, 2, *size), {0: "batch", **dict(enumerate(axes, 2))})
        for name, (size, axes) in sizes.items()
    }


def write_folder(weights: Path, reader_folder: Path, folder: Path, **fields: Any) -> None:
    """Write a model folder from a run's checkpoint or averaged weights, and the reader's exported files.

    `fields` replace those of the manifest.
    """
    if missing := [name for name in _READER_FILES if not (reader_folder / name).is_file()]:
        raise DuetError(f"{reader_folder} has no {missing[0]}. Export the reader there first.")
    network = export.rounded(checkpoint.load_denoiser(weights, GeneralForPairs), folder, GeneralForPairs)
    example = _example()
    tensors = {name: tensor for name, (tensor, _) in example.items()}
    axes = {name: free for name, (_, free) in example.items()}
    export.write_graph(export.traced(network, tensors, axes=axes), folder / "denoiser.onnx")
    for name in _READER_FILES:
        shutil.copyfile(reader_folder / name, folder / name)
    description = "The general model: free text through the reader, for one or two characters."
    groups = read_toml(ASSETS / "data" / "examples.toml")
    examples = tuple(Ability(prompt, group) for group, prompts in groups.items() for prompt in prompts)
    manifest = Manifest(
        VERSION, folder.name, description, inputs.PATCH, _STEPS, _GUIDANCE, examples,
        network.shape, _SAMPLING, cue=False, window=_WINDOW_SECONDS,
    )  # fmt: skip
    whitening = {name: getattr(network, name).numpy() for name in ("word_centre", "word_whitening")}
    export.export_manifest(replace(manifest, **fields), network, folder, **whitening)


def main() -> None:
    """Do what the command line says."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weights", type=Path)
    parser.add_argument("--reader", type=Path, required=True, help="the reader's run folder")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the model folder")
    options = parser.parse_args()
    write_folder(options.weights, options.reader, options.output)


if __name__ == "__main__":
    main()
