"""Splitting a prompt into a sequence, or into two roles. Safe to import in Blender."""

import re

_THEN = re.compile(
    r"(?i)[,;.]?\s*\b(?:and\s+)?(?:then|after\s+that|afterwards?|and\s+finally)\b,?\s*|(?<=[a-z]{2})[.!]\s+"
)
_SUBJECT = re.compile(r"(?i)(?:they|he|she|both|one|two|the|an?|b|someone|his|her|their|each)\b")
_LEADING = re.compile(r"(?i)(?:they|he|she|(?-i:A|B)|one(?: person)?|(?:the|an?|two) \w+)(?=\s)")


def roles_of(caption: str) -> tuple[str, str]:
    """The sentences that stand for A and for B where a caption is all there is."""
    return caption, f"the partner, when {caption}"


def split_prompt(text: str) -> list[str]:
    """ "They shake hands, then argue" becomes "They shake hands" and "They argue"."""
    parts = [part.strip(" ,.;\n") for part in _THEN.split(text)]
    prompts: list[str] = []
    for part in filter(None, parts):
        subject = _LEADING.match(prompts[-1]) if prompts and not _SUBJECT.match(part) else None
        prompts.append(f"{subject[0]} {part}" if subject else part)
    return prompts
