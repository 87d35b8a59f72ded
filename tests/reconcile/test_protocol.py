"""The rules of the Reconciliation API 0.2, in the order of its sections."""

import json
from urllib.parse import quote

import polars as pl
import pytest

from kgres.reading.load import load_kb
from kgres.reconcile import app, queries
from tests.graphs import LEFT


@pytest.fixture(scope="module")
def manifest(client):
    return client.get(client.endpoint).json()


def address(service):
    return service["service_url"] + service["service_path"]


def ids(items):
    return [item["id"].removeprefix(LEFT) for item in items]


def test_the_manifest(client, manifest):
    assert manifest["versions"] == ["0.2"]
    assert manifest["name"] == "test (kgres)"
    assert manifest["identifierSpace"] == LEFT
    assert manifest["schemaSpace"].startswith("http://")
    assert manifest["defaultTypes"][0] == {"id": LEFT + "Person", "name": "Person"}
    assert set(manifest["preview"]) == {"url", "width", "height"}
    assert client.get(client.endpoint + "/").json() == manifest
    for type in manifest["defaultTypes"]:
        assert client.candidates("mark paris", type=type["id"])


@pytest.mark.parametrize(
    "path", ["", "/suggest/type?prefix=p", "/preview?id=x", "/properties", "?queries=[", "/none"]
)
def test_any_page_may_call_it_but_only_with_the_token(client, path):
    origin = {"origin": "https://refine.example"}
    answer = client.get(client.endpoint + path, headers=origin)
    assert answer.headers["access-control-allow-origin"] == "*"
    preflight = client.options(client.endpoint + path, headers=origin)
    assert preflight.is_success and "POST" in preflight.headers["access-control-allow-methods"]
    for wrong in ("http://testserver", client.endpoint[:-1], client.endpoint + "é"):
        refusal = client.get(wrong + path, headers=origin)
        assert refusal.status_code == 404 and "whole address" in refusal.text
        assert "access-control-allow-origin" not in refusal.headers


def test_a_batch_by_post_or_get(client):
    batch = {
        "q0": {"query": "John Twain", "limit": 2},
        "é 1": {"query": "xyzzy"},
        "": {"query": ""},
    }
    answer = client.ask("queries", batch).json()
    assert client.get(client.endpoint, params={"queries": json.dumps(batch)}).json() == answer
    assert answer["é 1"] == answer[""] == {"result": []}
    first, second = answer["q0"]["result"]
    assert set(first) == {"id", "name", "description", "type", "score", "features", "match"}
    assert first["type"] == [{"id": LEFT + "Writer", "name": "Writer"}]
    assert "born: 1835-11-30" in first["description"]
    assert 100 > first["score"] > second["score"] > 0
    assert client.ask("queries", {}).json() == {}


def test_features_say_how_each_property_compares(client):
    first = client.candidates("John Smith", born="1580-01-06", isni="1")[0]
    features = {feature["id"]: feature["value"] for feature in first["features"]}
    assert features == {"born": 1, "name_similarity": 1, "same_name": True}


@pytest.mark.parametrize(
    ("types", "strict", "found"),
    [
        ("Person", "should", {"twain", "prince"}),
        (["Writer", "Place"], "any", {"twain", "paris"}),
        (["Writer", "Person"], "all", {"twain"}),
    ],
)
def test_types_include_their_subclasses(client, types, strict, found):
    query = {"query": "twain paris", "type": types, "type_strict": strict}
    assert set(ids(client.ask("queries", {"q": query}).json()["q"]["result"])) == found


def test_a_blank_node_is_never_a_candidate(client):
    assert client.candidates("Hartford") == []


def asking(**fields):
    return json.dumps({"q": {"query": "x"} | fields})


@pytest.mark.parametrize(
    ("form", "status", "said"),
    [
        ({}, 400, "`queries`"),
        ({"queries": ""}, 400, "Invalid JSON"),
        ({"queries": "[" * 100_000}, 400, "Invalid JSON"),
        ({"queries": asking(query="\ud800")}, 400, "Invalid JSON"),
        ({"queries": "[]"}, 400, "object"),
        ({"queries": '{"q": {}}'}, 400, "queries.q: give `query`"),
        ({"queries": asking(query=["x"])}, 400, "queries.q.query"),
        ({"queries": asking(limit=0)}, 400, "queries.q.limit"),
        ({"queries": asking(type_strict="very")}, 400, "queries.q.type_strict"),
        ({"queries": asking(type="Persn")}, 400, LEFT + "Person"),
        ({"queries": asking(properties=[{"pid": "born"}])}, 400, "properties.0.v"),
        ({"queries": asking(properties=[{"pid": "born", "v": [[1]]}])}, 400, "a string"),
        ({"queries": asking(properties=[{"pid": "bron", "v": 1}])}, 400, "no property 'bron'"),
        ({"queries": asking(properties=[{"pid": "born", "v": [1] * 2001}])}, 413, "2,000 values"),
        ({"queries": asking(query="x" * app.MAX_BODY_BYTES)}, 413, "1 MiB"),
        ({"extend": '{"ids": []}'}, 400, "extend.properties"),
        ({"extend": '{"ids": [], "properties": [{"id": "x"}]}'}, 400, "no property 'x'"),
        ({"extend": json.dumps({"ids": ["x"] * 1001, "properties": []})}, 413, "at most 1,000"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_request_is_told_why(client, form, status, said):
    answer = client.post(client.endpoint, data=form)
    assert (answer.status_code, answer.json()["status"]) == (status, "error")
    assert said in answer.json()["message"]


def test_other_bad_requests(client):
    assert "UTF-8" in client.post(client.endpoint, content=b"queries=%FF").text
    assert "form" in client.post(client.endpoint, json={"q": {"query": "x"}}).text
    for path in ("/suggest/entity?cursor=-1", "/suggest/x", "/preview", "/properties?limit=x"):
        assert client.get(client.endpoint + path).status_code == 400


def test_the_batch_size_is_the_limit(client, manifest):
    batch = {n: {"query": "x"} for n in range(manifest["batchSize"])}
    assert len(client.ask("queries", batch).json()) == queries.MAX_QUERIES
    assert client.ask("queries", batch | {"more": {"query": "x"}}).status_code == 413


def test_a_preview_shows_text_as_text(client, manifest):
    def preview(name):
        return client.get(manifest["preview"]["url"].replace("{{id}}", quote(LEFT + name, "")))

    page = preview("twain")
    assert page.headers["content-type"].startswith("text/html")
    assert page.headers["referrer-policy"] == "no-referrer"
    assert all(text in page.text for text in ("place of birth", "Florida", f'href="{LEFT}twain"'))
    assert "&lt;script&gt;" in (text := preview("markup").text)
    assert "<script" not in text and "<img" not in text
    assert preview("nobody").status_code == 404


def test_suggestions(client, manifest):
    def suggest(kind, prefix, **more):
        url = address(manifest["suggest"][kind])
        return client.get(url, params={"prefix": prefix, **more}).json()["result"]

    assert suggest("entity", "par")[0] == {
        "id": LEFT + "paris",
        "name": "Paris",
        "description": "Capital of France",
        "notable": [{"id": LEFT + "Place", "name": "Place"}],
    }
    assert suggest("entity", "par", cursor=1) == suggest("entity", "par")[1:] != []
    assert ids(suggest("entity", LEFT + "li")) == ["li"]
    assert ids(suggest("type", "p")) == ["Person", "Place"]
    assert ids(suggest("type", LEFT + "Writer")) == ["Writer"]
    for typed in ("birth", "p19", "plase of"):
        assert ids(suggest("property", typed)) == ["P19"]


def test_proposed_properties_are_those_of_the_type(client, manifest):
    url = address(manifest["extend"]["propose_properties"])
    answer = client.get(url, params={"type": LEFT + "Person", "limit": 2}).json()
    assert (answer["type"], answer["limit"]) == (LEFT + "Person", 2)
    assert ids(answer["properties"]) == ["name", "born"]
    assert "born" not in ids(client.get(url, params={"type": "Place"}).json()["properties"])


def test_data_extension(client):
    born, place = LEFT + "born", LEFT + "P19"
    request = {
        "ids": [LEFT + "twain", "gone"],
        "properties": [{"id": born, "settings": {}}, {"id": place}, {"id": "address"}],
    }
    answer = client.ask("extend", request).json()
    assert answer["meta"][:2] == [
        {"id": born, "name": "born"},
        {"id": place, "name": "place of birth"},
    ]
    assert answer["rows"] == {
        LEFT + "twain": {
            born: [{"str": "1835-11-30"}],
            place: [{"id": LEFT + "florida", "name": "Florida"}],
            "address": [{"str": "Hartford"}],
        },
        "gone": {born: [], place: [], "address": []},
    }
    assert client.get(client.endpoint, params={"extend": json.dumps(request)}).json() == answer


def test_a_table_is_served_under_its_own_ids_and_columns(serve):
    rows = {"id": ["a/1 é", "b"], "name": ["Emma", "Ulysses"], "post code": ["01234", None]}
    client = serve(load_kb(pl.DataFrame(rows)))
    assert client.match("Emma", **{"post code": "01234"}) == "a/1 é"
    request = {"ids": ["a/1 é"], "properties": [{"id": "post code"}]}
    assert client.ask("extend", request).json()["rows"] == {
        "a/1 é": {"post code": [{"str": "01234"}]}
    }
    page = client.get(client.endpoint + "/preview", params={"id": "a/1 é"}).text
    assert "Emma" in page and "href" not in page


def test_a_preview_finds_an_id_as_openrefine_writes_it(serve):
    ids = ["C", "C#", "R", "R&D", "A+", "A ", "50%25", "a?b=c/../é", "x&end"]
    client = serve(load_kb(pl.DataFrame({"id": ids, "name": [f"Course {n}." for n in range(9)]})))
    template = client.get(client.endpoint).json()["preview"]["url"]
    for number, id in enumerate(ids):
        encoded = quote(template.replace("{{id}}", id.strip()), ";,/?:@&=+$#")  # as by encodeURI
        assert f"Course {number}." in client.get(encoded).text


def test_the_view_holds_no_token(serve, manifest):
    assert manifest["view"] == {"url": "{{id}}"}
    client = serve(load_kb(pl.DataFrame({"id": ["a", "b"], "name": ["Emma", "Ulysses"]})))
    view = client.get(client.endpoint).json()["view"]["url"]
    assert (
        client.endpoint not in view and "Emma" not in client.get(view.replace("{{id}}", "a")).text
    )
