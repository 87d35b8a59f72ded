"""Self-training for the duplicates within one KB, where an entity may have any number of matches.

The candidates, the evidence and the prior weights are those of two KBs. But pairs cannot compete
for an entity, so they are merged into a tree: its good merges teach as links do, and the pairs
that leave their clusters as rivals do.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    components,
    distinct,
    is_best,
    positions,
    scramble,
    sigmoid,
    split_keys,
    spread,
    unordered_keys,
)
from kgres.compute.linkage import Tree, agglomerate
from kgres.compute.partitions import Runner, on_threads
from kgres.ergraph.blocking import MANY_ENTITIES
from kgres.ergraph.describe import describe
from kgres.ergraph.features import Feature, column, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.layout import Layout
from kgres.ergraph.name_vectors import SUBSTITUTED
from kgres.ergraph.name_views import meaning_views
from kgres.ergraph.vectors import attribute_features
from kgres.ergraph.within import WithinEvidence
from kgres.progress import Progress, silent
from kgres.scoring.cardinality import Multiplicity
from kgres.scoring.classes import MIN_MEMBERS, compatible
from kgres.scoring.copies import translation
from kgres.scoring.differences import differences
from kgres.scoring.merge_conflicts import mere_namesakes
from kgres.scoring.merge_inputs import Joinings, log_density
from kgres.scoring.neighbours_within import NeighbourEvidence
from kgres.scoring.population import Population
from kgres.scoring.ranking import HOPELESS, KEPT, Ranking, Summary
from kgres.scoring.self_training import MIN_ROUNDS, MIN_TRAINING
from kgres.scoring.summary import aligned_relationships, as_aligned
from kgres.scoring.task import Task
from kgres.scoring.training import Examples, moderated, prior_weights, train


def rank_within(task: Task, progress: Progress = silent, run: Runner = on_threads) -> Ranking:
    """A score for each entity with its nearest others, and for samples of each likely cluster."""
    kb, population = task.left, Population.of(task)
    with threadpool_limits(1, "blas"):  # BLAS sums in another order on each number of threads.
        progress("Describing the entities", 0)
        described = describe(kb, kb, task.read)
        meanings = meaning_views(described, task.embedder, progress, run)
        progress("Finding candidates", 0)
        literals = WithinEvidence(
            kb, described, population.classes[0], task.corrections, run, meanings
        )
        return _trained(task, population, literals, progress, run)


def _trained(
    task: Task, population: Population, literals: WithinEvidence, progress: Progress, run: Runner
) -> Ranking:
    neighbours, size = NeighbourEvidence(task, literals.searching, run), literals.size
    features = (*literals.features, *neighbours.features)
    weights = untrained = prior_weights(features, task.fitted.priors)
    plan = literals.plan
    known, new = components(size, *split_keys(task.seeds)), np.r_[plan.first, literals.copies()]
    none = Pairs(task.seeds[:0], np.zeros((0, len(features)), np.uint8), np.zeros(0))
    pairs, trusted = none.grown(task.seeds, literals.measure), known
    differing = tuple(differences(literals))
    for turn in range(-1 if plan.sampled else 0, MIN_ROUNDS + 1):
        progress("Comparing values", max(turn, 0) / (MIN_ROUNDS + 1))
        new = np.r_[new, neighbours.candidates(pairs, trusted)]
        pairs = pairs.grown(new[compatible(task.left, *split_keys(new), known)], literals.measure)
        neighbours.renew(pairs, trusted)
        score = weigh(features, pairs.evidence, weights)
        tree = agglomerate(size, pairs.ends, score, HOPELESS)
        # Where duplicates are few, the most alike rows are a series or a family: no examples.
        merges = Joinings.of(pairs, tree)
        substituted = column(features, merges.evidence, SUBSTITUTED)
        copies = merges.mean(substituted - translation(features, merges.evidence)) < 0.5
        good = _good_merges(tree, population.times) & copies
        labels = components(size, tree.kept[good], tree.gone[good])
        if turn == MIN_ROUNDS:
            break
        if neighbours.features:
            linked = labels[pairs.ends[0]] == labels[pairs.ends[1]]
            linked &= ~mere_namesakes(differing, features, pairs.evidence, linked)
            trusted = components(size, *split_keys(np.r_[task.seeds, pairs.keys[linked]]))
        examples = _examples(task, pairs, score, tree, good, labels)
        reliable = [*_with_reliabilities(literals, examples), *neighbours.features]
        prior = prior_weights(reliable, task.fitted.priors)
        weights = moderated(prior, train(reliable, examples, prior, None))
        if turn < 0:
            # A trial only shows where to search. It lacks most pairs of large clusters, and what
            # it has learned would lead the later rounds astray.
            new = plan.further(pairs.keys, weigh(features, pairs.evidence, weights))
            weights = untrained
            continue
        new = _across_merges(tree, pairs, turn)
        large = (np.bincount(labels[literals.searching], minlength=size) > KEPT)[labels]
        if large.any() and turn < MIN_ROUNDS - 1:
            # The nearest of a large cluster's members are each other, so one of them looks further.
            heads = is_best(labels, literals.searching + scramble(np.arange(size) + turn) / 2)
            heads &= literals.searching
            new = np.r_[new, plan.nearest(heads & large if plan.sampled else heads, heads)]
    presumed = labels[pairs.ends[0]] == labels[pairs.ends[1]]
    free, single = np.zeros(size, bool), np.ones(size, np.float32)
    aligned = map(as_aligned, literals.aligned)
    related = aligned_relationships(task, neighbours.consistency)
    return Ranking(
        pairs=replace(pairs, probability=presumed.astype(np.float32)),
        features=features,
        weights=weights,
        score=score,
        log_odds=score,
        presumed=presumed,
        fixed=np.where(positions(task.seeds, pairs.keys) >= 0, 1, np.nan).astype(np.float32),
        in_scope=task.in_scope(*pairs.ends),
        population=population,
        multiplicity=Multiplicity((1, 1), (free, free), (single, single)),
        consistency=neighbours.consistency,
        differences=differing,
        summary=Summary(tuple(aligned), related, len(pairs.keys), int(good.sum()), turn + 1, ()),
        tree=tree,
        layout=Layout.of(literals.described, literals.aligned, literals.measures),
    )


def _good_merges(tree: Tree, times: float = 1) -> Bools:
    """Which merges to learn from as true: those with a probability of 0.5 or more, and less
    likely ones that complete a cluster whose next merge scores much lower.

    The commoner large clusters are, the less it takes for one to grow. But where look-alikes reach
    even odds, as the namesakes of a large table do, only the merges beyond their valley count.
    """
    scores, density = log_density(tree)
    # In ten times the rows, chance gives ten times the namesakes, and the valley lies further up.
    least = np.log(max(times * tree.size / MANY_ENTITIES, 1))
    near = np.flatnonzero((scores >= least) & (scores <= least - MIN_TRAINING))
    valley = near[density[near].argmin()]
    if min(density[:valley].max(), density[valley:].max()) - density[valley] > 1 and scores[valley]:
        return tree.height > float(scores[valley])
    even, later = tree.height > 0, tree.pair_counts > 1
    growing = (even & later).sum() / (even.sum() + MIN_MEMBERS)
    apart = (tree.height > MIN_TRAINING) & (tree.leads(HOPELESS) > -MIN_TRAINING)
    good: Bools = apart | (tree.height > (MIN_TRAINING - 1) * growing * later)
    return good


def _examples(
    task: Task, pairs: Pairs, score: Floats, tree: Tree, good: Bools, labels: Ints
) -> Examples:
    """Each merge teaches as one link, so that a wrong one cannot outweigh the others."""
    (a, b), merge = pairs.ends, tree.joining(*pairs.ends)
    sizes = np.bincount(labels)[labels]
    positive = np.append(good, False)[merge] / np.bincount(merge + 1)[merge + 1]
    positive[positions(pairs.keys, task.seeds)] = 1
    taken = ((sizes[a] > 1) * 1.0 + (sizes[b] > 1)) * (labels[a] != labels[b]) * (positive == 0)
    negative = taken * sigmoid(-score) / np.sqrt(sizes[a] * sizes[b])
    return Examples(pairs.evidence, positive, negative, task.draw(a, b))


def _with_reliabilities(literals: WithinEvidence, examples: Examples) -> list[Feature]:
    """The features, in which a difference costs by how seldom duplicates have it."""
    features = list(literals.features)
    for match in literals.aligned:
        own = attribute_features(match)
        alike, unlike = (
            examples.positive @ column(literals.features, examples.evidence, feature)
            for feature in (own.alike, own.unlike)
        )
        # The first reliability counts as so many duplicates.
        differing = (unlike + MIN_MEMBERS * np.exp(-match.reliability)) / (
            alike + unlike + MIN_MEMBERS
        )
        learned = attribute_features(replace(match, reliability=-np.log(differing)))
        features[literals.features.index(own.unlike)] = learned.unlike
    return features


def _across_merges(tree: Tree, pairs: Pairs, turn: int) -> Ints:
    """Keys of random pairs of each likely merge. The nearest pairs alone would flatter it."""
    compared = np.bincount(tree.joining(*pairs.ends) + 1, minlength=len(tree.kept) + 1)[1:]
    wanted = np.minimum(tree.pair_counts - compared, KEPT) * (tree.height > MIN_TRAINING)
    merges, nth = spread(wanted)
    draws = scramble(unordered_keys(tree.kept, tree.gone)[merges] * (KEPT + turn) + nth)
    places = (draws * tree.pair_counts[merges]).astype(np.int64)
    return distinct(unordered_keys(*tree.pair_at(merges, places)))
