"""How good the links probably are, and how many are missing, with what is still open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from weakref import WeakKeyDictionary

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, is_best, logit, mass, sigmoid
from kgres.ergraph.features import column
from kgres.ergraph.vectors import SHARED_WORDS
from kgres.scoring.bootstrapping import FEW_LINKS
from kgres.scoring.fitted import Weights, linear
from kgres.scoring.learning import softening
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import OUT_OF_REACH
from kgres.scoring.task import Task

# An interval holds the truth this often.
COVERAGE = 0.9
DRAWS = 400
# Draws are made for so many pairs, each of which may stand for several.
SAMPLE = 2_000
QUANTILES = (1 - COVERAGE) / 2, 0.5, (1 + COVERAGE) / 2
TAILS = QUANTILES[::2]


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
    missed = _missed(task, resolution)
    if not len(rows):
        return Estimates(0, None, None, *missed)
    rows = rows[np.argsort(-probability[rows], kind="stable")]
    precision = float(probability[rows].mean())
    low, high = _bounds(resolution, rows)[1][:, -1]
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
    """The inputs of the fitted model that says how many matches never became candidates."""
    side, unlinked = open_entities(resolution)
    entity, scope = resolution.pairs.ends[side], resolution.in_scope
    below = resolution.probability[scope & unlinked[entity]].astype(np.float64)
    best = is_best(entity, np.where(scope, resolution.score, -np.inf))
    return {
        "near misses": float(np.log(below @ below + 0.05)),
        "confirmed behind a better pair": float(np.log1p((resolution.fixed[~best] > 0.5).sum())),
        "unalike": _unalike(resolution),
    }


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


def _missed(task: Task, resolution: Resolution) -> tuple[float, tuple[float, float], bool]:
    """The median and the interval of the number of missed matches, and `is_blind`."""
    random, probability = np.random.default_rng(0), resolution.probability.astype(np.float64)
    below = resolution.in_scope & ~resolution.linked
    rows = np.flatnonzero(below & (probability > sigmoid(np.array(OUT_OF_REACH))))
    # Likelier pairs are sampled more often, and stand for fewer.
    root = np.sqrt(probability[rows])
    included = np.minimum(SAMPLE * root / max(root.sum(), 1e-9), 1)
    sampled = task.draw(*resolution.pairs.ends_at(rows)) < included
    seen = (1 / included[sampled]) @ chances(resolution, rows[sampled], random)
    seen *= probability[below].sum() / max(seen.mean(), 1e-9)
    unlinked, blind = int(open_entities(resolution)[1].sum()), is_blind(resolution)
    unseen = unlinked * random.random(DRAWS) if blind else _unseen(task, resolution, random)
    missed = seen + unseen.clip(0, unlinked)
    median, (low, high) = float(np.median(missed)), np.quantile(random.poisson(missed), TAILS)
    if blind:
        low, high = 0, max(unlinked, median)
    return median, (min(low, median), max(high, median)), blind


def fitted_quantiles(models: Sequence[Weights], signs: Mapping[str, float]) -> list[float]:
    return sorted(linear(model, signs) for model in models)


def _unseen(task: Task, resolution: Resolution, random: np.random.Generator) -> Floats:
    """Draws of how many matches are no candidates: log-normal on each side of the median."""
    low, median, high = fitted_quantiles(task.fitted.unseen, signs_of_unseen(resolution))
    steps = random.normal(size=DRAWS) / NormalDist().inv_cdf(QUANTILES[-1])
    draws: Floats = np.exp(median + steps * np.where(steps < 0, median - low, high - median)) - 0.5
    return draws


def _bounds(resolution: Resolution, rows: Ints) -> tuple[Ints, Floats]:
    """Some lengths, and for each the interval of the precision of so many first `rows`."""
    counts = np.unique(np.linspace(1, len(rows), min(len(rows), SAMPLE)).astype(int))
    sample, stands_for, random = (
        rows[counts - 1],
        np.diff(counts, prepend=0),
        np.random.default_rng(0),
    )
    right = random.binomial(stands_for[:, None], chances(resolution, sample, random))
    return counts, np.quantile(np.cumsum(right, axis=0) / counts[:, None], TAILS, axis=1)


def chances(
    resolution: Resolution, rows: Ints, random: np.random.Generator, mean: Floats | None = None
) -> Floats:
    """Pairs by draws: the probability of each, if the learner's coefficients were those drawn.

    `mean` is each one's probability, if not the resolution's own.
    """
    learner, own = resolution.learner, resolution.probability[rows] if mean is None else mean
    moves = resolution.design(rows) @ (learner.draws(random, DRAWS) - learner.mean[:, None])
    return sigmoid(logit(own)[:, None] * softening(moves.var(axis=1, keepdims=True)) + moves)
