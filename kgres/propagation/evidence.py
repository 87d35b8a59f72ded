"""What the current matches say about their neighbouring pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, mass
from kgres.compute.partitions import Runner, split
from kgres.compute.sparse import Matrix
from kgres.ergraph.features import Evidence, Feature, encode, weigh
from kgres.kb.adjacency import Neighbourhoods
from kgres.propagation.consistency import Consistency
from kgres.propagation.edges import Edges, PairIndex, er_edges, index_pairs

CONSISTENT_MATCHES = Feature("neighbours: matches over consistent relationships", 1, most=4)
MATCHED_ELSEWHERE = Feature("neighbours: matched elsewhere", -1, most=4)
RELATIONAL_FEATURES = [
    Feature("neighbours: a match that leaves little choice", 1, orders=True),
    CONSISTENT_MATCHES,
    Feature("neighbours: matches that few others share", 1, orders=True, most=4),
    Feature("neighbours: share that match", 1, orders=True),
    Feature("neighbours: share that match, on the sparser side", 1),
    Feature("neighbours: many, and most of them match", 1, most=4),
    MATCHED_ELSEWHERE,
]
# A pair that is less likely than this is no evidence for its neighbours.
MIN_PROBABILITY = 0.2
# From this many matched neighbours on, agreement can outweigh any name.
MANY = 5


@dataclass(frozen=True, eq=False)
class Matches:
    """The likely pairs, ready to be propagated."""

    left: Ints
    right: Ints
    probability: Floats
    index: tuple[PairIndex, PairIndex]
    mass: tuple[Floats, Floats]
    """Per side and entity: the chance that it has a match."""
    single: tuple[Floats, Floats]
    """Per side and entity: the chance that it has none, though enough is known to find one."""
    credit: tuple[Floats, Floats]
    """Per side and edge: how far the neighbour's match counts for the entity (see `cavity`)."""


def likely_matches(
    graphs: tuple[Neighbourhoods, Neighbourhoods],
    left: Ints,
    right: Ints,
    probability: Floats,
    known: Sequence[Bools | bool] = (False, False),
) -> Matches:
    """`known` has, per side, the entities that would be among these pairs if they had a match.

    In a block, the matches that other blocks have found come last.
    """
    likely = probability >= MIN_PROBABILITY
    left, right, probability = left[likely], right[likely], probability[likely]
    one = mass(left, probability, len(graphs[0].degree))
    other = mass(right, probability, len(graphs[1].degree))
    a = np.flatnonzero((graphs[0].match >= 0) & (one == 0))
    b = np.flatnonzero((graphs[1].match >= 0) & (other == 0))
    if len(a) or len(b):
        _, i, j = np.intersect1d(graphs[0].match[a], graphs[1].match[b], return_indices=True)
        left, right = np.r_[left, a[i]], np.r_[right, b[j]]
        probability = np.pad(probability, (0, len(i)), constant_values=1)
        one[a] = other[b] = 1
    credit = np.ones(len(graphs[0].role), np.float32), np.ones(len(graphs[1].role), np.float32)
    index, single = index_pairs(graphs, left, right), ((1 - one) * known[0], (1 - other) * known[1])
    return Matches(left, right, probability, index, (one, other), single, credit)


def support(
    graphs: tuple[Neighbourhoods, Neighbourhoods], edges: Edges, strength: Floats
) -> Floats:
    """Per edge, from 0 to 1: how much a match at `edges.pair` singles out `edges.other`."""
    left, right = graphs
    consistent = strength[left.role[edges.left_edge], right.role[edges.right_edge]]
    share: Floats = consistent / np.sqrt(
        left.spread[edges.left_edge] * right.spread[edges.right_edge]
    )
    return np.sqrt(share)


def neighbours_gain(features: Sequence[Feature], evidence: Evidence, weights: Floats) -> Floats:
    """The part of each pair's log-odds that matched neighbours gave it."""
    counted = [feature in RELATIONAL_FEATURES and feature.scale > 0 for feature in features]
    return weigh(features, evidence, weights * [*counted, False])


def neighbour_weights(graph: Neighbourhoods) -> Floats:
    """A neighbour with many neighbours of its own tells less."""
    weights: Floats = (1 / np.log(2 + graph.degree)).astype(np.float32)
    return weights


@dataclass(frozen=True, eq=False)
class Expectations:
    """Per side: what a true match of each entity is expected to share with it."""

    weight: list[Floats]
    """Per entity, as a neighbour."""
    surprise: list[Floats]
    """Per role: -log of the chance that an edge of it has no counterpart."""
    total_weight: list[Floats]
    total_surprise: list[Floats]
    single_surprise: list[Floats]
    """Per entity: the surprise, in a true match, of those of its neighbours that have no match."""


def _expectations(
    graphs: tuple[Neighbourhoods, Neighbourhoods], matches: Matches, consistency: Consistency
) -> Expectations:
    expected = Expectations([], [], [], [], [])
    for side, (graph, matched) in enumerate(zip(graphs, matches.mass, strict=True)):
        weight = neighbour_weights(graph)
        surprise = -np.log1p(-consistency.mirrored(side)).astype(np.float32)
        expected.weight.append(weight)
        expected.surprise.append(surprise)
        expected.total_weight.append(graph.matrix(matches.credit[side]) @ (weight * matched))
        expected.total_surprise.append(
            graph.matrix(surprise[graph.role] * matches.credit[side]) @ matched
        )
        usual = consistency.mirrored(side, of_all=True).astype(np.float32)
        # Where many links have such neighbours, those are rather matches yet to be found.
        single = graph.matrix((-np.log1p(-usual) * usual**4)[graph.role] / graph.spread)
        expected.single_surprise.append(single @ matches.single[side])
    return expected


def propagate(
    graphs: tuple[Neighbourhoods, Neighbourhoods],
    matches: Matches,
    consistency: Consistency,
    ends: tuple[Ints, Ints],
    run: Runner,
) -> Evidence:
    """One row per pair, with a column for each of RELATIONAL_FEATURES."""
    shared = (graphs, matches, consistency.strength, _expectations(graphs, matches, consistency))
    return np.concatenate(run(_relational_evidence, shared, split(*ends)))


def _relational_evidence(
    graphs: tuple[Neighbourhoods, Neighbourhoods],
    matches: Matches,
    strength: Floats,
    expected: Expectations,
    left: Ints,
    right: Ints,
) -> Evidence:
    edges = er_edges(graphs, matches.index, left, right)
    roles = graphs[0].role[edges.left_edge], graphs[1].role[edges.right_edge]
    consistent = strength[roles]
    credit = np.minimum(matches.credit[0][edges.left_edge], matches.credit[1][edges.right_edge])
    likely = matches.probability[edges.other] * credit * (consistent > 0)
    fan = np.sqrt(graphs[0].fan[edges.left_edge] * graphs[1].fan[edges.right_edge])

    def total(values: Floats) -> Floats:
        return np.bincount(edges.pair, values, len(left)).astype(np.float32)

    neighbours = matches.left[edges.other], matches.right[edges.other]
    shares, surprise = [], np.zeros(len(left), np.float32)
    for side, entity in enumerate((left, right)):
        shared = total(likely * expected.weight[side][neighbours[side]])
        shares.append(np.minimum(shared / (expected.total_weight[side][entity] + 0.2), 1))
        unshared = expected.total_surprise[side][entity] - total(
            likely * expected.surprise[side][roles[side]]
        )
        surprise += np.log1p(np.maximum(unshared, 0))
    # Two neighbours without a match are two things. One alone may just be missing from a KB.
    surprise += np.minimum(expected.single_surprise[0][left], expected.single_surprise[1][right])
    size = np.sqrt(len(graphs[0].starts) * len(graphs[1].starts))
    columns = [
        -np.expm1(total(np.log1p(-likely * consistent / fan))),
        np.log1p(total(likely * consistent)),
        np.log1p(total(likely * np.log1p(consistent * np.float32(size) / fan)) / np.log1p(size)),
        np.sqrt(shares[0] * shares[1]),
        np.maximum(*shares),
        np.maximum(2 * np.minimum(*shares) - 1, 0) * np.log(np.maximum(total(likely) / MANY, 1)),
        surprise / 2,
    ]
    return encode(RELATIONAL_FEATURES, columns)


def shared_neighbours(
    graphs: tuple[Neighbourhoods, Neighbourhoods], matches: Matches, wanted: Sequence[Bools]
) -> tuple[Matrix, Matrix]:
    """Each `wanted` entity as a unit vector over the matches among its neighbours."""
    count = len(matches.probability)
    sides = []
    for graph, entity in zip(graphs, (matches.left, matches.right), strict=True):
        member = sparse.incidence(entity, np.arange(count), (len(graph.degree), count))
        member = sparse.scale_columns(member, np.sqrt(matches.probability))
        sides.append(
            sparse.unit_rows(graph.matrix(neighbour_weights(graph)[graph.neighbour]) @ member)
        )
    return sparse.only_rows(sides[0], wanted[0]), sparse.only_rows(sides[1], wanted[1])
