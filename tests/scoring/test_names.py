"""Names as people vary them: qualifiers, derived forms, compounds and further labels."""

import numpy as np
import pytest

from kgres.ergraph.features import Feature, column
from kgres.scoring.resolve import resolve
from kgres.scoring.training import prior_weights, raised_to_priors
from tests.graphs import words
from tests.people import row_links, table_task

FILLERS = [{"name": f"{a} {b}"} for a, b in zip(words(60, 1), words(60, 2), strict=True)]


def evidence_of(left, right, name):
    """Of the pair of these two rows, among others that match plainly."""
    task = table_task([left, *FILLERS], [right, *FILLERS])
    found = resolve(task)
    feature = next(feature for feature in found.features if feature.name == name)
    own = (found.left == 0) & (found.right == 0)
    return column(found.features, found.pairs.evidence[own], feature).item()


@pytest.mark.parametrize(
    ("left", "right"),
    [("Estonian Pirate Party", "Pirate Party Estonia"), ("gallbladder wall", "gall bladder wall")],
)
def test_derived_forms_and_compounds_leave_no_word_over(left, right):
    lacking = "names: each has words that the other lacks"
    assert evidence_of({"name": left}, {"name": right}, lacking) < 0.01


@pytest.mark.parametrize(
    ("right", "value"), [("Paris, Texas", 1), ("Paris (band)", 1), ("Paris Hilton", 0)]
)
def test_a_qualifier_is_told_from_a_longer_name(right, value):
    name = "names: the same but for a qualifier"
    assert evidence_of({"name": "Paris"}, {"name": right}, name) == value


def test_qualified_namesakes_are_not_taken_for_duplicates():
    towns, states = words(150, 3), words(12, 4)
    right = [f"{town}, {states[(n + k) % 12]}" for k in range(3) for n, town in enumerate(towns)]
    right += words(1500, 5)
    task = table_task([{"name": town} for town in towns], [{"name": name} for name in right])
    found = resolve(task)
    assert found.multiplicity.rates == (0, 0)
    assert len(row_links(task, found)) <= len(towns) / 3


def test_further_labels_do_not_dilute_the_one_that_fits():
    many = {"name": "Chalcolithic", "label": "Kupferzeit", "title": "Calcolitico"}
    assert evidence_of(many, {"name": "Chalcolithic"}, "names: one of several fits") > 0.3


def test_agreement_keeps_its_worth_whatever_wrong_links_teach():
    features = [Feature("a", 2, orders=True), Feature("b", 4, orders=True), Feature("c", -2)]
    collapsed, moved = np.array([0, 1.5, 0, -1.0]), np.array([0, 7, 0, -1.0])
    prior = prior_weights(features, {"intercept": -5})
    assert raised_to_priors(features, prior, collapsed) == pytest.approx([1.5, 4.5, 0, -1])
    assert raised_to_priors(features, prior, moved) == pytest.approx(moved)
    assert raised_to_priors(features, prior, prior) == pytest.approx(prior)
