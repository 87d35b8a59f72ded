"""Mechanical Turk's forms: each is read rightly, or refused."""

import json

import polars as pl
import pytest

from kgres.errors import InputError
from kgres.formats.answers import read_answers

FIRST, SECOND = ["true", "false"], ["false", "true"]


def packed(*answers):
    return {"taskAnswers": [json.dumps([answer]) for answer in answers]}


CLEAR = [
    {"same.yes": FIRST, "same.no": SECOND, "same.unsure": ["false"] * 2},
    {"isMatch.No": SECOND, "isMatch.Yes": FIRST, "confident.yes": SECOND, "confident.no": FIRST},
    {"same.1": FIRST, "same.0": SECOND},
    {"same.true": FIRST, "same.false": SECOND},
    {"same_yes.on": FIRST, "same_no.on": SECOND},
    {"same.on": FIRST, "not_same.on": SECOND, "consent.on": ["true"] * 2},
    {"match.match": FIRST, "match.no_match": SECOND},
    {"same_or_different.same": FIRST, "same_or_different.different": SECOND},
    {"same.same": FIRST, "same.notSame": SECOND, "same.broken_link": ["false"] * 2},
    {"yes": ["on", None], "no": [None, "on"]},
    {"same": ["same", None], "different": [None, "different"]},
    {"category.label": ["Same", "Not the same"], "comment": ["no", "none"]},
    {"same_person": ["yes", "no"], "sure": ["no", "yes"]},
    {"same": FIRST, "same_colour": SECOND},
    {"Q1Answer": ["Yes", "No"]},
    {"answer": ["1", "0"]},
    packed({"answer": "same"}, {"answer": "different", "comment": "hard"}),
    packed({"same": {"yes": True, "no": False}}, {"same": {"yes": False, "no": True}}),
    packed({"category": {"label": "Yes"}}, {"category": {"label": "No"}}),
]
UNCERTAIN = [
    {"different": ["no", "yes"]},
    {"different.yes": SECOND, "different.no": FIRST},
    {"not_same.on": SECOND},
    {"same.on": FIRST},
    {"same.no": SECOND},
    {"same_or_different": ["1", "0"]},
    {"confident": ["yes", "no"], "verdict": ["twins", "strangers"]},
    {"same.1": FIRST, "same.2": ["false"] * 2, "same.0": SECOND},
    {"same.yes": ["true"] * 2, "same.no": SECOND},
    {"same.yes": FIRST, "same.no": ["false"] * 2, "same.related": SECOND},
    {"same.on": FIRST, "different.on": ["false"] * 2, "not_quite_same.on": SECOND},
    {"taskAnswers": ["[{", "[]"]},
    {"taskAnswers": ['[{"same": true}, {"same": false}]', "[]"]},
    packed({"different": True}, {"different": False}),
]


def batch(fields, title="Compare two records"):
    known = {"Title": title, "AssignmentStatus": "Submitted", "Input.left": "a:1"}
    answers = {f"Answer.{name}": values for name, values in fields.items()}
    return pl.DataFrame(known | {"Input.right": ["b:1", "b:2"]} | answers)


@pytest.mark.parametrize("fields", CLEAR, ids=lambda fields: " ".join(fields))
def test_a_clear_form_is_read(fields):
    assert read_answers(batch(fields))["answer"].to_list() == ["same", "different"]


@pytest.mark.parametrize("fields", UNCERTAIN, ids=lambda fields: " ".join(fields))
def test_an_uncertain_form_is_refused(fields):
    with pytest.raises(InputError, match="same, different or unsure"):
        read_answers(batch(fields))


def test_yes_is_uncertain_where_the_task_asks_the_opposite():
    with pytest.raises(InputError, match="not certain"):
        read_answers(batch({"answer": ["yes", "no"]}, "Are these different products?"))


def test_a_row_with_nothing_ticked_is_counted():
    fields = {"same.yes": FIRST, "same.no": ["false"] * 2}
    assert read_answers(batch(fields), notes=(notes := [])).height == 1
    assert notes == ["The frame: rows with no answer were left out (1)."]
