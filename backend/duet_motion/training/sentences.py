"""A paper's side of a run: whole sentences under a frozen text model, which its folder names or holds."""

import hashlib
import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..data.captioned import whole_captions
from ..data.sampling import sources
from ..data.sampling.sentence_batches import SentenceBatches
from ..data.sampling.sentence_rows import SentenceSampler
from ..errors import DuetError
from ..files import is_folder, replacing
from ..generation.text import IDLE
from ..language import sentences, word_states
from ..motion.arrays import Array
from ..networks.denoiser import Network
from .material import Inputs, Material
from .reader.export import export_encoder
from .recipe import Recipe

_MOST_WHITENED = 2400
_TEXT_FOLDER = "text"


class SentenceTraining:
    """See `run.TextSide`."""

    validation = None

    def __init__(self, recipe: Recipe, inputs: Inputs) -> None:
        self._recipe, method = recipe, recipe.method
        self._store = (
            inputs.cache / f"sentences-{hashlib.sha256(ascii(recipe.text.model).encode()).hexdigest()[:8]}.npz"
        )
        entries = sources.listed_takes(inputs.data)
        self.material = Material(recipe, inputs, entries, whole_captions, method.characters)
        self._sampler = SentenceSampler(
            self.material.clips, self.material.shares, self._embedded, characters=method.characters,
            casting=recipe.text.casting, music_size=method.music_size, faithful=recipe.faithful, seed=recipe.seed,
        )  # fmt: skip
        self._idle = self._embedded({IDLE})[IDLE]
        batching = method.batching(self._sampler.examples)
        self.batches = SentenceBatches(self._sampler, batching, recipe.tasks, recipe.schedule.frames)

    @cached_property
    def _pretrained(self) -> tuple[Any, Any]:
        return sentences.load_pretrained(self._recipe.text.model)

    def _embedded(self, texts: set[str]) -> dict[str, Array]:
        """Return each sentence's embedding in half precision. A file keeps them, so that each is encoded once."""
        known: dict[str, Array] = {}
        if self._store.exists():
            with np.load(self._store) as file:
                known = dict(zip(json.loads(file["names"].tobytes()), file["vectors"], strict=True))
        if missing := sorted(texts - known.keys(), key=lambda text: (len(text), text)):
            known |= zip(missing, sentences.embed(missing, *self._pretrained).astype(np.float16), strict=True)
            with replacing(self._store) as scratch:
                names = np.frombuffer(json.dumps(list(known)).encode(), np.uint8)
                np.savez(scratch, names=names, vectors=np.stack(list(known.values())))
        if (width := len(next(iter(known.values())))) != self._recipe.shape.text:
            raise DuetError(f"The recipe's shape.text must be the text model's width, {width}.")
        return {text: known[text] for text in sorted(texts)}

    def embeddings(self) -> Array:
        vectors = list(self._sampler.vectors.values())
        return np.stack([self._idle, *vectors[:: len(vectors) // _MOST_WHITENED + 1]])

    def before(self, network: Network) -> None:
        pass

    def after(self, network: Network) -> None:
        pass

    def _export_encoder(self, folder: Path) -> bool:
        """Build the text model in, if that is wanted or if nothing is said and it can be."""
        settings = self._recipe.text
        try:
            if settings.built_in is not False:
                export_encoder(settings.model, folder)
        except DuetError:
            if settings.built_in:
                raise
            return False
        return settings.built_in is not False

    def write(self, folder: Path) -> dict[str, Any]:
        self.batches.batching.write(folder)
        name, built_in = self._recipe.text.model, self._export_encoder(folder)
        if built_in and Path(name).resolve().name == Path(word_states.MODEL).name:
            name = word_states.MODEL
        elif is_folder(Path(name)):  # A model folder may be given away, so it names no folder of the user's.
            for part in self._pretrained:
                part.save_pretrained(folder / _TEXT_FOLDER)
            name = _TEXT_FOLDER
        return {"text_model": name, "casting": self._recipe.text.casting, "has_encoder": built_in}
