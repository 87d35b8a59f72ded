"""Compare two entities' values of one attribute, as text, as numbers or as dates."""

from dataclasses import dataclass

import numpy as np

from kgres import sparse
from kgres.arrays import Floats, Ints
from kgres.similarity.literals import Literals
from kgres.similarity.quantities import DAY, MONTH, YEAR
from kgres.sparse import Matrix

# Values compared per entity and attribute. Further ones still count in the word views.
MAX_VALUES = 8
# An attribute holds numbers or dates when this share of its values read as such.
TYPED_SHARE = 0.6
# Dates that agree as far as the vaguer one goes, or but for a swap of day and month.
COMPATIBLE_DATES = 0.85


@dataclass(frozen=True, eq=False)
class Comparison:
    """The values of a left and a right attribute, and how to compare them."""

    left: Matrix
    right: Matrix
    kind: str
    """"text", "number" or "date"."""
    scale: Floats
    """All their numbers or dates, sorted: two are close when few others lie between them."""


def comparison(literals: Literals, left: Matrix, right: Matrix) -> Comparison:
    for kind, read in (("date", literals.date), ("number", literals.number)):
        sides = [read[side.indices] for side in (left, right)]
        if all(np.isfinite(side).sum() > TYPED_SHARE * len(side) for side in sides):
            scale = np.concatenate(sides)
            return Comparison(left, right, kind, np.sort(scale[np.isfinite(scale)]))
    return Comparison(left, right, "text", np.empty(0))


def compare(literals: Literals, how: Comparison, left: Ints, right: Ints) -> tuple[Floats, Floats]:
    """Similarity per pair (NaN where a value is missing), and the rarity of an equal value.

    With several values, each value of the side that has fewer takes its best counterpart. The
    similarity lies halfway between their mean and the best of them.
    """
    starts = how.left.indptr[left], how.right.indptr[right]
    left_count = np.minimum(how.left.indptr[left + 1] - starts[0], MAX_VALUES)
    right_count = np.minimum(how.right.indptr[right + 1] - starts[1], MAX_VALUES)
    fewer, more = np.minimum(left_count, right_count), np.maximum(left_count, right_count)
    similarity, rarity = np.full(len(left), np.nan, np.float32), np.zeros(len(left), np.float32)
    pair, step = sparse.spans(np.zeros(len(left), np.int64), fewer * more)
    if not len(pair):
        return similarity, rarity
    outer, inner = np.divmod(step, more[pair])
    left_outside = (left_count <= right_count)[pair]
    first = how.left.indices[starts[0][pair] + np.where(left_outside, outer, inner)]
    second = how.right.indices[starts[1][pair] + np.where(left_outside, inner, outer)]
    equal = literals.meaning[first] == literals.meaning[second]
    each = np.where(equal, 1, _similarity(literals, how, first, second))
    rows = np.flatnonzero(inner == 0)
    best, heads = np.maximum.reduceat(each, rows), np.flatnonzero(outer[rows] == 0)
    present = fewer > 0
    mean = np.add.reduceat(best, heads) / fewer[present]
    similarity[present] = (mean + np.maximum.reduceat(best, heads)) / 2
    rarity[present] = np.maximum.reduceat(equal * literals.rarity[first], rows[heads])
    return similarity, rarity


def _similarity(literals: Literals, how: Comparison, first: Ints, second: Ints) -> Floats:
    spelling = np.minimum(sparse.row_dots(literals.grams, literals.grams, first, second), 1)
    if how.kind == "text":
        return spelling
    read = literals.date if how.kind == "date" else literals.number
    one, other = read[first], read[second]
    low = np.searchsorted(how.scale, np.minimum(one, other), "left")
    between = np.searchsorted(how.scale, np.maximum(one, other), "right") - low
    # 0 for the distance of two random values, nearing 1 as a hundredth of them lie between.
    closeness = 0.8 * np.clip(np.log(0.5 * len(how.scale) / np.maximum(between, 1)) / 4, 0, 1)
    if how.kind == "date":
        unit = np.maximum(literals.precision[first], literals.precision[second])
        swapped = one // YEAR * YEAR + one % MONTH * MONTH + one // MONTH % MONTH
        # Years of two digits are read as 19xx, so a full date may be out by a century.
        exact = ((one - other) % (100 * YEAR) == 0) | ((swapped - other) % (100 * YEAR) == 0)
        agree = np.where(unit == DAY, exact, one // unit == other // unit)
        closeness = np.where(agree, COMPATIBLE_DATES, closeness / 2)
    return np.where(np.isfinite(np.maximum(one, other)), closeness, spelling)
