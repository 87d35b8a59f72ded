"""What known duplicates, which may be any share of all, teach about the other pairs of one KB.

With P(joined by seeds | pair) = rate x P(match | pair), as in Elkan and Noto (KDD 2008), complete
seeds make the rest unlikely and sparse seeds do not.
"""

import numpy as np

from kgres.compute.arrays import Floats, components, is_best, split_keys
from kgres.compute.linkage import Tree
from kgres.scoring.conflicts import conflicting
from kgres.scoring.learning import Learner, Rivalry
from kgres.scoring.ranking import SUREST, Ranking
from kgres.scoring.task import Task

# So many merges teach. More would only refine a count.
SAMPLE = 2_000

EM_ROUNDS = 4
# What seeds teach counts in full only from so many on.
SETTLING = 20


def with_seeds(
    task: Task, ranking: Ranking, tree: Tree, verdict: Floats, learner: Learner
) -> Floats:
    """Correct the cut's log-odds by the seeds.

    Each merge that the seeds make counts as a sure "same". Each other one counts as a "different",
    which is the weaker the fewer of all duplicates the seeds seem to hold.
    """
    known, (one, other) = components(tree.size, *split_keys(task.seeds)), ranking.pairs.ends
    joined, merge = known[one] == known[other], tree.joining(one, other)
    free = np.flatnonzero(merge >= 0)
    free = free[~conflicting(ranking, free)]
    rows = free[is_best(merge[free], task.draw(one[free], other[free]))]
    rows = rows[task.draw(other[rows], one[rows]) * len(rows) < SAMPLE]
    rivalry, corrected = Rivalry.of(ranking, verdict), verdict.copy()
    design, seen = learner.design(rivalry, rows), joined[rows]
    rate = 0.0
    for _ in range(EM_ROUNDS if seen.any() else 0):
        # Too high a rate would lose all other duplicates, so every likely merge counts in full.
        rate = float(seen.sum() / ((seen | (corrected[rows] > 0)).sum() + np.sqrt(seen.sum())))
        taught = learner.taught(design, verdict[rows], np.where(seen, SUREST, np.log1p(-rate)))
        # A few seeds may be picked for being hard, and are no fair sample.
        share = min(seen.sum() / SETTLING, 1) * np.sqrt(rate)
        corrected[free] = verdict[free] + share * (taught.corrected(rivalry, free) - verdict[free])
    return np.where(joined, SUREST, np.minimum(corrected + np.log1p(-rate), SUREST)).astype(
        np.float32
    )
