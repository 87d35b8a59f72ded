"""Which old table is which new one, and likewise their columns. Content counts before names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints
from kgres.pairing.contents import GRAPH, Contents, Hashes

# One table or column may be another's version if it has this share of the smaller one's values.
MIN_OVERLAP = 0.5
# How much equal titles, ids and names add to the share of values that two tables have in common.
TITLES, IDS, NAME = 0.25, 0.1, 0.05

One = TypeVar("One")
Other = TypeVar("Other")


@dataclass(frozen=True, eq=False)
class Version:
    """One table of the old or the new KBs, or all their entities that are no rows."""

    side: int
    name: str
    absent: bool
    rows: Ints
    ids: pl.Series
    values: pl.DataFrame
    edges: pl.DataFrame
    cells: pl.DataFrame
    """Each distinct `column` and `hash` of a value, or of a record that it points to."""

    @cached_property
    def hashes(self) -> pl.Series:
        return self.cells["hash"].unique()

    @cached_property
    def titles(self) -> pl.Series:
        return self.cells["column"].unique()


def versions_of(contents: Contents, rows: Ints, digests: Hashes, by_side: bool) -> list[Version]:
    """The tables of these rows. Unless `by_side`, the graphs of two sides are one."""
    records = contents.records.with_row_index("record")[rows]
    if not by_side:
        records = records.with_columns(side=pl.when(table=GRAPH).then(0).otherwise("side"))
    groups = records.partition_by("side", "table", "absent", as_dict=True)
    group = np.full(len(contents), -1)
    for number, own in enumerate(groups.values()):
        group[own["record"].to_numpy()] = number

    def parts(frame: pl.DataFrame) -> list[pl.DataFrame]:
        grouped = frame.with_columns(group=group[frame["record"].to_numpy()])
        found = grouped.filter(pl.col("group") >= 0).partition_by(
            "group", as_dict=True, include_key=False
        )
        return [found.get((number,), frame.clear()) for number in range(len(groups))]

    versions = []
    stated = zip(groups.items(), parts(contents.values), parts(contents.edges), strict=True)
    for ((side, name, absent), own), values, edges in stated:
        values = values.with_columns(hash=pl.col("value").hash())
        pointed = edges.select("column", hash=digests[edges["target"].to_numpy()])
        cells = pl.concat([values.select("column", "hash"), pointed]).unique()
        members = own["record"].to_numpy().astype(np.int64)
        versions.append(Version(side, name, absent, members, own["id"], values, edges, cells))
    return versions


def affinity(old: Version, new: Version) -> tuple[float, float]:
    """How likely `new` is a version of `old`; and the share of the smaller's values in both."""
    shared = _shared(old.hashes, new.hashes)
    score = (
        shared / max(len(old.hashes) + len(new.hashes) - shared, 1)
        + TITLES * _jaccard(old.titles, new.titles)
        + IDS * _jaccard(old.ids.drop_nulls(), new.ids.drop_nulls())
        + NAME * (old.name == new.name)
    )
    return score, shared / max(min(len(old.hashes), len(new.hashes)), 1)


def have_like_columns(old: Version, new: Version) -> bool:
    return _jaccard(old.titles, new.titles) >= MIN_OVERLAP


def best_first(scored: Iterable[tuple[float, One, Other]]) -> list[tuple[One, Other]]:
    """Pairs in which nothing stands twice, taken in the order of their scores."""
    pairs: dict[One, Other] = {}
    taken = set[Other]()
    for _, one, other in sorted(scored, key=lambda entry: -entry[0]):
        if one not in pairs and other not in taken:
            pairs[one] = other
            taken.add(other)
    return list(pairs.items())


def column_pairs(old: Version, new: Version) -> list[tuple[str, str, float]]:
    """Each old column that has a new version, that one, and the share of values that they share."""
    sizes = [dict(own.cells["column"].value_counts().rows()) for own in (old, new)]

    def overlap(one: str, other: str, shared: int) -> float:
        return float(shared / min(sizes[0][one], sizes[1][other]))

    counts = dict(old.cells.join(new.cells, ["column", "hash"]).group_by("column").len().rows())
    titled = {t: overlap(t, t, counts.get(t, 0)) for t in sorted(sizes[0].keys() & sizes[1].keys())}
    # A property's IRI is more than a title.
    kept = [t for t, share in titled.items() if share >= MIN_OVERLAP or old.name == GRAPH]
    rest = [own.cells.filter(~pl.col("column").is_in(kept)) for own in (old, new)]
    crossed = rest[0].join(rest[1], "hash").group_by("column", "column_right").len()
    shares = {(one, other): overlap(one, other, n) for one, other, n in sorted(crossed.rows())}
    scored = [
        (n / (sizes[0][one] + sizes[1][other] - n), one, other)
        for one, other, n in sorted(crossed.rows())
        if shares[one, other] >= MIN_OVERLAP
    ]
    found = best_first([*scored, *((0.0, t, t) for t in titled if t not in kept)])
    return [(t, t, titled[t]) for t in kept] + [(*pair, shares.get(pair, 0.0)) for pair in found]


def parents_first(versions: Sequence[Version], size: int) -> dict[Version, int]:
    """Per table: the length of the longest chain of other tables that it points to."""
    table = np.full(size, -1)
    for number, version in enumerate(versions):
        table[version.rows] = number
    targets = [set(table[own.edges["target"].to_numpy()].tolist()) - {-1} for own in versions]
    depths = [0] * len(versions)
    for _ in versions:  # Enough for any chain, and an end to a circle.
        depths = [
            max((depths[other] + 1 for other in own - {number}), default=0)
            for number, own in enumerate(targets)
        ]
    return dict(zip(versions, depths, strict=True))


def _shared(one: pl.Series, other: pl.Series) -> int:
    return int(one.is_in(other.implode()).sum())


def _jaccard(one: pl.Series, other: pl.Series) -> float:
    shared = _shared(one, other)
    return shared / max(len(one) + len(other) - shared, 1)
