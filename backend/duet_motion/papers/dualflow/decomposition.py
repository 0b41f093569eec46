"""Split a prompt into three descriptions to retrieve by: spatial relation, body movement and rhythm."""

import json
import os
import re
import urllib.request
from functools import lru_cache
from http.client import HTTPException

from .library import TEXT_CUES

_TIMEOUT_SECONDS = 20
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


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A handler that follows no redirect, so that the key goes only to the address that the user named."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


@lru_cache(maxsize=256)
def _ask(prompt: str, url: str, model: str, key: str) -> dict[str, str]:
    if not url.startswith(("http://", "https://")):
        raise ValueError("its address must begin with http:// or https://")
    url = url.rstrip("/").removesuffix("/chat/completions") + "/chat/completions"
    messages = [{"role": "system", "content": _INSTRUCTION}, {"role": "user", "content": prompt}]
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {key}"} if key else {})
    body = json.dumps({"model": model, "messages": messages, "temperature": 0}).encode()
    opener = urllib.request.build_opener(_NoRedirects)
    with opener.open(urllib.request.Request(url, body, headers), timeout=_TIMEOUT_SECONDS) as answer:
        text = json.loads(answer.read(2**20))["choices"][0]["message"]["content"]
    parts = json.loads(text[text.index("{") : text.rindex("}") + 1])
    return {aspect: parts[aspect].strip()[:1000] or prompt for aspect in TEXT_CUES}


def decompose(prompt: str) -> tuple[dict[str, str], str]:
    """Return the descriptions, and a warning if the language model at DUET_LLM_URL was asked in vain."""
    url, model, key = (os.environ.get(f"DUET_LLM_{name}", "").strip() for name in ("URL", "MODEL", "KEY"))
    try:
        return _ask(prompt, url, model, key) if url else offline(prompt), ""
    except (OSError, HTTPException, ValueError, LookupError, TypeError, AttributeError) as error:
        reason = f"{type(error).__name__}: {error}".replace(key or "\0", "...")
        return offline(
            prompt
        ), f"The language model gave no usable answer, so the prompt was split offline. {reason:.200}"
