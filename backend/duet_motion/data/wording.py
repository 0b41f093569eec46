"""Edits of training captions that keep them true: dropping the subject, and mirroring."""

import re

_SUBJECT = re.compile(
    r"^(?:(?:an?|the|this)\s+)?(?:stick\s*|human\s+)?"
    r"(?:person|man|woman|figure|human|sim|guy|individual|subject|someone|somebody|character|toon|body|he|she|they)"
    r"\s+(?:(?:who|that)\s+)?(?:(?:is|was|are)\s+(?=\w+ing\b))?"
)
_OPPOSITE = {
    "left": "right", "right": "left", "leftward": "rightward", "rightward": "leftward",
    "leftwards": "rightwards", "rightwards": "leftwards", "clockwise": "counterclockwise",
    "counterclockwise": "clockwise", "anticlockwise": "clockwise",
}  # fmt: skip
_SIDED = re.compile(rf"\b(?!right (?:away|after|back|before|in front|next|up\b))({'|'.join(_OPPOSITE)})\b")
_ANTICLOCKWISE = re.compile(r"\b(?:counter|anti)[- ]clock[- ]?wise\b")


def as_phrase(caption: str) -> str:
    """A caption in lower case, without its full stop or a subject that says nothing, such as "a person"."""
    text = " ".join(caption.lower().split()).strip(" .")
    return _SUBJECT.sub("", text) or text


def mirrored(phrase: str) -> str:
    """The phrase for the mirror image of its motion. Only whole words change, so "upright" stays."""
    return _SIDED.sub(lambda match: _OPPOSITE[match[1]], _ANTICLOCKWISE.sub("counterclockwise", phrase))
