"""What a matching of two KBs and a clustering of one have in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from kgres.clusters.clustering import Clusters
from kgres.clusters.constraints import NOTHING, Stated
from kgres.clusters.pool import Pool
from kgres.compute.arrays import Floats, Ints, positions
from kgres.crowd.selection import Questions
from kgres.project.deciding.rulings import rule_notes, rulings_on
from kgres.rules.model import Rule
from kgres.scoring.estimates import Estimates
from kgres.scoring.explain import Explanation
from kgres.scoring.resolution import Resolution
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task
from kgres.settings import Cardinality

Scores = Resolution | Pool


@dataclass(frozen=True, eq=False)
class Answers:
    """What people have said, as far as it outranks a rule."""

    trusted: Ints
    settled: Ints
    """The keys with a trusted answer, and all that answers have settled."""
    stated: Stated
    """The settled pairs, the surest first."""
    holds: Stated
    """See `cluster`."""


@dataclass(frozen=True, eq=False)
class Decision(ABC):
    """A task's result, from its scores, the answers and the owner's rules."""

    task: Task
    base: Scores
    """From before any answer."""
    revised: Scores
    """With what the answers have taught."""
    rules: tuple[Rule, ...] = ()
    """Each of them links or rejects."""
    answers: Answers = Answers(NOTHING.keys, NOTHING.keys, NOTHING, NOTHING)
    _rulings: dict[tuple[Rule, ...], Ints] = field(default_factory=dict)
    """Rules are judged on `base`, so a copy with other answers shares this."""

    @property
    @abstractmethod
    def result(self) -> Resolution | Clusters:
        """The links, and the final probability of each pair."""

    @property
    @abstractmethod
    def ruled(self) -> Ints:
        """The sorted keys that the rules link or reject."""

    @abstractmethod
    def tasks(self) -> Iterable[tuple[Task, Resolution]]:
        """The tasks that were resolved, each with its part of `revised`."""

    @abstractmethod
    def overturned(self, same: Ints, different: Ints) -> Iterable[str]:
        """The names of the scorer's conflicts that answers on these keys refute."""

    @abstractmethod
    def without(self, conflicts: Collection[str]) -> Scores:
        """`revised`, less the conflicts of these names."""

    @abstractmethod
    def revise(self, verdicts: Verdicts) -> Scores:
        """`revised`, with these pairs fixed and with what they teach about the others."""

    @abstractmethod
    def questions(self, count: int, asked: Ints, unjudged: Ints) -> Questions:
        """The pairs whose answers would correct most, but for those already `asked`."""

    @abstractmethod
    def undecided(self) -> tuple[Ints, Floats]:
        """The keys and probabilities of the pairs that are not linked, and still could be."""

    @abstractmethod
    def implied(self, keys: Ints) -> Floats:
        """Per pair: 1 or 0 if chains of answers and seeds decide it, and else NaN."""

    @abstractmethod
    def estimate(self) -> Estimates:
        """The precision of the links, and how many are missed."""

    @abstractmethod
    def most_links(self, ranked: Ints, precision: float) -> int:
        """How many of the links with these keys, surest first, likely have that precision."""

    @abstractmethod
    def explain(self, left: int, right: int) -> Explanation:
        """Why the entities with these ids are, or are not, linked."""

    @property
    @abstractmethod
    def cardinality(self) -> Cardinality:
        """How many matches the links give an entity."""

    @abstractmethod
    def _notes_on_overlap(self) -> list[str]:
        """Why the scorer found few links or none."""

    def worked_out(self) -> Self:
        """Itself, with the result computed now and not at its first use."""
        _ = self.result, self.ruled
        return self

    def cluster_of(self, entities: Ints) -> Ints:
        """Per entity of one KB: a number that it shares only with its duplicates."""
        return entities

    def cluster_counts(self) -> dict[str, Any] | None:
        """For the status, if the result is made of clusters."""
        return None

    def notes(self) -> list[str]:
        """What a user should know about the result."""
        if self.base.linked.any() and not self.result.linked.any():
            overlap = ["No links: the answers and rules reject all that were found."]
        else:
            overlap = self._notes_on_overlap()
        return [*self.result.summary.notes, *overlap, *self.notes_on_rules()]

    def notes_on_rules(self) -> list[str]:
        if not self.rules:
            return []
        ruling = self.rulings(self.result.pairs.keys)
        return rule_notes(self.task, self.revised, self.rules, ruling, self.result)

    def rulings(self, keys: Ints) -> Ints:
        """What the rules say of each pair. For the retained pairs it is worked out once."""
        task, base, rules = self.task, self.base, self.rules
        if (known := self._rulings.get(rules)) is None:
            self._rulings.clear()
            known = self._rulings[rules] = rulings_on(task, base, rules, base.pairs.keys)
        at = positions(base.pairs.keys, keys)
        ruling: Ints = np.append(known, 0)[at]
        ruling[at < 0] = rulings_on(task, base, rules, keys[at < 0])
        return ruling
