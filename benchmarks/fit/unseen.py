"""How many matches never became candidates: a quantile regression (Koenker and Bassett, 1978)."""

import numpy as np
from sklearn.linear_model import QuantileRegressor

from kgres.crowd.truth import SAME
from kgres.scoring.estimates import QUANTILES, open_entities, signs_of_unseen

PENALTY = 0.002


def example(run, resolution):
    """The signs, and how many unlinked entities have a match that is no candidate."""
    seen = (run.verdicts(resolution.pairs.keys) == SAME) & resolution.in_scope
    unlinked = int(open_entities(resolution)[1].sum())
    return signs_of_unseen(resolution), min(run.matches - int(seen.sum()), unlinked)


def fit(runs):
    signs, unseen, weight = zip(*(example for run in runs for example in run), strict=True)
    inputs, target = np.array([list(own.values()) for own in signs]), np.log(np.add(unseen, 0.5))
    models = [QuantileRegressor(quantile=level, alpha=PENALTY) for level in QUANTILES]
    return [
        dict(zip(signs[0], model.fit(inputs, target, weight).coef_, strict=True))
        | {"intercept": model.intercept_}
        for model in models
    ]
