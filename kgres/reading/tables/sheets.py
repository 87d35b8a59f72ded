"""One sheet as it looks to its owner: number formats, merged cells, and headers of several rows."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from kgres.reading import limits
from kgres.reading.notes import quoted
from kgres.reading.tables.frames import kind_of_value

PREVIEW_ROWS = 100
# A title or a remark above the header fills at most this share of the columns.
MAX_TITLE_SHARE = 0.6
# A character that Unicode keeps out of all text.
SPACER = "\ufdd0"

_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")
_FORMAT_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|.')

# A row and a column, from 0.
Place: TypeAlias = tuple[int, int]


class Span(NamedTuple):
    """Merged cells. `bottom` and `right` lie just outside."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    """The text and the kind of each cell, row by row."""

    texts: list[list[str]]
    kinds: list[list[str]]

    def text(self, row: int, column: int) -> str:
        cells = self.texts[row] if row < len(self.texts) else []
        return cells[column] if column < len(cells) else ""

    def put(self, row: int, column: int, text: str, kind: str = "text") -> None:
        missing = column + 1 - len(self.texts[row])
        self.texts[row] += [""] * missing
        self.kinds[row] += ["text"] * missing
        self.texts[row][column], self.kinds[row][column] = text, kind


def read_sheet(
    name: str,
    source: Any,
    merged: list[Span],
    formulas: set[Place],
    is_computed: bool,
    notes: list[str],
) -> Sheet:
    """Read openpyxl's sheet. Unless it `is_computed`, a formula's 0 only holds a value's place."""
    sheet, size, values = Sheet([], []), 0, 0
    uncomputed: list[Place] = []
    errors: list[Place] = []
    for row, cells in enumerate(source.iter_rows()):
        sheet.texts.append([])
        sheet.kinds.append([])
        for column, cell in enumerate(cells):
            # A formula whose result is empty text has the type "str".
            has_value = cell.value is not None or cell.data_type == "str"
            if (row, column) in formulas and not (has_value and (is_computed or cell.value != 0)):
                uncomputed.append((row, column))
            elif cell.data_type == "e":
                errors.append((row, column))
            elif cell.value is not None:
                text, kind = _shown(cell)
                if len(text) > limits.MAX_LITERAL_BYTES:
                    raise limits.too_long(f"{name}, row {row + 1}")
                if text:
                    sheet.put(row, column, text, kind)
        size, values = size + len(sheet.texts[row]) + 1, values + _filled(sheet.texts[row])
        limits.check_cells(name, size, values)
    _unmerge(sheet, merged)
    for places, what, remedy in (
        (uncomputed, "formulas with no stored value", "Open it in a spreadsheet, and save it."),
        (errors, "errors such as #REF!", "Correct them, if they should hold values."),
    ):
        if places:
            notes.append(
                f"{name}: {what} were left out ({len(places):,}), in the column "
                f"{quoted(_titles(sheet, places))}. {remedy}"
            )
    return sheet


def _titles(sheet: Sheet, places: list[Place]) -> list[str]:
    """The header is taken to be the first of the fullest rows."""
    from openpyxl.utils import get_column_letter

    header = dict(enumerate(max(sheet.texts[:PREVIEW_ROWS], key=_filled)))
    return [header.get(c) or get_column_letter(c + 1) for c in sorted({c for _, c in places})]


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _unmerge(sheet: Sheet, merged: list[Span]) -> None:
    """Make one row of a header of several, and give each row the value that is merged over it."""
    merged = [span for span in merged if sheet.text(span.top, span.left)]
    if not merged:
        return
    fullest = max(map(_filled, sheet.texts[:PREVIEW_ROWS]))
    for row in range(min(len(sheet.texts) - 1, PREVIEW_ROWS)):
        spans = {span.left: span for span in merged if span.top <= row < span.bottom}
        if _groups_columns(sheet, row, spans):
            _fold(sheet, row, spans)
        elif _filled(sheet.texts[row]) > MAX_TITLE_SHARE * fullest:
            break
    for top, left, bottom, _ in merged:
        text = sheet.text(top, left)
        for row in range(top + 1, min(bottom, len(sheet.texts)) if text else 0):
            if sheet.texts[row]:  # Otherwise it is one record that is two lines high.
                sheet.put(row, left, text, sheet.kinds[top][left])


def _groups_columns(sheet: Sheet, row: int, spans: dict[int, Span]) -> bool:
    """Whether this row has titles for groups of columns, whose own titles are in the next."""
    titled = [column for column, text in enumerate(sheet.texts[row]) if text]
    groups = [
        column
        for column in titled
        if column in spans
        and sum(bool(sheet.text(row + 1, at)) for at in range(column, spans[column].right)) > 1
    ]
    if not groups:
        return False
    if others := [column for column in titled if column not in groups]:
        is_tall = any(column in spans and spans[column].bottom > row + 1 for column in others)
        return is_tall or not any(sheet.text(row + 1, column) for column in others)
    # A lone cell that starts with the table is the title of it all.
    is_title = len(groups) == 1 and not any(sheet.texts[row + 1][: groups[0]])
    return not is_title and set(sheet.kinds[row + 1]) == {"text"}


def _fold(sheet: Sheet, row: int, spans: dict[int, Span]) -> None:
    """Move this row's titles before those under them."""
    for first, title in enumerate(sheet.texts[row]):
        for column in range(first, spans[first].right if first in spans else first + 1):
            below = sheet.text(row + 1, column)
            if title and (below or column == first):
                sheet.put(row + 1, column, f"{title.strip()} {below.strip()}".strip())
    sheet.texts[row], sheet.kinds[row] = [], []


def _shown(cell: Any) -> tuple[str, str]:
    """The text and the kind of a cell that has a value."""
    value = cell.value
    if isinstance(value, str):
        return _unescaped(value) if "x" in value and "_" in value else value, "text"
    if isinstance(value, bool):
        text = str(value).lower()
    elif isinstance(value, dt.datetime):
        text = (value.date() if value.time() == dt.time() else value).isoformat()
    elif isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        text = f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    elif isinstance(value, int | float) and value == int(value):
        if (text := _masked(int(value), cell.number_format)) != str(int(value)):
            return text, "text"
    else:  # All the digits that a spreadsheet shows.
        text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return text, kind_of_value(value)


def _unescaped(text: str) -> str:
    """Excel writes a unit of UTF-16 as _x000D_, and the _ of text that looks so as _x005F_."""
    text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text.replace(SPACER, ""))
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _masked(number: int, number_format: str) -> str:
    """A whole number as a format for codes shows it: `00000-0000`. Other formats leave it be."""
    digits = str(number)
    mask = next((mask for most, mask in _masks(number_format) if number <= most), None)
    if number < 0 or not mask:
        return digits
    first = min(at for at, token in enumerate(mask) if token in "0#")
    shown = ""
    for at, token in reversed(list(enumerate(mask))):
        if token not in "0#":
            shown = token[1:] + shown
        else:
            taken, digits = (digits, "") if at == first else (digits[-1:], digits[:-1])
            shown = (taken or token.strip("#")) + shown
    return shown.strip()


@lru_cache(maxsize=1000)
def _masks(number_format: str) -> list[tuple[float, list[str]]]:
    """The sections of a format, each with the greatest number that it is for.

    A section has `0`, `#`, and literal text after a backslash. It is empty if it is for quantities.
    """
    sections: list[list[str]] = [[]]
    for token in _FORMAT_TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    masks = []
    for tokens in sections:
        bound = re.search(r"\[<(=?)([0-9]+)\]", "".join(tokens))
        most = int(bound[2]) - (not bound[1]) if bound else float("inf")
        mask = [
            token if token in "0#" else "\\" + token.removeprefix("\\").strip('"')
            for token in tokens
            if token[0] not in "[_*"
        ]
        shape = "".join(token if token in "0#" else "-" for token in mask).strip("-")
        is_code = "00" in shape or (shape.count("#") > 2 and "-" in shape and "0" not in shape[1:])
        is_quantity = set(tokens) & set(".,%Ee?") or (shape.startswith("#") and "0" in shape)
        masks.append((most, mask if is_code and not is_quantity else []))
    return masks
