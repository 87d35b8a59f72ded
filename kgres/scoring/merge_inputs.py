"""Where a pair of one KB stands, in terms that mean the same in any task.

With any number of matches allowed, a pair has no rivals to lead. It stands where the merge that
brings its two entities together stands among all merges of the task.
"""

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.linkage import Tree
from kgres.ergraph.features import column
from kgres.ergraph.name_vectors import NAMES_ALIKE
from kgres.scoring.classes import MIN_MEMBERS
from kgres.scoring.cut_inputs import AMONG_RIVALS, objection
from kgres.scoring.fitted import Fitted
from kgres.scoring.ranking import HOPELESS, SUREST, Ranking


def merge_inputs(ranking: Ranking, tree: Tree, rows: Ints) -> dict[str, Floats]:
    """The inputs of the cut for these rows, each of which some merge brings together."""
    merge, height, lead = tree.joining(*ranking.pairs.ends), tree.height, tree.leads(HOPELESS)
    compared = np.bincount(merge + 1, minlength=len(height) + 1)[1:]

    def mean(values: Floats | Bools) -> Floats:
        return np.bincount(merge + 1, values, len(height) + 1)[1:] / compared

    against, links = mean(objection(ranking, np.arange(len(merge)))), mean(ranking.presumed) > 0
    usual = [np.median(own[links]) if links.any() else 0.0 for own in (height, against)]
    cluster_lead, first = tree.most_above(lead), tree.pair_counts == 1
    # Second merges are to first ones what runners-up are to best pairs (see `cut_inputs`).
    seen, by_chance = (
        len(gaps) - np.sort(gaps).searchsorted(cluster_lead) + 2
        for gaps in (lead[first], lead[tree.parents[first & (tree.parents >= 0)]])
    )
    inputs = {
        AMONG_RIVALS: height,
        "cluster's lead": cluster_lead,
        "first per second gap above": np.log(seen / by_chance),
        "above links": height - usual[0],
        "objection": against,
        "links' objection": np.full(len(height), usual[1]),
        "names": mean(column(ranking.features, ranking.pairs.evidence, NAMES_ALIKE)),
        "entities": np.full(len(height), np.log(tree.size)),
        **_bumps(tree),
    }
    own = {"above its merge": ranking.score[rows] - height[merge[rows]]}
    return {name: values[merge[rows]] for name, values in inputs.items()} | own


def merge_cut(fitted: Fitted, ranking: Ranking, tree: Tree, rows: Ints) -> Floats:
    """The log-odds that each of these pairs is a match.

    A few merges say little of where one stands, so a tiny KB is mostly cut by its scores. Those
    are odds against a rival, and flatter a pair that has none.
    """
    inputs, known = merge_inputs(ranking, tree, rows), len(tree.height)
    share = known / (known + MIN_MEMBERS)
    return share * fitted.merge_cut(inputs) + (1 - share) * (inputs[AMONG_RIVALS] - 1)


def log_density(tree: Tree) -> tuple[Floats, Floats]:
    """Some scores, and the log of how many merges lie near each, by a normal kernel.

    Look-alikes get rarer as the score rises, and duplicates are a bump on that slope.
    """
    # Merges near the lowest score seem too few, since the tree ends there.
    scores = np.arange(HOPELESS + 2, 2 * SUREST + 2, 0.5)
    heights, counts = np.unique(tree.height.clip(max=scores[-1]).round(1), return_counts=True)
    return scores, np.log(np.exp(-((scores[:, None] - heights) ** 2) / 2) @ counts + 0.5)


def _bumps(tree: Tree) -> dict[str, Floats]:
    scores, density = log_density(tree)
    curves = {
        "merges as good, per entity": density - np.log(tree.size),
        "bump below": np.maximum.accumulate(density) - density,
    }
    return {name: np.interp(tree.height, scores, own) for name, own in curves.items()}
