"""Self-training: the current links are the positives; their rivals and decoys the negatives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints, mass
from kgres.ergraph.features import Evidence, Feature, decode
from kgres.scoring.decoys import Decoys
from kgres.scoring.logistic import fit_logistic

# The priors of the features and this one were fitted on the benchmark sets together, and rounded.
PRIOR_INTERCEPT = -5.45
# How firmly weights keep to their priors: a small KB is scored by the priors alone.
WEIGHT_PRECISION = 2.0
INTERCEPT_PRECISION = 0.2
# Decoys come from one source and are more alike than pairs across two, so they weigh little.
DECOY_WEIGHT = 0.1
# Weights learned from the scorer's own links flatter them. So they move this far from the priors.
LEARNED_SHARE = 0.55
MAX_ROWS = 80_000


@dataclass(frozen=True, eq=False)
class Examples:
    evidence: Evidence
    positive: Floats
    negative: Floats
    """How many times each row counts as a match, and as none."""
    draw: Floats
    """From 0 to 1, and the same for a pair in every run. The lowest are taken if rows abound."""

    def __add__(self, other: "Examples") -> "Examples":
        return Examples(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


def prior_weights(features: Sequence[Feature]) -> Floats:
    return np.array([*(feature.prior for feature in features), PRIOR_INTERCEPT])


def rival_weights(
    ends: tuple[Ints, Ints], positive: Floats, rates: Sequence[Floats], overlaps: Sequence[Floats]
) -> Floats:
    """How far each pair counts as a negative, because an entity of it is linked elsewhere.

    That says little of an entity that is free to have several matches. The other side's rivals
    then count for more, so that there are always as many negatives per link.
    """
    trust = [np.maximum(1 - 2 * rate[e], 0.002) for rate, e in zip(rates, ends, strict=True)]
    left, right = (np.maximum(mass(e, positive)[e] - positive, 0) for e in ends)
    one, other = (share[e] for share, e in zip(overlaps, ends, strict=True))
    rivals = (trust[0] * left + trust[1] * right) / (trust[0] * one + trust[1] * other)
    weights: Floats = rivals * (one + other) / 2 * np.where(positive > 0.5, 1 - positive, 1)
    return weights


def decoy_examples(decoys: Decoys, links: float) -> Examples:
    """Negatives, weighted as if each of so many links had the decoys of an average entity."""
    none, each = np.zeros(len(decoys.one), np.float32), links / max(decoys.searched, 1)
    return Examples(decoys.evidence, none, none + DECOY_WEIGHT * each, decoys.draw)


def train(features: Sequence[Feature], examples: Examples, start: Floats | None) -> Floats:
    """A weight per feature, then the intercept."""
    rows = np.flatnonzero(examples.positive + examples.negative > 0.002)
    rows = rows[examples.draw[rows] < MAX_ROWS / max(len(rows), 1)]
    values = decode(features, examples.evidence.take(rows, axis=0))
    prior = prior_weights(features)
    return fit_logistic(
        np.column_stack([values, np.ones(len(rows), np.float32)]),
        examples.positive[rows],
        examples.negative[rows],
        prior=prior,
        precision=np.r_[np.full(len(features), WEIGHT_PRECISION), INTERCEPT_PRECISION],
        signs=np.r_[np.sign(prior[:-1]), 0],
        start=prior if start is None else start,
        steps=20 if start is None else 3,
    )


def moderated(features: Sequence[Feature], learned: Floats) -> Floats:
    return LEARNED_SHARE * learned + (1 - LEARNED_SHARE) * prior_weights(features)


def replenished(features: Sequence[Feature], learned: Floats) -> Floats:
    """The learned weights, raised until agreement in all is worth what the priors say.

    Where names differ, the priors do not apply one by one. But wrong links teach that nothing
    needs to agree, and a scorer that believes them pairs off all that is left.
    """
    prior = prior_weights(features) * [*(feature.orders for feature in features), False]
    shortfall = max(1 - learned[prior > 0].sum() / prior.sum(), 0)
    return learned + shortfall * prior
