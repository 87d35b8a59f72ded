"""Self-training: the current links are the positives, and their rivals the negatives."""

from collections.abc import Sequence

import numpy as np

from kgres.arrays import Floats, Ints, mass
from kgres.features import Evidence, Feature, decode
from kgres.scoring.logistic import fit_logistic

PRIOR_INTERCEPT = -6.0
# How firmly weights keep to their priors: a small KB is scored by the priors alone.
WEIGHT_PRECISION = 5.0
INTERCEPT_PRECISION = 0.2
MAX_ROWS = 80_000


def prior_weights(features: Sequence[Feature]) -> Floats:
    return np.array([*(feature.prior for feature in features), PRIOR_INTERCEPT])


def rival_weights(
    ends: tuple[Ints, Ints], positive: Floats, freedom: tuple[float, float]
) -> Floats:
    """How far each pair counts as a negative, because an entity of it is linked elsewhere.

    That says little where entities are free to have several matches.
    """
    shares = [max(1 - 2 * free, 0.001) for free in freedom]
    left, right = (np.maximum(mass(entity, positive)[entity] - positive, 0) for entity in ends)
    return (shares[0] * left + shares[1] * right) / (shares[0] + shares[1])


def design(features: Sequence[Feature], evidence: Evidence) -> Floats:
    """The values, and a column of ones for the intercept."""
    return np.column_stack([decode(features, evidence), np.ones(len(evidence), np.float32)])


def train(
    features: Sequence[Feature],
    evidence: Evidence,
    positive: Floats,
    negative: Floats,
    seed: int,
    start: Floats | None = None,
) -> Floats:
    """A weight per feature, then the intercept."""
    rows = np.flatnonzero(positive + negative > 0.01)
    if len(rows) > MAX_ROWS:
        rows = rows[np.random.default_rng(seed).random(len(rows)) < MAX_ROWS / len(rows)]
    prior = prior_weights(features)
    return fit_logistic(
        design(features, evidence.take(rows, axis=0)),
        positive[rows],
        negative[rows],
        prior=prior,
        precision=np.r_[np.full(len(features), WEIGHT_PRECISION), INTERCEPT_PRECISION],
        signs=np.r_[np.sign(prior[:-1]), 0],
        start=prior if start is None else start,
        steps=20 if start is None else 3,
    )
