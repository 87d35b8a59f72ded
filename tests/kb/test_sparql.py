"""Against Oxigraph's query engine, served on the loopback interface."""

import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pyoxigraph as ox
import pytest

from kgres.errors import InputError
from kgres.kb import sparql
from kgres.kb.load import load_kb

TURTLE = "".join(f'<e{n}> <name> "N{n}"@en, "N{n}"@de ; <next> <e{n + 1}> .\n' for n in range(20))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.seen.append((self.path, self.headers["Authorization"]))
        if server.faults:
            status, body = server.faults.pop(0)
        else:
            query = server.rewrite(parse_qs(urlsplit(self.path).query)["query"][0])
            status, body = 200, server.store.query(query).serialize(format=server.syntax)
        self.send_response(status)
        self.send_header("Location", f"http://localhost:{server.server_port}/sparql")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(sparql, "PAGE_TRIPLES", 25)
    monkeypatch.setattr(sparql, "RETRY_SECONDS", (0, 0))
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.store, server.faults, server.seen = ox.Store(), [], []
        server.rewrite, server.syntax = str, ox.QueryResultsFormat.JSON
        server.url = f"http://127.0.0.1:{server.server_port}/sparql"
        server.store.load(TURTLE, ox.RdfFormat.TURTLE, base_iri="http://x/")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("syntax", [ox.QueryResultsFormat.JSON, ox.QueryResultsFormat.XML])
def test_pages_give_the_same_kb_as_the_file(server, load, content, syntax):
    server.syntax = syntax
    kb = load_kb(server.url)
    assert (content(kb), kb.notes, len(server.seen)) == (content(load(TURTLE)), (), 4)


def test_named_graphs(server, load, content):
    server.store.update("MOVE DEFAULT TO <x:g>; ADD <x:g> TO <x:h>")
    assert content(load_kb(server.url)) == content(load(TURTLE))


def test_a_cap_on_each_reply_loses_nothing(server, load, content):
    server.rewrite = lambda query: query.replace("LIMIT 25", "LIMIT 7")
    kb = load_kb(server.url)
    assert content(kb) == content(load(TURTLE))
    assert "caps its replies at 7 rows" in kb.notes[0]


@pytest.mark.parametrize("offset", ["OFFSET 999", "OFFSET 0"])
def test_pages_that_end_early_or_repeat_are_refused(server, offset):
    server.rewrite = lambda query: re.sub("OFFSET [1-9].*", offset, query)
    with pytest.raises(InputError, match="counts 60 triples but sent 25"):
        load_kb(server.url)


def test_passing_faults_are_retried(server):
    server.faults = [(503, b""), (200, b'{"head": {"vars": ["n"]}, "results": {"bindings": [{')]
    assert len(load_kb(server.url)) == 21


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([(503, b"")] * 3, "503"),
        ([(404, b"")], "404"),
        ([(200, b"<html>Welcome</html>")], "did not reply with SPARQL results"),
        ([(302, b"")], "redirects to"),
    ],
)
def test_lasting_faults_are_reported_without_secrets(server, faults, message):
    server.faults = list(faults)
    with pytest.raises(InputError, match=message) as caught:
        load_kb(server.url.replace("//", "//me:hush@") + "?key=hush")
    assert "hush" not in str(caught.value)
    assert len(server.seen) == len(faults)
    assert server.seen[0][0].startswith("/sparql?key=hush&query=")
    assert server.seen[0][1] == "Basic bWU6aHVzaA=="
