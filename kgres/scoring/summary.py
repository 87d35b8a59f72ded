"""Tell what resolving found: the alignments, what was capped, and why there are no links."""

import numpy as np

from kgres.ergraph.candidates import SEARCH_BUDGET
from kgres.ergraph.graph import Pairs
from kgres.ergraph.texts import Texts
from kgres.features import local_name
from kgres.propagation.consistency import Consistency
from kgres.scoring.resolution import Aligned, Summary
from kgres.scoring.task import Task

MIN_CONSISTENCY = 0.2
MAX_RELATIONSHIPS = 100


def summarise(
    task: Task, texts: Texts, consistency: Consistency, pairs: Pairs, candidates: int, rounds: int
) -> Summary:
    left, right = texts.described.left.attributes, texts.described.right.attributes
    return Summary(
        attributes=tuple(
            Aligned(left[match.left][0], right[match.right][0], round(match.similarity, 3))
            for match in texts.aligned
        ),
        relationships=_relationships(task, consistency),
        candidates=candidates,
        anchors=len(texts.anchors),
        rounds=rounds,
        rules="",
        notes=(*_caps(task, texts), *_why_no_links(task, texts, pairs, candidates)),
    )


def _relationships(task: Task, consistency: Consistency) -> tuple[Aligned, ...]:
    left, right = (graph.predicates for graph in task.graphs)
    forward = np.s_[: 2 * len(left) : 2, : 2 * len(right)]
    strength, together = consistency.strength[forward], consistency.together[forward]
    rows, roles = np.nonzero(strength >= MIN_CONSISTENCY)
    order = np.argsort(-together[rows, roles], kind="stable")[:MAX_RELATIONSHIPS]
    return tuple(
        Aligned(
            task.left.predicates[left[row]],
            task.right.predicates[right[role // 2]],
            round(float(strength[row, role]), 3),
            inverse=bool(role % 2),
        )
        for row, role in zip(rows[order], roles[order], strict=True)
    )


def _caps(task: Task, texts: Texts) -> list[str]:
    notes = []
    described = texts.described
    sides = ("left", task.left, described.left), ("right", task.right, described.right)
    for (side, kb, description), graph in zip(sides, task.graphs, strict=True):
        uses = np.bincount(description.values["literal"].to_numpy(), minlength=1)
        if count := int((uses > SEARCH_BUDGET).sum()):
            value = described.literals.plain[int(uses.argmax())][:40]
            notes.append(
                f"Capped: {count:,} of the {side} KB's values are shared by over {SEARCH_BUDGET:,} "
                f'entities ("{value}" by {uses.max():,}). '
                "They are compared, but not searched for candidates."
            )
        if count := int((graph.degree > SEARCH_BUDGET).sum()):
            hub = kb.entities.row(int(graph.degree.argmax()), named=True)
            notes.append(
                f"Capped: {count:,} of the {side} KB's entities have over {SEARCH_BUDGET:,} "
                f"neighbours ({(hub['name'] or hub['iri'])[:80]} has {graph.degree.max():,}). "
                "They are evidence, but their neighbours are not searched for candidates."
            )
    return notes


def _why_no_links(task: Task, texts: Texts, pairs: Pairs, candidates: int) -> list[str]:
    likely = pairs.probability > 0.5
    if (likely & task.in_scope(*pairs.ends)).any():
        return []
    for side, wanted in zip(("left", "right"), task.wanted, strict=True):
        if not wanted.any():
            return [f"No links: the {side} KB has no entity with an IRI that could be linked."]
    if likely.any():
        classes = ", ".join(map(local_name, task.settings.types))
        outside = f"outside the chosen classes ({classes})" if classes else "blank nodes"
        return [f"No links: the only entities that match are {outside}."]
    if not candidates:
        return [
            "No links: the KBs have no name, word or value in common. "
            "Give some known links with --seeds, and kgres will follow the relationships from them."
        ]
    return [
        f"No links: none of the {candidates:,} candidate pairs is more likely the same than not. "
        "Answer some questions, or give known links with --seeds."
    ]
