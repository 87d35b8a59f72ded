"""The editions of a project's KBs, and where each update moved the entities.

An IRI means something only in its edition: after an update, row 7 may be another row. So a sheet, a
page or a log names its edition, and its IRIs are followed from there to the present.
"""

import hashlib
import io
from collections.abc import Sequence

import polars as pl
from sqlmodel import Session, col, select

from kgres.store.register import SOURCES, Pair, in_order
from kgres.store.tables import Update

# The entities that an update gave another IRI. `side` is the one that they had in the register.
MOVES = pl.Schema({"side": pl.Int8, "iri": pl.String, "new_iri": pl.String})
_UPDATES = select(Update.id, Update.before, Update.after).order_by(col(Update.id))


def edition_name(left: str, right: str) -> str:
    """From the digests of the two stored KBs. The letter makes spreadsheets keep it as text."""
    return "v" + hashlib.sha256(f"{left} {right}".encode()).hexdigest()[:10]


def earlier_editions(session: Session) -> list[str]:
    """Those that updates have replaced, the latest first."""
    return list(dict.fromkeys(before for _, before, _ in reversed(session.exec(_UPDATES).all())))


def updates_since(session: Session, edition: str) -> list[int]:
    """The ids of the updates since an edition: none for the present one, or an unknown one."""
    updates = session.exec(_UPDATES).all() if edition else []
    starts = [at for at, (_, before, _) in enumerate(updates) if before == edition]
    if not starts or updates[-1][2] == edition:
        return []
    return [number or 0 for number, _, _ in updates[starts[-1] :]]


def followed(session: Session, edition: str, pairs: Sequence[Pair]) -> list[Pair]:
    """Pairs of that edition's IRIs, as the same records are called now. "" stays empty."""
    if not updates_since(session, edition):
        return list(pairs)
    ends = [(side, iri) for pair in pairs for side, iri in enumerate(pair)]
    entities = pl.DataFrame(ends, {"side": pl.Int8, "iri": pl.String}, orient="row")
    found = followed_entities(session, edition, entities).rows()
    rows = [(side, iri) if iri else (None, None) for side, iri in found]
    return [in_order(*one, *other) for one, other in zip(rows[::2], rows[1::2], strict=True)]


def followed_entities(session: Session, edition: str, entities: pl.DataFrame) -> pl.DataFrame:
    """The `side` and `iri` that these entities of that edition have now."""
    for number in updates_since(session, edition):
        update = session.get_one(Update, number)
        moves = pl.read_parquet(io.BytesIO(update.moves))
        entities = moved(entities.cast({"side": pl.Int8}), moves, update.sides)
    return entities


def moved(entities: pl.DataFrame, moves: pl.DataFrame, sides: str) -> pl.DataFrame:
    """The entities, with the `side` and `iri` that an update gave them. See `Update.sides`."""
    side = pl.col("side")
    among_sources = pl.lit(SOURCES, pl.Int8)
    if sides == "sources":
        entities = entities.with_columns(side=among_sources)
    usual = {"kept": side, "swapped": 1 - side}.get(sides, among_sources)
    found = entities.join(moves, ["side", "iri"], "left", maintain_order="left")
    return found.with_columns(side=usual, iri=pl.coalesce("new_iri", "iri")).drop("new_iri")
