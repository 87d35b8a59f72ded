"""How many unlinked entities have a match that never became a candidate."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from kgres.compute.arrays import logit, sigmoid
from kgres.crowd.truth import SAME
from kgres.scoring.estimates import open_entities, signs_of_unseen

# A run's cases are far from independent, so they count as so many at most.
MOST_CASES = 10


def example(run, resolution):
    """The signs, and how many unlinked entities have a match that is no candidate, and have not."""
    seen = (run.verdicts(resolution.pairs.keys) == SAME) & resolution.in_scope
    unlinked = int(open_entities(resolution)[1].sum())
    unseen = min(run.matches - int(seen.sum()), unlinked)
    return signs_of_unseen(resolution), unseen, unlinked - unseen


def fit(examples, strength=1.0):
    """Logistic regression on counts: each example is signs, cases for, and cases against."""
    names, inputs, yes, no = _columns(examples)
    share = np.minimum(MOST_CASES / np.maximum(yes + no, 1), 1)
    model = LogisticRegression(C=strength, max_iter=1_000).fit(
        np.r_[inputs, inputs], np.repeat([1, 0], len(yes)), np.r_[yes * share, no * share]
    )
    return dict(zip(names, model.coef_[0], strict=True)) | {"intercept": model.intercept_[0]}


def spread(examples, model):
    """The standard deviation of a run's own log-odds around the model's, by maximum likelihood."""
    names, inputs, yes, no = _columns(examples)
    expected = logit(sigmoid(inputs @ [model[name] for name in names] + model["intercept"]))
    steps, tried = np.linspace(-4, 4, 161), np.linspace(0.2, 3, 29)

    def likelihood(deviation):
        log_odds = (
            expected[:, None]
            + deviation * steps
            - deviation**2 / 2 * (1 - 2 * sigmoid(expected))[:, None]
        )
        each = yes[:, None] * log_odds - (yes + no)[:, None] * np.logaddexp(0, log_odds)
        return np.logaddexp.reduce(each - steps**2 / 2, axis=1).sum()

    return max(tried, key=likelihood)


def _columns(examples):
    names = list(examples[0][0])
    inputs = np.array([[signs[name] for name in names] for signs, *_ in examples])
    return names, inputs, *np.array([counts for _, *counts in examples], float).T
