"""Reviewing a cluster: how doubtful it is, what is near it, and what an action moved."""

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import is_best, split_keys


def by_doubt(clusters: Clusters, members: pl.DataFrame) -> pl.DataFrame:
    """A row for each cluster, the most doubtful first: by its weakest merge, and then its size.

    It has `cluster`, `size`, `confidence`, and whether answers have `confirmed` it.
    """
    bound = members.with_columns(bound=clusters.bound[members["number"].to_numpy()])
    rows = bound.group_by("cluster").agg(
        pl.col("confidence").first(),
        size=pl.len(),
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


def moved_records(before: pl.DataFrame, after: pl.DataFrame, acted_on: pl.Series) -> pl.DataFrame:
    """The members whose `cluster` is another than it `was`, but for the entities `acted_on`."""
    both = after.join(before.select("entity", was="cluster"), "entity", maintain_order="left")
    moved = pl.col("cluster") != pl.col("was"), ~pl.col("entity").is_in(acted_on.implode())
    return both.filter(moved).select("entity", "id", "label", "was", "cluster")
