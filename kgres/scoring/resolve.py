"""The resolve loop: gather evidence, prune, score and compete, until the links are stable."""

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from kgres.compute.arrays import Floats, is_best, positions, sigmoid
from kgres.compute.partitions import Runner, on_threads
from kgres.ergraph.describe import describe
from kgres.ergraph.features import column, weigh
from kgres.ergraph.literal_evidence import LiteralEvidence
from kgres.ergraph.pruning import prune
from kgres.ergraph.vectors import NAMES_ALIKE
from kgres.progress import Progress, silent
from kgres.propagation.evidence import MATCHED_ELSEWHERE
from kgres.propagation.matching import settle
from kgres.scoring.bootstrapping import MAX_BOOTSTRAP_OVERLAP, Bootstrapping
from kgres.scoring.cardinality import COMMON, Multiplicity, estimate_multiplicity
from kgres.scoring.chance import chance_log_odds, excess, proven_share, shortfall_log_odds
from kgres.scoring.confidence import reliability, tempered
from kgres.scoring.conflicts import with_conflicts
from kgres.scoring.gathering import Gatherer
from kgres.scoring.learning import untaught
from kgres.scoring.population import Population, prior_log_odds, staying_single
from kgres.scoring.resolution import Resolution, Scored
from kgres.scoring.summary import summarise
from kgres.scoring.task import Task
from kgres.scoring.training import (
    Examples,
    decoy_examples,
    moderated,
    prior_weights,
    replenished,
    rival_weights,
    train,
)

# The parts that an ablation can leave out.
Stage = Literal[
    "cavity", "pruning", "propagation", "glossary", "training", "competition", "chance", "conflicts"
]

MIN_ROUNDS, MAX_ROUNDS = 3, 40
# In these rounds every entity searches, since the scorer learns from the rivals of sure matches.
SEARCHING_ROUNDS = (0, 2)
# The loop ends when fewer than this share of the links come or go in a round, less a few:
# on small KBs rounds are cheap, and each link counts.
STABLE, PATIENCE = 0.008, 5
# The share of a pair's last probability that it keeps, so that rivals cannot take turns.
# It rises with each round after bootstrapping has ended.
DAMPING_STEP, MAX_DAMPING = 0.07, 0.6
# Pairs whose own log-odds fall below this leave the graph, until a neighbour brings them back.
HOPELESS = -7.0
# A pair teaches as a positive from this probability on; but not below these own log-odds, where it
# is linked only for want of rivals and would teach the scorer to accept anything.
MIN_POSITIVE, MIN_TRAINING = 0.45, -3.0
# The priors expect matches to have like names. They do not apply once so many sure links, and this
# share of them, have names less alike than this.
MIN_UNLIKE_LINKS, MIN_UNLIKE_SHARE, UNLIKE = 50, 0.25, 0.45


def resolve(
    task: Task,
    progress: Progress = silent,
    run: Runner = on_threads,
    without: Collection[Stage] = (),
) -> Resolution:
    """A match probability for every retained pair, with no question asked."""
    # BLAS sums in another order on each number of threads, and the loop would amplify that.
    with threadpool_limits(1, "blas"):
        progress("Describing the entities", 0)
        described = describe(task.left, task.right)
        progress("Finding candidates", 0)
        literals = LiteralEvidence(described, task.seeds, task.corrections, run)
        progress("Comparing values", 0)
        loop = _Loop(task, literals, run, without)
        while not loop.stable:
            progress("Propagating matches", 1 - 0.7**loop.round)
            loop.step()
        scored = loop.scored()
        if "conflicts" not in without:
            scored = with_conflicts(scored, literals.aligned, loop.population)
        return concluded(scored)


def concluded(scored: Scored) -> Resolution:
    """With the confidence that follows from the log-odds, and ready to learn from answers."""
    marginal = scored.marginal().astype(np.float32)
    verdict = tempered(marginal, scored.reliability)
    probability = np.where(np.isnan(scored.fixed), sigmoid(verdict), scored.fixed)
    pairs = replace(scored.pairs, probability=probability.astype(np.float32))
    own = weigh(scored.features, pairs.evidence, scored.weights)
    parts = {field.name: getattr(scored, field.name) for field in fields(Scored)}
    parts["pairs"] = pairs
    learner = untaught(pairs, scored.in_scope, verdict, own)
    return Resolution(**parts, learner=learner, among_rivals=marginal)


class _Loop:
    multiplicity: Multiplicity

    def __init__(
        self, task: Task, literals: LiteralEvidence, run: Runner, without: Collection[Stage]
    ) -> None:
        self.task, self.literals, self.run, self.without = task, literals, run, without
        self.population = Population.of(task)
        self.gatherer = Gatherer(task, self.population, literals, run, without)
        self.features = self.gatherer.features
        self.pairs, self.links = literals.first_pairs(), literals.anchors
        self.earlier, self.weights = self.links, prior_weights(self.features)
        self.learned: Floats | None = None
        named = np.split(literals.described.named, [len(task.left)])
        self.bootstrapping = Bootstrapping(
            self.gatherer.related and "training" not in without,
            entities=min(self.population.sizes),
            named=min(int(side.sum()) for side in named),
        )
        self.round = self.settling = self.candidates = 0
        self.stable = self.names_differ = False

    def step(self) -> None:
        weights = self.weights if self.round else None
        self.pairs = self.gatherer.renewed(self.pairs, weights, self.round in SEARCHING_ROUNDS)
        self.candidates = max(self.candidates, len(self.pairs.keys))
        # The first round finds the cardinality, without which pruning would drop duplicates.
        if self.round and "pruning" not in self.without:
            self._prune()
        chosen = self.task.settings.cardinality
        # By structure alone, duplicates cannot be told from mere neighbours of one entity.
        if chosen == "auto" and self.bootstrapping.textless and self.names_differ:
            chosen = "1:1"
        self.multiplicity = estimate_multiplicity(chosen, self.pairs, self.gatherer)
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

    def _prune(self) -> None:
        pairs, rates = self.pairs, self.multiplicity.rates
        vectors = pairs.evidence.compress([feature.orders for feature in self.features], axis=1)
        bound = [entity for entity, rate in zip(pairs.ends, rates, strict=True) if rate < COMMON]
        retained = prune(vectors, bound, self.task.settings.k, self.run)
        self.pairs = pairs.only(retained | (pairs.probability > 0.5))

    def _overlaps(self, probability: Floats) -> list[Floats]:
        most = MAX_BOOTSTRAP_OVERLAP if self.bootstrapping.active else 1
        return [np.minimum(s, most) for s in self.population.overlaps(self.pairs.ends, probability)]

    def _score(self) -> Floats:
        """Train on the current links, and give each pair's own log-odds."""
        pairs, features = self.pairs, self.features
        positive = pairs.probability * (pairs.probability > MIN_POSITIVE)
        if self.round and not self.bootstrapping.active:
            credible = weigh(features, pairs.evidence, self.weights) > MIN_TRAINING
            credible[positions(pairs.keys, self.task.seeds)] = True
            positive *= credible
        rates = [self.multiplicity.rate(side) for side in (0, 1)]
        negative = rival_weights(pairs.ends, positive, rates, self._overlaps(positive))
        examples = Examples(pairs.evidence, positive, negative, self.task.draw(*pairs.ends))
        if "training" not in self.without:
            self._train(examples)
        score = weigh(features, pairs.evidence, self.weights)
        return self.bootstrapping.widen(features, pairs, score, examples)

    def _train(self, examples: Examples) -> None:
        sure = self.pairs.evidence[self.pairs.probability > 0.9]
        unlike = (column(self.features, sure, NAMES_ALIKE) < UNLIKE).sum()
        self.names_differ |= bool(unlike > max(MIN_UNLIKE_LINKS, MIN_UNLIKE_SHARE * len(sure)))
        # Names within one KB stay alike, so decoys say nothing of pairs whose names differ.
        if not self.names_differ and "chance" not in self.without:
            decoys = self.gatherer.decoys[1 - self.population.smaller]
            examples += decoy_examples(decoys, float(examples.positive.sum()))
        self.learned = train(self.features, examples, self.learned)
        self.weights = (replenished if self.names_differ else moderated)(
            self.features, self.learned
        )

    def _drop_hopeless(self, score: Floats) -> Floats:
        """Not in the first round, which knows few neighbours; and never an entity's best pair."""
        pairs, weight = self.pairs, self.weights[self.features.index(MATCHED_ELSEWHERE)]
        # Neighbours that are matched elsewhere may be so by mistake, and count half here.
        elsewhere = weight * column(self.features, pairs.evidence, MATCHED_ELSEWHERE)
        hopeful = (score - elsewhere / 2 > HOPELESS) | (pairs.probability > 0.001)
        hopeful |= is_best(pairs.ends[self.population.smaller], score) | (not self.round)
        self.pairs = pairs.only(hopeful)
        kept: Floats = score[hopeful]
        return kept

    def _compete(self, score: Floats) -> None:
        """Turn the scores into probabilities, together with the overlap that they imply."""
        pairs, population, smaller = self.pairs, self.population, self.population.smaller
        decoys, rate = self.gatherer.decoys[1 - smaller], self.multiplicity.rates[smaller]
        chance = weigh(self.features, decoys.evidence, self.weights)
        found = excess(pairs.ends, score, population, decoys, chance, rate)
        proven: Floats | float = 1.0
        if "chance" not in self.without and not self.bootstrapping.active:
            if not self.names_differ:
                linked = pairs.probability > 0.5
                proven = proven_share(pairs.ends, score, linked, population, decoys, chance)
            classes = population.classes[smaller][pairs.ends[smaller]]
            score = (
                score
                + chance_log_odds(found)
                + shortfall_log_odds(score, classes, pairs.probability > 0.5)
            )
        self.fixed = np.full(len(score), np.nan, np.float32)
        self.fixed[positions(pairs.keys, self.task.seeds)] = 1
        probability = pairs.probability
        for _ in range(2):
            overlaps = self._overlaps(probability * proven)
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
        self.reliability = reliability(
            found.over_decoys, np.maximum(*shares), score, self.log_odds - score
        )
        damping = min(DAMPING_STEP * max(self.settling - 1, 0), MAX_DAMPING)
        probability = damping * pairs.probability + (1 - damping) * probability
        self.pairs = replace(pairs, probability=probability)

    def scored(self) -> Scored:
        consistency = self.gatherer.consistency
        return Scored(
            pairs=self.pairs,
            features=self.features,
            weights=self.weights,
            log_odds=self.log_odds,
            reliability=self.reliability,
            fixed=self.fixed,
            in_scope=self.gatherer.in_scope(self.pairs),
            multiplicity=self.multiplicity,
            consistency=consistency,
            summary=summarise(self.task, self.literals, consistency, self.candidates, self.round),
        )
