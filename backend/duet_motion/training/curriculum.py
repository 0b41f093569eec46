"""What a run teaches: the bundled vocabulary, captioned takes, or both."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..data import captioned, captions, corpora, dataset, replay, rhythm, vocabulary
from ..data.corpora import reading
from ..data.staging import script
from ..data.staging.sources import Sources
from ..errors import DuetError
from ..files import is_folder
from ..formats.folders import TABLE
from ..generation.catalog import Ability
from ..language.prompts import roles_of
from ..locations import ASSETS
from ..music import features as music
from .recipe import Recipe

DATA = ASSETS / "data"
_MOST_ROLES = 1000
_LISTED = 100
_DRAWN_WORDINGS = 20000


def _cached(path: Path, make: Callable[[], list[dataset.Example]]) -> list[dataset.Example]:
    if not path.exists():
        dataset.save(make(), path)
    return dataset.load(path)


@dataclass
class Curriculum:
    """Roles, what the panel lists, and the captions and scenes to learn them from."""

    recipe: Recipe
    folders: list[Path]

    def __post_init__(self) -> None:
        if missing := [folder for folder in self.folders if not is_folder(folder)]:
            raise DuetError(f"The data folder {missing[0]} does not exist.")
        self.vocabulary = vocabulary.load(DATA / "actions.toml")
        self.book = captions.load(DATA / "captions.toml")
        self._listed = [entry for folder in self.folders for entry in corpora.entries(folder)]
        self.entries = [entry for entry in self._listed if entry.captions]
        """The captioned takes. Once `examples` has read them, the bad ones are gone."""
        if not self._listed and not self.recipe.scenes:
            raise DuetError(f"No data folder holds a {TABLE}, InterHuman, Inter-X or HumanML3D.")
        if len(self.entries) > _MOST_ROLES and not self.recipe.text.frozen:
            raise DuetError(f"With more than {_MOST_ROLES} captioned takes, the recipe needs text.frozen = true.")
        self._bundled = bool(self.recipe.scenes or self.recipe.replay)
        self._writer = captions.Writer(self.book, self.vocabulary, self.recipe.seed)
        self._random = random.Random(self.recipe.seed)

    def solo(self) -> list[str]:
        """The roles of which any two go together, standing idle first."""
        return list(self.vocabulary.solo.values())[: None if self._bundled else 1]

    def _offers(self) -> list[tuple[str, str, tuple[str, str]]]:
        groups: dict[str, Iterable[str]] = {
            "On the spot": self.vocabulary.solo,
            "Together": self.vocabulary.mutual,
            "One to the other": self.vocabulary.directed,
        }
        staged = [
            (
                self.book.action[name].example,
                group,
                self.vocabulary.roles(f"{name}+{name}" if names is self.vocabulary.solo else name),
            )
            for group, names in groups.items()
            for name in names
        ]
        own = list(dict.fromkeys(entry.captions[0] for entry in self.entries))[
            : _LISTED if self.recipe.text.frozen else None
        ]
        return staged * self._bundled + [(caption, "Your takes", roles_of(caption)) for caption in own]

    def roles(self) -> list[str]:
        """Every role's sentence, the solo ones first."""
        return list(dict.fromkeys([*self.solo(), *(role for _, _, roles in self._offers() for role in roles)]))

    def abilities(self) -> tuple[Ability, ...]:
        """With their roles numbered as in `roles`."""
        number = {role: index for index, role in enumerate(self.roles())}
        return tuple(
            Ability(prompt, group, (number[first], number[second])) for prompt, group, (first, second) in self._offers()
        )

    def caption(self) -> captions.Caption:
        """A random caption. Without the bundled vocabulary, its wordings serve as things unknown."""
        if self.entries and self._random.random() < (0.2 if self._bundled else 0.8):
            wordings = self._random.choice(self.entries).captions
            return captions.Caption(self._random.choice(wordings), roles_of(wordings[0]))
        caption = self._writer.draw()
        return caption if self._bundled else captions.Caption(caption.text, None, caption.side, caption.tempo)

    def wordings(self) -> dict[tuple[str, str], list[str]]:
        """For a frozen text model: captions by the roles that they describe."""
        found: dict[tuple[str, str], list[str]] = {}
        for entry in self.entries:
            found.setdefault(roles_of(entry.captions[0]), []).extend(entry.captions)
        for caption in (self._writer.draw() for _ in range(_DRAWN_WORDINGS * self._bundled)):
            if caption.roles and not caption.side and not caption.tempo:
                found.setdefault(caption.roles, []).append(caption.text)
        return found

    def _staged(self) -> list[dataset.Example]:
        sources = Sources(script.load(DATA / "scenes"), self.folders, held_out=False)
        return dataset.staged_examples(sources, self.vocabulary, self.recipe.scenes, self.recipe.seed)

    def _own(self, run: Path) -> list[dataset.Example]:
        settings = self.recipe.method.characters, self.recipe.method.music_size, not self.recipe.faithful

        def read() -> list[dataset.Example]:
            skipped: list[str] = []
            found = captioned.examples(self._listed, skipped, *settings)
            reading.note_skipped(skipped, run)
            return found

        own = _cached(run / f"takes-{reading.fingerprint(self._listed, *settings)}.npz", read)
        self.entries = [self._listed[int(example.label.action)] for example in own]
        for example, entry in zip(own, self.entries, strict=True):
            example.music = captioned.music_of(entry, example.features.shape[1], self.recipe.method.music_size)
        return own

    def examples(self, run: Path) -> list[dataset.Example]:
        """All scenes. They are cached in the run's folder; delete scenes.npz there to stage them again."""
        recipe, rng = self.recipe, np.random.default_rng(self.recipe.seed)
        own = self._own(run) if self._listed else []
        scenes = _cached(run / "scenes.npz", self._staged) if recipe.scenes else []
        for scene in scenes if recipe.shape.music == music.SIZE else ():
            if scene.label.action in self.vocabulary.rhythmic and not scene.label.begin:
                scene.music = rhythm.track_for(scene.features, rng)
        if recipe.replay:
            scenes += _cached(run / "replay.npz", lambda: replay.examples(recipe.replay, recipe.seed))
        # One's own takes make up at least a fifth of what is drawn, or half in fine-tuning.
        return scenes + own * max(1, len(scenes) // ((1 if recipe.replay else 4) * len(own) or 1))
