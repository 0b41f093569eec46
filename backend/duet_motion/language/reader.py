"""The reader: a prompt becomes a script of plain phrases, through a trained text-to-text network. It needs no torch."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..errors import DuetError
from ..files import read_text, replacing
from ..locations import ASSETS
from .restating import Restating, as_text, normalised
from .script import Beat, Role, Script, Traits
from .shorthand import Shorthand
from .traits import TraitReader
from .word_encoder import WordEncoder

FOLDER = ASSETS / "reader"
VOCABULARY = "vocabulary.txt"
SURE, FAMILIAR = 0.5, 0.6
"""A reading with a token less likely than the first gets a warning, as does a phrase less familiar than the second."""
_MOST_QUOTED = 80
"""Characters of the prompt in one warning."""


def _quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= _MOST_QUOTED else f'"{text[:_MOST_QUOTED]}..."'


def _words(text: str) -> list[str]:
    return list(dict.fromkeys(re.findall(r"[^\W\d_]+", normalised(text))))


def _if_said(thing: str, prompt: str) -> str:
    """Return a thing's name unless the network has made it up."""
    return thing if any(word[:4] in normalised(prompt) for word in thing.split()) else ""


def save_vocabulary(words: Iterable[str], model: Path) -> None:
    """Write the words that fine-tuning has given a meaning, where a reader for that model's folder will find them."""
    with replacing(model / VOCABULARY) as scratch:
        scratch.write_text("".join(f"{word}\n" for word in sorted(words)), encoding="utf-8")


class Reader:
    """The networks of a reader's folder, with the encoder and any vocabulary of a model's."""

    def __init__(self, model: Path, folder: Path = FOLDER) -> None:
        self.encoder = WordEncoder(model)
        """It also gives the denoiser its phrases' states."""
        self._restate, self._traits = Restating(folder), TraitReader(folder)
        taught = model / VOCABULARY
        self.vocabulary = set(read_text(taught).split() if taught.exists() else ())
        """Words that fine-tuning has given a meaning, such as a style's name. They are never restated away."""

    def describe(self, phrase: str) -> Traits:
        """Return what the planner needs to know of a phrase."""
        return self._traits(self.encoder.states(phrase))

    def unusual_words(self, prompt: str) -> set[str]:
        """Return the words that the encoder has no token for, and that name none of the prompt's people."""
        spelt = set(filter(self.encoder.spells, _words(prompt)))
        return spelt and spelt - {word for person in self.read(prompt).people for word in _words(person.name)}

    def _is_led(self, role: Role) -> bool:
        """Say whether the thing that a role names tells how it is played."""
        return bool((role.place or role.prop) and self.describe(role.phrase).use)

    def _script(self, prompt: str) -> Script:
        written = self._restate(prompt)
        try:
            script = Shorthand.parse(written.text).without_echoes().script(_quoted(as_text(prompt)))
        except DuetError:
            role = Role(normalised(prompt))
            script = Script(
                (Beat(roles=(role, role)),), warnings=("Could not read the prompt, so both play it as typed.",)
            )
        script = script.with_roles(
            lambda role: replace(role, place=_if_said(role.place, prompt), prop=_if_said(role.prop, prompt))
        )
        warnings = list(script.warnings)
        if written.sureness < SURE and not warnings:
            warnings.append("Not sure how to read the prompt. Check the reading, or put it more plainly.")
        if written.unread:
            warnings.append(f"The prompt is too long, so it is left out from {_quoted(written.unread)} on.")
        unplaced = (*script.unplaced, *filter(None, [written.unread]))
        return replace(script, unplaced=unplaced, warnings=tuple(warnings))

    def read(self, prompt: str) -> Script:
        """Return the prompt's script. Any text has one: what cannot be played is named in its warnings."""
        if not normalised(prompt):
            return Script()
        script, taught = self._script(prompt), [word for word in _words(prompt) if word in self.vocabulary]
        if taught and not script.acts:
            script = Script((Beat(roles=(Role(normalised(prompt)),) * 2),))
        lost = [word for word in taught if not any(word in role.phrase for role in script.acts)]
        script = script.with_roles(lambda role: replace(role, phrase=" ".join([role.phrase, *lost])))
        phrases = dict.fromkeys(role.phrase for role in script.acts if not (taught or self._is_led(role)))
        strange = [each for each in phrases if self._traits.familiarity(self.encoder.states(each)) < FAMILIAR]
        warnings = (
            f"The model has seen nothing like {_quoted(each)}. Expect only something near it." for each in strange
        )
        return replace(script, warnings=(*script.warnings, *warnings))
