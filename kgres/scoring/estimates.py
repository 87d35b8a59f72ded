"""How good the links probably are, and how many are missing, with what is still open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, is_best, logit, mass, sigmoid
from kgres.ergraph.features import column
from kgres.ergraph.vectors import SHARED_WORDS
from kgres.scoring.bootstrapping import FEW_LINKS
from kgres.scoring.fitted import Weights, linear
from kgres.scoring.learning import softening
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task

# An interval holds the truth this often.
COVERAGE = 0.9
DRAWS = 400
# Draws are made for so many pairs, each of which may stand for several. Fewer do for the
# precision of all links than for finding how many of them reach a precision.
SAMPLE, SMALL_SAMPLE = 2_000, 400
TAILS = (1 - COVERAGE) / 2, (1 + COVERAGE) / 2
# Answers show where the cut lies, and little of how sure the pairs far from it are. The log of the
# factor by which a task's log-odds are still off has this standard deviation, and half the variance
# once so many links are checked.
UNKNOWN_STEEPNESS, HALVING = 0.35, 100
# Before any answer, odd links are as rare as if so many links had been checked and found right.
PLAIN_LINKS = 30
# Below these log-odds a pair is asked about by chance, and not because it is in doubt.
UNLIKELY = -2.0
# The beta prior of the share of such unlinked entities that have a match after all: next to none in
# most tasks, and most of them in one task of twenty.
OVERLOOKED = 0.1, 1.0
# Where every entity has a link, at most so many times the expected further matches are missed.
MOST_FURTHER = 8
EXPECTED = "expected"


@dataclass(frozen=True)
class Estimates:
    links: int
    precision: float | None
    interval: tuple[float, float] | None
    """Both None while there are no links."""
    missed: float
    """Matches that are not linked, at the median: candidates below the cut, and no candidates."""
    missed_interval: tuple[float, float]
    blind: bool
    """See `is_blind`. Any number of the unlinked entities may then have a match."""


# Choosing questions and the status both ask for those of each new resolution.
_known: WeakKeyDictionary[Resolution, tuple[Task, Estimates]] = WeakKeyDictionary()


def estimate(task: Task, resolution: Resolution) -> Estimates:
    """The precision of the links and the number of missed matches, each with its interval."""
    if (known := _known.get(resolution)) is None or known[0] is not task:
        known = _known[resolution] = task, _estimate(task, resolution)
    return known[1]


def _estimate(task: Task, resolution: Resolution) -> Estimates:
    rows, probability = np.flatnonzero(resolution.linked), resolution.probability.astype(np.float64)
    if not len(rows):
        return Estimates(0, None, None, *_missed(task, resolution, 0))
    rows = rows[np.argsort(-probability[rows], kind="stable")]
    precision = float(probability[rows].mean())
    low, high = _bounds(resolution, rows, SMALL_SAMPLE)[1][:, -1]
    missed = _missed(task, resolution, round((1 - low) * len(rows)))
    return Estimates(len(rows), precision, (min(low, precision), max(high, precision)), *missed)


def most_links(resolution: Resolution, rows: Ints, precision: float) -> int:
    """How many of these links, surest first, have that precision at the interval's lower end."""
    if not len(rows):
        return 0
    counts, (low, _) = _bounds(resolution, rows)
    # A few links are mostly all right by luck, which does not make them more precise.
    expected = np.cumsum(resolution.probability[rows], dtype=np.float64)[counts - 1] / counts
    return int(counts[np.minimum(low, expected) >= precision].max(initial=0))


def open_entities(resolution: Resolution) -> tuple[int, Bools]:
    """The side with fewer entities to link, and which of them have no link."""
    population = resolution.population
    side = int(np.argmin(population.wanted_sizes))
    wanted = population.wanted[side]
    return side, wanted & (mass(resolution.pairs.ends[side], resolution.linked, len(wanted)) == 0)


def signs_of_unseen(resolution: Resolution) -> dict[str, float]:
    """The inputs of the fitted model that says how many matches are not linked."""
    expected = float(resolution.probability[resolution.in_scope & ~resolution.linked].sum())
    side, unlinked = open_entities(resolution)
    linked_share = 1 - unlinked.sum() / max(resolution.population.wanted_sizes[side], 1)
    return {
        EXPECTED: float(np.log(expected + 0.5)),
        # Where most entities have a match, the others probably have one too.
        "left over": float(np.log1p(unlinked.sum() * linked_share**3 / (expected + 0.5))),
        "unalike": _unalike(resolution),
        "answers": float(np.log1p(resolution.checked)),
    }


def most_overlooked(resolutions: Sequence[Resolution]) -> float:
    """The largest share of the unlinked entities that may have a match which the scorer overlooks.

    Only answers about entities whose best candidate seemed to be no match can show that.
    """
    found = refused = 0
    for own in resolutions:
        unlikely, entity = own.verdict < UNLIKELY, own.pairs.ends[open_entities(own)[0]]
        best = is_best(entity, np.where(own.in_scope, own.score, -np.inf))
        found += int((unlikely & (own.fixed > 0.5)).sum())
        refused += int((unlikely & best & (own.fixed < 0.5)).sum())
    shares = np.random.default_rng(0).beta(found + OVERLOOKED[0], refused + OVERLOOKED[1], 4_000)
    return float(np.quantile(shares, TAILS[1]))


def is_blind(resolution: Resolution) -> bool:
    """Whether there are few links, and most of the smaller KB is like nothing in the other.

    Then it may share nothing, or say the same things in another language.
    """
    few = resolution.linked.sum() < FEW_LINKS * min(resolution.population.wanted_sizes)
    return bool(few) and _unalike(resolution) > 0.5


def _unalike(resolution: Resolution) -> float:
    """The share of the smaller KB that has no link, and no word in common with any candidate."""
    side, unlinked = open_entities(resolution)
    shared = column(resolution.features, resolution.pairs.evidence, SHARED_WORDS) > 0
    unlinked[resolution.pairs.ends[side][shared & resolution.in_scope]] = False
    return float(unlinked.sum() / max(resolution.population.wanted_sizes[side], 1))


def _missed(
    task: Task, resolution: Resolution, wrong: float
) -> tuple[float, tuple[float, float], bool]:
    """The median and the interval of the number of missed matches, and `is_blind`.

    At most `wrong` links are wrong, and each may stand in the place of a match.
    """
    unlinked = int(open_entities(resolution)[1].sum())
    expected = float(resolution.probability[resolution.in_scope & ~resolution.linked].sum())
    if is_blind(resolution):
        median = max(unlinked / 2, expected)
        return median, (0, max(unlinked, median)), True
    most = unlinked + wrong + MOST_FURTHER * expected
    low, median, high = fitted_counts(task.fitted.unseen, signs_of_unseen(resolution), most)
    high = max(high, unlinked * most_overlooked([resolution]))
    return median, (low * (resolution.learner.barren < TAILS[0]), high), False


def fitted_counts(
    models: Sequence[Weights], signs: Mapping[str, float], most: float
) -> list[float]:
    """The lower end, the median and the upper end, from their three quantile regressions."""
    low, median, high = (float(np.clip(np.exp(linear(m, signs)) - 0.5, 0, most)) for m in models)
    return [min(low, median), median, max(high, median)]


def _bounds(resolution: Resolution, rows: Ints, size: int = SAMPLE) -> tuple[Ints, Floats]:
    """Some lengths, and for each the interval of the precision of so many first `rows`."""
    counts = np.unique(np.linspace(1, len(rows), min(len(rows), size)).astype(int))
    stands_for, random = np.diff(counts, prepend=0), np.random.default_rng(0)
    sample = rows[counts - 1 - stands_for // 2]
    right = random.binomial(stands_for[:, None], chances(resolution, sample, random))
    return counts, np.quantile(np.cumsum(right, axis=0) / counts[:, None], TAILS, axis=1)


def chances(
    resolution: Resolution, rows: Ints, random: np.random.Generator, mean: Floats | None = None
) -> Floats:
    """Links by draws: the probability of each, if the task were as drawn.

    A draw has the learner's coefficients, a steepness, and a share of odd links, which is all of
    them in a barren task. `mean` is each link's probability, if not the resolution's own.
    """
    learner, own = resolution.learner, resolution.probability[rows] if mean is None else mean
    moves = resolution.design(rows) @ (learner.draws(random, DRAWS) - learner.mean[:, None])
    log_odds = logit(own)[:, None] * softening(moves.var(axis=1, keepdims=True)) + moves
    plain = learner.links_checked - learner.oddities + PLAIN_LINKS
    # What the learner put down as odd may have been the owner's slips, and the links right.
    odd = random.beta(learner.oddities + 1e-3, plain, DRAWS) * random.integers(2, size=DRAWS)
    odd[random.permutation(DRAWS) < round(learner.barren * DRAWS)] = 1
    spread = UNKNOWN_STEEPNESS / np.sqrt(1 + learner.links_checked / HALVING)
    drawn = sigmoid(log_odds * random.lognormal(0, spread, DRAWS)) * (1 - odd)
    return np.where(np.isnan(resolution.fixed[rows, None]), drawn, own[:, None])
