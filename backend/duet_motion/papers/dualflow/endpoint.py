"""Ask a language model at an OpenAI-style endpoint, and pass on the server's reason if it refuses."""

import json
import re
import urllib.request
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit

from ...errors import DuetError

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_TIMEOUT_SECONDS = 20
_MAX_ANSWER_BYTES = 2**20
_REASON_CHARACTERS = 300
_REFUSED_SETTING = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A handler that follows no redirect, so that the key goes only to the address that the user named."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _reason(body: bytes) -> str:
    """Find the server's own words in an answer: a JSON error in any of the usual shapes, or else its text."""
    reason: Any = body.decode(errors="replace")
    with suppress(ValueError, RecursionError):
        reason = json.loads(reason)
    for name in ("error", "detail", "message"):
        reason = reason[0] if isinstance(reason, list) and reason else reason
        reason = reason.get(name) or reason if isinstance(reason, dict) else reason
    return re.sub(r"<[^<>]*>", " ", str(reason))


@dataclass(frozen=True)
class Endpoint:
    """A server's address, the name of a model there, and the key if it needs one."""

    url: str
    model: str
    key: str = field(repr=False)

    def ask(self, instruction: str, question: str) -> str:
        """Return the model's answer. A failure raises `DuetError`, whose message never holds the key.

        Temperature 0 makes the answer repeatable. Some models refuse it, and are asked again without.
        """
        if not self.url.lower().startswith(("http://", "https://")):
            raise DuetError("Its address must begin with http:// or https://.")
        if not (self.key.isascii() and self.key.isprintable()):
            raise DuetError("Its key holds a line break or a character that no key has. Paste it again.")
        messages = [{"role": "system", "content": instruction}, {"role": "user", "content": question}]
        status, body = self._post({"model": self.model, "messages": messages, "temperature": 0})
        if status in _REFUSED_SETTING:
            status, body = self._post({"model": self.model, "messages": messages})
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            content = json.loads(body)["choices"][0]["message"]["content"]
            return content if isinstance(content, str) else "".join(part["text"] for part in content if "text" in part)
        raise DuetError(f'The server answered {status}: "{self.quotable(_reason(body))}".')

    def quotable(self, words: str) -> str:
        """Fit the server's words on one short line, without the key."""
        return " ".join((words.replace(self.key, "...") if self.key else words).split())[:_REASON_CHARACTERS]

    def _post(self, fields: dict[str, Any]) -> tuple[int, bytes]:
        """Return the status and the body of the answer. An address on this computer is never sent to a proxy."""
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {self.key}"} if self.key else {})
        try:
            address = urlsplit(self.url)
            path = address.path.rstrip("/").removesuffix("/chat/completions") + "/chat/completions"
            request = urllib.request.Request(address._replace(path=path).geturl(), json.dumps(fields).encode(), headers)
            proxies = urllib.request.ProxyHandler({} if address.hostname in _LOOPBACK else None)
            try:
                answer = urllib.request.build_opener(_NoRedirects, proxies).open(request, timeout=_TIMEOUT_SECONDS)
            except HTTPError as refusal:
                answer = refusal
            with answer:
                moved = answer.headers.get("Location")
                return answer.status, f"It has moved to {moved}".encode() if moved else answer.read(_MAX_ANSWER_BYTES)
        except (OSError, HTTPException, ValueError) as error:
            raise DuetError(f"It cannot be reached: {self.quotable(str(getattr(error, 'reason', error)))}.") from error
