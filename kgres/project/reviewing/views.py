"""A pair as `ask` and the HTTP API give it, at a cost that does not grow with the KBs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Ints, positions, split_keys
from kgres.kb.rows import ROW_CLASS, own_id
from kgres.kb.vocabulary import local_name
from kgres.project.asking.choices import Pair, Rivals
from kgres.project.asking.questions import Question, as_questions
from kgres.project.asking.rechecks import checked_note, recheck_keys
from kgres.project.linking.frames import pair_frame
from kgres.project.reviewing.facts import (
    MAX_FACTS,
    MAX_NEIGHBOURS,
    MAX_SEARCHED,
    MAX_TEXT,
    MAX_VALUES,
    Description,
    are_twins,
    describe,
    name_of,
    rows_of,
)
from kgres.project.reviewing.origins import origin_of
from kgres.project.state.snapshot import Snapshot, find_pair
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.wording import cut

# A spreadsheet's cell should be readable at a glance.
CELL_VALUE, CELL_LENGTH = 200, 1_500
_COLUMNS = (
    *("left", "right", "left_label", "right_label", "left_details", "right_details"),
    *("answered_by", "worker", "answer", "left_id", "right_id"),
)


@dataclass(frozen=True, eq=False)
class Unstored:
    """What a view needs of a snapshot, for links that are in no project."""

    task: Task
    resolution: Resolution | Clusters

    @cached_property
    def link_keys(self) -> Ints:
        return self.resolution.pairs.keys[self.resolution.probability > 0.5]


def pair_view(snapshot: Snapshot | Unstored, left: str, right: str) -> dict[str, Any]:
    """`left` and `right` entities, and their `aligned` attributes, without a verdict."""
    ids = find_pair(snapshot.task, left, right)
    shared = linked_neighbours(snapshot, *ids)
    sides = [_entity(snapshot, side, ids[side], shared[side]) for side in (0, 1)]
    aligned = []
    for match in snapshot.resolution.summary.attributes:
        one, other = (_take(e, p) for e, p in zip(sides, (match.left, match.right), strict=True))
        if one["values"] or other["values"]:
            aligned.append({"left": one, "right": other})
    return {"left": sides[0], "right": sides[1], "aligned": aligned}


def question_table(snapshot: Snapshot, questions: Sequence[Question]) -> pl.DataFrame:
    """A row per question, with empty `worker` and `answer` cells to fill in."""
    return _sheet(snapshot, questions, snapshot.records.config.edition)


def recheck_table(snapshot: Snapshot, count: int) -> pl.DataFrame:
    """As `question_table`, for the answers that contradict sure links, with a `note` for each."""
    keys = recheck_keys(snapshot)[:count]
    notes = pl.Series([checked_note(snapshot, key) for key in keys.tolist()], dtype=pl.String)
    return question_table(snapshot, as_questions(snapshot, keys, "open")).with_columns(note=notes)


def review_table(task: Task, resolution: Resolution | Clusters, keys: Ints) -> pl.DataFrame:
    """As `question_table`, for these pairs and with no project."""
    pairs = pair_frame(task, keys).select("left", "right").rows()
    questions = [Question(left, right, "new", 1, ()) for left, right in pairs]
    return _sheet(Unstored(task, resolution), questions, None)


def _sheet(
    snapshot: Snapshot | Unstored, questions: Sequence[Question], edition: str | None
) -> pl.DataFrame:
    rows, kbs = [], (snapshot.task.left, snapshot.task.right)
    for question in questions:
        view = pair_view(snapshot, question.left, question.right)
        names = [view[side]["name"] for side in ("left", "right")]
        details = [_details(view, side) for side in ("left", "right")]
        entities = find_pair(snapshot.task, question.left, question.right)
        for side, entity in enumerate(entities):
            if kbs[side].foreign_keys:
                described = describe(snapshot.task, side, entity)
                names[side], details[side] = described.name, _row_details(described)
        seen, ids = ", ".join(question.answered_by), map(own_id, kbs, entities)
        rows.append((question.left, question.right, *names, *details, seen, None, None, *ids))
    table = pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.String), orient="row")
    return table.with_columns(edition=pl.lit(edition, pl.String))


def shows_twins(snapshot: Snapshot, pairs: Sequence[Pair]) -> bool:
    """Whether these pairs offer one entity several candidates that nothing tells apart."""
    side, task = int(pairs[0][0] == pairs[-1][0]), snapshot.task
    others = [snapshot.ids(*pair)[side] for pair in pairs]
    names = {(task.left, task.right)[side].entities.item(other, "name") for other in others}
    return len(names) == 1 < len(others) and are_twins([describe(task, side, o) for o in others])


def has_twin(snapshot: Snapshot, rivals: Rivals, pair: Pair) -> bool:
    """Whether a close rival of the pair says the very same, so that a person can only guess."""
    close = (rival for side in rivals.of(pair) for rival in side)
    return any(shows_twins(snapshot, [pair, rival]) for rival in close)


def _details(view: dict[str, Any], side: str) -> str:
    entity = view[side]
    facts: dict[str, list[str]] = {
        "from": [entity["source"]] * bool(entity["source"]),
        "type": [local_name(iri) for iri in entity["classes"] if not iri.endswith(ROW_CLASS)],
    }
    for part in (*(row[side] for row in view["aligned"]), *entity["attributes"]):
        facts.setdefault(part["label"], []).extend(part["values"])
    for near in entity["neighbours"]:
        label = f"is {near['label']} of" if near["inverse"] else near["label"]
        facts.setdefault(label, []).append(near["name"] or near["iri"])
    return _as_cell(facts)


def _row_details(row: Description) -> str:
    """A row of related tables: its own cells, and what the rows that keys join it to say."""
    facts = {"from": [row.origin] * bool(row.origin)}
    for fact in row.facts:
        facts.setdefault(fact.label, []).extend(value.text for value in fact.values)
    return _as_cell(facts)


def _as_cell(facts: dict[str, list[str]]) -> str:
    told = []
    for label, values in facts.items():
        if shown := list(dict.fromkeys(values))[:MAX_VALUES]:
            told.append(f"{label}: {'; '.join(cut(value, CELL_VALUE) for value in shown)}")
    return cut(" ".join(" | ".join(told).split()), CELL_LENGTH)


def _entity(snapshot: Snapshot | Unstored, side: int, entity: int, shared: Ints) -> dict[str, Any]:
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
                "name": cut(name, MAX_TEXT) or name_of(task, side, near),
                "property": relationship,
                "label": local_name(relationship) or "related",
                "inverse": bool(role % 2),
                "shared": bool(common[at]),
            }
        )
    values: dict[int, list[str]] = {}
    for predicate, value in rows_of(kb.attributes, entity, MAX_SEARCHED, "predicate", "value"):
        values.setdefault(predicate, []).append(value)
    iri, name = kb.entities.row(entity)
    return {
        "iri": iri,
        "name": cut(name, MAX_TEXT),
        "source": origin_of(kb, entity),
        "classes": [kb.classes[c] for (c,) in rows_of(kb.types, entity, MAX_VALUES, "class")],
        "attributes": [
            _attribute(kb.predicates[p], v) for p, v in list(values.items())[:MAX_FACTS]
        ],
        "neighbours": neighbours,
        "more_neighbours": end - start - len(neighbours),
    }


def linked_neighbours(snapshot: Snapshot | Unstored, left: int, right: int) -> tuple[Ints, Ints]:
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
    shown = [cut(value, MAX_TEXT) for value in list(dict.fromkeys(values))[:MAX_VALUES]]
    return {"property": iri, "label": local_name(iri), "values": shown}
