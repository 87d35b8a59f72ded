"""What a language model's word is worth: whether it passes its checks, and how often it is right.

A model errs alike on thousands of pairs, so its answers are no independent witnesses. Each kind of
answer has one unknown level, which only people's answers on the same pairs can show:

    logit P(match) = level of the kind + SLOPE x the scorer's log-odds, within LIMITS

The level has a wide normal prior, and its posterior is worked out on a grid.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from math import log

import numpy as np

from kgres.compute.arrays import Floats, Ints, logit, sigmoid, softmax
from kgres.crowd.truth import SAME, UNSURE
from kgres.crowd.workers import FLAG_EVIDENCE


class Kind(IntEnum):
    SURE_SAME = 0
    UNSURE_SAME = 1
    NAMED = 2
    """A link that only the model's other names brought about."""
    UNSURE_DIFFERENT = 3
    SURE_DIFFERENT = 4


# Per kind: the level before any person has checked. A sure "same" is then right 3 times in 4 where
# the scorer has no view, and it may well be 1 in 3 or 99 in 100.
LEVELS = np.array([1.9, 0.0, 0.0, -1.0, -3.0])
SPREAD = 2.0
SLOPE = 0.5
# The bounds of the scorer's log-odds, where the model says "same" and where it says "different".
# The scorer counts for little against the model: knowing better is what that is asked for.
LIMITS = np.array([(-2.0, 5.0), (-9.0, 2.0)])
_GRID = np.linspace(-4, 4, 81) * SPREAD
# The share of the posterior that lies below a level's cautious end.
_TAIL = 0.1

# Per kind of check: how often a useful model fails it, and how often a useless one does.
_FAILING = {"copy": (0.05, 0.75), "decoy": (0.03, 0.25)}


@dataclass(frozen=True)
class Worth:
    """Per pair: the probability of a match, and what it would be at a cautious level."""

    probability: Floats
    cautious: Floats


def weigh_opinions(kind: Ints, prior: Floats, known: Ints) -> Worth:
    """What one model's answers make of their pairs.

    `prior` is the scorer's probability, and `known` people's verdict or UNSURE.
    """
    limits = LIMITS[(kind > Kind.NAMED).astype(int)]
    offset = SLOPE * np.clip(logit(prior.astype(np.float64)), *limits.T)
    probability, cautious = np.zeros((2, len(kind)))
    for own in np.unique(kind):
        levels, rows = LEVELS[own] + _GRID, kind == own
        checked = rows & (known != UNSURE)
        signed = np.where(known[checked] == SAME, 1, -1) * (levels[:, None] + offset[checked])
        posterior = softmax(-np.logaddexp(0, -signed).sum(axis=1) - (_GRID / SPREAD) ** 2 / 2)
        probability[rows] = posterior @ sigmoid(levels[:, None] + offset[rows])
        cautious[rows] = sigmoid(levels[np.cumsum(posterior).searchsorted(_TAIL)] + offset[rows])
    return Worth(probability, np.minimum(cautious, probability))


def suspicion(checks: Iterable[tuple[str, bool, int]]) -> float:
    """log P(checks | useless) / P(checks | useful), from each kind, outcome and count."""
    total = 0.0
    for kind, passed, count in checks:
        useful, useless = (1 - rate if passed else rate for rate in _FAILING[kind])
        total += count * log(useless / useful)
    return total


def fails(checks: Iterable[tuple[str, bool, int]]) -> bool:
    """Whether the checks show a useless model. Each kind must be passed by itself.

    A model that always answers "none" passes every decoy.
    """
    checks = list(checks)
    kinds = ([check for check in checks if check[0] == kind] for kind in _FAILING)
    return any(suspicion(own) >= FLAG_EVIDENCE for own in (checks, *kinds))
