"""Self-training: the current links are the positives, and their rivals the negatives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints, mass
from kgres.ergraph.features import Evidence, Feature, decode
from kgres.scoring.fitted import Weights
from kgres.scoring.logistic import fit_logistic

# How firmly weights keep to their priors: a small KB is scored by the priors alone.
WEIGHT_PRECISION, FIRM_PRECISION = 2.0, 1e6
INTERCEPT_PRECISION = 0.2
# Weights learned from the scorer's own links flatter them. So they count only for this share.
LEARNED_SHARE = 0.5
MAX_ROWS = 80_000
NEGLIGIBLE = 0.002


@dataclass(frozen=True, eq=False)
class Examples:
    evidence: Evidence
    positive: Floats
    negative: Floats
    """How many times each row counts as a match, and as none."""
    draw: Floats
    """From 0 to 1, and the same for a pair in every run. The lowest are taken if rows abound."""


def prior_weights(features: Sequence[Feature], priors: Weights) -> Floats:
    """The weights before self-training: one per feature, then the intercept.

    Each is the feature's scale times the fitted weight of its role, or 1 if that was never fitted.
    """
    weights = [f.scale * priors.get(f.role or f.name, 1) for f in features]
    return np.array([*weights, priors["intercept"]])


def rival_weights(
    ends: tuple[Ints, Ints], positive: Floats, rates: Sequence[Floats], overlaps: Sequence[Floats]
) -> Floats:
    """How far each pair counts as a negative, because an entity of it is linked elsewhere.

    That says little of an entity that is free to have several matches. The other side's rivals
    then count for more, so that there are always as many negatives per link.
    """
    trust = [np.maximum(1 - 2 * rate[e], NEGLIGIBLE) for rate, e in zip(rates, ends, strict=True)]
    left, right = (np.maximum(mass(e, positive)[e] - positive, 0) for e in ends)
    one, other = (share[e] for share, e in zip(overlaps, ends, strict=True))
    rivals = (trust[0] * left + trust[1] * right) / (trust[0] * one + trust[1] * other)
    weights: Floats = rivals * (one + other) / 2 * np.where(positive > 0.5, 1 - positive, 1)
    return weights


def train(
    features: Sequence[Feature], examples: Examples, prior: Floats, start: Floats | None
) -> Floats:
    """Fit a logistic regression to the examples, held near the `prior` weights.

    Gives a weight per feature, then the intercept. The search begins at `start`, if there is one.
    """
    rows = np.flatnonzero(examples.positive + examples.negative > NEGLIGIBLE)
    rows = rows[examples.draw[rows] < MAX_ROWS / max(len(rows), 1)]
    values = np.ones((len(rows), len(features) + 1), np.float32)
    decode(features, examples.evidence.take(rows, axis=0), values[:, :-1])
    precision = [FIRM_PRECISION if feature.firm else WEIGHT_PRECISION for feature in features]
    return fit_logistic(
        values,
        examples.positive[rows],
        examples.negative[rows],
        prior=prior,
        precision=np.r_[precision, INTERCEPT_PRECISION],
        signs=np.sign([*(feature.scale for feature in features), 0]),
        start=prior if start is None else start,
    )


def moderated(prior: Floats, learned: Floats, share: float = LEARNED_SHARE) -> Floats:
    """The weights to score with: between those before training and those learned."""
    return share * learned + (1 - share) * prior


def raised_to_priors(features: Sequence[Feature], prior: Floats, learned: Floats) -> Floats:
    """The learned weights, raised until agreement in all is worth what the priors say.

    Where names differ, the priors do not apply one by one. But wrong links teach that nothing
    needs to agree, and a scorer that believes them pairs off all that is left.
    """
    prior = prior * [*(feature.orders for feature in features), False]
    shortfall = max(1 - learned[prior > 0].sum() / prior.sum(), 0)
    return learned + shortfall * prior
