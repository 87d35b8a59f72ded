import numpy as np
import pytest
from scipy.optimize import minimize

from kgres.scoring.logistic import fit_logistic


@pytest.mark.parametrize("seed", range(10))
def test_the_fit_agrees_with_a_general_optimiser(seed):
    random = np.random.default_rng(seed)
    values, (positive, negative) = random.normal(size=(200, 6)), random.random((2, 200))
    positive *= values @ random.normal(size=6) > 0
    signs = np.array([1, 1, -1, -1, 0, 0])

    def loss(weights):
        score = values @ weights
        misfit = positive @ np.logaddexp(0, -score) + negative @ np.logaddexp(0, score)
        return misfit + ((weights - signs) ** 2).sum()

    bounds = [{1: (0, None), -1: (None, 0), 0: (None, None)}[sign] for sign in signs]
    found = fit_logistic(
        values, positive, negative,
        prior=signs, precision=np.full(6, 2.0), signs=signs, start=signs,
    )  # fmt: skip
    assert found == pytest.approx(minimize(loss, signs, bounds=bounds).x, abs=0.01)
