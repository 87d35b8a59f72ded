"""Propagation to neighbours (Remp V-B): how likely is a pair, if its neighbour is a match?"""

import numpy as np
from scipy.sparse import csr_array

from kgres.compute.arrays import Floats, Ints, logit, pair_keys, sigmoid
from kgres.compute.sparse import Matrix
from kgres.kb.adjacency import Neighbourhoods
from kgres.propagation.consistency import Consistency
from kgres.propagation.edges import er_edges, index_pairs
from kgres.propagation.matching import compete

# Groups of up to this many pairs are enumerated; larger ones get belief propagation.
MAX_ENUMERATED = 6
_SURE = 0.999


def conditional_probabilities(
    graphs: tuple[Neighbourhoods, Neighbourhoods],
    consistency: Consistency,
    left: Ints,
    right: Ints,
    prior: Floats,
) -> Matrix:
    """The probabilistic ER graph on these pairs: cell (v, w) is Pr[w matches | v matches]."""
    edges = er_edges(graphs, index_pairs(graphs, left, right), left, right)
    roles = graphs[0].role[edges.left_edge], graphs[1].role[edges.right_edge]
    group = _renumber(pair_keys(edges.pair, roles[0] * graphs[1].roles + roles[1]))
    together = consistency.together[roles]
    one, other = (together / (consistency.edges[side][roles[side]] + 1) for side in (0, 1))
    marginal = neighbour_marginals(
        group, left[edges.other], right[edges.other], prior[edges.other], one, other
    )
    return csr_array((marginal, (edges.pair, edges.other)), (len(left), len(left)))


def neighbour_marginals(
    group: Ints,
    left: Ints,
    right: Ints,
    prior: Floats,
    left_consistency: Floats,
    right_consistency: Floats,
) -> Floats:
    """Each pair's marginal over the matchings of its group (equations 6 to 9).

    A group is the neighbours of one match under one pair of relationships. Adding a pair to a
    matching multiplies its weight by the odds of the prior and of both consistencies.
    """
    factors = (np.clip(p, 1e-9, _SURE) for p in (prior, left_consistency, right_consistency))
    log_odds = np.sum([logit(p) for p in factors], axis=0)
    left, right = _renumber(pair_keys(group, left)), _renumber(pair_keys(group, right))
    marginal = sigmoid(compete(left, right, log_odds, sweeps=30))
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group)[group[order]]
    for size in range(4, MAX_ENUMERATED + 1):  # fewer pairs hold no cycle, so they are exact
        members = order[sizes == size].reshape(-1, size)
        marginal[members] = _enumerate(left[members], right[members], log_odds[members])
    return marginal


def _enumerate(left: Ints, right: Ints, log_odds: Floats) -> Floats:
    """Exact marginals for groups of one size, a row each."""
    size = left.shape[1]
    subsets = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    first, second = np.triu_indices(size, 1)
    clash = (left[:, first] == left[:, second]) | (right[:, first] == right[:, second])
    valid = clash.astype(np.float32) @ (subsets[:, first] * subsets[:, second]).T == 0
    weight = np.exp(log_odds @ subsets.T) * valid
    marginal: Floats = weight @ subsets / weight.sum(axis=1, keepdims=True)
    return marginal


def _renumber(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1]
