"""What is written is read back as it was, or is refused."""

import datetime as dt
import random

import openpyxl
import polars as pl
import pytest
import rdflib

from kgres.errors import InputError
from kgres.formats.links import render_links
from kgres.formats.tables import read_table, write_table, write_tables
from kgres.formats.triples import write_triples
from kgres.kb.tables import CELL
from kgres.kb.vocabulary import RDF, TYPE


def cells(kind, *texts):
    return pl.DataFrame({"^a$": pl.Series([{"text": t, "kind": kind} for t in texts], dtype=CELL)})


def read_back(path):
    return read_table(path, None, []).written.filter(pl.col("row") > 1)["text"].to_list()


@pytest.mark.parametrize(
    ("kind", "held", "as_text"),
    [
        (
            "number",
            {"-123456789012345": -123456789012345, "0.30000000000000004": 0.1 + 0.2},
            ["89014103211118510720", "1234567890123456", "12345678901234567.89", "007"],
        ),
        (
            "date",
            {"2020-01-02T00:30:00.123": dt.datetime(2020, 1, 2, 0, 30, 0, 123000)},
            ["2020-01-02T00:30:00.123456", "2020-01-02T00:30:00+05:30", "1815-12-10"],
        ),
    ],
)
def test_a_cell_that_a_workbook_would_change_stays_text(tmp_path, kind, held, as_text):
    write_table(cells(kind, *held, *as_text), path := tmp_path / "t.xlsx")
    values = [value for (value,) in openpyxl.load_workbook(path).active.values]
    assert values == ["^a$", *held.values(), *as_text]


def test_any_text_comes_back_from_a_workbook(tmp_path):
    parts, draw = (
        ["_x000D", "_", "_x005F_", "\r", "\n", "\x0b", " ", "=", "<r>", "😀"],
        random.Random(1),
    )
    texts = ["".join(draw.choices(parts, k=5)) + "a" for _ in range(300)]
    write_table(cells("text", *texts), path := tmp_path / "t.xlsx")
    assert read_back(path) == texts


def test_several_tables_are_sheets_under_names_that_excel_allows(tmp_path):
    names = ["2023/people", "A" * 40, "a" * 40]
    write_tables(dict.fromkeys(names, cells("text", "x")), path := tmp_path / "t.xlsx")
    assert openpyxl.load_workbook(path).sheetnames == ["2023 people", "A" * 31, "a" * 29 + " 2"]


def triple(predicate, value, datatype=""):
    said = {"subject": "http://e.org/a", "predicate": predicate, "object": value, "language": ""}
    return pl.DataFrame([said]).with_columns(datatype=pl.lit(datatype, pl.String))


@pytest.mark.parametrize(
    ("predicate", "value", "message"),
    [
        ("http://e.org/2020", "x", "does not end in a name"),
        ("http://e.org/price%20%28EUR%29", "x", "does not end in a name"),
        (RDF + "li", "x", "is its own"),
        ("http://e.org/note", "one\x0btwo", "U\\+000B"),
        ("http://e.org/\U0001d49c", "x", "does not end in a name"),
        (TYPE, "http://e.org/2020", "does not end in a name"),
    ],
)
def test_what_rdf_xml_cannot_hold_is_refused(tmp_path, predicate, value, message):
    with pytest.raises(InputError, match=message):
        write_triples(
            triple(predicate, value, None if predicate == TYPE else ""), tmp_path / "kb.rdf"
        )
    assert not list(tmp_path.iterdir())


def test_rdf_xml_keeps_returns(tmp_path):
    stated = [triple(TYPE, "http://e.org/C", None), triple("http://e.org/p", " x\r\ny ")]
    write_triples(pl.concat(stated), path := tmp_path / "kb.rdf")
    assert set(map(str, rdflib.Graph().parse(path).objects())) == {" x\r\ny ", "http://e.org/C"}


def test_an_sssom_label_is_as_it_was_or_left_out():
    kept, running = ["-ase enzyme", "'tis", "(+)-catechin", "@home"], ["=1+1", "-cmd|'/c x'!A0"]
    links = pl.DataFrame({"left_label": kept + running}).with_columns(
        left=pl.format("http://e.org/{}", pl.int_range(pl.len())), right=pl.lit("http://f.org/a")
    )
    table = pl.read_csv(render_links(links, "sssom"), separator="\t", comment_prefix="#")
    assert table["subject_label"].to_list() == [*kept, None, None]


def test_the_places_of_links_follow_the_released_columns():
    places = {"left_table": "a", "right_table": None, "left_row": 0, "right_row": None}
    links = pl.DataFrame([{"left": "x:a", "right": "x:b", **places}])
    rejected = pl.DataFrame({"left": ["x:c"], "right": ["x:d"]})
    table = pl.read_csv(render_links(links, "csv", rejected, "skos:exactMatch"))
    assert table.columns[-7:] == ["left_id", "right_id", "predicate", *places]
    assert table.select(*places).rows() == [("a", None, 0, None), (None,) * 4]
