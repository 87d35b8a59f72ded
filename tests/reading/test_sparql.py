"""Against Oxigraph's query engine, served on the loopback interface."""

import json
import re
import threading
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import version
from urllib.parse import parse_qs, urlencode, urlsplit

import pyoxigraph as ox
import pytest

from kgres.errors import InputError
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions
from kgres.reading.sparql import endpoint
from kgres.reading.sparql import paging as sparql

TURTLE = "".join(f'<e{n}> <name> "N{n}"@en, "N{n}"@de ; <next> <e{n + 1}> .\n' for n in range(20))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.seen.append((self.path, self.headers["Authorization"], self.headers["User-Agent"]))
        form = self.rfile.read(int(self.headers["Content-Length"] or 0)).decode()
        if server.faults:
            status, body = server.faults.pop(0)
        else:
            query = server.rewrite(parse_qs(form or urlsplit(self.path).query)["query"][0])
            status, body = 200, server.store.query(query).serialize(format=server.syntax)
            body = server.relabel(body)
        self.send_response_only(status)
        for header in server.headers.items():
            self.send_header(*header)
        self.send_header("Location", f"http://localhost:{server.server_port}/sparql")
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(sparql, "PAGE_TRIPLES", 25)
    monkeypatch.setattr(endpoint, "RETRY_SECONDS", (0, 0))
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.store, server.faults, server.seen = ox.Store(), [], []
        server.rewrite, server.syntax = str, ox.QueryResultsFormat.JSON
        server.headers, server.relabel = {}, bytes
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
        ([(403, b"Bad key hush\x1b[0m\nfor you")], r"403 Forbidden: Bad key … \[0m for you\."),
        ([(400, b'{"query": "q", "exception": "No such\\nprefix"}')], r": No such prefix\."),
        ([(400, b"<html><head><title>x</title></head><p>a &lt; b</p>")], r"Request: a < b\."),
        (
            [(400, b"query=q\njava.io.IOException: full\n\tat a.b")],
            r": java.io.IOException: full\.",
        ),
    ],
)
def test_lasting_faults_are_reported_without_secrets(server, faults, message):
    server.faults = list(faults)
    with pytest.raises(InputError, match=message) as caught:
        load_kb(server.url.replace("//", "//me:hush@") + "?key=hush")
    assert "hush" not in str(caught.value)
    assert len(server.seen) == len(faults)
    assert server.seen[0][0].startswith("/sparql?key=hush&query=")
    assert server.seen[0][1:] == ("Basic bWU6aHVzaA==", f"kgres/{version('kgres')}")


@pytest.mark.parametrize("asked", ["30", "Mon, 01 Jan 2001 00:00:30 GMT"])
def test_retry_after_is_waited_out(server, monkeypatch, asked):
    monkeypatch.setattr(endpoint.time, "sleep", (waits := []).append)
    server.faults = [(429, b"")]
    server.headers = {"Date": "Mon, 01 Jan 2001 00:00:00 GMT", "Retry-After": asked}
    assert (len(load_kb(server.url)), waits) == (21, [30])


def test_a_long_retry_after_stops_loading(server):
    server.faults, server.headers = [(503, b"")], {"Retry-After": "Fri, 01 Jan 2500 00:00:00 GMT"}
    with pytest.raises(InputError, match="asks you to wait"):
        load_kb(server.url)


SLOPPY = [
    r"""{"head": {"vars": ["s", "p", "o"]}, "results": {"bindings": [{
    "s": {"type": "uri", "value": "http://x/a b"}, "p": {"type": "uri", "value": "http://x/name"},
    "o": {"type": "literal", "xml:lang": "en_US", "value": "\U0001F600"}}]}, "meta": {"ms": 5}}""",
    """<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head><variable name="s"/>
    <variable name="p"/><variable name="o"/></head><results><result>
    <binding name="s"><uri>http://x/a b</uri></binding>
    <binding name="p"><uri>http://x/name</uri></binding>
    <binding name="o"><literal xml:lang="en_US">😀</literal></binding>
    </result></results></sparql>""",
]


@pytest.mark.parametrize("reply", SLOPPY, ids=["json", "xml"])
def test_replies_and_saved_results_are_repaired_as_files_are(server, load, content, reply):
    count = '{"head": {"vars": ["n"]}, "results": {"bindings": [{"n": {"type": "literal", '
    count += '"value": "1"}}]}, "meta": {"result-size-total": 1}}'
    server.faults = [(200, count.encode()), (200, reply.encode())]
    expected = content(load('<http://x/a b> <http://x/name> "😀"@en_US .'))
    assert content(load_kb(server.url)) == content(load(reply, "saved")) == expected


@pytest.mark.parametrize(
    "query",
    [
        "PREFIX : <http://x/> CONSTRUCT { ?a :name ?n ; :next ?b } { ?a :name ?n ; :next ?b }",
        "# A { comment\nconstruct where { $s ?p ?o . }",
        "SELECT * { ?s ?p ?o FILTER(STR(?o) != '} FROM #' && ?s != <http://x/#> ) }",
        f"SELECT ?e {{ ?e <http://x/name> ?n FILTER(?n != '{'x' * 5000}') }}",
    ],
    ids=["construct", "short construct", "triples", "posted entities"],
)
def test_a_query_is_paged(server, load, content, query):
    assert content(load_kb(server.url, ReadOptions(query=query))) == content(load(TURTLE))


def test_a_template_keeps_its_blank_nodes_apart(server):
    query = "CONSTRUCT { ?s <x:has> [ <x:text> ?n ; <x:no> ?unbound ] } { ?s <http://x/name> ?n }"
    kb = load_kb(server.url, ReadOptions(query=query))
    assert (kb.blank.sum(), kb.attributes.height, kb.predicates) == (40, 40, ("x:has", "x:text"))


def test_a_select_query_in_the_address_is_a_table(server, values):
    query = "SELECT ?e (COUNT(?n) AS ?names) { ?e <http://x/name> ?n } GROUP BY ?e"
    kb = load_kb(f"{server.url}?{urlencode({'query': query, 'format': 'text/html'})}")
    assert (kb.entities["iri"][0], values(kb)) == ("http://x/e0", {"names": ["2"] * 20})
    assert kb.notes == () and "format" not in server.seen[0][0]


def test_a_class_from_the_command_line(server, cli, tmp_path):
    server.store.update(
        "INSERT DATA { <http://x/e3> <http://www.wikidata.org/prop/direct/P31> <x:C> }"
    )
    (query := tmp_path / "part.rq").write_text("SELECT ?e { ?e <http://x/name> ?n }")
    cli(
        "init",
        tmp_path / "p",
        server.url,
        server.url,
        "--left-query",
        "<x:C>",
        "--right-query",
        query,
    )
    query.unlink()
    cli("update", tmp_path / "p", server.url, server.url)
    status = json.loads(cli("status", tmp_path / "p", "--json").out)
    assert (status["left"]["values"], status["right"]["values"]) == (4, 40)  # e3's names and e4's


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("films.rq", "no class, no query and no file"),
        ("http://x/None", "nothing that matches"),
        ("ASK { ?s ?p ?o }", "neither SELECT nor CONSTRUCT"),
        ("DELETE WHERE { ?s ?p ?o }", "neither SELECT nor CONSTRUCT"),
        ("SELECT ?s { ?s ?p ?o", "not closed"),
        ("CONSTRUCT { ?s ?p } { ?s ?p ?o }", "template is not valid"),
    ],
)
def test_a_bad_query_is_refused(server, query, message):
    with pytest.raises(InputError, match=message):
        load_kb(server.url, ReadOptions(query=query))


FILMS = "".join(
    f"""<f{n}> a <Film> ; <title> "Film {n}" ; <by> <p{n}> ; <shot> [ <town> "T{n}" ; <zip> {n} ] .
    <p{n}> <{name}> "Director {n}" .\n"""
    for n, name in enumerate(["https://schema.org/name", "fullName", "http://purl.org/dc/title"])
)


def relabelling(label):
    """Label the blank nodes of each reply anew, from the number of those before them."""

    def relabel(body):
        reply, labels = json.loads(body), {}
        for term in (term for row in reply["results"]["bindings"] for term in row.values()):
            if term["type"] == "bnode":
                term["value"] = labels.setdefault(term["value"], label(len(labels)))
        return json.dumps(reply).encode()

    return relabel


@pytest.mark.parametrize("query", [None, "http://x/Film"])
@pytest.mark.parametrize("label", [None, "b{}".format, lambda _: uuid.uuid4().hex])
def test_blank_nodes_and_names_are_as_in_the_file_or_refused(
    server, load, content, monkeypatch, label, query
):
    server.store.clear()
    server.store.load(FILMS, ox.RdfFormat.TURTLE, base_iri="http://x/")
    monkeypatch.setattr(sparql, "PAGE_TRIPLES", 5)
    server.relabel = relabelling(label) if label else bytes
    assert content(load_kb(server.url, ReadOptions(query=query))) == content(load(FILMS))
    server.rewrite = lambda query: query if "LIMIT" in query else f"{query} LIMIT 5"
    if label is None:
        assert content(load_kb(server.url, ReadOptions(query=query))) == content(load(FILMS))
    else:
        with pytest.raises(InputError, match="labels its blank nodes anew"):
            load_kb(server.url, ReadOptions(query=query))
