"""Boosted trees from scikit-learn, in the form that `Trees` holds."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from kgres.scoring.fitted import Trees

BINS = 48


def boosted(names, inputs, labels, weight, **options):
    # Binned here, on values with few digits, so that the file's limits are exact.
    shares = np.arange(1, BINS) / BINS
    limits = [np.unique(np.quantile(own, shares).round(2) + 0.005) for own in inputs.T]
    bins = np.column_stack([own.searchsorted(x) for own, x in zip(limits, inputs.T, strict=True)])
    model = HistGradientBoostingClassifier(early_stopping=False, random_state=0, **options)
    model.fit(bins, labels, weight / weight.mean())
    trees = [_whole(tree.nodes, limits, options["max_depth"]) for (tree,) in model._predictors]
    trees[0][2] = [leaf + model._baseline_prediction.item() for leaf in trees[0][2]]
    return Trees(names, trees)


def _whole(nodes, limits, depth):
    """A leaf above the last level is repeated below."""
    level, tested, above = [0], [], []
    for _ in range(depth):
        for node in nodes[level]:
            tested.append(int(node["feature_idx"]))
            above.append(0 if node["is_leaf"] else limits[tested[-1]][int(node["num_threshold"])])
        level = [
            at if nodes[at]["is_leaf"] else nodes[at][side]
            for at in level
            for side in ("left", "right")
        ]
    return [tested, above, nodes[level]["value"].tolist()]
