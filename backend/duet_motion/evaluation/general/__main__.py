"""Measure a model against raw capture: python -m duet_motion.evaluation.general MODEL --data FOLDER -o RUN."""

import argparse
from pathlib import Path
from typing import Any

import safetensors.torch

from ... import models
from ...data.capture import corpus
from ...generation.pipeline import generate_take
from ...generation.request import Request
from ...motion.take import Take
from .. import reference, tables
from . import captions, held_out, keys
from .judge import Judge


def main() -> None:
    """Print the figures. The run's folder caches the capture and the judge, so a training run's folder suits."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a name or a folder")
    parser.add_argument("--data", type=Path, action="append", required=True, help="the capture and its tables")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the run's folder")
    parser.add_argument("--keys-only", action="store_true", help="leave out the captions, which need the judge")
    options = parser.parse_args()
    model, splits = models.load(options.model), corpus.load(options.data, options.output / "capture.npz")
    spans = held_out.spans(options.data, splits["validation"])

    def generate(**fields: Any) -> Take:
        return generate_take(Request.from_dict({"fps": reference.FPS, **fields}), model)

    figures = keys.in_betweening(generate, spans, 1) | keys.held_poses(generate, spans)
    if not options.keys_only:
        judge, path = Judge(options.output / "judge-words.npz"), options.output / "judge.safetensors"
        if not path.exists():
            judge.fit(splits["train"])
            safetensors.torch.save_model(judge, str(path))
        safetensors.torch.load_model(judge, path)
        figures |= captions.following(generate, spans, judge)
    print(tables.table(["What", model.manifest.name], figures))


if __name__ == "__main__":
    main()
