"""Split a prompt into three descriptions to retrieve by: spatial relation, body movement and rhythm."""

import json
import os
import re
from contextlib import suppress
from functools import lru_cache

from ...errors import DuetError
from .endpoint import Endpoint
from .library import TEXT_CUES

_DESCRIPTION_CHARACTERS = 1000
_PHRASES = {
    "spatial": r"face[ -]to[ -]face|side[ -]by[ -]side|back[ -]to[ -]back|(arm|hand)[ -]in[ -](arm|hand)|holding hands"
    r"|(facing|behind|beside|opposite|next to|in front of|away from|towards?|around) (each other|one another|the other)"
    r"|close together|far apart|at arm's length|in a (circle|ring|line)|in (an? )?(open|closed) (position|hold)",
    "rhythm": r"(very )?(slowly|quickly|fast|rapidly|briskly|steadily|gently|energetically|rhythmically|leisurely)"
    r"|(at|with|to|in|on) (an?|the) (\w+ )?(tempo|pace|rhythm|beat|music)|in (sync|time|step|unison|slow motion)",
}
_INSTRUCTION = (
    "The user describes what two people do. Answer with only a JSON object of three short sentences: "
    '"spatial" (how they stand and hold each other), "body" (what their bodies do) and "rhythm" (tempo and timing). '
    "Name the action in each, and mention the two people in the user's order."
)


def offline(prompt: str) -> dict[str, str]:
    """Split without a language model. Each description keeps the action and its own aspect's phrases."""

    def without(*aspects: str) -> str:
        pattern = "|".join(_PHRASES[aspect] for aspect in aspects)
        return " ".join(re.sub(rf",?\s*\b({pattern})\b", "", prompt, flags=re.IGNORECASE).split()) or prompt

    return {"spatial": without("rhythm"), "body": without("spatial", "rhythm"), "rhythm": without("spatial")}


@lru_cache(maxsize=256)
def _ask(prompt: str, endpoint: Endpoint) -> dict[str, str]:
    """Take the descriptions from the answer's last JSON object, since a model may think aloud before it."""
    answer = endpoint.ask(_INSTRUCTION, prompt)
    with suppress(ValueError, LookupError, AttributeError):
        parts = {name.lower(): part for name, part in json.loads(re.findall(r"\{[^{}]*\}", answer)[-1]).items()}
        return {aspect: parts[aspect].strip()[:_DESCRIPTION_CHARACTERS] or prompt for aspect in TEXT_CUES}
    raise DuetError(f'It answered: "{endpoint.quotable(answer)}".')


def decompose(prompt: str) -> tuple[dict[str, str], str]:
    """Return the descriptions, and a warning if the language model at DUET_LLM_URL was asked in vain."""
    endpoint = Endpoint(*(os.environ.get(f"DUET_LLM_{name}", "").strip() for name in ("URL", "MODEL", "KEY")))
    try:
        return _ask(prompt, endpoint) if endpoint.url else offline(prompt), ""
    except DuetError as error:
        return offline(prompt), f"The language model gave no usable answer, so the prompt was split offline. {error}"
