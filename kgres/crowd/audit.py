"""Audits: a random sample of links, and what its answers say about precision.

Answers change the links: an audit removes the very links that it finds wrong. So the interval is
for the list as it stood when the sample was drawn, and the caller keeps that sample, with the
number of links at the time. Counting only sampled links that survive would always give 100%.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Ints
from kgres.crowd.truth import SAME, UNSURE

CONFIDENCE = 0.95


@dataclass(frozen=True)
class PrecisionInterval:
    """The share of right links among those that the sample was drawn from."""

    estimate: float
    low: float
    high: float
    judged: int


def draw_sample(links: int, size: int, seed: int) -> Ints:
    """Positions of up to `size` of so many links, each equally likely, none twice.

    Draw from all links, answered ones too. Any first part of the sample is itself a random
    sample, so it may be answered in part, in order, or extended with the same seed.
    """
    return np.random.default_rng(seed).permutation(links)[:size]


def precision_interval(verdicts: Ints, links: int) -> PrecisionInterval | None:
    """The 95% interval from the verdicts on a sample of so many links; None if none is judged.

    It holds each count of right links under which the result is in neither 2.5% tail of the
    hypergeometric distribution. The observed result counts half to each tail (mid-p), which
    keeps coverage near 95% where exact intervals are needlessly wide. UNSURE is left out.
    """
    judged, right = int(np.sum(verdicts != UNSURE)), int(np.sum(verdicts == SAME))
    if not judged:
        return None
    tail = (1 - CONFIDENCE) / 2
    possible = range(right, links - (judged - right) + 1)

    def fewer(right_links: int) -> float:
        return _chance_of_fewer(right, judged, right_links, links)

    first = bisect_left(possible, True, key=lambda count: fewer(count) < 1 - tail)
    end = bisect_left(possible, True, key=lambda count: fewer(count) <= tail)
    estimate = right / judged
    low, high = possible[first] / links, possible[end - 1] / links
    return PrecisionInterval(estimate, min(low, estimate), max(high, estimate), judged)


def _chance_of_fewer(right: int, judged: int, right_links: int, links: int) -> float:
    """The hypergeometric mid-p tail. Not SciPy's, whose import alone would make `status` slow."""
    wrong_links = links - right_links
    counts = np.arange(max(0, judged - wrong_links), min(judged, right_links) + 1)
    k = counts[:-1].astype(float)
    steps = (right_links - k) * (judged - k) / ((k + 1) * (wrong_links - judged + k + 1))
    logs = np.concatenate([[0.0], np.cumsum(np.log(steps))])
    weights = np.exp(logs - logs.max())
    return float(np.average((counts < right) + (counts == right) / 2, weights=weights))
