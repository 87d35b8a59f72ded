import pytest

from kgres.stopping import advice

SETTLED = {
    "gain_of_10_questions": 0.1,
    "links": 200,
    "checked": 30,
    "precision_interval": [0.975, 1.0],
    "missed_interval": [0, 7],
    "budget_left": None,
}


def test_the_advice_to_stop_says_what_may_remain():
    heading, reason = advice(SETTLED)
    assert heading == "You can stop here"
    assert "5 links may be wrong" in reason and "up to 7 missing" in reason


@pytest.mark.parametrize(
    ("change", "heading"),
    [
        ({"missed_interval": [3, 42]}, "Mistakes may remain"),
        ({"precision_interval": [0.8, 0.99]}, "Mistakes may remain"),
        ({"links": 0, "precision_interval": None}, "Mistakes may remain"),
        ({"checked": 3}, "Check some links"),
        ({"gain_of_10_questions": 2.0}, "Keep asking"),
        ({"budget_left": 0}, "The budget is spent"),
    ],
)
def test_stopping_needs_both_intervals_and_some_answers(change, heading):
    assert advice(SETTLED | change)[0] == heading


def test_before_any_answer_the_advice_says_so():
    assert "judged no pair yet" in advice(SETTLED | {"checked": 0})[1]
