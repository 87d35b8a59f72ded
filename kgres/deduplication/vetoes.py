"""What keeps two clusters apart, however alike they are on the whole."""

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, pair_keys
from kgres.deduplication.clustering import Merges

# A source is clean if its entities meet in pairs less than this share as often as at random.
# The share of all sources counts as so many meetings.
CLEAN, PRIOR_MEETINGS = 0.25, 5
# Values conflict if they are this much more unlike across two clusters than within them, on so
# many pairs each.
WIDER, MIN_PAIRS = 0.5, 3
# One conflict may be a mistake that was copied.
MIN_CONFLICTS = 2


def clean_sources(one: Ints, other: Ints, count: int) -> Bools:
    """Per source: does it seem to hold no duplicates, going by the sources of these sure pairs?"""
    met = np.bincount(one[one == other], minlength=count)
    mates = np.bincount(np.r_[one, other], minlength=count) / 2
    expected = mates**2 / max(mates.sum(), 1)
    usual = (met.sum() + 1) / (expected.sum() + 1)
    clean: Bools = met + PRIOR_MEETINGS * usual < CLEAN * (expected + PRIOR_MEETINGS)
    return clean


def share_a_source(merges: Merges, sources: Ints, clean: Bools) -> Bools:
    """Per merge: would it join two entities of one clean source?"""
    rows = np.flatnonzero(clean[sources])
    merge = _merge_of(merges)[merges.labels[rows]]
    rows, merge = rows[merge >= 0], merge[merge >= 0]
    keys, gone = pair_keys(merge, sources[rows]), merges.labels[rows] == merges.gone[merge]
    return np.isin(np.arange(len(merges.kept)), np.intersect1d(keys[gone], keys[~gone]) >> 32)


def conflict(merges: Merges, ends: tuple[Ints, Ints], differences: list[Floats]) -> Bools:
    """Per merge: do the clusters each agree on values in which they differ from each other?

    Between two records a difference may be noise. Between two sets that each agree it is not, as
    with a paper's conference and journal versions. Per attribute and pair, `differences` run
    from 0 to 1, and are NaN where a value is missing.
    """
    count, merge_of = len(merges.kept), _merge_of(merges)
    one, other = (merges.labels[entity] for entity in ends)
    rows = np.flatnonzero((merge_of[one] >= 0) & (merge_of[one] == merge_of[other]))
    one, other, merge = one[rows], other[rows], merge_of[one[rows]]
    # For each merge: the pairs within the one cluster, across, and within the other.
    cell = 3 * merge + (one == merges.gone[merge]) + (other == merges.gone[merge])
    conflicts = np.zeros(count, int)
    for values in (unlike[rows] for unlike in differences):
        cases, total = (
            np.bincount(cell, weights, 3 * count).reshape(-1, 3)
            for weights in (np.isfinite(values), np.nan_to_num(values))
        )
        mean = total / cases.clip(1)
        wider = mean[:, 1] - (mean[:, 0] + mean[:, 2]) / 2
        conflicts += (cases.min(axis=1) >= MIN_PAIRS) & (wider > WIDER)
    return conflicts >= MIN_CONFLICTS


def _merge_of(merges: Merges) -> Ints:
    """Per cluster: the merge that it takes part in, or -1."""
    merge = np.full(len(merges.labels), -1)
    merge[merges.kept] = merge[merges.gone] = np.arange(len(merges.kept))
    return merge
