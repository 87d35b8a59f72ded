"""How long work tells its caller where it is, and what it assumed."""

import logging
from collections.abc import Callable, Iterable

from kgres.wording import keyword_hint

# Called with what is being done, in a user's words, and the share of it that is done (0 to 1).
Progress = Callable[[str, float], None]


def silent(stage: str, done: float) -> None:
    """The progress callback of a caller who does not watch."""


def warn(notes: Iterable[str]) -> None:
    """Log each note for Python's users. A command prints the record's `note` instead."""
    for note in notes:
        hinted = f"{note} {keyword_hint(note)}".rstrip()
        logging.getLogger("kgres").warning("%s", hinted, extra={"note": note})
