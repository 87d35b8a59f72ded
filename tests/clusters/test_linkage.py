import itertools

import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, fcluster, linkage

from kgres.compute.arrays import split_keys
from kgres.compute.linkage import agglomerate, single_linkage

SIZE = 14
PAIRS = np.triu_indices(SIZE, 1)


def drawn(seed):
    return np.random.default_rng(seed).random(len(PAIRS[0]))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("method", ["average", "single"])
def test_trees_agree_with_scipys(seed, method):
    scores, least = drawn(seed), 0.6 if method == "average" else 0.9
    expected = linkage(1 - scores, method)
    labels, heights = fcluster(expected, 1 - least, "distance"), 1 - cophenet(expected)
    together, high = labels[PAIRS[0]] == labels[PAIRS[1]], scores > least
    tree = agglomerate(SIZE, PAIRS, scores, least)
    if method == "single":
        tree = single_linkage(SIZE, (PAIRS[0][high], PAIRS[1][high]), scores[high])[0]
    keys, merges = tree.pairs()
    for column, wanted in zip(
        (*split_keys(keys), tree.height[merges]), (*PAIRS, heights), strict=True
    ):
        assert column == pytest.approx(wanted[together])
    assert (tree.joining(*PAIRS)[together] == merges).all()
    assert (tree.joining(*PAIRS)[~together] == -1).all()


@pytest.mark.parametrize("seed", range(10))
def test_sums_below_agree_with_brute_force(seed):
    tree = agglomerate(SIZE, PAIRS, drawn(seed), 0.4)
    values, count = drawn(seed + 1)[: len(tree.kept)], len(tree.kept)
    members, sides = {node: {node} for node in range(SIZE)}, []
    for kept, gone in zip(tree.kept.tolist(), tree.gone.tolist(), strict=True):
        sides.append((members[kept], members[gone]))
        members[kept] = members[kept] | members[gone]
    whole = [one | other for one, other in sides]
    for merge, side in itertools.product(range(count), (0, 1)):
        below = [at for at in range(count) if whole[at] <= sides[merge][side]]
        assert tree.sums_below(values)[side][merge] == pytest.approx(values[below].sum())
