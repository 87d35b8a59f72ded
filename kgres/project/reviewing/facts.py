"""What a KB says about one entity, for people to read, at a cost that does not grow with the KB.

A neighbour without a name is of no use to a reader, so its own facts stand in its place. Among
related tables a row's few neighbours are shown with their cells, whether or not they have names.
"""

import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import known_as
from kgres.kb.vocabulary import local_name
from kgres.project.reviewing.origins import key_labels, origin_of
from kgres.scoring.task import Task
from kgres.wording import cut

# More than a person reads to judge one pair. What is left out is counted.
MAX_VALUES = 12
MAX_FACTS = 200
MAX_TEXT = 2_000
MAX_NEIGHBOURS = 50
# At a hub, only so many neighbours are looked at.
MAX_SEARCHED = 2_000
# Event-based models such as CIDOC CRM put a date two nodes away, and a role three.
MAX_DEPTH = 3
MAX_NAMELESS = 30
# More nodes than this that point at a nameless one are other entities' parts, not this one's.
MAX_POINTING = 2
# So many named rows of one key are shown with their cells. More are a list of names.
MAX_OPENED = 3
# A stand-in for a name: so many values, from so many nodes, each cut to this length.
SUMMARY_VALUES, SUMMARY_NODES, SUMMARY_LENGTH = 3, 10, 60
# A value that this share of a property's many statements have, as a source's name, tells nothing.
CONSTANT, MANY = 0.8, 20
# Enough values to tell a property that identifies from one that only sorts into groups.
VARIETY_SAMPLE = 200_000

Path = tuple[str, ...]
"""The IRIs of the properties that lead to a value, each after "^" if it is followed backwards."""


class Value(NamedTuple):
    text: str
    language: str = ""
    entity: int = -1
    """A neighbour's id, with its `iri`."""
    iri: str = ""
    opaque: bool = False
    """Nothing but its IRI is known."""


@dataclass
class Fact:
    path: Path
    label: str
    variety: float
    """From 0 to 1: how seldom other entities have the same value."""
    values: list[Value] = field(default_factory=list)
    more: int = 0
    naming: frozenset[str] = frozenset()
    """If its values are neighbours: the properties that their names are from."""


@dataclass(frozen=True)
class Description:
    iri: str
    name: str
    """Its nearest literals, unless it is `named`."""
    named: bool
    classes: list[str]
    facts: list[Fact]
    more_neighbours: int
    known_as: str
    """Its table's own id, or else its IRI."""
    origin: str = ""
    """Its source or its table, if its KB has several."""
    is_related: bool = False
    """Whether it is of related tables, where two equal values both tell, as a draw's scores."""


def describe(task: Task, side: int, entity: int, first: Collection[int] = ()) -> Description:
    """What to show of an entity. If it has too many neighbours, those in `first` are shown."""
    kb = (task.left, task.right)[side]
    facts: dict[Path, Fact] = {}
    naming = frozenset(kb.predicates[at] for at in kb.name_predicates)
    for path, value, variety in _walk(task, side, entity, first, MAX_NAMELESS):
        if path not in facts:
            facts[path] = Fact(path, path_label(kb, path), variety)
        fact = facts[path]
        fact.variety = max(fact.variety, variety)
        if value.entity >= 0:
            fact.naming = naming
        if all(value.text != v.text or value.entity != v.entity for v in fact.values):
            if len(fact.values) < MAX_VALUES:
                fact.values.append(value)
            else:
                fact.more += 1
    iri, name = kb.entities.row(entity)[:2]
    starts = task.graphs[side].starts
    return Description(
        iri,
        cut(name, MAX_TEXT) or name_of(task, side, entity),
        bool(name),
        [label(kb, kb.classes[c]) for (c,) in rows_of(kb.types, entity, MAX_VALUES, "class")],
        list(facts.values())[:MAX_FACTS],
        max(int(starts[entity + 1] - starts[entity]) - MAX_NEIGHBOURS, 0),
        known_as(kb, iri),
        origin_of(kb, entity),
        bool(kb.foreign_keys),
    )


def are_twins(entities: Sequence[Description]) -> bool:
    """Whether there are several descriptions, and all have the very same values."""
    told = [{(f.path, v.text) for f in entity.facts for v in f.values} for entity in entities]
    return len(told) > 1 and all(facts == told[0] for facts in told)


def name_of(task: Task, side: int, entity: int) -> str:
    """An entity's name, or else its `gloss`."""
    name = (task.left, task.right)[side].entities.item(entity, "name")
    return cut(name, MAX_TEXT) or gloss(task, side, entity)


def gloss(task: Task, side: int, entity: int) -> str:
    """A short stand-in for a name: the rarest values on or near an entity, or "" for none."""
    name = (task.left, task.right)[side].entities.item(entity, "name")
    near = islice(_walk(task, side, entity, (), SUMMARY_NODES), MAX_FACTS)
    best: dict[Path, tuple[str, float]] = {}
    for path, value, variety in near:
        if variety and not value.opaque and value.text != name:
            best.setdefault(path, (cut(value.text, SUMMARY_LENGTH), variety))
    rarity = dict(best.values())
    # "KV 378" says what "KV" and "378" say.
    whole = [text for text in rarity if not any(text != o and text in o for o in rarity)]
    chosen = sorted(whole, key=lambda text: -rarity[text])[:SUMMARY_VALUES]
    return " · ".join(text for text in whole if text in chosen)


def label(kb: KnowledgeBase, iri: str) -> str:
    """A property's or a class's label, or else the words of its IRI."""
    return cut(kb.labels.get(iri) or words(iri), SUMMARY_LENGTH)


@lru_cache(4_096)  # Every page names the same few properties.
def words(iri: str) -> str:
    name = re.sub(r"^(?:[a-z_]+\.){2,}(?=[a-z])", "", local_name(iri))  # domain.type.property
    name = re.sub(r"^[A-Z]{1,2}[0-9]+[a-z]?_(?=[A-Za-z]{2})", "", name)  # P102_has_title
    name = re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda m: f" {m[0].lower()}", name)
    return re.sub("^ha[sd] ", "", name.replace("_", " ").strip()) or "related"


def path_label(kb: KnowledgeBase, path: Path) -> str:
    keys = key_labels(kb)
    return " › ".join(
        cut(keys[step], SUMMARY_LENGTH)
        if step in keys
        else "← " * step.startswith("^") + label(kb, step.lstrip("^"))
        for step in path
    )


def _walk(
    task: Task, side: int, entity: int, first: Collection[int], nodes: int
) -> Iterator[tuple[Path, Value, float]]:
    """Each value with its path and variety, nearest first, through so many nameless nodes."""
    kb, graph = (task.left, task.right)[side], task.graphs[side]
    iris, names = kb.entities["iri"], kb.entities["name"]
    variety, constants = _statistics(kb)
    part_of = iris.item(entity) + "/"
    waiting, seen = deque[tuple[int, Path]]([(entity, ())]), {entity}
    keys, opened = key_labels(kb), list[tuple[int, Path]]()

    def literals(
        node: int, path: Path, but: Collection[int] = ()
    ) -> Iterator[tuple[Path, Value, float]]:
        rows = rows_of(kb.attributes, node, MAX_SEARCHED, "predicate", "value", "language")
        for predicate, text, language in rows:
            if predicate not in but:
                rarity = 0.0 if (predicate, text) in constants else variety.get(predicate, 1.0)
                yield (
                    (*path, kb.predicates[predicate]),
                    Value(cut(text, MAX_TEXT), language),
                    rarity,
                )

    while waiting:
        node, path = waiting.popleft()
        yield from literals(node, path)
        start, end = int(graph.starts[node]), int(graph.starts[node + 1])
        edges = np.arange(start, min(end, start + MAX_SEARCHED))
        if path and path[-1] in keys and not path[-1].startswith("^"):
            # The other rows that name the same row, as a match's other goals, are not this one's.
            edges = edges[graph.role[edges] % 2 == 0]
        elif path:
            edges = edges[(graph.role[edges] % 2 == 0) | (graph.spread[edges] <= MAX_POINTING)]
        # Rare relationships first, so that a crowd of one kind does not hide the others.
        later = ~np.isin(graph.neighbour[edges], list(first)) if first else np.zeros(len(edges))
        order = np.lexsort((graph.role[edges], graph.spread[edges], later))
        for edge in edges[order[:MAX_NEIGHBOURS]].tolist():
            near, role = int(graph.neighbour[edge]), int(graph.role[edge])
            iri, name = iris.item(near), names.item(near)
            further, rarity = (*path, task.role_name(side, role)), 1 / float(graph.fan[edge])
            # A row may be named under several keys, as a goal's team is its match's home team.
            if near in seen and not (name and near != entity and further[-1] in keys):
                continue
            seen.add(near)
            if role // 2 < len(graph.predicates):
                rarity *= (int(graph.predicates[role // 2]), near) not in constants
            if name and not (iri.startswith(part_of) and _says_something(task, side, near)):
                yield further, Value(cut(name, MAX_TEXT), "", near, iri), rarity
                if not path and further[0] in keys and graph.spread[edge] <= MAX_OPENED:
                    opened.append((near, further))
            elif role % 2 or _says_something(task, side, near):
                if len(further) <= MAX_DEPTH and nodes:
                    nodes -= 1
                    waiting.append((near, further))
            elif not iri.startswith("_:"):
                yield further, Value(cut(local_name(iri), MAX_TEXT), "", near, iri, True), rarity
    for node, path in opened:
        yield from literals(node, path, but=kb.name_predicates)


def _says_something(task: Task, side: int, entity: int) -> bool:
    """Whether it is the subject of any statement."""
    graph, kb = task.graphs[side], (task.left, task.right)[side]
    roles = graph.role[graph.starts[entity] : graph.starts[entity + 1]][:MAX_SEARCHED]
    return bool((roles % 2 == 0).any() or rows_of(kb.attributes, entity, 1, "predicate"))


class _Statistics(NamedTuple):
    variety: dict[int, float]
    """Per attribute: the share of its values that are distinct."""
    constants: set[tuple[int, str | int]]
    """Predicates, each with the text or the entity that nearly all its statements have."""


_known: WeakKeyDictionary[KnowledgeBase, _Statistics] = WeakKeyDictionary()


def _statistics(kb: KnowledgeBase) -> _Statistics:
    if kb not in _known:
        literals, edges = (
            table.gather_every(table.height // VARIETY_SAMPLE + 1).group_by("predicate", end).len()
            for table, end in ((kb.attributes, "value"), (kb.relationships, "object"))
        )
        count = pl.col("len")
        constant = count >= MANY, count >= CONSTANT * count.sum().over("predicate")
        _known[kb] = _Statistics(
            dict(literals.group_by("predicate").agg(variety=pl.len() / count.sum()).rows()),
            {row[:2] for counts in (literals, edges) for row in counts.filter(constant).rows()},
        )
    return _known[kb]


def rows_of(table: pl.DataFrame, entity: int, most: int, *columns: str) -> list[tuple[Any, ...]]:
    """Up to `most` of an entity's rows in a table, with these columns.

    It starts no polars query, for which a request would wait behind the threads that resolve.
    """
    owners = table.get_column("entity").to_numpy()
    start, end = np.searchsorted(owners, np.array([entity, entity + 1], owners.dtype)).tolist()
    if not (count := min(end - start, most)):
        return []
    cells = (table.get_column(name).slice(start, count).to_list() for name in columns)
    return list(zip(*cells, strict=True))
