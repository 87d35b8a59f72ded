"""Against a real Virtuoso, which serves DBpedia, with its stock limits of 10,000 rows."""

import subprocess

import pytest

from kgres.errors import InputError
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions
from kgres.reading.sparql import endpoint
from tests.servers import free_port, program, serving

SETTINGS = """
[Database]
DatabaseFile = kb.db
[TempDatabase]
DatabaseFile = temp.db
TransactionFile = temp.trx
[Parameters]
ServerPort = 127.0.0.1:{sql}
DisableUnixSocket = 1
DirsAllowed = .
[HTTPServer]
ServerPort = 127.0.0.1:{http}
ServerThreads = 4
[SPARQL]
ResultSetMaxRows = 10000
"""
PREFIXES = "@prefix : <http://x/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
FILM = f"""
:film a :Film ; rdfs:label "Ran 乱 😀"@ja ; :by :e1, <http://x/a b> ; :cut [ :minutes 162 ] ;
    :latitude 35.6894875e0 ; :plot "{"long " * 5000}" .
:e1 rdfs:label "N1"@en, "N1"@de .
"""
ALL = FILM + "".join(
    f':e{n} rdfs:label "N{n}"@en, "N{n}"@de ; :next :e{n + 1} .\n' for n in range(3400)
)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder, sql, http = tmp_path_factory.mktemp("virtuoso"), free_port(), free_port()
    (folder / "virtuoso.ini").write_text(SETTINGS.format(sql=sql, http=http))
    (folder / "kb.ttl").write_text(PREFIXES + ALL)
    with (
        serving([program("virtuoso-t"), "+foreground"], sql, folder),
        pytest.MonkeyPatch.context() as patch,
    ):
        # 255 tolerates illegal IRIs, as DBpedia's loader does. dba is a new database's login.
        load = "exec=DB.DBA.TTLP(file_to_string_output('kb.ttl'), '', 'http://x/graph', 255);"
        command = [program("isql-vt"), f"127.0.0.1:{sql}", "dba", "dba", load]
        loaded = subprocess.run(command, capture_output=True, text=True, check=True)
        assert "Error" not in loaded.stderr, loaded.stderr
        patch.setenv("no_proxy", "*")
        yield f"http://127.0.0.1:{http}/sparql"


def test_it_gives_the_same_kb_as_the_file(url, load, content):
    kb = load_kb(url)
    assert content(kb) == content(load(PREFIXES + ALL))
    assert "caps its replies at 10,000 rows" in kb.notes[0]
    assert "about Virtuoso itself" in kb.notes[1]


def test_behind_a_proxy_its_error_gives_it_away(url, monkeypatch):
    monkeypatch.setattr(endpoint, "_SERVER", "A proxy has renamed it")
    assert len(load_kb(f"{url}?default-graph-uri=http://x/graph")) == 3404


def test_a_class(url, load, content):
    assert content(load_kb(url, ReadOptions(query="http://x/Film"))) == content(
        load(PREFIXES + FILM)
    )


def test_a_construct_query_is_not_cut_short(url):
    query = """CONSTRUCT { ?s foaf:name ?name ; rdfs:comment ?name } FROM <http://x/graph>
        WHERE { ?s rdfs:label ?name }"""
    kb = load_kb(url, ReadOptions(query=query))
    assert (len(kb), kb.attributes.height) == (3401, 2 * 6801)
    assert "http://xmlns.com/foaf/0.1/name" in kb.predicates


def test_a_select_query(url):
    kb = load_kb(url, ReadOptions(query="SELECT * { ?film a <http://x/Film> ; rdfs:label ?name }"))
    assert kb.entities.rows() == [("http://x/film", "Ran 乱 😀")]


def test_a_partial_result_is_an_error(url):
    query = "SELECT ?a ?d { ?a ?b ?c . ?d ?e ?f FILTER(STR(?c) < STR(?f)) }"
    with pytest.raises(InputError, match="partial result.*incomplete results"):
        load_kb(f"{url}?timeout=1000", ReadOptions(query=query))


def test_its_own_error_is_shown(url):
    with pytest.raises(InputError, match="SP030.*Undefined namespace prefix"):
        load_kb(url, ReadOptions(query="nope:Film"))


def test_an_empty_graph_does_not_stand_for_all_the_others(url):
    with pytest.raises(InputError, match="no data"):
        load_kb(f"{url}?default-graph-uri=http://x/none")
