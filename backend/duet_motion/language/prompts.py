"""Splitting a prompt into a sequence, or into two roles. Safe to import in Blender."""

import re
from typing import Literal

Casting = Literal["partner", "flag", "none"]
"""How a network that embeds whole sentences tells A from B: by a sentence of B's own, by a flag, or not at all."""

_FLAG = 0.25
_THEN = re.compile(
    r"(?i)[,;.]?\s*\b(?:and\s+)?(?:then|after\s+that|afterwards?|and\s+finally)\b,?\s*|(?<=[a-z]{2})[.!]\s+"
)
_SUBJECT = re.compile(r"(?i)(?:they|he|she|both|one|two|the|an?|b|someone|his|her|their|each)\b")
_LEADING = re.compile(r"(?i)(?:they|he|she|(?-i:A|B)|one(?: person)?|(?:the|an?|two) \w+)(?=\s)")


def roles_of(caption: str, casting: Casting = "partner") -> tuple[str, str]:
    """Return the sentences that stand for A and for B where a caption is all there is."""
    return caption, f"the partner, when {caption}" if casting == "partner" else caption


def casting_flags(casting: Casting) -> tuple[float, float]:
    """Return what is added to the number after A's embedding, and after B's."""
    return (_FLAG, -_FLAG) if casting == "flag" else (0, 0)


def split_prompt(text: str) -> list[str]:
    """ "They shake hands, then argue" becomes "They shake hands" and "They argue"."""
    parts = [part.strip(" ,.;\n") for part in _THEN.split(text)]
    prompts: list[str] = []
    for part in filter(None, parts):
        subject = _LEADING.match(prompts[-1]) if prompts and not _SUBJECT.match(part) else None
        prompts.append(f"{subject[0]} {part}" if subject else part)
    return prompts
