"""The resolve loop: grow, propagate, prune, score and compete, until the links are stable."""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal

import numpy as np

from kgres.arrays import Floats, positions
from kgres.ergraph.candidates import nearest_pairs
from kgres.ergraph.describe import describe
from kgres.ergraph.pruning import prune
from kgres.ergraph.texts import GLOSSARY_FEATURE, Texts
from kgres.features import encode, weigh
from kgres.partitions import Runner, on_threads
from kgres.progress import Progress, silent
from kgres.propagation.consistency import estimate_consistency
from kgres.propagation.echo import without_echo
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
from kgres.propagation.matching import settle
from kgres.scoring.cardinality import FIXED, Freedom, estimate_freedom, extra_matches
from kgres.scoring.kinds import CLASS_FEATURE, class_surprise, kinds, overlap, prior_log_odds
from kgres.scoring.resolution import Resolution
from kgres.scoring.spreading import SPREADING_OVERLAP, Spreading
from kgres.scoring.summary import summarise
from kgres.scoring.task import Task
from kgres.scoring.tiebreak import break_ties
from kgres.scoring.training import prior_weights, rival_weights, train

# The parts that an ablation can leave out.
Stage = Literal[
    "echo", "pruning", "propagation", "glossary", "training", "competition", "rules", "connection"
]

MIN_ROUNDS, MAX_ROUNDS = 3, 40
# The loop ends when fewer than this share of the links come or go in a round, less a few:
# on small KBs rounds are cheap, and each link counts.
STABLE, PATIENCE = 0.008, 5
# The share of a pair's last probability that it keeps, so that rivals cannot take turns.
# It rises with each round after the links have spread.
DAMPING_STEP, MAX_DAMPING = 0.07, 0.6
# Pairs whose own log-odds fall below this leave the graph, until a neighbour brings them back.
HOPELESS = -8.0
# An entity with a match this likely stops searching among its neighbours' matches.
SURE = 0.98
NEAREST_BY_NEIGHBOURS = 4
NEIGHBOUR_BUDGET = 300
# A pair linked only for want of rivals, below these own log-odds, would teach the scorer to accept
# anything.
MIN_TRAINING = -3.0


def resolve(
    task: Task,
    progress: Progress = silent,
    run: Runner = on_threads,
    without: Collection[Stage] = (),
) -> Resolution:
    """A match probability for every retained pair, with no question asked."""
    progress("Describing the entities", 0)
    described = describe(task.left, task.right)
    progress("Finding candidates", 0)
    texts = Texts(described, task.seeds, task.corrections, run)
    progress("Comparing values", 0)
    loop = _Loop(task, texts, run, without)
    while not loop.stable:
        progress("Propagating matches", 1 - 0.7**loop.round)
        loop.step()
    resolution = loop.resolution()
    del loop, texts, described  # the largest tables of all
    progress("Weighing close calls", 0)
    return break_ties(task, resolution, without)


class _Loop:
    def __init__(self, task: Task, texts: Texts, run: Runner, without: Collection[Stage]) -> None:
        self.task, self.texts, self.run, self.without = task, texts, run, without
        self.features = (*texts.features, GLOSSARY_FEATURE, CLASS_FEATURE, *RELATIONAL_FEATURES)
        self.kinds = kinds(task.left), kinds(task.right)
        self.related = "propagation" not in without and all(len(g.role) for g in task.graphs)
        self.pairs = texts.first_pairs()
        self.links = texts.anchors
        self.freedom = FIXED.get(task.settings.cardinality, (0.0, 0.0))
        self.weights: Floats | None = None
        sides = texts.described.left, texts.described.right
        self.spreading = Spreading(
            self.related and "training" not in without,
            entities=min(len(task.left), len(task.right)),
            named=min(int(side.named.sum()) for side in sides),
            seed=task.settings.seed,
        )
        self.round = self.settling = self.candidates = 0
        self.stable = False

    def step(self) -> None:
        self._gather_evidence(self._matches())
        self.candidates = max(self.candidates, len(self.pairs.keys))
        # The first round finds the cardinality, without which pruning would drop duplicates.
        if self.round and "pruning" not in self.without:
            self._prune()
        self._compete(self._score())
        links = self.pairs.keys[self.pairs.probability > 0.5]
        changed = len(np.setxor1d(links, self.links, assume_unique=True))
        calm = not self.spreading.active and changed <= max(STABLE * len(links) - PATIENCE, 0)
        if self.round and self.spreading.active:
            self.spreading.pace(len(self.links), len(links))
        self.settling += not self.spreading.active
        self.links, self.round = links, self.round + 1
        self.stable = (calm and self.round >= MIN_ROUNDS) or self.round == MAX_ROUNDS

    def _matches(self) -> Matches:
        """The current matches as evidence. They renew the relationships' consistency."""
        graphs, pairs = self.task.graphs, self.pairs
        matches = likely_matches(graphs, *pairs.ends, pairs.probability)
        edges = er_edges(graphs, matches.index, matches.left, matches.right)
        self.consistency = estimate_consistency(
            graphs,
            edges,
            matches.probability,
            matches.mass,
            self.task.namesakes,
            self.task.role_corrections,
        )
        if self.weights is not None and "echo" not in self.without:
            own = pairs.evidence[pairs.probability >= MIN_PROBABILITY]
            scores = (
                weigh(self.features, own, self.weights),
                neighbours_gain(self.features, own, self.weights),
            )
            matches = without_echo(graphs, matches, edges, self.consistency.strength, *scores)
        return matches

    def _gather_evidence(self, matches: Matches) -> None:
        """Add candidates near the matches, and renew all evidence that rests on them."""
        graphs, pairs = self.task.graphs, self.pairs
        # Twice every entity searches: the rivals of sure matches are what the scorer learns from.
        sure = (pairs.probability > SURE) & (self.round not in (0, 2))
        left, right = (
            np.bincount(entity[sure], minlength=len(graph.degree)) == 0
            for graph, entity in zip(graphs, pairs.ends, strict=True)
        )
        found = [pairs.keys[:0]]
        if self.related:
            views = shared_neighbours(graphs, matches)
            limits = NEAREST_BY_NEIGHBOURS, NEIGHBOUR_BUDGET
            found.append(nearest_pairs(*views, self.run, (left, right), *limits))
        if "glossary" not in self.without:
            found.append(self.texts.learn_glossary(pairs, (left, right)))
        pairs = pairs.grown(np.concatenate(found), self.texts.measure)
        (one, other), width = pairs.ends, len(self.texts.features)
        surprise = class_surprise(self.kinds[0][one], self.kinds[1][other], pairs.probability)
        learned = encode(
            self.features[width : width + 2], [self.texts.translated(one, other), surprise]
        )
        relational = (
            propagate(graphs, matches, self.consistency, pairs.ends, self.run)
            if self.related
            else np.zeros((len(one), len(RELATIONAL_FEATURES)), np.uint8)
        )
        self.pairs = replace(
            pairs, evidence=np.hstack([pairs.evidence[:, :width], learned, relational])
        )

    def _prune(self) -> None:
        pairs = self.pairs
        vectors = pairs.evidence.compress([feature.orders for feature in self.features], axis=1)
        bound = [entity for entity, free in zip(pairs.ends, self.freedom, strict=True) if not free]
        retained = prune(vectors, bound, self.task.settings.k, self.run)
        self.pairs = pairs.only(retained | (pairs.probability > 0.5))

    def _score(self) -> Floats:
        """Train on the current links, and give each pair's own log-odds."""
        pairs, features, seed = self.pairs, self.features, self.task.settings.seed
        positive = pairs.probability * (pairs.probability > 0.5)
        if self.weights is not None and not self.spreading.active:
            credible = weigh(features, pairs.evidence, self.weights) > MIN_TRAINING
            credible[positions(pairs.keys, self.task.seeds)] = True
            positive *= credible
        if not self.round and self.task.settings.cardinality == "auto":
            self.freedom = estimate_freedom(features, pairs, seed)
        negative = rival_weights(pairs.ends, positive, self.freedom)
        self.weights = (
            prior_weights(features)
            if "training" in self.without
            else train(features, pairs.evidence, positive, negative, seed, self.weights)
        )
        score = weigh(features, pairs.evidence, self.weights)
        if self.spreading.active:
            return self.spreading.widen(features, pairs, score, (positive, negative))
        return score

    def _compete(self, score: Floats) -> None:
        """Turn the scores into probabilities, together with the overlap that they imply."""
        assert self.weights is not None
        # Neighbours that are matched elsewhere may be so by mistake, and do not end a pair.
        conflict = weigh(
            self.features[-1:], self.pairs.evidence[:, -1:], self.weights[-2:] * [1, 0]
        )
        hopeful = score - conflict / 2 > HOPELESS - 3 * (not self.round)
        hopeful |= self.pairs.probability > 0.001
        pairs, score = self.pairs.only(hopeful), score[hopeful]
        self.fixed = np.full(len(score), np.nan, np.float32)
        self.fixed[positions(pairs.keys, self.task.seeds)] = 1
        probability = pairs.probability
        for _ in range(2):
            shares = [
                overlap(*side, probability) for side in zip(self.kinds, pairs.ends, strict=True)
            ]
            if self.spreading.active:
                shares = [np.minimum(share, SPREADING_OVERLAP) for share in shares]
            self.log_odds = score + prior_log_odds(*shares)
            left, right = (1 - float(share.mean()) if len(share) else 1.0 for share in shares)
            self.single: Freedom = left, right
            extra = (
                (1, 1)
                if "competition" in self.without
                else extra_matches(self.freedom, self.single)
            )
            probability = self.undamped = settle(pairs.ends, self.log_odds, self.fixed, extra)
        damping = min(DAMPING_STEP * max(self.settling - 1, 0), MAX_DAMPING)
        probability = damping * pairs.probability + (1 - damping) * probability
        self.pairs = replace(pairs, probability=probability)

    def resolution(self) -> Resolution:
        assert self.weights is not None
        pairs = replace(self.pairs, probability=self.undamped)
        return Resolution(
            pairs=pairs,
            features=self.features,
            weights=self.weights,
            log_odds=self.log_odds,
            fixed=self.fixed,
            in_scope=self.task.in_scope(*pairs.ends),
            freedom=self.freedom,
            single=self.single,
            consistency=self.consistency,
            summary=summarise(
                self.task, self.texts, self.consistency, pairs, self.candidates, self.round
            ),
        )
