"""One refusal inside a large, sure cluster takes one record out, and does not cut it in two.

It is likelier a slip, or about a stray record, than a sign that hundreds of sure pairs are wrong.
A second refusal across the same merge, or of the same record, does undo it.
"""

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, components, split_keys, unordered_keys
from kgres.compute.linkage import Expected, agglomerate

# A merge withstands one refusal if its cluster has so many records; and if it is this likely, or
# joins fewer pairs than the cluster has records.
LARGE, SURE_MERGE = 8, 0.85


def pairs_of_strays(
    keys: Ints, probability: Floats, refused: tuple[Ints, Ints], tied: Bools, expected: Expected
) -> Bools:
    """Per pair: whether it holds a stray record in its cluster. A `tied` record is never one."""
    (a, b), size = split_keys(keys), len(tied)
    likely = (probability > 0.5) & bool(len(refused[0]))
    reach = components(size, a[likely], b[likely])
    large = np.bincount(reach)[reach] >= LARGE
    inside = (reach[refused[0]] == reach[refused[1]]) & large[refused[0]]
    if not inside.any():
        return np.zeros(len(keys), bool)
    one, other = (end[inside] for end in refused)
    rows = np.isin(reach[a], reach[one]) & ~np.isin(keys, unordered_keys(one, other))
    tree = agglomerate(size, (a[rows], b[rows]), probability[rows], 0.5, None, expected)
    merge = tree.joining(one, other)
    members = np.bincount(tree.labels)[tree.labels[tree.kept]]
    firm = (members >= LARGE) & ((tree.height > SURE_MERGE) | (tree.pair_counts < members))
    refusals = np.bincount(np.r_[one, other])
    alone = (np.bincount(merge + 1)[merge + 1] == 1) & (refusals[one] * refusals[other] == 1)
    withstands = np.append(firm, False)[merge] & alone
    within = tree.labels[a] == tree.labels[b]
    support = sum(np.bincount(end[within], probability[within], size) for end in (a, b))
    support = np.where(tied, np.inf, support)
    strays = np.where(support[one] <= support[other], one, other)[withstands]
    strays = strays[~tied[strays]]
    found: Bools = within & (np.isin(a, strays) | np.isin(b, strays))
    return found
