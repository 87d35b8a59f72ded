"""The rows of separated text, where a quote may be no quote.

Many dumps never quote, so a title can start with a quote that an inch mark rows later seems to
close. That is valid CSV, and the rows between would vanish into one cell.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any


class Rows:
    """Iterates over the rows, each as its fields."""

    def __init__(
        self, lines: Iterable[str], separator: str, reading: dict[str, Any], line: int
    ) -> None:
        self.line = line
        """Where the next row begins."""
        self.parted: list[int] = []
        """The lines on which a quote was taken for text."""
        self.doubtful: list[int] = []
        """The lines on which a quoted cell begins that may hold rows."""
        self._lines, self._separator, self._reading = lines, separator, reading

    def __iter__(self) -> Iterator[list[str]]:
        written: list[str] = []

        def watched() -> Iterator[str]:
            for line in self._lines:
                written.append(line)
                yield line

        widths: Counter[int] = Counter()
        width, separator = 0, self._separator
        for row in csv.reader(watched(), delimiter=separator, **self._reading):
            if len(written) > 1 or len(row) < width and '"' in written[0]:
                yield from self._unswallowed(row, written, width)
            else:
                yield row
            if len(row) > 1:
                widths[len(row)] += 1
                width = len(row) if widths[len(row)] >= widths[width] else width
            self.line += len(written)
            written.clear()

    def before(self, line: float) -> Iterator[list[str]]:
        """The rows that begin before this line."""
        return takewhile(lambda _: self.line < line, self)

    def _unswallowed(self, row: list[str], written: list[str], width: int) -> list[list[str]]:
        plain = [line.rstrip("\n").split(self._separator) for line in written if line.strip()]
        whole = all(len(fields) == width for fields in plain)
        shapes = {re.sub("[0-9]+", "0", fields[0]) for fields in plain}
        alike = len(plain) > 1 and len(shapes) == 1 and "0" in min(shapes)
        # Two signs must agree: lines as wide as rows, ids alike, a separator that is rare in text.
        signs = whole, alike, self._separator in "\t|"
        # A writer that quotes the row's other cells means this quote too.
        if sum(signs) > 1 and not any(re.fullmatch('".*"', field) for field in plain[0]):
            self.parted.append(self.line)
            return plain
        if alike or width > 2 and len(plain) > 1 and whole:
            self.doubtful.append(self.line)
        return [row]
