import numpy as np
import pytest
from scipy.sparse import csr_array

from kgres.crowd.selection import lazy_greedy, select_questions
from kgres.scoring.resolve import resolve
from kgres.scoring.revise import revise
from kgres.stopping import MIN_CHECKED
from tests.graphs import keys_of, sure, task_of, words

NONE = np.zeros(0, np.int64)


@pytest.mark.parametrize("seed", range(20))
def test_lazy_greedy_equals_plain_greedy(seed):
    random = np.random.default_rng(seed)
    cover, weight = random.random((30, 40)) * (random.random((30, 40)) < 0.15), random.random(40)

    def benefit(questions):
        return weight @ (1 - (1 - cover[questions]).prod(axis=0))

    plain = []
    for _ in range(10):
        plain.append(max(set(range(30)) - set(plain), key=lambda q: benefit([*plain, q])))
    chosen, gains = lazy_greedy(csr_array(cover), weight, 10, 0)
    assert chosen.tolist() == plain and gains.sum() == pytest.approx(benefit(plain))


@pytest.fixture(scope="module")
def twins():
    """Sure films and directors; two Heats, each by a Mann of its own; and two lone Ruths."""
    names = zip(words(40), words(40, 1), strict=True)
    text = "".join(
        f':f{n} :name "{a}"; :by :p{n} . :p{n} :name "{b}" .' for n, (a, b) in enumerate(names)
    )
    for n in (50, 51):
        text += f':f{n} :name "Heat"; :by :p{n} . :p{n} :name "Mann" . :r{n} :name "Ruth" .'
    task = task_of(text, text)
    return task, resolve(task)


def test_a_batch_has_one_question_for_each_knot_and_sure_links_are_only_sampled(twins):
    task, base = twins
    keys = select_questions(task, base, 2, NONE, NONE).keys
    assert sorted(task.left.entities["name"].gather(keys >> 32))[1] == "Ruth"
    assert task.left.entities["name"].gather(keys >> 32).n_unique() == 2
    same = keys_of(task, [("f50", "f50"), ("r50", "r50")])
    revised = revise(task, base, sure(same, np.ones(2, bool)))
    assert revised.linked.sum() == 86
    asked = same
    while len(keys := select_questions(task, revised, 10, asked, NONE).keys):
        asked = np.r_[asked, keys]
        revised = revise(task, base, sure(asked, asked >> 32 == asked & 0xFFFFFFFF))
    assert MIN_CHECKED <= len(asked) < 30 and revised.linked.sum() == 86


def test_no_question_is_asked_twice(twins):
    asked = NONE
    while len(keys := select_questions(*twins, 3, asked, asked).keys):
        asked = np.r_[asked, keys]
        assert len(set(asked)) == len(asked)
    assert len(asked) > 3


def test_a_refused_sure_link_brings_questions_on_its_like_until_one_is_confirmed():
    names = [" ".join(row) for row in zip(*(words(100, s) for s in range(4)), strict=True)]
    sides = names, [name + " East" * (n < 10) for n, name in enumerate(names)]
    task = task_of(*("".join(f':{n} :name "{t}" .' for n, t in enumerate(side)) for side in sides))
    base, east = resolve(task), keys_of(task, [(n, n) for n in range(10)])
    others = np.setdiff1d(base.links(), east)
    assert base.probability_of(east).min() > 0.8

    def asked_after(first, wrong):
        asked = np.r_[others[:10], first]
        while True:
            now = revise(task, base, sure(asked, ~np.isin(asked, wrong)))
            questions = select_questions(task, now, 10, asked, NONE)
            if not (questions.gain > 0.15).any():
                return asked[11:], now.links()
            asked = np.r_[asked, questions.keys[questions.gain > 0.15]]

    assert np.array_equal(asked_after(east[0], east)[1], others)
    assert len(asked_after(others[-1], others[-1:])[0]) <= 1
