"""An annotation told as one sentence, for the networks that embed a whole prompt."""

import re

import numpy as np

from ..clips import Annotation

_ONE = ("a person", "a person", "he", "she", "someone", "a man", "")
_BOTH = ("they", "they", "two people", "both")
_ACTOR = ("one", "one person", "he", "she", "the first")
_THEN = (", then ", " and then ", " and ")
_MUTUAL_CHANCE = 0.75
"""How often a thing done together is told of both at once, as users write it: "they shake hands"."""
_IRREGULAR = {"is": "are", "has": "have", "does": "do", "goes": "go", "lies": "lie", "ties": "tie", "dies": "die"}
_VERB = re.compile(r"(^|\b(?:and|then) )((?:\w+ly )?)(\w+[^\Wsu]s|is)\b")
"""A word in -s where a verb stands: first in the phrase, or after "and" or "then", with at most an adverb between."""


def plural(phrase: str) -> str:
    """Turn "crouches and hops" into "crouch and hop"."""

    def stem(match: re.Match[str]) -> str:
        regular = re.sub(r"(?<=ch|sh|ss)es$|(?<=x)es$|s$", "", re.sub(r"ies$", "ys", match[3]))
        return match[1] + match[2] + _IRREGULAR.get(match[3], regular)

    return _VERB.sub(stem, phrase)


def actors(annotation: Annotation) -> list[int]:
    """List the characters whom the annotation has words for, apart from mere responses."""
    return sorted({phrase.character for phrase in annotation.phrases if phrase.wordings and not phrase.response})


def _mutual(own: list[list[tuple[str, ...]]]) -> bool:
    """Tell whether two characters do one thing together: each phrase of one shares a wording with the other's."""
    fewer, more = sorted(own, key=len)
    return all(any(set(wordings) & set(others) for others in more) for wordings in fewer)


def sentence(annotation: Annotation, both: bool, rng: np.random.Generator) -> str:
    """Tell the annotation in a random wording, with its first actor first.

    `both` says that the sentence is for two characters who do a one-person annotation side by side.
    """

    def pick(options: tuple[str, ...]) -> str:
        return options[rng.integers(len(options))]

    own = [
        [each.wordings for each in annotation.phrases if each.character == who and each.wordings and not each.response]
        for who in actors(annotation)
    ]
    told = [pick(_THEN).join(map(pick, wordings)) for wordings in own]
    if len(own) == 2 and own[0] != own[1]:
        if _mutual(own) and rng.random() < _MUTUAL_CHANCE:
            return f"{pick(_BOTH)} {plural(told[len(own[1]) < len(own[0])])}"
        return f"{pick(_ACTOR)} {told[0]} {pick(('while', 'and'))} the other {told[1]}"
    if both or len(own) == 2:
        return f"{pick(_BOTH)} {plural(told[0])}"
    return f"{pick(_ONE)} {told[0]}".strip()
