"""Decide which records that are alike, but not equal, are one record that was edited.

All take the frame of `Cells.compare`, in which `old_open` and `new_open` say whether each of the
two is still without a partner.
"""

import polars as pl

# Under a new id, two records must have this share of their weight in common.
MIN_LIKENESS = 0.5
# Under one id it is enough to share more than any one cell can weigh, other than a name.
MIN_SHARED = 1.1
# A row that has changed needs values of this weight, beside its keys, to be the same row still.
MIN_SHARED_VALUES = 0.5
# A rival within this likeness leaves the choice open.
MARGIN = 0.1
# A kind of edit is not believed if look-alikes that came and went explain this share of it.
MAX_CHANCE = 0.005
# Names that share less than this are wholly different.
OTHER_NAME = 0.3

_ENDS = ("old", "new")
_LIKENESS, _CHANGES, _COLUMNS = pl.col("likeness"), pl.col("changes"), pl.col("columns")
_OPEN = pl.col("old_open") & pl.col("new_open")
# One key does not carry a row through a change: a customer's next order has it too. Several do.
_OWN_VALUES = (
    (pl.col("shared_values") >= MIN_SHARED_VALUES)
    | (_COLUMNS == 0)
    | ~pl.col("has_edges")
    | (~pl.col("repointed") & (pl.col("shared") >= MIN_SHARED))
)
ALIKE = (_LIKENESS >= MIN_LIKENESS) & _OWN_VALUES


def under_one_id(compared: pl.DataFrame) -> pl.DataFrame:
    """The pairs with the `same_id` that are alike, unless either is much more like another."""
    best = pl.max_horizontal(_LIKENESS.max().over(end) for end in _ENDS)
    alike = ALIKE | ((pl.col("shared") >= MIN_SHARED) & _OWN_VALUES)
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
    sibling, another branch. The `paired` records are decoys which show how often those occur, since
    an open record is no version of any of them. `ids_last` says that they have kept their ids.
    """
    near = compared.filter(_LIKENESS >= MIN_LIKENESS - MARGIN)
    rivals, decoys = near.filter(_OPEN), near.filter(~_OPEN)
    # Two changed cells make another edition or a relative. Where ids last, so does one.
    found = _without_rival(rivals).filter(ALIKE, 1 - ids_last >= _CHANGES)
    gone, came = (
        count - rivals.filter(ALIKE)[end].n_unique()
        for count, end in zip(open_rows, _ENDS, strict=True)
    )
    rate = gone / open_rows[0] * came / max(paired, 1)
    return _beyond_chance(_without_sibling(found, decoys), decoys, rate)


def _without_rival(pairs: pl.DataFrame) -> pl.DataFrame:
    """Each record's best pair, if that is clear. Of two about as alike, fewer changes win."""
    for end in _ENDS:
        close = _LIKENESS.max().over(end) - MARGIN < _LIKENESS
        pairs = pairs.with_columns(if_close=pl.when(close).then(_CHANGES))
        best = pl.col("if_close") == pl.col("if_close").min().over(end)
        pairs = pairs.with_columns(best.fill_null(False).alias(f"{end}_best"))
    return pairs.filter(
        pl.col(f"{end}_best") & (pl.col(f"{end}_best").sum().over(end) == 1) for end in _ENDS
    )


def _without_sibling(pairs: pl.DataFrame, decoys: pl.DataFrame) -> pl.DataFrame:
    """Drop a changed pair if a third record differs from one of the two only where they differ."""
    for end in _ENDS:
        own = decoys.filter(f"{end}_open", _CHANGES > 0)
        own = own.select(end, its_columns="columns", its_likeness="likeness")
        as_near = pairs.join(own, end).filter(
            _CHANGES > 0,
            (pl.col("its_columns") | _COLUMNS) == _COLUMNS,
            pl.col("its_likeness") > _LIKENESS - MARGIN,
        )
        pairs = pairs.join(as_near, end, "anti")
    return pairs


def _beyond_chance(pairs: pl.DataFrame, decoys: pl.DataFrame, rate: float) -> pl.DataFrame:
    """Drop each kind of edit that is common among decoys. `rate` turns their count into pairs.

    A kind is a level of likeness, with the one column that differs, or with any several.
    """
    is_single = _COLUMNS.bitwise_count_ones() <= 1
    kind = {"kind": pl.when(is_single).then(_COLUMNS).otherwise(-1), "level": _LIKENESS // MARGIN}
    is_slight = is_single & (_CHANGES == 0)
    decoys = decoys.filter("old_open", ~is_slight).with_columns(**kind)
    by_chance = decoys.group_by(list(kind)).agg(chance=rate * pl.col("old").n_unique())
    pairs = pairs.with_columns(**kind).join(by_chance, list(kind), "left")
    seen = pl.len().over(list(kind))
    return pairs.filter(is_slight | (pl.col("chance").fill_null(0) <= MAX_CHANCE * seen))
