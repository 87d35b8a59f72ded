"""The user's word on a KB's columns or properties: which to ignore, and which hold the names.

It is applied to the KB after reading, so that a project can change it without the files.
"""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools
from kgres.errors import InputError
from kgres.kb.auxiliary import described
from kgres.kb.foreign_keys import parse_key
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import name_entities
from kgres.kb.rows import (
    COLUMN,
    ENTITY,
    all_titles,
    find_properties,
    find_titles,
    short_title,
    tables_named,
    title_of,
)
from kgres.kb.sources import named_by_source
from kgres.kb.vocabulary import TYPE
from kgres.reading.blank import name_blank_nodes
from kgres.reading.build import sorted_table
from kgres.reading.options import ReadOptions
from kgres.reading.triples import Graph

SUGGESTIONS = 5


def chosen(kb: KnowledgeBase, options: ReadOptions) -> KnowledgeBase:
    """The KB under these options, in place of any earlier ones. Names that it lacks do nothing."""
    kb = whole = kb.as_read
    if ignored := find_properties(kb, options.ignore_columns):
        kb = _without(kb, ignored)
    stated = [at for at in find_properties(kb, options.name_columns) if _holds_text(kb, at)]
    if ignored or stated:
        names, predicates = name_entities(kb.entities["iri"], kb.predicates, kb.attributes, stated)
        kb = replace(kb, entities=kb.entities.with_columns(name=names), name_predicates=predicates)
    if kb.sources.width and kb.sources["source"].n_unique() > 1:
        named = named_by_source(kb)
        kb = kb if named.name_predicates == kb.name_predicates else named
    return whole if kb is whole else replace(kb, whole=whole)


def check_choices(
    kbs: Sequence[KnowledgeBase],
    options: Sequence[ReadOptions],
    earlier: Sequence[ReadOptions] = (),
) -> list[str]:
    """Refuse a column or key that none of the `chosen` KBs has for which it was given.

    One that a project's `earlier` options named too gives only a note, since it was there once.
    """
    notes, sides = [], list(zip(kbs, options, strict=True))
    for flag, field, fits in (
        ("--ignore", "ignore_columns", _has_column),
        ("--name-column", "name_columns", _has_text),
    ):
        for name in dict.fromkeys(name for own in options for name in getattr(own, field)):
            meant = [kb for kb, own in sides if name in getattr(own, field)]
            if not any(fits(kb, name) for kb in meant):
                if not any(name in getattr(own, field) for own in earlier):
                    raise no_column(name, meant, flag)
                notes.append(f"The column {name!r}, which was given for {flag}, is not used.")
    for text in dict.fromkeys(text for own in options for text in own.foreign_keys):
        meant = [kb for kb, own in sides if text in own.foreign_keys]
        if problem := _unusable(text, meant):
            if not any(text in own.foreign_keys for own in earlier):
                raise problem
            notes.append(f"The key {text!r}, which was given for --foreign-key, is not used.")
    if not all(map(len, kbs)):
        raise InputError("Nothing is left to link. Give fewer columns for --ignore.")
    return notes


def unread(kb: KnowledgeBase, options: ReadOptions) -> list[str]:
    """The columns that an extract left out, although these options do not ignore them."""
    titles = [title_of(kb.base, iri) for iri in kb.as_read.ignored]
    ignored = {at for name in options.ignore_columns for at in find_titles(titles, name)}
    return [title for at, title in enumerate(titles) if at not in ignored]


def no_column(name: str, kbs: Sequence[KnowledgeBase], flag: str, where: str = "") -> InputError:
    """Why none of these KBs has values under this name, with the nearest names if it is unknown."""
    if any(find_titles(all_titles(kb), name) for kb in kbs):
        return InputError(
            f"The column {name!r}{where} cannot be used for {flag}: it is ignored, is empty, or "
            "holds only ids or entities. Name another."
        )
    titles = {
        short_title(title).lower(): short_title(title) for kb in kbs for title in all_titles(kb)
    }
    near = get_close_matches(short_title(name).lower(), titles, SUGGESTIONS, 0)
    listed = ", ".join(repr(titles[title]) for title in near) or "none"
    return InputError(f"There is no column {name!r}{where} for {flag}. The nearest are {listed}.")


def _unusable(key: str, kbs: Sequence[KnowledgeBase]) -> InputError | None:
    """Why a key fits none of these KBs, as the KB with its table tells it."""
    problems = []
    for kb in sorted(kbs, key=lambda kb: not tables_named(kb, key.partition(".")[0])):
        try:
            parse_key(key, {t.name: [" ".join(c.split()) for c in t.titles] for t in kb.tables})
            return None
        except InputError as error:
            problems.append(error)
    return problems[0]


def _has_column(kb: KnowledgeBase, name: str) -> bool:
    return bool(find_titles(all_titles(kb), name) or find_properties(kb.as_read, [name]))


def _has_text(kb: KnowledgeBase, name: str) -> bool:
    return any(_holds_text(kb, at) for at in find_properties(kb, [name]))


def _holds_text(kb: KnowledgeBase, predicate: int) -> bool:
    return predicate in kb.attributes["predicate"]


def _without(kb: KnowledgeBase, ignored: list[int]) -> KnowledgeBase:
    """The KB, but for its names, as if its source had lacked these predicates."""
    iris, gone = kb.entities["iri"], tuple(kb.predicates[at] for at in ignored)
    # The names in a table's column of entities have a label and a class of their own.
    columns = [iri.removeprefix(kb.base + COLUMN) for iri in gone]
    listed = np.any([iris.str.starts_with(f"{kb.base}{ENTITY}{c}/") for c in columns], axis=0)
    heeded = ~pl.col("predicate").is_in(ignored)
    attributes = kb.attributes.filter(heeded, ~listed[kb.attributes["entity"].to_numpy()])
    types = kb.types.filter(~listed[kb.types["entity"].to_numpy()])
    rest = replace(
        kb, attributes=attributes, relationships=kb.relationships.filter(heeded), types=types
    )
    kept = _mentioned(rest) | ~_mentioned(kb)
    iris = _with_blank_names(rest).filter(kept)
    entity = np.zeros(len(kb), np.int32)
    entity[kept] = iris.rank("dense").to_numpy() - 1
    used = np.union1d(attributes["predicate"], rest.relationships["predicate"])
    unused = np.setdiff1d(
        kb.types["class"], np.r_[types["class"], kb.subclasses.to_numpy().ravel()]
    )
    classes = np.setdiff1d(np.arange(len(kb.classes)), unused)
    numbers = dict.fromkeys(("entity", "subject", "object"), entity) | {
        "predicate": used.searchsorted(np.arange(len(kb.predicates))),
        **dict.fromkeys(("class", "parent"), classes.searchsorted(np.arange(len(kb.classes)))),
    }

    def renumbered(table: pl.DataFrame) -> pl.DataFrame:
        ids = {
            c.name: numbers[c.name][c.to_numpy()].astype(np.int32)
            for c in table
            if c.name in numbers
        }
        return sorted_table(**table.to_dict() | ids)

    return replace(
        kb,
        entities=iris.unique().sort().to_frame("iri"),
        predicates=tuple(kb.predicates[at] for at in used),
        classes=tuple(kb.classes[at] for at in classes),
        attributes=renumbered(attributes),
        relationships=renumbered(rest.relationships),
        types=renumbered(types),
        subclasses=renumbered(kb.subclasses),
        ignored=(*kb.ignored, *gone),
    )


def _mentioned(kb: KnowledgeBase) -> Bools:
    found = described(kb)
    found[kb.relationships["object"].to_numpy()] = True
    return found


def _with_blank_names(kb: KnowledgeBase) -> pl.Series:
    """The IRIs, with each blank node named after what is still said of it."""
    first, typing = len(kb), len(kb) + len(kb.predicates)
    terms = pl.concat([kb.entities["iri"], pl.Series([*kb.predicates, TYPE, *kb.classes])])
    shifted = pl.col("predicate") + first
    types = kb.types.select(subject="entity", predicate=typing, object=pl.col("class") + typing + 1)
    links = pl.concat([kb.relationships.with_columns(shifted), types])
    literals = kb.attributes.rename({"entity": "subject"}).with_columns(shifted)
    return name_blank_nodes(Graph(terms, links, literals)).head(len(kb))
