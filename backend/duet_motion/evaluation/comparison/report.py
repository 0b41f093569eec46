"""`duet compare`: models side by side on held-out wordings and scenes, as Markdown."""

import time
from pathlib import Path

import numpy as np

from ...api import generate
from ...errors import DuetError
from ...generation import catalog
from ...motion.arrays import Array
from .. import metrics, reference, tables
from ..quality import ReferenceMotion
from ..reference import FPS, Prompt
from . import judges, scores, trials

_EVALUATOR_STEPS = 700


def _endurance(long: Array, prompts: list[Prompt], libraries: dict[str, Array]) -> dict[str, str]:
    """Measure NDMS at each length for character A, whom every model animates."""
    return {
        f"NDMS over {seconds} s": scores.with_interval(
            np.array([
                metrics.ndms(metrics.snippets(joints[:1, : round(seconds * FPS)], 10, 5), libraries[prompt.roles[0]])
                for joints, prompt in zip(long, prompts, strict=True)
            ]), 2,
        )
        for seconds in trials.LONG_SECONDS
    }  # fmt: skip


def _seams(curves: Array, usual: float) -> dict[str, str]:
    return {
        "PJ": scores.with_interval(curves, 3, lambda rows: rows.mean(0).max()),
        "AUJ": scores.with_interval(curves, 2, lambda rows: np.abs(rows.mean(0) - usual).sum()),
    }


def _beats(danced: Array) -> dict[str, str]:
    columns = {"Beat alignment with music": (1, 0), "Without music": (0, 1), "Gain from music": (1, -1)}
    return {name: scores.with_interval(danced @ weights, 3) for name, weights in columns.items() if len(danced)}


def _waiting(model: str) -> dict[str, str]:
    marks = []
    for seed in range(6):
        generate("they dance salsa", seconds=10, seed=seed, model=model)
        marks.append(time.perf_counter())
    return {"Seconds for a cleaned take of 10 s": scores.with_interval(np.diff(marks), 2)}


def compare(models: list[str], data: list[Path], music: Path | None, folder: Path, seeds: int = 3) -> str:
    """Write comparison.md. The folder also keeps the scenes, the evaluators and each model's takes."""
    if seeds < 2:
        raise DuetError("--seeds must be at least 2, since multimodality compares them.")
    if music and not music.is_dir():
        raise DuetError(f"The music folder {music} does not exist.")
    names = [catalog.read_manifest(catalog.folder_of(model)).name for model in models]
    training, held_out = (reference.scenes(data, folder, held_out=flag) for flag in (False, True))
    prompts = [p for p in reference.held_out_prompts() if judges.showing(p, held_out) and judges.showing(p, training)]
    real, long = judges.matched(prompts, held_out, seeds), trials.sustained(prompts)
    evaluators = judges.Judges(prompts, seeds, training, real, folder, _EVALUATOR_STEPS)
    baseline = ReferenceMotion([example for example in training if example.label.action in {p.action for p in long}])
    libraries = {
        role: np.concatenate([metrics.snippets(take.joints, 10, 2) for take in takes])
        for role, takes in baseline.takes.items()
    }
    usual = metrics.usual_jerk(reference.as_take(example) for example in held_out)
    columns = [evaluators.score(judges.matched(prompts, training, seeds))]
    for model in models:
        made = trials.run(model, prompts, seeds, music, folder)
        figures = evaluators.score(made["short"]) | _endurance(made["long"], long, libraries)
        columns.append(figures | _seams(made["seams"], usual) | _waiting(model) | _beats(made["danced"]))
    checks = {"Held-out scenes": real} | {f"With {name}": joints for name, joints in judges.spoiled(real).items()}
    verdicts = [
        {name: figure for name, figure in evaluators.score(joints).items() if name.endswith(("FID", "%"))}
        for joints in checks.values()
    ]
    sections = [
        f"{len(prompts)} held-out wordings, {seeds} seeds each.",
        tables.table(["What", "Training scenes", *names], *columns),
        tables.table(["The evaluators' own check", *checks], *verdicts),
    ]
    tables.save(sections, folder / "comparison.md")
    return "\n\n".join(sections)
