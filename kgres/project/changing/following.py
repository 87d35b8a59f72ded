"""Make the answers, seeds and numbers of a project follow their records into new KBs."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, col, select

from kgres.compute.arrays import Ints
from kgres.kb.model import KnowledgeBase
from kgres.pairing.absent import ENTITIES, Absent, with_targets
from kgres.pairing.contents import GRAPH, Contents, contents_of, together
from kgres.pairing.records import pair_records
from kgres.store.editions import MOVES, moved
from kgres.store.register import LEFT, RIGHT, SOURCES
from kgres.store.tables import Answer, ModelAnswer, ModelName, Record, Update

_ENTITY = ["side", "iri"]
_REGISTER = sa.select(col(Record.number), col(Record.side), col(Record.iri))


@dataclass(frozen=True, eq=False)
class Succession:
    """What has become of each record. Sides and IRIs are the old ones, unless it says otherwise."""

    sides: str
    """As `Update.sides`."""
    moves: pl.DataFrame
    """`MOVES`. A record that has gone moves too, if another has taken its IRI."""
    fates: pl.DataFrame
    """Per entity of the old KBs: `side`, `iri`, and whether it is `gone` and that is `unsure`."""
    arrivals: pl.DataFrame
    """The new `side` and `iri` of each new entity, and whether its IRI `is_free`: that is, whether
    an answer from before the project knew its records' contents may be about it."""
    absent: Absent
    """Under their new names, and with the contents of all that have gone."""
    successors: dict[tuple[int, str], str]
    """By the side and the name of an old table: the name of the one that it has become."""
    suffix: str
    """What is put after the IRI of a record that has gone, if another has taken that."""

    def followed(self, entities: pl.DataFrame) -> pl.DataFrame:
        """The new `side` and `iri` of these entities."""
        return moved(entities.cast({"side": pl.Int8}), self.moves, self.sides)

    def followed_pairs(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """A frame with the new IRIs in `left` and `right`."""
        left, right = (
            self.followed(pairs.select(side=pl.lit(side), iri=end))["iri"]
            for side, end in enumerate(("left", "right"))
        )
        if self.sides == "swapped":
            left, right = right, left
        return pairs.with_columns(left=left, right=right)

    def is_gone(self, entities: pl.DataFrame) -> pl.Series:
        side = pl.lit(SOURCES) if self.sides == "sources" else pl.col("side")
        own = entities.with_columns(side=side.cast(pl.Int8))
        return own.join(self.fates, _ENTITY, "left", maintain_order="left")["gone"].fill_null(False)

    def fate_of(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """The pairs whose entities the old KBs had, with `gone` and `unsure` if either is so."""
        for side, end in enumerate(("left", "right")):
            own = self.fates.filter(side=SOURCES if self.sides == "sources" else side).drop("side")
            own = own.rename({"iri": end, "gone": f"{end}_gone", "unsure": f"{end}_unsure"})
            pairs = pairs.join(own, end, "left", maintain_order="left")
            pairs = pairs.filter(pl.col(f"{end}_gone").is_not_null() | (pl.col(end) == ""))
        return pairs.with_columns(
            pl.any_horizontal(pl.col(f"left_{name}", f"right_{name}").fill_null(False)).alias(name)
            for name in ("gone", "unsure")
        )


def stored_absent(session: Session) -> tuple[Absent, int]:
    """The records that earlier updates took away, and the number of the last update."""
    last = session.exec(select(Update.id, Update.gone).order_by(col(Update.id).desc()).limit(1))
    return next(((Absent.from_bytes(gone), number or 0) for number, gone in last), (Absent(), 0))


def find_succession(
    old_kbs: Sequence[KnowledgeBase], new_kbs: Sequence[KnowledgeBase], absent: Absent, number: int
) -> Succession:
    """Pair the records for the update of this number. Sources are given as one KB."""
    old, new = absent.after(_contents(old_kbs)), _contents(new_kbs)
    found, suffix = pair_records(old, new), f"#gone-{number}"
    sides = "swapped" if found.swapped else "kept"
    if len(new_kbs) == 1:
        sides = "sources" if len(old_kbs) == 1 else "joined"
    nowhere = pl.DataFrame(schema=MOVES)
    partner = pl.Series(found.partner).replace(-1, None)
    records = old.records.with_columns(
        new_side=moved(old.records.select(_ENTITY), nowhere, sides)["side"],
        new_iri=new.records["iri"].gather(partner),
    )
    if sides == "joined":  # An entity that both graphs had is now one.
        in_graph = pl.when(table=GRAPH).then(pl.col("new_iri").max().over("iri", "table"))
        records = records.with_columns(pl.coalesce("new_iri", in_graph))
    records = records.with_columns(gone=pl.col("new_iri").is_null())

    def out_of_the_way(entities: pl.DataFrame) -> pl.Series:
        named = moved(entities.select(_ENTITY), nowhere, sides)
        taken = new.records.select(*_ENTITY, suffix=pl.lit(suffix))
        named = named.join(taken, _ENTITY, "left", maintain_order="left")
        return named["iri"] + named["suffix"].fill_null("")

    records = records.with_columns(pl.col("new_iri").fill_null(out_of_the_way(records)))
    vacated = absent.vacated.with_columns(new_iri=out_of_the_way(absent.vacated))
    moves = pl.concat([records.select(MOVES.names()), vacated]).filter(
        pl.col("iri") != pl.col("new_iri")
    )
    successors = pl.DataFrame(
        [(*table, name) for table, name in found.successors.items()],
        {"side": pl.Int8, "table": pl.String, "successor": pl.String},
        orient="row",
    )
    renamed = records.join(successors, ["side", "table"], "left", maintain_order="left").select(
        side="new_side",
        iri="new_iri",
        table=pl.coalesce("successor", "table"),
        id="id",
        absent="gone",
    )
    left_behind = with_targets(replace(old, records=renamed), records["gone"].to_numpy())
    still_vacant = moved(
        vacated.filter(pl.col("iri") == pl.col("new_iri")).select(_ENTITY), nowhere, sides
    )
    fates = records.with_columns(unsure=found.unsure).filter(~pl.col("absent"))
    return Succession(
        sides,
        moves,
        fates.select(*_ENTITY, "gone", "unsure"),
        _arrivals(old, new, found.partner),
        Absent(left_behind, still_vacant),
        found.successors,
        suffix,
    )


def _contents(kbs: Sequence[KnowledgeBase]) -> Contents:
    sides = (SOURCES,) if len(kbs) == 1 else (LEFT, RIGHT)
    return together([contents_of(kb, side) for kb, side in zip(kbs, sides, strict=True)])


def _arrivals(old: Contents, new: Contents, partner: Ints) -> pl.DataFrame:
    """An IRI is free if no other record has moved to it, nor have the rows around a new one."""
    origin = np.full(len(new), -1)
    origin[partner[partner >= 0]] = np.flatnonzero(partner >= 0)
    was = old.records["iri"].gather(pl.Series(origin).replace(-1, None))
    stays = pl.col("was") == pl.col("iri")
    is_free = stays.fill_null(stays.all().over("side", "table") | (pl.col("table") == GRAPH))
    return new.records.with_columns(was=was).select(*_ENTITY, is_free=is_free)


def store_succession(
    session: Session, succession: Succession, editions: tuple[str, str], seeds: pl.DataFrame
) -> None:
    """Rename the register's records, and note the update. `seeds` have their new IRIs."""
    connection = session.connection()
    rows = list(map(tuple, connection.execute(_REGISTER)))
    register = pl.DataFrame(rows, {"number": pl.Int64, **ENTITIES}, orient="row").sort("number")
    moves = pl.concat([succession.moves, _strangers_moves(register, succession)])
    renamed = moved(register, moves, succession.sides)
    renamed = _merge_doubles(session, renamed, succession.suffix)
    if not renamed.equals(register):
        connection.execute(sa.delete(Record))
        connection.execute(sa.insert(Record), renamed.to_dicts())

    contents = succession.absent.contents
    decided = pl.concat([renamed["iri"], seeds["left"], seeds["right"]])
    is_decided = pl.col("iri").is_in(decided.implode()) & pl.col("absent")
    kept = with_targets(contents, contents.records.select(is_decided).to_series().to_numpy())
    rows_gone = contents.records.filter("absent", pl.col("table") != GRAPH)
    forgotten = rows_gone.join(kept.records, _ENTITY, "anti").select(_ENTITY)
    absent = Absent(kept, pl.concat([succession.absent.vacated, forgotten]))
    moves.write_parquet(packed := io.BytesIO())
    connection.execute(sa.update(Update).values(gone=b""))
    before, after = editions
    session.add(
        Update(
            before=before,
            after=after,
            sides=succession.sides,
            moves=packed.getvalue(),
            gone=absent.to_bytes(),
        )
    )
    session.flush()


def _strangers_moves(register: pl.DataFrame, succession: Succession) -> pl.DataFrame:
    """Move aside the records of unknown content, where their IRIs may now name other things.

    They went before format 4, or came with an imported log.
    """
    strangers = register.select(_ENTITY).join(succession.fates, _ENTITY, "anti")
    strangers = strangers.join(succession.moves, _ENTITY, "anti")
    now = succession.followed(strangers).with_columns(old_side=strangers["side"])
    taken = now.join(succession.arrivals.filter(~pl.col("is_free")), _ENTITY, "semi")
    return taken.select(side="old_side", iri="iri", new_iri=pl.col("iri") + succession.suffix)


def _merge_doubles(session: Session, register: pl.DataFrame, suffix: str) -> pl.DataFrame:
    """Where two records have become one entity, give all their answers to the older."""
    first = register.with_columns(first=pl.col("number").min().over(_ENTITY))
    doubles = first.filter(pl.col("number") != pl.col("first")).select(
        double="number", kept="first"
    )
    if doubles.is_empty():
        return register
    connection, double = session.connection(), sa.bindparam("double", type_=sa.Integer)
    ends = [(table, end) for table in (Answer, ModelAnswer) for end in ("left", "right")]
    for table, end in (*ends, (ModelName, "record")):
        change = sa.update(table).where(getattr(table, end) == double)
        connection.execute(change.values({end: sa.bindparam("kept")}), doubles.to_dicts())
    is_double = pl.col("number").is_in(doubles["double"].implode())
    aside = pl.format("{}{}-{}", "iri", pl.lit(suffix), "number")
    return register.with_columns(iri=pl.when(is_double).then(aside).otherwise("iri"))
