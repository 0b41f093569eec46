"""A run's side of the text: the embeddings that the denoiser sees, and the reader of prompts."""

import shutil
from pathlib import Path

import numpy as np

from ... import models
from ...data.dataset import Example
from ...errors import DuetError
from ...files import replacing
from ...generation import catalog
from ...language import sentences
from ...language.prompts import roles_of
from ...networks.supervision.batching import Texts
from .. import export
from ..curriculum import Curriculum
from . import text_loop

_MOST_WORDINGS = 24


class Language:
    """`roles` holds the embedding of each of the curriculum's roles."""

    def __init__(self, curriculum: Curriculum) -> None:
        self._curriculum, self._settings, names = curriculum, curriculum.recipe.text, curriculum.roles()
        self._borrowed = self._settings.model == "default"
        if self._borrowed:
            lender = models.load(catalog.ACTIONS)
            if tuple(names) != lender.manifest.roles or self._settings.frozen:
                raise DuetError(
                    'text.model = "default" reads only the bundled actions. Name a text model for other takes.'
                )
            embeddings = lender.roles
        else:
            self._pretrained = sentences.load_pretrained(self._settings.model)
            if not self._settings.frozen and not hasattr(getattr(self._pretrained[1], "encoder", None), "layer"):
                raise DuetError(f'The text model "{self._settings.model}" is no BERT, so it needs text.frozen = true.')
            embeddings = sentences.embed(names, *self._pretrained)
        if embeddings.shape[1] != curriculum.recipe.shape.text:
            raise DuetError(f"The recipe's shape.text must be the text model's width, {embeddings.shape[1]}.")
        self.roles = dict(zip(names, embeddings, strict=True))

    def texts(self, examples: list[Example]) -> Texts:
        """For each pair of roles that the scenes have."""
        pairs = dict.fromkeys(example.label.roles for example in examples)
        if not self._settings.frozen:
            return {pair: np.stack([self.roles[role] for role in pair])[None] for pair in pairs}
        known = self._curriculum.wordings()
        wordings = [known.get(pair, ["one {} while the other {}".format(*pair)])[:_MOST_WORDINGS] for pair in pairs]
        vectors = sentences.embed(
            [role for some in wordings for text in some for role in roles_of(text, self._settings.casting)],
            *self._pretrained,
        )
        parts = np.split(vectors.reshape(-1, 2, vectors.shape[1]), np.cumsum([len(some) for some in wordings])[:-1])
        return dict(zip(pairs, parts, strict=True))

    def write_reader(self, model: Path) -> None:
        """Put text.onnx and its tokenizer in the model's folder, unless it has them for these roles or needs none."""
        done = (model / "model.json").exists() and catalog.read_manifest(model).roles == tuple(self.roles)
        if done or self._settings.frozen:
            return
        if self._borrowed:
            for name in ("text.onnx", "tokenizer.json"):
                with replacing(model / name) as scratch:
                    shutil.copyfile(catalog.text_file(catalog.folder_of(catalog.ACTIONS), name), scratch)
            return
        tokenizer, encoder = self._pretrained
        reader = text_loop.train(self._settings, tokenizer, encoder, self.roles, self._curriculum.caption)
        export.export_text(reader, tokenizer.backend_tokenizer.to_str(), model)
