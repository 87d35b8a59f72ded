"""Several tables and sources are given back whole, and their cells as they were."""

import datetime as dt
import io
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kgres
from tests.conftest import PEOPLE

TITLES = [
    f"{word} of the {place}"
    for word in ("Songs", "Maps", "Tales")
    for place in ("North", "River", "Desert", "Harbour")
]
NAMES = pl.DataFrame({"id": [f"n{n}" for n in range(12)], "name": PEOPLE})


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(result):
    return pl.read_csv(io.StringIO(result.out), infer_schema=False)


def library(people, works, key, start):
    ids = range(start, start + 12)
    return {
        people: pl.DataFrame({"id": ids, "name": PEOPLE, "born": range(1900, 1984, 7)}),
        works: pl.DataFrame(
            {"id": ids, "title": TITLES, key: ids[::-1], "pages": range(100, 340, 20)}
        ),
    }


LEFT, RIGHT = (
    library("authors", "books", "author_id", 1),
    library("writers", "works", "writer_id", 1),
)


def test_related_tables_come_back_one_kind_at_a_time(cli):
    for folder, tables in (("l", LEFT), ("r", RIGHT)):
        Path(folder).mkdir()
        for name, frame in tables.items():
            frame.write_csv(f"{folder}/{name}.csv")
    books = table(cli("link", "l", "r", "--joined", "--table", "books"))
    assert books.columns == [
        *LEFT["books"].columns,
        "id_right",
        "title_right",
        "writer_id",
        "pages_right",
        "confidence",
    ]
    assert books["title_right"].to_list() == TITLES

    cli("init", "p", "l", "r")
    unasked = cli("export", "p", "--joined")
    assert table(unasked)["name_right"].to_list() == PEOPLE
    assert "'authors', without 'books'" in unasked.err
    for option in ("--joined", "--merged"):
        cli("export", "p", option, "-o", "all.xlsx")
        assert openpyxl.load_workbook("all.xlsx").sheetnames == ["authors", "books"]
    assert (
        table(cli("export", "p", "--joined", "--table", "Works.csv"))["title_left"].to_list()
        == TITLES
    )
    assert "no table 'films'" in cli("export", "p", "--merged", "--table", "films", fails=True).err

    cli("export", "p", "--table", "books", "-o", "links.csv")
    assert pl.read_csv("links.csv")["right_table"].to_list() == ["works"] * 12
    with kgres.Project("p") as project:
        assert sorted(project.merged(table="books")["title"]) == sorted(TITLES)
        assert project.joined(table="books")[:, :-1].equals(books[:, :-1])
        assert len(project.graph(table="writers")) == 12
        listed = project.clusters()
    assert listed.columns[5:] == ["table", "row", "source"]
    assert sorted(listed.select("table", "row").rows()) == sorted(
        (name, row) for name in (*LEFT, *RIGHT) for row in range(12)
    )


def test_a_dict_of_frames_gives_back_the_frame():
    left = {name: frame.to_pandas() for name, frame in LEFT.items()}
    joined = kgres.join(left, RIGHT, table="books")
    pd.testing.assert_frame_equal(joined.iloc[:, :4], left["books"])
    assert joined["title_right"].tolist() == TITLES


def test_every_row_of_every_source_is_there(cli):
    rows = [f"{n},{name},{1900 + 7 * n}" for n, name in enumerate(PEOPLE)]
    odd = [",No Id,1700", "3,Other Person,1650", rows[5], "77,,", "78,One,1600,Too Many"]
    Path("a.csv").write_text("\n".join(["id,name,born", *rows, *odd]))
    Path("b.csv").write_text("\n".join(["Id,Full Name,Year of Birth", *rows]))
    listed = table(cli("dedupe", "a.csv", "b.csv", "--clusters")).cast({"row": int})
    listed = listed.sort("source", "row")
    places = [*(("a", n, "a.csv") for n in range(17)), *(("b", n, "b.csv") for n in range(12))]
    assert listed.select("table", "row", "source").rows() == places
    joined = table(cli("dedupe", "a.csv", "b.csv", "--joined"))
    assert joined.select("cluster", "source").equals(listed.select("cluster", "source"))
    assert joined["name"].to_list()[-12:] == PEOPLE and "Full Name" not in joined
    assert kgres.dedupe(["a.csv", "b.csv"], merged=True).height == 16
    assert (
        "for the table that --merged" in cli("dedupe", "a.csv", "--newest", "born", fails=True).err
    )


def test_rows_that_repeat_are_told_of_and_best_gives_each_once(cli):
    NAMES.write_csv("l.csv")
    pl.concat([NAMES, NAMES.head(2).with_columns(id="x" + pl.col("id"))]).write_csv("r.csv")
    given = "link", "l.csv", "r.csv", "--joined", "--cardinality", "1:n"
    every, best = cli(*given), cli(*given, "--best")
    assert "2 rows have several matches" in every.err and "14 rows for 12. --best" in every.err
    assert table(best).equals(table(every).unique("id", keep="first", maintain_order=True))
    assert "--best" not in best.err
    settings = kgres.Settings(cardinality="1:n")
    assert kgres.join(NAMES, "r.csv", best=True, settings=settings)[:, :2].equals(NAMES)


def test_the_cells_of_parquet_come_back_as_they_were(cli):
    moments = [dt.datetime(2020, 1 + n, 2, 0, 30, 0, 123456) for n in range(12)]
    cells = {
        "name": PEOPLE,
        "hash": pa.array([2**64 - 1 - n for n in range(12)], pa.uint64()),
        "card": [Decimal(89014103211118510720 + n) for n in range(12)],
        "amount": [Decimal("12345678901234567.89")] * 12,
        "at": pa.array(moments, pa.timestamp("us", "Europe/Berlin")),
        "there": pa.array(moments, pa.timestamp("us", "+05:30")),
    }
    pq.write_table(original := pa.table(cells), "l.parquet")
    NAMES.write_csv("r.csv")

    def shown(values):
        return [v.isoformat() if isinstance(v, dt.datetime) else str(v) for v in values]

    joined, matched = kgres.join("l.parquet", "r.csv"), kgres.join(NAMES.to_pandas(), "l.parquet")
    assert joined.schema["at"] == pl.Datetime("us", "Europe/Berlin")
    cli("link", "l.parquet", "r.csv", "--joined", "-o", "j.xlsx")
    sheet = {
        title: rest
        for title, *rest in zip(*openpyxl.load_workbook("j.xlsx").active.values, strict=True)
    }
    for title in original.column_names[1:]:
        for found in (joined, matched, sheet):
            assert shown(found[title]) == shown(original[title].to_pylist()), title


def test_arrow_views_and_odd_titles_are_joined():
    left = pa.table(
        {"name": pa.array(["Xq Zzyzx", *PEOPLE], pa.string_view()), "kgres:cluster": range(13)}
    )
    right = pa.table({"name": pa.array(PEOPLE, pa.string_view())})
    joined = kgres.join(left, right)
    assert joined.select([0, 1]).equals(left)
    assert joined["name_right"].to_pylist() == [None, *PEOPLE]
    odd = NAMES.rename({"id": "^i.*$"})
    assert kgres.join(odd, odd).columns == [
        "^i.*$",
        "name",
        "^i.*$_right",
        "name_right",
        "confidence",
    ]
    frames = (own.to_pandas(types_mapper=pd.ArrowDtype) for own in (left, right))
    assert kgres.join(*frames)["name_right"].tolist()[1:] == PEOPLE


def test_unasked_it_is_the_people_and_not_their_details():
    people = pl.DataFrame({"id": range(101, 115), "name": [*PEOPLE, *PEOPLE[:2]]})
    visits = pl.DataFrame({"person_id": [*people["id"]] * 2}).with_columns(
        day=pl.date(2020, 1, (pl.col("person_id") - 101) % 12 + 1), fee=pl.lit("12.50")
    )
    known = pl.DataFrame({"left": ["101"], "right": ["113"]})
    joined = kgres.dedupe({"visits": visits, "people": people}, joined=True, seeds=known)
    assert joined[:, :2].equals(people)


def test_two_lists_with_no_link_are_both_in_the_merged_table():
    other = pl.DataFrame({"code": ["x", "y"], "title": ["Qzx Vvw", "Jjq Xxz"]})
    with kgres.Project.create("p", NAMES, other) as project:
        assert project.merged().height == 14
        assert project.joined().columns == ["id", "name", "code", "title", "confidence"]


def test_the_parts_of_a_side_go_one_under_the_other():
    joined = kgres.join([NAMES[:6], NAMES[6:].rename({"name": "Name"})], NAMES)
    assert joined.columns == ["id", "name", "id_right", "name_right", "confidence", "source"]
    assert joined["source"].to_list() == ["0"] * 6 + ["1"] * 6


def test_a_project_inside_its_sources_folder_is_not_read_as_one():
    NAMES.write_csv("names.csv")
    with kgres.Project.create("p", ".") as project:
        project.update(".")
        assert project.status()["clusters"]["records"] == NAMES.height
