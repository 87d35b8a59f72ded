import polars as pl

import kgres
from tests.project.test_match import LEFT, NEW, RIGHT


def test_the_owner_matches_records_and_is_told_of_a_wrong_column(serve, tmp_path):
    kgres.Project.create(tmp_path / "p", LEFT, RIGHT).close()
    app = serve(tmp_path / "p")
    records = pl.concat([NEW[30], NEW[0]]).drop("id", "city").to_dicts()
    (link,) = app.owner.post("/api/v1/match", json={"records": records}).json()["links"]
    assert (link["left_row"], link["right_id"]) == (1, "n120-b100") and link["confidence"] > 0.5
    assert not app.log()

    refused = app.owner.post("/api/v1/match", json={"records": [{"frist_name": "Ann"}]})
    assert refused.status_code == 422 and "'frist_name'" in refused.json()["detail"]
    assert app.worker("Ann").post("/api/v1/match", json={"records": records}).status_code == 403

    odd = ['{"": "x"}', "{}", '{"\\ud800": 1}', '{"city": "\\ud800\\u0000"}', '{"city": null}']
    for record in (*odd, '{"dob": 1e400}', '{"id": "7"}', '{"City": "a", "city": "b"}'):
        body, json = f'{{"records": [{record}]}}', {"Content-Type": "application/json"}
        assert app.owner.post("/api/v1/match", content=body, headers=json).status_code in (200, 422)
