"""Align attributes one to one, by how their values agree on clear pairs (Remp IV-C)."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints
from kgres.ergraph.attributes import OWN_ID
from kgres.ergraph.describe import Column, Descriptions
from kgres.kb.vocabulary import local_name
from kgres.similarity.compare import Comparison, compare, comparison, with_conversion

SAMPLE_PAIRS = 1_500
SAMPLE_VALUES = 8
# Each aligned pair costs a comparison per candidate. Others still count in the word views.
MAX_ALIGNED = 12
# The commonest attributes of each side that are tried, and how many pairings are compared by kind.
MAX_ATTRIBUTES = 60
MAX_TRIED = 80
# How much better values must agree on clear pairs than on random ones.
MIN_SIMILARITY = 0.08
# Serial numbers, own ids and neighbours' names are often a little alike, and must mostly be so.
MIN_DOUBTFUL_SIMILARITY = 0.4


@dataclass(frozen=True, eq=False)
class AttributeMatch:
    left: Column
    right: Column
    how: Comparison
    similarity: float
    reliability: float
    """The log of how much likelier the values differ on random pairs than on clear ones."""
    standard: bool = False
    """Within one KB: it holds standard numbers, such as ISBNs, of which a thing has only one."""

    @property
    def label(self) -> str:
        paths = self.left.path, self.right.path
        return " ~ ".join(dict.fromkeys("/".join(map(local_name, path)) for path in paths))

    @property
    def naming(self) -> bool:
        return self.left.use == self.right.use == "name"


def align_attributes(
    described: Descriptions,
    left: Ints,
    right: Ints,
    corrections: Mapping[tuple[str, str], bool],
) -> list[AttributeMatch]:
    """The aligned attributes, most useful first. Corrections force or forbid a pairing."""
    step = len(left) // SAMPLE_PAIRS + 1
    left, right, columns = left[::step], right[::step], described.columns
    ids = {(c.side, name): at for at, c in reversed(list(enumerate(columns))) for name in c.names}
    forced = [
        (ids[0, one], ids[1, other])
        for (one, other), aligned in corrections.items()
        if aligned and (0, one) in ids and (1, other) in ids
    ]
    # A date of birth tells people apart even if no clear pair shows it, as when none is a match.
    births = [
        [at for at, c in enumerate(columns) if c.side == side and c.is_birth] for side in (0, 1)
    ]
    expected = [(one, other) for one in births[0][:1] for other in births[1][:1]]
    tried = [
        (a, b)
        for a, b in dict.fromkeys(_promising(described, left, right) + expected)
        if not any(pair in corrections for pair in product(columns[a].names, columns[b].names))
    ]
    shuffled, literals = np.roll(right, len(right) // 2), described.literals
    gain, found = np.zeros((len(columns), len(columns))), {}
    for a, b in tried + forced:
        how = comparison(literals, described.values(columns[a], columns[b]), described.boundary)
        uses = {columns[a].use, columns[b].use}
        doubtful = bool(uses & {"serial", "local id", "neighbour", "derived"}) or (OWN_ID,) in (
            columns[a].path,
            columns[b].path,
        )
        least = MIN_DOUBTFUL_SIMILARITY if doubtful else MIN_SIMILARITY
        how = Comparison(how.values, "identifier") if uses & {"serial", "local id"} else how
        how = with_conversion(how, described.boundary, left, right)
        matched = compare(literals, how, left, right).similarity
        if _mean(matched) < least and (a, b) not in forced + expected:
            continue
        chance = _mean(compare(literals, how, left, shuffled).similarity) if len(left) > 4 else 0
        lift, cases = _mean(matched) - chance, np.isfinite(matched).sum()
        if (a, b) in forced:
            gain[a, b] = SAMPLE_PAIRS + 1
        elif lift >= least and lift * cases >= min(2, len(left) / 4):
            gain[a, b] = lift * cases
        elif (a, b) in expected and how.kind == "date":
            gain[a, b], matched = 1, np.ones(len(left), np.float32)
        else:
            continue
        differing = (np.nansum(1 - matched) + 1) / (cases + 2)
        reliability = float(np.log((1.01 - chance) / differing))
        found[a, b] = AttributeMatch(columns[a], columns[b], how, _mean(matched), reliability)
    chosen = sorted(best_assignment(gain), key=lambda pairing: -gain[pairing]) if found else []
    return [found[pairing] for pairing in chosen[: max(MAX_ALIGNED, len(forced))]]


def best_assignment(gain: Floats) -> list[tuple[int, int]]:
    """The one-to-one pairings of positive gain with the largest sum."""
    # Of thousands of attributes, few gain anything.
    rows, columns = (np.flatnonzero(gain.max(axis, initial=0) > 0).tolist() for axis in (1, 0))
    gain, plain = np.pad(gain[np.ix_(rows, columns)].clip(0), (0, 1)), list[tuple[int, int]]()
    # A pairing that is worth more than the next best of its row and its column together is in the
    # solution. Mostly all are such, and scipy's solver, which is slow to import, is not needed.
    while gain.any():
        a, b = divmod(int(gain.argmax()), gain.shape[1])
        if gain[a, b] < np.sort(gain[a])[-2] + np.sort(gain[:, b])[-2]:
            plain += _solved(gain)
            break
        plain.append((a, b))
        gain[a] = gain[:, b] = 0
    return sorted((rows[a], columns[b]) for a, b in plain)


def _solved(gain: Floats) -> list[tuple[int, int]]:
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    row, column = np.nonzero(gain > 0)
    height, width = gain.shape
    spare = np.arange(height)  # a column of its own lets each row stay unpaired
    cells = (np.r_[row, spare].astype(np.int32), np.r_[column, width + spare].astype(np.int32))
    weights = csr_array((np.r_[1 + gain[row, column], np.ones(height)], cells))
    rows, columns = min_weight_full_bipartite_matching(weights, maximize=True)
    return [(int(a), int(b)) for a, b in zip(rows, columns, strict=True) if b < width]


def _mean(similarities: Floats) -> float:
    present = similarities[np.isfinite(similarities)]
    return float(present.mean()) if len(present) else 0.0


def _promising(described: Descriptions, left: Ints, right: Ints) -> list[tuple[int, int]]:
    """The pairings whose values are most often alike, or are quantities of the same kind."""
    columns, literals = described.columns, described.literals
    rows = _sample(described, 0, left).join(_sample(described, 1, right), on="pair")
    # Two relationships are propagation's business, an entity's name is not its neighbour's,
    # and two counts of rows agree by accident.
    neighbour, name = (
        np.array([c.use == use for c in columns], bool) for use in ("neighbour", "name")
    )
    counted = np.array([c.use in ("local id", "derived") for c in columns], bool)
    one, other = rows["column"].to_numpy(), rows["column_right"].to_numpy()
    related = (
        (neighbour[one] | neighbour[other]) & (neighbour | name)[one] & (neighbour | name)[other]
    )
    rows = rows.filter(~(related | counted[one] & counted[other]))
    first, second = rows["literal"].to_numpy(), rows["literal_right"].to_numpy()
    alike = np.maximum(
        sparse.row_dots(literals.grams, literals.grams, first, second),
        literals.canonical[first] == literals.canonical[second],
    )
    for read in (literals.number, literals.date, literals.latitude):
        alike = np.maximum(alike, 0.2 * np.isfinite(read[first] + read[second]))
    totals = (
        rows.with_columns(alike=(alike * 1000).astype(np.int64))
        .group_by("column", "column_right")
        .agg(pl.col("alike").sum())
        .filter(pl.col("alike") > 0)
        .sort("alike", "column", "column_right", descending=[True, False, False])
    )
    return [(a, b) for a, b, _ in totals.head(MAX_TRIED).iter_rows()]


def _sample(described: Descriptions, side: int, entities: Ints) -> pl.DataFrame:
    sampled = np.zeros(described.names.shape[0], bool)
    sampled[entities] = True
    parts = [
        np.column_stack([np.full(len(kept), at), c.entity[kept], c.literal[kept]])
        for at, c in enumerate(described.columns)
        if c.side == side and len(kept := np.flatnonzero(sampled[c.entity]))
    ]
    common = sorted(parts, key=len, reverse=True)[:MAX_ATTRIBUTES]
    cells = np.concatenate([np.zeros((0, 3), np.int64), *common])
    values = pl.DataFrame(dict(zip(("column", "entity", "literal"), cells.T, strict=True)))
    pairs = pl.DataFrame({"entity": entities.astype(np.int64)}).with_row_index("pair")
    rows = pairs.join(values, on="entity", maintain_order="left_right")
    return rows.filter(pl.int_range(pl.len()).over("pair", "column") < SAMPLE_VALUES)
