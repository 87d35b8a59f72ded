"""The parts of the fit for duplicates: the cut on merges, its doubts, and the pairs missed."""

from functools import partial

import numpy as np

from benchmarks.fit import cut, doubts, unseen
from benchmarks.fit.corpus import in_parallel, refitted
from kgres.clusters.estimates import signs_of_missed
from kgres.clusters.pool import Part, pooled
from kgres.compute.arrays import is_best, sigmoid
from kgres.crowd.truth import SAME, UNSURE
from kgres.scoring.conflicts import conflicting, with_conflicts
from kgres.scoring.merge_inputs import merge_inputs
from kgres.scoring.resolve import apply_cut

# As in `cut`. Fewer families hold duplicates.
EXAMPLES = 1_000
# A run without duplicates weighs as if this share of its entities had one.
LEAST_SHARE = 0.05


def with_cut(entries, fits):
    examples = in_parallel(_cut_examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "merge_cut", partial(cut.fit, examples=EXAMPLES), entries, examples)


def with_doubts(entries, fits):
    examples = in_parallel(_doubt_examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "merge_doubts", doubts.fit, entries, examples)


def with_missed(entries, fits):
    examples = in_parallel(_missed_examples, [(entry, fits[entry.fold]) for entry in entries])
    return refitted(fits, "missed_pairs", unseen.fit, entries, examples)


def resolved(entry, fitted):
    """The run, with the pool that `resolve_pool` would give, from the ranking on disk."""
    run, (ranking, verdicts) = entry.run(fitted), entry.ranking()
    everyone = np.ones(len(run.cluster), bool)
    part = Part((everyone, everyone), apply_cut(run.task, with_conflicts(fitted, ranking)))
    run.base = pooled(run.task, [part], np.zeros(len(everyone), int), everyone)
    return run, verdicts


def _cut_examples(job):
    """A merge weighs by the root of its pairs: large ones matter more, and are few."""
    entry, fitted = job
    ranking, verdicts = entry.ranking()
    ranking = with_conflicts(fitted, ranking)
    merge = ranking.tree.joining(*ranking.pairs.ends)
    rows = np.flatnonzero((merge >= 0) & (verdicts != UNSURE))
    if not len(rows := rows[~conflicting(ranking, rows)]):
        return None
    merge, same = merge[rows], verdicts[rows] == SAME
    weight = np.sqrt(ranking.tree.pair_counts[merge]) / np.bincount(merge)[merge]
    weight *= cut.weight_of(entry) / (weight @ same + LEAST_SHARE * ranking.tree.size + 10)
    chance = weight * np.where(same, 1, sigmoid(ranking.tree.height[merge] / 2 + 1))
    chance = np.minimum(cut.ROWS * chance / chance.sum(), 1)
    kept = np.random.default_rng(0).random(len(rows)) < chance
    inputs = merge_inputs(ranking, ranking.tree, rows[kept])
    columns = np.column_stack(list(inputs.values())).astype(np.float32)
    return list(inputs), columns, same[kept], (weight / chance)[kept]


def _doubt_examples(job):
    """One pair of each merge, as the questions are."""
    entry, fitted = job
    run, verdicts = resolved(entry, fitted)
    found = run.base.parts[0].resolution
    alone = is_best(found.tree.joining(*found.pairs.ends) + 1, run.task.draw(*found.pairs.ends))
    return doubts.examples(entry, found, np.where(alone, verdicts, UNSURE))


def _missed_examples(job):
    entry, fitted = job
    states = unseen.states(resolved(entry, fitted)[0])
    return [(signs_of_missed(now), missed, entry.weight) for now, missed in states]
