"""The decision for two KBs: a pair is linked if it wins among its rivals."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgres.compute.arrays import Floats, Ints, positions
from kgres.crowd.selection import Questions, select_questions
from kgres.project.deciding.decision import Decision
from kgres.project.deciding.rulings import apply_rulings
from kgres.scoring.conflicts import overturned, without_conflicts
from kgres.scoring.estimates import Estimates, estimate, most_links
from kgres.scoring.explain import Explanation, explain
from kgres.scoring.notes import notes_on_overlap
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import apply_cut
from kgres.scoring.revise import Verdicts, revise
from kgres.scoring.task import Task
from kgres.settings import Cardinality


@dataclass(frozen=True, eq=False)
class Matching(Decision):
    base: Resolution
    revised: Resolution

    @property
    def result(self) -> Resolution:
        return self._under_rules[0]

    @property
    def ruled(self) -> Ints:
        return self._under_rules[1]

    def tasks(self) -> Iterable[tuple[Task, Resolution]]:
        return [(self.task, self.revised)]

    def overturned(self, same: Ints, different: Ints) -> Iterable[str]:
        return overturned(self.base, same, different)

    def without(self, conflicts: Collection[str]) -> Resolution:
        return apply_cut(self.task, without_conflicts(self.revised, conflicts))

    def revise(self, verdicts: Verdicts) -> Resolution:
        return revise(self.task, self.revised, verdicts)

    def questions(self, count: int, asked: Ints, unjudged: Ints) -> Questions:
        return select_questions(self.task, self.result, count, asked, unjudged)

    def undecided(self) -> tuple[Ints, Floats]:
        result = self.result
        rows = result.in_scope & ~result.linked & np.isnan(result.fixed)
        return result.pairs.keys[rows], result.probability[rows]

    def implied(self, keys: Ints) -> Floats:
        return np.full(len(keys), np.nan)

    def estimate(self) -> Estimates:
        return estimate(self.task, self.result)

    def most_links(self, ranked: Ints, precision: float) -> int:
        return most_links(self.result, positions(self.result.pairs.keys, ranked), precision)

    def explain(self, left: int, right: int) -> Explanation:
        return explain(self.task, self.result, left, right)

    @property
    def cardinality(self) -> Cardinality:
        return self.result.cardinality

    def _notes_on_overlap(self) -> list[str]:
        return notes_on_overlap(self.task, self.result, self.estimate())

    @cached_property
    def _under_rules(self) -> tuple[Resolution, Ints]:
        keys, answers = self.revised.pairs.keys, self.answers
        if not self.rules:
            return self.revised, keys[:0]
        ruling = self.rulings(keys)
        return apply_rulings(self.task, self.revised, ruling, answers.trusted, answers.settled)
