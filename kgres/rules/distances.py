"""Distance functions over pairs of nodes. NaN stands for a missing value."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import JaroWinkler, Levenshtein
from rapidfuzz.process import cpdist

from kgres.compute.arrays import Floats, Ints, batches, spread
from kgres.kb.adjacency import Lists
from kgres.rules.values import Values
from kgres.similarity.agreement import CLOSE_METRES
from kgres.similarity.compare import ROUNDING
from kgres.similarity.places import SCHEMA, haversine

# Values or tokens compared at once: enough to hide Python's overhead, in some tens of megabytes.
BATCH = 2_000_000
# Distances are rounded, so that 1.7 and 1.5 lie within 0.2 whatever floating point makes of it.
DECIMALS = 9

Compare = Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]]


def _scorer(scorer: Any) -> Compare:
    return lambda a, b: cpdist(a.tolist(), b.tolist(), scorer=scorer, dtype=np.float64)


def _in_one_unit(a: NDArray[Any], b: NDArray[Any]) -> tuple[Floats, Floats]:
    """Two quantities in the smaller of their units. Beside a bare number, one is as written."""
    both = (a["dimension"] > 0) & (b["dimension"] > 0)
    smaller = np.minimum(a["size"], b["size"])
    first, second = (x["number"] / np.where(both, smaller, x["size"]) for x in (a, b))
    return np.where(both & (a["dimension"] != b["dimension"]), np.nan, first), second


def _difference(a: NDArray[Any], b: NDArray[Any]) -> Floats:
    first, second = _in_one_unit(a, b)
    return np.abs(first - second)


def _relative(a: NDArray[Any], b: NDArray[Any]) -> Floats:
    first, second = _in_one_unit(a, b)
    larger = np.maximum(np.abs(first), np.abs(second))
    return np.abs(first - second) / np.maximum(larger, np.finfo(float).tiny)


def _disagree(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """As the scorer reads values: 1984 agrees with 1984-03-27, and 5 kg with 11.02 lb."""
    unit = np.maximum(a["precision"], b["precision"])
    untimed = (a["time"] == 0) | (b["time"] == 0)
    dates = untimed & (np.floor(a["date"] / unit) == np.floor(b["date"] / unit))
    bare = (a["dimension"] == 0) | (b["dimension"] == 0)
    near = np.abs(a["number"] - b["number"]) <= ~bare * ROUNDING * np.abs(a["number"])
    # Two bare numbers are left to their canonical forms, which keep every digit of a long id.
    amounts = near & (bare != (a["dimension"] == b["dimension"]))
    places = _metres(a, b) <= CLOSE_METRES
    return np.where((a["canonical"] == b["canonical"]) | dates | amounts | places, 0.0, 1.0)


def _metres(a: NDArray[Any], b: NDArray[Any]) -> Floats:
    return haversine(*(x[axis] for x in (a, b) for axis in SCHEMA))


# These take the closest two values: the form of Values that they read, and the comparison.
CLOSEST: dict[str, tuple[str, Compare]] = {
    "exact": ("raw", np.not_equal),
    "canonical": ("canonical", np.not_equal),
    "meaning": ("meanings", _disagree),
    "edits": ("folded", _scorer(Levenshtein.distance)),
    "spelling": ("openings", _scorer(Levenshtein.normalized_distance)),
    "jaro_winkler": ("openings", _scorer(JaroWinkler.distance)),
    "difference": ("numbers", _difference),
    "relative": ("numbers", _relative),
    "days": ("dates", lambda a, b: np.abs(a - b)),
    "metres": ("points", _metres),
}


def closest(compare: Compare, left: Lists, right: Lists, a: Ints, b: Ints) -> Floats:
    """For each pair of nodes, the least distance between their items."""
    result = np.full(len(a), np.nan)
    widths = right.counts(b)
    counts = left.counts(a) * widths
    for part in batches(counts, BATCH):
        rows, offsets = spread(counts[part])
        if len(rows):
            down, across = np.divmod(offsets, widths[part][rows])
            found = compare(
                left.items[left.starts[a[part]][rows] + down],
                right.items[right.starts[b[part]][rows] + across],
            )
            firsts = np.flatnonzero(offsets == 0)
            result[part][rows[firsts]] = np.fmin.reduceat(found, firsts)
    return result


def dots(left: Any, right: Any, a: Ints, b: Ints) -> Floats:
    """The dot product of row a[i] of one sparse matrix with row b[i] of another."""
    result = np.zeros(len(a))
    for part in batches(np.diff(left.indptr)[a] + np.diff(right.indptr)[b].astype(int), BATCH):
        product = left[a[part]].multiply(right[b[part]])
        rows, _ = spread(np.diff(product.indptr))
        result[part] = np.bincount(rows, product.data, product.shape[0])
    return result


def distances(function: str, left: Values, right: Values, a: Ints, b: Ints) -> Floats:
    """The distance between the left values of node a[i] and the right values of node b[i]."""
    if function in CLOSEST:
        form, compare = CLOSEST[function]
        return closest(compare, getattr(left, form), getattr(right, form), a, b).round(DECIMALS)
    if function == "trigrams":
        first, second = left.trigrams, right.trigrams
    elif function == "tfidf":
        first, second = left.weighted_with(right)
    else:
        first, second = left.words, right.words
    result = np.full(len(a), np.nan)
    sizes = np.stack([np.diff(first.indptr)[a], np.diff(second.indptr)[b]])
    given = sizes.all(axis=0)
    shared, sizes = dots(first, second, a[given], b[given]), sizes[:, given]
    if function == "containment":
        shared /= sizes.min(axis=0)
    elif function != "tfidf":
        shared /= sizes.sum(axis=0) - shared
    result[given] = np.abs(1 - shared).round(DECIMALS)
    return result
