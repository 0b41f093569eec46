"""Measure and draw what three of the papers' models are for.

python -m benchmarks.paper_purposes -o runs/purposes
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import duet_motion
from duet_motion.evaluation import metrics
from duet_motion.formats import pictures
from duet_motion.motion.arrays import Array, length
from duet_motion.motion.features import FPS
from duet_motion.motion.skeleton import BODY_JOINT_COUNT, JOINT, PELVIS
from duet_motion.motion.take import Take

_SEEDS = range(6)
_LONG_SECONDS = 120
_SEGMENT_FRAMES = 32
Shown = Iterator[tuple[str, Take]]
"""Takes to draw, each under its title."""


def _take(model: str, prompt: str, seconds: float, **fields: Any) -> Take:
    segments = [{"prompt": prompt, "seconds": seconds}]
    return duet_motion.generate_request({"segments": segments, "model": model, "fps": FPS, "cleanup": False} | fields)


def _speed(joints: Array) -> float:
    return float(metrics.derivative(joints[:, :, :BODY_JOINT_COUNT], FPS, 1).mean())


def _length() -> Shown:
    for prompt in ("they dance salsa", "they do jumping jacks", "they crawl on hands and knees"):
        takes = [_take("dyadic-mamba", prompt, _LONG_SECONDS, seed=seed) for seed in _SEEDS[:3]]
        for name, span in (("first", slice(round(20 * FPS))), ("last", slice(-round(20 * FPS), None))):
            parts = [take.joints[:, span] for take in takes]
            speed, height = np.mean([(_speed(part), part[:, :, PELVIS, 2].mean()) for part in parts], 0)
            print(f'Dyadic Mamba, "{prompt}", {name} 20 s: joints at {speed:.2f} m/s, pelvis at {height:.2f} m')
    yield f"Dyadic Mamba, {_LONG_SECONDS} s in one pass: {prompt}", takes[0]


def _memory() -> Shown:
    """The prompt leaves the leg open, so only the memory can carry the choice from one segment to the next."""
    takes = [_take("interact2ar", "they hop on one leg", 8, seed=seed) for seed in _SEEDS]
    ankles = np.concatenate([take.joints[:, :, [JOINT["left_ankle"], JOINT["right_ankle"]], 2] for take in takes])
    raised = ankles.reshape(len(ankles), -1, _SEGMENT_FRAMES, 2).mean(2).argmax(-1)
    kept = raised[:, 1:] == raised[:, :-1]
    print(f"Interact2Ar, hopping: the same leg stays raised over {kept.sum()} of {kept.size} seams between segments,")
    print(f"  and it is the right one in {raised.mean():.0%} of the segments")
    yield "Interact2Ar, five segments: they hop on one leg", takes[0]


def _hands() -> Shown:
    for prompt in ("one punches the other", "they wave"):
        takes = [_take("interact2ar", prompt, 4, seed=seed) for seed in _SEEDS]
        reach = [
            length(take.joints[0, :, JOINT["right_middle3"]] - take.joints[0, :, JOINT["right_wrist"]])
            for take in takes
        ]
        print(f'Interact2Ar, "{prompt}": wrist to the last knuckle of the middle finger, {100 * np.mean(reach):.1f} cm')
    yield f"Interact2Ar: {prompt}", takes[0]


def _retrieval(folder: Path) -> Shown:
    for name, prompt in (("seated", "they sit on the floor"), ("standing", "they stand with raised arms")):
        library = folder / name
        library.mkdir(parents=True, exist_ok=True)
        _take("default", prompt, 6).save(library / "take.npz")
        takes = [_take("dualflow", "they rest", 4, seed=seed, library=str(library)) for seed in _SEEDS]
        height = np.mean([take.joints[:, :, JOINT["right_wrist"], 2] for take in takes])
        print(f'DualFlow, "they rest", from a library of one take of "{prompt}": right wrists at {height:.2f} m')
        yield f"DualFlow: they rest, retrieving a {name} take", takes[0]


def _reaction(folder: Path) -> Shown:
    takes = []
    for seed in _SEEDS:
        source, path = _take("default", "they shake hands", 5, seed=seed, cleanup=True), folder / "actor.npz"
        source.save(path)
        actor = {"character": 0, "take": str(path)}
        takes.append(_take("dualflow", "they shake hands", 5, seed=seed, react_to=actor))
    wrists = [take.joints[:, :, JOINT["right_wrist"]] for take in takes]
    gaps = [round(100 * length(first - second).min()) for first, second in wrists]
    print(f"DualFlow, reacting to an offered hand: the right wrists come within {sorted(gaps)} cm")
    yield "DualFlow: B (blue) reacts to a given A, who offers a hand", takes[0]


def main() -> None:
    """Print the figures, which are of takes without clean-up, and draw purposes.png."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()
    shown = [*_length(), *_memory(), *_hands(), *_retrieval(options.output), *_reaction(options.output)]
    rows = [pictures.strip(take, title, 12, (132, 128), (0.04, 0.97)) for title, take in shown]
    pictures.save_rows(rows, options.output / "purposes.png")


if __name__ == "__main__":
    main()
