"""Align attributes one to one, by how their values agree on clear pairs (Remp IV-C)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from kgres import sparse
from kgres.arrays import Floats, Ints
from kgres.ergraph.describe import Description, Descriptions
from kgres.similarity.compare import MAX_VALUES, compare, comparison

SAMPLE_PAIRS = 1_500
# Each aligned pair costs a comparison per candidate. Others still count in the word views.
MAX_ALIGNED = 12
# The commonest attributes of each side that are tried, and how many pairings are compared by type.
MAX_ATTRIBUTES = 60
MAX_TRIED = 80
# How much better values must agree on clear pairs than on random ones.
MIN_SIMILARITY = 0.08


@dataclass(frozen=True)
class AttributeMatch:
    left: int
    right: int
    similarity: float
    reliability: float
    """The log of how much likelier the values differ on random pairs than on clear ones."""


def align_attributes(
    described: Descriptions,
    left: Ints,
    right: Ints,
    corrections: Mapping[tuple[str, str], bool],
) -> list[AttributeMatch]:
    """The aligned attributes, most useful first. Corrections force or forbid a pairing."""
    step = len(left) // SAMPLE_PAIRS + 1
    left, right = left[::step], right[::step]
    ids = [
        {path[0]: at for at, path in reversed(list(enumerate(side.attributes)))}
        for side in (described.left, described.right)
    ]
    corrected = {
        (ids[0][one], ids[1][other]): aligned
        for (one, other), aligned in corrections.items()
        if one in ids[0] and other in ids[1]
    }
    forced = [pairing for pairing, aligned in corrected.items() if aligned]
    tried = [p for p in _promising(described, left, right) if p not in corrected] + forced
    if not tried:
        return []
    lefts = {a: described.left.attribute(a) for a in {a for a, _ in tried}}
    rights = {b: described.right.attribute(b) for b in {b for _, b in tried}}
    shuffled = np.roll(right, len(right) // 2)
    gain = np.zeros((len(described.left.attributes), len(described.right.attributes)))
    found = {}
    for a, b in tried:
        how = comparison(described.literals, lefts[a], rights[b])
        matched = compare(described.literals, how, left, right)[0]
        chance = _mean(compare(described.literals, how, left, shuffled)[0]) if len(left) > 4 else 0
        lift, cases = _mean(matched) - chance, np.isfinite(matched).sum()
        differing = (np.nansum(1 - matched) + 1) / (cases + 2)
        found[a, b] = AttributeMatch(
            a, b, _mean(matched), float(np.log((1.01 - chance) / differing))
        )
        if (a, b) in forced:
            gain[a, b] = SAMPLE_PAIRS + 1
        elif lift >= MIN_SIMILARITY and lift * cases >= min(2, len(left) / 4):
            gain[a, b] = lift * cases
    chosen = sorted(best_assignment(gain), key=lambda pairing: -gain[pairing])[:MAX_ALIGNED]
    return [found[pairing] for pairing in chosen]


def best_assignment(gain: Floats) -> list[tuple[int, int]]:
    """The one-to-one pairings of positive gain with the largest sum."""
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
    rows = _sample(described.left, left).join(_sample(described.right, right), on="pair")
    first, second = rows["literal"].to_numpy(), rows["literal_right"].to_numpy()
    literals = described.literals
    alike = np.maximum(
        sparse.row_dots(literals.grams, literals.grams, first, second),
        literals.meaning[first] == literals.meaning[second],
    )
    for read in (literals.number, literals.date):
        alike = np.maximum(alike, 0.2 * np.isfinite(np.maximum(read[first], read[second])))
    totals = (
        rows.with_columns(alike=(alike * 1000).astype(np.int64))
        .group_by("attribute", "attribute_right")
        .agg(pl.col("alike").sum())
        .filter(pl.col("alike") > 0)
        .sort("alike", "attribute", "attribute_right", descending=[True, False, False])
    )
    return [(a, b) for a, b, _ in totals.head(MAX_TRIED).iter_rows()]


def _sample(side: Description, entities: Ints) -> pl.DataFrame:
    pairs = pl.DataFrame({"entity": entities.astype(np.int32)}).with_row_index("pair")
    rows = pairs.join(side.values, on="entity", maintain_order="left_right")
    counts = rows.group_by("attribute").len().sort("len", "attribute", descending=True)
    common = pl.col("attribute").is_in(counts["attribute"].head(MAX_ATTRIBUTES).to_list())
    return rows.filter(common, pl.int_range(pl.len()).over("pair", "attribute") < MAX_VALUES)
