"""The general model's side of a run: timed phrases as word states, and the reader that its folder gets."""

import shutil
import sys
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..data.sampling import scripted, sources
from ..data.sampling.dataset import datasets_of
from ..data.sampling.phrase_batches import PhraseBatches
from ..files import read_toml, replacing
from ..generation import catalog
from ..generation.catalog import Ability
from ..language import reader, word_encoder, word_states
from ..locations import ASSETS
from ..motion.arrays import Array
from ..networks.denoiser import Network
from ..networks.general.network import General
from . import phrase_embedding, rewording
from .material import Inputs, Material
from .recipe import Recipe

_MOST_WHITENED = 4000
_MOST_SHOWN = 100


def _taught_reader(folder: Path, captions: list[str]) -> reader.Reader:
    """Load a model's reader, and add unusual words, such as a style's name, to its vocabulary."""
    taught = reader.Reader(folder)
    taught.vocabulary |= {word for caption in captions for word in taught.unusual_words(caption)}
    return taught


def write_reader(taught: reader.Reader, source: Path, folder: Path) -> None:
    """Put the encoder of the model in `source` into a new model's folder, with the words that its reader was taught."""
    for name in (word_encoder.GRAPH, word_encoder.TOKENIZER):
        with replacing(folder / name) as scratch:
            shutil.copyfile(source / name, scratch)
    if taught.vocabulary:
        reader.save_vocabulary(taught.vocabulary, folder)


def examples() -> list[Ability]:
    """List the prompts that the panel shows for a general model."""
    groups = read_toml(ASSETS / "data" / "examples.toml")
    return [Ability(prompt, group) for group, prompts in groups.items() for prompt in prompts]


class PhraseTraining:
    """See `run.TextSide`."""

    def __init__(self, recipe: Recipe, inputs: Inputs) -> None:
        self._recipe, self._inputs, self._base = recipe, inputs, catalog.folder_of(inputs.base)
        entries = sources.listed_takes(inputs.data)
        self._reader = _taught_reader(self._base, [caption for entry in entries for caption in entry.captions])
        read = cache(self._reader.read)
        for caption in dict.fromkeys(text for entry in entries[:_MOST_SHOWN] for text in entry.captions[:1]):
            print(f'"{caption}" is read as:', read(caption).to_text(), sep="\n", file=sys.stderr)
        self.material = material = Material(recipe, inputs, entries, partial(scripted.annotations, read), people=1)
        if material.validation and not recipe.prompts:
            material.abilities += examples()
        self._datasets = datasets_of(material.clips, material.shares)
        held_out = datasets_of(material.validation, {"human": 1}) if material.validation else []
        self._states = self._encoded({text for dataset in self._datasets + held_out for text in dataset.wordings()})
        encode, frames = self._states.__getitem__, recipe.schedule.frames
        self.batches = PhraseBatches(self._datasets, encode, frames, recipe.strangers)
        self.validation = PhraseBatches(held_out, encode, frames) if held_out else None

    def _encoded(self, phrases: set[str], store: str = "words.npz") -> dict[str, Array]:
        """Return the phrases' word states. The capture's many are cached; a few need only the base's encoder."""
        if self.material.validation:
            return word_states.stored(phrases, self._inputs.cache / store, self._recipe.text.model)
        encoder = word_encoder.WordEncoder(self._base)
        return {phrase: encoder.states(phrase) for phrase in sorted(phrases)}

    def embeddings(self) -> Array:
        return np.concatenate(list(self._states.values())[:: len(self._states) // _MOST_WHITENED + 1])

    def before(self, network: Network) -> None:
        general, steps = cast(General, network), self._recipe.text.embedding_steps
        if steps and not general.gist.fitted:
            phrase_embedding.fit(general, self._datasets, self._states.__getitem__, steps)

    def after(self, network: Network) -> None:
        if steps := self._recipe.text.rewording_steps:
            rewording.teach(cast(General, network), self._states, partial(self._encoded, store="rewordings.npz"), steps)

    def write(self, folder: Path) -> dict[str, Any]:
        write_reader(self._reader, self._base, folder)
        return {}
