"""Keep apart the rows of tables that are separate sources, each with ids of its own."""

from collections.abc import Sequence
from pathlib import PurePath
from urllib.parse import quote

import polars as pl

from kgres.kb.rows import ROW_CLASS
from kgres.kb.vocabulary import TYPE


def keep_apart(
    tables: Sequence[tuple[str, pl.DataFrame]], base: str, notes: list[str]
) -> list[pl.DataFrame]:
    """The triples of these named tables. If two share an id, every id gets its table's name.

    Row 7 of shops.csv then has the id "shops.csv/7". Tables without names of their own, as frames
    are, go by their place in the list, from 0. An id that is an IRI means the same everywhere.
    """
    subject = pl.col("subject")
    is_row = (pl.col("predicate") == TYPE) & (pl.col("object") == base + ROW_CLASS)
    rows = [t.filter(is_row, subject.str.starts_with(base))["subject"].unique() for _, t in tables]
    if not rows or pl.concat(rows).is_unique().all():
        return [triples for _, triples in tables]
    names = [PurePath(name).name for name, _ in tables]
    if len(set(names)) < len(names):
        names = [str(place) for place in range(len(names))]
    notes.append(f"The sources have ids in common, so each id starts with its source: {names[0]}/…")
    return [
        triples.with_columns(
            pl.when(subject.is_in(own.implode()))
            .then(base + quote(f"{name}/", safe="") + subject.str.strip_prefix(base))
            .otherwise(subject)
            .alias("subject")
        )
        for name, own, (_, triples) in zip(names, rows, tables, strict=True)
    ]
