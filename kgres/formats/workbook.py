"""A table as an Excel workbook, in which text is text and never a formula."""

import datetime as dt
import io
import re
from contextlib import suppress
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import polars as pl

from kgres.errors import InputError
from kgres.kb.rows import MADE_UP
from kgres.kb.tables import CELL
from kgres.reading.tables.grid import FORMULA

# Excel's limits. A cell is measured in units of UTF-16, and a number keeps 15 digits.
MAX_ROWS, MAX_COLUMNS, MAX_CELL, MAX_DIGITS = 1_048_576, 16_384, 32_767, 15
# A column is as wide as its first cells, within these numbers of characters.
SAMPLE_ROWS, MIN_WIDTH, MAX_WIDTH = 100, 10, 50
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# What XML cannot hold is written as _x0001_, so text that looks like that is escaped too.
_ESCAPED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_FORMULA = re.compile(FORMULA)


def render_workbook(frame: pl.DataFrame) -> bytes:
    """One sheet. A column of `CELL`s gives each cell the kind that it had in the user's table."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    texts = [c.struct.field("text") if c.dtype == CELL else c.cast(pl.String) for c in frame]
    _check_limits(frame, texts)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"
    for number, (title, column) in enumerate(zip(frame.columns, texts, strict=True), 1):
        longest = max(map(len, [title, *column.head(SAMPLE_ROWS).drop_nulls()]))
        width = min(max(longest + 2, MIN_WIDTH), MAX_WIDTH)
        shape = sheet.column_dimensions[get_column_letter(number)]
        # Made-up IRIs are for kgres to read back. A table's user goes by the ids.
        has_ids = f"{title}_id" in frame.columns and not frame.get_column(f"{title}_id").has_nulls()
        shape.width, shape.hidden = (
            width,
            has_ids and len(column) > 0 and column.str.contains(MADE_UP).all(),
        )

    def cell(value: Any) -> Any:
        value = _as_stored(**value) if isinstance(value, dict) else value
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        made = WriteOnlyCell(sheet, _ESCAPED.sub(lambda c: f"_x{ord(c[0]):04X}_", value))
        made.data_type = "s"  # openpyxl would take "=1" for a formula, and "#N/A" for an error.
        if _FORMULA.match(value):  # It then stays text when someone edits it.
            made.quotePrefix = True
        return made

    sheet.append(list(map(cell, frame.columns)))
    for row in frame.iter_rows():
        sheet.append(list(map(cell, row)))
    return _packed(book)


def _packed(book: Any) -> bytes:
    """With no time of writing in it, so that one table always gives the same bytes."""
    from openpyxl.writer.excel import ExcelWriter

    book.properties.created = book.properties.modified = dt.datetime(*ZipInfo().date_time)
    ExcelWriter(book, ZipFile(draft := io.BytesIO(), "w")).save()
    with ZipFile(draft) as parts, ZipFile(content := io.BytesIO(), "w") as archive:
        for name in parts.namelist():
            archive.writestr(ZipInfo(name), parts.read(name), ZIP_DEFLATED)
    return content.getvalue()


def _as_stored(text: str | None, kind: str | None) -> object:
    """What a workbook would change stays text: 007, a 16th digit, a date before 1900."""
    with suppress(ValueError):
        if text and kind == "number" and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", text):
            whole = text.lstrip("-").isdigit()
            return text if whole and len(text) > MAX_DIGITS else (int if whole else float)(text)
        if text and kind == "date" and text >= "1900":
            return (dt.datetime if "T" in text else dt.date).fromisoformat(text)
    return text == "true" if text and kind == "boolean" else text


def _check_limits(frame: pl.DataFrame, texts: list[pl.Series]) -> None:
    remedy = "End the name in .csv instead."
    for count, most, unit in (
        (frame.height + 1, MAX_ROWS, "rows"),
        (frame.width, MAX_COLUMNS, "columns"),
    ):
        if count > most:
            raise InputError(f"The table has {count:,} {unit}, and Excel holds {most:,}. {remedy}")
    for title, column in zip(frame.columns, texts, strict=True):
        units = column.str.len_chars() + column.str.count_matches("[\U00010000-\U0010ffff]")
        units += len("x0001_") * column.str.count_matches(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|_x")
        if len(long := (units > MAX_CELL).arg_true()):
            raise InputError(
                f"Row {long[0] + 2:,} has {units[long[0]]:,} characters under {title!r}, and a "
                f"cell of Excel holds {MAX_CELL:,}. {remedy}"
            )
