"""Discovery of linking rules on a matrix of distances (Certus, Algorithm 1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kgres.compute.arrays import Bools, Floats, Ints

Bits = NDArray[np.uint64]

# Thresholds taken from the data let through these shares of the matching pairs.
QUANTILES = (0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 1.0)
# Words of satisfaction sets intersected at once: they should stay in the processor's cache.
BATCH = 200_000


@dataclass(frozen=True)
class Itemset:
    items: tuple[tuple[int, float], ...]
    """(column of the distance matrix, threshold), by column."""
    support: int
    """The matching pairs that satisfy it."""
    precision: float

    def satisfied(self, distances: Floats) -> Bools:
        tests = [distances[:, column] <= threshold for column, threshold in self.items]
        return np.asarray(np.logical_and.reduce(tests))


def _pack(rows: Bools) -> Bits:
    padded = np.zeros((len(rows), -(-rows.shape[1] // 64) * 64), bool)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, axis=1).view(np.uint64)


def _counts(sets: Bits, items: Bits) -> Ints:
    """The size of the intersection of each set with each item's set."""
    step = max(1, BATCH // max(1, items.size))
    parts = [
        np.bitwise_count(sets[at : at + step, None] & items).sum(axis=2, dtype=np.int32)
        for at in range(0, len(sets), step)
    ]
    return np.concatenate(parts)


def _subjugations(loose: Bits, tight: Bits) -> Ints:
    """For each tight itemset, how many loose ones subjugate it. Both are given as closures."""
    outside = np.zeros((len(tight), len(loose)), np.uint64)
    for word in range(tight.shape[1]):
        outside |= ~tight[:, word, None] & loose[:, word]
    return np.asarray((outside == 0).sum(axis=1))


def discover(
    distances: Floats,
    is_match: Bools,
    thresholds: Sequence[Sequence[float]],
    min_support: int = 1,
    tolerance: float = 0.0,
    max_items: int = 4,
    width: int = 1000,
) -> list[Itemset]:
    """The frequent, irreducible itemsets whose pairs all match, but for a share of `tolerance`.

    `distances` is pairs by item-names, NaN where a value is missing; `thresholds` has a list for
    each item-name. Each level of the lattice keeps at most `width` completed itemsets, by support,
    and `width` open ones. Until that bound bites, the result is exact.
    """
    items = [(at, float(t)) for at, levels in enumerate(thresholds) for t in sorted(set(levels))]
    if not items or is_match.sum() < max(1, min_support):
        return []
    column, limit = np.array([at for at, _ in items]), np.array([t for _, t in items])
    right, wrong = (
        _pack(np.stack([side[at] <= threshold for at, threshold in items]))
        for side in (np.compress(rows, distances.T, axis=1) for rows in (is_match, ~is_match))
    )
    # An itemset's closure holds its items and all looser ones, so subjugation is inclusion.
    closure = _pack((column[:, None] == column) & (limit[:, None] <= limit))

    frontier = np.zeros((1, 0), int)
    closures = np.zeros((1, closure.shape[1]), np.uint64)
    done, found = closures[:0], []
    for level in range(1, max_items + 1):
        support = _counts(np.bitwise_and.reduce(right[frontier], axis=1), right)
        errors = _counts(np.bitwise_and.reduce(wrong[frontier], axis=1), wrong)
        fresh = (column[frontier][:, :, None] != column).all(axis=1)
        parent, item = np.nonzero(fresh & (support >= max(1, min_support)))
        support, errors = support[parent, item], errors[parent, item]
        precision = support / (support + errors)
        completed = errors <= tolerance * (support + errors) + 1e-9
        grown = np.c_[frontier[parent], item]
        closures = closures[parent] | closure[item]
        new = _survivors(closures, [support + precision / 2], completed, done, width, level)
        done = np.concatenate([done, closures[new]])
        found += [
            Itemset(
                tuple(items[i] for i in sorted(grown[at])), int(support[at]), float(precision[at])
            )
            for at in new
        ]
        # Open itemsets are kept for being large, for being nearly right, or for a bit of both.
        merits = [support * precision**2, support * precision**6, support / (support + errors + 10)]
        still_open = _survivors(closures, merits, ~completed, done, width, level)
        frontier, closures = grown[still_open], closures[still_open]
        if not len(frontier):
            break
    irreducible = [found[at] for at in np.flatnonzero(_subjugations(done, done) == 1)]
    return sorted(irreducible, key=lambda s: (-s.support, -s.precision, len(s.items), s.items))


def _survivors(
    closures: Bits, merits: Sequence[Floats], among: Bools, done: Bits, width: int, level: int
) -> Ints:
    """The rows of up to `width` distinct itemsets `among` these, which the merits pick in turn.

    An itemset is left out if one that is `done` subjugates it.
    """
    rows = np.flatnonzero(among)
    # An itemset comes once from each of its parents, and some more will prove subjugated.
    most = 4 * level * width
    ranked = [np.argsort(-merit[rows], kind="stable")[:most] for merit in merits]
    rows = rows[np.stack(ranked, axis=1).ravel()]
    keys = np.ascontiguousarray(closures[rows]).view(f"V{closures.shape[1] * 8}").ravel()
    rows = rows[np.sort(np.unique(keys, return_index=True)[1])]
    return np.asarray(rows[_subjugations(done, closures[rows]) == 0][:width])


def data_thresholds(matching: Floats) -> list[float]:
    """Thresholds for one item-name, from its distances on matching pairs, to two digits."""
    given = np.sort(matching[~np.isnan(matching)])
    if not len(given):
        return []
    levels = given[(np.array(QUANTILES) * (len(given) - 1)).astype(int)]
    return sorted(set((np.ceil((levels * 100).round(6)) / 100).tolist()))


def cover(
    distances: Floats,
    is_match: Bools,
    ceilings: Sequence[float],
    min_support: int,
    tolerances: Sequence[float],
    max_items: int,
    width: int,
    max_rules: int,
) -> list[Itemset]:
    """A few itemsets that together cover the matches, each the best on what the others leave.

    An irreducible set has thousands of near copies, whose tolerated errors add up. Here each rule
    must keep the tolerance on the pairs that it adds. `tolerances` rise, so that the first rules do
    not spend it all, and each gives up to `max_rules`. The thresholds come from the matches
    left, below each column's ceiling. Support and precision are over all pairs.
    """
    chosen: list[Itemset] = []
    left, labels = np.asfortranarray(distances), is_match
    for tolerance in tolerances:
        for _ in range(max_rules):
            matching = left[labels]
            levels = [
                [t for t in data_thresholds(matching[:, at]) if t < ceiling]
                for at, ceiling in enumerate(ceilings)
            ]
            found = discover(left, labels, levels, min_support, tolerance, max_items, width)
            if not found:
                break
            rest = ~found[0].satisfied(left)
            left, labels = np.compress(rest, left.T, axis=1).T, labels[rest]
            hits = is_match[found[0].satisfied(distances)]
            if 1 - hits.mean() <= tolerances[-1] + 1e-9:
                chosen.append(Itemset(found[0].items, int(hits.sum()), float(hits.mean())))
    return chosen
