"""Tell what resolving found: the alignments, what was capped, and why there are no links."""

import numpy as np

from kgres.ergraph.attributes import linkable
from kgres.ergraph.candidates import SEARCH_BUDGET
from kgres.ergraph.literal_evidence import LiteralEvidence
from kgres.kb.vocabulary import local_name
from kgres.propagation.consistency import Consistency
from kgres.scoring.estimates import like_chance
from kgres.scoring.resolution import Aligned, Resolution, Summary
from kgres.scoring.task import Task

MIN_CONSISTENCY = 0.2
MAX_RELATIONSHIPS = 100
LITTLE_OVERLAP = 0.2


def summarise(
    task: Task, literals: LiteralEvidence, consistency: Consistency, candidates: int, rounds: int
) -> Summary:
    return Summary(
        attributes=tuple(
            Aligned(match.left.path[0], match.right.path[0], round(match.similarity, 3))
            for match in literals.aligned
        ),
        relationships=_relationships(task, consistency),
        candidates=candidates,
        anchors=len(literals.anchors),
        rounds=rounds,
        notes=tuple(_caps(task, literals)),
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


def _caps(task: Task, literals: LiteralEvidence) -> list[str]:
    notes = []
    described = literals.described
    for at, (side, kb) in enumerate((("left", task.left), ("right", task.right))):
        graph = task.graphs[at]
        own = [c.literal for c in described.columns if c.side == at and c.use != "neighbour"]
        uses = np.bincount(np.concatenate([np.zeros(0, np.int32), *own]), minlength=1)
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


def notes_on(task: Task, resolution: Resolution) -> list[str]:
    """What the user should know about these links."""
    return [*resolution.summary.notes, *_on_overlap(task, resolution)]


def _on_overlap(task: Task, resolution: Resolution) -> list[str]:
    likely, candidates = resolution.probability > 0.5, resolution.summary.candidates
    if resolution.linked.any():
        fewer = min(
            int((w & linkable(kb)).sum())
            for w, kb in zip(task.wanted, (task.left, task.right), strict=True)
        )
        share = float(resolution.probability[resolution.linked].sum()) / max(fewer, 1)
        little = (
            f"The KBs seem to share little: about {share:.0%} of the smaller one has a match. "
            "Look-alikes then pass for matches more often, so answer some questions."
        )
        chance = (
            "The KBs seem to share little: the links are no more alike than look-alikes within "
            "one KB are, and may all be chance. Answer some questions before you use them."
        )
        return [chance] if like_chance(resolution) else [little] * (share < LITTLE_OVERLAP)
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
        f"No links: the KBs seem to share little. None of the {candidates:,} candidate pairs is "
        "more likely the same than not. "
        "Answer some questions, or give known links with --seeds."
    ]
