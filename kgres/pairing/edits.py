"""Decide which records that are alike, but not equal, are one record that was edited.

All take the frame of `Cells.compare`, in which `old_open` and `new_open` say whether each of the
two is still without a partner.
"""

import polars as pl

# Under a new id, two records must have this share of their weight in common.
MIN_LIKENESS = 0.5
# Under one id it is enough to share more than any one cell can weigh, other than a name.
MIN_SHARED = 1.1
# A row that points to another record needs values of this weight to be the same row still.
MIN_SHARED_VALUES = 0.5
# A rival within this likeness leaves the choice open.
MARGIN = 0.1
# A kind of edit is not believed if look-alikes that came and went explain this share of it.
MAX_CHANCE = 0.005
# Names that share less than this are wholly different.
OTHER_NAME = 0.3

_LIKENESS, _CHANGES = pl.col("likeness"), pl.col("changes")
_OPEN = pl.col("old_open") & pl.col("new_open")
_POINTS_ON = ~pl.col("repointed") | (pl.col("shared_values") >= MIN_SHARED_VALUES)
ALIKE = (_LIKENESS >= MIN_LIKENESS) & _POINTS_ON


def under_one_id(compared: pl.DataFrame) -> pl.DataFrame:
    """The pairs with the `same_id` that are alike, unless either is much more like another."""
    best = pl.max_horizontal(_LIKENESS.max().over(end) for end in ("old", "new"))
    alike = ALIKE | ((pl.col("shared") >= MIN_SHARED) & _POINTS_ON)
    return compared.filter(_OPEN).filter("same_id", alike, best < _LIKENESS + MARGIN)


def under_one_iri(compared: pl.DataFrame, found_elsewhere: pl.Series) -> pl.DataFrame:
    """The pairs of one IRI, but for those whose name and all else have changed."""
    other_name = (pl.col("name") < OTHER_NAME).fill_null(False)
    wholly = (_CHANGES > 1) & (pl.col("shared") < MIN_SHARED_VALUES)
    return compared.filter(
        ~(other_name & (wholly | pl.col("old").is_in(found_elsewhere.implode())))
    )


def under_any_id(
    compared: pl.DataFrame, open_rows: tuple[int, int], paired: int, ids_last: bool
) -> pl.DataFrame:
    """The open pairs that are alike, and that nothing else explains.

    An edit must be told from a record that went while its look-alike came: the next of a series, a
    sibling, another branch. The `paired` records show how often those occur, since an open record
    is no version of any of them. `ids_last` says that the other records have kept their ids.
    """
    rivals = compared.filter(_OPEN, _LIKENESS >= MIN_LIKENESS - MARGIN)
    close = (
        (_LIKENESS.max().over(end) - MARGIN < _LIKENESS).alias(f"{end}_close")
        for end in ("old", "new")
    )
    # Of two that are about as alike, one with a mere slip beats one with a changed cell.
    rivals = rivals.with_columns(close).with_columns(
        (pl.col(f"{end}_close") & (_CHANGES.filter(f"{end}_close").min().over(end) == _CHANGES))
        for end in ("old", "new")
    )
    sole = (
        pl.col(f"{end}_close") & (pl.col(f"{end}_close").sum().over(end) == 1)
        for end in ("old", "new")
    )
    most_changes = (
        pl.when("renamed").then(0 if ids_last else 1).otherwise(1 if ids_last else _CHANGES)
    )
    found = rivals.filter(*sole, ALIKE, most_changes >= _CHANGES)

    decoys = compared.filter(~_OPEN, _CHANGES > 0, _LIKENESS >= MIN_LIKENESS - MARGIN)
    for end in ("old", "new"):
        own = decoys.filter(f"{end}_open").select(end, theirs="columns", their_likeness="likeness")
        as_near = found.join(own, end).filter(
            _CHANGES > 0,
            (pl.col("theirs") | pl.col("columns")) == pl.col("columns"),
            pl.col("their_likeness") > _LIKENESS - MARGIN,
        )
        found = found.join(as_near, end, "anti")

    gone, came = (
        count - rivals.filter(ALIKE)[end].n_unique()
        for count, end in zip(open_rows, ("old", "new"), strict=True)
    )
    rate = gone / open_rows[0] * came / max(paired, 1)
    kind = ["columns", "changes", (_LIKENESS / MARGIN).floor().alias("level")]
    by_chance = decoys.filter("old_open").group_by(kind).agg(chance=rate * pl.col("old").n_unique())
    found = found.with_columns(kind).join(by_chance, ["columns", "changes", "level"], "left")
    seen = pl.len().over("columns", "changes", "level")
    return found.filter(pl.col("chance").fill_null(0) <= MAX_CHANCE * seen)
