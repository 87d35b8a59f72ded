"""What large tasks are spared, tried on a small one."""

import numpy as np
import pytest

from datasets.generate import generate
from kgres.compute.linkage import Tree
from kgres.ergraph import blocking, literal_evidence
from kgres.reading.load import load_kb
from kgres.scoring import gathering
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.scoring.within import _good_merges
from tests.graphs import f1, links_of


@pytest.fixture(scope="module")
def in_full(tmp_path_factory):
    generate(folder := tmp_path_factory.mktemp("generated"), 1_500, 0, 0)
    task = Task(*(load_kb(folder / f"{side}.nt.gz") for side in ("left", "right")))
    return task, resolve(task)


@pytest.mark.parametrize(
    "limit",
    [
        (blocking, "MANY_ENTITIES", 0),
        (literal_evidence, "MANY_CANDIDATES", 0),
        (gathering, "MAX_ROWS", 1_000),
    ],
)
def test_fewer_pairs_give_the_same_links(in_full, limit, monkeypatch):
    task, whole = in_full
    monkeypatch.setattr(*limit)
    spared = resolve(task)
    assert spared.summary.candidates < whole.summary.candidates
    assert f1(links_of(task, spared), links_of(task, whole)) > 0.995


@pytest.mark.parametrize(("size", "taught"), [(10_000, 2_000), (600_000, 1_000)])
def test_the_namesakes_of_a_large_table_are_no_examples(size, taught):
    heights = np.repeat([3.0, 9.0], 1_000)
    nodes, ones = np.arange(2_000), np.ones(2_000, int)
    good = _good_merges(Tree(size, nodes, nodes + 2_000, heights, ones, ones))
    assert good.sum() == taught and good[heights == 9].all()
