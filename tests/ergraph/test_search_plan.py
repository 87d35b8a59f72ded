import numpy as np

from datasets.duplicates import generate
from kgres.compute.arrays import pair_keys
from kgres.ergraph import search_plan, within
from kgres.ergraph.search_plan import LOSS, QUICK, needed_steps
from kgres.reading.load import load_kb
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.search.nearest import SEARCH_BUDGET
from tests.graphs import f1, links_of

ONE = np.arange(2_000)
OTHER, NEARNESS = ONE + 2_000, np.linspace(1, 0, 2_000)


def plan(score, *searches):
    """Each search is given as the rows that it finds quickly, and in full."""

    def search(number, budget):
        return tuple(own[searches[number][budget != QUICK]] for own in (ONE, OTHER, NEARNESS))

    return needed_steps(search, len(searches), pair_keys(ONE, OTHER), score)


def test_only_the_searches_that_add_likely_pairs_stay():
    score = np.where(ONE < 1_000, 5.0, -9.0)
    first, second = (ONE[:800], ONE[:800]), (ONE[:0], ONE[700:])
    steps = plan(score, first, (ONE[:802], ONE[:802]), second)
    assert [(step.search, step.budget) for step in steps] == [(0, QUICK), (2, SEARCH_BUDGET)]
    assert NEARNESS[1_000] < steps[1].least <= NEARNESS[997]


def test_a_sample_without_duplicates_keeps_its_best_pairs():
    [step] = plan(np.linspace(-8, -60, 2_000), (ONE, ONE))
    assert NEARNESS[500] < step.least < NEARNESS[300]


def test_a_sampled_table_has_fewer_candidates_and_the_same_links(tmp_path, monkeypatch):
    generate(tmp_path, 3_000)
    kb = load_kb(tmp_path / "people.csv")
    whole = resolve(task := Task(kb, kb))
    monkeypatch.setattr(within, "MANY_ENTITIES", 0)
    monkeypatch.setattr(search_plan, "SAMPLE", 1_000)
    sampled = resolve(task)
    assert sampled.summary.candidates < 0.7 * whole.summary.candidates
    assert f1(links_of(task, sampled), links_of(task, whole)) > 1 - LOSS
