"""Numbers that clusters keep while rows and answers come and go.

Each record has a home number, and all records of one home are in one cluster. A cluster goes by
the oldest number that is at home in it, so a merge stores nothing, and its other numbers lead to
that one. When a split parts the records of a home, the largest part keeps it, and the others get
numbers that were never used.

A home therefore never passes to other records, and new numbers are the youngest. So if the
clusters come back to what they once were, as after an undo, they have the same numbers again.
"""

from dataclasses import dataclass

import polars as pl

# Each home that a record was given, oldest first.
HISTORY = pl.Schema({"key": pl.Int64, "number": pl.Int64})
# A number whose own records are gone, and the home whose cluster carries it on.
HEIRS = pl.Schema({"number": pl.Int64, "heir": pl.Int64})


@dataclass(frozen=True, eq=False)
class Numbering:
    homes: pl.DataFrame
    """Per member, in their order: its `key`, its `home`, and its cluster's `number`."""
    new: pl.DataFrame
    """The rows to add to the history."""
    leads: pl.DataFrame
    """Each `number` that is in use, and the number of the cluster that it leads `to`."""

    def heirs(self, remaining: pl.Series) -> pl.DataFrame:
        """The `HEIRS` that keep all numbers with their clusters when only these keys remain."""
        homes = self.homes.filter(pl.col("key").is_in(remaining.implode()))
        sizes = homes.group_by("number", "home").len().sort("len", "home", descending=[True, False])
        largest = sizes.unique("number", keep="first").select(to="number", heir="home")
        vacant = self.leads.join(homes, left_on="number", right_on="home", how="anti")
        return vacant.join(largest, "to").select(HEIRS.names()).sort("number")


def renumber(members: pl.DataFrame, history: pl.DataFrame, heirs: pl.DataFrame) -> Numbering:
    """Number the clusters of the members, each of which has a `key` and a `cluster`."""
    latest = (
        history.with_row_index("turn")
        .group_by("key")
        .agg(old=pl.col("number").last(), turn=pl.col("turn").first())
    )
    held = members.select("key", "cluster").join(latest, "key", "left", maintain_order="left")
    # Newcomers join their cluster's home. If it has several, they must not tip the balance.
    old = pl.col("old")
    only_home = pl.when(old.min() == old.max()).then(old.min()).over("cluster")
    held = held.with_columns(part=old.fill_null(only_home).fill_null(-1))
    parts = (
        held.group_by("cluster", "part")
        .agg(size=old.count(), turn=pl.col("turn").min())
        .sort("size", "turn", descending=[True, False])
        .with_columns(keeps=pl.col("part").is_first_distinct() & (pl.col("part") >= 0))
        # The new numbers that will be seen come first, so that they leave no gaps.
        .with_columns(is_hidden=pl.col("keeps").any().over("cluster"))
        .sort("is_hidden", "cluster", "part")
    )
    last = history.select(pl.col("number").max().fill_null(-1)).item()
    unused = last + (~pl.col("keeps")).cum_sum().cast(pl.Int64)
    parts = parts.select("cluster", "part", home=pl.when("keeps").then("part").otherwise(unused))
    used = parts.select("cluster", number="home")
    carried = heirs.join(used, "number", "anti").join(used, left_on="heir", right_on="number")
    leads = pl.concat([used, carried.select(used.columns)])
    leads = leads.with_columns(to=pl.col("number").min().over("cluster"))
    held = held.join(parts, ["cluster", "part"], "left", maintain_order="left").join(
        leads.select(home="number", number="to"), "home", "left", maintain_order="left"
    )
    new = held.filter(pl.col("home").ne_missing(old)).select("key", number="home")
    return Numbering(held.select("key", "home", "number"), new, leads.drop("cluster"))


def changes(before: pl.DataFrame, after: pl.DataFrame) -> dict[str, int]:
    """Between two tables of `key` and `cluster`: how many records and clusters changed, and how."""
    both = after.select("key", "cluster").join(before.select("key", old="cluster"), "key")

    def several(group: str, parts: str) -> int:
        return both.group_by(group).agg(pl.col(parts).n_unique()).filter(pl.col(parts) > 1).height

    return {
        "added": after.height - both.height,
        "removed": before.height - both.height,
        "new": after["cluster"].n_unique() - both["cluster"].n_unique(),
        "merged": several("cluster", "old"),
        "split": several("old", "cluster"),
    }
