"""The links that an update adds and removes, without going through a large cluster's pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Ints, pair_keys, split_keys, spread, unordered_keys
from kgres.project.state.snapshot import Snapshot

# Of a cluster with more changed pairs than this, one is listed for each record that came or went.
MAX_LISTED = 1_000


@dataclass(frozen=True, eq=False)
class LinkChanges:
    table: pl.DataFrame
    """`change` (added or removed), then the links' columns. A removed link has its old ids."""
    added: int
    removed: int


def link_changes(
    before: Snapshot | None, after: Snapshot, became: Sequence[Ints], swapped: bool
) -> LinkChanges:
    """`became` has, for the old left and right KB, the id that each entity has now, or -1."""
    old, new = before.resolution if before else None, after.resolution
    if isinstance(old, Clusters) and isinstance(new, Clusters):
        stayed = np.flatnonzero(became[0] >= 0)
        was, now = np.full(len(new.labels), -1), np.full(len(old.labels), -1)
        was[became[0][stayed]], now[stayed] = old.labels[stayed], new.labels[became[0][stayed]]
        (added, gained), (removed, lost) = (
            pairs_across(new.labels, was),
            pairs_across(old.labels, now),
        )
    else:
        earlier = old.links() if old else np.zeros(0, np.int64)
        one, other = (own[end] for own, end in zip(became, split_keys(earlier), strict=True))
        one, other = (other, one) if swapped else (one, other)
        stays = (one >= 0) & (other >= 0)
        if isinstance(new, Clusters):
            links, count = pairs_across(new.labels, np.full(len(new.labels), -1))
            keys = unordered_keys(one, other)
            stays &= (new.labels[one] == new.labels[other]) & (one != other)
        else:
            links, keys = new.links(), pair_keys(one, other)
            count, stays = len(links), stays & np.isin(keys, links)
        added, removed = np.setdiff1d(links, keys[stays]), earlier[~stays]
        gained, lost = count - len(np.unique(keys[stays])), len(removed)
    frames = [after.frame(added).select(pl.lit("added").alias("change"), pl.all())]
    if before:
        frames.append(before.frame(removed).select(pl.lit("removed").alias("change"), pl.all()))
    return LinkChanges(pl.concat(frames), gained, lost)


def pairs_across(labels: Ints, parts: Ints) -> tuple[Ints, int]:
    """The pairs of one cluster that are of two parts: the keys to list, and how many there are.

    An entity of part -1 is a part by itself.
    """
    parts = np.where(parts < 0, -1 - np.arange(len(parts)), parts)
    members = (
        pl.DataFrame({"cluster": labels, "part": parts})
        .with_row_index("entity")
        .filter(pl.col("part").n_unique().over("cluster") > 1)
        .with_columns(size=pl.len().over("cluster", "part"))
        .sort("cluster", "size", "part", "entity", descending=[False, True, False, False])
        .with_columns(place=pl.int_range(pl.len()))
        .with_columns(
            first=pl.col("place").min().over("cluster"),
            later=pl.col("place").max().over("cluster", "part") + 1,
            end=pl.col("place").max().over("cluster") + 1,
        )
        .with_columns(pairs=pl.col("end") - pl.col("later"))
        .with_columns(is_large=pl.col("pairs").sum().over("cluster") > MAX_LISTED)
    )
    # In a large cluster, each record outside its largest part is paired with that part's first.
    listing = members.filter(~pl.col("is_large") | (pl.col("place") == pl.col("first")))
    owner, offset = spread(listing["pairs"].to_numpy())
    entities = members["entity"].to_numpy().astype(np.int64)
    one, other = listing["place"].to_numpy()[owner], listing["later"].to_numpy()[owner] + offset
    return np.sort(unordered_keys(entities[one], entities[other])), int(members["pairs"].sum())
