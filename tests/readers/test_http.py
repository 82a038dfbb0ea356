"""URLs, against real servers on the loopback address, and the secrets that they may hold."""

import gzip
import logging
import threading
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import gaugecast
from gaugecast.errors import ConfigError, ReadError, UnreachableError
from gaugecast.readers import exceptions
from gaugecast.readers.sources.secrets import expand, hide, holds_secret, shown
from tests.readers.tables import dated, notes, values

BODY = dated([1.5, 2.5, 3.5]).encode()
SERIES = {"weir": [1.5, 2.5, 3.5]}
SECRET = "s3cret-Value"


def answer(status=200, body=BODY, **headers):
    def respond(handler):
        handler.send_response(status)
        for key, value in {"content_length": len(body), **headers}.items():
            if value is not None:
                handler.send_header(key.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(body)

    return respond


def silence(handler):
    handler.server.done.wait(30)


def trickle(handler):
    answer(body=b"", content_length=None)(handler)
    while not handler.server.done.wait(0.005):
        handler.wfile.write(b"\n")


CUT_SHORT = answer(body=BODY[:-24], content_length=len(BODY))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self)
        answers = self.server.answers
        answers[min(len(self.server.requests), len(answers)) - 1](self)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(monkeypatch):
    """Starts a server that gives these answers in turn, and then the last one again."""
    monkeypatch.setattr(exceptions, "FIRST_PAUSE", 0.001)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("TOKEN", SECRET)
    servers = []

    def start(*answers):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answers, server.requests, server.done = answers, [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/weir.csv"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.done.set()
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("body", [BODY, gzip.compress(BODY)], ids=["text", "gzip"])
def test_a_url_is_read_like_a_file(serve, body):
    assert values(gaugecast.read(serve(answer(body=body)).url)) == SERIES


def test_a_failure_that_passes_is_tried_again(serve):
    server = serve(answer(503), CUT_SHORT, answer())
    assert values(gaugecast.read(server.url)) == SERIES
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("respond", "cause"), [(answer(503), "503 Service Unavailable"), (CUT_SHORT, "complete")]
)
def test_retries_come_to_an_end(serve, respond, cause):
    server = serve(respond)
    with pytest.raises(UnreachableError, match=cause):
        gaugecast.read(server.url, retries=1)
    assert len(server.requests) == 2


def test_a_refusal_is_not_tried_again(serve):
    server = serve(answer(404))
    with pytest.raises(ReadError, match="404 Not Found"):
        gaugecast.read(server.url)
    assert len(server.requests) == 1


@pytest.mark.parametrize("respond", [silence, trickle])
def test_a_slow_server_times_out(serve, respond):
    with pytest.raises(UnreachableError, match="raise timeout"):
        gaugecast.read(serve(respond).url, timeout=0.1, retries=0)


@pytest.mark.parametrize("declared", [2000, None])
def test_a_body_over_the_limit_is_refused(serve, declared):
    server = serve(answer(body=BODY.ljust(2000), content_length=declared))
    with pytest.raises(ReadError, match="over the limit"):
        gaugecast.read(server.url, max_megabytes=0.001)


def test_a_secret_reaches_the_server_and_no_note_or_log(serve, caplog):
    caplog.set_level(logging.DEBUG)
    server = serve(answer())
    table = gaugecast.read(server.url + "?key=${TOKEN}", headers={"X-Key": "${TOKEN}"})
    (request,) = server.requests
    assert request.path.endswith(SECRET)
    assert request.headers["X-Key"] == SECRET
    assert SECRET not in notes(table) + caplog.text


@pytest.mark.parametrize("key", ["${TOKEN}", SECRET])
@pytest.mark.parametrize(
    "respond",
    [answer(401), CUT_SHORT, answer(body=b"<html>Sign in"), answer(body=BODY + b"2020-01-04,1..2")],
)
def test_no_error_shows_a_secret(serve, respond, key):
    url = serve(respond).url.replace("//", f"//me:{key}@") + f"?api_key={key}"
    with pytest.raises(ReadError, match=r"weir\.csv") as error:
        gaugecast.read(url, retries=0)
    assert SECRET not in "".join(traceback.format_exception(error.value))


def test_headers_do_not_follow_a_redirect_to_another_server(serve):
    other = serve(answer())
    own = serve(answer(302, b"", location=other.url))
    assert values(gaugecast.read(own.url, headers={"X-Key": "${TOKEN}"})) == SERIES
    assert own.requests[0].headers["X-Key"] == SECRET
    assert "X-Key" not in other.requests[0].headers


def test_a_variable_that_is_not_set_is_named(monkeypatch):
    monkeypatch.delenv("TOKEN", raising=False)
    with pytest.raises(ConfigError, match="TOKEN is not set"):
        expand("${TOKEN}")


def test_a_password_is_escaped_in_its_url_and_hidden_in_either_spelling(monkeypatch):
    monkeypatch.setenv("WORD", "p@ss/1")
    template = "postgresql://me:${WORD}@127.0.0.1/gauges"
    assert expand(template) == "postgresql://me:p%40ss%2F1@127.0.0.1/gauges"
    assert hide("p@ss/1 or p%40ss%2F1", template) == "*** or ***"
    assert shown(template) == template
    assert not holds_secret(template)
    assert holds_secret(expand(template))
