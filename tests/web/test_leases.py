import random
from collections import Counter

import pytest

from crowd_ui.leases import LEASE_SECONDS, Leases
from kgres.project.asking.questions import Question
from kgres.store.log import Entry


def question(name, wanted=1, by=()):
    return Question(name, name, "open" if by else "new", wanted, tuple(by))


def said(name, worker, answer="same", trusted=False):
    return [Entry(name, name, worker, answer, trusted)]


def stocked(*queue, budget=None, clock=lambda: 0):
    leases = Leases(clock)
    answered = {(q.left, q.right) for q in queue if q.answered_by}
    leases.restock(queue, answered, budget and budget - len(answered), 0)
    return leases


def taken(leases, *workers):
    return [(leases.take(worker) or "-")[0] for worker in workers]


def test_a_question_is_out_to_as_many_as_it_wants_and_never_to_who_answered_it():
    leases = stocked(question("a", 2, by=["w"]), question("b"))
    assert taken(leases, "w", "x", "y", "z", "x") == ["b", "a", "a", "-", "a"]


def test_an_abandoned_lease_returns_and_a_renewed_one_does_not():
    now = [0]
    leases = stocked(question("a"), question("b"), clock=lambda: now[0])
    assert taken(leases, "x", "y") == ["a", "b"]
    now[0] = LEASE_SECONDS - 1
    assert taken(leases, "x", "z") == ["a", "-"]
    now[0] = LEASE_SECONDS + 1
    assert taken(leases, "z", "y") == ["b", "-"]


def test_answers_count_until_a_snapshot_holds_them_and_then_only_once():
    leases = stocked(question("a"), question("b"))
    before = leases.noted
    leases.note(said("a", "x"))
    leases.restock([question("a"), question("b")], set(), None, before)
    assert taken(leases, "y") == ["b"]
    # The answer slipped into a snapshot that was begun before it was noted.
    leases.restock([question("a", by=["x"])], {("a", "a")}, None, before)
    assert taken(leases, "x", "z") == ["-", "a"]
    assert leases.recent("x") == said("a", "x")
    leases.restock([], set(), None, leases.noted)
    assert leases.recent("x") == []


def test_a_trusted_answer_ends_a_question_at_once():
    leases = stocked(question("a", 3, by=["w"]))
    leases.note(said("a", "owner", trusted=True))
    assert taken(leases, "x") == ["-"]


def test_an_undo_hands_the_question_back_and_frees_the_next():
    leases = stocked(question("a"), question("b"))
    leases.note(said("a", "x"))
    assert taken(leases, "x") == ["b"]
    leases.note(said("a", "x", "undo"))
    assert taken(leases, "y", "x") == ["b", "a"]


def test_leases_count_against_the_budget_but_further_votes_are_free():
    leases = stocked(question("a"), question("b"), question("c", by=["w"]), budget=2)
    assert taken(leases, "x", "y", "z") == ["a", "c", "-"]
    leases.release("x")
    assert taken(leases, "z") == ["a"]


def test_a_screen_holds_all_its_pairs_and_costs_one_question():
    leases = stocked(*map(question, "abcd"), budget=2)
    assert taken(leases, "x") == ["a"]
    shown = leases.show("x", lambda pair: [pair, ("b", "b")])
    assert taken(leases, "x", "y") == ["a", "c"] and leases.show("x", list) == shown
    leases.release("y")
    leases.note([Entry(*pair, "x", "different", screen="1") for pair in shown])
    assert taken(leases, "x", "y") == ["c", "-"]


@pytest.mark.parametrize("seed", range(30))
def test_limits_hold_whenever_snapshots_arrive(seed):
    chance, needs, budget = random.Random(seed), 2, 12
    names, votes, held = [f"q{n}" for n in range(20)], [], {}
    leases = stocked(*map(question, names), budget=budget)
    begun = 0
    for _ in range(1500):
        worker, step = chance.choice("uvwxyz"), chance.random()
        if step < 0.05:
            seen = votes[: chance.randint(begun, len(votes))]
            by = {name: [w for n, w in seen if n == name] for name in chance.sample(names, 20)}
            queue = [question(n, 1, w) for n, w in by.items() if len(w) < needs]
            answered = {(n, n) for n, _ in seen}
            leases.restock(queue, answered, budget - len(answered), begun)
            begun = leases.noted
        elif worker in held:
            votes.append((held.pop(worker), worker))
            leases.note(said(*votes[-1]))
        elif pair := leases.take(worker):
            held[worker] = pair[0]
    assert len(set(votes)) == len(votes)
    assert list(Counter(name for name, _ in votes).values()) == [needs] * budget


def test_a_postponed_question_comes_last_and_only_once():
    leases = stocked(question("a"), question("b"))
    assert leases.postpone("Ann", leases.take("Ann")) and taken(leases, "Ann") == ["b"]
    leases.restock([question("a"), question("b"), question("c")], set(), None, 0)
    assert taken(leases, "Bo", "Cy") == ["c", "a"] and not leases.postpone("Cy", ("a", "a"))
