"""The actions and roles of assets/data/actions.toml."""

from dataclasses import dataclass
from pathlib import Path

from ..files import check_version, read_toml
from ..records import parse


@dataclass(frozen=True)
class Vocabulary:
    """An action's name is a key of `mutual` or `directed`, or two keys of `solo` joined by a plus."""

    version: int
    handed: tuple[str, ...]
    rhythmic: tuple[str, ...]
    solo: dict[str, str]
    mutual: dict[str, str]
    directed: dict[str, tuple[str, str]]

    def roles(self, action: str) -> tuple[str, str]:
        """The sentences that say what A and B do."""
        if action in self.mutual:
            return self.mutual[action], self.mutual[action]
        first, second = self.directed.get(action) or action.split("+")
        return self.solo.get(first, first), self.solo.get(second, second)

    def is_handed(self, action: str) -> bool:
        """Whether the mirror image is another thing to ask for."""
        return any(name in self.handed for name in action.split("+"))

    def actions(self) -> list[str]:
        """Every action, with each solo role done by both."""
        return [*self.mutual, *self.directed, *(f"{name}+{name}" for name in self.solo)]


def load(path: Path) -> Vocabulary:
    """Read and check the file."""
    content = read_toml(path)
    check_version(content.get("version"), 1, str(path))
    return parse(Vocabulary, content, path.name)
