"""What one model generates for a comparison. It is kept in the working folder until the weights change."""

import hashlib
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ... import models
from ...api import generate_request
from ...files import replacing
from ...generation import catalog
from ...motion.arrays import Array
from ...motion.skeleton import BODY_JOINT_COUNT
from ...music import audio, beats
from .. import directing, metrics
from ..reference import FPS, SECONDS, Prompt
from . import contrastive, scores

LONG_SECONDS = (7, 14, 28)
_SUSTAINED = ("salsa", "spar", "argue", "walk_together")
_DANCES = ("salsa", "charleston", "ring_dance", "march")
_SOUNDS = (".wav", ".ogg", ".flac", ".mp3")
_SEAMS = 16
MUSIC_SECONDS = 10


def sustained(prompts: list[Prompt]) -> list[Prompt]:
    """Keep the prompts that are generated at length."""
    return [prompt for prompt in prompts if prompt.action in _SUSTAINED]


def beat_alignments(dance: Callable[..., Array], fps: float, sound: Path, times: Array, start: float) -> list[float]:
    """Score a dance with the sound from `start`, and without it, against the sound's beats at those times.

    `dance` takes a request's further fields, and returns `MUSIC_SECONDS` of joints at `fps`.
    """
    heard = times[(times >= start) & (times < start + MUSIC_SECONDS)] - start
    takes = dance(music={"path": str(sound), "start": start}), dance()
    return [scores.beat_alignment(heard, beats.of_motion(joints, fps)) for joints in takes]


class _Trials:
    def __init__(self, model: str, prompts: list[Prompt], seeds: int) -> None:
        self.model, self.prompts, self.seeds = model, prompts, seeds

    def joints(self, prompts: list[Prompt], seconds: float, seed: int, **fields: Any) -> Array:
        """Generate one block for each prompt, without the clean-up, which would hide the networks' differences."""
        segments = [{"prompt": prompt.text, "seconds": seconds} for prompt in prompts]
        request = {"segments": segments, "seed": seed, "model": self.model, "fps": FPS, "cleanup": False}
        return generate_request(request | fields).joints

    def short(self) -> Array:
        numbered = enumerate(tqdm(self.prompts, self.model, mininterval=5))
        seeds = ((prompt, index * self.seeds + seed) for index, prompt in numbered for seed in range(self.seeds))
        return np.stack([self.joints([p], SECONDS, seed, fps=contrastive.FPS) for p, seed in seeds])

    def long(self) -> Array:
        return np.stack(
            [
                self.joints([p], LONG_SECONDS[-1], n)[:, :, :BODY_JOINT_COUNT]
                for n, p in enumerate(sustained(self.prompts))
            ]
        )

    def seams(self) -> Array:
        order, seam = np.random.default_rng(0).permutation(len(self.prompts))[: _SEAMS + 1], round(5 * FPS)
        takes = (self.joints(list(pair), 5, 0) for pair in pairwise(self.prompts[index] for index in order))
        return np.stack([metrics.jerk_curve(directing.around(joints, seam)) for joints in takes])

    def danced(self, sounds: list[Path]) -> Array:
        """Return (N, 2) beat alignments: with the music, and of the same prompt and seed without it."""
        rows, dances = [], [prompt for prompt in self.prompts if prompt.action in _DANCES]
        for sound in sounds:
            times = beats.of_sound(audio.read(sound))
            for seed, prompt in enumerate(dances * self.seeds):
                start = max(times[-1] - MUSIC_SECONDS, 0) * (seed * 0.618 % 1)
                dance = partial(self.joints, [prompt], MUSIC_SECONDS, seed)
                rows.append(beat_alignments(dance, FPS, sound, times, start))
        return np.array(rows)


def run(model: str, prompts: list[Prompt], seeds: int, music: Path | None, cache: Path) -> dict[str, Array]:
    """Generate the joints of "short" and "long" takes, jerk curves of "seams", and beat alignments when "danced"."""
    folder = catalog.folder_of(model)
    hears = music and models.load(model).method.music_size
    sounds = [path for path in sorted(music.iterdir()) if path.suffix.lower() in _SOUNDS] if music and hears else []
    files = (folder / "weights.safetensors", folder / "model.json", catalog.text_file(folder, "text.onnx"))
    contents = b"".join(file.read_bytes() for file in files if file.exists())
    path = cache / f"trials-{hashlib.sha256(contents + repr((prompts, seeds, sounds)).encode()).hexdigest()[:8]}.npz"
    if not path.exists():
        trials = _Trials(model, prompts, seeds)
        with replacing(path) as scratch:
            np.savez(
                scratch, short=trials.short(), long=trials.long(), seams=trials.seams(), danced=trials.danced(sounds)
            )
    with np.load(path) as arrays:
        return dict(arrays)
