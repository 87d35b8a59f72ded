"""A few rows and values, by which a person sees whether a KB was read and aligned rightly."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints, split_keys
from kgres.ergraph.attributes import OWN_ID
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import Reading, own_ids, reading_of, title_of
from kgres.kb.tables import ForeignKey, Table
from kgres.kb.vocabulary import local_name
from kgres.project.reviewing.facts import MAX_FACTS, Description, Value, describe, label, rows_of
from kgres.project.state.snapshot import Snapshot
from kgres.similarity.columns import column_kinds
from kgres.similarity.tokens import tokens

SAMPLE_ROWS, SAMPLE_COLUMNS, SAMPLE_VALUES = 4, 12, 2
# So many links are searched for values. A property that none of them has shows any of its own.
SAMPLE_LINKS = 60


@dataclass(frozen=True)
class Sample:
    """A few entities of one table, or of RDF."""

    table: Table | None
    name_columns: list[str]
    kinds: dict[str, str]
    """What each column was taken to hold."""
    header: list[str]
    rows: list[list[str]]
    """Each begins with the id and the name."""


@dataclass(frozen=True)
class Preview:
    reading: Reading
    tables: tuple[Table, ...]
    keys: tuple[ForeignKey, ...]
    samples: list[Sample]
    notes: tuple[str, ...]


def preview(kb: KnowledgeBase) -> Preview:
    """Rows of each table, or else named entities with many values, taken evenly from the KB."""
    samples = [
        _sample(kb, table, kb.ids(_spread(table.iris.drop_nulls())))
        for table in kb.tables
        if not table.is_edges
    ]
    if not samples:
        values = np.bincount(kb.attributes["entity"], minlength=len(kb))
        entities, named = np.arange(len(kb)), (kb.entities["name"] != "").to_numpy()
        for preferred in (~kb.blank, values > 0, named):
            entities = entities[preferred[entities]] if preferred[entities].any() else entities
        entities = entities[values[entities] >= np.median(values[entities])]
        samples = [_sample(kb, None, _spread(pl.Series(entities)).to_numpy())]
    return Preview(reading_of(kb), kb.tables, kb.foreign_keys, samples, kb.notes)


def _spread(values: pl.Series) -> pl.Series:
    return values.gather_every(len(values) // SAMPLE_ROWS + 1)


def _sample(kb: KnowledgeBase, table: Table | None, entities: Ints) -> Sample:
    entities, kinds = entities[entities >= 0], column_kinds(kb)
    cells: list[dict[int, str]] = [
        dict(rows_of(kb.attributes, e, MAX_FACTS, "predicate", "value")) for e in entities.tolist()
    ]
    stated = list(dict.fromkeys(at for own in cells for at in own))
    names = kb.entities["name"].gather(entities).to_list()
    # The column of the names is not shown twice.
    columns = [at for at in stated if [own.get(at) for own in cells] != names][:SAMPLE_COLUMNS]
    rows = [
        [own_id or iri, name, *(own.get(at, "") for at in columns)]
        for own_id, (iri, name, *_), own in zip(
            own_ids(kb, entities), kb.entities[entities].rows(), cells, strict=True
        )
    ]
    if table and len(kb.tables) > 1:
        titles = (" ".join(title.split()) for title in table.titles)
        kinds = {title: kinds[title] for title in titles if title in kinds}
    naming = [title_of(kb.base, kb.predicates[at]) for at in kb.name_predicates if at in stated]
    header = ["Id", "Name", *(label(kb, kb.predicates[at]) for at in columns)]
    return Sample(table, naming, kinds, header, rows)


def sample_values(snapshot: Snapshot) -> dict[tuple[str, str], list[list[str]]]:
    """Example values for the `paths` of each alignment.

    Each has a list of left values and one of right values, from the same links if possible.
    """
    task, summary, keys = snapshot.task, snapshot.resolution.summary, snapshot.link_keys
    links = [
        [_by_property(describe(task, side, entity)) for side, entity in enumerate(pair)]
        for pair in np.transpose(split_keys(keys[:: len(keys) // SAMPLE_LINKS + 1])).tolist()
    ]
    found = {}
    for aligned in (*summary.attributes, *summary.relationships):
        one, other = map(_stated_part, (task.left, task.right), aligned.paths)
        having = [
            (left[one], right[other]) for left, right in links if one in left and other in right
        ]
        pairs = dict.fromkeys(_most_alike(*values) for values in having)
        both = [list(values) for values in zip(*list(pairs)[:SAMPLE_VALUES], strict=True)]
        found[aligned.paths] = both or [_any_values(task.left, one), _any_values(task.right, other)]
    return found


def _by_property(entity: Description) -> dict[str, list[Value]]:
    """An entity's values by path. One on a nameless node is also under each step towards it."""
    steps = {step: fact.values for fact in entity.facts[::-1] for step in fact.path}
    paths = {" ".join(fact.path): fact.values for fact in entity.facts}
    return steps | paths | {OWN_ID: [Value(local_name(entity.iri))]}


def _stated_part(kb: KnowledgeBase, path: str) -> str:
    """The path up to its first literal. That of a derived value, such as a point, goes further."""
    first, *rest = path.split(" ")
    is_step = rest and kb.predicates.index(first) in kb.relationships["predicate"]
    return f"{first} {rest[0]}" if is_step else first


def _most_alike(left: list[Value], right: list[Value]) -> tuple[str, str]:
    words = {value.text: {token.word for token in tokens(value.text)} for value in (*left, *right)}
    pairs = ((one.text, other.text) for one in left for other in right)
    return max(pairs, key=lambda pair: len(words[pair[0]] & words[pair[1]]))


def _any_values(kb: KnowledgeBase, path: str) -> list[str]:
    role = path.rpartition(" ")[2]
    if role.lstrip("^") not in kb.predicates:
        return []
    stated = pl.col("predicate") == kb.predicates.index(role.lstrip("^"))
    texts = kb.attributes.filter(stated)["value"]
    near = kb.relationships.filter(stated)["subject" if role.startswith("^") else "object"]
    names = kb.entities["name"].gather(near.head(SAMPLE_LINKS))
    return [text for text in (*texts.head(SAMPLE_VALUES), *names) if text][:SAMPLE_VALUES]
