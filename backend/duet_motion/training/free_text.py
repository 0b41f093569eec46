"""What a recipe with `shares` teaches: the general model's clips, each under a whole sentence."""

import json
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..data import clips, rhythm
from ..data.capture import corpus
from ..data.dataset import Example, Label
from ..data.rows import editing, telling
from ..data.rows.pool import Pool, pools_of
from ..errors import DuetError
from ..files import is_folder, replacing
from ..generation.catalog import Ability
from ..language import sentences
from ..motion import features as ft
from ..motion.arrays import Array
from ..music import features as music
from ..networks.supervision.batching import Texts
from .recipe import Recipe
from .windows.excerpts import ExcerptWindows
from .windows.scenes import SceneWindows
from .windows.source import Window

IDLE = "they stand still"
"""The sentence for a character whom a block leaves out."""
_CAPTURE = "capture.npz"
_SAMPLE_COUNT, _SAMPLE_FRAMES = 2400, 88
"""The windows from which the statistics and a retrieval library are taken."""
_DANCE = re.compile(r"\b(danc|salsa|waltz|charleston|march|jumping jack)")
"""The training sentences whose motion is given a rhythm track."""
_DANCE_COUNT, _DANCE_FRAMES, _LEAST_DANCE_FRAMES = 400, 260, 120
_DANCE_SHARE = 0.22


def _dances(pools: list[Pool], rng: np.random.Generator) -> list[Example]:
    """Lay synthesised drums on long dances. One person dances beside a mirror image, so that both keep the beat."""
    found = [
        (each, phrase, text)
        for pool in pools
        for each in pool.excerpts
        for phrase in each.annotation.phrases[:1]
        if phrase.stop - phrase.start >= _LEAST_DANCE_FRAMES
        and (text := next(filter(_DANCE.search, phrase.wordings), ""))
    ]
    dances = []
    for index in rng.permutation(len(found))[:_DANCE_COUNT]:
        each, phrase, text = found[index]
        frames = min(phrase.stop - phrase.start - 1, _DANCE_FRAMES)
        features = editing.retimed(each.clip.features, rng.integers(phrase.start, phrase.stop - frames), 1, frames)
        if len(features) == 1:
            features = editing.side_by_side(np.concatenate([features, ft.mirrored(features)]), rng)
        label = Label("dance", (f"they {telling.plural(text)}",) * 2)
        dances.append(Example(features.astype(np.float16), label, rhythm.track_for(features, rng)))
    return dances


class FreeText:
    """The windows, sample scenes and sentences of a run. It is also their `windows.source.Source`.

    What is slow to make is kept in the first data folder that has a capture.npz, or else in the run's folder. The
    pairs-*.npz files there are learnt too.
    """

    def __init__(self, recipe: Recipe, folders: list[Path], run: Path) -> None:
        if missing := [folder for folder in folders if not is_folder(folder)]:
            raise DuetError(f"The data folder {missing[0]} does not exist.")
        self._recipe, rng = recipe, np.random.default_rng(recipe.seed)
        self._cache = next((folder for folder in folders if (folder / _CAPTURE).exists()), run)
        learnt = corpus.load(folders, self._cache / _CAPTURE)["train"]
        learnt += [clip for path in sorted(self._cache.glob("pairs-*.npz")) for clip in clips.load(path)]
        characters = recipe.method.characters
        pools = pools_of([clip for clip in learnt if len(clip.features) <= characters], recipe.shares)
        self._excerpts = ExcerptWindows(pools, self._embedded, characters, recipe.text.casting, recipe.seed)
        dances = _dances(pools, rng) if recipe.method.music_size == music.SIZE else []
        drawn = (self._excerpts.worded(_SAMPLE_FRAMES, 0, rng) for _ in range(_SAMPLE_COUNT))
        self.examples = [Example(each.astype(np.float16), Label("", (text, text))) for each, text in drawn] + dances
        vectors = self._embedded({IDLE, *(example.label.roles[0] for example in self.examples)})
        self.texts: Texts = {(text, text): np.tile(row.astype(np.float32), (1, 2, 1)) for text, row in vectors.items()}
        self.roles = {IDLE: vectors[IDLE].astype(np.float32)}
        self.abilities = tuple(Ability(prompt, "Examples") for prompt in recipe.prompts or (IDLE,))
        self._danced = SceneWindows(dances, self.texts, recipe, music_share=1) if dances else None

    @cached_property
    def _pretrained(self) -> tuple[Any, Any]:
        return sentences.load_pretrained(self._recipe.text.model)

    def _embedded(self, texts: set[str]) -> dict[str, Array]:
        """Return each sentence's embedding in half precision. A file keeps them, so that each is encoded once."""
        path, model = self._cache / "sentences.npz", self._recipe.text.model
        known: dict[str, Array] = {}
        if path.exists():
            with np.load(path) as file:
                stored_model, *names = json.loads(file["names"].tobytes())
                known = dict(zip(names, file["vectors"], strict=True)) if stored_model == model else {}
        if missing := sorted(texts - known.keys(), key=lambda text: (len(text), text)):
            known |= zip(missing, sentences.embed(missing, *self._pretrained).astype(np.float16), strict=True)
            with replacing(path) as scratch, scratch.open("wb") as stream:
                names = np.frombuffer(json.dumps([model, *known]).encode(), np.uint8)
                np.savez(stream, names=names, vectors=np.stack(list(known.values())))
        if (width := len(next(iter(known.values())))) != self._recipe.shape.text:
            raise DuetError(f"The recipe's shape.text must be the text model's width, {width}.")
        return {text: known[text] for text in sorted(texts)}

    def length(self, rng: np.random.Generator) -> int:
        """Draw the number of frames of a batch's rows."""
        return self._excerpts.length(rng)

    def draw(self, task: str, length: int, prefix: int, rng: np.random.Generator) -> Window:
        """Draw an excerpt, or now and then a dance with its music."""
        source = self._danced if self._danced and rng.random() < _DANCE_SHARE else self._excerpts
        return source.draw(task, length, prefix, rng)
