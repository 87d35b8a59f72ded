"""Every row is a record, whatever its id, and whether or not the table has a header."""

import polars as pl
import pytest

from kgres.kb.rows import own_ids, row_places
from kgres.progress import silent
from kgres.reading.load import Reader, load_kb, load_sources
from kgres.reading.options import ReadOptions


def ids(kb):
    return [own_ids(kb, kb.ids([iri]))[0] for iri in kb.tables[0].iris.drop_nulls()]


def test_rows_are_numbered_as_in_a_data_frame(load):
    kb = load("My list\n\ncity,name\nRome,Ann\n\nRome,Bo\n,\nOslo,Cy\n", "towns.csv")
    assert ids(kb) == ["0", "1", "3"]
    assert row_places(kb, kb.ids(["http://x/3"])).rows() == [("towns", 3)]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Alien,1979\nHeat,1995\nAlien,1980\n", 3),
        ("Ann Lee,ann@x.org\nBo Kim,bo@y.org\n", 2),
        ("Ann Lee,Rome\nBo Kim,Oslo\nCy Fox,Rome\n", 3),
        ("Ann Lee\nBo Kim\nCy Fox\n", 3),
        ("Ann;25.03.1961\nBo;02.11.1975\n", 2),
    ],
)
def test_a_first_row_that_is_data_is_kept(load, text, count):
    kb = load(text, "list.csv")
    assert len(kb) == count and "without a header" in kb.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "land,2019,2020,2021\nItaly,2011,1950,2000\nSpain,1999,2020,2001\n",
        "Film,Seen\nAlien,1979\nHeat,1995\n",
        "Artist,Home Town\nAnn Lee,New York\nBo Kim,Oslo\n",
        "Company Name\nAcme Inc\nBolt Ltd\n",
        "customer\nAcme Inc\nBolt Ltd\n",
        "who,address1,phone2\nAnn,5 Elm St,555 1234\nBo,7 Oak St,555 9876\n",
    ],
)
def test_a_header_is_not_taken_for_data(load, text):
    kb = load(text, "list.csv")
    assert len(kb) == 2 and not any("without a header" in note for note in kb.notes)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ('1,Ann Lee,Rome,a\n1,"Lee, Ann",Rome,b\n2,Bo,Rome,c', ["1", "1", "2"]),
        ("1,Poems,Rome,a\n1,Poems,Oslo,b", ["1", "1#2"]),
        ("1,Ann,Rome,a\n2,Bo,Oslo,b\n1,Cy,Rome,c\n1,Cy,Rome,d", ["1", "2", "1#2", "1#2"]),
        ("1,Customer 10,Rome,a\n1,Customer 11,Oslo,b", ["1", "1#2"]),
        ("1,Ann,Rome,a\n1#2,Bo,Oslo,b\n1,Cy,Lima,c", ["1", "1#2", "1#2#"]),
        ("NULL,Ann,Rome,a\nNULL,Bo,Oslo,b\n7,Cy,Rome,c", ["row#0", "row#1", "7"]),
    ],
)
def test_rows_of_one_id_are_one_entity_unless_they_plainly_differ(load, rows, expected):
    assert ids(load(f"id,name,city,tag\n{rows}\n", "kb.csv", id_columns="id")) == expected


def test_a_flat_view_and_a_list_of_other_names_keep_their_entities(load):
    view = "".join(f"{n},Book {n},{a}\n" for n in range(4) for a in ("Ann", "Bo"))
    assert len(load("id,title,name\n" + view, "kb.csv")) == 4
    names = "1,IBM\n1,Big Blue\n2,Apple\n2,AAPL\n3,Meta\n3,Facebook\n"
    assert len(load("id,name\n" + names, "kb.csv")) == 3


def test_very_many_things_under_one_id_all_stay(load):
    rows = "".join(f"0,Thing {n},{n % 3}\n" for n in range(30))
    assert len(load("id,name,size\n" + rows, "kb.csv", id_columns="id")) == 30


def test_one_slip_does_not_turn_ids_into_evidence(load, values):
    kb = load("customer_no,name\n1,Ann\n2,Bo\n,Cy\n4,Di\n2,Ed\n", "kb.csv")
    assert ids(kb) == ["1", "2", "row#2", "4", "2#2"] and set(values(kb)) == {"name"}


@pytest.mark.parametrize("cells", [["1930-07-13", "1930-07-14"], ["12 Elm St", "13 Oak St"]])
def test_a_first_column_that_happens_to_be_unique_is_still_evidence(load, values, cells):
    assert values(load(f"at,name\n{cells[0]},A\n{cells[1]},B\n", "kb.csv"))["at"] == cells


def test_a_last_row_with_only_a_name_is_no_remark(load):
    assert len(load("name,city\nAnn Lee,Rome\nBo Kim,Rome\nCy Fox,\n", "kb.csv")) == 3


def test_parts_of_one_table_share_their_ids_only_if_they_mean_the_same():
    part = pl.DataFrame({"id": [1, 2, 3], "name": ["Ann", "Bo", "Cy"]})
    more = pl.DataFrame({"id": [2, 3, 4], "name": ["Bo", "Cy", "Di"]})
    assert own_ids(load_kb({"a": part, "b": more})).to_list() == ["1", "2", "3", "4"]
    assert len(load_kb({"a": part, "b": more.with_columns(id=pl.Series([1, 2, 3]))})) == 6


@pytest.mark.parametrize("title", ["name", "title"])
def test_tables_too_long_to_hold_are_not_fused_either(tmp_path, title):
    for name, column in (("a", "name"), ("b", title)):
        rows = "".join(f"{n},{name} number {n}\n" for n in range(50))
        (tmp_path / f"{name}.csv").write_text(f"id,{column}\n{rows}")
    kb = Reader(tmp_path, ReadOptions(), silent, piece_size=100).read(False)
    assert len(kb) == 100 and [table.name for table in kb.tables] == ["a", "b"]
    assert any("no keys" in note for note in kb.notes) == (title != "name")


def test_a_new_version_keeps_its_id_column_and_the_other_sources_iris():
    a = pl.DataFrame({"no": [1, 2], "mail": ["a@x.org", "b@x.org"]})
    b = pl.DataFrame({"id": [3, 4], "name": ["Cy", "Di"]})
    grown = pl.DataFrame({"mail": ["a@x.org", "b@x.org", "c@x.org"], "no": [1, 2, 3]})
    kb = load_sources({"a": grown, "b": b}, earlier=[load_sources({"a": a, "b": b})])
    assert [own_ids(kb, kb.ids(table.iris)).to_list() for table in kb.tables] == [
        ["1", "2", "a/3"],
        ["3", "4"],
    ]


def test_a_row_without_a_name_is_not_named_after_its_id():
    a = pl.DataFrame({"id": [1, 2, None, 1], "minute": [5, 5, 7, 9]})
    assert set(load_kb({"goals": a, "fouls": a.rename({"minute": "at"})}).entities["name"]) == {""}


def test_a_flat_view_has_the_ids_that_it_repeats_with_their_names(load):
    rows = "".join(f"{n % 3},{['Ann', 'Bo', 'Cy'][n % 3]},{100 + n}\n" for n in range(9))
    assert ids(load("customer_id,name,order\n" + rows, "kb.csv")) == ["0", "1", "2"] * 3
    rows = "".join(f"{n % 3},Name {n},{100 + n}\n" for n in range(9))
    assert len(load("team_id,name,shirt\n" + rows, "kb.csv")) == 9


def test_a_list_that_gains_a_column_stays_one_kind():
    old = pl.DataFrame({"no": [1, 2], "name": ["Ann", "Bo"], "town": ["Rome", "Oslo"]})
    assert len(load_kb({"2023": old, "2024": old.with_columns(paid=True)})) == 2
