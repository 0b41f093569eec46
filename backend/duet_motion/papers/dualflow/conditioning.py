"""DualFlow's further inputs for each window: the music that plays in it, and retrieved takes."""

from pathlib import Path

import numpy as np

from ...generation.model import Model
from ...generation.request import Request
from ...motion import features as ft
from ...motion.arrays import Array
from ...music import features as music
from . import retrieval
from .decomposition import decompose
from .library import music_cue

_TOLERATED_SILENCE_SECONDS = 0.5
"""By how much the music may end before the take without a warning."""


class MusicAndRetrieval:
    """One request's music and library. What the user should know is added to `warnings`."""

    def __init__(self, model: Model, request: Request, warnings: list[str]) -> None:
        self._model, self._request, self._warnings = model, request, warnings
        self._library = retrieval.load(model, request.library or "", warnings)
        self._queries: dict[str, dict[str, Array]] = {"": {}}
        self._music, self._start = np.zeros((1, model.method.music_size), np.float32), 0.0
        if request.music:
            self._music = music.load(Path(request.music.path), model.method.music_size)
            self._start = request.music.start
            seconds, end = request.bounds[-1] / request.fps, len(self._music) / ft.FPS - self._start
            if end < seconds - _TOLERATED_SILENCE_SECONDS or -self._start >= seconds:
                warnings.append(
                    f"The music plays from {-self._start:.1f} s to {end:.1f} s of a take of {seconds:.1f} s."
                )

    def _text_queries(self, prompt: str) -> dict[str, Array]:
        if prompt not in self._queries:
            parts, warning = decompose(prompt)
            self._warnings += [warning] * bool(warning and warning not in self._warnings)
            self._queries[prompt] = {aspect: retrieval.text_cue(self._model, part) for aspect, part in parts.items()}
        return self._queries[prompt]

    def inputs(self, prompt: str, first: int, frames: int) -> tuple[Array, ...]:
        """Return the music and the retrieved takes for that many network frames, from the request's frame `first`."""
        heard = music.excerpt(self._music, (self._start + first / self._request.fps) * ft.FPS + np.arange(frames))
        queries = self._text_queries(prompt.strip()) | {"music": music_cue(heard)}
        return heard, retrieval.retrieve(self._model, self._library, queries, frames)
