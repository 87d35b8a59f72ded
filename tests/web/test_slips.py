"""The pages tell the owner of an answer that changes many links, or that contradicts a sure one."""

from playwright.sync_api import expect

import kgres
from tests.people import twice_fourfold
from tests.web.browsing import PHONE, check_accessible, click, press


def test_the_question_page_tells_of_many_changed_links_and_undoes_them(serve, visit, tmp_path):
    with kgres.Project.create(tmp_path / "project", twice_fourfold()) as project:
        iris, links = dict(project.clusters()["id", "entity"].rows()), project.status()["links"]
    app = serve(tmp_path / "project")
    app.owner.submit("/settings")
    app.owner.status()
    app.hand("owner", (iris["a0"], iris["b0"]))
    page = visit(f"{app.link}&to=/questions", viewport=PHONE)
    notice = page.locator("#upheaval")
    press(page, "s", 1)
    expect(notice).to_contain_text("One answer changed many other links")
    check_accessible(page)
    notice.get_by_role("button", name="Undo").click()
    expect(page.locator("#answered")).to_have_text("0")
    expect(notice).to_be_hidden()
    assert app.owner.status()["links"] == links

    press(page, "s", 1)
    expect(notice).to_be_visible()
    assert "many other links" in app.owner.get("/clusters").text
    assert "many other links" not in app.worker("ann").get("/questions").text
    click(page, "Keep")
    expect(notice).to_be_hidden()
    assert app.owner.status()["links"] >= links + 16


def test_the_owner_keeps_or_corrects_answers_against_sure_links(serve, visit, tiny, tmp_path):
    kgres.Project.create(tmp_path / "project", *tiny).close()
    app = serve(tmp_path / "project")
    app.owner.answer(("http://l.example/1", "http://r.example/1"), "different")
    app.owner.submit("/answers", left="http://l.example/2", answer="different")  # No match.
    page = visit(app.link)
    click(page, "Check 2 answers again", "link")
    check_accessible(page)
    for name, word, left in (
        ("Brian Okafor", "Different", "1 pair"),
        ("Chen Wei", "Same", "0 pairs"),
    ):
        page.get_by_role("row", name=name).get_by_role("button", name=word).click()
        expect(page.locator("#total")).to_have_text(left)
    assert app.owner.status()["links"] == 11
    dashboard = app.owner.get("/").text
    assert "kind=recheck" not in dashboard and "#notes" not in dashboard
