"""Choose, for each cluster and column, the record that the merged record takes its value from."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from kgres.errors import InputError
from kgres.kb.rows import find_titles
from kgres.project.exporting.compounds import compounds
from kgres.project.exporting.stacking import Stack, texts_of
from kgres.project.exporting.values import moments, real_values
from kgres.reading.notes import quoted


@dataclass(frozen=True, eq=False)
class Merged:
    clusters: pl.Series
    """Sorted. The other fields have an entry for each."""
    leads: pl.Series
    """The stack's row whose id the merged record has."""
    rows: dict[str, pl.Series]
    """By column: the stack's row that the value is from, or null if it stays empty."""


def merge(stack: Stack, clusters: pl.Series, times: pl.Series | None = None) -> Merged:
    """`clusters` has the cluster of each row of the stack. With `times`, later rows come first."""
    age = pl.lit(0) if times is None else times.rank("dense", descending=True)
    records = (
        stack.places.select("number", cluster=clusters)
        .with_columns(age=age)
        .with_row_index("row")
        .drop_nulls("cluster")
        .sort("cluster", "age", "row", nulls_last=True)
    )
    leads = records.unique("cluster", keep="first", maintain_order=True)
    ids = set(filter(stack.holds_ids, stack.columns))
    texts = {c.name: texts_of(c).gather(records["row"]) for c in stack.cells}
    values = {title: real_values(own, records["cluster"]) for title, own in texts.items()}
    groups = compounds(
        {title: own for title, own in values.items() if title not in ids},
        {title: list(column.values()) for title, column in stack.columns.items()},
        records["cluster"],
    )
    chosen: dict[str, pl.DataFrame] = {}
    for group in groups:
        holders = {t: [stack.tables.index(own) for own in stack.columns[t]] for t in group}
        chosen |= _of_one_record(records, {title: values[title] for title in group}, holders)
    for title in texts.keys() - chosen.keys():
        chosen[title] = _commonest(records, texts[title], values[title], vote=title not in ids)
    rows = {
        title: leads.select("cluster").join(chosen[title], "cluster", "left", maintain_order="left")
        for title in texts
    }
    return Merged(leads["cluster"], leads["row"], {t: found["row"] for t, found in rows.items()})


def _first(records: pl.DataFrame, *merits: pl.Expr) -> pl.DataFrame:
    """Each cluster's record with the greatest merits; of equals, the first."""
    alone = pl.col("cluster").is_unique()
    rivals = records.filter(~alone).sort(
        *merits, descending=True, nulls_last=True, maintain_order=True
    )
    return pl.concat([records.filter(alone), rivals.unique("cluster", keep="first")])


def _latest() -> pl.Expr:
    return -pl.col("age").cast(pl.Int64)


def _votes(*columns: str | pl.Expr) -> pl.Expr:
    return pl.len().over("cluster", *columns).cast(pl.Int64)


def _commonest(
    records: pl.DataFrame, texts: pl.Series, values: pl.Series, vote: bool
) -> pl.DataFrame:
    """The latest real value, or the commonest in its commonest spelling; else a placeholder."""
    stated = records.with_columns(text=texts.str.strip_chars(), value=values)
    votes = [_votes("value"), _votes("value", "text")] if vote else []
    stated = stated.filter(pl.col("text") != "")
    return _first(stated, pl.col("value").is_not_null(), _latest(), *votes).select("cluster", "row")


def _of_one_record(
    records: pl.DataFrame, values: Mapping[str, pl.Series], holders: Mapping[str, list[int]]
) -> dict[str, pl.DataFrame]:
    """The parts of a compound, all from the latest record that has any, or the most typical.

    A part that this record lacks comes only from one with the same address or name: it
    contradicts no part, and shares a telling one or all of them. `holders` are the tables that
    have each column. A record whose table has no such column cannot be asked to share more.
    """
    names = [f"part {at}" for at in range(len(values))]
    parts = records.with_columns(**dict(zip(names, values.values(), strict=True)))
    variety = [column.drop_nulls().n_unique() for column in values.values()]
    telling = [name for name, own in zip(names, variety, strict=True) if 2 * own >= max(variety)]
    has = {name: pl.col(name).is_not_null() for name in names}
    support = pl.sum_horizontal(has[name] * (_votes(name) - 1) for name in names)
    is_telling = pl.any_horizontal(has[name] for name in telling)
    merits = pl.any_horizontal(has.values()), _latest(), is_telling, support
    kept = _first(parts, *merits).select(
        "cluster",
        *(pl.col(name).alias(f"kept {name}") for name in names),
        *(pl.col("row").alias(f"row of {name}") for name in names),
        lead="number",
    )
    same = {name: pl.col(name) == pl.col(f"kept {name}") for name in names}
    adds = {name: has[name] & pl.col(f"kept {name}").is_null() for name in names}
    fits = pl.all_horizontal(same[name].fill_null(True) for name in names) & pl.any_horizontal(
        *(same[name].fill_null(False) for name in telling),
        pl.all_horizontal(has[name] | pl.col(f"kept {name}").is_null() for name in names),
        pl.all_horizontal(
            ~(adds[name] & pl.col("lead").is_in(tables))
            for name, tables in zip(names, holders.values(), strict=True)
        ),
    )
    others = parts.filter(pl.col("cluster").is_duplicated())
    # One record gives its parts at a time, so that the next must agree with those too.
    while True:
        offers = others.join(kept, "cluster", maintain_order="left")
        offers = offers.filter(fits, pl.any_horizontal(adds.values()))
        if offers.is_empty():
            break
        filled = _first(offers, _latest(), support).with_columns(
            *(pl.coalesce(f"kept {name}", name) for name in names),
            *(
                pl.when(adds[name]).then("row").otherwise(f"row of {name}").alias(f"row of {name}")
                for name in names
            ),
        )
        kept = pl.concat([kept.join(filled, "cluster", "anti"), filled.select(kept.columns)])
    return {
        title: kept.select("cluster", row=f"row of {name}")
        for title, name in zip(values, names, strict=True)
    }


def newest_column(stack: Stack, name: str) -> str | None:
    """The stack's column that a user means by this name, which may be any source's."""
    titles = [(title, own) for title, column in stack.columns.items() for own in column.values()]
    found = find_titles([own for _, own in titles], name)
    return titles[found[0]][0] if found else None


def times_in(stack: Stack, title: str, notes: list[str]) -> pl.Series:
    """Per row: how late its value in this column is. Each table may write its dates its own way."""
    texts, number = texts_of(stack.cells.get_column(title)), stack.places["number"]
    times = pl.concat(
        moments(texts.filter(number == at), f"{own.source}, column {title!r}", notes)
        for at, own in enumerate(stack.tables)
    )
    unread = texts.filter(times.is_null() & real_values(texts, texts).is_not_null())
    if len(unread) >= times.count():
        seen = f"holds {quoted(unread.head(1).to_list())}" if len(unread) else "is empty"
        raise InputError(
            f"The column {title!r} {seen}, so it does not tell which record is the newest. "
            "Choose a column of dates or numbers."
        )
    if len(unread):
        notes.append(
            f"{len(unread):,} of the values under {title!r} are no dates, such as "
            f"{unread[0][:40]!r}. Their records count as the oldest."
        )
    return times
