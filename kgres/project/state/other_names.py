"""A language model's other names for entities, as evidence.

They are added to a copy of the task that only the scorer sees. So no page and no export can take
them for the user's data, and the ids of entities and properties stay as they are.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import polars as pl

from kgres.kb.model import KnowledgeBase
from kgres.progress import silent
from kgres.project.deciding.decision import Scores
from kgres.project.deciding.forms import resolve_on
from kgres.scoring.task import Task

# The property of these names. It sorts after any IRI, and is read as a synonym.
OTHER_NAME = "~model/altLabel"

Resolved = TypeVar("Resolved", bound=Scores)
Names = tuple[tuple[int, str, str], ...]
"""A side, an IRI and a name; sorted."""


def with_names(task: Task, names: Names) -> Task:
    if not names:
        return task
    kbs = [_named(kb, [n[1:] for n in names if n[0] == side]) for side, kb in enumerate(task.kbs)]
    return replace(task, left=kbs[0], right=kbs[-1])


def resolved_with_names(task: Task, names: Names) -> Scores:
    return without_names(resolve_on(with_names(task, names), silent, None))


def without_names(found: Resolved) -> Resolved:
    """With no word of these names' property in the summary, since the KBs do not have it."""
    own = tuple(a for a in found.summary.attributes if OTHER_NAME not in " ".join(a.paths))
    return replace(found, summary=replace(found.summary, attributes=own))


def _named(kb: KnowledgeBase, names: Sequence[tuple[str, str]]) -> KnowledgeBase:
    added = pl.DataFrame(
        {"entity": kb.ids([iri for iri, _ in names]), "value": [name for _, name in names]},
        {"entity": pl.Int32, "value": pl.String},
    ).filter(pl.col("entity") >= 0)
    if added.is_empty():
        return kb
    predicate, columns = len(kb.predicates), kb.attributes.columns
    added = added.with_columns(
        predicate=pl.lit(predicate, pl.Int32), datatype=pl.lit(""), language=pl.lit("")
    )
    return replace(
        kb,
        predicates=(*kb.predicates, OTHER_NAME),
        name_predicates=(*kb.name_predicates, predicate),
        attributes=pl.concat([kb.attributes, added.select(columns)]).sort(columns).rechunk(),
    )
