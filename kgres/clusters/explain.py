"""Why two entities are, or are not, in one cluster."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from kgres.clusters.clustering import Clusters
from kgres.clusters.pool import view_of
from kgres.compute.arrays import Ints, logit, unordered_keys
from kgres.scoring.explain import MAX_LISTED, Explanation, Rival, Step, Weighed, explain
from kgres.scoring.task import Task

Paired = TypeVar("Paired", Rival, Step)


@dataclass(frozen=True)
class ClusterExplanation(Explanation):
    through: list[Rival]
    """The pairs that hold the two in one cluster, from the one to the other, if not their own."""


def explain_in_clusters(task: Task, clusters: Clusters, one: int, other: int) -> ClusterExplanation:
    """What the pair's own task says of it, and what the clusters then make of that."""
    pool, key = clusters.pool, unordered_keys(np.array([one]), np.array([other]))
    probability = float(clusters.probability_of(key)[0])
    found = Explanation(probability, False, [], 0, 0, [], [], [], [])
    if (at := int(pool.find(np.array([one]), np.array([other]))[0])) >= 0:
        part = pool.parts[pool.part[at]]
        view, (left, right) = view_of(task, part.own), part.resolution.pairs.ends_at(pool.row[[at]])
        own = explain(view.task, part.resolution, int(left[0]), int(right[0]))
        evidence = own.evidence
        if 0 < probability < 1 and 0 < own.probability < 1:
            rest = float(logit(np.array(probability)) - logit(np.array(own.probability)))
            if round(rest, 2):
                evidence = [*evidence, Weighed("the other pairs of their clusters", 1.0, rest)]
        found = replace(
            own,
            probability=probability,
            evidence=sorted(evidence, key=lambda piece: -abs(piece.weight)),
            rivals=[] if view.task.within else [_whole(view.ids, rival) for rival in own.rivals],
            neighbours=[_whole(view.ids, step) for step in own.neighbours],
            chain=[_whole(view.ids, step) for step in own.chain],
        )
    chain = clusters.chain(one, other) if probability > 0.5 else []
    through = [
        Rival(a, b, float(clusters.probability_of(unordered_keys(np.array([a]), np.array([b])))[0]))
        for a, b in pairwise(chain[: 2 * MAX_LISTED] if len(chain) > 2 else ())
    ]
    return ClusterExplanation(**vars(found), through=through)


def _whole(ids: tuple[Ints, Ints], pair: Paired) -> Paired:
    return replace(pair, left=int(ids[0][pair.left]), right=int(ids[1][pair.right]))
