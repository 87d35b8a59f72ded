"""A question that is out while the project is updated."""

import kgres
from tests.project.test_updating import JANUARY, MASTER, month


def test_an_answer_from_the_api_does_not_land_on_the_rows_that_took_its_ids(serve, tmp_path):
    vague = MASTER.drop("dob", "street").with_columns(MASTER["name"].str.head(9))
    kgres.Project.create(folder := tmp_path / "p", JANUARY, vague).close()
    app = serve(folder)
    worker = app.worker("Ann")
    question = worker.post("/api/v1/questions/next").json()
    with kgres.Project(folder) as project:
        project.update(month([30, *range(20)]), vague)
    app.owner.status()
    answer = {side: question[side]["iri"] for side in ("left", "right")} | {"answer": "same"}
    assert worker.post("/api/v1/answers", json=answer).status_code == 409 and app.log() == []
    worker.answer(worker.next(), "same")
    assert len(app.log()) == 1
