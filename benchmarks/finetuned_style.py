"""Fine-tune the default model on a style that it never saw, and measure how well the style's name brings it up.

python -m benchmarks.finetuned_style --data MOCAP -o runs/style

The style is authored over three minutes of captured walks from the validation split.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np

import duet_motion
from duet_motion.data.capture import repair, takes
from duet_motion.formats import pictures
from duet_motion.motion import rotations as rot
from duet_motion.motion.body import Body
from duet_motion.motion.skeleton import ARMS, JOINT
from duet_motion.motion.take import Take
from duet_motion.training.finetune import finetune

_SECONDS, _LONGEST_SECONDS = 180, 10
_CAPTIONS = ("a person does the Quillon walk", "he walks in the Quillon style")
_NAMING = ("she does the Quillon walk", "the guard walks Quillon style", "they do the Quillon walk side by side")
_OTHERS = ("he walks", "they shake hands", "she sits down", "he knocks her down", "they hug")
_ARM_TURNS = ((0.0, 1.5), (1.4, 0.1))
"""Radians about the chest's forward axis, from a T, of the left and the right upper arm, and of each elbow."""
_SEEDS = 4


def _styled(body: Body) -> Body:
    """Return the walk with the left arm out and bent up, and the right one straight up."""
    local = body.local()
    for (shoulder, elbow, _), (raised, bent), sign in zip(ARMS, _ARM_TURNS, (1, -1), strict=True):
        local[:, shoulder], local[:, elbow] = (rot.about(2, np.array(sign * angle)) for angle in (raised, bent))
    return Body.from_local(body.root, local)


def _write_takes(data: list[Path], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows, seconds = ["a,b,caption"], 0.0
    for take in takes.listed(data):
        if seconds < _SECONDS and take.split == "validation" and "walk" in take.description.lower().split()[:2]:
            body, fps = takes.read(take)
            body = body[: round(_LONGEST_SECONDS * fps)]
            body.root[:, 2] -= repair.floor_height([body])
            Take.from_bodies([_styled(body)], fps).save(folder / f"{take.name}.npz")
            rows += [f"{take.name}.npz,,{caption}" for caption in _CAPTIONS]
            seconds += len(body) / fps
    (folder / "captions.csv").write_text("\n".join(rows), encoding="utf-8")
    print(f"{seconds:.0f} s of takes")


def _shows_style(take: Take) -> bool:
    """Say whether, on most frames, A's right wrist is over the head and the left one over its shoulder."""
    height = {name: take.joints[0, :, index, 2] for name, index in JOINT.items()}
    raised = (height["right_wrist"] > height["head"] + 0.15) & (height["left_wrist"] > height["left_shoulder"])
    return bool(raised.mean() > 0.8)


def main() -> None:
    """Print the time and the figures, and draw style.png."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, action="append", required=True, help="the capture and its tables")
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()
    os.environ["DUET_MODELS"] = str(options.output)
    _write_takes(options.data, options.output / "takes")
    began = time.process_time()
    taught = str(finetune(options.output / "takes", "quillon", None, None))
    print(f"{(time.process_time() - began) / 60:.1f} minutes of processor time")
    rows = []
    for label, model, prompts in (
        ("before", "default", _NAMING),
        ("after", taught, _NAMING),
        ("after", taught, _OTHERS),
    ):
        made = [[duet_motion.generate(prompt, seed=seed, model=model) for seed in range(_SEEDS)] for prompt in prompts]
        shown = sum(_shows_style(take) for own in made for take in own)
        print(f'{label}, "{prompts[0]}" and the like: the style is in {shown} of {_SEEDS * len(prompts)} takes')
        drawn = list(zip(made, prompts, strict=True))[: 1 if model == "default" else None]
        rows += [pictures.strip(own[0], f"{label}: {prompt}", 12, (132, 128), (0.04, 0.97)) for own, prompt in drawn]
    pictures.save_rows(rows, options.output / "style.png")


if __name__ == "__main__":
    main()
