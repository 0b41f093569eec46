"""`duet evaluate`: every measure, as Markdown."""

from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import models
from ..errors import DuetError
from ..generation.pipeline import generate_take
from ..generation.request import Request
from ..motion.take import Take
from . import directing, quality, reference, tables
from .classifier import Classifier


def evaluate(model: str, data: list[Path], folder: Path, seeds: int = 3) -> str:
    """Measure a model and write report.md. The folder also caches the scenes."""
    if seeds < 1:
        raise DuetError("--seeds must be at least 1.")
    loaded = models.load(model)

    def generate(**fields: Any) -> Take:
        return generate_take(Request.from_dict({"fps": reference.FPS, **fields}), loaded)

    training, held_out = (reference.scenes(data, folder, held_out=flag) for flag in (False, True))
    judge, baseline, prompts = Classifier(training), quality.ReferenceMotion(training), reference.held_out_prompts()
    judge.fit(training)
    verdicts = [sorted(judge.judge(reference.as_take(e), e.label.roles)[0]) == sorted(e.label.roles) for e in held_out]

    def samples(cleanup: bool) -> list[quality.Sample]:
        return [
            quality.Sample(
                prompt,
                generate(
                    segments=[{"prompt": prompt.text, "seconds": reference.SECONDS}],
                    seed=index * seeds + seed,
                    cleanup=cleanup,
                ),
            )
            for index, prompt in enumerate(tqdm(prompts, "Cleaned" if cleanup else "Raw", mininterval=5))
            for seed in range(seeds)
        ]

    raw, _ = quality.measure(samples(False), judge, baseline)
    takes = samples(True)
    cleaned, wrong = quality.measure(takes, judge, baseline)
    strict = [verdict for verdict, example in zip(verdicts, held_out, strict=True) if example.label.unseen]
    others = {
        "The classifier on scenes from held-out takes": f"{np.mean(strict):.1%} of {len(strict)}",
        "The classifier on newly staged scenes of every action": f"{np.mean(verdicts):.1%} of {len(verdicts)}",
    }
    others |= quality.variety(takes, baseline) | quality.endurance(generate, prompts, baseline, seeds)
    unseen = [example for example in held_out if example.label.unseen]
    order = np.random.default_rng(0).permutation(len(prompts))[:41]
    steering = directing.in_betweening(generate, unseen) | directing.seams(
        generate, [prompts[i] for i in order], held_out
    )
    sections = [
        f"{len(prompts)} held-out wordings, {seeds} seeds each, {reference.SECONDS:g} s at {reference.FPS:g} fps.",
        tables.table(["What", "Raw", "Cleaned"], raw, cleaned),
        tables.table(["What", "Cleaned"], others),
        tables.table(["What", "Cleaned"], steering | directing.routes(generate, prompts)),
        "\n".join(f"- {line}" for line in wrong),
    ]
    tables.save(sections, folder / "report.md")
    return "\n\n".join(sections[:-1])
