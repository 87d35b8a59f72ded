"""Apply the owner's rules to a resolution that has taken in the answers.

A rejecting rule is final. A linking rule only lets its pairs compete for their entities, and makes
no link surer: a mined rule was learned from the links, so its agreeing with them proves nothing.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, logit, positions, split_keys
from kgres.kb.rows import known_as
from kgres.rules.model import Rule
from kgres.scoring.ranking import Scored
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import apply_cut
from kgres.scoring.task import Task

# What a rule says of a pair. DISAGREE is the word of a column that must agree.
LINK, REJECT, DISAGREE = 1, -1, -2
# Only the rule speaks for a link that it adds, so the link gets the least confidence that one can
# have. That keeps it out of a precise export, and makes it a likely question.
RULE_CONFIDENCE = 0.51
# The most that a rule multiplies a pair's odds by: it decides close calls, but not clear ones.
MAX_FACTOR = 10.0
# An entity's pairs exclude each other if their probabilities add up to 1, give or take this.
SLACK = 0.02


def fires_on(task: Task, base: Scored, rules: Sequence[Rule], keys: Ints) -> Bools:
    """A matrix of pairs by rules: which fire. Neighbours count as the same if `base` links them."""
    from kgres.rules.checking import fires

    links = base.pairs.ends_at(np.flatnonzero(base.probability > 0.5))
    return fires(rules, task.left, task.right, *split_keys(keys), links)


def rulings_on(task: Task, base: Scored, rules: Sequence[Rule], keys: Ints) -> Ints:
    """Per pair: LINK, REJECT, DISAGREE or 0. Where rules conflict, the rejecting one wins."""
    if not len(keys):
        return np.zeros(0, np.int8)
    fired = fires_on(task, base, rules, keys)
    says = np.array([ruling_of(rule) for rule in rules])
    found = [fired[:, says == ruling].any(axis=1) for ruling in (REJECT, DISAGREE, LINK)]
    return np.select(found, [REJECT, DISAGREE, LINK]).astype(np.int8)


def ruling_of(rule: Rule) -> int:
    if rule.verdict == "same":
        return LINK
    return DISAGREE if rule.must_agree else REJECT


def rule_notes(
    task: Task, before: Scored, rules: Sequence[Rule], ruling: Ints, after: Scored
) -> list[str]:
    """Notes for the user: where an answer or seed outranks a rule, or rules reject most links."""
    notes, keys = [], after.pairs.keys[after.linked & (ruling < 0)]
    rejecting = [rule for rule in rules if rule.verdict == "different"] if len(keys) else []
    fired = fires_on(task, before, rejecting, keys) if rejecting else np.zeros((0, 0), bool)
    for rule, fires in zip(rejecting, fired.T, strict=True):
        if len(own := keys[fires]):
            one, other = (
                known_as(kb, kb.entities.item(int(ends[0]), "iri"))
                for kb, ends in zip((task.left, task.right), split_keys(own), strict=True)
            )
            notes.append(
                f"An answer or a seed outranks the rule {rule.name}: {one} and {other} are linked "
                "against it" + f", as are {len(own) - 1:,} more" * (len(own) > 1) + "."
            )
    were = before.probability_of(after.pairs.keys) * after.in_scope > 0.5
    lost, found = (were & ~after.linked & (ruling == DISAGREE)).sum(), were.sum()
    if 2 * lost > found:
        notes.append(
            f"The columns that must agree reject {lost:,} of {found:,} links. "
            "Check that both sides write them in the same way."
        )
    return notes


def apply_rulings(
    task: Task, resolution: Resolution, ruling: Ints, trusted: Ints, settled: Ints
) -> tuple[Resolution, Ints]:
    """The resolution under the rules, and the sorted keys that they link or reject.

    Seeds and the keys with `trusted` answers overrule any rule. Those that votes have `settled`
    overrule a linking rule, and a column that must agree.
    """
    keys, ends = resolution.pairs.keys, resolution.pairs.ends
    seeded, answered = positions(task.known, keys) >= 0, positions(settled, keys) >= 0
    rejected = (ruling == REJECT) & (positions(trusted, keys) < 0) | (
        ruling == DISAGREE
    ) & ~answered
    rejected &= ~seeded
    free = ~seeded & ~rejected & ~answered
    free &= resolution.fixed != 0  # The owner said that the entity has no match.
    proposed = (ruling == LINK) & free
    fixed = np.where(rejected, 0, resolution.fixed).astype(resolution.fixed.dtype)
    probability = _reject(ends, resolution.probability, rejected, free)
    if (raised := probability > resolution.probability).any():
        # A pair that has lost its rivals is no surer than its own evidence makes it.
        alone = apply_cut(task, replace(resolution, fixed=fixed)).probability
        probability[raised] = np.clip(alone, resolution.probability, probability)[raised]
    single = [ends[side] for side in _single_sides(task)]
    probability = _link(single, probability, proposed, free & ~proposed)
    pairs = replace(resolution.pairs, probability=probability.astype(resolution.probability.dtype))
    ruled = keys[rejected | (proposed & (probability > 0.5))]
    return replace(resolution, pairs=pairs, fixed=fixed), ruled


def _single_sides(task: Task) -> tuple[int, ...]:
    """The sides whose entities a rule gives no second link: both, unless the owner said so."""
    return {"1:n": (1,), "n:1": (0,), "n:m": ()}.get(task.settings.cardinality, (0, 1))


def _reject(ends: tuple[Ints, Ints], before: Floats, rejected: Bools, free: Bools) -> Floats:
    """The probabilities with the rejected pairs at 0, and their share passed to `free` rivals.

    P(rival | not these) = P(rival) / (1 - P(these)).
    """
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
