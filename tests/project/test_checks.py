import json

import numpy as np
import polars as pl
import pytest

from benchmarks.workers import BAD, GOOD, trial
from crowd_ui.leases import Leases
from kgres import Project
from kgres.project.asking import questions
from kgres.project.asking.checks import Checks
from kgres.project.changing import lifecycle
from kgres.project.state.records import Config
from kgres.store.log import Entry


@pytest.fixture
def project(demo_folder):
    with Project(demo_folder) as project:
        yield project


def asked(project, count, worker):
    return questions.next_questions(project._now(), count, worker)


def answer(project, worker, given, say, trusted=False):
    pairs = [(question.left, question.right) for question in given]
    words = ["same" if say(pair) else "different" for pair in pairs]
    project._workspace.append(
        [Entry(*pair, worker, word, trusted) for pair, word in zip(pairs, words, strict=True)]
    )


def kinds(given):
    return [question.kind for question in given]


def standing_of(project, name):
    return next(worker for worker in project.status()["workers"] if worker["name"] == name)


def test_a_guesser_and_a_yes_sayer_are_flagged_and_cost_little(project, demo):
    careful = dict.fromkeys(GOOD, (0, 1))  # On so few links, their own slips would hide the cost.
    alone, nobody = trial(project._now(), demo.pairs, careful, seed=0)
    mixed, flagged = trial(project._now(), demo.pairs, careful | BAD, seed=0)
    assert (nobody, set(flagged)) == ({}, set(BAD)) and max(flagged.values()) <= 40
    assert mixed >= alone - 0.01


@pytest.mark.parametrize("name", [None, "boss"])
def test_a_trusted_person_is_never_checked(project, demo, name):
    for _ in range(3):
        given = asked(project, 10, name)
        assert kinds(given) == ["new"] * 10
        answer(project, "boss", given, demo.pairs.__contains__, trusted=True)
        answer(project, "ann", asked(project, 4, "ann"), demo.pairs.__contains__)
        answer(project, "bob", [q for q in asked(project, 9, "bob") if q.kind == "open"], bool)
        open_ones = [q for q in asked(project, 10, "boss") if q.kind == "open"]
        answer(project, "boss", open_ones, demo.pairs.__contains__, trusted=True)


def test_checks_come_at_the_owners_rate_once_the_trial_is_passed(project, demo):
    for _ in range(3):
        answer(project, "ann", asked(project, 10, "ann"), demo.pairs.__contains__)
    ann = standing_of(project, "ann")
    assert (ann["passed_different"], ann["passed_same"], ann["checks_same"]) == (1, None, 0)
    assert 0.9 == ann["quality_same"] < ann["quality_different"] < 1
    assert ann["checks_different"] >= 6 and not project.status()["notes"]
    for rate, checks in ((0.1, 2), (0.25, 5), (0, 0)):
        lifecycle.set_rates(project._workspace, check_rate=rate)
        assert kinds(asked(project, 20, "ann")).count("check") == checks
    assert "check" not in kinds(asked(project, 20, "newcomer"))


def test_second_opinions_go_to_other_workers_at_the_owners_rate(project, demo):
    answer(project, "ann", asked(project, 30, "ann"), demo.pairs.__contains__)
    settled, drawn = project._now().votes.settled.sum(), []
    for rate in (0, 0.5, 1):
        lifecycle.set_rates(project._workspace, 0, rate)
        drawn.append(kinds(asked(project, 40, "bob")).count("second"))
        assert "second" not in kinds(asked(project, 40, "ann") + asked(project, 40, None))
    assert 0 == drawn[0] < drawn[1] < drawn[2] == settled


def test_a_flagged_workers_answers_do_nothing_and_are_asked_again(project, cli, demo_folder):
    before, first = project.links(), asked(project, 10, "sam")
    answer(project, "sam", first, bool)
    project._workspace.append([Entry(before["left"][0], "", "sam", "different")])
    assert not project.links().equals(before)
    answer(project, "sam", [q for q in asked(project, 12, "sam") if q.kind == "check"], bool)
    assert project.links().equals(before) and not project.status()["notes"]
    assert set(kinds(asked(project, 100, "sam"))) == {"check"}
    assert {(q.left, q.right) for q in asked(project, 10, None)} == {
        (q.left, q.right) for q in first
    }
    assert "0% right on non-matches (6 checks), flagged" in cli("status", demo_folder).out


def test_checks_keep_to_the_budget(project, demo):
    lifecycle.set_budget(project._workspace, 9)
    answer(project, "ann", asked(project, 2, "ann"), demo.pairs.__contains__)
    for name in ("ann", "bob"):
        answer(project, name, asked(project, 30, name), demo.pairs.__contains__)
        assert project.status()["questions"] == 9
    assert standing_of(project, "ann")["checks_different"] >= 3


def test_a_control_stays_one_after_an_update_until_the_owner_answers_it(project, demo, tmp_path):
    answer(project, "sam", asked(project, 1, "sam"), bool)
    control = next(q for q in asked(project, 5, "sam") if q.kind == "check")
    answer(project, "sam", [control], bool)
    longer = tmp_path / "right.ttl"
    longer.write_text(demo.right.read_text() + '<http://a.example/1> <http://a.example/p> "x" .')
    project.update(demo.left, longer)
    link = (pl.col("left") == control.left) & (pl.col("right") == control.right)
    assert project._now().votes.controls == 1 and project.links().filter(link).is_empty()
    answer(project, "boss", [control], bool, trusted=True)
    assert project.links().filter(link).height == 1


def test_the_server_checks_workers_but_not_the_owner(project):
    snapshot, leases = project._now(), Leases()
    queue = questions.queue(snapshot, 50)
    leases.restock(queue, set(), None, 0, Checks(snapshot))
    ordinary, checked = {(q.left, q.right) for q in queue}, {}
    for worker in ("owner", "ann"):
        taken = []
        for _ in range(10):
            taken.append(leases.take(worker))
            leases.note([Entry(*taken[-1], worker, "same", worker == "owner")])
        checked[worker] = len(set(taken) - ordinary)
    assert checked == {"owner": 0, "ann": 5}
    project._workspace.append(leases.recent("ann"))
    snapshot = project._now()
    leases.restock(questions.queue(snapshot, 50), set(), None, leases.noted, Checks(snapshot))
    assert snapshot.votes.records["ann"].flagged and leases.take("ann") not in ordinary


def test_rates_are_set_on_the_command_line_and_old_configs_have_the_defaults(
    cli, project, demo_folder
):
    stored = json.loads(project._workspace.config().to_json())
    old = Config.from_json(json.dumps({k: v for k, v in stored.items() if "rate" not in k}))
    assert (old.check_rate, old.second_opinion_rate) == (0.1, 0.1)
    cli("configure", demo_folder, "--check-rate", 0.2)
    cli("configure", demo_folder, "--second-opinion-rate", 0)
    for bad in (0.9, -1, np.nan):
        cli("configure", demo_folder, "--check-rate", bad, "--budget", 3, fails=True)
    status = project.status()
    assert [status[k] for k in ("check_rate", "second_opinion_rate", "budget")] == [0.2, 0, None]
