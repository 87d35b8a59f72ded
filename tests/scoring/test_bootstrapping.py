import numpy as np
import pytest

from kgres.compute.arrays import pair_keys
from kgres.ergraph.features import Feature
from kgres.ergraph.graph import Pairs
from kgres.propagation.evidence import RELATIONAL_FEATURES
from kgres.scoring.bootstrapping import MAX_BONUS, Bootstrapping
from kgres.scoring.classes import CLASS_FEATURE
from kgres.scoring.training import Examples, prior_weights


def test_few_links_that_stall_get_a_growing_bonus_before_bootstrapping_ends():
    features = Feature("names", 1, orders=True), CLASS_FEATURE, *RELATIONAL_FEATURES
    evidence = np.zeros((20, len(features)), np.uint8)
    evidence[:, 2:4] = 100
    linked = (np.arange(20) < 10).astype(np.float32)
    pairs = Pairs(pair_keys(np.arange(20), np.arange(20)), evidence, linked)
    bootstrapping, odds = Bootstrapping(True, entities=1_000, named=0), []
    examples = Examples(evidence, linked, 1 - linked, np.zeros(20))
    prior = prior_weights(features, {"intercept": -5})
    while bootstrapping.active:
        odds.append(bootstrapping.widen(features, pairs, np.full(20, -30.0), prior, examples)[0])
        bootstrapping.pace(10, 10)
    assert np.diff(odds) == pytest.approx([1] * MAX_BONUS, abs=0.05)
