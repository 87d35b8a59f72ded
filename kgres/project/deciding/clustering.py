"""The decision for duplicates: the records of a cluster are all linked with each other."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kgres.clusters.clustering import NO_RULES, Clusters, Ruled, cluster
from kgres.clusters.constraints import Stated
from kgres.clusters.estimates import estimate_clusters, most_pairs
from kgres.clusters.explain import explain_in_clusters
from kgres.clusters.pool import Pool, overturned_in, revise_pool, view_of
from kgres.clusters.summary import cluster_counts, contradiction_notes, notes_on_no_clusters
from kgres.compute.arrays import Floats, Ints
from kgres.crowd.merge_questions import select_merges
from kgres.crowd.selection import Questions
from kgres.project.deciding.decision import Decision
from kgres.rules.model import Rule
from kgres.scoring.estimates import Estimates
from kgres.scoring.explain import Explanation
from kgres.scoring.resolution import Resolution
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task
from kgres.settings import Cardinality


@dataclass(frozen=True, eq=False)
class Clustering(Decision):
    base: Pool
    revised: Pool
    _applied: dict[tuple[Rule, ...], Ruled] = field(default_factory=dict)

    @cached_property
    def result(self) -> Clusters:
        stated = self.answers.stated.before(Stated.of_seeds(self.task))
        return cluster(self.revised, stated, self._by_rules, self.answers.holds, self.base)

    @cached_property
    def ruled(self) -> Ints:
        return self.result.decided_by(self._by_rules)

    def tasks(self) -> Iterable[tuple[Task, Resolution]]:
        return [(view_of(self.task, part.own).task, part.resolution) for part in self.revised.parts]

    def overturned(self, same: Ints, different: Ints) -> Iterable[str]:
        return overturned_in(self.base, same, different)

    def without(self, conflicts: Collection[str]) -> Pool:
        none = Verdicts(self.base.pairs.keys[:0], np.zeros(0), np.zeros(0))
        return revise_pool(self.task, self.revised, none, conflicts)

    def revise(self, verdicts: Verdicts) -> Pool:
        return revise_pool(self.task, self.revised, verdicts, ())

    def questions(self, count: int, asked: Ints, unjudged: Ints) -> Questions:
        return select_merges(self.task, self.result, count, asked, unjudged)

    def undecided(self) -> tuple[Ints, Floats]:
        """One pair stands for the merge of two clusters."""
        pool, merges = self.result.pool, self.result.merges
        one, other = (self.result.labels[end] for end in pool.pairs.ends)
        rows = merges.typical(pool, np.isnan(pool.fixed) & (one != other))
        return pool.pairs.keys[rows[rows >= 0]], merges.probability[rows >= 0]

    def implied(self, keys: Ints) -> Floats:
        return self.result.implied(keys)

    def estimate(self) -> Estimates:
        return estimate_clusters(self.task, self.result)

    def most_links(self, ranked: Ints, precision: float) -> int:
        return most_pairs(self.result, precision)

    def explain(self, left: int, right: int) -> Explanation:
        return explain_in_clusters(self.task, self.result, left, right)

    @property
    def cardinality(self) -> Cardinality:
        return "n:m"

    def cluster_of(self, entities: Ints) -> Ints:
        return self.result.labels[entities]

    def cluster_counts(self) -> dict[str, Any]:
        return cluster_counts(self.task, self.result)

    def notes(self) -> list[str]:
        return [*super().notes(), *contradiction_notes(self.task, self.result)]

    def notes_on_rules(self) -> list[str]:
        return [*super().notes_on_rules(), *self._by_rules.notes]

    def _notes_on_overlap(self) -> list[str]:
        return notes_on_no_clusters(self.result)

    @cached_property
    def _by_rules(self) -> Ruled:
        if not self.rules:
            return NO_RULES
        if (known := self._applied.get(self.rules)) is None:
            from kgres.clusters.ruled import apply_rules  # Most jobs have no rules.

            self._applied.clear()
            known = self._applied[self.rules] = apply_rules(self.task, self.base, self.rules)
        return known
