"""Values that only their column explains, in a table and as a property of RDF."""

import datetime as dt
import io
import json
from decimal import Decimal

import openpyxl
import pandas as pd
import polars as pl
import pytest

from kgres.reading.load import load_kb
from kgres.similarity.values import read_values


def meanings(texts):
    return read_values(pl.Series(texts))["canonical"].to_list()


@pytest.fixture(params=["table", "RDF"])
def column(request, load):
    """The values of one column as the KB has them, and the KB's notes."""

    def read(title, texts):
        if request.param == "table":
            rows = "".join(f"{n}\tName {n}\t{text}\n" for n, text in enumerate(texts))
            kb = load(f"id\tname\t{title}\n{rows}", "kb.tsv")
        else:
            kb = load("".join(f"<{n}> <{title}> {json.dumps(t)} ." for n, t in enumerate(texts)))
        [own] = [at for at, iri in enumerate(kb.predicates) if iri.endswith(title)]
        return kb.attributes.filter(predicate=own)["value"].to_list(), kb.notes

    return read


@pytest.mark.parametrize(
    ("unclear", "settling", "meant"),
    [
        ("03/04/2020 10:15", "12/25/2020 09:00", "2020-03-04T10:15:00"),
        ("3/4/2020 2:30:00 PM", "12/25/2020 9:00:00 AM", "2020-03-04T14:30"),
        ("3/4/20 12:05 a.m.", "12/25/20 9:00 a.m.", "2020-03-04 00:05"),
        ("03-04-2020T10:15:07Z", "12-25-2020", "2020-03-04 10:15:07"),
        ("Wed, 3/4/2020, 3pm EST", "Fri, 12/25/2020, 9am EST", "2020-03-04 15:00"),
        ("03.04.2020 10:15", "12.25.2020 09:00", "2020-03-04 10:15"),
        ("3/4/85", "12/25/85", "1985-03-04"),
        ("03/04/2020 10:15", "25/12/2020 09:00", "2020-04-03 10:15"),
    ],
)
def test_one_date_settles_the_order_of_its_column(column, unclear, settling, meant):
    values, notes = column("start", [unclear, settling])
    assert (meanings(values[:1]), notes) == (meanings([meant]), ())


def test_dates_are_settled_among_other_values_and_versions_are_left(column):
    assert column("start", ["03/04/2020", "12/25/2020", "soon"])[0][0] == "2020-03-04"
    assert column("release", ["1.2.10", "1.14.10"])[0] == ["1.2.10", "1.14.10"]


def test_times_that_settle_nothing_give_a_warning(load):
    kb = load("id,start\n1,03/04/2020 10:15\n2,04/03/2020 10:15\n", "kb.csv")
    assert "03/04/2020 10:15 the day or the month may come first" in kb.notes[0]


@pytest.mark.parametrize(
    ("unclear", "settling", "meant"),
    [
        ("47°12′N 1°33′O", "45°45′N 4°51′E", "47.2, -1.55"),
        ("47°12′N 1°33′O", "45°45′N 4°51′W", "47.2, 1.55"),
        ("N 47° 12' O 1° 33'", "N 45° 45' E 4° 51'", "47.2, -1.55"),
        ("47,2 n; 1,55 o", "45,75 n; 4,85 e", "47.2, -1.55"),
        ("47.2N 1.55O", "45.75N 4.85L", "47.2, -1.55"),
        ("1°33′O", "4°51′E", "1°33′W"),
        ("O 1.55", "W 4.85", "E 1.55"),
    ],
)
def test_o_is_the_side_that_the_other_letter_is_not(column, unclear, settling, meant):
    values, notes = column("position", [unclear, settling])
    assert (meanings(values[:1]), notes) == (meanings([meant]), ())


def test_an_o_that_nothing_explains_gives_a_warning(column):
    assert "may mean east or west" in column("position", ["47°12′N 1°33′O", "48°N 4°O"])[1][0]
    assert column("group", ["O", "E", "Leo", "1 O"]) == (["O", "E", "Leo", "1 O"], ())


@pytest.mark.parametrize(
    ("title", "others", "is_phone"),
    [
        ("account", ["27310948562"], False),
        ("customer_number", ["14155550199", "12125550142"], False),
        ("Phone2", ["4155550199"], True),
        ("hasTelephone", [], True),
        ("reach", ["(212) 555-0142"], True),
        ("reach", [f"1{area}5550142" for area in range(301, 309)], True),
    ],
)
def test_only_a_phone_number_loses_its_prefix(column, title, others, is_phone):
    for prefixed, national in (("14155550123", "4155550123"), ("004532123456", "32123456")):
        value = column(title, [prefixed, *others])[0][0]
        if prefixed[0] == "1" or len(others) < 8:
            assert (meanings([value]) == meanings([national])) == is_phone


@pytest.mark.parametrize("symbol", ["Wh", "W", "m", "g", "V", "Hz", "J", "Pa", "Ω", "Ah", "l"])
def test_a_prefix_keeps_its_case(symbol):
    milli, mega = read_values(pl.Series([f"5 m{symbol}", f"5M{symbol}"]))["number"]
    assert mega / milli == pytest.approx(1e9)


def test_units_in_one_case_are_read_as_they_are_mostly_meant():
    assert meanings(["500 MG", "10 MM", "75 ML", "100 mhz", "2 mwh"]) == meanings(
        ["0.5 g", "1 cm", "0.075 l", "0.1 GHz", "2000 kWh"]
    )


def test_a_typed_number_keeps_its_value_beside_decimal_commas(load, values):
    table = {"id": ["a", "b"], "weight": [1.234, 2.375], "price": ["12,5", "1.300"]}
    frame = pl.DataFrame(table)
    frame.write_parquet(parquet := io.BytesIO())
    book = openpyxl.Workbook()
    for row in (frame.columns, *frame.rows()):
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    double = '"^^<http://www.w3.org/2001/XMLSchema#double>'
    kbs = [
        load_kb(frame),
        load_kb(frame.to_arrow()),
        load_kb(pd.DataFrame(table, dtype=object)),
        load_kb(pd.DataFrame(table | {"weight": [Decimal("1.234"), Decimal("2.375")]})),
        load(parquet.getvalue(), "kb.parquet"),
        load(workbook.getvalue(), "kb.xlsx"),
        load(f'?id\t?weight\t?price\n"a"\t1.234\t"12,5"\n"b"\t"2.375{double}\t"1.300"\n', "kb.tsv"),
    ]
    for kb in kbs:
        assert values(kb) == {"weight": ["1.234", "2.375"], "price": ["12.5", "1300"]}
    assert values(load_kb(frame.with_columns(day=dt.date(2020, 3, 4))))["day"][0] == "2020-03-04"
