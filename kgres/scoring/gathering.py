"""Gather the candidates and the evidence that follow from the current links."""

from collections.abc import Collection

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, distinct, positions, split_keys
from kgres.compute.partitions import Runner
from kgres.ergraph.features import column, encode, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.literal_evidence import GLOSSARY_FEATURE, LiteralEvidence
from kgres.ergraph.name_vectors import NAMES_ALIKE, NAMES_UNLIKE
from kgres.kb.adjacency import Neighbourhoods
from kgres.kb.model import KnowledgeBase
from kgres.propagation.cavity import cavity_matches
from kgres.propagation.consistency import estimate_consistency
from kgres.propagation.edges import er_edges
from kgres.propagation.evidence import (
    MIN_PROBABILITY,
    RELATIONAL_FEATURES,
    Matches,
    likely_matches,
    neighbours_gain,
    propagate,
    shared_neighbours,
)
from kgres.scoring.classes import (
    CATEGORY_FEATURE,
    CLASS_FEATURE,
    Category,
    categories,
    category_surprise,
    surprise_table,
    surprises,
)
from kgres.scoring.corresponding import Correspondence
from kgres.scoring.population import Population
from kgres.scoring.task import Task
from kgres.scoring.training import MAX_ROWS
from kgres.search.nearest import nearest_pairs

# An entity with a match this likely stops searching among its neighbours' matches.
SURE = 0.98
NEAREST_BY_NEIGHBOURS = 4
NEIGHBOUR_BUDGET = 300
LEARNED_FEATURES = GLOSSARY_FEATURE, CATEGORY_FEATURE, CLASS_FEATURE


class Gatherer:
    """Renews in each round the evidence that depends on which pairs are taken for matches.

    `consistency` has how well the KBs' relationships correspond, as `grown` last estimated it.
    Only pairs whose draw is below `sampled` stand for all, and may serve as examples.
    """

    def __init__(
        self,
        task: Task,
        population: Population,
        literals: LiteralEvidence,
        tables: Correspondence,
        run: Runner,
        without: Collection[str],
    ) -> None:
        self.task, self.population, self.literals = task, population, literals
        self.run, self.without = run, without
        self.features = (*literals.features, *LEARNED_FEATURES, *RELATIONAL_FEATURES)
        self.related = "propagation" not in without and all(len(g.role) for g in task.graphs)
        self._searching = [*map(np.logical_or, population.linkable, population.junctions)]
        kinds = [categories(literals.described, side) for side in (0, 1)]
        for side, own in enumerate(kinds):
            if kinds[1 - side] and population.classes[side].any():
                own.append(Category(None, task.seeds[:0]))
        self._categories = [
            {c: c.numbers(literals.described, side, population.classes[side]) for c in own}
            for side, own in enumerate(kinds)
        ]
        self._stated = np.union1d(task.seeds, literals.described.same_iris)
        self._tables = tables
        kbs = task.left, task.right
        self._parts = list(map(_parts, kbs, task.graphs, population.described))
        self.sampled = 1.0

    def first_pairs(self) -> Pairs:
        """The candidates of blocking, with room for the evidence that `renew` gives."""
        return self.literals.first_pairs(len(self.features))

    def grown(self, pairs: Pairs, weights: Floats | None, everyone_searches: bool) -> Pairs:
        """Take the likely pairs for matches, and add the candidates that those suggest.

        `weights` are those that gave the pairs their probabilities; None for the anchors.
        """
        self._matches = self._likely(pairs, weights)
        sure = (pairs.probability > SURE) & (not everyone_searches)
        left, right = (
            searching & (np.bincount(entity[sure], minlength=len(searching)) == 0)
            for searching, entity in zip(self._searching, pairs.ends, strict=True)
        )
        found = [pairs.keys[:0]]
        if self.related:
            views = shared_neighbours(self.task.graphs, self._matches, self._searching)
            limits = NEAREST_BY_NEIGHBOURS, NEIGHBOUR_BUDGET
            keys = distinct(nearest_pairs(*views, self.run, (left, right), *limits))
            settled = pairs.probability > (0 if weights is None else SURE)
            found.append(self._thinned(keys, pairs.ends_at(np.flatnonzero(settled))))
        if "glossary" not in self.without:
            found.append(self.literals.learn_glossary(pairs, (left, right)))
        return pairs.grown(np.concatenate(found), self.literals.across)

    def _thinned(self, keys: Ints, matches: tuple[Ints, Ints]) -> Ints:
        """The keys, less the pairs of two matched entities that training would not draw.

        Such a pair is only an example of a rival. If a match falls, its entities search again.
        """
        ends = split_keys(keys)
        left, right = (
            np.bincount(matched, minlength=len(searching))[entity] > 0
            for matched, entity, searching in zip(matches, ends, self._searching, strict=True)
        )
        self.sampled = min(self.sampled, MAX_ROWS / max(int((left & right).sum()), 1))
        return keys[~(left & right) | (self.task.draw(*ends) < self.sampled)]

    def renew(self, pairs: Pairs) -> None:
        """Overwrite the evidence that rests on the matches of the last `grown`."""
        (one, other), classes = pairs.ends, self.population.classes
        kinds = classes[0][one], classes[1][other]
        self.surprises = tuple(surprises(self._categories, pairs.ends, pairs.probability))
        self.class_surprise = surprise_table(*kinds, pairs.probability)
        learned = [
            self.literals.translated(one, other + len(self.task.left)),
            category_surprise(self.surprises, self._categories, pairs.ends),
            self.class_surprise[kinds],
        ]
        # In place, since this is the largest table of all and its old values are of no more use.
        first, last = len(self.literals.features), -len(RELATIONAL_FEATURES)
        pairs.evidence[:, first:last] = encode(LEARNED_FEATURES, learned)
        if self.related:
            pairs.evidence[:, last:] = propagate(
                self.task.graphs, self._matches, self.consistency, pairs.ends, self.run
            )

    def in_scope(self, pairs: Pairs) -> Bools:
        """Which pairs may be asked about and exported.

        Nobody could judge a pair with a junction, so that takes a seed or an equal IRI.
        """
        stated = positions(self._stated, pairs.keys) >= 0
        return self.task.in_scope(*pairs.ends) & (stated | ~self.population.at_junction(pairs.ends))

    def _likely(self, pairs: Pairs, weights: Floats | None) -> Matches:
        """The current matches as evidence. They renew the relationships' consistency."""
        task, graphs = self.task, self.task.graphs
        known = [
            own & ~part for own, part in zip(self.population.described, self._parts, strict=True)
        ]
        matches = likely_matches(graphs, *pairs.ends, pairs.probability, known)
        edges = er_edges(graphs, matches.index, matches.left, matches.right)
        self.consistency = estimate_consistency(
            graphs, edges, matches.probability, matches.mass, task.namesakes, task.role_corrections
        )
        if weights is not None and "cavity" not in self.without:
            own = pairs.evidence[pairs.probability >= MIN_PROBABILITY]
            gain = neighbours_gain(self.features, own, weights)
            scores = weigh(self.features, own, weights), gain
            matches = cavity_matches(graphs, matches, edges, self.consistency.strength, *scores)
        for graph, part, credit in zip(graphs, self._parts, matches.credit, strict=True):
            credit[part[graph.neighbour]] = 0
        return matches

    def admissible(self, pairs: Pairs) -> Bools:
        """Which pairs may stay. An entity that is only mentioned needs a name that is alike."""
        alike, unlike = (
            column(self.features, pairs.evidence, f) for f in (NAMES_ALIKE, NAMES_UNLIKE)
        )
        kept: Bools = self.population.both_described(pairs.ends) | (2 * alike > unlike)
        kept |= self.population.at_junction(pairs.ends)
        kept &= self._tables.allows(pairs.ends)
        return kept | (positions(self._stated, pairs.keys) >= 0)


def _parts(kb: KnowledgeBase, graph: Neighbourhoods, described: Bools) -> Bools:
    """The blank nodes that hang on one entity, and lead to nothing else that could match.

    Such a node is paired because its entity is, whose values include its own. So it is no evidence.
    """
    leads_on = described | (graph.degree > 1)
    found: Bools = kb.blank & (graph.matrix(np.ones(len(graph.role))) @ leads_on <= 1)
    return found
