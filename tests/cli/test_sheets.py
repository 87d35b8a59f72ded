"""`ask -o` onto a sheet that exists."""

import polars as pl
import pytest


@pytest.fixture
def sheet(cli, demo_folder, tmp_path):
    for _ in range(2):  # A sheet that nobody wrote in is replaced.
        cli("ask", demo_folder, "-n", 2, "-o", tmp_path / "q.csv")
    assert [path.name for path in tmp_path.glob("q*")] == ["q.csv"]
    return tmp_path / "q.csv"


def fill(sheet, separator=",", **columns):
    filled = pl.read_csv(sheet).with_columns(pl.Series(*column) for column in columns.items())
    filled.write_csv(sheet, separator=separator)
    return sheet.read_bytes()


@pytest.mark.parametrize(
    "typed", [{"answer": ["same", None]}, {"answer": ["smae", None]}, {"worker": ["same", None]}]
)
def test_answers_that_were_not_taken_stay(cli, demo_folder, sheet, typed):
    before = fill(sheet, ";", **typed)
    assert "is filled in" in cli("ask", demo_folder, "-o", sheet, fails=True).err
    assert sheet.read_bytes() == before


def test_a_sheet_that_was_taken_is_kept_beside_the_next(cli, demo_folder, sheet):
    before = fill(sheet, answer=["same", "no"], remark=["check the year", None])
    cli("answer", demo_folder, sheet, "--trusted")
    assert "q-answered-1.csv" in cli("ask", demo_folder, "-o", sheet).err
    assert sheet.with_name("q-answered-1.csv").read_bytes() == before
    assert pl.read_csv(sheet)["answer"].count() == 0
