"""Train, export or score the reader: python -m duet_motion.training.reader train --data FOLDER -o RUN."""

import argparse
import json
import math
import time
from pathlib import Path

import torch

from ...data.sentences import corpus
from ...language import word_encoder, word_states
from ...language.reader import Reader
from . import export, scoring, states, trainer
from .network import Tagger


def _encoder(options: argparse.Namespace) -> word_encoder.WordEncoder:
    if not (options.output / word_encoder.GRAPH).exists():
        export.export_encoder(options.text_model, options.output)
    return word_encoder.WordEncoder(options.output)


def _train(options: argparse.Namespace) -> None:
    sentences = corpus.for_training(options.data, options.composed, options.copies)
    encoded = states.stored(sentences, _encoder(options), options.output / "states")
    examples = list(map(trainer.Example.of, sentences, encoded))
    torch.manual_seed(options.seed)
    network = export.load_weights(options.weights) if options.weights else Tagger(encoded[0].shape[1])
    losses = trainer.train(network, examples, options.epochs, options.seed, options.minutes)
    for epoch, loss in enumerate(losses, 1):
        export.save_weights(network, options.output / "reader.safetensors")
        entry = {"epoch": epoch, "sentences": len(examples), "loss": round(loss, 4)}
        with (options.output / "log.jsonl").open("a", encoding="utf-8") as log:
            print(json.dumps(entry | {"cpu_minutes": round(time.process_time() / 60, 1)}), file=log)
    export.export_tagger(export.load_weights(options.output / "reader.safetensors"), options.output)


def _export(options: argparse.Namespace) -> None:
    _encoder(options)
    export.export_tagger(export.load_weights(options.weights), options.output)


def _score(options: argparse.Namespace) -> None:
    read = Reader(options.output).read
    sections = {name: scoring.results(read, rows) for name, rows in corpus.held_out(options.set, options.data).items()}
    if options.set == "dev":
        for result in (result for section in sections.values() for result in section if not result.marks["whole"]):
            print(result.prompt, result.script.to_text(), "It should be:", result.right[0].to_text(), "", sep="\n")
    print(json.dumps(scoring.summary(sections), indent=1))


def main(arguments: list[str] | None = None) -> None:
    """Run one of the three commands on a run's folder, which `Reader` can load after `train` or `export`."""
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    train = commands.add_parser("train", help="train the tagger, afresh or from --weights")
    train.add_argument("--composed", type=int, default=30_000, help="how many sentences come from the grammar")
    train.add_argument("--copies", type=int, default=9, help="how many come from each written sentence")
    train.add_argument("--epochs", type=int, default=5)
    train.add_argument("--minutes", type=float, default=math.inf, help="the most time that the epochs may take")
    train.add_argument("--seed", type=int, default=0)
    exporting = commands.add_parser("export", help="make a folder that reads prompts, from trained weights")
    score = commands.add_parser("score", help="score the folder on held-out sentences, and list the errors on dev")
    score.add_argument("set", choices=("dev", "test"))
    for command, run in ((train, _train), (exporting, _export), (score, _score)):
        command.set_defaults(run=run)
        command.add_argument("-o", "--output", type=Path, required=True, help="the run's folder")
    for command in (train, score):
        command.add_argument("--data", type=Path, action="append", required=True, help="the captions and their tables")
    for command in (train, exporting):
        command.add_argument("--weights", type=Path, required=command is exporting, help="a reader.safetensors")
        command.add_argument("--text-model", default=word_states.MODEL, help="the encoder's hub id or folder")
    options = parser.parse_args(arguments)
    options.run(options)


if __name__ == "__main__":
    main()
