"""Two entities side by side, at a cost that does not grow with the KBs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from kgres.arrays import Ints, positions, split_keys
from kgres.features import local_name
from kgres.kb.model import KnowledgeBase
from kgres.project.questions import Question
from kgres.project.snapshot import Snapshot

# More than a person reads to judge one pair. What is left out is counted.
MAX_VALUES = 12
MAX_LITERALS = 200
MAX_TEXT = 2_000
MAX_NEIGHBOURS = 50
# At a hub, only so many neighbours are searched for those that the pair shares.
MAX_SEARCHED = 2_000
# A spreadsheet's cell should be readable at a glance.
CELL_VALUE, CELL_LENGTH = 200, 1_500
_COLUMNS = (
    *("left", "right", "left_label", "right_label", "left_details", "right_details"),
    *("answered_by", "worker", "answer"),
)


def pair_view(snapshot: Snapshot, left: str, right: str) -> dict[str, Any]:
    """`left` and `right` entities, and their `aligned` attributes, without a verdict."""
    ids = snapshot.ids(left, right)
    shared = _shared(snapshot, *ids)
    sides = [_entity(snapshot, side, ids[side], shared[side]) for side in (0, 1)]
    aligned = []
    for match in snapshot.resolution.summary.attributes:
        one, other = (_take(e, p) for e, p in zip(sides, (match.left, match.right), strict=True))
        if one["values"] or other["values"]:
            folded = [{" ".join(v.casefold().split()) for v in p["values"]} for p in (one, other)]
            aligned.append({"left": one, "right": other, "equal": bool(folded[0] & folded[1])})
    return {"left": sides[0], "right": sides[1], "aligned": aligned}


def question_table(snapshot: Snapshot, questions: Sequence[Question]) -> pl.DataFrame:
    """A row per question, with empty `worker` and `answer` cells to fill in."""
    rows = []
    for question in questions:
        view = pair_view(snapshot, question.left, question.right)
        names = [view[side]["name"] for side in ("left", "right")]
        details = [_details(view, side) for side in ("left", "right")]
        seen = ", ".join(question.answered_by)
        rows.append((question.left, question.right, *names, *details, seen, None, None))
    return pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.String), orient="row")


def _details(view: dict[str, Any], side: str) -> str:
    entity = view[side]
    facts: dict[str, list[str]] = {"type": [local_name(iri) for iri in entity["classes"]]}
    for part in (*(row[side] for row in view["aligned"]), *entity["attributes"]):
        facts.setdefault(part["label"], []).extend(part["values"])
    for near in entity["neighbours"]:
        label = f"is {near['label']} of" if near["inverse"] else near["label"]
        facts.setdefault(label, []).append(near["name"] or near["iri"])
    told = []
    for label, values in facts.items():
        if shown := list(dict.fromkeys(values))[:MAX_VALUES]:
            told.append(f"{label}: {'; '.join(_cut(value, CELL_VALUE) for value in shown)}")
    return _cut(" ".join(" | ".join(told).split()), CELL_LENGTH)


def _entity(snapshot: Snapshot, side: int, entity: int, shared: Ints) -> dict[str, Any]:
    task = snapshot.task
    kb, graph = (task.left, task.right)[side], task.graphs[side]
    start, end = int(graph.starts[entity]), int(graph.starts[entity + 1])
    edges = np.arange(start, min(end, start + MAX_SEARCHED))
    common = positions(np.sort(shared), graph.neighbour[edges]) >= 0
    # Rare relationships first, so that a crowd of one kind does not hide the others.
    crowding = np.bincount(graph.role[edges])[graph.role[edges]]
    shown = np.lexsort((graph.role[edges], crowding, ~common))[:MAX_NEIGHBOURS]
    neighbours = []
    for at in shown.tolist():
        near, role = int(graph.neighbour[start + at]), int(graph.role[start + at])
        iri, name = kb.entities.row(near)
        relationship = task.role_name(side, role).removeprefix("^")
        neighbours.append(
            {
                "iri": iri,
                "name": _cut(name or _literal_text(kb, near), MAX_TEXT),
                "property": relationship,
                "label": local_name(relationship) or "related",
                "inverse": bool(role % 2),
                "shared": bool(common[at]),
            }
        )
    values: dict[int, list[str]] = {}
    for predicate, value in _rows_of(kb.attributes, entity, MAX_SEARCHED, "predicate", "value"):
        values.setdefault(predicate, []).append(value)
    iri, name = kb.entities.row(entity)
    return {
        "iri": iri,
        "name": _cut(name, MAX_TEXT),
        "classes": [kb.classes[c] for (c,) in _rows_of(kb.types, entity, MAX_VALUES, "class")],
        "attributes": [
            _attribute(kb.predicates[p], v) for p, v in list(values.items())[:MAX_LITERALS]
        ],
        "neighbours": neighbours,
        "more_neighbours": end - start - len(neighbours),
    }


def _shared(snapshot: Snapshot, left: int, right: int) -> tuple[Ints, Ints]:
    """Per side: the neighbours that are linked to a neighbour of the other entity."""
    one, other = (
        graph.neighbour[graph.starts[entity] : graph.starts[entity + 1]]
        for graph, entity in zip(snapshot.task.graphs, (left, right), strict=True)
    )
    links, lowest = snapshot.link_keys, one[:MAX_SEARCHED].astype(np.int64) << 32
    starts, ends = np.searchsorted(links, lowest), np.searchsorted(links, lowest + (1 << 32))
    at = starts[:, None] + np.arange(MAX_VALUES)
    near, far = split_keys(links[at[at < ends[:, None]]])
    both = positions(other, far) >= 0
    return near[both], far[both]


def _take(entity: dict[str, Any], iri: str) -> dict[str, Any]:
    """Move a property out of the entity's other attributes. Its values may be on a neighbour."""
    for attribute in entity["attributes"]:
        if attribute["property"] == iri:
            entity["attributes"].remove(attribute)
            return dict(attribute)
    near = [n for n in entity["neighbours"] if n["property"] == iri and not n["inverse"]]
    return _attribute(iri, [neighbour["name"] for neighbour in near])


def _attribute(iri: str, values: list[str]) -> dict[str, Any]:
    values = list(dict.fromkeys(values))
    shown = [_cut(value, MAX_TEXT) for value in values[:MAX_VALUES]]
    return {
        "property": iri,
        "label": local_name(iri),
        "values": shown,
        "more": len(values) - len(shown),
    }


def _rows_of(table: pl.DataFrame, entity: int, most: int, *columns: str) -> list[tuple[Any, ...]]:
    """With no polars query: a server's request would wait for threads that are resolving."""
    owners = table.get_column("entity").to_numpy()
    start, end = np.searchsorted(owners, np.array([entity, entity + 1], owners.dtype)).tolist()
    count = min(end - start, most)
    cells = (table.get_column(name).slice(start, count).to_list() for name in columns)
    return list(zip(*cells, strict=True))


def _literal_text(kb: KnowledgeBase, entity: int) -> str:
    return ", ".join(value for (value,) in _rows_of(kb.attributes, entity, MAX_VALUES, "value"))


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
