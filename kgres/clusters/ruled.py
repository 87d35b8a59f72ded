"""What the owner's rules say of one KB's pairs (Certus, Algorithm 2)."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from kgres.clusters.candidates import all_values, candidates
from kgres.clusters.clustering import NO_RULES, Ruled
from kgres.clusters.pool import Pool
from kgres.compute.arrays import Bools, Floats, Ints, distinct, split_keys, unordered_keys
from kgres.compute.linkage import agglomerate
from kgres.rules.checking import fired
from kgres.rules.graph import Graph
from kgres.rules.matching import TooBroadError, matches
from kgres.rules.model import Rule
from kgres.scoring.task import Task

# A linking rule that needs more comparisons than this is tried on the blocks' pairs alone.
MAX_COMPARISONS = 10_000_000
# A pair that no mined rule fires on votes against a merge, up to this many pairs in all. Beyond
# that its absence says little, because each entity has only so many candidates.
MAX_ABSENT = 30


def apply_rules(task: Task, base: Pool, rules: Sequence[Rule]) -> Ruled:
    """What rules say within one KB: the pairs that they link, and a test for those rejected.

    A linking rule's pairs get the precision that it states as their probability, or else 1.
    """
    if not any(rule.verdict for rule in rules):
        return NO_RULES
    kb, wanted, notes = task.left, task.wanted[0], list[str]()
    graph = Graph(kb, kb, split_keys(task.seeds))

    @cache
    def blocked() -> Ints:
        found = candidates(all_values(graph, kb), np.flatnonzero(wanted))
        return distinct(np.r_[found, base.pairs.keys])

    def linked(rule: Rule) -> Ints:
        assert rule.pair
        if rule.precision is None:
            try:
                found = matches(graph, rule, limit=MAX_COMPARISONS)
                keys = [unordered_keys(*(match[end] for end in rule.pair)) for match in found]
                return np.concatenate([base.pairs.keys[:0], *keys])
            except TooBroadError:
                notes.append(
                    f"The rule {rule.name} was tried only on pairs that share rare words or values."
                )
        return blocked()[fired(graph, [rule], *split_keys(blocked()))[:, 0]]

    keys, probability = [base.pairs.keys[:0]], [np.zeros(0)]
    linking = (rule for rule in rules if rule.verdict == "same")
    for rule in sorted(linking, key=lambda rule: -(rule.precision or 1)):
        one, other = split_keys(found := linked(rule))
        keys.append(found[(one != other) & wanted[one] & wanted[other]])
        probability.append(np.full(len(keys[-1]), 1 if rule.precision is None else rule.precision))
    found, first = np.unique(np.concatenate(keys), return_index=True)
    likely = np.concatenate(probability)[first]
    held = _holding(base, found, likely)
    rejecting = [rule for rule in rules if rule.verdict == "different"]

    def rejects(one: Ints, other: Ints) -> Bools:
        return np.asarray(fired(graph, rejecting, one, other).any(axis=1))

    return Ruled(found[held], likely[held], rejects if rejecting else None, tuple(notes))


def _holding(base: Pool, keys: Ints, precision: Floats) -> Bools:
    """For each pair that a rule links, whether to keep it. A written rule's pairs all stay.

    A mined rule's pair goes if it joins two groups between which such rules seldom fire.
    """

    def all_pairs(labels: Ints, one: Ints, other: Ints) -> Floats:
        sizes = np.bincount(labels)
        pairs: Floats = np.minimum(sizes[one] * sizes[other], float(MAX_ABSENT))
        return pairs

    mined = precision < 1
    ends, scores = (
        split_keys(keys[mined]),
        precision[mined] + 1e-6 * base.probability_of(keys[mined]),
    )
    held = ~mined
    held[mined] = (
        agglomerate(len(base.group), ends, scores, 0.5, None, all_pairs).joining(*ends) >= 0
    )
    return held
