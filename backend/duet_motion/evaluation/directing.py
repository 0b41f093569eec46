"""Measure what a user directs beyond one prompt: keys, seams between blocks, long takes and music."""

from itertools import pairwise

import numpy as np

from .. import models
from ..errors import DuetError
from ..motion import rotations as rot
from ..motion.arrays import Array, length
from ..motion.body import Body
from ..motion.skeleton import BODY_JOINT_COUNT
from ..motion.take import Take
from ..music import audio, beats
from . import metrics, scores
from .geometry import FPS
from .trial import ALONE, PAIR, Figures, Trial, frozen

_KEYED_FRAMES, _KEY_GAP = 121, 30
_SEAM_FRAMES = 15
"""On either side of a seam."""
_LONG_SECONDS, _END_SECONDS, _NDMS_SECONDS = 60, 10, (7, 14, 28)
_MUSIC_SECONDS = 10
_SOUNDS = (".wav", ".ogg", ".flac", ".mp3")


def slerped(body: Body, keys: list[int]) -> Body:
    """Rebuild a body's motion from those frames by slerp."""
    frames = np.arange(len(body))
    last = np.minimum(np.searchsorted(keys, frames, "right") - 1, len(keys) - 2)
    before, after = np.array(keys)[last], np.array(keys)[last + 1]
    share, local = ((frames - before) / (after - before))[:, None], body.local()
    root = body.root[before] + (body.root[after] - body.root[before]) * share
    return Body.from_local(root, rot.slerp(local[before], local[after], share))


def _pops(ratios: list[float]) -> Figures:
    return {"Pop ratio, median and worst": f"{np.median(ratios):.2f}, {max(ratios):.2f}"}


def _in_between(trial: Trial, truths: list[Take], cast: tuple[int, ...]) -> Figures:
    frames, rows, pops = list(range(0, _KEYED_FRAMES, _KEY_GAP)), [], []
    for truth in truths:
        keys = [
            {"character": 0, "frame": f, "pose": truth.poses[0, f].tolist(), "trans": truth.trans[0, f].tolist()}
            for f in frames
        ]
        made = trial.play("", _KEYED_FRAMES / FPS, cast, keys=keys).joints[:1]
        guesses = made, slerped(truth.bodies()[0], frames).joints()
        errors = [length(guess - truth.joints)[..., :BODY_JOINT_COUNT].mean() for guess in guesses]
        rows.append([*errors, metrics.foot_slide(made, FPS)])
        pops.append(metrics.pop_ratio(made, FPS, frames))
    error, slerp, slide = 100 * np.mean(rows, 0)
    ratio = f"{error / slerp:.2f} ({error:.1f} over {slerp:.1f} cm, {len(rows)} spans)"
    return {"Joint error over slerp's": ratio, "Foot slide": f"{slide:.1f} cm/s"} | _pops(pops)


def keys(trial: Trial) -> Figures:
    """Rebuild the middle 4 s of held-out capture from whole poses 1 s apart, with no prompt."""
    starts = ((span.take, (span.take.frames - _KEYED_FRAMES) // 2) for span in trial.held_out.solo)
    truths = [take.cut(start, start + _KEYED_FRAMES) for take, start in starts if start >= 0]
    alone, accompanied = (_in_between(trial, truths, cast) for cast in (ALONE, PAIR))
    return alone | {f"{name}, with a second character": figure for name, figure in accompanied.items()}


def seams(trial: Trial) -> Figures:
    """Measure the second around the seam between two blocks of 5 s: peak jerk, and the area to the capture's jerk."""
    seam, curves, pops = round(5 * FPS), [], []
    for seed, prompts in trial.numbered(list(pairwise(frozen("prompts")["everyday"]))):
        joints = trial.play(prompts, 5, seed=seed).joints
        curves.append(metrics.jerk_curve(joints[:, seam - _SEAM_FRAMES - 1 : seam + _SEAM_FRAMES + 2]))
        pops.append(metrics.pop_ratio(joints, FPS, [seam]))
    figures = {"PJ": scores.with_interval(np.array(curves), 3, lambda rows: rows.mean(0).max())}
    if trial.held_out.folders:
        usual = np.median([metrics.jerk_curve(span.take.joints).mean() for span in trial.held_out.solo])
        figures["AUJ"] = scores.with_interval(np.array(curves), 2, lambda rows: np.abs(rows.mean(0) - usual).sum())
    return figures | _pops(pops)


def long_takes(trial: Trial) -> Figures:
    """Compare the last 10 s of a minute with the first, without clean-up. NDMS is against the held-out capture."""
    figures, takes, end = {}, [], round(_END_SECONDS * FPS)
    for prompt in frozen("prompts")["lasting"]:
        own = [trial.play(prompt, _LONG_SECONDS, seed=seed, cleanup=False).joints for seed in range(4 * trial.seeds)]
        speeds = np.mean([metrics.derivative(joints, FPS, 1) for joints in own], (0, 1, 3))
        figures[f'Change in joint speed: "{prompt}"'] = f"{speeds[-end:].mean() / speeds[:end].mean() - 1:+.0%}"
        takes += [joints[:1, :, :BODY_JOINT_COUNT] for joints in own]
    if trial.held_out.folders:
        library = np.concatenate([metrics.snippets(span.take.joints, 10, 3) for span in trial.held_out.solo])
        spans = {f"the first {seconds} s": slice(round(seconds * FPS)) for seconds in _NDMS_SECONDS}
        for name, span in (spans | {f"the last {_END_SECONDS} s": slice(-end, None)}).items():
            values = [metrics.ndms(metrics.snippets(joints[:, span], 10, 10), library) for joints in takes]
            figures[f"NDMS over {name}"] = scores.with_interval(np.array(values), 2)
    return figures


def _beat_scores(joints: Array, heard: Array) -> tuple[float, float]:
    first, second = (beats.of_motion(joints[[character]], FPS) for character in (0, -1))
    return scores.beat_alignment(heard, beats.of_motion(joints, FPS)), scores.beat_echo(first, second)


def music(trial: Trial) -> Figures:
    """Dance to stretches of each sound, and to silence with the same prompts and seeds, without clean-up."""
    sounds = [path for path in sorted(trial.music.iterdir()) if path.suffix.lower() in _SOUNDS] if trial.music else []
    if not sounds or not models.describe(trial.model)["music"]:
        raise DuetError("It needs a model that hears music, and a folder of sound files in --music.")
    rows = []
    for sound in sounds:
        times = beats.of_sound(audio.read(sound))
        for seed, prompt in trial.numbered(2 * frozen("prompts")["dances"]):
            start = np.random.default_rng(seed).uniform(0, max(times[-1] - _MUSIC_SECONDS, 0))
            heard = times[(times >= start) & (times < start + _MUSIC_SECONDS)] - start
            tracks = {"path": str(sound), "start": start}, None
            takes = (trial.play(prompt, _MUSIC_SECONDS, seed=seed, cleanup=False, music=track) for track in tracks)
            rows.append([_beat_scores(take.joints, heard) for take in takes])
    return {
        f"{score}, {track}": scores.with_interval(np.array(rows)[:, row, column], 2)
        for column, score in enumerate(("Beat alignment", "Beat Echo Degree"))
        for row, track in enumerate(("with music", "without"))
    }
