"""The clusters as one KB, in which each is one entity."""

from collections.abc import Iterator

import polars as pl

from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import SAME_AS, TYPE
from kgres.scoring.task import Task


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
    for side, kb in enumerate(task.kbs):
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
