"""The user's own table, given back with the matches."""

import csv
import datetime as dt
import io
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import kgres
from tests.conftest import PEOPLE

LEFT = [
    ["id", "name", "born", "cell", "confidence"],
    *(
        [f"{12 - n:03}", name, str(1900 + 7 * n), cell, "high"]
        for n, (name, cell) in enumerate(
            zip(
                PEOPLE,
                ["007", " padded ", "NULL", "1,5", "-5", "+44 20 7946", "R&amp;D", 'a "b"\nc'],
                strict=False,
            )
        )
    ),
    ["", "No Id", "", "", ""],
    ["", "", "", "", ""],
    ["099", "Xq Zzyzx", "1492", "=1+1", ""],
]
RIGHT = [["id", "name", "born"], *([n, p, 1900 + 7 * n] for n, p in enumerate(PEOPLE))]
RIGHT.append([77, *RIGHT[2][1:]])
MANY = "--cardinality", "1:n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in (("l.csv", LEFT), ("r.csv", RIGHT)):
        with Path(name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)


def sheet(path):
    return [list(row) for row in openpyxl.load_workbook(path).active.values]


def test_rows_order_and_cells_stay_as_they_were(cli):
    text = cli("link", "l.csv", "r.csv", "--joined", *MANY).out
    header, *rows = csv.reader(io.StringIO(text))
    assert header == [*LEFT[0], "id_right", "name_right", "born_right", "confidence_link"]
    kept = [*LEFT[1:3], *LEFT[2:-1], ["099", "Xq Zzyzx", "1492", "'=1+1", ""]]
    assert [row[:5] for row in rows] == kept
    assert [row[5] for row in rows] == ["0", "1", "77", *"234567", "", "", ""]
    assert all(float(row[-1]) > 0.5 for row in rows[:-3]) and rows[-1][5:] == [""] * 4

    cli("init", "p", "l.csv", "r.csv", *MANY)
    Path("l.csv").unlink()
    assert cli("export", "p", "--joined").out == text
    for _ in range(2):  # An earlier export may be replaced.
        assert "12 rows, 9 with a match" in cli("export", "p", "--joined", "-o", "j.xlsx").err
    assert [row[3] for row in sheet("j.xlsx")[1:]] == [
        *(row[3] or None for row in kept[:-1]),
        "=1+1",
    ]
    assert "as a table" in cli("export", "p", "--joined", "-o", "j.ttl", fails=True).err


def test_a_workbook_keeps_its_numbers_and_dates(cli):
    book, day = openpyxl.Workbook(), dt.datetime(2020, 3, 4)
    rows = [["id", "name", "cell"], *([n, p, n * 1.5] for n, p in enumerate(PEOPLE))]
    rows[1][2], rows[2][2], rows[3][2], rows[4][2] = day, "007", True, day.replace(hour=9)
    for row in rows:
        book.active.append(row)
    book.save("l.xlsx")
    cli("link", "l.xlsx", "r.csv", "--joined", "--cardinality", "1:1", "-o", "j.xlsx")
    assert [row[:3] for row in sheet("j.xlsx")] == rows


def test_rdf_gives_a_column_for_each_property(cli, tiny):
    header, first, *_ = csv.reader(io.StringIO(cli("link", "l.csv", tiny[1], "--joined").out))
    assert header[5:-1] == ["iri", "label", "year"]
    assert first[5:-1] == ["http://r.example/0", PEOPLE[0], "1900"]
    assert kgres.join(*tiny).columns == [
        "iri",
        "born",
        "name",
        "iri_right",
        "label",
        "year",
        "confidence",
    ]


def test_a_row_has_the_matches_of_its_names_where_only_those_are_linked(tiny):
    books = pl.DataFrame({"id": range(12), "title": [f"Book {n}" for n in range(12)], "by": PEOPLE})
    options, types = (
        kgres.ReadOptions(entity_columns=["by"]),
        kgres.Settings(types=("by", "Person")),
    )
    joined = kgres.join(books, tiny[1], left_options=options, settings=types)
    assert joined["label"].to_list() == PEOPLE


def test_a_frame_comes_back_as_its_own_kind():
    names = [*PEOPLE[::-1], "Xq Zzyzx"]
    left = pd.DataFrame({"code": [f"{n:03}" for n in range(13)], "name": names, 7: 0.5})
    left = left.set_axis(range(130, 0, -10)).astype({"name": "category"})
    right = pd.DataFrame(RIGHT[1:-1], columns=RIGHT[0]).assign(id=lambda f: f["id"] + 2**60)
    joined = kgres.join(left, right.set_index("id"))
    pd.testing.assert_frame_equal(joined.iloc[:, :3], left, check_column_type=False)
    assert list(joined.columns[3:]) == ["id", "name_right", "born", "confidence"]
    assert joined["id"].iloc[1] == 2**60 + 10 and joined.iloc[-1, 3:].isna().all()
    assert kgres.join(left, "r.csv", "inner")["name_right"].tolist()[:3] == names[:3]

    polars = pl.DataFrame({"id": range(13), "name": names, "tags": [["a", "b"]] * 13})
    joined = kgres.join(polars, right)
    assert joined[:, :3].equals(polars) and joined["born"].to_list()[-2:] == [1900, None]
    arrow = kgres.join(polars.to_arrow(), pa.Table.from_pandas(right))
    assert isinstance(arrow, pa.Table) and pl.DataFrame(arrow).equals(joined)
    assert isinstance(kgres.link_table(left, right), pl.DataFrame)
    with pytest.raises(kgres.InputError, match="'left' for all rows"):
        kgres.join(left, right, how="sideways")


def test_a_list_needs_no_ids_to_be_joined(cli):
    Path("l.csv").write_text("\n".join(["name", *PEOPLE, "Xq Zzyzx", "Xq Zzyzx"]))
    joined = pl.read_csv(cli("link", "l.csv", "r.csv", "--joined", *MANY).out.encode())
    assert joined["name_right"].unique(maintain_order=True).to_list() == [*PEOPLE, None]
    assert joined["name"].to_list()[-2:] == ["Xq Zzyzx"] * 2
