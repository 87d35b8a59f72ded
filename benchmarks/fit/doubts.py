"""How far tasks stray from the cut: the learner's prior, by empirical Bayes."""

import numpy as np

from kgres.compute.arrays import logit, sigmoid
from kgres.crowd.truth import SAME, UNSURE
from kgres.scoring.conflicts import conflicting
from kgres.scoring.learning import posterior
from kgres.scoring.resolve import OUT_OF_REACH

LABELS, ROUNDS = 120, 6
# The standard deviation that each sort of task starts from.
STARTS = (0.2, 0.5, 1.2)
LEAST = 0.01


def examples(entry, resolution, verdicts):
    """Pairs such as questions would be, with what the gold says of them."""
    rows = np.flatnonzero((verdicts != UNSURE) & np.isnan(resolution.fixed))
    rows = rows[(resolution.verdict[rows] > OUT_OF_REACH) & ~conflicting(resolution, rows)]
    likely = sigmoid(resolution.verdict[rows])
    urgency = np.random.default_rng(0).exponential(size=len(rows)) / (likely * (1.1 - likely))
    rows = rows[np.argsort(urgency)[:LABELS]]
    evidence = logit(1.0 * (verdicts[rows] == SAME))
    return (
        resolution.learner.groups(),
        resolution.design(rows),
        resolution.verdict[rows],
        evidence,
        entry.weight,
    )


def fit(runs):
    """EM for a mixture of normal priors, each with one standard deviation per group."""
    names = list(dict.fromkeys(runs[0][0]))
    shares = np.full(len(STARTS), 1 / len(STARTS))
    spreads = np.outer(STARTS, [0.3 if name == "evidence" else 1 for name in names])
    for _ in range(ROUNDS):
        members, squares, counts = np.zeros(len(STARTS)), 0 * spreads, 0 * spreads
        for groups, design, verdict, evidence, weight in runs:
            group = np.array([names.index(name) for name in groups])
            fits = [posterior(design, verdict, evidence, own[group]) for own in spreads]
            means, covariances, likelihood = map(np.array, zip(*fits, strict=True))
            belongs = shares * np.exp(likelihood - likelihood.max())
            belongs *= weight / belongs.sum()
            members += belongs
            # MacKay's update (1992): it counts each coefficient as far as the labels determine it.
            determined = 1 - np.diagonal(covariances, axis1=1, axis2=2) / spreads[:, group] ** 2
            among = group[:, None] == np.arange(len(names))
            squares += belongs[:, None] * (means**2 @ among)
            counts += belongs[:, None] * (determined @ among)
        shares, spreads = members / members.sum(), np.sqrt(squares / (counts + 1e-9)).clip(LEAST)
    return [
        {"share": share} | dict(zip(names, own, strict=True))
        for share, own in zip(shares, spreads, strict=True)
    ]
