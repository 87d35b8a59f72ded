"""Tables as an Excel workbook, in which text is text and never a formula."""

import datetime as dt
import io
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import chain, count
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import polars as pl

from kgres.errors import InputError
from kgres.kb.rows import MADE_UP
from kgres.kb.tables import CELL
from kgres.reading.tables.grid import FORMULA

# Excel's limits. A cell is measured in units of UTF-16, and a number shows 15 digits.
MAX_ROWS, MAX_COLUMNS, MAX_CELL, MAX_DIGITS = 1_048_576, 16_384, 32_767, 15
MAX_SHEET_NAME = 31
# A column is as wide as its first cells, within these numbers of characters.
SAMPLE_ROWS, MIN_WIDTH, MAX_WIDTH = 100, 10, 50
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# What XML cannot hold is written as _x0001_, so text that looks like that is escaped too.
_ESCAPED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_FORMULA = re.compile(FORMULA)
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+]?[0-9]+)?")
# Excel has no zones, and counts in milliseconds.
_DATE = re.compile(r"[0-9-]{10}(T[0-9:]{8}(\.[0-9]{1,3}0*)?)?")


def render_workbook(tables: pl.DataFrame | Mapping[str, pl.DataFrame]) -> bytes:
    """A sheet for each table. A `CELL` gets the kind that it had in the user's table."""
    import openpyxl

    named = {"Sheet": tables} if isinstance(tables, pl.DataFrame) else tables
    for frame in named.values():
        _check_limits(frame)
    book = openpyxl.Workbook(write_only=True)
    for name, frame in zip(_sheet_names(named), named.values(), strict=True):
        sheet = book.create_sheet(name)
        _lay_out(sheet, frame)
        for row in chain([frame.columns], frame.iter_rows()):
            sheet.append([_cell(sheet, value) for value in row])
    return _packed(book)


def _sheet_names(names: Iterable[str]) -> list[str]:
    """As Excel allows them: short, without some signs, and different in more than letter case."""
    found: dict[str, str] = {}
    for name in names:
        allowed = re.sub(r"[][:*?/\\'\x00-\x1f]", " ", name).strip() or "Sheet"
        ends = chain([""], (f" {number}" for number in count(2)))
        forms = (allowed[: MAX_SHEET_NAME - len(end)] + end for end in ends)
        free = next(form for form in forms if form.lower() not in found)
        found[free.lower()] = free
    return list(found.values())


def _lay_out(sheet: Any, frame: pl.DataFrame) -> None:
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    for number, column in enumerate(frame, 1):
        title, texts = column.name, _texts(column)
        longest = max(map(len, [title, *texts.head(SAMPLE_ROWS).drop_nulls()]))
        shape = sheet.column_dimensions[get_column_letter(number)]
        shape.width = min(max(longest + 2, MIN_WIDTH), MAX_WIDTH)
        # Made-up IRIs are for kgres to read back. A table's user goes by the ids.
        has_ids = f"{title}_id" in frame.columns and not frame.get_column(f"{title}_id").has_nulls()
        shape.hidden = has_ids and len(texts) > 0 and texts.str.contains(MADE_UP).all()


def _texts(column: pl.Series) -> pl.Series:
    column = column.alias("cell")  # polars takes a title such as "^a$" for a pattern.
    return column.struct.field("text") if column.dtype == CELL else column.cast(pl.String)


def _cell(sheet: Any, value: Any) -> Any:
    """What a workbook would change stays text: 007, a 16th digit, a zone, a date before 1900."""
    from openpyxl.cell import WriteOnlyCell

    if not isinstance(value, str | dict):
        return value
    text, kind = (value, "text") if isinstance(value, str) else (value["text"], value["kind"])
    if not text:
        return None
    if kind == "boolean":
        return text == "true"
    if kind == "date" and text >= "1900" and _DATE.fullmatch(text):
        with suppress(ValueError):
            moment = (dt.datetime if "T" in text else dt.date).fromisoformat(text)
            cell = WriteOnlyCell(sheet, moment)
            cell.number_format += ".000" * ("." in text)
            return cell
    cell = WriteOnlyCell(sheet, _ESCAPED.sub(lambda c: f"_x{ord(c[0]):04X}_", text))
    # openpyxl would take "=1" for a formula and "#N/A" for an error, and round a float.
    cell.data_type = "n" if kind == "number" and _is_held(text) else "s"
    if cell.data_type == "s" and _FORMULA.match(text):  # It then stays text when it is edited.
        cell.quotePrefix = True
    return cell


def _is_held(number: str) -> bool:
    """Whether Excel holds this number exactly, and shows all digits of a whole one."""
    if not _NUMBER.fullmatch(number):
        return False
    is_long = "e" not in number and abs(float(number)) >= 10**MAX_DIGITS
    return not is_long and Decimal(repr(float(number))) == Decimal(number)


def _packed(book: Any) -> bytes:
    """With no time of writing in it, so that one table always gives the same bytes."""
    from openpyxl.writer.excel import ExcelWriter

    book.properties.created = book.properties.modified = dt.datetime(*ZipInfo().date_time)
    ExcelWriter(book, ZipFile(draft := io.BytesIO(), "w")).save()
    with ZipFile(draft) as parts, ZipFile(content := io.BytesIO(), "w") as archive:
        for name in parts.namelist():
            part = parts.read(name)
            if name.startswith("xl/worksheets/"):  # XML reads a bare return as a line feed.
                part = part.replace(b"\r", b"&#13;")
            archive.writestr(ZipInfo(name), part, ZIP_DEFLATED)
    return content.getvalue()


def _check_limits(frame: pl.DataFrame) -> None:
    remedy = "End the name in .csv instead."
    for size, most, unit in (
        (frame.height + 1, MAX_ROWS, "rows"),
        (frame.width, MAX_COLUMNS, "columns"),
    ):
        if size > most:
            raise InputError(f"The table has {size:,} {unit}, and Excel holds {most:,}. {remedy}")
    for title, column in zip(frame.columns, map(_texts, frame), strict=True):
        units = column.str.len_chars() + column.str.count_matches("[\U00010000-\U0010ffff]")
        units += len("x0001_") * column.str.count_matches(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|_x")
        if len(long := (units > MAX_CELL).arg_true()):
            raise InputError(
                f"Row {long[0] + 2:,} has {units[long[0]]:,} characters under {title!r}, and a "
                f"cell of Excel holds {MAX_CELL:,}. {remedy}"
            )
