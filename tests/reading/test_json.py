"""JSON that is not JSON-LD holds records."""

import gzip
import json

import pandas as pd
import pytest

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.documents import DocumentReader
from kgres.reading.options import ReadOptions

RECORDS = [{"id": "1", "name": "Zoë", "age": 31}, {"id": "2", "name": "Bo", "age": 7}]
ROWS = [["id", "name", "age"], ["1", "Zoë", "31"], ["2", "Bo", "7"]]
FRAME = pd.DataFrame(RECORDS)
SHAPES = {
    "a list": json.dumps(RECORDS, indent=1),
    "lines": "\r\n\r\n".join(map(json.dumps, RECORDS)),
    "pages": "\n".join(json.dumps([record]) for record in RECORDS),
    "a reply": json.dumps({"meta": {"page": 1}, "data": RECORDS, "errors": []}),
    "a deep reply": json.dumps({"response": {"found": 2, "docs": RECORDS}, "id": "r1"}),
    "links": json.dumps({"items": RECORDS, "links": [{"rel": "self", "href": "/"}]}),
    "keyed": json.dumps({r["id"]: {"name": r["name"], "age": r["age"]} for r in RECORDS}),
    "keyed twice": json.dumps({"people": {r["id"]: r for r in RECORDS}}),
    "rows": json.dumps(ROWS),
    "columns of lists": json.dumps(FRAME.to_dict("list")),
    "pandas' columns": FRAME.to_json(),
    "pandas' split": FRAME.to_json(orient="split"),
    "pandas' table": FRAME.to_json(orient="table", index=False),
    "a byte-order mark": json.dumps(RECORDS, ensure_ascii=False).encode("utf-8-sig"),
    "powershell": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", ["people.json", "people"])
def test_shapes(tables, shape, name):
    assert tables(SHAPES[shape], name)[0] == {"people": ROWS}


def test_nesting(grids, tables):
    books = [
        {"title": "A", "at": {"city": "Rome"}, "tags": ["x", "y"], "by": [{"n": "P"}, {"n": "Q"}]},
        None,
        {"title": "C", "by": {"n": "R", "posts": [{"org": "U"}]}},
        {"by": [{"n": "S"}]},
    ]
    found, _ = tables(data := gzip.compress(json.dumps(books).encode()), "books.json.gz")
    assert found == {
        "books": [["title", "at.city", "tags"], ["A", "Rome", "x", "y"], ["C"]],
        "books.by": [["n"], ["P"], ["Q"], ["R"], ["S"]],
        "books.by.posts": [["org"], ["U"]],
    }
    top, by, posts = grids(data, "books.json.gz")[0].values()
    assert top.written["row"].max() == 1 + len(books)
    assert (by.parent[0], by.parent[1].tolist()) == ("books", [0, 0, 2, 3])
    assert (posts.parent[0], posts.parent[1].tolist()) == ("books.by", [2])


@pytest.mark.parametrize("keyed", [False, True])
def test_several_lists(tables, keyed):
    records = {r["id"]: r for r in RECORDS} if keyed else RECORDS
    found, _ = tables(json.dumps({"staff": records, "guests": records, "n": 2}), "all.json")
    assert found == {"staff": ROWS, "guests": ROWS}


def test_values_keep_their_form(tables):
    text = '[{"a": 12345678901234567890123, "b": 0.10, "c": true, "d": NaN, "e": "x\\ud83d"}]'
    assert tables(text, "t.json")[0]["t"][1] == [
        "12345678901234567890123",
        "0.10",
        "true",
        "x\ufffd",
    ]


def test_mongodb(tables):
    record = {
        "_id": {"$oid": "5f1d"},
        "born": {"$date": "1961-03-25T00:00:00Z"},
        "seen": {"$date": {"$numberLong": "86401000"}},
        "n": {"$numberDecimal": "1.50"},
        "boss": {"$ref": "staff", "$id": {"$oid": "5f1e"}},
    }
    row = ["5f1d", "1961-03-25", "1970-01-02T00:00:01", "1.50", "5f1e"]
    assert tables(json.dumps(record), "t.jsonl")[0] == {"t": [list(record), row]}


@pytest.mark.parametrize(
    ("kind", "coordinates", "point"),
    [
        ("Point", [2.35, 48.85, 30], "2.35 48.85"),
        ("Polygon", [[[1, 10], [3, 10], [3, 20], [1, 10]]], "2.0 15.0"),
        ("LineString", [[178, 0], [-176, 2]], "-179.0 1.0"),
    ],
)
def test_geojson(tables, kind, coordinates, point):
    feature = {
        "type": "Feature",
        "id": 7,
        "properties": {"@id": "node/7", "addr:city": "Paris"},
        "geometry": {"type": kind, "coordinates": coordinates},
    }
    text = json.dumps({"type": "FeatureCollection", "features": [feature]})
    assert tables(text, "t.geojson")[0]["t"] == [
        ["id", "@id", "addr:city", "geometry", "longitude", "latitude"],
        ["7", "node/7", "Paris", f"POINT({point})", *point.split()],
    ]


def test_keys_that_are_data_make_no_columns(tables):
    records = [{"words": {f"w{n}": n}} for n in range(1100)]
    assert tables(json.dumps(records), "t.json")[0]["t"][:2] == [
        ["words.key", "words.value"],
        ["w0", "0"],
    ]


def test_a_folder(tables, tmp_path):
    (tmp_path / "a.json").write_text(SHAPES["a list"])
    (tmp_path / "b.ndjson").write_text(SHAPES["lines"])
    (tmp_path / "c.json").write_text(json.dumps(RECORDS[0]))
    (tmp_path / "settings.json").write_text('{"version": 2}')
    (tmp_path / "datapackage.json").write_text('{"resources": [{"path": "a.json"}]}')
    found, notes = tables(tmp_path)
    assert found == {"a": ROWS, "b": ROWS, "c": ROWS[:2]} and len(notes) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1}\n{"a": 2,}\n', "not valid JSON.*line 2"),
        ("[{'a': 1}]", "not valid JSON"),
        ('// People\n[{"a": "b", "c": "d"}]', "not valid JSON.*line 1"),
        (SHAPES["a list"][:-9], "not valid JSON"),
        ('[{"a":' * 5000, "nesting"),
        (json.dumps([{f"k{n}": 1 for n in range(10_001)}]), "10,000 columns"),
        (json.dumps([{f"k{n}": 1} for n in range(4000)]), "empty cells"),
        (json.dumps([{f"k{n}": [{"a": 1}] for n in range(2001)}]), "2,000 tables"),
    ],
    ids=range(8),
)
def test_refusals(tables, text, message):
    with pytest.raises(InputError, match=message):
        tables(text, "t.json")


def test_the_deepest_nesting_is_read(tables):
    depth = limits.MAX_NESTING - 1
    assert tables("[" + '{"a":' * depth + "1" + "}" * depth + "]", "t.json")[0]["t"][1] == ["1"]


def test_the_memory_is_heeded(tmp_path):
    (path := tmp_path / "t.json").write_text(SHAPES["a list"])
    with pytest.raises(InputError, match="too large for the memory"):
        for _, parts in DocumentReader(ReadOptions(), [], room=100).read(path):
            list(parts)
