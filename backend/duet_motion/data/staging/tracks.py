"""Motion matching: longer motion from cuts of capture, joined as features where poses and velocities match best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from ...errors import DuetError
from ...motion import features as ft
from ...motion import rotations as rot
from ...motion.arrays import Array, smoothstep
from ...motion.skeleton import JOINT, Y_UP_TO_Z_UP, both
from .. import editing
from .footage import Footage
from .scenes import MotionState

_Option = TypeVar("_Option")
HOLD = "hold"
"""In a chain, this stands for swaying in the last pose."""
_SLACK_FRAMES = 6
"""So many frames may be dropped from the end of a track for the sake of a better join."""
_HOLD_FRAMES = 60
_MOST_RISE_METRES = 0.2
"""No blend takes the pelvis up or down by more, as from sitting to standing. The pose is held instead."""
_SMALL_LEGS, _SMALL_TRUNK = 0.6, 0.15
"""What a `small` clip keeps of the legs' movement, and of the rest, which leaned into a long step."""
_LEG_JOINTS = [joint for name in ("hip", "knee", "ankle", "foot") for joint in both(name)]
_TRUNK_JOINTS = [JOINT[name] for name in ("pelvis", "spine1", "spine2", "spine3", "neck", "head")]
_LIMB_WEIGHTS = np.repeat([0.5, 0.5, 1.3, 1.3], 3)
"""How much the wrists and the ankles count in a match."""
_VELOCITY_SECONDS = 0.2
_COST_FLOOR = 0.04
_CHOICE_NOISE = 0.45
"""The spread of the log-normal factor on a join's cost, so that the best match does not always win."""


def pick(options: Sequence[_Option], rng: np.random.Generator) -> _Option:
    """Draw one of the options."""
    return options[rng.integers(len(options))]


@dataclass
class Track:
    """Features of one or two characters, with the state that each frame came from."""

    features: Array
    """(P, T, 186)."""
    states: Array
    """(T,) names."""
    mark: int = 0
    """The frame that is time zero. It may lie outside the track."""

    def __len__(self) -> int:
        return len(self.states)

    def cut(self, start: int, stop: int) -> Self:
        """Return those frames, with the mark still on the same moment."""
        return type(self)(self.features[:, start:stop], self.states[start:stop], self.mark - start)

    def flipped(self) -> Self:
        """Return the frames in the opposite order, with their values unchanged."""
        return type(self)(self.features[:, ::-1], self.states[::-1], len(self) - 1 - self.mark)

    def mirrored(self) -> Self:
        """Return the mirror image."""
        return replace(self, features=ft.mirrored(self.features))

    def only(self, character: int) -> Self:
        """Return the track of one of a pair."""
        return replace(self, features=self.features[[character]])

    def retimed(self, rate: float) -> Self:
        """Return the track played `rate` times as fast."""
        frames = int((len(self) - 1) / rate) + 1
        states = self.states[(np.arange(frames) * rate).astype(int)]
        return type(self)(editing.retimed(self.features, 0, rate, frames), states, round(self.mark / rate))

    @cached_property
    def signature(self) -> Array:
        """(T, N) numbers that lie near each other for frames that can be blended."""
        limbs = self.features[..., ft.EFFECTORS] * _LIMB_WEIGHTS
        speeds = np.gradient(limbs, axis=1) * ft.FPS * _VELOCITY_SECONDS
        trunk = self.features[..., : ft.RELATION.stop] * (0.5, 0.5, 0.1, 2, *[len(self.features) - 1] * 4)
        return np.concatenate([limbs, speeds, trunk], -1).swapaxes(0, 1).reshape(len(self), -1)


def _crossfaded(first: Track, second: Track, overlap: int) -> Track:
    share = smoothstep((np.arange(overlap) + 1.5) / (overlap + 2))[:, None].astype(np.float32)
    middle = first.features[:, -overlap:] * (1 - share) + second.features[:, :overlap] * share
    features = np.concatenate([first.features[:, :-overlap], middle, second.features[:, overlap:]], 1)
    kept = len(first) - overlap // 2
    return Track(features, np.concatenate([first.states[:kept], second.states[overlap - overlap // 2 :]]), first.mark)


def _held(track: Track) -> Track:
    """Go on by swaying slowly within the last quarter of a second."""
    sway = np.sin(np.arange(1, _HOLD_FRAMES + 1) * np.pi / _HOLD_FRAMES)[:, None] ** 2
    last, earlier = track.features[:, -1:], track.features[:, None, max(len(track) - 5, 0)]
    still = (last + (earlier - last) * sway).astype(np.float32)
    still[..., ft.PATH] = 0
    states = np.concatenate([track.states, np.full(_HOLD_FRAMES, HOLD, object)])
    return Track(np.concatenate([track.features, still], 1), states, track.mark)


def _shrunk(features: Array) -> Array:
    """Return a smaller and more upright version of a (P, T, 186) movement that begins and ends at rest."""
    rest, kept = features[:, :1].copy(), np.full(ft.SIZE, _SMALL_LEGS, np.float32)
    kept[ft.ROTATIONS] = _SMALL_TRUNK
    kept[ft.ROTATIONS].reshape(-1, 6)[_LEG_JOINTS], kept[ft.CONTACTS] = _SMALL_LEGS, 1
    rest[..., ft.PATH] = 0
    for joint in _TRUNK_JOINTS:
        rest[..., ft.ROTATIONS.start + 6 * joint :][..., :6] = rot.matrix_to_6d(Y_UP_TO_Z_UP)
    return rest + kept * (features - rest)


class Database:
    """The cuts of each motion state, read once. Takes outside the train split are passed over."""

    def __init__(self, footage: Footage, states: dict[str, MotionState]) -> None:
        self.footage, self.states = footage, states
        self._tracks: dict[str, list[Track]] = {}

    def read(self, text: str, state: str = "") -> list[Track]:
        """Return the tracks that one cut of a `MotionState` stands for."""
        name, *words = text.split()
        frames = [round(float(word) * ft.FPS) for word in words if word[0].isdigit()]
        features = self.footage.cut(name, frames[0], frames[1] + 1) if frames else self.footage.cut(name)
        if features is None:
            return []
        if "swap" in words:
            features = features[::-1]
        if "small" in words:
            features = _shrunk(features)
        if "reverse" in words:
            features = features[:, ::-1].copy()
            features[..., ft.PATH] = -features[:, np.r_[1 : features.shape[1], -1], ft.PATH]
        track = Track(features, np.full(features.shape[1], state, object), frames[2] - frames[0] if frames[2:] else 0)
        if state and self.states[state].rate != 1:
            track = track.retimed(self.states[state].rate)
        return [track, track.mirrored()] if "either" in words else [track.mirrored() if "mirror" in words else track]

    def tracks(self, state: str) -> list[Track]:
        """Return all clips of a state."""
        if state not in self._tracks:
            self._tracks[state] = [track for text in self.states[state].clips for track in self.read(text, state)]
        if not self._tracks[state]:
            raise DuetError(f'The state "{state}" has no sound take in the train split.')
        return self._tracks[state]

    def draw(self, state: str, frames: int, rng: np.random.Generator) -> Track:
        """Return one clip of a state: whole, or at most that many frames of one that may be entered anywhere."""
        track = pick(self.tracks(state), rng)
        if not self.states[state].is_free:
            return replace(track)
        start = int(rng.integers(max(len(track) - frames, 0) + 1))
        return replace(track.cut(start, start + frames), mark=0)

    def _append(self, track: Track, name: str, frames: int, rng: np.random.Generator, backward: bool) -> Track:
        """Add a stretch of a state, of that many frames if it has them. With `backward`, the track is flipped."""
        if name == HOLD:
            return _held(track)
        state = self.states[name]
        overlap = min(round(state.blend * ft.FPS), len(track))
        enter, leave = (round(seconds * ft.FPS) for seconds in (state.enter, state.leave)[:: -1 if backward else 1])
        wanted = (frames or round(rng.uniform(*state.seconds) * ft.FPS)) + overlap
        tail = track.cut(max(len(track) - overlap - _SLACK_FRAMES, 0), len(track))
        ends = tail.flipped().signature[::-1] if backward else tail.signature
        ends = ends[overlap // 2 : len(tail) - (overlap - 1) // 2]
        options = []
        for source in self.tracks(name):
            last = max(
                min(enter, len(source) - max(min(wanted, int(0.8 * len(source))), overlap + _SLACK_FRAMES + 2)), 0
            )
            starts = (source.signature[::-1] if backward else source.signature)[overlap // 2 :][: last + 1]
            cost = np.square(ends).sum(1)[:, None] + np.square(starts).sum(1) - 2 * ends @ starts.T + _COST_FLOOR
            cost *= np.exp(_CHOICE_NOISE * (rng.normal() + 0.3 * rng.normal(size=len(starts))))
            end, start = np.unravel_index(cost.argmin(), cost.shape)
            options.append((cost.min(), len(ends) - 1 - int(end), int(start), source))
        _, dropped, start, source = min(options, key=lambda option: option[0])
        addition = (source.flipped() if backward else source).cut(start, max(start + wanted, len(source) - leave))
        levels = (
            track.features[:, -1 - dropped, ft.HEIGHT],
            addition.features[:, min(overlap, len(addition)) // 2, ft.HEIGHT],
        )
        if state.is_free and abs(levels[0] - levels[1]).max() > _MOST_RISE_METRES:
            return _held(track)
        return _crossfaded(track.cut(0, len(track) - dropped), addition, min(overlap, len(addition)))

    def follow(self, track: Track, chain: list[str], rng: np.random.Generator, *, backward: bool = False) -> Track:
        """Add one stretch of each state in turn, after the track or before it."""
        track = track.flipped() if backward else track
        for name in chain:
            track = self._append(track, name, 0, rng, backward)
        return track.flipped() if backward else track

    def fill(self, track: Track, state: str, frames: int, rng: np.random.Generator, *, backward: bool = False) -> Track:
        """Cut or continue the track from a state, so that it ends that many frames after its mark, or before it."""
        track = track.flipped() if backward else track
        while (missing := track.mark + frames + 1 - len(track)) > 0:
            track = self._append(track, state, missing + _SLACK_FRAMES, rng, backward)
        track = track.cut(0, track.mark + frames + 1)
        return track.flipped() if backward else track

    def looped(self, state: str, frames: int, rng: np.random.Generator) -> Track:
        """Return just that many frames of one state."""
        return self.fill(self.draw(state, frames, rng), state, frames - 1, rng)
