"""Take answers into a resolution, recomputing only what they can change.

It always starts from the resolution that no answer has touched, so the result depends on the
answers alone: not on their order, their batches, or on any that were undone.
"""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from kgres.compute.arrays import Bools, Floats, Ints, best_rival, mass, positions, sigmoid
from kgres.compute.partitions import on_threads
from kgres.ergraph.features import LEVELS, weigh
from kgres.propagation.evidence import RELATIONAL_FEATURES, likely_matches, propagate
from kgres.propagation.matching import settle
from kgres.scoring.conflicts import conflicting
from kgres.scoring.learning import Rivalry
from kgres.scoring.ranking import SUREST
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import OUT_OF_REACH, constrained, cut
from kgres.scoring.task import Task
from kgres.settings import SETTLED

# Answers spread this many relationships far, from pairs whose probability moved this much.
HOPS = 3
MOVED = 0.05
# Most pairs lie below these log-odds and have a better rival. They are not worth correcting.
BEYOND_TEACHING = -6.0
# Between two entities that have no other match, a vote for "same" has at most these log-odds to
# overcome. The cut overlooks such matches far more often than it says.
LEFT_OVER = -2.0
# Workers err alike on like pairs. So votes count half once so many of them are likely to be wrong.
INDEPENDENT_ERRORS = 3


@dataclass(frozen=True, eq=False)
class Verdicts:
    """What people said about some pairs, one verdict per pair."""

    keys: Ints
    """See `pair_keys`. A pair need not be a candidate."""
    probability: Floats
    """Truth inference's posterior; 0 or 1 for a trusted answer."""
    evidence: Floats
    """The log-likelihood ratio of the votes alone."""

    def before(self, others: "Verdicts") -> "Verdicts":
        """These, and the `others` on the pairs that have none here. The keys come sorted."""
        keys, first = np.unique(np.r_[self.keys, others.keys], return_index=True)
        probability = np.r_[self.probability, others.probability][first]
        return Verdicts(keys, probability, np.r_[self.evidence, others.evidence][first])


def revise(task: Task, base: Resolution, verdicts: Verdicts) -> Resolution:
    if not len(verdicts.keys):
        return base
    start = _including(base, verdicts.keys)
    at = positions(start.pairs.keys, verdicts.keys)
    settled = np.abs(verdicts.probability - 0.5) >= SETTLED - 0.5
    fixed, in_scope = start.fixed.copy(), start.in_scope.copy()
    # A vote that agrees with the scorer must not leave the pair less sure than it was.
    said, scored = verdicts.probability[settled], start.probability[at[settled]]
    fixed[at[settled]] = np.where(said > 0.5, np.maximum(said, scored), np.minimum(said, scored))
    in_scope[at] = task.in_scope(*start.pairs.ends_at(at))
    with threadpool_limits(1, "blas"):
        state = _propagated(task, replace(start, fixed=fixed, in_scope=in_scope, checked=len(at)))
        # A pair that was no candidate has no evidence to learn from, and a conflict is no verdict.
        teaching = (positions(base.pairs.keys, verdicts.keys) >= 0) & ~conflicting(state, at)
        teaching &= verdicts.evidence != 0
        state = _taught(task, start, state, at[teaching], verdicts.evidence[teaching])
        return _corrected(task, _cut_again(task, start, state), at, verdicts.evidence)


def _including(base: Resolution, keys: Ints) -> Resolution:
    """With the answered pairs that were no candidates."""
    pairs = base.pairs.grown(keys, lambda left, _: np.zeros((len(left), 0), np.uint8))
    if pairs is base.pairs:
        return base
    old = positions(pairs.keys, base.pairs.keys)

    def padded(values: Floats | Bools, filler: float) -> Floats:
        grown = np.full(len(pairs.keys), filler, np.float32)
        grown[old] = values
        return grown

    return replace(
        base,
        pairs=pairs,
        score=padded(base.score, OUT_OF_REACH),
        log_odds=padded(base.log_odds, OUT_OF_REACH),
        among_rivals=padded(base.among_rivals, OUT_OF_REACH),
        verdict=padded(base.verdict, OUT_OF_REACH),
        presumed=padded(base.presumed, 0) > 0,
        fixed=padded(base.fixed, np.nan),
        in_scope=padded(base.in_scope, 0) > 0,
    )


def _propagated(task: Task, state: Resolution) -> Resolution:
    """Let the pairs compete again, and pass each change on to the neighbouring pairs."""
    graphs, pairs, extra = task.graphs, state.pairs, state.multiplicity.extra
    if task.within or not all(len(graph.role) for graph in graphs):
        return state
    columns = np.array([state.features.index(feature) for feature in RELATIONAL_FEATURES])
    evidence, log_odds = pairs.evidence.copy(), state.log_odds.copy()
    last = np.where(positions(task.seeds, pairs.keys) >= 0, 1, sigmoid(state.among_rivals))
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
        evidence[cells] = np.clip(pairs.evidence[cells] + new.astype(np.int16) - old, 0, LEVELS)
        now, then = (
            weigh(state.features, e[near], state.weights) for e in (evidence, pairs.evidence)
        )
        log_odds[near] = state.log_odds[near] + now - then
        last, probability = probability, settle(pairs.ends, log_odds, state.fixed, extra)
    score = state.score + (log_odds - state.log_odds)
    return replace(state, pairs=replace(pairs, evidence=evidence), score=score, log_odds=log_odds)


def _cut_again(task: Task, start: Resolution, state: Resolution) -> Resolution:
    """With new verdicts where a pair's score, or the fate of a rival, has changed since `start`."""
    if task.within:
        return state
    marginal, verdict = state.marginal(), start.verdict.copy()
    answered = np.flatnonzero(np.isnan(start.fixed) != np.isnan(state.fixed))
    changed = np.abs(marginal - start.among_rivals) > MOVED
    changed &= (marginal > OUT_OF_REACH) | (verdict > OUT_OF_REACH)
    rows = np.union1d(np.flatnonzero(changed), state.around(answered))
    rows = rows[state.pairs.evidence[rows].any(axis=1)]
    verdict[rows] = cut(task.fitted, state, state.standards, marginal, rows)
    return replace(state, among_rivals=marginal, verdict=verdict)


def _taught(
    task: Task, start: Resolution, state: Resolution, at: Ints, evidence: Floats
) -> Resolution:
    """With a learner that has seen the answers on these rows.

    By the chain rule, each is held against what the cut says of it once the answers on its better
    rivals are known. Knowing those on its worse rivals too would count each answer twice.
    """
    ends, height = state.pairs.ends_at(at), state.score[at] - state.score[at].min(initial=0) + 1
    # Of equals, the first counts as the better.
    lowness = 1 / height + 1e-6 * np.arange(len(at)) / max(len(at), 1)
    better = (best_rival(ends[0], lowness) > lowness) | (best_rival(ends[1], lowness) > lowness)
    known = start.fixed.copy()
    known[at[better]] = state.fixed[at[better]]
    before = replace(state, fixed=known, verdict=start.verdict, among_rivals=start.among_rivals)
    if better.any():
        before = _cut_again(task, start, before)
    rivalry = Rivalry.of(before, before.verdict)
    design = state.learner.design(rivalry, at)
    weight = 1 / (1 + sigmoid(-np.abs(evidence)) * len(at) / INDEPENDENT_ERRORS)
    learner = state.learner.taught(design, before.verdict[at], evidence, weight)
    return replace(state, learner=learner)


def _corrected(task: Task, state: Resolution, at: Ints, evidence: Floats) -> Resolution:
    """With the probabilities that the learner makes of the verdicts."""
    log_odds = state.verdict.copy()
    rows = np.flatnonzero(np.isnan(state.fixed) & (log_odds > OUT_OF_REACH))
    if not task.within:
        taken = np.maximum(*state.rivalry.second)[rows] > 0.5
        rows = rows[~taken | (log_odds[rows] > BEYOND_TEACHING)]
    rows = rows[~conflicting(state, rows)]
    log_odds[rows] = state.learner.corrected(state.rivalry, rows)
    # Votes that do not settle their pair still move it.
    left_over = (np.maximum(*state.rivalry.second)[at] < 0.5) & ~conflicting(state, at)
    left_over &= (evidence > 0) & (state.verdict[at] > OUT_OF_REACH) & (not task.within)
    log_odds[at] = np.clip(log_odds[at], np.where(left_over, LEFT_OVER, -SUREST), SUREST) + evidence
    probability = constrained(task, state, sigmoid(np.minimum(log_odds, SUREST)))
    return replace(state, pairs=replace(state.pairs, probability=probability))
