"""The candidates of queries by a project's matcher, with all that its answers have taught."""

from collections.abc import Sequence

import numpy as np

from kgres.kb.model import KnowledgeBase
from kgres.kb.names import kinds_of_names
from kgres.kb.rows import find_properties
from kgres.kb.titles import Kind
from kgres.project.matching.finished import Finished
from kgres.project.matching.matching import finished
from kgres.project.workspace import Workspace
from kgres.reconcile.catalogue import Catalogue
from kgres.reconcile.queries import Offer, Query, as_entities

# OpenRefine accepts a match unseen, so it takes more than a link does.
SURE = 0.9


class ProjectLookup:
    """Serves the project's right KB, or its records. A query is like a record of the left KB."""

    def __init__(self, workspace: Workspace, catalogue: Catalogue) -> None:
        self._workspace, self._catalogue = workspace, catalogue
        self._snapshot = workspace.snapshot

    def offers(self, queries: Sequence[Query]) -> list[list[Offer]]:
        # New answers count at once. An update would change the ids, and takes a restart.
        if (now := self._workspace.refresh(save=False)).basis is self._snapshot.basis:
            self._snapshot = now
        if not queries:
            return []
        project = finished(self._workspace, self._snapshot)
        scored = project.candidates(self._records(project, queries))
        found = []
        for at, query in enumerate(queries):
            mask = self._catalogue.members(tuple(query.type), query.type_strict == "all")
            rows = np.flatnonzero((scored.left == at) & mask[scored.right])
            rows = rows[np.argsort(-scored.probability[rows], kind="stable")]
            entities, likely = scored.right[rows], scored.probability[rows]
            clusters = project.snapshot.decision.cluster_of(entities[likely > 0.5])
            sure = len(set(clusters.tolist())) == 1 and likely[0] >= SURE
            if sure and not query.conditions:
                sure = not self._catalogue.is_part_of_name(int(entities[0]), query.text)
            each = enumerate(zip(entities.tolist(), likely.tolist(), strict=True))
            offers = [Offer(entity, p, bool(sure) and not n, {}) for n, (entity, p) in each]
            found.append(offers[: query.count])
        return found

    def _records(self, project: Finished, queries: Sequence[Query]) -> KnowledgeBase:
        """The queries as entities in the terms of the project's left KB, in their order."""
        like, cells = project.snapshot.task.left, list[tuple[int, int, str]]()
        for at, query in enumerate(queries):
            cells += [(at, *named) for named in _named(like, query.text)]
            for pid, values in query.conditions.items():
                for predicate in self._predicates(project, pid)[:1]:
                    cells += [(at, predicate, self._catalogue.text_of(v)) for v in values]
        return as_entities(queries, cells, like)

    def _predicates(self, project: Finished, pid: str) -> list[int]:
        """The left KB's that are aligned with this served property, or else that have this name."""
        task, summary = project.snapshot.task, project.snapshot.resolution.summary
        served = {task.right.predicates[at] for at in find_properties(task.right, [pid])}
        aligned = [a.left for a in summary.attributes if a.right in served and not a.left_rest]
        own = find_properties(task.left, [*aligned * (not task.within), pid])
        if not own:
            self._catalogue.properties.find(pid)  # It refuses one that neither KB has.
        return own


def _named(like: KnowledgeBase, name: str) -> list[tuple[int, str]]:
    """A name as values of the predicates that hold the KB's names."""
    kinds = {kind: at for at, kind in reversed(kinds_of_names(like).items())}
    if not name or not kinds:
        return []
    family, comma, given = name.partition(",")
    if not comma:
        given, _, family = name.rpartition(" ")
    if kinds.get(Kind.GIVEN) == like.name_predicates[0] and Kind.FAMILY in kinds and given:
        return [(kinds[Kind.GIVEN], given.strip()), (kinds[Kind.FAMILY], family.strip())]
    return [(like.name_predicates[0], name)]
