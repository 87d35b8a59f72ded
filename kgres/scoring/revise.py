"""Take answers into a resolution, recomputing only what they can change.

It always starts from the resolution that no answer has touched, so the result depends on the
answers alone: not on their order, their batches, or on any that were undone.
"""

from dataclasses import dataclass, replace

import numpy as np

from kgres.arrays import Bools, Floats, Ints, logit, mass, positions, sigmoid
from kgres.ergraph.graph import Pairs
from kgres.features import weigh
from kgres.partitions import on_threads
from kgres.propagation.evidence import RELATIONAL_FEATURES, likely_matches, propagate
from kgres.propagation.matching import compete, settle, with_fixed
from kgres.scoring.cardinality import extra_matches, revise_freedom
from kgres.scoring.logistic import fit_logistic
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.scoring.training import design

# A verdict this far from even binds its pair; a weaker one only tilts it.
BINDING = 0.8
# Truth inference gives the scorer little say. Where the votes are split, it keeps this much more.
SPLIT_VOTE = 0.4
# Answers spread this many relationships far, from pairs whose probability moved this much.
HOPS = 3
MOVED = 0.05
# How firmly the weights, the intercept and the scorer's confidence hold against the answers.
WEIGHT_PRECISION = 6.0
INTERCEPT_PRECISION = 30.0
CONFIDENCE_PRECISION = 10.0
# No single surprising answer may outweigh many expected ones.
MAX_EXPECTATION = 6.0
# Questions are mostly close calls, and say little about confidence beyond these log-odds.
TEMPERED = 4.0
# The log-odds of a pair that was answered without having been a candidate.
UNSEEN = -12.0


@dataclass(frozen=True, eq=False)
class Verdicts:
    """What is known about some pairs from outside, one verdict per pair."""

    keys: Ints
    """See `pair_keys`. A pair need not be a candidate."""
    probability: Floats
    """Truth inference's posterior; 0 or 1 for a trusted answer or an owner's rule."""
    answered: Bools
    """People judged the pair, so the scorer learns from it. It does not learn from rules."""


def revise(task: Task, base: Resolution, verdicts: Verdicts) -> Resolution:
    if not len(verdicts.keys):
        return base
    state = _including(task, base, verdicts.keys)
    at = positions(state.pairs.keys, verdicts.keys)
    binding = np.abs(verdicts.probability - 0.5) >= BINDING - 0.5
    fixed = state.fixed.copy()
    # A vote that agrees with the scorer must not leave the pair less sure than it was.
    said, scored = verdicts.probability[binding], state.probability[at[binding]]
    fixed[at[binding]] = np.where(said > 0.5, np.maximum(said, scored), np.minimum(said, scored))
    teaching = verdicts.answered & (positions(base.pairs.keys, verdicts.keys) >= 0)
    learned, confidence = _learn(
        task, replace(state, fixed=fixed), at[teaching], verdicts.probability[teaching]
    )
    spread = _spread(task, _tilted(learned, at[~binding], verdicts.probability[~binding]))
    marginal = logit(spread.probability)
    marginal += (confidence - 1) * np.clip(marginal, -TEMPERED, TEMPERED)
    probability = np.where(np.isnan(fixed), sigmoid(marginal).astype(np.float32), fixed)
    return replace(spread, pairs=replace(spread.pairs, probability=probability))


def _including(task: Task, base: Resolution, keys: Ints) -> Resolution:
    pairs = base.pairs.grown(keys, lambda left, _: np.zeros((len(left), 0), np.uint8))
    if pairs is base.pairs:
        return base
    old = positions(pairs.keys, base.pairs.keys)
    log_odds = np.full(len(pairs.keys), UNSEEN, np.float32)
    fixed = np.full(len(pairs.keys), np.nan, np.float32)
    log_odds[old], fixed[old] = base.log_odds, base.fixed
    in_scope = task.in_scope(*pairs.ends)
    return replace(base, pairs=pairs, log_odds=log_odds, fixed=fixed, in_scope=in_scope)


def _learn(task: Task, state: Resolution, at: Ints, same: Floats) -> tuple[Resolution, float]:
    """Correct the cardinality and the weights, and find how far the scorer can be believed."""
    if not len(at):
        return state, 1.0
    ends, bound = state.pairs.ends, with_fixed(state.log_odds, state.fixed)
    freedom = state.freedom
    if task.settings.cardinality == "auto":
        freedom = revise_freedom(freedom, ends, state.probability, at, same > 0.5)
    marginal = compete(*ends, bound, extra_matches(freedom, state.single))
    # What the scorer would have said of each answered pair, knowing all the other answers.
    expected = np.clip((marginal - bound + state.log_odds)[at], -MAX_EXPECTATION, MAX_EXPECTATION)
    values = design(state.features, state.pairs.evidence[at])
    centre = np.r_[values[:, :-1].mean(axis=0), 0]
    size = values.shape[1]
    fitted = fit_logistic(
        np.column_stack([values - centre, np.clip(expected, -TEMPERED, TEMPERED)]),
        same,
        1 - same,
        offset=expected,
        prior=np.zeros(size + 1),
        precision=np.r_[
            np.full(size - 1, WEIGHT_PRECISION), INTERCEPT_PRECISION, CONFIDENCE_PRECISION
        ],
        signs=np.zeros(size + 1),
        start=np.zeros(size + 1),
    )
    # Close calls that came out right are no reason to be surer than the scorer already is.
    confidence = float(np.clip(1 + fitted[-1], 0.3, 1))
    change = fitted[:-1] / max(1 + fitted[-1], 1)
    change[-1] -= change @ centre
    log_odds = state.log_odds + weigh(state.features, state.pairs.evidence, change)
    revised = replace(state, freedom=freedom, weights=state.weights + change, log_odds=log_odds)
    return revised, confidence


def _tilted(state: Resolution, at: Ints, same: Floats) -> Resolution:
    """Move these pairs' own log-odds so far that, among their rivals, they follow the votes."""
    if not len(at):
        return state
    bound = with_fixed(state.log_odds, state.fixed)
    believed = compete(*state.pairs.ends, bound, extra_matches(state.freedom, state.single))[at]
    wanted = logit(same) + SPLIT_VOTE * np.clip(believed, -MAX_EXPECTATION, MAX_EXPECTATION)
    log_odds = state.log_odds.copy()
    log_odds[at] += wanted - believed
    return replace(state, log_odds=log_odds)


def _spread(task: Task, state: Resolution) -> Resolution:
    """Let the pairs compete again, and pass each change on to the neighbouring pairs."""
    graphs, pairs, extra = task.graphs, state.pairs, extra_matches(state.freedom, state.single)
    first = state.features.index(RELATIONAL_FEATURES[0])
    columns = np.s_[first : first + len(RELATIONAL_FEATURES)]
    evidence, log_odds, last = pairs.evidence.copy(), state.log_odds.copy(), pairs.probability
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
        evidence[near, columns] = np.clip(
            pairs.evidence[near, columns] + new.astype(np.int16) - old, 0, 255
        )
        now, then = (
            weigh(state.features, e[near], state.weights) for e in (evidence, pairs.evidence)
        )
        log_odds[near] = state.log_odds[near] + now - then
        last, probability = probability, settle(pairs.ends, log_odds, state.fixed, extra)
    return replace(state, pairs=Pairs(pairs.keys, evidence, probability), log_odds=log_odds)
