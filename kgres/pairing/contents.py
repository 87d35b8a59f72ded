"""What records say, in one form for tables, RDF, and records that are no longer there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from kgres.compute.arrays import Bools
from kgres.kb.auxiliary import described
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import title_of
from kgres.kb.vocabulary import TYPE

Hashes = NDArray[np.uint64]
# The `table` of the entities that are no rows.
GRAPH = ""
RECORDS = pl.Schema(
    {"side": pl.Int8, "iri": pl.String, "table": pl.String, "id": pl.String, "absent": pl.Boolean}
)
VALUES = pl.Schema(
    {"record": pl.Int64, "column": pl.String, "value": pl.String, "is_name": pl.Boolean}
)
EDGES = pl.Schema({"record": pl.Int64, "column": pl.String, "target": pl.Int64})
# A record's digest covers those that it points to, up to so many steps away.
DEPTH = 2


@dataclass(frozen=True, eq=False)
class Contents:
    records: pl.DataFrame
    """`RECORDS`, with a table's rows in their order. A record goes by its position here. `id` is
    a row's own id, or else its position in its table, and in a graph the IRI. An `absent` record
    went in an earlier update."""
    values: pl.DataFrame
    edges: pl.DataFrame

    def __len__(self) -> int:
        return self.records.height

    def only(self, kept: Bools, with_content: Bools) -> "Contents":
        """These records, of which those `with_content` keep what they say."""
        place = pl.Series(np.cumsum(kept) - 1)
        values = self.values.filter(with_content[self.values["record"].to_numpy()])
        source, target = (self.edges[end].to_numpy() for end in ("record", "target"))
        edges = self.edges.filter(with_content[source] & kept[target])
        return Contents(
            self.records.filter(kept),
            values.with_columns(record=place.gather(values["record"])),
            edges.with_columns(place.gather(edges[end]).alias(end) for end in ("record", "target")),
        )

    def digests(self) -> Hashes:
        """A hash of each record's values and of those that it points to, whatever their columns."""
        own = np.zeros(len(self), np.uint64)
        np.add.at(own, self.values["record"].to_numpy(), self.values["value"].hash().to_numpy())
        source, target = (self.edges[end].to_numpy() for end in ("record", "target"))
        found = own
        for _ in range(DEPTH):
            found, pointed = own.copy(), mixed(found[target])
            np.add.at(found, source, pointed)
        return found


NO_CONTENTS = Contents(*(pl.DataFrame(schema=schema) for schema in (RECORDS, VALUES, EDGES)))


def mixed(values: Hashes) -> Hashes:
    """Hashes of hashes, which can be added up without two sums meeting."""
    return pl.Series(values, dtype=pl.UInt64).hash().to_numpy()


def together(parts: Sequence[Contents]) -> Contents:
    """The records of all parts, one after the other."""
    starts = np.cumsum([0, *map(len, parts)]).tolist()
    shifted = list(zip(parts, starts, strict=False))
    return Contents(
        pl.concat(part.records for part in parts),
        pl.concat(part.values.with_columns(pl.col("record") + at) for part, at in shifted),
        pl.concat(part.edges.with_columns(pl.col("record", "target") + at) for part, at in shifted),
    )


def contents_of(kb: KnowledgeBase, side: int) -> Contents:
    """All that the KB says, in its ignored columns too."""
    names = {kb.predicates[at] for at in kb.name_predicates}
    kb = kb.as_read
    names |= {kb.predicates[at] for at in kb.name_predicates}
    records = _records(kb)
    place = pl.Series(np.argsort(records["entity"].to_numpy()), dtype=pl.Int64)
    titles = pl.Series([title_of(kb.base, iri) for iri in kb.predicates], dtype=pl.String)
    is_name = pl.Series([iri in names for iri in kb.predicates], dtype=pl.Boolean)
    stated = kb.attributes.select(
        "entity",
        column=titles.gather(kb.attributes["predicate"]),
        value="value",
        is_name=is_name.gather(kb.attributes["predicate"]),
    )
    in_graph = (records["table"].gather(place) == GRAPH).to_numpy()
    values = pl.concat([stated, *_implied_values(kb, stated, in_graph)])
    edges = kb.relationships
    return Contents(
        records.with_columns(side=pl.lit(side, pl.Int8), absent=False).select(RECORDS.names()),
        values.with_columns(record=place.gather(values["entity"])).select(VALUES.names()),
        pl.DataFrame(
            {
                "record": place.gather(edges["subject"]),
                "column": titles.gather(edges["predicate"]),
                "target": place.gather(edges["object"]),
            }
        ),
    )


def _records(kb: KnowledgeBase) -> pl.DataFrame:
    """`entity`, `iri`, `table` and `id` of each entity: the rows of each table, then the rest."""
    parts = []
    for table in kb.tables:
        ids = table.rows.cast(pl.String)
        if named := [title for title in table.id_columns if title in table.titles]:
            ids = table.cells[named[0]].struct.field("text").str.strip_chars()
        rows = pl.DataFrame({"iri": table.iris, "id": ids}).drop_nulls("iri")
        parts.append(rows.select("iri", table=pl.lit(table.name), id="id"))
    parts.append(kb.entities.select("iri", table=pl.lit(GRAPH), id="iri"))
    entities = kb.entities.select("iri").with_row_index("entity")
    records = pl.concat(parts).unique("iri", keep="first", maintain_order=True)
    records = records.join(entities, "iri", maintain_order="left")
    is_own = pl.struct("table", "id").is_first_distinct()
    return records.with_columns(id=pl.when(is_own).then("id"))


def _implied_values(kb: KnowledgeBase, stated: pl.DataFrame, in_graph: Bools) -> list[pl.DataFrame]:
    """In a graph: the classes, names that only an IRI gives, and IRIs that are only mentioned."""
    types = kb.types.filter(in_graph[kb.types["entity"].to_numpy()])
    classes = pl.Series(kb.classes, dtype=pl.String).gather(types["class"])
    nameless = in_graph.copy()
    nameless[stated.filter("is_name")["entity"].to_numpy()] = False
    entities = kb.entities.with_columns(
        entity=pl.int_range(pl.len(), dtype=pl.Int32),
        value=pl.when(pl.Series(described(kb))).then("name").otherwise("iri"),
    ).filter(nameless, pl.col("value") != "")
    return [
        types.select("entity", column=pl.lit(TYPE), value=classes, is_name=False),
        entities.select("entity", column=pl.lit("@id"), value="value", is_name=True),
    ]
