"""Score new entities by what a task has learned, without resolving it again.

The new entities and their candidates make a small task. It is described by the learned `Layout`,
so its evidence is what the whole task would have given them, and the learned weights apply.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, distinct, pair_keys, sigmoid, split_keys
from kgres.compute.partitions import on_threads, split
from kgres.ergraph.blocking import prepare_blocking
from kgres.ergraph.describe import Descriptions, describe
from kgres.ergraph.features import Evidence, Feature, encode, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.vectors import Measures, named_vectors
from kgres.kb.model import KnowledgeBase
from kgres.propagation.consistency import Consistency
from kgres.propagation.evidence import (
    RELATIONAL_FEATURES,
    likely_matches,
    propagate,
    shared_neighbours,
)
from kgres.propagation.matching import compete
from kgres.scoring.classes import CATEGORY_FEATURE, CLASS_FEATURE, MAX_CLASSES, category_surprise
from kgres.scoring.conflicts import having
from kgres.scoring.gathering import NEAREST_BY_NEIGHBOURS, NEIGHBOUR_BUDGET
from kgres.scoring.population import prior_log_odds
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.search.nearest import nearest_pairs
from kgres.search.records import RecordIndex

T = TypeVar("T")

# Matches among the new entities pass to their neighbours so many times.
ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Target:
    """A KB in which new entities seek their matches."""

    kb: KnowledgeBase
    wanted: Bools
    is_new: bool = False
    """Whether the task never saw it, and so does not know how common its words are."""

    @cached_property
    def index(self) -> RecordIndex:
        return RecordIndex(self.kb, self.wanted)


@dataclass(frozen=True, eq=False)
class Measured:
    """New entities with their candidates. Pairs and lists have the task's sides in their order."""

    pairs: Pairs
    """Their entities are numbered as in `described`."""
    score: Floats
    log_odds: Floats
    """See `Ranking`."""
    described: Descriptions
    classes: list[Ints]
    """Per side and entity: the number that its class has in the task."""
    ids: Ints
    """Per entity of the target's side: its id in the target."""


@dataclass(frozen=True, eq=False)
class Matcher:
    """Holds nothing but a task and its resolution, with all that answers have taught it."""

    task: Task
    resolution: Resolution
    side: int = 0
    """The side of the task that new entities are like."""

    def measure(self, new: KnowledgeBase, target: Target, keys: Ints | None = None) -> Measured:
        """Score each new entity with its candidates, or the pairs of these `keys` (new, target)."""
        layout = self.resolution.layout
        related = RELATIONAL_FEATURES[0] in self.resolution.features and all(
            kb.relationships.height for kb in (new, target.kb)
        )
        # The index knows neither neighbours, nor sounds, nor meanings.
        by_sound = layout.by_sound and keys is None
        whole = target.kb.relationships.height or by_sound or self.task.embedder
        others = target.kb
        ids: Ints = np.arange(len(others))
        if not whole:
            one, other = split_keys(target.index.candidates(new) if keys is None else keys)
            others = target.index.part(ids := distinct(other))
            keys = pair_keys(one, ids.searchsorted(other))
        small = Task(*self.sided(new, others), self.task.settings)
        schema = replace(layout.schema, counts=replace(layout.schema.counts, adding=target.is_new))
        described = describe(small.left, small.right, like=schema)
        views = layout.name_views(described, self.task.embedder)
        if keys is None:
            keys = prepare_blocking(described, on_threads, views).of_side(self.side)
        else:
            keys = pair_keys(*self.sided(*split_keys(keys)))
        classes = [self._classes(side, kb) for side, kb in enumerate((small.left, small.right))]
        measuring = _Measuring(self, described, layout.measures(described, views), classes)
        none = np.zeros((0, len(self.resolution.features)), np.uint8)
        pairs = measuring.grown(Pairs(keys[:0], none, np.zeros(0, np.float32)), keys)
        if related:
            pairs = self._propagated(small, measuring, pairs)
        score, prior = self._scores(pairs, classes, conflicts=True)
        return Measured(pairs, score, score + prior, described, classes, ids)

    def sided(self, new: T, other: T) -> tuple[T, T]:
        """These two in the order of the task's sides. It is its own inverse."""
        return (other, new) if self.side else (new, other)

    @cached_property
    def overlaps(self) -> list[Floats]:
        """Per side and class: the share of it that has a match in the task."""
        resolution, found = self.resolution, []
        shares = resolution.population.overlaps(resolution.pairs.ends, resolution.presumed)
        for classes, share in zip(resolution.population.classes, shares, strict=True):
            found.append(np.full(MAX_CLASSES + 1, share.mean(), np.float32))
            found[-1][classes] = share
        return found

    @cached_property
    def comparable(self) -> Bools:
        """Left by right classes: whether the task kept any pair of the two. Class 0 is any."""
        resolution, found = self.resolution, np.eye(MAX_CLASSES + 1, dtype=bool) & self.task.within
        classes = resolution.population.classes
        found[classes[0][resolution.left], classes[1][resolution.right]] = True
        found[0] = found[:, 0] = True
        return found | found.T if self.task.within else found

    @cached_property
    def _class_numbers(self) -> list[dict[str, int]]:
        found = []
        for side, kb in enumerate((self.task.left, self.task.right)):
            entity, kind = (column.to_numpy() for column in kb.types)
            numbers = np.full(len(kb.classes), MAX_CLASSES + 1)
            np.minimum.at(numbers, kind, self.resolution.population.classes[side][entity])
            found.append(dict(zip(kb.classes, numbers % (MAX_CLASSES + 1), strict=True)))
        return found

    def _classes(self, side: int, kb: KnowledgeBase) -> Ints:
        numbers = np.array([self._class_numbers[side].get(iri, 0) for iri in kb.classes], np.int32)
        found, (entity, kind) = np.zeros(len(kb), np.int32), (c.to_numpy() for c in kb.types)
        np.maximum.at(found, entity, numbers[kind])
        return found

    def _scores(self, pairs: Pairs, classes: list[Ints], conflicts: bool) -> tuple[Floats, Floats]:
        """Each pair's score and prior. With `conflicts`, their costs are written in first."""
        features, weights = self.resolution.features, self.resolution.weights
        shares = (self.overlaps[side][classes[side][pairs.ends[side]]] for side in (0, 1))
        prior = prior_log_odds(*shares) * (not self.task.within)
        names = [feature.name for feature in features]
        for conflict in self.resolution.summary.conflicts * conflicts:
            at = names.index(conflict.feature)
            log_odds = weigh(features, pairs.evidence, weights) + prior
            cost = np.maximum(log_odds - conflict.ceiling, 1)
            cost *= having(conflict, self.resolution, pairs.evidence)
            pairs.evidence[:, [at]] = encode([features[at]], [cost])
        return weigh(features, pairs.evidence, weights), prior

    def _propagated(self, small: Task, measuring: "_Measuring", pairs: Pairs) -> Pairs:
        graphs, consistency = small.graphs, self._consistency(small)
        searching = np.split(measuring.described.linkable, [len(small.left)])
        first = self.resolution.features.index(RELATIONAL_FEATURES[0])
        for _ in range(ROUNDS):
            log_odds = np.add(*self._scores(pairs, measuring.classes, conflicts=False))
            log_odds = compete(*pairs.ends, log_odds, self.resolution.multiplicity.rates)
            matches = likely_matches(graphs, *pairs.ends, sigmoid(log_odds))
            views = shared_neighbours(graphs, matches, searching)
            limits = NEAREST_BY_NEIGHBOURS, NEIGHBOUR_BUDGET
            pairs = measuring.grown(pairs, nearest_pairs(*views, on_threads, None, *limits))
            related = propagate(graphs, matches, consistency, pairs.ends, on_threads)
            pairs.evidence[:, first : first + len(RELATIONAL_FEATURES)] = related
        return pairs

    def _consistency(self, small: Task) -> Consistency:
        """The task's, by the roles of the small task. Unknown ones count as its rare ones."""
        roles = []
        for side, (ours, theirs) in enumerate(zip(self.task.graphs, small.graphs, strict=True)):
            known = {self.task.role_name(side, role): role for role in range(ours.roles)}
            names = (small.role_name(side, role) for role in range(theirs.roles))
            roles.append(np.array([known.get(name, ours.roles - 1) for name in names]))
        learned, cells = self.resolution.consistency, np.ix_(*roles)
        return replace(
            learned,
            together=learned.together[cells],
            strength=learned.strength[cells],
            edges=(learned.edges[0][roles[0]], learned.edges[1][roles[1]]),
            comparable=(learned.comparable[0][roles[0]], learned.comparable[1][roles[1]]),
        )


@dataclass(frozen=True, eq=False)
class _Measuring:
    """Gives pairs of a small task the features of the matcher's. One that cannot occur is 0."""

    matcher: Matcher
    described: Descriptions
    measures: Measures
    classes: list[Ints]

    def grown(self, pairs: Pairs, keys: Ints) -> Pairs:
        left, right = split_keys(keys)
        keys = keys[self.matcher.comparable[self.classes[0][left], self.classes[1][right]]]
        return pairs.grown(keys, self._evidence)

    def _evidence(self, left: Ints, right: Ints) -> Evidence:
        resolution = self.matcher.resolution
        shared, parts = (
            (self.measures, resolution.features),
            split(left, right + self.described.boundary),
        )
        evidence = np.concatenate(on_threads(named_vectors, shared, parts))
        if resolution.class_surprise is not None:
            numbers = [
                {own: own.numbers(self.described, side, self.classes[side]) for own in categories}
                for side, categories in enumerate(
                    (
                        [s.left for s in resolution.surprises],
                        [s.right for s in resolution.surprises],
                    )
                )
            ]
            learned: dict[Feature, Floats] = {
                CATEGORY_FEATURE: category_surprise(resolution.surprises, numbers, (left, right)),
                CLASS_FEATURE: resolution.class_surprise[
                    self.classes[0][left], self.classes[1][right]
                ],
            }
            columns = [resolution.features.index(feature) for feature in learned]
            evidence[:, columns] = encode(list(learned), list(learned.values()))
        return evidence
