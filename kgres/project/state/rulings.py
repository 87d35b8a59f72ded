"""Apply the owner's rules to a resolution that has taken in the answers.

A rejecting rule is final. A linking rule only lets its pairs compete for their entities, and makes
no link surer: a mined rule was learned from the links, so its agreeing with them proves nothing.
"""

from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, logit, positions
from kgres.project.state.votes import Votes
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task

# Only the rule speaks for a link that it adds, so the link gets the least confidence that one can
# have. That keeps it out of a precise export, and makes it a likely question.
RULE_CONFIDENCE = 0.51
# The most that a rule multiplies a pair's odds by: it decides close calls, but not clear ones.
MAX_FACTOR = 10.0
# An entity's pairs exclude each other if their probabilities add up to 1, give or take this.
SLACK = 0.02


def apply_rulings(
    task: Task, resolution: Resolution, votes: Votes, ruling: Ints
) -> tuple[Resolution, Ints]:
    """The resolution under the rules, and the sorted keys that they link or reject.

    `ruling` has 1 per pair that a rule links, -1 per pair that one rejects, and otherwise 0.
    Seeds and trusted answers overrule any rule, and settled votes a linking one.
    """
    keys, ends = resolution.pairs.keys, resolution.pairs.ends
    seeded = positions(task.seeds, keys) >= 0
    rejected = (ruling < 0) & ~seeded & (positions(votes.keys[votes.trusted], keys) < 0)
    free = ~seeded & ~rejected & (positions(votes.keys[votes.settled], keys) < 0)
    free &= resolution.fixed != 0  # The owner said that the entity has no match.
    proposed = (ruling > 0) & free
    probability = _reject(ends, resolution.probability, rejected, free)
    single = [ends[side] for side in _single_sides(task)]
    probability = _link(single, probability, proposed, free & ~proposed)
    fixed = np.where(rejected, 0, resolution.fixed).astype(resolution.fixed.dtype)
    pairs = replace(resolution.pairs, probability=probability.astype(resolution.probability.dtype))
    ruled = keys[rejected | (proposed & (probability > 0.5))]
    return replace(resolution, pairs=pairs, fixed=fixed), ruled


def _single_sides(task: Task) -> tuple[int, ...]:
    """The sides whose entities a rule gives no second link: both, unless the owner said so."""
    return {"1:n": (1,), "n:1": (0,), "n:m": ()}.get(task.settings.cardinality, (0, 1))


def _reject(ends: tuple[Ints, Ints], before: Floats, rejected: Bools, free: Bools) -> Floats:
    """Set pairs to 0, and pass their share on: P(rival | not these) = P(rival) / (1 - P(these))."""
    after = np.where(rejected, 0, before)
    if not rejected.any():
        return after
    lost = np.zeros(len(before))
    for entity in ends:
        exclusive = np.bincount(entity, before) <= 1 + SLACK
        lost = np.maximum(lost, (np.bincount(entity, before * rejected) * exclusive)[entity])
    gain = free * after * (1 / np.maximum(1 - lost, 1 / MAX_FACTOR) - 1)
    for entity in ends:  # No entity is given more than it has room for.
        room = np.maximum(1 - np.bincount(entity, after), 0)
        gain *= np.minimum(room / np.maximum(np.bincount(entity, gain), 1e-12), 1)[entity]
    raised: Floats = after + gain
    return raised


def _link(single: list[Ints], before: Floats, proposed: Bools, yielding: Bools) -> Floats:
    """Link the proposed pairs, the likeliest first, where neither entity has a better link.

    `single` has each pair's entity, for the sides that allow one link. An existing link is better
    unless it is `yielding` and its odds are under MAX_FACTOR times the pair's.
    """
    after, linked, log_odds = before.copy(), before > 0.5, logit(before)
    strength = np.where(yielding, log_odds - np.log(MAX_FACTOR), np.inf)
    rows = np.flatnonzero(proposed & ~linked)
    for entity in single:
        best = np.full(entity.max(initial=0) + 1, -np.inf)
        np.maximum.at(best, entity[linked], strength[linked])
        rows = rows[log_odds[rows] > best[entity[rows]]]
    taken = [np.zeros(entity.max(initial=0) + 1, bool) for entity in single]
    sides = list(zip(single, taken, strict=True))
    for row in rows[np.argsort(-before[rows], kind="stable")].tolist():
        if not any(has_link[entity[row]] for entity, has_link in sides):
            after[row] = RULE_CONFIDENCE
            for entity, has_link in sides:
                has_link[entity[row]] = True
    for entity, has_link in sides:
        after[linked & has_link[entity]] = 1 - RULE_CONFIDENCE
    return after
