"""The part of a source that one of several readers takes."""

from collections.abc import Iterator
from dataclasses import dataclass

from kgres.reading.text import whole_lines


@dataclass(frozen=True)
class Share:
    """The readers take documents in turns. Together they read each triple once."""

    turn: int = 0
    readers: int = 1
    by_blocks: bool = False
    """They take the blocks of a line-based document in turns too, as where files are few."""

    def has(self, number: int) -> bool:
        return number % self.readers == self.turn

    def own_lines(self, name: str, chunks: Iterator[str]) -> Iterator[str]:
        """The text with the others' lines left empty, so that each line keeps its number.

        A packed file cannot be entered in the middle, so each reader unpacks all of it.
        """
        for number, block in enumerate(whole_lines(name, chunks)):
            yield block if self.has(number) else "\n" * block.count("\n")
