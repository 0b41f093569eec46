"""Measure models against raw capture: python -m duet_motion.evaluation.general MODEL... --data FOLDER -o RUN."""

import argparse
from pathlib import Path
from typing import Any

import safetensors.torch

from ... import models
from ...data.capture import corpus
from ...data.clips import Clip
from ...generation.model import Model
from ...generation.pipeline import generate_take
from ...generation.request import Request
from ...motion.take import Take
from .. import reference, tables
from . import captions, fights, held_out, keys
from .judge import Judge


def _judge(run: Path, training: list[Clip]) -> Judge:
    judge, path = Judge(run / "judge-words.npz"), run / "judge.safetensors"
    if not path.exists():
        judge.fit(training)
        safetensors.torch.save_model(judge, str(path))
    safetensors.torch.load_model(judge, path)
    return judge


def _figures(model: Model, spans: list[held_out.Span], judge: Judge | None) -> dict[str, str]:
    def generate(**fields: Any) -> Take:
        return generate_take(Request.from_dict({"fps": reference.FPS, **fields}), model)

    figures = captions.following(generate, spans, judge) if judge else {}
    if "keys" in model.manifest.tasks or model.method.inpaints_keys:
        figures |= keys.in_betweening(generate, spans, 1) | keys.held_poses(generate, spans)
    if "reaction" in model.manifest.tasks:
        figures |= fights.exchanges(generate) | fights.reactions(generate, spans)
    return figures


def main() -> None:
    """Print the figures. The run's folder caches the capture and the judge, so a training run's folder suits."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", help="names or folders")
    parser.add_argument("--data", type=Path, action="append", required=True, help="the capture and its tables")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the run's folder")
    parser.add_argument("--keys-only", action="store_true", help="leave out the captions, which need the judge")
    options = parser.parse_args()
    names = [models.describe(model)["name"] for model in options.models]
    splits = corpus.load(options.data, options.output / "capture.npz")
    spans = held_out.spans(options.data, splits["validation"])
    judge = None if options.keys_only else _judge(options.output, splits["train"])
    print(tables.table(["What", *names], *(_figures(models.load(model), spans, judge) for model in options.models)))


if __name__ == "__main__":
    main()
