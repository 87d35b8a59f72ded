"""Parquet as Hive, Spark and pandas write it."""

import shutil

import pandas as pd
import pyarrow as pa
import pytest

from kgres.errors import InputError
from kgres.formats.tables import read_table
from kgres.reading.files import stem_of

FRAME = pd.DataFrame({"name": ["Ann", "Bo", "Cy"], "city": ["A/B c", None, "Rome"], "n": [1, 2, 3]})


def test_a_hive_folder_is_one_table(tmp_path, tables, monkeypatch):
    (side := tmp_path / "run=1").mkdir()
    FRAME.to_parquet(side / "people", partition_cols=["n", "city"])
    (side / "people/_SUCCESS").touch()
    FRAME[["name"]].to_parquet(side / "z.parquet")
    rows = [["name", "n", "city"], ["Ann", "1", "A/B c"], ["Bo", "2"], ["Cy", "3", "Rome"]]
    expected = {"people": rows, "z": [row[:1] for row in rows]}, []
    assert tables(side) == tables(shutil.make_archive(tmp_path / "a", "zip", side)) == expected
    monkeypatch.chdir(side / "people")
    assert list(tables(".")[0].values()) == [rows]


def test_parts_are_one_table(tmp_path, tables):
    for number in (0, 1):
        FRAME[number:].to_parquet(tmp_path / f"part-0000{number}.snappy.parquet")
    ((name, rows),) = tables(tmp_path)[0].items()
    assert (name, rows[0], len(rows)) == (stem_of(str(tmp_path)), list(FRAME), 6)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta table"):
        tables(tmp_path)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME[1:],
        FRAME.iloc[[2, 0, 1]],
        FRAME.rename_axis("code"),
        FRAME.set_axis(list("xyz")),
        FRAME.set_index(["n", "name"]),
    ],
)
def test_pandas_index_is_as_in_a_frame(tmp_path, tables, frame):
    frame.to_parquet(path := tmp_path / "t.parquet")
    sources = frame, path, pa.Table.from_pandas(frame)
    rows = [list(tables(source)[0].values()) for source in sources]
    assert rows[0] == rows[1] == rows[2]
    headers = [read_table(source, None, []).top()[1] for source in sources]
    assert headers[0] == headers[1] == headers[2]


@pytest.mark.parametrize("zone", ["+05:30", "-03:30", "+01:00"])
def test_a_moment_keeps_its_offset(tmp_path, grids, zone):
    moment = f"2020-01-02T00:30:00.123456{zone}"
    frame = pd.DataFrame({"at": pd.to_datetime([moment])})
    frame.to_parquet(path := tmp_path / "t.parquet")
    for source in (path, pa.Table.from_pandas(frame), frame):
        (grid,) = grids(source)[0].values()
        assert (grid.written["text"][1], grid.cells["text"][1]) == (moment, moment[:19])
