"""A record that says only "James Brown" fits each James Brown of a table, and is one at most.

The cut judges each merge by itself. Here a merge competes with the other clusters that its records
fit, as a link does with its rivals.
"""

import numpy as np

from kgres.compute.arrays import Floats, components, is_best, logit, pair_keys, sigmoid
from kgres.compute.linkage import Tree
from kgres.ergraph.features import column
from kgres.ergraph.name_vectors import ADDED
from kgres.scoring.copies import differ_anywhere
from kgres.scoring.ranking import HOPELESS, Ranking


def among_namesakes(ranking: Ranking, tree: Tree, log_odds: Floats) -> Floats:
    """The merges' log-odds, once each record has shared its probability among its clusters."""
    made, (a, b), score = log_odds > 0, ranking.pairs.ends, ranking.score.astype(float)
    labels, merge = components(tree.size, tree.kept[made], tree.gone[made]), tree.joining(a, b)
    # In a large table a bare name scores low with all its bearers, and they are rivals still.
    one_name = column(ranking.features, ranking.pairs.evidence, ADDED) < 0.5
    rows = np.flatnonzero((labels[a] != labels[b]) & (score > HOPELESS * one_name))
    rows = rows[~differ_anywhere(ranking, ranking.pairs.evidence[rows])]
    record, other = np.r_[a[rows], b[rows]], labels[np.r_[b[rows], a[rows]]]
    # Another cluster is a rival as far as it is another thing.
    weight = np.tile(np.exp(score[rows]) * (1 - np.append(sigmoid(log_odds), 0)[merge[rows]]), 2)
    best = is_best(np.unique(pair_keys(record, other), return_inverse=True)[1], weight)
    odds = np.bincount(record[best], weight[best], tree.size)
    # One pair that says more than the name is enough to hold a merge.
    rivals = np.full(len(log_odds) + 1, np.inf)
    np.minimum.at(rivals, merge, np.maximum(odds[a], odds[b]) * np.exp(-score))
    shared = logit(sigmoid(log_odds) / (1 + rivals[:-1]))
    return np.where(made & (rivals[:-1] > 0), shared, log_odds).astype(np.float32)
