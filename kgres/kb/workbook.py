"""The typed cells of xlsx, as the text that a CSV of them would hold."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from kgres.errors import InputError
from kgres.kb import limits
from kgres.kb.files import Document

# A sheet with no two rows of two cells among this many is a cover or a note.
_PREVIEW_ROWS = 100
_ROOT = re.compile(rb"[^<]{0,9}(?:<\?xml[^>]*>)?\s*<\w")


def sheet_rows(document: Document, notes: list[str]) -> Iterator[list[str]]:
    """The rows of the first visible sheet that holds a table."""
    import openpyxl

    name = document.name
    try:
        _refuse_doctypes(document)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            book = openpyxl.load_workbook(document.stream, read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            tables = [sheet for sheet in sheets if _holds_table(sheet)] or sheets[:1]
            if len(tables) > 1:
                others = ", ".join(repr(sheet.title) for sheet in tables[1:])
                notes.append(
                    f"{name}: only the sheet {tables[0].title!r} was read, not {others}. "
                    "To read another, save it as a file of its own."
                )
            yield from _rows(name, tables[0])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through from a damaged file.
        raise InputError(
            f"{name} is not a readable Excel workbook ({error}). Save it as .xlsx or as CSV."
        ) from error


def _refuse_doctypes(document: Document) -> None:
    """No spreadsheet writes one, and without one there are no entities to expand."""
    with zipfile.ZipFile(document.stream) as archive:
        for member in archive.namelist():
            with archive.open(member) as part:
                start = part.read(limits.MIB).replace(b"\0", b"")
            # Without a root element in sight, a DOCTYPE could still follow.
            rootless = len(start) > limits.MIB // 4 and not _ROOT.match(start)
            if member.endswith((".xml", ".rels")) and (b"<!DOCTYPE" in start or rootless):
                raise InputError(
                    f"{document.name}: {member} may declare XML entities, which are not "
                    "expanded in a workbook. Save it again from a spreadsheet, or as CSV."
                )


def _holds_table(sheet: Any) -> bool:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut rows off.
    rows = islice(sheet.iter_rows(values_only=True), _PREVIEW_ROWS)
    return sum(sum(value is not None for value in row) > 1 for row in rows) > 1


def _rows(name: str, sheet: Any) -> Iterator[list[str]]:
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_cell_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        if any(len(text) > limits.MAX_LITERAL_BYTES for text in row):
            raise limits.too_long(f"{name}, row {number}")
        yield row


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dt.datetime):
        return (value.date() if value.time() == dt.time() else value).isoformat()
    if isinstance(value, int | float) and value == int(value):
        # The format 00000 is how a spreadsheet shows leading zeros.
        shape = cell.number_format
        return str(int(value)).zfill(len(shape) if set(shape) == {"0"} else 0)
    if isinstance(value, float):
        return f"{value:.15g}"  # All the digits that a spreadsheet shows.
    return str(value).replace("_x000D_", "")
