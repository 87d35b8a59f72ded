"""What a user can choose about linking. The defaults are meant for every pair of KBs."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from kgres.errors import InputError

# "1:n": one left entity may match several right ones, because the right KB holds duplicates.
Cardinality = Literal["auto", "1:1", "1:n", "n:1", "n:m"]
# More digits would claim a precision that no estimate has, and differ between machines.
CONFIDENCE_DIGITS = 4
SETTLED = 0.8  # Remp's thresholds: a question is open between 0.2 and 0.8.
# A language model gets so many requests at once, and so long for each.
PARALLEL_REQUESTS, REQUEST_SECONDS = 4, 300.0
SHIPPED_FIT = Path(__file__).parent / "scoring" / "fitted.json"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Choices that, with the KBs and the answers, determine the links.

    >>> settings = kgres.Settings(types=("Person",), cardinality="1:1")
    >>> kgres.link("staff.ttl", "authors.ttl", settings=settings)
    <Graph of 12 owl:sameAs>
    """

    types: tuple[str, ...] = ()
    """Ask about and export only these classes. All else still serves as evidence."""
    cardinality: Cardinality = "auto"
    seed: int = 0
    k: int = 4
    """Partial-order pruning drops a pair that this many of its rivals dominate."""
    tau: float = 0.9
    """A match implies another when propagation gives that one at least this probability."""
    model: str | None = None
    """A sentence-embedding model that compares names by meaning: a Hugging Face name or a folder.
    It needs the extra `semantic`."""
    tables: tuple[str, ...] = ()
    """Link only the rows of the tables with these names. The other tables are evidence."""

    def __post_init__(self) -> None:
        if self.cardinality not in get_args(Cardinality):
            choices = ", ".join(get_args(Cardinality))
            raise InputError(f"The cardinality {self.cardinality!r} is unknown. Use {choices}.")
        if self.k < 1:
            raise InputError(f"k is {self.k}. Give a whole number of 1 or more.")
        if not 0 < self.tau <= 1:
            raise InputError(f"tau is {self.tau}. Give a probability above 0, up to 1.")
        if self.seed < 0:
            raise InputError(f"The seed is {self.seed}. Give a whole number of 0 or more.")
        tables = [self.tables] if isinstance(self.tables, str) else self.tables
        object.__setattr__(self, "tables", tuple(tables))
        if self.model is not None:
            object.__setattr__(self, "model", model_name(self.model))


def fit_file() -> Path:
    """The file of the scorer's fitted numbers: that which KGRES_FIT names, or the shipped one."""
    return Path(os.environ.get("KGRES_FIT") or SHIPPED_FIT)


def model_name(model: object) -> str:
    """A folder may come as a Path, which JSON could not hold."""
    name = os.fspath(model) if isinstance(model, os.PathLike) else model
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"The model is {model!r}. Give a Hugging Face name or a folder.")
    return name
