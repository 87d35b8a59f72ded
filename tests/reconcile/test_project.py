"""`kgres reconcile PROJECT` agrees with `match`."""

from contextlib import closing

import polars as pl
import pytest

import kgres
from kgres.project.workspace import Workspace
from kgres.reconcile.app import create_app
from kgres.reconcile.service import Service
from tests.project.test_match import LEFT, PEOPLE, RIGHT
from tests.reconcile.conftest import TOKEN, Client


@pytest.fixture
def served(tmp_path):
    with (
        kgres.Project.create(tmp_path / "p", LEFT, RIGHT.rename({"dob": "born"})) as project,
        closing(Workspace(tmp_path / "p")) as workspace,
    ):
        service = Service(workspace.snapshot.task.right, "p", project=workspace)
        yield project, Client(create_app(service, TOKEN))


def asked(client, row, *columns):
    values = {column: row["dob" if column == "born" else column] for column in columns}
    return client.candidates(f"{row['first_name']} {row['last_name']}", **values)


def test_candidates_have_the_confidence_of_match(served):
    project, client = served
    first = asked(client, PEOPLE[125], "born", "street", "city")[0]
    link = project.match(pl.DataFrame([PEOPLE[125]])).row(0, named=True)
    assert (first["id"], first["match"]) == (link["right_id"], True) == ("n125-b105", True)
    assert first["score"] == pytest.approx(100 * link["confidence"], abs=0.2)
    assert asked(client, PEOPLE[125], "dob", "street", "city")[0] == first

    namesakes = asked(client, PEOPLE[125])
    assert {"n124-b104", "n125-b105"} <= {c["id"] for c in namesakes[:4]}
    assert not any(candidate["match"] for candidate in namesakes)
    wrong = {"q": {"query": "Ann", "properties": [{"pid": "shoe size", "v": 9}]}}
    assert client.ask("queries", wrong).status_code == 400


def test_a_given_name_alone_is_no_match_even_if_the_records_have_no_more(tmp_path):
    rows = pl.DataFrame({"id": list("abc"), "first_name": ["Ann", "Carla", "Dmitri"]})
    kgres.Project.create(tmp_path / "p", rows, rows).close()
    with closing(Workspace(tmp_path / "p")) as workspace:
        service = Service(workspace.snapshot.task.right, "p", project=workspace)
        first = Client(create_app(service, TOKEN)).candidates("Ann")[0]
    assert (first["id"], first["score"] >= 90, first["match"]) == ("a", True, False)


def test_an_answer_counts_without_a_restart(served):
    project, client = served
    row = LEFT.row(30, named=True)
    assert asked(client, row, "born", "street", "city")[0]["match"]
    answer = {"left": ["n30-a30"], "right": ["n30-b10"], "answer": ["different"]}
    project.answer(pl.DataFrame(answer), trusted=True)
    assert not any(c["match"] for c in asked(client, row, "born", "street", "city"))
