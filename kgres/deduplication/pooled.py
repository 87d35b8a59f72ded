"""Duplicates among entities of which any two may match: cluster, learn from that, and repeat."""

from dataclasses import replace

import numpy as np

from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    pair_keys,
    scramble,
    sigmoid,
    split_keys,
    unordered_keys,
)
from kgres.deduplication.candidates import compatible
from kgres.deduplication.clustering import Forest, Veto, agglomerate
from kgres.deduplication.evidence import Within
from kgres.deduplication.threshold import LOWEST, threshold
from kgres.deduplication.vetoes import clean_sources, conflict, share_a_source
from kgres.ergraph.features import Feature, column, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.vectors import attribute_features
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress, silent
from kgres.scoring.fitted import shipped
from kgres.scoring.ranking import SUREST
from kgres.scoring.training import Examples, moderated, prior_weights, train
from kgres.similarity.embedding import Embedder

ROUNDS, SEARCHING_ROUNDS = 4, 2
# Each member of a cluster is compared with twice so many others, whether they are near it or not.
MATES = 4
# An attribute's first reliability counts as much as this many duplicates.
PRIOR_CASES = 10
# The share of a merge's lead over the threshold that is believed, and the least lead of a copy.
BELIEVED, COPY_LEAD = 0.72, 3.0


def pooled_clusters(
    kb: KnowledgeBase, sources: Ints, embedder: Embedder | None = None, progress: Progress = silent
) -> Forest:
    """The height of a merge is its confidence."""
    within, everyone = Within(kb, sources, embedder, progress), np.arange(len(kb))
    features, priors = within.features, shipped().priors
    weights = prior_weights(features, priors)
    copies, telling = within.copies()
    mirrored = within.measure(everyone, everyone)
    pairs = Pairs(copies[:0], mirrored[:0], np.zeros(0))
    new, clean = np.r_[within.first, copies], np.zeros(sources.max() + 1, bool)
    for turn in range(ROUNDS):
        pairs = pairs.grown(new[compatible(kb, *split_keys(new), everyone)], within.measure)
        score, copied = weigh(features, pairs.evidence, weights), np.isin(pairs.keys, copies)
        scored, veto = Forest(*pairs.ends, score), _veto(within, pairs, sources, clean)
        rest = scored.only(~copied)
        rounds = agglomerate(everyone, rest.one, rest.other, rest.height, LOWEST, veto)
        merged = Forest.joined([scored.only(copied), Forest.of(rounds)])
        other_name = within.named_otherwise(merged.one, merged.other)
        least = _thresholds(merged, other_name, within.classes, weigh(features, mirrored, weights))
        lead = merged.height - least[_later(merged, len(kb)).astype(int), merged.one]
        sure = np.isin(pair_keys(merged.one, merged.other), copies[telling])
        lead[sure] = np.maximum(lead[sure], COPY_LEAD)
        forest = replace(merged, height=lead).only(lead > 0)
        if turn == ROUNDS - 1 or not len(forest.one):
            break
        labels = forest.labels(len(kb))
        pairs = pairs.grown(unordered_keys(forest.one, forest.other), within.measure)
        leads = weigh(features, pairs.evidence, weights) - least[0, pairs.ends[0]]
        examples = _examples(pairs, forest, labels, sigmoid(leads))
        features = _with_reliabilities(within, examples)
        prior = prior_weights(features, priors)
        weights = moderated(prior, train(features, examples, prior, None))
        surest = forest.only(~_later(forest, len(kb)) & within.searching[forest.other])
        clean |= clean_sources(sources[surest.one], sources[surest.other], len(clean))
        new = _mates(labels, within.searching, turn)
        if turn < SEARCHING_ROUNDS and np.bincount(labels[within.searching]).max() > MATES:
            # The nearest of a large cluster's members are each other, so its head looks further.
            new = np.r_[new, within.nearest(within.searching & (labels == everyone))]
    return replace(forest, height=sigmoid(SUREST * np.tanh(BELIEVED * forest.height / SUREST)))


def _thresholds(merged: Forest, other_name: Bools, classes: Ints, identical: Floats) -> Floats:
    """Per entity, those of its class: for a merge of two entities, and for one that adds more.

    Where duplicates come in twos, a larger cluster is a series of look-alikes. `identical` is
    each entity's score with itself.
    """
    least, of = np.zeros((2, classes.max() + 1)), classes[merged.one]
    later = _later(merged, len(classes))
    for at in np.unique(classes):
        usual = float(np.median(identical[classes == at]))
        for kind, rows in enumerate((of == at, (of == at) & later)):
            least[kind, at] = threshold(merged.height[rows], other_name[rows], usual)
    return np.maximum.accumulate(least)[:, classes]


def _later(merged: Forest, size: int) -> Bools:
    """Per merge: has either cluster merged before?"""
    turn, first = np.arange(len(merged.one)), np.full(size, len(merged.one))
    np.minimum.at(first, np.r_[merged.one, merged.other], np.r_[turn, turn])
    later: Bools = np.minimum(first[merged.one], first[merged.other]) < turn
    return later


def _examples(pairs: Pairs, forest: Forest, labels: Ints, probability: Floats) -> Examples:
    """Each merge teaches by one of its pairs, so that a wrong one cannot outweigh the others."""
    (a, b), sizes = pairs.ends, np.bincount(labels)[labels]
    same, positive = (
        labels[a] == labels[b],
        np.isin(pairs.keys, unordered_keys(forest.one, forest.other)),
    )
    taken = (sizes[a] > 1).astype(float) + (sizes[b] > 1)
    negative = ~same * taken * (1 - probability) / np.sqrt(sizes[a] * sizes[b])
    return Examples(pairs.evidence, positive.astype(float), negative, scramble(pairs.keys))


def _with_reliabilities(within: Within, examples: Examples) -> list[Feature]:
    """The features, in which a difference costs by how seldom duplicates have it."""
    features = list(within.features)
    for match in within.aligned:
        own = attribute_features(match)
        alike, unlike = (
            examples.positive @ column(within.features, examples.evidence, feature)
            for feature in (own.alike, own.unlike)
        )
        differing = (unlike + PRIOR_CASES * np.exp(-match.reliability)) / (
            alike + unlike + PRIOR_CASES
        )
        learned = attribute_features(replace(match, reliability=-np.log(differing)))
        features[within.features.index(own.unlike)] = learned.unlike
    return features


def _mates(labels: Ints, among: Bools, turn: int) -> Ints:
    """Keys of random pairs within each cluster, which show up one that is only a chain."""
    members = np.flatnonzero(among)
    members = members[np.lexsort((scramble(members + turn * len(labels)), labels[members]))]
    a = np.concatenate([members[:-step] for step in range(1, MATES + 1)])
    b = np.concatenate([members[step:] for step in range(1, MATES + 1)])
    keys: Ints = unordered_keys(a, b)[labels[a] == labels[b]]
    return keys


def _veto(within: Within, pairs: Pairs, sources: Ints, clean: Bools) -> Veto:
    differences = []
    for own in map(attribute_features, within.aligned):
        alike, unlike = (
            column(within.features, pairs.evidence, f) for f in (own.alike, own.unlike)
        )
        differences.append(np.where(alike + unlike > 0, unlike, np.nan))
    return lambda m: share_a_source(m, sources, clean) | conflict(m, pairs.ends, differences)
