"""Read new records in the terms of one of a project's KBs, or say which columns do not fit."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import names_like
from kgres.kb.rows import COLUMN, all_titles, find_titles, folded_title, short_title, title_of
from kgres.reading.build import sorted_table
from kgres.reading.conventions import in_order_of

MAX_LISTED = 12


def check_columns(
    name: str,
    new: KnowledgeBase,
    like: KnowledgeBase,
    needed: Collection[str],
    ignored: Sequence[str] = (),
    right: KnowledgeBase | None = None,
) -> None:
    """Refuse a table with a column that `like` lacks, or without one of the `needed` predicates.

    RDF need only share some property. The user is told if it is like the `right` KB instead.
    """
    known = all_titles(like.as_read)
    given = [" ".join(title.split()) for table in new.tables for title in table.titles]
    unknown = [
        title
        for title in dict.fromkeys(filter(None, given))
        # Among all the needed columns, a further one may hold the ids.
        if not find_titles(known, title) and not (needed and title in new.id_columns)
        if folded_title(title) not in map(folded_title, ignored)
    ]
    wanted = dict.fromkeys(short_title(title_of(like.base, iri)) for iri in sorted(needed))
    lacking = [title for title in wanted if given and not find_titles(given, title)]
    problems = []
    if unknown:
        problems.append(f"The project has no column {_listed(unknown)}.")
    if lacking:
        problems.append(f"It lacks the project's column {_listed(lacking)}.")
    if not problems and max(_counterparts(new, like), default=-1) < 0:
        problems.append(f"It has no value for any of {_listed(list(map(short_title, known)))}.")
    if unknown and right and all(find_titles(all_titles(right), title) for title in unknown):
        problems.append("Those are columns of its right KB. New records must be like the left one.")
    if problems:
        remedy = "Name the columns as the project does. A column may be empty"
        remedy += ", and --ignore leaves one out." if unknown else "."
        raise InputError(" ".join([f"{name} does not fit the project.", *problems, remedy]))


def fits(new: KnowledgeBase, like: KnowledgeBase) -> float:
    """The share of the properties with values in either KB that have some in both."""
    theirs = set(like.attributes["predicate"].unique())
    ours = set(_counterparts(new, like)[new.attributes["predicate"].unique().to_numpy()].tolist())
    return len(ours & theirs) / max(len((ours - {-1}) | theirs), 1)


def conformed(new: KnowledgeBase, like: KnowledgeBase) -> KnowledgeBase:
    """The KB with the predicates, the names and the classes of `like`, and no other values."""
    counterpart = pl.Series(_counterparts(new, like), dtype=pl.Int32)

    def renumbered(table: pl.DataFrame) -> pl.DataFrame:
        table = table.with_columns(predicate=counterpart.gather(table["predicate"]))
        return table.filter(pl.col("predicate") >= 0)

    attributes = pl.concat([renumbered(new.attributes), *_taken_for_ids(new, like)])
    attributes = sorted_table(**_dated_like(attributes, like).to_dict())
    entities, edges = new.entities, new.relationships
    if like.name_predicates:
        entities = entities.with_columns(name=names_like(entities["iri"], attributes, like))
    return replace(
        new,
        entities=entities,
        predicates=like.predicates,
        attributes=attributes,
        relationships=sorted_table(**renumbered(edges).to_dict()) if edges.height else edges,
        name_predicates=like.name_predicates,
        # Rows are still known by their own class, which has the base that they were read with.
        classes=(*new.classes, *(_rebased(iri, new, like) for iri in new.classes)),
        types=pl.concat(
            [new.types, new.types.with_columns(pl.col("class") + len(new.classes))]
        ).sort("entity", "class"),
    )


def _rebased(iri: str, new: KnowledgeBase, like: KnowledgeBase) -> str:
    return like.base + iri.removeprefix(new.base) if iri.startswith(new.base) else iri


def _counterparts(new: KnowledgeBase, like: KnowledgeBase) -> Ints:
    """Per predicate of `new`: that of `like`, or -1."""
    places = {iri: at for at, iri in enumerate(like.predicates)}
    titles, found = [title_of(like.base, iri) for iri in like.predicates], []
    for iri in new.predicates:
        at = places.get(iri, places.get(_rebased(iri, new, like), -1))
        if at < 0 and iri.startswith(new.base + COLUMN):
            at = next(iter(find_titles(titles, title_of(new.base, iri))), -1)
        found.append(at)
    return np.array(found, np.int32)


def _taken_for_ids(new: KnowledgeBase, like: KnowledgeBase) -> list[pl.DataFrame]:
    """The values of a column that looks like an id in a few rows, but is evidence in `like`."""
    titles, found = [title_of(like.base, iri) for iri in like.predicates], []
    for table in new.tables:
        for title in (own for own in table.id_columns if own not in like.id_columns):
            for at in find_titles(titles, title)[:1]:
                cells = table.cells.select(
                    entity=pl.Series(new.ids(table.iris.fill_null("")), dtype=pl.Int32),
                    predicate=pl.lit(at, pl.Int32),
                    value=pl.col(title).struct["text"].str.strip_chars(),
                    datatype=pl.lit(""),
                    language=pl.lit(""),
                )
                found.append(cells.filter(pl.col("entity") >= 0, pl.col("value") != ""))
    return found


def _dated_like(attributes: pl.DataFrame, like: KnowledgeBase) -> pl.DataFrame:
    """Whether 03/04/2020 is in March, a few rows may not show, but the project's column does."""
    unclear = attributes["value"].str.contains(r"^[0-9]{1,2}[./-] ?[0-9]{1,2}[./-]")
    for predicate in attributes["predicate"].filter(unclear).unique():
        title = title_of(like.base, like.predicates[predicate])
        rows = (attributes["predicate"] == predicate).arg_true()
        for table in like.tables:
            for at in find_titles(table.titles, title):
                earlier = table.cells[table.titles[at]].struct.field("text")
                dates = in_order_of(earlier, attributes["value"].gather(rows))
                attributes = attributes.with_columns(
                    attributes["value"].clone().scatter(rows, dates)
                )
    return attributes


def _listed(titles: Sequence[str]) -> str:
    more = f" and {len(titles) - MAX_LISTED} more" * (len(titles) > MAX_LISTED)
    return ", ".join(repr(title[:80]) for title in titles[:MAX_LISTED]) + more
