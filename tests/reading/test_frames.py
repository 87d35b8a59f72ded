"""Data frames and Parquet, whose cells have types, and the way back to a table's own ids."""

import datetime as dt
import io
import subprocess
import sys
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kgres.errors import InputError
from kgres.kb.rows import Reading, own_ids, reading_of
from kgres.kb.storage import packed_kb, unpacked_kb
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions

CSV = """id,title,year,rating,seen,colour
conf/x/1,Alien,1979,8.5,2020-01-02,true
7,Heat,,8,2021-03-04T05:06:07,false
é 3,Ran,1985,,,
"""
FILMS = {
    "id": ["conf/x/1", "7", "é 3"],
    "title": ["Alien", "Heat", "Ran"],
    "year": [1979, None, 1985],
    "rating": [8.5, 8.0, float("nan")],
    "seen": [dt.datetime(2020, 1, 2), dt.datetime(2021, 3, 4, 5, 6, 7), None],
    "colour": [True, False, None],
}
FRAMES = {
    "polars": pl.DataFrame(FILMS),
    "lazy": pl.LazyFrame(FILMS),
    "pandas": pd.DataFrame(FILMS),
    "objects": pd.DataFrame(FILMS).astype(object),
    "nullable": pd.DataFrame(FILMS).convert_dtypes(),
    "arrow": pd.DataFrame(FILMS).convert_dtypes(dtype_backend="pyarrow"),
    "categories": pd.DataFrame(FILMS).astype("category"),
    "mixed ids": pd.DataFrame(FILMS | {"id": ["conf/x/1", 7.0, "é 3"]}),
    "a named index": pd.DataFrame(FILMS).set_index("id"),
    "an index that is also a column": pd.DataFrame(FILMS).set_index("id", drop=False),
    "an unnamed index": pd.DataFrame(FILMS).set_index("id").rename_axis(None),
    "two levels": pd.DataFrame(FILMS).set_index(["title", "id"]),
    "a list of frames": [pl.DataFrame(FILMS)[:1], pd.DataFrame(FILMS)[1:].set_index("id")],
}


def parquet(**columns):
    pq.write_table(pa.table(columns), data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_is_read_as_its_csv_is(load, content, kind):
    kb = load_kb(FRAMES[kind], ReadOptions(base="http://x/"))
    assert content(kb) == content(load(CSV, "kb.csv"))


def test_nested_objects_and_odd_column_names(values):
    frame = pd.DataFrame(
        [[1, [{"name": "Ann"}, {"name": "Bo"}], np.array([1.0, np.nan]), "a", "b"]]
    )
    frame.columns = ["id", "by", 5, "twice", "twice"]
    assert values(load_kb(frame)) == {"by.name": ["Ann", "Bo"], "5": ["1"], "twice": ["a", "b"]}


def test_what_is_no_kb_is_refused():
    with pytest.raises(InputError, match="The left frame holds no data"):
        load_kb(pd.DataFrame(columns=["id", "name"]), ReadOptions(side="left"))
    with pytest.raises(InputError, match="A Series is no knowledge base"):
        load_kb(pd.Series(["a"]))


def test_polars_does_not_bring_pandas_in():
    code = (
        "import sys, polars, kgres.reading.load as k; k.load_kb(polars.DataFrame({'id': [1]}));"
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_type_of_parquet(load, values):
    ids = [uuid.UUID(int=n) for n in (1, 2)]
    kb = load(
        parquet(
            id=pa.array([id.bytes for id in ids], pa.uuid()),
            title=["Zoë".encode(), b"Heat"],
            authors=[[{"name": "Ann", "posts": [{"at": "MIT"}]}], [{"name": "Bo", "posts": []}]],
            tags=pa.array([[("genre", "noir")], []], pa.map_(pa.string(), pa.string())),
            ranks=pa.array([[(1, 2)], None], pa.map_(pa.int8(), pa.int8())),
            price=[Decimal("1.50"), None],
            length=[dt.timedelta(minutes=90), None],
            start=[dt.time(20, 15), None],
            large=[1e17, 0.5],
            poster=[b"\x89PNG\0", None],
        )
    )
    assert kb.entities.rows() == [(f"http://x/{ids[0]}", "Zoë"), (f"http://x/{ids[1]}", "Heat")]
    assert values(kb) == {
        "title": ["Heat", "Zoë"],
        "authors.name": ["Ann", "Bo"],
        "authors.posts.at": ["MIT"],
        "tags.genre": ["noir"],
        "ranks.key": ["1"],
        "ranks.value": ["2"],
        "price": ["1.50"],
        "length": ["PT1H30M"],
        "start": ["20:15:00"],
        "large": ["0.5", "100000000000000000"],
    }
    assert len(kb.notes) == 1 and "'poster' holds bytes" in kb.notes[0]


def test_ids_of_raw_bytes_beside_a_long_list(load):
    kb = load(parquet(tags=[["a", "b"], ["c"]], _id=[b"\xff\x01", b"\0\x02"]))
    assert own_ids(kb).to_list() == ["0002", "ff01"]


@pytest.mark.parametrize("base", [None, "http://x/a%20b#", "urn:x:"])
def test_own_ids_come_back_as_they_were_written(load, base):
    ids = ["conf/x/1", "007", "50%25 é", "a+b", "http://y/%41"]
    kb = load("id,name\n" + "".join(f"{id},N{n}\n" for n, id in enumerate(ids)), base=base)
    assert own_ids(kb, np.argsort(kb.entities["name"].to_list())).to_list() == ids


def test_only_rows_have_own_ids(load):
    kb = load("id,by\nhttp://y/%41,Ann\n", "kb.csv", base=None, entity_columns=["by"])
    assert own_ids(kb).to_list() == ["http://y/%41", None]
    assert own_ids(load('<a> <name> "A" .')).to_list() == [None]
    assert own_ids(kb, np.zeros(0, int)).to_list() == []


def test_what_was_read_survives_storing(load):
    packed = packed_kb(load("Film Id,Full name,year\n1,Alien,1979\n", "kb.csv"))
    expected = Reading(1, 1, ("Film Id",), ("Full name",), ("Full name", "year"))
    assert reading_of(unpacked_kb(packed)) == expected


def test_rows_with_no_id_are_numbered():
    kb = load_kb(pd.DataFrame({"name": ["Ann", "Ann", "Bo"], "year": [1, 2, 2]}))
    assert own_ids(kb).to_list() == ["0", "1", "2"]
    assert kb.id_columns == ()
