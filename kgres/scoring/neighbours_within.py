"""Propagation within one KB: a neighbour matches itself, and the other members of its cluster."""

import numpy as np

from kgres.compute.arrays import Bools, Ints, distinct, unordered_keys
from kgres.compute.partitions import Runner
from kgres.ergraph.features import LEVELS, Feature
from kgres.ergraph.graph import Pairs
from kgres.ergraph.related import ties
from kgres.propagation.consistency import Consistency, estimate_consistency
from kgres.propagation.edges import er_edges
from kgres.propagation.evidence import (
    RELATIONAL_FEATURES,
    likely_matches,
    propagate,
    shared_neighbours,
)
from kgres.scoring.gathering import NEAREST_BY_NEIGHBOURS, NEIGHBOUR_BUDGET
from kgres.scoring.task import Task
from kgres.search.nearest import nearest

# Equal lines of two orders are not one line, however alike they are.
OTHER_OWNER = Feature("details of different things", -10)


class NeighbourEvidence:
    """Gives the last columns of the pairs' evidence, which a KB without relationships lacks."""

    def __init__(self, task: Task, searching: Bools, run: Runner) -> None:
        self._task, self._searching, self._run = task, searching, run
        self.consistency = Consistency.unknown(task.graphs)
        self.features: tuple[Feature, ...] = ()

        if len(task.graphs[0].role):
            self._ties, graph = ties(task.left), task.graphs[0]
            # That two books are both in English says nothing if most books are.
            usual = graph.neighbour[graph.fan > np.bincount(graph.role)[graph.role] / 2]
            self._telling = np.setdiff1d(np.flatnonzero(~task.left.blank), usual).astype(np.int32)
            self.features = (OTHER_OWNER, *RELATIONAL_FEATURES)

    def candidates(self, pairs: Pairs, labels: Ints) -> Ints:
        """Take these clusters for true. Gives the keys of the pairs that share most neighbours."""
        if not self.features:
            return pairs.keys[:0]
        task, graphs, (a, b) = self._task, self._task.graphs, pairs.ends
        a, b = a[labels[a] == labels[b]], b[labels[a] == labels[b]]
        one, other = np.r_[a, b], np.r_[b, a]
        itself = self._telling
        sure = np.ones(len(one) + len(itself), np.float32)
        self._matches = matches = likely_matches(
            graphs, np.r_[one, itself], np.r_[other, itself], sure
        )
        self.consistency = estimate_consistency(
            graphs,
            er_edges(graphs, matches.index, one, other),
            sure,
            matches.mass,
            (one[:0], other[:0]),  # Each relationship is its own namesake, which shows nothing.
            task.role_corrections,
            judged=np.bincount(one, minlength=len(labels)).astype(np.float32),
        )
        views = shared_neighbours(graphs, matches, [self._searching] * 2)
        limits = NEAREST_BY_NEIGHBOURS + 1, NEIGHBOUR_BUDGET
        a, b, _ = nearest(*views, self._searching, self._run, *limits)
        return distinct(unordered_keys(a, b)[a != b])

    def renew(self, pairs: Pairs, labels: Ints) -> None:
        """Overwrite the evidence that rests on the clusters which `candidates` was last given."""
        if not self.features:
            return
        one, other = (self._ties[:, entity] for entity in pairs.ends)
        tied = np.minimum(one, other) >= 0
        details = tied.any(axis=0)
        related = propagate(
            self._task.graphs, self._matches, self.consistency, pairs.ends, self._run
        )
        # Details need one owner to be duplicates, but that does not make them so.
        related[details] *= np.array([feature.scale < 0 for feature in RELATIONAL_FEATURES])
        apart = LEVELS * (tied & (labels[one] != labels[other])).any(axis=0)
        pairs.evidence[:, -len(self.features) :] = np.column_stack([apart, related])
