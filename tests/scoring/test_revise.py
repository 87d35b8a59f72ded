import numpy as np
import pytest

from kgres.compute.arrays import logit, pair_keys, positions, split_keys
from kgres.crowd.selection import select_questions
from kgres.reading.load import load_kb
from kgres.rules.checking import fires
from kgres.scoring.explain import explain
from kgres.scoring.mined import mine_linking_rules
from kgres.scoring.resolve import resolve
from kgres.scoring.revise import Verdicts, revise
from kgres.scoring.task import Task
from tests.graphs import LEFT, f1, keys_of, links_of, sure, task_of, words


def answered(task, base, answers):
    chances = np.array(list(answers.values()), float)
    return revise(task, base, Verdicts(keys_of(task, answers), chances, logit(chances)))


@pytest.fixture(scope="module")
def chains():
    """Film, director and birthplace; the last two chains have the same names throughout."""
    names = [*zip(*(words(30, s) for s in range(3)), strict=True), *[("Heat", "Mann", "Troy")] * 2]
    text = "".join(
        f':f{n} :name "{film}"; :by :p{n} . :p{n} :name "{person}"; :born :t{n} .'
        f':t{n} :name "{town}" .'
        for n, (film, person, town) in enumerate(names)
    )
    task = task_of(text, text)
    return task, resolve(task)


@pytest.mark.parametrize(("same", "partner"), [(1, 31), (0, 30)])
def test_one_answer_settles_its_rivals_and_spreads_along_the_chain(chains, same, partner):
    task, base = chains
    gained = links_of(task, answered(task, base, {("f30", "f31"): same})) - links_of(task, base)
    pairs = (30, partner), (31, 61 - partner)
    assert gained == {(f"{kind}{a}", f"{kind}{b}") for kind in "fpt" for a, b in pairs}


def test_an_explanation_adds_up_and_leads_back_to_the_answer(chains):
    task, base = chains
    revised = answered(task, base, {("f30", "f31"): 1})
    town, person, film = keys_of(task, [("t30", "t31"), ("p30", "p31"), ("f30", "f31")])
    found = explain(task, revised, int(town >> 32), int(town & 0xFFFFFFFF))
    assert [(step.left << 32) | step.right for step in found.chain] == [person, film]
    assert found.chain[0].left_relationship == "^" + LEFT + "born"
    assert any(piece.name.startswith("neighbours") and piece.weight > 0 for piece in found.evidence)
    assert found.probability > 0.5 > found.rivals[0].probability
    for told in (found, explain(task, base, 0, 0)):
        total = told.prior + told.competition + sum(e.weight for e in told.evidence)
        assert total == pytest.approx(logit(np.array(told.probability)), abs=0.01)


def test_a_final_answer_holds_against_all_evidence_even_for_no_candidate(chains):
    task, base = chains
    assert base.find(*split_keys(keys_of(task, [("f1", "t2")]))) < 0
    links = links_of(task, answered(task, base, {("f0", "f0"): 0, ("f1", "t2"): 1}))
    assert ("f1", "t2") in links and not links & {("f0", "f0"), ("f1", "f1"), ("t2", "t2")}


def test_answers_that_show_duplicates_change_the_cardinality(chains):
    task, base = chains
    twice = {(f"{kind}30", f"{kind}{n}"): 1 for kind in "fpt" for n in (30, 31)}
    # The left twins have no match of any kind.
    others = {(f"{a}31", f"{b}{n}"): 0 for a in "fpt" for b in "fpt" for n in (30, 31)}
    assert base.cardinality == "1:1" and answered(task, base, twice | others).cardinality == "1:n"
    # Without those, the left twin looks just like what has proved to be one thing.
    assert answered(task, base, twice).cardinality == "n:m"


def test_refusing_two_duplicates_keeps_the_others_and_refusing_eight_does_not():
    titles = [" ".join(row) for row in zip(*(words(60, s) for s in range(4)), strict=True)]
    sides = titles, titles + [title[:-2] for title in titles]
    task = task_of(*("".join(f':{n} :name "{t}" .' for n, t in enumerate(side)) for side in sides))
    base = resolve(task)
    some, many = ({(n, 60 + n): 0 for n in range(count)} for count in (2, 8))
    assert answered(task, base, some).cardinality == "1:n"
    assert answered(task, base, many).cardinality == "1:1"
    assert answered(task, base, {(n, 60 + n): 0 for n in range(30)}).linked.sum() == 60


def test_answers_visibly_improve_the_demo(demo):
    task = Task(load_kb(demo.left), load_kb(demo.right))
    lefts, rights = zip(*demo.pairs, strict=True)
    gold = np.sort(pair_keys(task.left.ids(lefts), task.right.ids(rights)))
    base = now = resolve(task)
    asked, scores = gold[:0], []
    for _ in range(5):
        scores.append(f1(set(now.pairs.keys[now.linked]), set(gold)))
        asked = np.r_[asked, select_questions(task, now, 10, asked, gold[:0]).keys]
        now = revise(task, base, sure(asked, positions(gold, asked) >= 0))
    assert scores[-1] > scores[0] + 0.02 and min(np.diff(scores)) > -0.005


def test_a_split_vote_tips_a_close_call_but_not_a_sure_one(chains):
    links = links_of(chains[0], answered(*chains, {("f0", "f0"): 0.35, ("f30", "f31"): 0.75}))
    assert {("f0", "f0"), ("f30", "f31")} <= links


def test_mined_rules_do_not_link_strangers(demo):
    task = Task(load_kb(demo.left), load_kb(demo.right))
    rules = mine_linking_rules(task, base := resolve(task), base.in_scope)
    everyone = np.indices((len(task.left), len(task.right))).reshape(2, -1)
    fired = fires(rules, task.left, task.right, *everyone).sum(axis=0)
    # Of some 60,000 pairs, a rule may also fire on the doubtful matches and their rivals.
    assert rules and (fired < [2 * rule.support for rule in rules]).all()


def test_a_confirming_vote_does_not_lower_confidence(chains):
    task, base = chains
    revised = answered(task, base, {("f0", "f0"): 0.9})
    assert revised.probability[0] == base.probability[0] > 0.99
