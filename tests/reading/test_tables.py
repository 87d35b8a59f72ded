"""Tables as knowledge bases."""

import csv
import datetime as dt
import io
import re
import zipfile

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
    assert load(text, "kb.csv").entities.rows() == [("http://x/0", "A"), ("http://x/1", "B")]
    assert load(text, "kb.csv", id_columns=("other", "code")).entities["iri"][1] == "http://x/b"
    assert load("name,Entity Id\nA,5\nB,6\n", "kb.csv").entities["iri"][0] == "http://x/5"
    assert load("uri,name\nhttp://y/1,A\n", "kb.csv", base=None).entities["iri"][0] == "http://y/1"


@pytest.mark.parametrize(
    ("row", "own", "note"),
    [
        ("2,Smith, John,Oslo", "2", "row 3"),
        (",Ann,Oslo", "row%231", "row 3"),
        ("1,Ann,Oslo", "1%232", "row 3.*repeated"),
    ],
)
def test_a_doubtful_row_is_kept_and_noted_or_refused(load, row, own, note):
    text = f"id,name,city\n1,Bo,Rome\n{row}\n3,Cy,Lima\n"
    kb = load(text, "kb.csv")
    assert kb.tables[0].iris.to_list() == ["http://x/1", f"http://x/{own}", "http://x/3"]
    assert len(kb) == 3
    assert pl.Series(kb.notes).str.contains(note).any()
    with pytest.raises(InputError, match=note):
        load(text, "kb.csv", strict=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('id,name\n1,A\n2,"B\n3,C\n', "line 3: a quote"),
        ("id,name\n1.23457E+11,A\n", "row 2.*rounded"),
        ("id,name\n", "no data"),
        ("some words\nand more\n", "neither RDF nor a table"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, "kb.txt")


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


@pytest.mark.parametrize("separator", "\t|,;")
@pytest.mark.parametrize("last", ["year", "name"])
def test_a_lone_quote_swallows_no_rows(load, separator, last):
    names = ["Tales", '"Rolling in', "Heat", 'The 12"', "Alien"]
    rows = [("id", "name", "year"), *((f"t{n}", name, "1999") for n, name in enumerate(names))]
    rows = rows if last == "year" else [(id, year, name) for id, name, year in rows]
    kb = load("".join(separator.join(row) + "\n" for row in rows), "kb.txt")
    assert kb.entities["name"].to_list() == names
    assert "line 3: a quote was read as text" in kb.notes[0]


@pytest.mark.parametrize("separator", "\t,")
def test_a_quoted_cell_keeps_its_lines(load, values, separator):
    kb = load('id;address\n1;"5 Elm St\nSalem, MA"\n2;x\n'.replace(";", separator), "kb.csv")
    assert (values(kb), kb.notes) == ({"address": ["5 Elm St\nSalem, MA", "x"]}, ())


def test_sparql_results(load, values):
    kb = load(
        "?film\t?filmLabel\t?year\t?id\n"
        '<http://y/1>\t"Der \\"Pate\\""@de\t"1972"^^<http://www.w3.org/2001/XMLSchema#gYear>\t"7"\n'
        '<http://y/1>\t"Godfather"@en\t\t"8\\t9"\n'
        '<http://y/2>\t"Heat"\t1995\t<http://y/3>\n',
        "results",
    )
    assert kb.entities.rows() == [("http://y/1", "Godfather"), ("http://y/2", "Heat")]
    assert values(kb) == {
        "filmLabel": ['Der "Pate"', "Godfather", "Heat"],
        "year": ["1972", "1995"],
        "id": ["7", "8\t9", "http://y/3"],
    }


def test_ids_in_angle_brackets_are_iris(load):
    kb = load("name,id\nA,<http://y/1>\nB,<http://y/a b>\n", "kb.csv")
    assert kb.entities["iri"].to_list() == ["http://y/1", "http://y/a%20b"]


@pytest.mark.parametrize(
    "text",
    [
        '?s\t?p\t?o\n<http://x/a>\t<http://x/name>\t"A"\n<http://x/a>\t<http://x/p>\t<http://x/b>\n',
        "subject,predicate,object\nhttp://x/a,http://x/name,A\nhttp://x/a,http://x/p,http://x/b\n",
    ],
)
def test_a_table_of_triples(load, content, text):
    assert content(load(text, "kb.tsv")) == content(load('<a> <name> "A" ; <p> <b> .'))


@pytest.mark.parametrize(
    ("title", "cells"), [("tid", "xyz"), ("Record key", "xyz"), ("at", ["a7", "a8", "b7"])]
)
def test_a_unique_column_is_preferred_to_an_id_that_repeats(load, title, cells):
    rows = zip("112", ["Bo", "Ann", "Cy"], cells, strict=True)
    text = f"id,name,{title}\n" + "".join(",".join(row) + "\n" for row in rows)
    kb = load(text, "kb.csv")
    assert (len(kb), kb.id_columns) == (3, (title,))
    assert "'id' repeats" in kb.notes[0]
    assert load(text, "kb.csv", id_columns=["id"]).id_columns == ("id",)


@pytest.mark.parametrize(
    ("title", "ids", "evidence"),
    [
        ("email", ["a1@x.org", "b2@x.org"], True),
        ("isbn", ["9780140449136", "9783161484100"], True),
        ("record", ["r1", "r20"], False),
        ("film id", ["x", "y"], False),
    ],
)
def test_ids_are_evidence_unless_they_are_the_tables_own(load, values, title, ids, evidence):
    kb = load(f"{title},name\n{ids[0]},A\n{ids[1]},B\n", "kb.csv")
    assert values(kb) == {"name": ["A", "B"]} | ({title: ids} if evidence else {})


def test_nothing_is_left_out_without_a_word(load):
    notes = load("id,name,void,nulls\n1,A,,NULL\nid,name,void,nulls\n2,B,,\\N\n", "kb.csv").notes
    assert "(the header again): row 3" in notes[0] and "'void', 'nulls'" in notes[1]


@pytest.mark.parametrize("stored", [b"", b"<v></v>", b"<v>0</v>"])
def test_formulas_without_values_errors_and_other_sheets_are_named(load, values, stored):
    book = openpyxl.Workbook()
    for row in (["People"], ["id", "first", "full", "age"], [1, "Ann", "=B3", "#REF!"]):
        book.active.append(row)
    book.active.append([2, "Bo", "=B4", 30])
    book.create_sheet("Old").append(["kept"])
    book["Old"].sheet_state = "hidden"
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = re.sub(rb"(?<=</f>)(<v ?/>|<v></v>)", stored, old.read(name))
            xlsxwriter = b'<fileVersion appName="xl" lastEdited="4" rupBuild="4505"/>'
            new.writestr(name, part.replace(b"<workbookPr", xlsxwriter + b"<workbookPr"))
    kb = load(data.getvalue(), "kb.xlsx")
    assert values(kb) == {"first": ["Ann", "Bo"], "age": ["30"]}
    assert re.search("not 'Old'.*no stored value.*'full'.*#REF!.*'age'", " ".join(kb.notes))


def test_sparql_results_that_a_spreadsheet_has_saved(load, values):
    kb = load("?item,?itemLabel,?mail\n<http://y/1>,Alien@en,a@b.de\n", "kb.csv")
    assert sorted(values(kb).values()) == [["Alien"], ["a@b.de"]]


def test_typed_ids_are_their_text(load):
    kb = load('?id\t?name\n"7"^^<http://www.w3.org/2001/XMLSchema#int>\t"A"\n', "kb.tsv")
    assert kb.entities.rows() == [("http://x/7", "A")]


def test_a_file_that_quotes_every_cell_is_believed(load):
    kb = load('"id"\t"name"\t"year"\n"1"\t"A\t1999\n2\tB"\t"2000"\n', "kb.tsv")
    assert len(kb) == 1 and "look like rows" in kb.notes[0]
