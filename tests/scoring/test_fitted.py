"""The fitted models say what scikit-learn's did, also after their way through the file."""

import json

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks.fit import cut, trees
from benchmarks.fit.__main__ import as_text
from kgres.compute.arrays import sigmoid
from kgres.scoring.cut_inputs import AMONG_RIVALS, cut_inputs
from kgres.scoring.fitted import FILE, Fitted, shipped
from kgres.scoring.resolve import resolve
from tests.people import people, table_task


def test_trees_give_the_log_odds_of_scikit_learns():
    random = np.random.default_rng(0)
    inputs = random.integers(6, size=(500, 3)).astype(float)
    labels = inputs[:, 0] * inputs[:, 1] + random.normal(0, 3, 500) > 6
    options = {"max_iter": 10, "max_depth": 3}
    ours = trees.boosted("abc", inputs, labels, np.ones(500), **options)
    theirs = HistGradientBoostingClassifier(**options).fit(inputs, labels)
    found = ours(dict(zip("abc", inputs.T, strict=True)))
    assert np.allclose(found, theirs.decision_function(inputs), atol=1e-4)


def test_the_cut_learns_a_bent_curve():
    random = np.random.default_rng(0)
    inputs = random.uniform(-3, 3, (20_000, 2))
    chance = sigmoid(inputs[:, 0] + np.maximum(inputs[:, 1], 0) - 1)
    names, same = [AMONG_RIVALS, "bent"], random.random(len(chance)) < chance
    curves = cut.fit([(names, inputs, same, np.ones(len(same)))])
    found = sigmoid(curves(dict(zip(names, inputs.T, strict=True))))
    assert np.abs(found - chance).mean() < 0.02


def test_the_file_is_what_the_fit_writes():
    text = FILE.read_text("utf-8")
    assert as_text(Fitted.of(json.loads(text))) == text


def test_the_cut_was_fitted_on_todays_inputs():
    found = resolve(table_task(people(20), people(20)))
    inputs = cut_inputs(found, found.standards, found.among_rivals, np.arange(3))
    assert list(inputs) == list(shipped().cut.points)
