"""Tables as knowledge bases."""

import csv
import datetime as dt
import io

import openpyxl
import polars as pl
import pytest

from kgres.errors import InputError

CLEAN = """id,name,born,price
007,Zoë Müller,1961-03-25,1234.5
012,"García, José",1975-11-02,17.25
104,R&D lab,1990-01-31,9
"""


def separated(separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(csv.reader(io.StringIO(CLEAN)))
    return text.getvalue()


SAVED = {
    "tabs": separated("\t"),
    "bars with one at the end": separated("|").replace("\r", "|"),
    "excel's hint": "sep=;\r\n" + separated(";"),
    "unicode text": separated("\t").encode("utf-16"),
    "latin-1": CLEAN.encode("latin-1"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "a title": "People, as of May, 2024\n\n" + CLEAN,
    "empty rows and columns": ",,,,\n" + "".join(f",{line}\n,,,,\n" for line in CLEAN.splitlines()),
    "entities": CLEAN.replace("ë", "&euml;").replace("ü", "&#252;").replace("R&D", "R&amp;D"),
    "no-break spaces": CLEAN.replace("ë M", "ë\u00a0M"),
    "text formulas": CLEAN.replace("007", '="007"'),
    "a repeated header": CLEAN.replace("104", "id,name,born,price\n104"),
    "a total": CLEAN + "Total,,,1260.75\n",
    "a footer": CLEAN + "\nExported\n",
    "american": CLEAN.replace("1961-03-25", "3/25/1961")
    .replace("1975-11-02", "11/2/1975")
    .replace("1990-01-31", "1/31/1990")
    .replace("1234.5", '"1,234.5"'),
    "month names": CLEAN.replace("1961-03-25", "25 Mar 1961")
    .replace("1975-11-02", "2 November 1975")
    .replace("1990-01-31", "31 Jan 1990"),
    "german": "id;name;born;price\n007;Zoë Müller;25.03.1961;1.234,5\n"
    "012;García, José;02.11.1975;17,25\n104;R&D lab;31.01.1990;9\n",
}


def test_a_row_is_an_entity(load, values):
    kb = load("id,title,year\na/1 é,Alien,1979\n007,Heat,\n", "kb.csv")
    assert kb.entities.rows() == [("http://x/007", "Heat"), ("http://x/a%2F1%20%C3%A9", "Alien")]
    assert values(kb) == {"title": ["Alien", "Heat"], "year": ["1979"]}
    assert kb.notes == ()


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", ["kb.csv", "kb"])
def test_as_spreadsheets_save_it(load, content, way, name):
    assert content(load(SAVED[way], name)) == content(load(CLEAN, "kb.csv"))


def test_xlsx(load, content):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("People")
    for row in (["People"], [], ["id", "name", "born", "price"]):
        sheet.append(row)
    sheet.append([7, "Zoë Müller", dt.datetime(1961, 3, 25), 1234.5])
    sheet.append(["012", "García, José", dt.date(1975, 11, 2), 17.25])
    sheet.append([104.0, "R&D lab", dt.date(1990, 1, 31), 9])
    sheet["A4"].number_format = "000"
    book.save(data := io.BytesIO())
    assert content(load(data.getvalue(), "kb.xlsx")) == content(load(CLEAN, "kb.csv"))


def test_parquet(load, content, values):
    frame = pl.read_csv(CLEAN.encode(), schema_overrides={"id": pl.String, "born": pl.Datetime})
    frame.write_parquet(data := io.BytesIO())
    assert content(load(data.getvalue(), "kb")) == content(load(CLEAN, "kb.csv"))
    nested = pl.DataFrame({"id": [1], "tags": [["a", "b"]], "home": [{"city": "Rome"}]})
    nested.write_parquet(data := io.BytesIO())
    assert values(load(data.getvalue())) == {"tags": ["a", "b"], "home.city": ["Rome"]}
    with pytest.raises(InputError, match="Parquet"):
        load(data.getvalue()[:-20])


def test_long_cells_stray_quotes_and_missing_values(load, values):
    kb = load(
        f'id\tname\tland\n1\t"Weird Al" Y\tNA\n2\t{"x" * 300_000}\t\\N\n3\t"5\tDE\n', "kb.tsv"
    )
    assert values(kb) == {"name": ['"5', '"Weird Al" Y', "x" * 300_000], "land": ["DE", "NA"]}


def test_what_is_ambiguous_is_kept_and_noted(load, values):
    kb = load("id;when;size\n1;01/02/2024;1,234\n2;03/04/2024;2,500\n", "kb.csv")
    assert values(kb) == {"when": ["01/02/2024", "03/04/2024"], "size": ["1,234", "2,500"]}
    assert "01/02/2024" in kb.notes[0]
    assert "1,234" in kb.notes[1]


def test_the_id_column(load):
    text = "city,Code,name\nRome,a,A\nRome,b,B\n"
    with pytest.raises(InputError, match="'Code'.*--id-column"):
        load(text, "kb.csv")
    assert load(text, "kb.csv", id_columns=("other", "code")).entities["iri"][1] == "http://x/b"
    assert load("name,Entity Id\nA,5\nB,6\n", "kb.csv").entities["iri"][0] == "http://x/5"
    assert load("uri,name\nhttp://y/1,A\n", "kb.csv", base=None).entities["iri"][0] == "http://y/1"


@pytest.mark.parametrize(
    ("row", "note"),
    [("2,Smith, John,Oslo", "row 3"), (",Ann,Oslo", "row 3"), ("1,Ann,Oslo", "row 3.*repeated")],
)
def test_a_doubtful_row_is_noted_or_refused(load, row, note):
    text = f"id,name,city\n1,Bo,Rome\n{row}\n3,Cy,Lima\n"
    kb = load(text, "kb.csv")
    assert kb.entities["iri"].to_list() == ["http://x/1", "http://x/3"]
    assert pl.Series(kb.notes).str.contains(note).any()
    with pytest.raises(InputError, match=note):
        load(text, "kb.csv", strict=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('id,name\n1,A\n2,"B\n3,C\n', "line 3: a quote"),
        ("1,Alien,1979\n2,Heat,1995\n", "not a header"),
        ("id,name\n1.23457E+11,A\n", "row 2.*rounded"),
        ("id,name\n", "no data"),
        ("some words\nand more\n", "neither RDF nor a table"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, "kb.csv")


@pytest.mark.parametrize(
    ("column", "cell", "names"),
    [
        (
            "authors",
            "Ann Lee, Bo Kim Jr., and Cy &amp; Di Fox",
            ["Ann Lee", "Bo Kim Jr.", "Cy", "Di Fox"],
        ),
        ("authors", "Lee, Ann; Kim, Bo", ["Kim, Bo", "Lee, Ann"]),
        ("authors", "Lee, Ann and Kim, Bo", ["Kim, Bo", "Lee, Ann"]),
        ("authors", "Lee, A. B., Kim, B.", ["Kim, B.", "Lee, A. B."]),
        ("venue", "Data and Knowledge", ["Data and Knowledge"]),
    ],
)
def test_a_column_of_names_becomes_entities(load, column, cell, names):
    kb = load(
        f'id,title,{column}\n1,T,"{cell}"\n2,U,"{cell}"\n', "kb.csv", entity_columns=(column,)
    )
    assert kb.entities.filter(kb.members([f"http://x/class/{column}"]))["name"].to_list() == names
    assert kb.relationships.height == 2 * len(names)
    assert kb.members(["http://x/class/Row"]).sum() == 2


def test_a_misspelt_id_column_is_named(load):
    notes = " ".join(load(CLEAN, "kb.csv", id_columns=["nmae"]).notes)
    assert "no ids in a column 'nmae', so the ids were taken from the column 'id'" in notes
