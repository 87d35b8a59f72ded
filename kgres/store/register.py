"""The register of records: the project's own number for each entity that a decision is about.

The database keys answers, audits and clusters' numbers by record, and only this register says
which IRI a record has now. `update` renames the records. Above the store, entities go by IRI.
"""

import json
from collections.abc import Iterable, Sequence

import sqlalchemy as sa
from sqlmodel import Session, col, select

from kgres.store.tables import ProjectRow, Record

# The `side` of a record: in the left or the right KB, or among the sources of a project for
# duplicates.
LEFT, RIGHT, SOURCES = 0, 1, 2
# Up to this many entities are looked up by the index; beyond it, one scan is quicker.
MAX_LOOKUPS = 500

Pair = tuple[str, str]
_RECORDS = sa.select(col(Record.side), col(Record.iri), col(Record.number))
_NAMED = _RECORDS.where(col(Record.iri).in_(sa.bindparam("iris", expanding=True)))


def record_numbers(session: Session, entities: Sequence[tuple[int, str]]) -> list[int]:
    """The number of each entity, given as its side and IRI.

    One that has none is registered, so call it in `Database.writing`.
    """
    connection, iris = session.connection(), list({iri for _, iri in entities})
    few = len(iris) <= MAX_LOOKUPS
    rows = connection.execute(_NAMED, {"iris": iris}) if few else connection.execute(_RECORDS)
    known = {}
    for side, iri, number in rows:
        for own in (LEFT, RIGHT, SOURCES) if side == SOURCES else (side,):
            known[own, iri] = number
    if missing := [entity for entity in entities if entity not in known]:
        within = json.loads(session.exec(select(ProjectRow.config)).one()).get("within")
        number = connection.scalar(sa.select(sa.func.max(col(Record.number)))) or 0
        new = []
        for side, iri in missing:
            if (side, iri) not in known:
                number += 1
                new.append({"number": number, "side": SOURCES if within else side, "iri": iri})
                for own in (LEFT, RIGHT, SOURCES) if within else (side,):
                    known[own, iri] = number
        connection.execute(sa.insert(Record), new)
    return [known[entity] for entity in entities]


def record_pairs(session: Session, pairs: Sequence[Pair]) -> list[tuple[int | None, int | None]]:
    """`record_numbers` for pairs of a left and a right IRI. An empty one gives None."""
    entities = [(side, iri) for pair in pairs for side, iri in enumerate(pair) if iri]
    numbers = iter(record_numbers(session, entities))
    return [
        (next(numbers) if left else None, next(numbers) if right else None) for left, right in pairs
    ]


def named_pairs(session: Session, pairs: Iterable[Sequence[int]]) -> list[Pair]:
    """The IRIs that these pairs of records have now."""
    pairs = list(pairs)
    numbers = list({number for pair in pairs for number in pair})
    query = _RECORDS
    if len(numbers) <= MAX_LOOKUPS:
        query = query.where(col(Record.number).in_(numbers))
    names = {number: (side, iri) for side, iri, number in session.connection().execute(query)}
    return [in_order(*names[one], *names[other]) for one, other in pairs]


def in_order(side: int | None, iri: str | None, other_side: int | None, other: str | None) -> Pair:
    """Two records' IRIs as a pair: the left one first, or among sources the lesser."""
    if side == RIGHT or other_side == LEFT or side == SOURCES and iri and other and other < iri:
        iri, other = other, iri
    return iri or "", other or ""
