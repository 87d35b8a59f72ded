"""Workbooks are read as their owners see them."""

import datetime as dt
import io
import zipfile

import openpyxl
import polars as pl
import pytest

from kgres.errors import InputError
from kgres.formats.tables import read_table, write_table
from kgres.reading import limits


def workbook(*rows, merged=(), formats=None, edits=(), **sheets):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    for title, others in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in others:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for before, after in edits:
                part = part.replace(before, after)
            new.writestr(name, part)
    return data.getvalue()


def test_every_visible_table_is_read(tables):
    table = [["id", "name"], [1, "Ann"]]
    data = workbook(["About"], y2023=table, y2024=[[]] * 150 + table, hidden=table)
    found, notes = tables(data, "members.xlsx")
    assert found == dict.fromkeys(["y2023", "y2024"], [["id", "name"], ["1", "Ann"]])
    assert "not 'Sheet', 'hidden'" in notes[0]


def test_a_lone_sheet_is_named_by_its_title_if_it_has_one(tables):
    table = [["id", "name"], [1, "Ann"]]
    assert list(tables(workbook(*table), "members.xlsx")[0]) == ["members"]
    assert list(tables(workbook(people=table), "members.xlsx")[0]) == ["people"]


@pytest.mark.parametrize(
    ("rows", "merged", "expected"),
    [
        ("id,author|1,Austen|2,|3,Eliot", "B2:B3", "id,author|1,Austen|2,Austen|3,Eliot"),
        ("id,name|1,Ann|,|2,Bo", "A2:A3 B2:B3", "id,name|1,Ann|2,Bo"),
        ("id,Name,|,First,Last|1,A,B", "A1:A2 B1:C1", "id,Name First,Name Last|1,A,B"),
        ("id,Name,|,First,Last|1,A,B", "B1:C1", "id,Name First,Name Last|1,A,B"),
        (",Name,|id,First,Last|1,A,B", "B1:C1", "id,Name First,Name Last|1,A,B"),
        ("A,,B,|x,y,x,y|1,2,3,4", "A1:B1 C1:D1", "A x,A y,B x,B y|1,2,3,4"),
        ("Staff,,|id,first,last|1,A,B", "A1:C1", "Staff|id,first,last|1,A,B"),
        ("All,,|id,N,|,F,L|1,A,B", "A1:C1 A2:A3 B2:C2", "All|id,N F,N L|1,A,B"),
        ("id,Name,|a,Ada,King|b,Bo,Lee", "B1:C1", "id,Name|a,Ada,King|b,Bo,Lee"),
        (
            "id,P,,|,N,,Age|,F,L,|1,A,B,9",
            "A1:A3 B1:D1 B2:C2 D2:D3",
            "id,P N F,P N L,P Age|1,A,B,9",
        ),
    ],
)
def test_merged_cells(tables, rows, merged, expected):
    cells = ([cell or None for cell in row.split(",")] for row in rows.split("|"))
    found, _ = tables(workbook(*cells, merged=merged.split()), "t.xlsx")
    assert "|".join(map(",".join, found["t"])) == expected


def test_number_formats(tables):
    cases = [
        (21341234, r"00000\-0000", "02134-1234"),
        (2134, "00000;@", "02134"),
        (1234567, "00000", "1234567"),
        (7, '"A"0000', "A0007"),
        (7, "[Blue]000_)", "007"),
        (612345678, '0#" "##" "##" "##" "##', "06 12 34 56 78"),
        (5551234, r"[<=9999999]###\-####;\(###\)\ ###\-####", "555-1234"),
        (2125551234, r"[<=9999999]###\-####;\(###\)\ ###\-####", "(212) 555-1234"),
        (1200, '"$"#,##0.00', "1200"),
        (1200, r"#\ ##0", "1200"),
        (12, '0" kg"', "12"),
        (1, "0.00%", "1"),
        (-7, "000", "-7"),
        (dt.timedelta(hours=36), "[h]:mm", "36:00:00"),
    ]
    formats = {f"B{row}": case[1] for row, case in enumerate(cases, 1)}
    found, _ = tables(workbook(*(["x", case[0]] for case in cases), formats=formats), "t.xlsx")
    assert [row[1] for row in found["t"]] == [case[2] for case in cases]


def test_escapes_are_decoded(tables):
    texts = ["a_x000d_\nb", "_xD83D__xDE00_", "A_x0020_B", "_x005F_x000D_", "_xD83D_", "ax005F_b"]
    found, _ = tables(workbook(texts, texts), "t.xlsx")
    assert found["t"][1] == ["a\nb", "😀", "A B", "_x000D_", "\ufffd", "ax005F_b"]


def test_what_kgres_writes_comes_back(tmp_path):
    texts = ["_x000D_", "_x005F_", "_x005F_x0041_", "_x000d__x0041_", "a\x0bb", "a\nb", "😀"]
    write_table(pl.DataFrame({"text": texts, "n": 1}), path := tmp_path / "t.xlsx")
    assert read_table(path, None, []).written.filter(column=0)["text"].to_list()[1:] == texts


def test_strict_open_xml(tables):
    edits = [
        (b"schemas.openxmlformats.org/%s/2006/" % part, b"purl.oclc.org/ooxml/%s/" % part)
        for part in (b"spreadsheetml", b"officeDocument", b"drawingml")
    ]
    data = workbook(["id", "day"], [1, dt.date(2020, 3, 4)], edits=edits)
    assert tables(data, "t.xlsx")[0] == {"t": [["id", "day"], ["1", "2020-03-04"]]}


def test_formulas_that_all_give_zero(tables):
    edits = [(empty, b"</f><v>0</v>") for empty in (b"</f><v></v>", b"</f><v />", b"</f><v/>")]
    data = workbook(["id", "due"], [1, "=A2-A2"], [2, "=A3-A3"], edits=edits)
    assert tables(data, "t.xlsx") == ({"t": [["id", "due"], ["1", "0"], ["2", "0"]]}, [])


@pytest.mark.parametrize("limit", ["MAX_WHOLE_BYTES", "MAX_TABLE_CELLS", "MAX_TABLES"])
def test_limits(tables, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="more than the limit"):
        tables(workbook(["id", "name"], [1, "Ann"], other=[]), "t.xlsx")
