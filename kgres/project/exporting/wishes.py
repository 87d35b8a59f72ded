"""What a user asks an export for. It is checked before any library is loaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from kgres.errors import InputError

Kind = Literal["clusters", "joined", "merged", "kb"]


@dataclass(frozen=True)
class Wishes:
    """As the options of these names."""

    tables: Sequence[str] = ()
    best: bool = False
    newest: str | None = None
    provenance: bool = False
    min_confidence: float | None = None
    min_precision: float | None = None

    def kind(
        self, clusters: bool, joined: bool, merged: bool, output: str | None = None
    ) -> Kind | None:
        """What is to be written, if not links. Options that do not fit it are refused."""
        if clusters + joined + merged > 1:
            raise InputError("--joined, --clusters and --merged each write a table. Give one.")
        is_rdf = Path(output or "").suffix.lower() in (".nt", ".ttl", ".rdf", ".jsonld")
        for option, given in (("--provenance", self.provenance), ("--newest", self.newest)):
            if given and (is_rdf or not merged):
                raise InputError(f"{option} is for the table that --merged writes. Leave it out.")
        if self.best and not joined:
            raise InputError("--best is for the table that --joined writes. Leave it out.")
        if merged:
            return "kb" if is_rdf else "merged"
        return "clusters" if clusters else "joined" if joined else None


def names_of(tables: str | Sequence[str] | None) -> tuple[str, ...]:
    return (tables,) if isinstance(tables, str) else tuple(tables or ())
