"""Take answers into a resolution, recomputing only what they can change.

It always starts from the resolution that no answer has touched, so the result depends on the
answers alone: not on their order, their batches, or on any that were undone.
"""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from kgres.compute.arrays import Bools, Floats, Ints, logit, mass, positions, sigmoid
from kgres.compute.partitions import on_threads
from kgres.ergraph.features import weigh
from kgres.ergraph.graph import Pairs
from kgres.propagation.evidence import RELATIONAL_FEATURES, likely_matches, propagate
from kgres.propagation.matching import compete, settle, with_fixed
from kgres.scoring.cardinality import COMMON
from kgres.scoring.confidence import SUREST, tempered
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.settings import SETTLED

# Answers spread this many relationships far, from pairs whose probability moved this much.
HOPS = 3
MOVED = 0.05
# The log-odds of a pair that was answered without having been a candidate.
UNSEEN = -12.0
# Below these log-odds a pair is out of the reach of what answers teach.
OUT_OF_REACH = -9.0
# The duplicate rates that answers choose among, and how much better than the data's own a rate
# must explain them, as a log-likelihood.
RATES = (0.0, 0.03, 0.1, 0.3, 1.0)
MIN_RATE_GAIN = 2.0
# Second links are often wrong anyway, so it takes more answers to lower a rate than to raise it.
MIN_CONFIRMED_TWICE, MIN_REFUSED = 3, 15


@dataclass(frozen=True, eq=False)
class Verdicts:
    """What people said about some pairs, one verdict per pair."""

    keys: Ints
    """See `pair_keys`. A pair need not be a candidate."""
    probability: Floats
    """Truth inference's posterior; 0 or 1 for a trusted answer."""
    evidence: Floats
    """The log-likelihood ratio of the votes alone."""

    @staticmethod
    def sure(keys: Ints, same: Bools) -> "Verdicts":
        return Verdicts(keys, 1.0 * same, logit(1.0 * same))


def revise(task: Task, base: Resolution, verdicts: Verdicts) -> Resolution:
    if not len(verdicts.keys):
        return base
    state = _including(base, verdicts.keys)
    at = positions(state.pairs.keys, verdicts.keys)
    settled = np.abs(verdicts.probability - 0.5) >= SETTLED - 0.5
    fixed = state.fixed.copy()
    # A vote that agrees with the scorer must not leave the pair less sure than it was.
    said, scored = verdicts.probability[settled], state.probability[at[settled]]
    fixed[at[settled]] = np.where(said > 0.5, np.maximum(said, scored), np.minimum(said, scored))
    in_scope = state.in_scope.copy()
    in_scope[at] = task.in_scope(*state.pairs.ends_at(at))
    state = replace(state, fixed=fixed, in_scope=in_scope, checked=len(at))
    # A pair that was no candidate has no evidence to learn from.
    teaching = positions(base.pairs.keys, verdicts.keys) >= 0
    with threadpool_limits(1, "blas"):
        if task.settings.cardinality == "auto":
            state = _with_rates(state, at[teaching], verdicts.evidence[teaching])
        state = _propagated(task, state)
        return _taught(state, at, verdicts.evidence, teaching)


def _including(base: Resolution, keys: Ints) -> Resolution:
    pairs = base.pairs.grown(keys, lambda left, _: np.zeros((len(left), 0), np.uint8))
    if pairs is base.pairs:
        return base
    old = positions(pairs.keys, base.pairs.keys)

    def padded(values: Floats | Bools, filler: float) -> Floats:
        grown = np.full((len(pairs.keys), *values.shape[1:]), filler, np.float32)
        grown[old] = values
        return grown

    return replace(
        base,
        pairs=pairs,
        log_odds=padded(base.log_odds, UNSEEN),
        among_rivals=padded(base.among_rivals, UNSEEN),
        reliability=padded(base.reliability, 1),
        fixed=padded(base.fixed, np.nan),
        in_scope=padded(base.in_scope, 0) > 0,
        learner=replace(base.learner, scores=padded(base.learner.scores, 0)),
    )


def _expected(state: Resolution, marginal: Floats, at: Ints) -> Floats:
    """What the scorer would have said of each of these pairs, knowing all the other answers."""
    cavity = marginal - with_fixed(state.log_odds[at], state.fixed[at]) + state.log_odds[at]
    return np.maximum(tempered(cavity, state.reliability[at]), -SUREST)


def _with_rates(state: Resolution, at: Ints, evidence: Floats) -> Resolution:
    """With the duplicate rates under which the answers are likeliest."""
    ends, bound = state.pairs.ends, with_fixed(state.log_odds, state.fixed)
    near = np.flatnonzero(np.isin(ends[0], ends[0][at]) | np.isin(ends[1], ends[1][at]))
    within, multiplicity = np.searchsorted(near, at), state.multiplicity

    def likelihood(left: float, right: float) -> float:
        extra = multiplicity.with_rates((left, right)).extra
        marginal = compete(ends[0][near], ends[1][near], bound[near], extra, sweeps=2)
        expected = _expected(state, marginal[within], at)
        return float((np.logaddexp(0, expected + evidence) - np.logaddexp(0, expected)).sum())

    for side in (0, 1):
        rates = multiplicity.rates
        # "Same" for a second pair may only mean that the first is wrong, unless both were asked.
        twice = (np.bincount(ends[side][at], evidence > 0) > 1).sum()
        several = np.bincount(ends[side], state.probability > 0.5)[ends[side][at]] > 1
        refused = (several & (evidence < 0)).sum()
        possible = [
            rate
            for rate in RATES
            if (refused >= MIN_REFUSED if rate < rates[side] else twice >= MIN_CONFIRMED_TWICE)
        ]
        tried = [rates, *((rate, rates[1]) if side == 0 else (rates[0], rate) for rate in possible)]
        fits = [likelihood(*option) - MIN_RATE_GAIN * (option != rates) for option in tried]
        multiplicity = multiplicity.with_rates(tried[int(np.argmax(fits))])
    return replace(state, multiplicity=multiplicity)


def _propagated(task: Task, state: Resolution) -> Resolution:
    """Let the pairs compete again, and pass each change on to the neighbouring pairs."""
    graphs, pairs, extra = task.graphs, state.pairs, state.multiplicity.extra
    if not all(len(graph.role) for graph in graphs):
        return state
    columns = np.array([state.features.index(feature) for feature in RELATIONAL_FEATURES])
    evidence, log_odds = pairs.evidence.copy(), state.log_odds.copy()
    last = sigmoid(state.among_rivals)
    probability = settle(pairs.ends, log_odds, state.fixed, extra)
    before = likely_matches(graphs, *pairs.ends, last)
    for _ in range(HOPS):
        moved = np.abs(probability - last) > MOVED
        left, right = (
            g.matrix(np.ones(len(g.role))) @ mass(e, moved, len(g.degree)) > 0
            for g, e in zip(graphs, pairs.ends, strict=True)
        )
        near = np.flatnonzero(left[pairs.ends[0]] | right[pairs.ends[1]])
        if not len(near):
            break
        after, ends = likely_matches(graphs, *pairs.ends, probability), pairs.ends_at(near)
        old, new = (
            propagate(graphs, m, state.consistency, ends, on_threads) for m in (before, after)
        )
        cells = np.ix_(near, columns)
        evidence[cells] = np.clip(pairs.evidence[cells] + new.astype(np.int16) - old, 0, 255)
        now, then = (
            weigh(state.features, e[near], state.weights) for e in (evidence, pairs.evidence)
        )
        log_odds[near] = state.log_odds[near] + now - then
        last, probability = probability, settle(pairs.ends, log_odds, state.fixed, extra)
    return replace(state, pairs=replace(pairs, evidence=evidence), log_odds=log_odds)


def _taught(state: Resolution, at: Ints, evidence: Floats, teaching: Bools) -> Resolution:
    """With the probabilities that follow once the learner has seen the answers."""
    marginal, free = state.marginal(), np.isnan(state.fixed)
    taught = at[teaching]
    learner = state.learner.taught(
        state.learner.design(state.pairs, state.rivalry, taught),
        _expected(state, marginal[taught], taught),
        evidence[teaching],
    )
    log_odds = tempered(marginal, state.reliability)
    state = replace(state, learner=learner, among_rivals=marginal.astype(np.float32))
    state = _with_probability(state, sigmoid(log_odds))
    rows = np.flatnonzero(free & (log_odds > OUT_OF_REACH))
    log_odds[rows] += learner.correction(state.pairs, state.rivalry, rows)
    # Votes that do not settle their pair still move it.
    log_odds[at] = np.clip(log_odds[at], -SUREST, SUREST) + evidence
    probability = sigmoid(np.minimum(log_odds, SUREST)) * free
    for side, entity in enumerate(state.pairs.ends):
        # The correction is linear, so it may give an entity more than it has room for.
        total = np.bincount(entity, probability)[entity]
        room = np.maximum(
            np.bincount(entity, state.probability * free)[entity],
            1 - mass(entity, np.nan_to_num(state.fixed))[entity],
        )
        exclusive = state.multiplicity.rate(side)[entity] < COMMON
        probability *= np.minimum(room / np.maximum(total, 1e-9), 1) ** exclusive
    return _with_probability(state, probability)


def _with_probability(state: Resolution, probability: Floats) -> Resolution:
    kept = np.where(np.isnan(state.fixed), probability, state.fixed).astype(np.float32)
    return replace(state, pairs=Pairs(state.pairs.keys, state.pairs.evidence, kept))
