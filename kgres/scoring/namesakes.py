"""A record that says only "James Brown" fits each James Brown of a table, and is one at most.

The cut judges each merge by itself. Here a lone record's merge competes with the other clusters
that the record fits, as a link does with its rivals.
"""

import numpy as np

from kgres.compute.arrays import Floats, components, is_best, logit, pair_keys, sigmoid
from kgres.compute.linkage import Tree
from kgres.scoring.copies import differ_anywhere
from kgres.scoring.ranking import Ranking


def among_namesakes(ranking: Ranking, tree: Tree, log_odds: Floats) -> Floats:
    """The merges' log-odds, once each lone record has shared its probability among its clusters."""
    made, (a, b) = log_odds > 0, ranking.pairs.ends
    labels = components(tree.size, tree.kept[made], tree.gone[made])
    rows = np.flatnonzero((labels[a] != labels[b]) & (ranking.score > 0))
    rows = rows[~differ_anywhere(ranking, ranking.pairs.evidence[rows])]
    record, other = np.r_[a[rows], b[rows]], labels[np.r_[b[rows], a[rows]]]
    # Another cluster is a rival as far as it is another thing.
    apart = 1 - np.append(sigmoid(log_odds), 0)[tree.joining(a[rows], b[rows])]
    weight = np.tile(np.exp(ranking.score[rows].astype(float)) * apart, 2)
    best = is_best(np.unique(pair_keys(record, other), return_inverse=True)[1], weight)
    odds = np.bincount(record[best], weight[best], tree.size)
    rivals = np.maximum(
        odds[tree.kept] * (tree.kept_size == 1), odds[tree.gone] * (tree.gone_size == 1)
    )
    shared = logit(sigmoid(log_odds) / (1 + rivals * np.exp(-tree.height)))
    return np.where(made & (rivals > 0), shared, log_odds).astype(np.float32)
