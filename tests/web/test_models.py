"""A language model's work on the owner's pages, and hidden from those who check it."""

import kgres
from tests.judging.standin import LEFT, RIGHT, chat_server


def test_the_owner_sees_a_model_and_blocks_it_and_a_worker_does_not_see_its_reason(serve, tmp_path):
    with kgres.Project.create(tmp_path / "p", LEFT, RIGHT) as project, chat_server() as chat:
        project.judge("wise", chat.url, budget=20)
        pair = project.links().filter(left_id="a40").select("left", "right").row(0, named=True)
    app = serve(tmp_path / "p")
    dashboard, page = app.owner.get("/").text, app.owner.get("/pair", params=pair).text
    assert "model:wise" in dashboard and "Check the model" in dashboard
    assert "&lt;b&gt;By name&lt;/b&gt;" in page and "by a language model" in page
    assert "a40" in app.owner.get("/links?origin=model").text

    ann = app.worker("ann")
    assert ann.get("/pair", params=pair).status_code == 403
    for shown in (ann.get("/questions"), ann.post("/api/v1/questions/next")):
        assert shown.status_code == 200 and "By name" not in shown.text and "wise" not in shown.text

    app.owner.submit("/team/block", name="model:wise", blocked="true")
    app.owner.status()
    assert "Unblock" in app.owner.get("/team").text
    assert "Not linked" in app.owner.get("/pair", params=pair).text
