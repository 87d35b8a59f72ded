"""Costlier evidence for the pairs still in doubt: mined rules, and RelDC's connection strength."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from kgres.arrays import Floats, Ints, distinct, pair_keys, split_keys
from kgres.ergraph.graph import Pairs
from kgres.features import Feature, encode, weigh
from kgres.propagation.matching import settle
from kgres.references.strength import connection_strength
from kgres.rules.checking import fires
from kgres.rules.writer import write_rules
from kgres.scoring.cardinality import extra_matches
from kgres.scoring.mined import mine_from
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task

RULE_FEATURE = Feature("a mined rule holds", 0.3)
CONNECTION_FEATURE = Feature("better connected than its rivals", 2)

# A pair is in doubt between this probability and 1 less it.
DOUBT = 0.02
# Sure links that rules are mined from, and the rivals of each that serve as counter-examples.
EXAMPLES = 1_000
RIVALS_PER_EXAMPLE = 2
PATH_LENGTH = 4
# Connections that are much weaker than this are chance, however they compare with the rivals'.
CHANCE_STRENGTH = 1e-4


def break_ties(task: Task, resolution: Resolution, without: Collection[str]) -> Resolution:
    """The resolution with both features added. They are 0 for pairs that are not in doubt."""
    pairs, summary = resolution.pairs, resolution.summary
    doubtful = np.flatnonzero(np.abs(pairs.probability - 0.5) < 0.5 - DOUBT)
    values = np.zeros((2, len(doubtful)), np.float32)
    if len(doubtful) and "rules" not in without:
        values[0], rules = _rule_hits(task, resolution, doubtful)
        summary = replace(summary, rules=rules)
    if len(doubtful) and "connection" not in without and all(len(g.role) for g in task.graphs):
        values[1] = _connection_shares(task, pairs, doubtful)
    features = (RULE_FEATURE, CONNECTION_FEATURE)
    weights = np.array([feature.prior for feature in features])
    evidence = np.zeros((len(pairs.keys), len(features)), np.uint8)
    evidence[doubtful] = encode(features, list(values))
    log_odds = resolution.log_odds.copy()
    if len(doubtful):
        # Shares only reorder rivals, so their mean is taken off again.
        level = weights[1] * np.average(values[1], weights=pairs.probability[doubtful])
        log_odds[doubtful] += weigh(features, evidence[doubtful], np.r_[weights, -level])
    extra = extra_matches(resolution.freedom, resolution.single)
    return replace(
        resolution,
        pairs=Pairs(
            pairs.keys,
            np.hstack([pairs.evidence, evidence]),
            settle(pairs.ends, log_odds, resolution.fixed, extra),
        ),
        features=(*resolution.features, *features),
        weights=np.insert(resolution.weights, -1, weights),
        log_odds=log_odds,
        summary=summary,
    )


def _rule_hits(task: Task, resolution: Resolution, doubtful: Ints) -> tuple[Floats, str]:
    """Per doubtful pair, the precision of the best rule that holds; and the rules as text."""
    pairs, random = resolution.pairs, np.random.default_rng(task.settings.seed)
    sure = np.flatnonzero(resolution.in_scope & (pairs.probability >= 1 - DOUBT))
    links = random.permutation(sure)[:EXAMPLES]
    left, right = (np.isin(entity, entity[links]) for entity in pairs.ends)
    rivals = np.flatnonzero((left | right) & (pairs.probability <= DOUBT))
    rivals = rivals[np.argsort(-resolution.log_odds[rivals], kind="stable")]
    rules = mine_from(task, resolution, links, rivals[: RIVALS_PER_EXAMPLE * len(links)])
    if not rules:
        return np.zeros(len(doubtful)), ""
    hits = fires(rules, task.left, task.right, *pairs.ends_at(doubtful))
    return (hits * np.array([rule.precision for rule in rules])).max(axis=1), write_rules(rules)


def _connection_shares(task: Task, pairs: Pairs, doubtful: Ints) -> Floats:
    """Each pair's share of the connection strength among its rivals, 0 where it has none.

    The paths run through one graph of both KBs, in which sure links are single nodes.
    """
    size = len(task.left) + len(task.right)
    node = np.arange(len(task.left), size)
    merged = pairs.ends_at(np.flatnonzero(pairs.probability >= 1 - DOUBT))
    node[merged[1]] = merged[0]
    one, other = task.graphs
    edges = [
        pair_keys(one.entity, one.neighbour),
        pair_keys(node[other.entity], node[other.neighbour]),
    ]
    cells = split_keys(distinct(np.concatenate(edges)))
    graph = csr_array((np.ones(len(cells[0])), cells), (size, size))
    left, right = pairs.ends_at(doubtful)
    rivalled = np.flatnonzero((np.bincount(left)[left] > 1) | (np.bincount(right)[right] > 1))
    strength = np.zeros(len(doubtful))
    strength[rivalled] = connection_strength(
        graph, left[rivalled], node[right[rivalled]], PATH_LENGTH
    )
    total = np.maximum(np.bincount(left, strength)[left], np.bincount(right, strength)[right])
    shares: Floats = strength / (total + CHANCE_STRENGTH)
    return shares
