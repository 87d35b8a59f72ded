"""The typed cells of xlsx, as the text that a CSV of them would hold."""

import datetime as dt
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.files import Document
from kgres.reading.notes import quoted
from kgres.reading.tables.frames import kind_of_value

# A sheet with no two rows of two cells among this many is a cover or a note.
_PREVIEW_ROWS = 100
_ROOT = re.compile(rb"[^<]{0,9}(?:<\?xml[^>]*>)?\s*<\w")
_FORMULA = re.compile(rb"[<:]f[ >/]")
_ESCAPED = re.compile("_x(00[01][0-9A-F]|005F)_")

_Place = tuple[int, int]


def sheet_rows(document: Document, notes: list[str]) -> tuple[list[list[str]], list[str]]:
    """The rows of the first visible sheet that holds a table, and the kind of each cell in turn."""
    import openpyxl

    name = document.name
    try:
        _refuse_doctypes(document)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            book = openpyxl.load_workbook(document.stream, read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            tables = [sheet for sheet in sheets if _holds_table(sheet)] or sheets[:1]
            unread = [s.title for s in book.worksheets if s is not tables[0] and _holds_cells(s)]
            if unread:
                notes.append(
                    f"{name}: only the sheet {tables[0].title!r} was read, not {quoted(unread)}. "
                    "To read another, save it as a file of its own."
                )
            return _rows(name, tables[0], _formulas(document, tables[0].title), notes)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through from a damaged file.
        raise InputError(
            f"{name} is not a readable Excel workbook ({error}). Save it as .xlsx or as CSV."
        ) from error


def unpacked_size(document: Document) -> int:
    """The bytes of a workbook's two largest parts but pictures: as a rule, sheet and texts."""
    with zipfile.ZipFile(document.stream) as archive:
        sizes = [part.file_size for part in archive.infolist() if part.filename.endswith(".xml")]
    return sum(sorted(sizes)[-2:])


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


def _holds_cells(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), _PREVIEW_ROWS)
    return any(value is not None for row in rows for value in row)


def _formulas(document: Document, title: str) -> set[_Place]:
    """Where the sheet has formulas. openpyxl gives either those or their stored values."""
    import openpyxl

    def has_formulas(member: str) -> bool:
        with archive.open(member) as part:
            return any(_FORMULA.search(data) for data in iter(lambda: part.read(limits.MIB), b""))

    with zipfile.ZipFile(document.stream) as archive:
        if not any(has_formulas(member) for member in archive.namelist() if "sheet" in member):
            return set()
    sheet = openpyxl.load_workbook(document.stream, read_only=True)[title]
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows())
    return {(r, c) for r, cells in rows for c, cell in enumerate(cells) if cell.data_type == "f"}


def _rows(
    name: str, sheet: Any, formulas: set[_Place], notes: list[str]
) -> tuple[list[list[str]], list[str]]:
    rows: list[list[str]] = []
    kinds: list[str] = []
    uncomputed: list[_Place] = []
    errors: list[_Place] = []
    for at, cells in enumerate(sheet.iter_rows()):
        row = [_cell_text(cell) for cell in cells]
        for column, cell in enumerate(cells):
            if cell.data_type == "e":
                errors.append((at, column))
            # A formula whose result is empty text has the type "str".
            elif cell.value is None and cell.data_type != "str" and (at, column) in formulas:
                uncomputed.append((at, column))
        while row and not row[-1]:
            row.pop()
        if any(len(text) > limits.MAX_LITERAL_BYTES for text in row):
            raise limits.too_long(f"{name}, row {at + 1}")
        rows.append(row)
        kinds += [kind_of_value(cell.value) for cell in cells[: len(row)]]
    # XlsxWriter, which pandas uses, stores 0 as the value of every formula.
    if len(formulas) > 1 and all(rows[r][c : c + 1] == ["0"] for r, c in formulas):
        uncomputed = sorted(formulas)
        for at, column in formulas:
            rows[at][column] = ""
    for places, what, remedy in (
        (uncomputed, "formulas with no stored value", "Open it in a spreadsheet, and save it."),
        (errors, "errors such as #REF!", "Correct them, if they should hold values."),
    ):
        if places:
            notes.append(
                f"{name}: {what} were left out ({len(places):,}), in the column "
                f"{quoted(_titles(rows, places))}. {remedy}"
            )
    return rows, kinds


def _titles(rows: list[list[str]], places: list[_Place]) -> list[str]:
    """The header is taken to be the first of the fullest rows."""
    from openpyxl.utils import get_column_letter

    header = dict(enumerate(max(rows[:_PREVIEW_ROWS], key=lambda row: sum(map(bool, row)))))
    return [header.get(c) or get_column_letter(c + 1) for c in sorted({c for _, c in places})]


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
    # Excel writes a control character as _x000D_, and the _ of text that looks so as _x005F_.
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), str(value).replace("_x000D_", ""))
