"""The fitted models say what scikit-learn's did, also after their way through the file."""

import json

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier

import kgres
from benchmarks.fit import cut, trees
from benchmarks.fit.__main__ import as_text
from datasets.cases import write_case
from datasets.duplicates import generate
from kgres.compute.arrays import sigmoid
from kgres.errors import InputError
from kgres.scoring.cut_inputs import AMONG_RIVALS, cut_inputs
from kgres.scoring.fitted import FILE, Fitted, shipped
from kgres.scoring.resolve import resolve
from kgres.settings import fit_file
from tests.people import people, table_task

# The fit draws its cases with the first few seeds.
UNSEEN_SEED = 1_000
CASES = ["typos", "moved-house", "siblings", "sequels", "initials", "few-common-firms"]
MEAN_F1, LEAST_F1 = 0.95, 0.8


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


def test_a_curve_keeps_its_sign_whatever_the_runs_say():
    random = np.random.default_rng(0)
    inputs = np.column_stack([random.uniform(-3, 3, 5_000), random.integers(2, size=5_000)])
    same = random.random(len(inputs)) < sigmoid(inputs.sum(axis=1))
    for name, rises in (("a rival is as good", False), ("unsigned", True)):
        curves = cut.fit([([AMONG_RIVALS, name], inputs, same, np.ones(len(same)))])
        assert (np.diff(curves.points[name][1]) > 0).any() == rises


def test_the_file_is_what_the_fit_writes():
    text = FILE.read_text("utf-8")
    assert as_text(Fitted.of(json.loads(text))) == text


def test_the_cut_was_fitted_on_todays_inputs():
    found = resolve(table_task(people(20), people(20)))
    inputs = cut_inputs(found, found.standards, found.among_rivals, np.arange(3))
    assert list(inputs) == list(shipped().cut.points)


def test_the_shipped_fit_keeps_its_floor_on_cases_that_it_never_saw(shipped_fit, tmp_path):
    scores = {}
    for theme in CASES:
        write_case(theme, folder := tmp_path / theme, UNSEEN_SEED)
        links = kgres.link_table(folder / "left.csv", folder / "right.csv")
        scores[theme] = kgres.evaluate(links, folder / "gold.csv")["f1"]
    generate(tmp_path, 600, UNSEEN_SEED)
    pairs = kgres.dedupe(tmp_path / "people.csv")
    scores["duplicates"] = kgres.evaluate(pairs, tmp_path / "gold.csv")["f1"]
    assert np.mean([*scores.values()]) >= MEAN_F1 and min(scores.values()) >= LEAST_F1, scores


def test_a_project_is_resolved_again_by_another_fit(tiny, tmp_path, monkeypatch):
    kgres.Project.create(tmp_path / "p", *tiny).close()
    parts = json.loads(fit_file().read_text("utf-8"))
    parts["cut"] = {AMONG_RIVALS: [[0, 1], [-9, -9]]}
    (tmp_path / "never.json").write_text(json.dumps(parts))
    monkeypatch.setenv("KGRES_FIT", str(tmp_path / "never.json"))
    with kgres.Project(tmp_path / "p") as project:
        assert project.status()["links"] == 0
    monkeypatch.setenv("KGRES_FIT", str(tiny[0]))
    with pytest.raises(InputError, match="unset KGRES_FIT"):
        kgres.link(*tiny)
