"""Answers overturn what was guessed, through the public interface."""

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.project.changing import rulebook
from kgres.project.state.stated_rules import scorers_rules, stated_rules
from kgres.project.workspace import Workspace
from tests.graphs import words
from tests.people import people


def frame(rows, prefix):
    return pl.DataFrame([{"id": f"{prefix}{n}"} | row for n, row in enumerate(rows)])


def answer(project, is_same, batches):
    for _ in range(batches):
        pairs = project.ask(10).select("left", "right")
        numbers = [[int(iri.rsplit("/")[-1][1:]) for iri in pair] for pair in pairs.rows()]
        said = ["same" if is_same(*pair) else "different" for pair in numbers]
        if said:
            project.answer(pairs.with_columns(answer=pl.Series(said)), trusted=True)


def test_twenty_answers_of_different_remove_hundreds_of_look_alikes(tmp_path):
    names = [f"{a} {b} {c}" for a, b, c in zip(*(words(300, s) for s in range(3)), strict=True)]
    sides = [
        frame([{"name": f"{name} {word}"} for name in names], word[0])
        for word in ("north", "south")
    ]
    with kgres.Project.create(tmp_path / "p", *sides) as project:
        before = project.links()
        answer(project, lambda *_: False, 2)
        assert before.height > 250 and project.links().height < 10
        while project.undo().height:
            pass
        assert project.links().equals(before)


@pytest.fixture
def redated(tmp_path):
    """A fifth of the people have a corrected date of birth, so the scorer takes them for others."""
    left = people(150)
    right = left[:120] + [
        row | {"dob": other["dob"]} for row, other in zip(left[120:], people(30, 1), strict=True)
    ]
    with kgres.Project.create(tmp_path / "p", frame(left, "a"), frame(right, "b")) as project:
        assert project.links().height == 120
        yield project


def test_answers_overturn_a_false_conflict(redated):
    answer(redated, lambda a, b: a == b, 1)
    assert redated.links().height == 150
    assert [state for _, state in stated_rules(redated._now())] == ["dropped"]


def test_the_owner_can_drop_a_conflict(redated, tmp_path):
    workspace = Workspace(tmp_path / "p")
    (rule,) = scorers_rules(workspace.refresh())
    rulebook.decide(workspace, [rule.name], "dropped")
    workspace.close()
    assert redated.links().height == 150


def test_kbs_that_share_no_text_are_linked_from_pairs_found_by_hand(tmp_path):
    random = np.random.default_rng(0)
    edges = [(n, r, m) for r in "abc" for n, m in enumerate(random.permutation(120))]
    for side in "lr":
        lines = (f"<x:{side}{n}> <x:{side}{r}> <x:{side}{m}> ." for n, r, m in edges)
        (tmp_path / f"{side}.nt").write_text("\n".join(lines))
    found = pl.DataFrame(
        {"left": [f"x:l{n}" for n in range(24)], "right": [f"x:r{n}" for n in range(24)]}
    )
    with kgres.Project.create(tmp_path / "p", tmp_path / "l.nt", tmp_path / "r.nt") as project:
        assert project.links().is_empty()
        project.answer(found.with_columns(answer=pl.lit("same")), trusted=True)
        links = project.links()
    assert links.height == 120 and (links["left"].str.slice(3) == links["right"].str.slice(3)).all()
    assert sorted(links["origin"].value_counts().rows()) == [("answered", 24), ("inferred", 96)]
    assert kgres.Project(tmp_path / "p").links().equals(links)


def test_answers_narrow_the_interval_and_an_unsupported_precision_is_said(demo, tmp_path, caplog):
    with kgres.Project.create(tmp_path / "p", demo.left, demo.right) as project:
        low, high = project.status()["precision_interval"]
        assert project.links(min_precision=1).height < project.links().height
        assert "Answer some questions" in caplog.text
        for _ in range(3):
            pairs = project.ask(20).select("left", "right")
            said = ["same" if pair in demo.pairs else "different" for pair in pairs.rows()]
            project.answer(pairs.with_columns(answer=pl.Series(said)), trusted=True)
        status = project.status()
    assert np.ptp(status["precision_interval"]) < (high - low) / 2 and status["checked"] == 60
