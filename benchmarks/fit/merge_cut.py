"""The cut on merges: curves and trees, each fitted to the same examples."""

import numpy as np

from benchmarks.fit import cut
from benchmarks.fit.corpus import in_parallel, refitted
from benchmarks.fit.trees import boosted
from kgres.compute.arrays import sigmoid
from kgres.crowd.truth import SAME, UNSURE
from kgres.scoring.conflicts import conflicting, with_conflicts
from kgres.scoring.merge_inputs import Joinings, MergeCut

ROWS, EXAMPLES = 300, 3_000
# A run without duplicates weighs as if this share of its entities had one.
LEAST_SHARE = 0.05
# A false merge costs so many missed ones.
FALSE_MERGE = 1.4
# These speak against a merge, and these either way. All other inputs speak for it.
AGAINST = (
    *("substitution", "substitution in place", "addition", "other numbers", "further numbers"),
    *("other words", "same but for a number", "share that differs", "cost of differences"),
    *("worst difference", "worst near miss", "other date", "surplus of differences"),
    *("other identifier", "other place", "objection", "drop"),
    *("other shared value", "other shared date", "other place where duplicates are scarce"),
    *("a number in place of another", "substitution, and another code or date"),
)
EITHER_WAY = "entities", "merges as good, per entity", "bump below"
# Many small steps: with fewer, two fits differ widely on tables unlike those that they saw.
TREES = {"max_iter": 240, "max_depth": 4, "learning_rate": 0.07, "max_features": 0.3}


def with_merge_cut(entries, fits):
    examples = in_parallel(_examples, [(entry, fits[entry.fold]) for entry in entries])
    fits = refitted(fits, "merge_cut", _curves, entries, examples)
    return refitted(fits, "merge_trees", _trees, entries, examples)


def _signs(names):
    return {name: -1 if name in AGAINST else int(name not in EITHER_WAY) for name in names}


def _curves(runs):
    return cut.fit(runs, EXAMPLES, _signs(runs[0][0]))


def _trees(runs):
    names, columns = runs[0][0], (np.concatenate([run[at] for run in runs]) for at in (1, 2, 3))
    options = TREES | {"l2_regularization": 30, "min_samples_leaf": 40}
    return boosted(names, *columns, monotonic_cst=list(_signs(names).values()), **options)


def _examples(job):
    """A merge weighs by the root of its pairs: large ones matter more, and are few."""
    entry, fitted = job
    ranking, verdicts = entry.ranking()
    ranking, random = with_conflicts(fitted, ranking), np.random.default_rng(0)
    tree = ranking.tree
    rows = np.flatnonzero(tree.joining(*ranking.pairs.ends) >= 0)
    merges = Joinings.of(ranking.pairs, tree)
    judged = merges.mean((verdicts[rows] != UNSURE) & ~conflicting(ranking, rows)) > 0.5
    if not judged.any():
        return None
    same = random.random(len(judged)) < merges.mean(verdicts[rows] == SAME)
    weight = np.sqrt(tree.pair_counts) * judged
    weight *= cut.weight_of(entry) / (weight @ same + LEAST_SHARE * tree.size + 10)
    chance = weight * np.where(same, 1, sigmoid(tree.height / 2 + 1))
    chance = np.minimum(ROWS * chance / chance.sum(), 1)
    kept, inputs = random.random(len(chance)) < chance, MergeCut(ranking, tree).inputs
    columns = np.column_stack([own[kept] for own in inputs.values()]).astype(np.float32)
    weight *= np.where(same, 1, FALSE_MERGE)
    return list(inputs), columns, same[kept], weight[kept] / chance[kept]
