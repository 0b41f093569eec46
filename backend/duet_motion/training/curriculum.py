"""What a run teaches: the staged vocabulary, captioned takes of one's own, or both."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import DuetError
from ..generation.catalog import Ability
from ..locations import ASSETS
from . import captioned, captions, dataset, vocabulary
from .recipe import Recipe
from .staging import script
from .staging.sources import Sources

DATA = ASSETS / "data"


@dataclass
class Curriculum:
    """Roles, what the panel lists, and the captions and scenes to learn them from."""

    recipe: Recipe
    folders: list[Path]

    def __post_init__(self) -> None:
        if missing := [folder for folder in self.folders if not folder.is_dir()]:
            raise DuetError(f"The data folder {missing[0]} does not exist.")
        self.vocabulary = vocabulary.load(DATA / "actions.toml")
        self.book = captions.load(DATA / "captions.toml")
        tables = [folder / captioned.TABLE for folder in self.folders if (folder / captioned.TABLE).is_file()]
        self.rows = [row for table in tables for row in captioned.read_table(table)]
        if not self.rows and not self.recipe.scenes:
            raise DuetError(f"The recipe stages no scenes, and no data folder holds a {captioned.TABLE}.")
        self._own = captioned.roles_by_take(self.rows)
        self._writer = captions.Writer(self.book, self.vocabulary, self.recipe.seed)
        self._random = random.Random(self.recipe.seed)

    def solo(self) -> list[str]:
        """The roles of which any two go together, standing idle first."""
        return list(self.vocabulary.solo.values())[: None if self.recipe.scenes else 1]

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
        return (staged if self.recipe.scenes else []) + [
            (roles[0], "Your takes", roles) for roles in dict.fromkeys(self._own.values())
        ]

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
        """A random caption. Without staged scenes, the staged wordings serve as things unknown."""
        if self.rows and self._random.random() < (0.2 if self.recipe.scenes else 0.8):
            row = self._random.choice(self.rows)
            return captions.Caption(row.caption, self._own[row.a, row.b])
        caption = self._writer.draw()
        return caption if self.recipe.scenes else captions.Caption(caption.text, None, caption.side, caption.tempo)

    def examples(self, cache: Path) -> list[dataset.Example]:
        """All scenes. The staged ones are kept in `cache`; delete it to stage them again."""
        if self.recipe.scenes and not cache.exists():
            sources = Sources(script.load(DATA / "scenes"), self.folders, held_out=False)
            dataset.save(dataset.staged_examples(sources, self.vocabulary, self.recipe.scenes, self.recipe.seed), cache)
        staged = dataset.load(cache) if self.recipe.scenes else []
        own = captioned.examples(self.rows)
        # One's own takes make up at least a fifth of what is drawn.
        return staged + own * max(1, len(staged) // (4 * len(own) or 1))
