"""Train the general model, or resume: python -m duet_motion.training.general PLAN --data FOLDER -o RUN."""

import argparse
import json
import signal
import time
from pathlib import Path

import numpy as np

from ...data import clips
from ...data.capture import corpus
from ...data.rows.batches import Batches
from ...data.rows.performances import Performer
from ...data.rows.pool import pools_of
from ...language import word_states
from . import objective
from . import plan as plans
from .trainer import Trainer

_SAVE_SECONDS = 180
_VALIDATE_SECONDS = 3 * _SAVE_SECONDS
_PUBLISH_SECONDS = 10 * _SAVE_SECONDS


def _train(trainer: Trainer, batches: dict[str, Batches], run: Path, published: Path | None) -> None:
    """Step until the plan's hours are done or the process is told to stop, and save on the way and at the end."""
    stopping: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: stopping.append(received))
    recent = []
    while trainer.hours < trainer.plan.hours and not stopping:
        before = trainer.seconds
        recent.append(trainer.step(batches["train"]))
        last = bool(stopping) or trainer.hours >= trainer.plan.hours
        save, validate, publish = (
            last or before // period < trainer.seconds // period
            for period in (_SAVE_SECONDS, _VALIDATE_SECONDS, _PUBLISH_SECONDS)
        )
        if save:
            trainer.save(run / "checkpoint.safetensors")
            figures = {name: float(np.mean([terms[name] for terms in recent])) for name in recent[0]}
            figures |= trainer.validate(batches["validation"]) if validate and not last else {}
            entry = {"time": time.strftime("%Y-%m-%d %H:%M"), "steps": trainer.steps, "bfloat16": trainer.half}
            entry |= {name: round(value, 4) for name, value in {"hours": trainer.hours, **figures}.items()}
            with (run / "log.jsonl").open("a", encoding="utf-8") as log:
                print(json.dumps(entry), file=log)
            recent.clear()
        if publish and published:
            trainer.save_average(published)


def main(arguments: list[str] | None = None) -> None:
    """Prepare the data, and train from the run's checkpoint, else from `--weights`, else from the start."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--data", type=Path, action="append", required=True, help="the capture and its tables")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the run's folder")
    parser.add_argument("--weights", type=Path, help="where the averaged weights go, every half hour")
    parser.add_argument("--clips", type=Path, action="append", default=[], help="further clips, such as staged pairs")
    parser.add_argument("--start-from", type=Path, help="the weights of the stage before")
    options = parser.parse_args(arguments)
    plan, run = plans.load(options.plan), options.output
    splits = corpus.load(options.data, run / "capture.npz")
    learnt = splits["train"] + [clip for path in options.clips for clip in clips.load(path)]
    singled = [clip for clip in learnt if clip.annotations and clip.annotations[0].origin in plan.singled]
    learnt += [clip.only(character) for clip in singled for character in (0, 1)]
    pools = {"train": pools_of(learnt, plan.shares), "validation": pools_of(splits["validation"], {"human": 1})}
    wordings = (text for split in pools.values() for pool in split for text in pool.wordings())
    states = word_states.stored(wordings, run / "words.npz")
    trainer = Trainer(plan, objective.fresh_network(plan, splits["train"], list(states.values())))
    if saved := [path for path in (run / "checkpoint.safetensors", options.weights) if path and path.exists()]:
        trainer.resume(saved[0])
    elif options.start_from:
        trainer.start_from(options.start_from)
    if plan.gist_steps and not trainer.network.gist.fitted:
        trainer.fit_gist(pools["train"], states.__getitem__)
    batches = {
        split: Batches(
            [Performer(pool, states.__getitem__) for pool in each], plan.tokens, plan.strangers * (split == "train")
        )
        for split, each in pools.items()
    }
    _train(trainer, batches, run, options.weights)


if __name__ == "__main__":
    main()
