"""How good the links probably are, by their confidence and by what the learner leaves open."""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints, logit, sigmoid
from kgres.scoring.resolution import Resolution

# The interval holds the truth this often.
COVERAGE = 0.9
DRAWS = 200
MAX_SAMPLED_LINKS = 2_000
# For each match that is missed among the candidates, the benchmark sets miss this many more that
# never became one.
NEVER_CANDIDATES = 0.5
# The learner's doubt counts this much less where the scorer is reliable, and what the learner
# cannot see moves all log-odds by this standard deviation. Both were fitted on the benchmark sets.
NARROWING, UNSEEN_SD = 0.7, 0.3
# With so many answers the learner knows as much as the scorer, and half of that narrowing is gone.
HALF_ANSWERS = 50
# Links whose mean reliability is below this are no commoner than decoys, and may all be chance.
LIKE_CHANCE = 0.29


@dataclass(frozen=True)
class Estimates:
    links: int
    precision: float | None
    interval: tuple[float, float] | None
    """Both None while there are no links."""
    missed: float
    """Expected matches that are not linked."""


def estimate(resolution: Resolution) -> Estimates:
    rows, probability = np.flatnonzero(resolution.linked), resolution.probability.astype(np.float64)
    unlinked = resolution.in_scope & ~resolution.linked
    missed = (1 + NEVER_CANDIDATES) * float(probability[unlinked].sum())
    if not len(rows):
        return Estimates(0, None, None, missed)
    rows = rows[np.argsort(-probability[rows], kind="stable")]
    precision = float(probability[rows].mean())
    low, high = _bounds(resolution, rows)[1][:, -1]
    return Estimates(len(rows), precision, (min(low, precision), max(high, precision)), missed)


def like_chance(resolution: Resolution) -> bool:
    """Whether nothing shows that any link is right: no seed, no answer, no excess over decoys."""
    linked = resolution.linked
    unconfirmed = linked.any() and np.isnan(resolution.fixed[linked]).all()
    return bool(unconfirmed and resolution.reliability[linked].mean() < LIKE_CHANCE)


def most_links(resolution: Resolution, rows: Ints, precision: float) -> int:
    """How many of these links, surest first, have that precision at the interval's lower end."""
    if not len(rows):
        return 0
    counts, (low, _) = _bounds(resolution, rows)
    # A few links are mostly all right by luck, which does not make them more precise.
    expected = np.cumsum(resolution.probability[rows], dtype=np.float64)[counts - 1] / counts
    return int(counts[np.minimum(low, expected) >= precision].max(initial=0))


def _bounds(resolution: Resolution, rows: Ints) -> tuple[Ints, Floats]:
    """Some lengths, and for each the interval of the precision of so many first `rows`.

    Each draw takes coefficients from the learner's posterior, and then adds the luck of the links.
    """
    counts = np.unique(np.linspace(1, len(rows), min(len(rows), MAX_SAMPLED_LINKS)).astype(int))
    sample, stands_for = rows[counts - 1], np.diff(counts, prepend=0)
    random, covariance = np.random.default_rng(0), resolution.learner.covariance
    coefficients = np.linalg.cholesky(covariance) @ random.normal(size=(len(covariance), DRAWS))
    own = resolution.probability[sample].astype(np.float64)[:, None]
    moves = resolution.design(sample) @ np.hstack([coefficients, -coefficients])
    narrowing = NARROWING * HALF_ANSWERS / (HALF_ANSWERS + resolution.checked)
    moves *= 1 - narrowing * resolution.reliability[sample, None]
    moves += random.normal(0, UNSEEN_SD, 2 * DRAWS)
    chance = np.where(own < 1, sigmoid(logit(own) + moves), 1)
    # A confidence already allows for this doubt, so the draws are moved back to have its mean.
    chance = np.clip(chance + own - chance.mean(axis=1, keepdims=True), 0, 1)
    right = np.cumsum(random.binomial(stands_for[:, None], chance), axis=0) / counts[:, None]
    tail = (1 - COVERAGE) / 2
    bounds = np.quantile(right, [tail, 1 - tail], axis=1)
    if like_chance(resolution):
        bounds[0] = 0
    return counts, bounds
