"""Reviewing a cluster: how doubtful it is, what is near it, and the answers that an action is."""

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Ints, is_best, split_keys
from kgres.errors import InputError

Said = list[tuple[int, int, str]]
"""Pairs of entities, each with its answer."""
# One action is one screen in the log, which is read whole at each change.
MAX_ANSWERS = 20_000


def by_doubt(clusters: Clusters, members: pl.DataFrame) -> pl.DataFrame:
    """A row for each cluster, the most doubtful first: by its weakest merge, and then its size.

    It has `cluster`, `size`, `confidence`, some `labels`, and whether answers have `confirmed` it.
    """
    bound = members.with_columns(bound=clusters.bound[members["number"].to_numpy()])
    rows = bound.group_by("cluster").agg(
        pl.col("confidence").first(),
        size=pl.len(),
        labels=pl.col("label").replace("", None).fill_null(pl.coalesce("id", "entity")),
        confirmed=(pl.col("bound").n_unique() == 1) & (pl.len() > 1),
    )
    return rows.sort(
        "confidence", "size", "cluster", descending=[False, True, False], nulls_last=True
    )


def weakest_merge(clusters: Clusters, entity: int) -> tuple[int, int, int] | None:
    """The least sure merge of this entity's cluster; None if it is alone.

    Gives the two entities that it rests on, and the size of the smaller part.
    """
    tree = clusters.tree
    if not len(own := np.flatnonzero(tree.labels[tree.kept] == tree.labels[entity])):
        return None
    one, other = split_keys(clusters.edges[own[-1:]])
    return int(one[0]), int(other[0]), int(tree.gone_size[own[-1]])


def nearest_outside(clusters: Clusters, entity: int, count: int) -> list[int]:
    """An entity of each of the clusters that come nearest to this one's."""
    (one, other), labels = clusters.pairs.ends, clusters.labels
    inside = labels[one] == labels[entity], labels[other] == labels[entity]
    rows = np.flatnonzero((inside[0] != inside[1]) & (clusters.probability > 0))
    outside, likely = np.where(inside[0], other, one)[rows], clusters.probability[rows]
    best = is_best(labels[outside], likely)
    return list(outside[best][np.argsort(-likely[best], kind="stable")][:count].tolist())


def confirming(clusters: Clusters, members: Ints) -> Said:
    """The fewest "same" answers that bind all these entities into one cluster."""
    first, *others = np.sort(members[np.unique(clusters.bound[members], return_index=True)[1]])
    return [(int(first), int(other), "same") for other in others]


def splitting(clusters: Clusters, members: Ints, chosen: Ints) -> Said:
    """The answers that split the `chosen` members off their cluster, as a cluster of their own."""
    first, *others = chosen.tolist()
    rest = _rest(members, chosen)
    said = [(first, other, "same") for other in others]
    said += [(first, other, "different") for other in rest.tolist()]
    return _tidy(said + _overruling(clusters, chosen, rest, "different"))


def taking_out(members: Ints, chosen: Ints) -> Said:
    """The answers that set each of the `chosen` apart from all other members."""
    if len(chosen) * len(members) > MAX_ANSWERS:
        raise InputError("That is too many at once. Take out fewer, or split them off together.")
    pairs = ((one, other) for one in chosen.tolist() for other in members.tolist())
    return _tidy([(one, other, "different") for one, other in pairs if one != other])


def merging(clusters: Clusters, one: int, other: int) -> Said:
    """The answers that merge the clusters of these two entities."""
    ours, theirs = (np.flatnonzero(clusters.labels == clusters.labels[e]) for e in (one, other))
    return _tidy([(one, other, "same"), *_overruling(clusters, ours, theirs, "same")])


def _rest(members: Ints, chosen: Ints) -> Ints:
    if not len(rest := np.setdiff1d(members, chosen)):
        raise InputError("All members are chosen, so none would be left. Choose fewer.")
    return rest


def _overruling(clusters: Clusters, ours: Ints, theirs: Ints, answer: str) -> Said:
    """This answer on each pair between the two sets that has the opposite one so far."""
    stated = clusters.stated
    one, other = split_keys(stated.keys[stated.same != (answer == "same")])
    across = np.isin(one, ours) & np.isin(other, theirs) | np.isin(one, theirs) & np.isin(
        other, ours
    )
    return [
        (a, b, answer) for a, b in zip(one[across].tolist(), other[across].tolist(), strict=True)
    ]


def _tidy(said: Said) -> Said:
    return list(dict.fromkeys((min(a, b), max(a, b), answer) for a, b, answer in said))
