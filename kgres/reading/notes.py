"""Count what reading skips, and say where it stood."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from kgres.errors import InputError

# A note names this many places, and counts the rest.
MAX_PLACES = 10


def quoted(names: Sequence[str]) -> str:
    """The first few names, and the number of the rest."""
    rest = f" and {len(names) - MAX_PLACES:,} more" if len(names) > MAX_PLACES else ""
    return ", ".join(repr(name[:80]) for name in names[:MAX_PLACES]) + rest


@dataclass
class Skipped:
    """The lines or rows of one file that share one flaw."""

    name: str
    unit: str
    flaw: str
    strict: bool | None
    """None where not even --strict refuses the flaw."""
    fate: str = "skipped"
    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, numbers: pl.Series) -> "Skipped":
        if self.strict and len(numbers):
            raise InputError(
                f"{self.name}, {self.unit} {numbers[0]}: {self.flaw}. "
                f"Correct it, or leave out --strict to have it {self.fate}."
            )
        self.count += len(numbers)
        self.first += numbers.head(MAX_PLACES - len(self.first)).to_list()
        return self

    def report(self, notes: list[str]) -> None:
        if self.count:
            places = ", ".join(f"{self.unit} {number}" for number in self.first)
            more = ", …" if self.count > len(self.first) else ""
            notes.append(
                f"{self.name}: {self.fate} {self.count:,} {self.unit}{'s' * (self.count > 1)} "
                f"({self.flaw}): {places}{more}."
                + " With --strict this is an error."
                * (self.strict is not None)
            )
