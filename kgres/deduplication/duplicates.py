"""Duplicates within one KB, and what seeds and rules make of them (Certus, Algorithm 2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    logit,
    pair_keys,
    positions,
    sigmoid,
    split_keys,
)
from kgres.deduplication.blocking import COMMON
from kgres.deduplication.candidates import (
    aggregated_similarity,
    all_values,
    candidates,
    compatible,
    copies,
)
from kgres.deduplication.clustering import Forest, Merges, agglomerate, all_pairs, chained
from kgres.deduplication.sources import find_clusters
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress, silent
from kgres.rules.checking import check_vocabulary, fired
from kgres.rules.graph import Graph, components
from kgres.rules.matching import TooBroadError, matches
from kgres.rules.mining import THOROUGH, choose_measures, property_counts, step_of
from kgres.rules.model import NAME, Rule, Step
from kgres.rules.values import Values
from kgres.similarity.embedding import Embedder

# The paper's threshold is 1, one rare value that is equal. Half of that admits one with a typo.
MIN_EVIDENCE = 0.5
# Pairs below this similarity are so many and so unlike that they would only cost time.
MIN_SIMILARITY = 0.15
# The properties compared one by one: those that most entities have.
MAX_PROPERTIES = 24
# The log-odds of a candidate that the scorer did not link, before the seeds correct them.
UNLINKED = -4.0
# A linking rule that needs more comparisons than this is tried on the blocks' pairs alone.
MAX_COMPARISONS = 10_000_000
# Where rules decide, a similar pair that none fires on scores up to this: too little to link it,
# but no vote against joining two clusters.
NO_RULE = 0.49


def dedupe(
    kb: KnowledgeBase,
    sources: Ints | None = None,
    seeds: pl.DataFrame | None = None,
    rules: Sequence[Rule] | None = None,
    progress: Progress = silent,
    notes: list[str] | None = None,
    embedder: Embedder | None = None,
) -> Forest:
    """The clusters, with each merge's confidence. `sources` numbers each entity's source, from 0.

    `seeds` has IRIs of known duplicates in `left` and `right`; it need not be complete. A linking
    rule links outright, unless it states a precision, which is then the score of its pairs. Given
    linking rules and no seeds, only they make links. Rejecting rules keep clusters apart, short of
    a seed or an owl:sameAs. Warnings are added to `notes`.
    """
    notes = [] if notes is None else notes
    linking, rejecting = _by_verdict(rules, kb, notes)
    graph = Graph(kb, kb, None if seeds is None else _seed_ids(kb, seeds, notes))
    known = np.unique(graph.eid, return_inverse=True)[1]
    sources = np.zeros(len(kb), int) if sources is None else sources
    if seeds is None and rules is None:
        return Forest.joined([chained(known, 1), find_clusters(kb, sources, progress, embedder)])

    progress("Finding candidate duplicates", 0.0)
    whole, names = all_values(graph, kb)
    original = copies(whole, kb, COMMON)
    a, b = candidates(whole, np.flatnonzero(~kb.blank & (original == np.arange(len(kb)))))
    repeated = np.flatnonzero(original != np.arange(len(kb)))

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
        found = find_clusters(kb, sources, progress, embedder)
        linked = replace(found, one=original[found.one], other=original[found.other]).pairs(len(kb))
        progress("Comparing candidates", 0.6)
        a, b, scores = _scored(kb, graph, (whole, names), (a, b), linked, known, seeds is not None)
    if mined:
        hits = fired(graph, mined, a, b) * [rule.precision for rule in mined]
        scores = np.maximum(hits.max(axis=1), scores * (NO_RULE if rules_decide else 1))
        alike = fired(graph, mined, repeated, original[repeated]).any(axis=1)
        forced.append((repeated[alike], original[repeated[alike]]))

    progress("Forming clusters", 0.9)
    for left, right in forced:
        a, b, scores = np.r_[a, left], np.r_[b, right], np.r_[scores, np.full(len(left), np.inf)]
    return _clusters(graph, known, a, b, scores, rejecting)


def _scored(
    kb: KnowledgeBase,
    graph: Graph,
    described: tuple[Values, Values],
    blocked: tuple[Ints, Ints],
    linked: tuple[Ints, Ints, Floats],
    known: Ints,
    seeded: bool,
) -> tuple[Ints, Ints, Floats]:
    """The scorer's pairs and the blocked ones that outlast pruning, with their chance to match."""
    own = pair_keys(*linked[:2])
    keys = np.union1d(own, pair_keys(*blocked)[compatible(kb, *blocked, known)])
    (a, b), (whole, names), steps = split_keys(keys), described, _steps(kb)
    properties = [names, *(graph.values(step) for step in steps if not step.inverse)]
    similarity, evidence = aggregated_similarity(whole, properties, a, b)
    prior = np.full(len(keys), UNLINKED)
    prior[positions(keys, own)] = logit(linked[2])
    kept = (evidence >= MIN_EVIDENCE) & (similarity >= MIN_SIMILARITY) | (prior > UNLINKED)
    a, b, similarity, prior = a[kept], b[kept], similarity[kept], prior[kept]
    joined = known[a] == known[b]
    if not (seeded and joined.any()):
        return a, b, sigmoid(prior)
    from kgres.deduplication.seeded import match_probabilities  # scipy.optimize loads slowly.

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


def _clusters(
    graph: Graph, known: Ints, a: Ints, b: Ints, scores: Floats, rejecting: list[Rule]
) -> Forest:
    """A merge's confidence is the mean score between its two clusters."""

    def veto(merges: Merges) -> Bools:
        left, right, merge = merges.pairs()
        rejected = fired(graph, rejecting, left, right).any(axis=1)
        return np.bincount(merge[rejected], minlength=len(merges.kept)) > 0

    if not rejecting:  # A chain of certain links then needs no round for each.
        certain = np.isinf(scores)
        known = components(len(known), known[a[certain]], known[b[certain]])[known]
    first = chained(known, 1)
    labels = first.labels(len(known))
    found = Forest.of(
        agglomerate(labels, a, b, scores, 0.5, veto if rejecting else None, all_pairs)
    )
    return Forest.joined([first, replace(found, height=np.minimum(found.height, 1))])
