"""Gather the candidates and the evidence that follow from the current links."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Bools, Floats, positions
from kgres.compute.partitions import Runner
from kgres.ergraph.candidates import nearest_pairs
from kgres.ergraph.features import Evidence, column, encode, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.literal_evidence import GLOSSARY_FEATURE, LiteralEvidence
from kgres.ergraph.vectors import NAMES_ALIKE, NAMES_UNLIKE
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
from kgres.scoring.classes import CLASS_FEATURE, class_surprise
from kgres.scoring.decoys import Decoys, find_decoys, relational_evidence
from kgres.scoring.population import Population
from kgres.scoring.task import Task

# An entity with a match this likely stops searching among its neighbours' matches.
SURE = 0.98
NEAREST_BY_NEIGHBOURS = 4
NEIGHBOUR_BUDGET = 300


class Gatherer:
    """Its `decoys` and `consistency` are those of the last call of `renewed`."""

    def __init__(
        self,
        task: Task,
        population: Population,
        literals: LiteralEvidence,
        run: Runner,
        without: Collection[str],
    ) -> None:
        self.task, self.population, self.literals = task, population, literals
        self.run, self.without = run, without
        self.features = (*literals.features, GLOSSARY_FEATURE, CLASS_FEATURE, *RELATIONAL_FEATURES)
        self.related = "propagation" not in without and all(len(g.role) for g in task.graphs)
        self._searching = [*map(np.logical_or, population.linkable, population.junctions)]
        self._stated = np.union1d(task.seeds, literals.described.same_iris)
        self.decoys = [find_decoys(literals, side, task.identities[side]) for side in (0, 1)]

    def renewed(self, pairs: Pairs, weights: Floats | None, everyone_searches: bool) -> Pairs:
        """With candidates near the matches, and all evidence that rests on them renewed.

        `weights` are those that gave the pairs their probabilities; None for the anchors.
        """
        graphs, classes = self.task.graphs, self.population.classes
        matches = self._matches(pairs, weights)
        sure = (pairs.probability > SURE) & (not everyone_searches)
        left, right = (
            searching & (np.bincount(entity[sure], minlength=len(searching)) == 0)
            for searching, entity in zip(self._searching, pairs.ends, strict=True)
        )
        found = [pairs.keys[:0]]
        if self.related:
            views = shared_neighbours(graphs, matches, self._searching)
            limits = NEAREST_BY_NEIGHBOURS, NEIGHBOUR_BUDGET
            found.append(nearest_pairs(*views, self.run, (left, right), *limits))
        if "glossary" not in self.without:
            found.append(self.literals.learn_glossary(pairs, (left, right)))
        pairs = pairs.grown(np.concatenate(found), self.literals.across)
        pairs = pairs.only(self._admissible(pairs))
        one, other = pairs.ends
        evidence = self._evidence(
            pairs.evidence,
            self.literals.translated(one, other + len(self.task.left)),
            class_surprise(classes[0][one], classes[1][other], pairs.probability),
            propagate(graphs, matches, self.consistency, pairs.ends, self.run)
            if self.related
            else None,
        )
        self.decoys = [self._renewed_decoys(decoys, matches) for decoys in self.decoys]
        return replace(pairs, evidence=evidence)

    def in_scope(self, pairs: Pairs) -> Bools:
        """Nobody could judge a pair with a junction, so it is no link unless the data says so."""
        stated = positions(self._stated, pairs.keys) >= 0
        return self.task.in_scope(*pairs.ends) & (stated | ~self.population.at_junction(pairs.ends))

    def _matches(self, pairs: Pairs, weights: Floats | None) -> Matches:
        """The current matches as evidence. They renew the relationships' consistency."""
        task, graphs = self.task, self.task.graphs
        matches = likely_matches(graphs, *pairs.ends, pairs.probability)
        edges = er_edges(graphs, matches.index, matches.left, matches.right)
        self.consistency = estimate_consistency(
            graphs, edges, matches.probability, matches.mass, task.namesakes, task.role_corrections
        )
        if weights is None or "cavity" in self.without:
            return matches
        own = pairs.evidence[pairs.probability >= MIN_PROBABILITY]
        scores = weigh(self.features, own, weights), neighbours_gain(self.features, own, weights)
        return cavity_matches(graphs, matches, edges, self.consistency.strength, *scores)

    def _admissible(self, pairs: Pairs) -> Bools:
        """An entity that is only mentioned has nothing but its name, which must then be alike."""
        alike, unlike = (
            column(self.features, pairs.evidence, f) for f in (NAMES_ALIKE, NAMES_UNLIKE)
        )
        kept: Bools = self.population.both_described(pairs.ends) | (2 * alike > unlike)
        kept |= self.population.at_junction(pairs.ends)
        return kept | (positions(self._stated, pairs.keys) >= 0)

    def _renewed_decoys(self, decoys: Decoys, matches: Matches) -> Decoys:
        side, classes = decoys.side, self.population.classes[decoys.side]
        first, graph, matched = (
            side * len(self.task.left),
            self.task.graphs[side],
            matches.mass[side],
        )
        evidence = self._evidence(
            decoys.evidence,
            self.literals.translated(decoys.one + first, decoys.other + first),
            (classes[decoys.one] != classes[decoys.other]).astype(np.float32),
            relational_evidence(decoys, graph, matched, self.consistency, self.run)
            if self.related
            else None,
        )
        return replace(decoys, evidence=evidence)

    def _evidence(
        self, old: Evidence, translated: Floats, surprise: Floats, relational: Evidence | None
    ) -> Evidence:
        """The literals' evidence as it was, and then all that follows from the current links."""
        if relational is None:
            relational = np.zeros((len(old), len(RELATIONAL_FEATURES)), np.uint8)
        learned = encode([GLOSSARY_FEATURE, CLASS_FEATURE], [translated, surprise])
        return np.hstack([old[:, : len(self.literals.features)], learned, relational])
