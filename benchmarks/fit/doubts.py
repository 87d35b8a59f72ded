"""How far tasks stray from the cut: the learner's prior, by empirical Bayes."""

from collections import defaultdict

import numpy as np
from sklearn.linear_model import LogisticRegression

from benchmarks.fit.cut import weight_of
from kgres.compute.arrays import logit, sigmoid
from kgres.crowd.truth import SAME, UNSURE
from kgres.scoring.conflicts import conflicting
from kgres.scoring.learning import SCALE, groups, posterior, signs_of_sort
from kgres.scoring.resolve import OUT_OF_REACH

LABELS, ROUNDS = 120, 6
# About so many runs are fitted on. Light ones are sampled, and stand for more.
RUNS = 600
# The standard deviation that each sort of task starts from.
STARTS = (0.3, 0.7, 1.5)
LEAST = 0.01
# A sharpness below -SCALE turns the cut's order upside down, which a few answers must not do.
MOST_SHARPNESS = SCALE / 2
# Enough of a prior to measure the examples by, which do not depend on it.
UNFITTED = [{"share": defaultdict(float), "spreads": defaultdict(float)}] * 2


def examples(entry, resolution, verdicts):
    """Pairs such as questions would be, with what the gold says of them."""
    rows = np.flatnonzero((verdicts != UNSURE) & np.isnan(resolution.fixed))
    rows = rows[(resolution.verdict[rows] > OUT_OF_REACH) & ~conflicting(resolution, rows)]
    likely = sigmoid(resolution.verdict[rows])
    urgency = np.random.default_rng(0).exponential(size=len(rows)) / (likely * (1.1 - likely))
    rows = rows[np.argsort(urgency)[:LABELS]]
    evidence = logit(1.0 * (verdicts[rows] == SAME))
    labels = groups(resolution), resolution.design(rows), resolution.verdict[rows], evidence
    return labels, signs_of_sort(resolution, resolution.verdict), weight_of(entry)


def fit(runs):
    """EM for a mixture of normal priors, whose shares depend on the task (Jacobs et al., 1991)."""
    weights = np.array([run[-1] for run in runs])
    chance = np.minimum(RUNS * weights / weights.sum(), 1)
    kept = np.flatnonzero(np.random.default_rng(0).random(len(runs)) < chance)
    runs, weights = [runs[at] for at in kept], (weights / chance)[kept]
    labels, signs, _ = zip(*runs, strict=True)
    names = list(dict.fromkeys(name for own in labels for name in own[0]))
    weights = weights / weights.mean()
    inputs, sorts = np.array([list(own.values()) for own in signs]), np.arange(len(STARTS) + 1)
    shares = np.ones((len(runs), len(sorts)))
    spreads = np.outer(STARTS, [0.2 if name == "evidence" else 1 for name in names])
    most = [MOST_SHARPNESS if name == "sharpness" else np.inf for name in names]
    for _ in range(ROUNDS):
        fits = [_expected(names, spreads, *own) for own in labels]
        likelihood, squares, counts = map(np.array, zip(*fits, strict=True))
        likelihood = np.pad(likelihood, ((0, 0), (0, 1)))  # The last sort is barren.
        belongs = shares * np.exp(likelihood - likelihood.max(axis=1, keepdims=True))
        belongs *= (weights / belongs.sum(axis=1))[:, None]
        squares, counts = ((belongs[:, :-1, None] * own).sum(axis=0) for own in (squares, counts))
        # MacKay's update (1992): it counts each coefficient as far as the labels determine it.
        spreads = np.sqrt(squares / (counts + 1e-9)).clip(LEAST, most)
        gate = LogisticRegression().fit(
            inputs.repeat(len(sorts), axis=0), np.tile(sorts, len(runs)), belongs.ravel()
        )
        shares = gate.predict_proba(inputs)
    named = [*(dict(zip(names, own, strict=True)) for own in spreads), {}]
    return [
        {
            "share": dict(zip(signs[0], slopes, strict=True)) | {"intercept": intercept},
            "spreads": own,
        }
        for slopes, intercept, own in zip(gate.coef_, gate.intercept_, named, strict=True)
    ]


def _expected(names, spreads, groups, design, verdict, evidence):
    """Per sort: a run's log-likelihood; and by group its coefficients' squares and count."""
    group = np.array([names.index(name) for name in groups])
    fits = [posterior(design, verdict, evidence, own[group]) for own in spreads]
    means, covariances, likelihood = map(np.array, zip(*fits, strict=True))
    determined = 1 - np.diagonal(covariances, axis1=1, axis2=2) / spreads[:, group] ** 2
    among = group[:, None] == np.arange(len(names))
    return likelihood, means**2 @ among, determined @ among
