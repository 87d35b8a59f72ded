"""Duplicates within one KB (Certus, Algorithm 2)."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import expit

from kgres.arrays import Bools, Floats, Ints, pair_keys
from kgres.dedupe.blocking import COMMON
from kgres.dedupe.candidates import (
    aggregated_similarity,
    candidates,
    compatible,
    copies,
    describe,
)
from kgres.dedupe.clustering import agglomerate, pairs_within
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress, silent
from kgres.rules.checking import check_vocabulary, fired
from kgres.rules.graph import Graph, components
from kgres.rules.matching import TooBroadError, matches
from kgres.rules.mining import THOROUGH, choose_measures, property_counts, step_of
from kgres.rules.model import NAME, Rule, Step
from kgres.rules.values import Values

# The paper's threshold is 1, one rare value that is equal. Half of that admits one with a typo.
MIN_EVIDENCE = 0.5
# Pairs below this similarity are so many and so unlike that they would only cost time.
MIN_SIMILARITY = 0.15
# The properties compared one by one: those that most entities have.
MAX_PROPERTIES = 24
# Without labels the threshold lies in this range, where a kernel of this width finds fewest merges.
THRESHOLDS = np.linspace(0.5, 0.8, 31)
BANDWIDTH = 0.05
# Log-odds for each unit of similarity: 0.2 above the threshold is a confidence of 0.95.
SLOPE = 15
# A linking rule that needs more comparisons than this is tried on the blocks' pairs alone.
MAX_COMPARISONS = 10_000_000
# Where rules decide, a similar pair that none fires on scores up to this: too little to link it,
# but no vote against joining two clusters.
NO_RULE = 0.49


def dedupe(
    kb: KnowledgeBase,
    seeds: pl.DataFrame | None = None,
    rules: Sequence[Rule] | None = None,
    progress: Progress = silent,
    notes: list[str] | None = None,
) -> pl.DataFrame:
    """`left`, `right` (IRIs, left < right) and `confidence`: all pairs of each cluster.

    `seeds` has IRIs of known duplicates in `left` and `right`; it need not be complete. A linking
    rule links outright, unless it states a precision, which is then the score of its pairs. Given
    linking rules and no seeds, only they make links. Rejecting rules keep clusters apart, short of
    a seed or an owl:sameAs. Warnings are added to `notes`.
    """
    notes = [] if notes is None else notes
    linking, rejecting = _by_verdict(rules, kb, notes)
    graph = Graph(kb, kb, None if seeds is None else _seed_ids(kb, seeds, notes))
    known = np.unique(graph.eid, return_inverse=True)[1]
    progress("Finding candidate duplicates", 0.0)
    whole, names = describe(graph, kb)
    original = copies(whole, kb, COMMON)
    a, b = candidates(whole, np.flatnonzero(~kb.blank & (original == np.arange(len(kb)))))
    repeated = np.flatnonzero(original != np.arange(len(kb)))

    progress("Comparing candidates", 0.3)
    mined = [rule for rule in linking if rule.precision is not None]
    tried = np.r_[a, repeated], np.r_[b, original[repeated]]
    forced = [_linked(graph, rule, *tried, notes) for rule in linking if rule.precision is None]
    rules_decide = bool(linking) and seeds is None
    if not rules_decide:
        forced.append((repeated, original[repeated]))
    scores: Floats = np.zeros(0)
    if rules_decide and not mined:
        a, b = a[:0], b[:0]
    else:
        a, b, scores = _scored(kb, graph, whole, names, a, b, known, seeds is not None, progress)
    if mined:
        hits = fired(graph, mined, a, b) * [rule.precision for rule in mined]
        scores = np.maximum(hits.max(axis=1), scores * (NO_RULE if rules_decide else 1))
        alike = fired(graph, mined, repeated, original[repeated]).any(axis=1)
        forced.append((repeated[alike], original[repeated[alike]]))

    progress("Forming clusters", 0.9)
    for left, right in forced:
        a, b, scores = np.r_[a, left], np.r_[b, right], np.r_[scores, np.full(len(left), np.inf)]
    return _cluster_pairs(kb, graph, known, a, b, scores, rejecting)


def _scored(
    kb: KnowledgeBase,
    graph: Graph,
    whole: Values,
    names: Values,
    a: Ints,
    b: Ints,
    known: Ints,
    seeded: bool,
    progress: Progress,
) -> tuple[Ints, Ints, Floats]:
    """The candidates that outlast pruning by class and similarity, and their chance to match."""
    kept = compatible(kb, a, b, known)
    a, b = a[kept], b[kept]
    steps = _steps(kb)
    properties = [names, *(graph.values(step) for step in steps if not step.inverse)]
    similarity, evidence = aggregated_similarity(whole, properties, a, b)
    kept = (evidence >= MIN_EVIDENCE) & (similarity >= MIN_SIMILARITY)
    a, b, similarity = a[kept], b[kept], similarity[kept]
    prior = SLOPE * (similarity - _threshold(len(kb), a, b, similarity))
    joined = known[a] == known[b]
    if not (seeded and joined.any()):
        return a, b, expit(prior)
    from kgres.dedupe.seeded import match_probabilities  # scipy.optimize loads slowly.

    progress("Learning from the seeds", 0.6)
    measures = choose_measures(graph, [(s, s) for s in [*steps, Step(NAME)]], a, b, THOROUGH)
    return a, b, match_probabilities(graph, measures, a, b, similarity, prior, joined)


def _by_verdict(
    rules: Sequence[Rule] | None, kb: KnowledgeBase, notes: list[str]
) -> tuple[list[Rule], list[Rule]]:
    if rules is None:
        return [], []
    check_vocabulary(rules, kb, kb)
    if not any(rule.verdict for rule in rules):
        raise InputError(
            "No rule links or rejects pairs. End one in 'then same' or 'then different'."
        )
    notes += [
        f"The rule {r.name} neither links nor rejects: unused." for r in rules if not r.verdict
    ]
    return [r for r in rules if r.verdict == "same"], [r for r in rules if r.verdict == "different"]


def _seed_ids(kb: KnowledgeBase, seeds: pl.DataFrame, notes: list[str]) -> tuple[Ints, Ints]:
    a, b = kb.ids(seeds["left"]), kb.ids(seeds["right"])
    found = (a >= 0) & (b >= 0)
    if not found.all():
        at = int(np.argmin(found))
        example = seeds["left" if a[at] < 0 else "right"][at]
        if not found.any():
            raise InputError(
                f"No seed names two entities of the KB, which lacks {example}, for one. "
                f"Give IRIs such as {kb.entities['iri'][-1]}, or the ids of a table's rows."
            )
        notes.append(
            f"Seeds left out because the KB lacks an entity, such as {example}: {(~found).sum():,}."
        )
    return a[found], b[found]


def _steps(kb: KnowledgeBase) -> list[Step]:
    counts = property_counts(kb, np.flatnonzero(~kb.blank))
    predicates = [p for p in range(-len(kb.predicates), len(kb.predicates)) if counts[p] > 1]
    # Forward steps first. Backward ones need seeds: duplicates are cited from different places.
    predicates.sort(key=lambda p: (p < 0, -counts[p]))
    return [step_of(kb, predicate) for predicate in predicates[:MAX_PROPERTIES]]


def _linked(graph: Graph, rule: Rule, a: Ints, b: Ints, notes: list[str]) -> tuple[Ints, Ints]:
    """All pairs that a rule links, or those among the candidates if all are too many to try."""
    assert rule.pair
    try:
        found = [[m[v] for v in rule.pair] for m in matches(graph, rule, limit=MAX_COMPARISONS)]
    except TooBroadError:
        notes.append(
            f"The rule {rule.name} was tried only on pairs that share rare words or values."
        )
        hit = fired(graph, [rule], a, b)[:, 0]
        return a[hit], b[hit]
    left, right = np.concatenate([np.zeros((2, 0), int), *found], axis=1)
    return left, right


def _threshold(size: int, a: Ints, b: Ints, similarity: Floats) -> float:
    """The valley between the merges of duplicates and the merges of mere look-alikes."""
    rounds = agglomerate(np.arange(size), a, b, similarity, THRESHOLDS[0] - 3 * BANDWIDTH)
    heights = np.concatenate([np.zeros(0), *(merges.height for merges in rounds)])
    density = [np.exp(-(((heights - t) / BANDWIDTH) ** 2) / 2).sum() for t in THRESHOLDS]
    # Half a merge at either end, so that a KB with few merges gets a threshold near the middle.
    return float(THRESHOLDS[np.argmin(density + np.linspace(-1, 1, len(THRESHOLDS)) ** 2 / 2)])


def _cluster_pairs(
    kb: KnowledgeBase,
    graph: Graph,
    known: Ints,
    a: Ints,
    b: Ints,
    scores: Floats,
    rejecting: list[Rule],
) -> pl.DataFrame:
    """A pair's confidence is the mean score between the two clusters whose merge made it."""

    def veto(left: Ints, right: Ints) -> Bools:
        return np.asarray(fired(graph, rejecting, left, right).any(axis=1))

    if not rejecting:  # A chain of certain links then needs no round for each.
        certain = np.isinf(scores)
        known = components(len(kb), known[a[certain]], known[b[certain]])[known]
    left, right = pairs_within(known)
    found: list[tuple[Ints, Ints, Floats]] = [(left, right, np.ones(len(left)))]
    for merges in agglomerate(known, a, b, scores, 0.5, veto if rejecting else None):
        left, right, merge = merges.pairs()
        found.append((np.minimum(left, right), np.maximum(left, right), merges.height[merge]))
    left, right, confidence = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(pair_keys(left, right))
    order = order[~(kb.blank[left] | kb.blank[right])[order]]
    iris = kb.entities["iri"]
    return pl.DataFrame(
        {
            "left": iris.gather(left[order]),
            "right": iris.gather(right[order]),
            "confidence": np.minimum(confidence[order], 1).round(4),
        }
    )
