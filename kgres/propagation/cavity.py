"""Cavity messages, as in belief propagation: leave a pair's own effect out of its evidence.

A neighbour that is matched only because of this pair says nothing about it. Counting it would let
two wrong pairs hold each other up, and bar the right ones as "matched elsewhere".
"""

from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Floats, sigmoid
from kgres.kb.adjacency import Neighbourhoods
from kgres.propagation.edges import Edges
from kgres.propagation.evidence import Matches, support

# A match with these own log-odds, before prior and rivals, is half believed as evidence.
EVEN_SCORE = -3.0


def cavity_matches(
    graphs: tuple[Neighbourhoods, Neighbourhoods],
    matches: Matches,
    edges: Edges,
    strength: Floats,
    score: Floats,
    gain: Floats,
) -> Matches:
    """The matches with each KB edge's credit: how much of its far end stands without its near end.

    `edges` are those among the matches. Per match, `score` is its own log-odds, and `gain` the
    part of it that came from its neighbours. The matches of other blocks have neither, and stand.
    """
    score, gain = (np.pad(own, (0, len(matches.left) - len(own))) for own in (score, gain))
    given = matches.probability[edges.pair] * support(graphs, edges, strength)
    share = given / (np.bincount(edges.other, given, len(score))[edges.other] + 1e-9)
    # The features saturate, so one supporter of several takes less than its share with it.
    alone = score[edges.other] - gain[edges.other] * share**1.5
    kept = sigmoid(alone - EVEN_SCORE) / sigmoid(score - EVEN_SCORE)[edges.other]
    lost = (1 - kept) * matches.probability[edges.other]
    left, right = (
        np.maximum(1 - np.bincount(edge, lost / matched[entity[edges.other]], len(graph.role)), 0)
        for graph, edge, entity, matched in zip(
            graphs,
            (edges.left_edge, edges.right_edge),
            (matches.left, matches.right),
            matches.mass,
            strict=True,
        )
    )
    return replace(matches, credit=(left.astype(np.float32), right.astype(np.float32)))
