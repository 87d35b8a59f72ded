"""The sheets of an xlsx workbook, as the text that a CSV of each would hold.

openpyxl reads them, since calamine does not tell the number formats that hold leading zeros.
"""

import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import IO, Any

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.files import Document
from kgres.reading.notes import quoted
from kgres.reading.tables.sheets import PREVIEW_ROWS, SPACER, Place, Sheet, Span, read_sheet

_ROOT = re.compile(rb"[^<]{0,9}(?:<\?xml[^>]*>)?\s*<\w")
_FORMULA = re.compile(rb"[<:]f[ >/]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")
_STRICT = re.compile(rb"""(?<==["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
# XlsxWriter, which pandas uses, computes nothing and stores 0 as the value of every formula.
_XLSXWRITER = re.compile(rb'(?s)lastEdited="4".*rupBuild="4505".*fullCalcOnLoad="1"')


@contextmanager
def open_workbook(
    document: Document, notes: list[str], room: float = float("inf")
) -> Iterator["Workbook"]:
    with tempfile.TemporaryFile() as copy:
        with _damage(document.name):
            book = Workbook(document, copy, notes, room)
        yield book


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through from a damaged file.
        raise InputError(
            f"{name} is not a readable Excel workbook ({error}). Save it as .xlsx or as CSV."
        ) from error


class Workbook:
    """`tables` are the titles of the visible sheets that hold a table."""

    def __init__(self, document: Document, copy: IO[bytes], notes: list[str], room: float) -> None:
        import openpyxl

        self._name, self._copy, self._notes = document.name, copy, notes
        self._merged: dict[str, list[Span]] = {}
        self._with_formulas: set[str] = set()
        self._is_computed = True
        with zipfile.ZipFile(document.stream) as archive, zipfile.ZipFile(copy, "w") as prepared:
            parts = [p for p in archive.infolist() if p.filename.endswith((".xml", ".rels"))]
            size = sum(part.file_size for part in parts)
            limits.check_room(self._name, "a workbook", size, room)
            for part in parts:
                data = self._prepared(part.filename, archive.read(part))
                prepared.writestr(part.filename, data)
            for picture in set(archive.namelist()) - set(prepared.namelist()):
                prepared.writestr(picture, b"")
        self._book = openpyxl.load_workbook(copy, read_only=True, data_only=True, keep_links=False)
        limits.check_tables(self._name, len(self._book.worksheets))
        self._widths = {sheet.title: _row_widths(sheet) for sheet in self._book.worksheets}
        visible = [s.title for s in self._book.worksheets if s.sheet_state == "visible"]
        # Beside a table, a sheet without two rows of two cells is a cover or a note.
        self.tables = (
            [title for title in visible if sum(n > 1 for n in self._widths[title]) > 1]
            or [title for title in visible if len(self._widths[title]) > 1]
            or [title for title in visible if self._widths[title]][:1]
        )

    def note_unread(self, read: list[str], reason: str) -> None:
        unread = [title for title, widths in self._widths.items() if widths and title not in read]
        if unread:
            self._notes.append(f"{self._name}: read {quoted(read)}, not {quoted(unread)}. {reason}")

    def sheet(self, title: str, name: str) -> Sheet:
        """The sheet with this title. `name` is what messages call it."""
        with _damage(self._name):
            sheet = self._book[title]
            part = sheet._worksheet_path  # noqa: SLF001 (nothing public leads to a sheet's XML)
            formulas = self._formulas(title) if part in self._with_formulas else set()
            merged = self._merged.get(part, [])
            return read_sheet(name, sheet, merged, formulas, self._is_computed, self._notes)

    def _prepared(self, part: str, data: bytes) -> bytes:
        """The part as openpyxl can take it. What openpyxl would not tell is noted on the way."""
        from openpyxl.utils import range_boundaries

        # No spreadsheet writes a DOCTYPE, and without one there are no entities to expand.
        start = data[: limits.MIB].replace(b"\0", b"")
        if b"<!DOCTYPE" in start or (len(start) > limits.MIB // 4 and not _ROOT.match(start)):
            raise InputError(
                f"{self._name}: {part} may declare XML entities, which are not "
                "expanded in a workbook. Save it again from a spreadsheet, or as CSV."
            )
        ranges = (range_boundaries(found.decode()) for found in _MERGED.findall(data))
        self._merged[part] = [Span(a - 1, left - 1, z, right) for left, a, right, z in ranges]
        if _FORMULA.search(data):
            self._with_formulas.add(part)
        if part.endswith("workbook.xml") and _XLSXWRITER.search(data):
            self._is_computed = False
        if b"purl.oclc.org/ooxml" in start:  # Strict Open XML differs in its namespaces.
            data = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", data)
        # openpyxl deletes this from shared strings, which would turn text into escapes.
        return data.replace(b"x005F_", f"x005F{SPACER}_".encode())

    @cached_property
    def _formula_book(self) -> Any:
        """openpyxl gives either the formulas or their stored values."""
        import openpyxl

        return openpyxl.load_workbook(self._copy, read_only=True, keep_links=False)

    def _formulas(self, title: str) -> set[Place]:
        sheet = self._formula_book[title]
        sheet.reset_dimensions()
        rows = enumerate(sheet.iter_rows())
        return {(r, c) for r, row in rows for c, cell in enumerate(row) if cell.data_type == "f"}


def _row_widths(sheet: Any) -> list[int]:
    """The number of values in each of the first rows that have any."""
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut rows off.
    widths = (len(row) - row.count(None) for row in sheet.iter_rows(values_only=True))
    return list(islice(filter(None, widths), PREVIEW_ROWS))
