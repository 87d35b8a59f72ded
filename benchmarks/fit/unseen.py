"""How many matches are not linked: a quantile regression (Koenker and Bassett, 1978)."""

from collections import defaultdict

import numpy as np
from sklearn.linear_model import QuantileRegressor

from benchmarks.asking import ask
from kgres.crowd.truth import SAME
from kgres.scoring.estimates import EXPECTED

PENALTY = 0.002
# Wider than the interval's own tails: the fit knows its families better than it will a new one.
QUANTILES = 0.01, 0.5, 0.98
# A run is also seen after a batch of so many answers, and after a second one.
BATCHES = 20, 60
# Until it is fitted, any number may be missed.
UNFITTED = [defaultdict(float, intercept=log_count) for log_count in (-20.0, 0.0, 20.0)]


def states(run):
    """The run's result before any answer and after each batch, with how many matches it lacks."""
    for _, now in ask(run, budget=sum(BATCHES), early=BATCHES[0], batches=BATCHES):
        yield (
            now.resolution,
            run.matches - int((run.verdicts(now.resolution.links()) == SAME).sum()),
        )


def fit(runs):
    """Each model is drawn towards the number that the probabilities expect."""
    signs, missed, weight = zip(*(example for run in runs for example in run), strict=True)
    inputs = np.array([list(own.values()) for own in signs])
    expected = np.array([name == EXPECTED for name in signs[0]], float)
    target, models = np.log(np.add(missed, 0.5)) - inputs @ expected, []
    for level in QUANTILES:
        # Barren tasks would hold the lower end at 0 for all. The estimates allow for them apart.
        own = np.multiply(weight, 1 if level >= 0.5 else np.greater(missed, 0))
        model = QuantileRegressor(quantile=level, alpha=PENALTY).fit(inputs, target, own)
        slopes = dict(zip(signs[0], model.coef_ + expected, strict=True))
        models.append(slopes | {"intercept": model.intercept_})
    return models
