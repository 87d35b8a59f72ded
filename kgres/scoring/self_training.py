"""Self-training: gather evidence, prune, score and compete, until the links are stable.

Its links only serve to teach the scorer and to support their neighbours. The fitted cut has the
last word on which pairs match.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from kgres.compute.arrays import Floats, is_best, positions, ranks, sigmoid
from kgres.compute.partitions import Runner, on_threads
from kgres.ergraph.describe import describe
from kgres.ergraph.features import column, weigh
from kgres.ergraph.layout import Layout
from kgres.ergraph.literal_evidence import ANCHOR_PROBABILITY, LiteralEvidence
from kgres.ergraph.name_vectors import NAMES_ALIKE
from kgres.ergraph.name_views import meaning_views
from kgres.ergraph.pruning import prune
from kgres.progress import Progress, silent
from kgres.propagation.evidence import MATCHED_ELSEWHERE
from kgres.propagation.matching import settle
from kgres.scoring.bootstrapping import (
    FEW_LINKS,
    MAX_BOOTSTRAP_OVERLAP,
    TEXTLESS_SHARE,
    Bootstrapping,
)
from kgres.scoring.cardinality import COMMON, Multiplicity, estimate_multiplicity
from kgres.scoring.corresponding import Correspondence
from kgres.scoring.differences import differences
from kgres.scoring.gathering import Gatherer
from kgres.scoring.population import Population, prior_log_odds, staying_single
from kgres.scoring.ranking import HOPELESS, KEPT, Ranking
from kgres.scoring.summary import summarise
from kgres.scoring.task import Task
from kgres.scoring.training import (
    Examples,
    moderated,
    prior_weights,
    raised_to_priors,
    rival_weights,
    train,
)

# The parts that an ablation can leave out.
Stage = Literal[
    "cavity", "pruning", "propagation", "glossary", "training", "competition", "conflicts"
]

MIN_ROUNDS, MAX_ROUNDS = 3, 40
# In these rounds every entity searches, since the scorer learns from the rivals of sure matches.
SEARCHING_ROUNDS = (0, 2)
# The loop ends when fewer than this share of the links come or go in a round, less a few:
# on small KBs rounds are cheap, and each link counts.
STABLE, PATIENCE = 0.008, 5
# A link does not teach below these own log-odds, where it is linked only for want of rivals and
# would teach the scorer to accept anything.
MIN_TRAINING = -3.0
# What learned weights count for against the priors. Rivals keep them truer than within one KB.
LEARNED_SHARE = 0.75


def rank(
    task: Task,
    progress: Progress = silent,
    run: Runner = on_threads,
    without: Collection[Stage] = (),
) -> Ranking:
    """A score for every retained pair."""
    # BLAS sums in another order on each number of threads, and the loop would amplify that.
    with threadpool_limits(1, "blas"):
        progress("Describing the entities", 0)
        described = describe(task.left, task.right, task.read)
        meanings = meaning_views(described, task.embedder, progress, run)
        progress("Finding candidates", 0)
        tables = Correspondence(task, described)
        literals = LiteralEvidence(
            described, task.seeds, task.corrections, run, meanings, tables.judge
        )
        progress("Comparing values", 0)
        loop = _Loop(task, literals, tables, run, without)
        while not loop.stable:
            progress("Propagating matches", loop.round / (loop.round + 2))
            loop.step()
        if not loop.spread_by_chance:
            return loop.ranking()
    return rank(task, progress, run, [*without, "propagation"])


class _Loop:
    multiplicity: Multiplicity

    def __init__(
        self,
        task: Task,
        literals: LiteralEvidence,
        tables: Correspondence,
        run: Runner,
        without: Collection[Stage],
    ) -> None:
        self.task, self.literals, self.run, self.without = task, literals, run, without
        self.population = Population.of(task)
        self.gatherer = Gatherer(task, self.population, literals, tables, run, without)
        self.features = self.gatherer.features
        self.pairs, self.links = self.gatherer.first_pairs(), literals.anchors
        self.earlier = self.links
        self.prior = self.weights = prior_weights(self.features, task.fitted.priors)
        self.learned: Floats | None = None
        outside = np.r_[task.left.outside, task.right.outside]
        named = np.split(literals.described.named & ~outside, [len(task.left)])
        self.bootstrapping = Bootstrapping(
            self.gatherer.related and "training" not in without,
            entities=min(self.population.sizes),
            named=min(int(side.sum()) for side in named),
        )
        self.round = self.settling = self.candidates = 0
        self.stable = self.names_differ = False

    def step(self) -> None:
        weights = self.weights if self.round else None
        self.pairs = self.gatherer.grown(self.pairs, weights, self.round in SEARCHING_ROUNDS)
        self.pairs = self.pairs.only(self.gatherer.admissible(self.pairs))
        self.gatherer.renew(self.pairs)
        self.candidates = max(self.candidates, len(self.pairs.keys))
        # The first round finds the cardinality, without which pruning would drop duplicates.
        if self.round and "pruning" not in self.without:
            self._prune()
        chosen = self.task.settings.cardinality
        # By structure alone, duplicates cannot be told from mere neighbours of one entity.
        if chosen == "auto" and self.names_differ:
            chosen = "1:1"
        self.multiplicity = estimate_multiplicity(self.gatherer, chosen, self.pairs)
        self._compete(self._drop_hopeless(self._score()))
        links, active = self.pairs.keys[self.pairs.probability > 0.5], self.bootstrapping.active
        # Links that come and go in turn are as stable as they will get.
        changed = min(len(np.setxor1d(links, old, True)) for old in (self.links, self.earlier))
        calm = not active and changed <= max(STABLE * len(links) - PATIENCE, 0)
        if self.round and active:
            self.bootstrapping.pace(len(self.links), len(links))
        self.settling += not self.bootstrapping.active
        self.earlier, self.links, self.round = self.links, links, self.round + 1
        self.stable = (calm and self.round >= MIN_ROUNDS) or self.round == MAX_ROUNDS

    @property
    def spread_by_chance(self) -> bool:
        """Whether structure alone has spread a few anchors into many links that are mere chance.

        Wrong links support each other too, over any relationships. Right ones spread so far only
        where some two relationships mostly go together.
        """
        spread = len(self.literals.anchors) < FEW_LINKS * len(self.links)
        consistent = self.gatherer.consistency.strength.max() > 0.5
        return self.bootstrapping.textless and spread and not consistent

    def _prune(self) -> None:
        pairs, rates = self.pairs, self.multiplicity.rates
        vectors = pairs.evidence.compress([feature.orders for feature in self.features], axis=1)
        bound = [entity for entity, rate in zip(pairs.ends, rates, strict=True) if rate < COMMON]
        retained = prune(vectors, bound, self.task.settings.k, self.run)
        score = weigh(self.features, pairs.evidence, self.weights)
        retained |= ranks(pairs.ends[self.population.smaller], score) < KEPT
        self.pairs = pairs.only(retained | (pairs.probability > 0.5))

    def _overlaps(self, probability: Floats) -> list[Floats]:
        most = MAX_BOOTSTRAP_OVERLAP if self.bootstrapping.active else 1
        return [np.minimum(s, most) for s in self.population.overlaps(self.pairs.ends, probability)]

    def _score(self) -> Floats:
        """Train on the current links, and give each pair's own log-odds."""
        pairs, features = self.pairs, self.features
        positive = pairs.probability * (pairs.probability > 0.5)
        if self.round:
            score = weigh(features, pairs.evidence, self.weights)
            positive *= (score > MIN_TRAINING) | self.bootstrapping.active
            # Anchors teach for as long as they lead, so that a task whose matches all score low
            # still learns what sets them apart.
            leading = is_best(pairs.ends[0], score) & is_best(pairs.ends[1], score)
            anchored = leading & (positions(self.literals.anchors, pairs.keys) >= 0)
            positive = np.maximum(positive, ANCHOR_PROBABILITY * anchored)
            positive[positions(pairs.keys, self.task.seeds)] = 1
        rates = [self.multiplicity.rate(side) for side in (0, 1)]
        negative = rival_weights(pairs.ends, positive, rates, self._overlaps(positive))
        draw = self.task.draw(*pairs.ends)
        draw[draw > self.gatherer.sampled] = np.inf
        examples = Examples(pairs.evidence, positive, negative, draw)
        if "training" not in self.without:
            self._train(examples)
        score = weigh(features, pairs.evidence, self.weights)
        return self.bootstrapping.widen(features, pairs, score, self.prior, examples)

    def _train(self, examples: Examples) -> None:
        if self.bootstrapping.textless:
            names = column(self.features, self.pairs.evidence[examples.positive > 0], NAMES_ALIKE)
            self.names_differ |= bool((names < 0.5).sum() > 2 * TEXTLESS_SHARE * len(names))
        # Rivals are sure look-alikes, and teach what a substitution is worth in this task.
        free = [replace(feature, firm=False) for feature in self.features]
        self.learned = train(free, examples, self.prior, self.learned)
        self.weights = moderated(self.prior, self.learned, LEARNED_SHARE)
        if self.names_differ:
            self.weights = raised_to_priors(self.features, self.prior, self.learned)

    def _drop_hopeless(self, score: Floats) -> Floats:
        """Not in the first round, which knows few neighbours; and never an entity's best pairs."""
        pairs, weight = self.pairs, self.weights[self.features.index(MATCHED_ELSEWHERE)]
        # Neighbours that are matched elsewhere may be so by mistake, and count half here.
        elsewhere = weight * column(self.features, pairs.evidence, MATCHED_ELSEWHERE)
        hopeful = (score - elsewhere / 2 > HOPELESS) | (
            pairs.probability > sigmoid(np.array(HOPELESS))
        )
        hopeful |= (ranks(pairs.ends[self.population.smaller], score) < KEPT) | (not self.round)
        self.pairs = pairs.only(hopeful)
        kept: Floats = score[hopeful]
        return kept

    def _compete(self, score: Floats) -> None:
        """Turn the scores into probabilities, together with the overlap that they imply."""
        pairs, population = self.pairs, self.population
        self.score = score
        self.fixed = np.full(len(score), np.nan, np.float32)
        self.fixed[positions(pairs.keys, self.task.seeds)] = 1
        probability = pairs.probability
        for _ in range(2):
            overlaps = self._overlaps(probability)
            shares = [share[entity] for share, entity in zip(overlaps, pairs.ends, strict=True)]
            self.log_odds = score + prior_log_odds(*shares)
            # An entity that is only mentioned gets no second match.
            left, right = (
                staying_single(s) * d for s, d in zip(overlaps, population.described, strict=True)
            )
            self.multiplicity = replace(self.multiplicity, single=(left, right))
            if "competition" in self.without:
                self.multiplicity = replace(
                    self.multiplicity, rates=(1, 1), single=(0 * left + 1, 0 * right + 1)
                )
            probability = settle(pairs.ends, self.log_odds, self.fixed, self.multiplicity.extra)
        if self.settling > MIN_ROUNDS:  # Damped, so that rivals cannot take turns.
            probability = (pairs.probability + probability) / 2
        self.pairs = replace(pairs, probability=probability)

    def ranking(self) -> Ranking:
        consistency = self.gatherer.consistency
        return Ranking(
            pairs=self.pairs,
            features=self.features,
            weights=self.weights,
            log_odds=self.log_odds.astype(np.float32),
            score=self.score.astype(np.float32),
            population=self.population,
            differences=tuple(differences(self.literals)),
            presumed=self.pairs.probability > 0.5,
            fixed=self.fixed,
            in_scope=self.gatherer.in_scope(self.pairs),
            multiplicity=self.multiplicity,
            consistency=consistency,
            summary=summarise(self.task, self.literals, consistency, self.candidates, self.round),
            tree=None,
            layout=Layout.of(
                self.literals.described, self.literals.aligned, self.literals.measures
            ),
            surprises=self.gatherer.surprises,
            class_surprise=self.gatherer.class_surprise,
        )
