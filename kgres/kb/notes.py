"""Count what reading skips, and say where it stood."""

from dataclasses import dataclass, field

import polars as pl

from kgres.errors import InputError

# A note names this many places, and counts the rest.
MAX_PLACES = 10


@dataclass
class Skipped:
    """The lines or rows of one file that share one flaw."""

    name: str
    unit: str
    flaw: str
    strict: bool
    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, numbers: pl.Series) -> "Skipped":
        if self.strict and len(numbers):
            raise InputError(
                f"{self.name}, {self.unit} {numbers[0]}: {self.flaw}. "
                "Correct it, or leave out --strict to skip it."
            )
        self.count += len(numbers)
        self.first += numbers.head(MAX_PLACES - len(self.first)).to_list()
        return self

    def report(self, notes: list[str]) -> None:
        if self.count:
            places = ", ".join(f"{self.unit} {number}" for number in self.first)
            more = ", …" if self.count > len(self.first) else ""
            notes.append(
                f"{self.name}: skipped {self.count:,} {self.unit}{'s' * (self.count > 1)} "
                f"({self.flaw}): {places}{more}. With --strict this is an error."
            )
