"""The language model that may split DualFlow's prompts, against a mock server on this computer."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from duet_motion import generate
from duet_motion.papers.dualflow import decomposition, endpoint

PARTS = {"spatial": "near", "body": "spin", "rhythm": "even"}
KEY = "mock-key"


def chat(content):
    return 200, {"choices": [{"message": {"content": content}}]}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        fields = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.seen.append((self.path, self.headers["Authorization"], fields))
        status, body = self.server.reply(fields)
        self.send_response(status)
        if status == 302:
            self.send_header("Location", f"http://127.0.0.1:{self.server.server_port}/elsewhere")
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """Answers with `reply(fields)`, and keeps what it was sent in `seen`."""
    decomposition._ask.cache_clear()
    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.seen, mock.url = [], f"http://127.0.0.1:{mock.server_port}"
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("DUET_LLM_URL", f"{mock.url}/v1")
        monkeypatch.setenv("DUET_LLM_KEY", KEY)
        yield mock
        mock.shutdown()


@pytest.mark.parametrize(
    "content",
    [
        f"```json\n{json.dumps(PARTS)}\n```",
        f"<think>The form is {{aspect: sentence}}.</think> {json.dumps(PARTS)}",
        [{"type": "text", "text": json.dumps({name.title(): part for name, part in PARTS.items()})}],
    ],
)
def test_the_answer_is_used(server, content):
    server.reply = lambda _: chat(content)
    assert decomposition.decompose("they dance") == (PARTS, "")
    ((path, key, fields),) = server.seen
    assert (path, key, fields["temperature"]) == ("/v1/chat/completions", f"Bearer {KEY}", 0)
    assert fields["messages"][-1]["content"] == "they dance"


def test_a_model_that_refuses_temperature_0_is_asked_without(server):
    refusal = 400, {"error": {"message": "Only the default (1) value is supported.", "param": "temperature"}}
    server.reply = lambda fields: refusal if "temperature" in fields else chat(json.dumps(PARTS))
    assert decomposition.decompose("they dance") == (PARTS, "")
    assert len(server.seen) == 2


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        ((400, {"error": {"message": "No such model"}}), '400: "No such model"'),
        ((401, {"error": {"message": f"Wrong key {KEY}"}}), '401: "Wrong key ..."'),
        ((404, {"error": "Pull the model first"}), '404: "Pull the model first"'),
        ((429, [{"error": {"message": "Over quota"}}]), '429: "Over quota"'),
        ((422, {"detail": "No messages"}), '422: "No messages"'),
        ((502, "<html><h1>Bad Gateway</h1>\n</html>"), '502: "Bad Gateway"'),
        ((200, {"error": {"message": "Still loading"}}), '"Still loading"'),
        ((302, ""), "moved to"),
        (chat("I cannot help"), '"I cannot help"'),
    ],
)
def test_a_failure_falls_back_and_shows_the_servers_reason(server, reply, reason):
    server.reply = lambda _: reply
    parts, warning = decomposition.decompose("they dance slowly")
    assert parts == decomposition.offline("they dance slowly")
    assert reason in warning and KEY not in warning


def test_the_reason_reaches_the_take(server):
    server.reply = lambda _: (403, {"error": {"message": "Not in your plan"}})
    assert "Not in your plan" in generate("they dance salsa", seconds=0.5, model="dualflow").warnings[0]


def test_a_silent_server_is_given_up(server, monkeypatch):
    given_up = threading.Event()
    server.reply = lambda _: given_up.wait(30) and chat("")
    monkeypatch.setattr(endpoint, "_TIMEOUT_SECONDS", 0.05)
    warning = decomposition.decompose("they dance")[1]
    given_up.set()
    assert "timed out" in warning


def test_an_address_on_this_computer_keeps_its_query_and_skips_the_proxy(server, monkeypatch):
    server.reply = lambda _: chat(json.dumps(PARTS))
    monkeypatch.setenv("http_proxy", server.url)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("DUET_LLM_URL", f"{server.url}/v1/chat/completions?api-version=1")
    decomposition.decompose("they dance")
    assert server.seen[0][0] == "/v1/chat/completions?api-version=1", "a proxy is sent the whole address"
