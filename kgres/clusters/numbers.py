"""Numbers that clusters keep while rows and answers come and go.

When clusters merge, the older number stays and the other leads to it. When one splits, its largest
part keeps the number. No number passes to another cluster.
"""

import polars as pl

HISTORY = pl.Schema({"key": pl.Int64, "number": pl.Int64})


def renumber(members: pl.DataFrame, history: pl.DataFrame) -> pl.Series:
    """The number of each member, from its `key` and its `cluster`.

    `history` has each number that a key was given, oldest first.
    """
    last = _latest(history)
    held = members.select("key", "cluster").join(last, "key", "left", maintain_order="left")
    # A merge that is undone gives its number back to the very entities that had it.
    retired = last.filter(~pl.col("before").is_in(last["number"].implode()))
    restored = (
        held.with_columns(split=pl.col("cluster").n_unique().over("number") > 1)
        .filter(pl.col("split").all().over("cluster"))
        .group_by("cluster")
        .agg(pl.len(), pl.col("before").first(), kinds=pl.col("before").n_unique())
        .filter(kinds=1)
        .join(retired.group_by("before").len(), ["before", "len"])
        .select("cluster", number="before")
    )
    parts = (
        held.join(restored, "cluster", "anti")
        .drop_nulls("number")
        .group_by("number", "cluster")
        .agg(pl.len(), pl.col("turn").min())
    )
    largest = parts.sort("len", "turn", descending=[True, False]).unique("number", keep="first")
    kept = pl.concat([restored, largest.group_by("cluster").agg(pl.col("number").min())])
    clusters = held.select(pl.col("cluster").unique().sort()).join(
        kept, "cluster", "left", maintain_order="left"
    )
    first = history.select(pl.col("number").max().fill_null(-1)).item()
    fresh = first + pl.col("number").is_null().cum_sum().cast(pl.Int64)
    numbers = clusters.with_columns(pl.col("number").fill_null(fresh))
    return held.select("cluster").join(numbers, "cluster", "left", maintain_order="left")["number"]


def news(members: pl.DataFrame, numbers: pl.Series, history: pl.DataFrame) -> pl.DataFrame:
    """The rows to add to the history: each member whose number is not the one that it last had."""
    now = members.select("key", number=numbers)
    return now.join(_latest(history), ["key", "number"], "anti", maintain_order="left")


def successor(number: int, history: pl.DataFrame, present: pl.Series) -> int | None:
    """The cluster that a number leads to: that of its last member among the `present` keys."""
    rows = history.with_row_index("turn").filter(pl.col("key").is_in(present.implode()))
    had = rows.with_columns(
        left=pl.col("turn").shift(-1).over("key"), now=pl.col("number").last().over("key")
    ).filter(number=number)
    return None if had.is_empty() else int(had.sort("left", nulls_last=True)["now"][-1])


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


def _latest(history: pl.DataFrame) -> pl.DataFrame:
    """Per key: its `number`, the one `before`, and the `turn` in which it was first numbered."""
    return (
        history.with_row_index("turn")
        .group_by("key")
        .agg(
            pl.col("number").last(), pl.col("turn").first(), before=pl.col("number").shift().last()
        )
    )
