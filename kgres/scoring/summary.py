"""Tell what resolving found: the alignments, and what was capped."""

import numpy as np

from kgres.ergraph.alignment import AttributeMatch
from kgres.ergraph.literal_evidence import LiteralEvidence
from kgres.propagation.consistency import Consistency
from kgres.scoring.ranking import Aligned, Summary
from kgres.scoring.task import Task
from kgres.search.nearest import SEARCH_BUDGET
from kgres.similarity.embedding import SUGGESTED_MODEL
from kgres.similarity.languages import languages_differ
from kgres.wording import cut

MIN_CONSISTENCY = 0.2
MAX_RELATIONSHIPS = 100
DIGITS, MAX_CHARACTERS = 3, 60


def summarise(
    task: Task, literals: LiteralEvidence, consistency: Consistency, candidates: int, rounds: int
) -> Summary:
    return Summary(
        attributes=tuple(map(as_aligned, literals.aligned)),
        relationships=aligned_relationships(task, consistency),
        candidates=candidates,
        anchors=len(literals.anchors),
        rounds=rounds,
        notes=(*_caps(task, literals), *_on_languages(task, literals)),
    )


def as_aligned(match: AttributeMatch) -> Aligned:
    left, right = match.left.path, match.right.path
    return Aligned(left[0], right[0], round(match.similarity, DIGITS), False, left[1:], right[1:])


def aligned_relationships(task: Task, consistency: Consistency) -> tuple[Aligned, ...]:
    left, right = (graph.predicates for graph in task.graphs)
    forward = np.s_[: 2 * len(left) : 2, : 2 * len(right)]
    strength, together = consistency.strength[forward], consistency.together[forward]
    rows, roles = np.nonzero(strength >= MIN_CONSISTENCY)
    order = np.argsort(-together[rows, roles], kind="stable")[:MAX_RELATIONSHIPS]
    return tuple(
        Aligned(
            task.left.predicates[left[row]],
            task.right.predicates[right[role // 2]],
            round(float(strength[row, role]), DIGITS),
            inverse=bool(role % 2),
        )
        for row, role in zip(rows[order], roles[order], strict=True)
    )


def _on_languages(task: Task, literals: LiteralEvidence) -> list[str]:
    described = literals.described
    written, sides = described.literals.written, described.sides(described.names)
    if task.embedder or not languages_differ(*(written.gather(s.indices) for s in sides)):
        return []
    return [
        "The two sides' names seem to be in different languages. To compare them by meaning, try "
        f"--model {SUGGESTED_MODEL}"
    ]


def _caps(task: Task, literals: LiteralEvidence) -> list[str]:
    notes = []
    described = literals.described
    for at, (side, kb) in enumerate((("left", task.left), ("right", task.right))):
        graph = task.graphs[at]
        own = [c.literal for c in described.columns if c.side == at and c.use != "neighbour"]
        uses = np.bincount(np.concatenate([np.zeros(0, np.int32), *own]), minlength=1)
        if count := int((uses > SEARCH_BUDGET).sum()):
            value = cut(described.literals.plain[int(uses.argmax())], MAX_CHARACTERS)
            notes.append(
                f"Capped: {count:,} of the {side} KB's values occur over {SEARCH_BUDGET:,} "
                f'times ("{value}" {uses.max():,} times). '
                "They are compared, but not searched for candidates."
            )
        if count := int((graph.degree > SEARCH_BUDGET).sum()):
            hub = kb.entities.row(int(graph.degree.argmax()), named=True)
            name = cut(hub["name"] or hub["iri"], MAX_CHARACTERS)
            notes.append(
                f"Capped: {count:,} of the {side} KB's entities have over {SEARCH_BUDGET:,} "
                f"neighbours ({name} has {graph.degree.max():,}). "
                "They are evidence, but their neighbours are not searched for candidates."
            )
    return notes
