"""What kgres claims about the links that it lacks, and what answers do to its claims."""

from dataclasses import replace

import numpy as np
import pytest

from kgres.compute.arrays import is_best, logit
from kgres.crowd.probes import drawn_unlinked
from kgres.crowd.selection import select_questions
from kgres.reading.load import load_kb
from kgres.scoring.estimates import estimate
from kgres.scoring.resolve import resolve
from kgres.scoring.revise import Verdicts, revise
from kgres.scoring.task import Task
from tests.graphs import first_note, sure, words
from tests.people import people, table_task

NONE = np.zeros(0, np.int64)


def solved(task):
    return task, resolve(task)


@pytest.fixture(scope="module")
def unalike():
    """The same things, for all that kgres can know, but in other words."""
    return solved(table_task(*([{"name": word} for word in words(60, s)] for s in (1, 2))))


@pytest.fixture(scope="module")
def doubtful(demo):
    return solved(Task(load_kb(demo.left), load_kb(demo.right)))


def test_where_the_sides_look_unalike_all_may_be_missing(unalike):
    found = estimate(*unalike)
    assert found.links == 0 and found.missed_interval[1] == 60
    assert "cannot tell" in first_note(*unalike)


def test_each_unlinked_entity_gets_a_question_however_hopeless(unalike):
    task, now = unalike
    asked = NONE
    for _ in range(3):
        keys = select_questions(task, now, 20, asked, NONE).keys
        assert len(keys) == 20
        asked = np.r_[asked, keys]
        now = revise(task, unalike[1], sure(asked, np.zeros(len(asked), bool)))
    assert len(set(asked)) == 60


def test_where_all_are_linked_next_to_none_are_missing():
    found = estimate(*solved(table_task(people(100), people(100))))
    assert found.links == 100 and not found.blind and found.missed < 0.5
    # Only a wrong link can hide a match.
    assert found.missed_interval[1] <= round(100 * (1 - found.interval[0])) + 0.5 < 3


def test_refusals_lower_what_may_be_missing():
    everyone = people(400)
    task, base = solved(table_task(everyone[:200], everyone[200:]))
    keys = select_questions(task, base, 30, NONE, NONE).keys
    before, after = (estimate(task, r) for r in (base, revise(task, base, sure(keys, keys < 0))))
    assert not before.blind and after.missed_interval[1] < before.missed_interval[1]


def test_the_interval_holds_its_estimate(doubtful):
    found = estimate(*doubtful)
    assert found.missed_interval[0] < found.missed < found.missed_interval[1]


@pytest.mark.parametrize("same", [False, True])
def test_no_single_answer_flips_the_task(doubtful, same):
    task, base = doubtful
    surest = base.pairs.keys[np.argsort(base.probability)[[0, -1]]]
    for key in [*select_questions(task, base, 4, NONE, NONE).keys, *surest]:
        after = revise(task, base, sure(np.array([key]), np.array([same])))
        assert (after.linked != base.linked).sum() <= 0.05 * base.linked.sum()


def test_answers_move_a_cut_that_lies_too_high(doubtful):
    task, base = doubtful
    strict = replace(base, verdict=base.verdict - np.median(base.verdict[base.linked]))
    rows = np.argsort(np.abs(strict.verdict))[:20]
    after = revise(task, strict, sure(base.pairs.keys[rows], base.linked[rows]))
    assert base.linked[rows].mean() > 0.9
    assert after.linked.sum() > (strict.verdict > 0).sum() + len(rows)


@pytest.mark.parametrize("audited", [0, 20])
def test_three_slips_on_sure_links_do_not_spread(doubtful, audited):
    task, base = doubtful
    surest = np.random.default_rng(0).permutation(base.pairs.keys[base.probability > 0.98])
    audit, slips = surest[:audited], surest[-3:]
    before = revise(task, base, sure(audit, audit >= 0))
    keys = np.r_[audit, slips]
    after = revise(task, base, sure(keys, np.isin(keys, audit)))
    assert len(np.setxor1d(np.setdiff1d(before.links(), slips), after.links())) <= 3
    # They may have been no slips.
    assert estimate(task, after).interval[0] < estimate(task, before).interval[0] - 0.03


def test_only_answers_on_unlinked_entities_narrow_what_may_be_missing():
    everyone = people(450)
    task, base = solved(table_task(everyone[:250], everyone[200:]))
    links = base.links()[:30]
    unlinked = np.flatnonzero(~np.isin(base.left, base.left[base.linked]))
    best = base.pairs.keys[unlinked[is_best(base.left[unlinked], base.score[unlinked])]][:30]
    confirmed, refused = sure(links, links >= 0), sure(best, best < 0)
    highs = [estimate(task, revise(task, base, v)).missed_interval[1] for v in (confirmed, refused)]
    assert highs[0] > 100 and highs[1] < 20


def test_every_tenth_question_is_about_an_unlinked_entity_drawn_at_random(doubtful):
    task, base = doubtful
    keys = select_questions(task, base, 20, NONE, NONE).keys[4::10]
    drawn = drawn_unlinked(task, base, base.in_scope, 10, NONE)
    assert len(keys) == 2 and np.isin(keys, base.pairs.keys[drawn]).all()
    assert not np.isin(keys >> 32, base.left[base.linked]).any()


def test_a_flood_of_lone_votes_teaches_no_more_than_a_few_dozen_sure_answers(doubtful):
    task, base = doubtful
    rows = np.random.default_rng(0).permutation(np.argsort(np.abs(base.verdict))[:300])
    keys, same = base.pairs.keys[rows], base.linked[rows]
    chance = np.where(same, 0.9, 0.1)
    flood, few = Verdicts(keys, chance, logit(chance)), sure(keys[:60], same[:60])
    voted, told = (revise(task, base, own).learner for own in (flood, few))
    # The volume that each sort of task's posterior leaves open.
    assert (np.linalg.slogdet(voted.covariances)[1] > np.linalg.slogdet(told.covariances)[1]).all()


def test_refused_second_choices_are_told_from_first_ones(doubtful):
    task, base = doubtful
    link = np.flatnonzero(base.linked & (np.bincount(base.left)[base.left] > 1))[:1]
    freed = revise(task, base, sure(base.pairs.keys[link], link < 0)).rivalry.freed
    assert np.array_equal(np.flatnonzero(freed), np.setdiff1d(base.around(link), link))
