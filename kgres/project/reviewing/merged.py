"""One record for each cluster: as a row of the sources' own columns, or as one entity of a KB."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import polars as pl

from kgres.clusters.members import cluster_table
from kgres.formats.links import base_notes
from kgres.formats.tables import write_table
from kgres.formats.triples import write_triples
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import distinct_titles
from kgres.kb.tables import CELL, ROW_IRI
from kgres.kb.vocabulary import SAME_AS, TYPE
from kgres.project.linking.joining import table_of
from kgres.scoring.task import Task

Kind = Literal["clusters", "joined", "merged", "kb"]
_CLUSTER, _SOURCE = "kgres:cluster", "kgres:from"


def write_clusters(
    task: Task,
    members: pl.DataFrame,
    kind: Kind,
    provenance: bool,
    notes: list[str],
    path: Path | str | None,
) -> None:
    """Write the clusters as the table "clusters", "joined" or "merged", or as a merged "kb"."""
    if kind != "clusters" and (task.left.extracted_from or task.right.extracted_from):
        notes.append("A KB did not fit in memory, so only the part that was kept is merged.")
    if kind == "kb":
        notes += base_notes(members["entity"])
        write_triples(merged_triples(task, members), path)
    elif kind == "clusters":
        write_table(cluster_table(members), path)
    elif kind == "joined":
        write_table(rows_with_clusters(member_rows(task, members, notes), members), path)
    else:
        write_table(merged_table(member_rows(task, members, notes), provenance), path)


def member_rows(task: Task, members: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """The members' rows as they were written, in the order of the sources, after their IRI."""
    tables = []
    for side, kb in _sides(task):
        own = members.filter(side=side)
        table = table_of(kb, own["entity"], notes)
        known = own.select(
            pl.col("entity").alias(ROW_IRI),
            pl.col("cluster").alias(_CLUSTER),
            pl.coalesce("id", "entity").alias(_SOURCE),
        )
        tables.append(table.join(known, ROW_IRI, maintain_order="left"))
    return pl.concat(tables, how="diagonal")


def merged_table(rows: pl.DataFrame, provenance: bool = False) -> pl.DataFrame:
    """`cluster`, then in each column the commonest of its members' values; of equals, the first.

    With `provenance`, further columns give the id of the first member that has each value.
    """
    titles = own_titles(rows)
    merged = rows.select(pl.col(_CLUSTER).unique().sort())
    values, sources = [], []
    for title in titles:
        text = pl.col(title).struct.field("text")
        chosen = (
            rows.select(_CLUSTER, _SOURCE, title)
            .filter(text.str.strip_chars() != "")
            .sort(pl.len().over(_CLUSTER, text), descending=True, maintain_order=True)
            .unique(_CLUSTER, keep="first")
        )
        found = merged.join(chosen, _CLUSTER, "left", maintain_order="left")
        values.append(found[title].cast(CELL))
        sources.append(found[_SOURCE])
    names = ["cluster", *titles, *(f"{title}_from" for title in titles if provenance)]
    columns = [merged[_CLUSTER], *values, *sources]
    return pl.DataFrame(dict(zip(distinct_titles(names, "_2"), columns, strict=False)))


def rows_with_clusters(rows: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """The rows as they were, and then each one's `cluster` and `confidence`."""
    sure = members.select(pl.col("cluster").alias(_CLUSTER), "confidence").unique()
    added = rows.select(_CLUSTER).join(sure, _CLUSTER, "left", maintain_order="left")
    columns, names = [*rows.select(own_titles(rows)), *added], own_titles(rows)
    names = distinct_titles([*names, "cluster", "confidence"], "_2")
    return pl.DataFrame(dict(zip(names, columns, strict=True)))


def own_titles(rows: pl.DataFrame) -> list[str]:
    return [title for title in rows.columns if title not in (ROW_IRI, _CLUSTER, _SOURCE)]


def merged_triples(task: Task, members: pl.DataFrame) -> pl.DataFrame:
    """All statements of the KBs, with each cluster's first member in place of the others.

    It keeps every value of every member, and is owl:sameAs the others.
    """
    order = pl.Series([], dtype=pl.String) if not task.within else task.left.sources["iri"]
    turn = pl.DataFrame({"entity": order}).with_row_index("turn").unique("entity", keep="first")
    ranked = members.join(turn, "entity", "left").sort("side", "turn", "entity", nulls_last=True)
    ranked = ranked.with_columns(first=pl.col("entity").first().over("cluster"))
    same = ranked.select(subject="first", predicate=pl.lit(SAME_AS), object="entity")
    parts = [same]
    for side, kb in _sides(task):
        parts += _statements(kb.as_read, side, ranked.filter(side=side))
    triples = pl.concat(parts, how="diagonal")
    itself = (pl.col("predicate") == SAME_AS) & (pl.col("subject") == pl.col("object"))
    return triples.filter(~itself).unique().sort(triples.columns)


def _statements(kb: KnowledgeBase, side: int, ranked: pl.DataFrame) -> Iterator[pl.DataFrame]:
    def merged(iris: pl.Series) -> pl.Series:
        return iris.replace(ranked["entity"], ranked["first"])

    blank = f"_:b{side}x" + pl.int_range(len(kb), eager=True).cast(pl.String)
    nodes = blank.zip_with(pl.Series(kb.blank), merged(kb.entities["iri"]))
    predicates, classes = (pl.Series(own, dtype=pl.String) for own in (kb.predicates, kb.classes))
    subject, predicate, target = kb.relationships
    yield pl.DataFrame(
        {
            "subject": nodes.gather(subject),
            "predicate": predicates.gather(predicate),
            "object": nodes.gather(target),
        }
    )
    yield pl.DataFrame(
        {"subject": nodes.gather(kb.types["entity"]), "object": classes.gather(kb.types["class"])}
    ).select("subject", predicate=pl.lit(TYPE), object="object")
    yield kb.same_as.with_columns(merged(kb.same_as["subject"]), predicate=pl.lit(SAME_AS)).filter(
        ~pl.any_horizontal(pl.col("subject", "object").str.starts_with("_:"))
    )
    yield kb.attributes.select(
        "datatype",
        "language",
        subject=nodes.gather(kb.attributes["entity"]),
        predicate=predicates.gather(kb.attributes["predicate"]),
        object="value",
    )


def _sides(task: Task) -> list[tuple[int, KnowledgeBase]]:
    return [(0, task.left)] if task.within else [(0, task.left), (1, task.right)]
