"""What large tasks are spared, tried on a small one."""

import pytest

from datasets.generate import generate
from kgres.ergraph import blocking, literal_evidence
from kgres.reading.load import load_kb
from kgres.scoring import gathering
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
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
