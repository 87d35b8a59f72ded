import openpyxl
import polars as pl
import pytest

from kgres.errors import InputError
from kgres.formats import workbook
from kgres.formats.tables import read_table, write_table

TEXTS = ["=1+1", "+1", "@x", "007", "1e5", "#N/A", "TRUE", "http://e.org/", "a\x01b", "_x0001_"]


def test_text_is_written_as_text(tmp_path):
    write_table(pl.DataFrame({"=title": TEXTS, "number": 0.5}), path := tmp_path / "t.xlsx")
    texts, numbers = openpyxl.load_workbook(path).active.columns
    assert {cell.data_type for cell in texts} == {"s"} and numbers[1].value == 0.5
    assert read_table(path, None, []).cells.filter(column=0)["text"].to_list() == ["=title", *TEXTS]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"a": pl.int_range(workbook.MAX_ROWS, eager=True)}, "1,048,577 rows, and Excel holds"),
        ({str(n): [1] for n in range(workbook.MAX_COLUMNS + 1)}, "16,385 columns"),
        ({"a": ["", "😀" * 16_384]}, "Row 3 has 32,768 characters under 'a'"),
    ],
)
def test_what_excel_cannot_hold_is_refused(tmp_path, table, message):
    (path := tmp_path / "t.xlsx").write_text("earlier")
    with pytest.raises(InputError, match=message):
        write_table(pl.DataFrame(table), path)
    assert path.read_text() == "earlier"


def test_a_workbook_of_questions_is_filled_in_and_taken(cli, demo_folder, tmp_path):
    cli("ask", demo_folder, "-n", 2, "-o", path := tmp_path / "questions.xlsx")
    book = openpyxl.load_workbook(path)
    column = [cell.value for cell in book.active[1]].index("answer") + 1
    book.active.cell(2, column, "same")
    book.active.cell(3, column, False)
    book.save(path)
    assert "would be lost" in cli("ask", demo_folder, "-o", path, fails=True).err
    assert "Took 2 answers" in cli("answer", demo_folder, path).err
    cli("export", demo_folder, "--answers", "-o", log := tmp_path / "log.xlsx")
    assert [row[3] for row in openpyxl.load_workbook(log).active.values][1:] == [
        "same",
        "different",
    ]
    assert "Took 0 answers" in cli("answer", demo_folder, log).err
