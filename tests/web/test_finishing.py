"""In Chromium: choosing among rivals, dealing with what is unlinked, and setting up."""

import tempfile
from urllib.parse import urlencode

import pytest
import rdflib
from playwright.sync_api import expect

import kgres
from tests.web.browsing import (
    DESKTOP,
    PHONE,
    check_accessible,
    click,
    hit,
    joined,
    press,
    read,
    upload,
)

L, R = "http://l.example/", "http://r.example/"
WIDTHS = pytest.mark.parametrize(("viewport", "scheme"), [(DESKTOP, "light"), (PHONE, "dark")])


@pytest.fixture
def app(serve, tiny, tmp_path):
    """One person has two equally good candidates, and two have a match that nothing points to."""
    with tiny[0].open("a") as left, tiny[1].open("a") as right:
        left.write(':t a :Person ; :name "Mina Harker" ; :born 1871 .\n')
        right.writelines(f':t{n} a :Person ; :label "Mina Harker" ; :year 1871 .\n' for n in (1, 2))
        left.write(':u a :Person ; :name "Lewis Carroll" . :v a :Place ; :name "Atlantis" .\n')
        right.write(':u a :Person ; :label "Charles Dodgson" .\n')
    kgres.Project.create(tmp_path / "p", *tiny).close()
    return serve(tmp_path / "p")


def links(app):
    return app.owner.get("/export/links").text


@WIDTHS
def test_a_choice_is_answers_on_pairs_and_is_undone_as_one(app, visit, viewport, scheme):
    options = {"viewport": viewport, "color_scheme": scheme}
    owner = visit(f"{app.link}&to=/settings", **options)
    owner.get_by_label("Name of the left").fill("Archive")
    owner.get_by_label("Instructions").fill("A pen name is the same person.")
    owner.get_by_label("Show close rivals").check()
    click(owner, "Save")
    expect(owner.get_by_text("Saved", exact=True).first).to_be_visible()
    page = joined(visit, app.invitation_link(), "Ann", **options)
    app.hand("Ann", (f"{L}t", f"{R}t2"))
    page.reload()
    expect(page.locator("h1")).to_have_text("Which of these is the same, or none?")
    expect(page.get_by_role("note")).to_contain_text("pen name")
    expect(page.locator(".asked")).to_contain_text("Archive")
    hit(page, "s")
    expect(page.get_by_role("alert")).to_contain_text("Nothing is chosen")
    for key in "1n":
        hit(page, key)
    page.keyboard.type("Twins, I think")
    hit(page, "Escape")
    hit(page, "g")  # It keeps the choice and the note.
    expect(page.locator("#guess")).to_be_visible()
    check_accessible(page)
    press(page, "s", 1)
    assert [entry[1:4:2] for entry in app.log()] == [(f"{R}t2", "different"), (f"{R}t1", "same")]
    assert app.owner.status()["questions"] == 1
    assert "Twins, I think" in app.owner.get("/export/answers").text
    owner.goto(f"{app.url}/team")
    expect(owner.locator("#notes")).to_contain_text("Twins, I think")

    press(page, "z", 0)
    assert app.owner.status()["answers"] == 0
    read(page)
    for key in "12":
        hit(page, key)
    press(page, "s", 1)
    assert [entry[3] for entry in app.log()[-2:]] == ["same", "same"]


def test_after_one_unsure_the_choices_between_twins_come_last(serve, tiny, tmp_path):
    with tiny[0].open("a") as left, tiny[1].open("a") as right:
        for n, name in enumerate(("Mina Harker", "Lucy Westenra", "Quincey Morris")):
            left.write(f':t{n} a :Person ; :name "{name}" ; :born 187{n} .\n')
            right.writelines(
                f':t{n}{c} a :Person ; :label "{name}" ; :year 187{n} .\n' for c in "ab"
            )
    kgres.Project.create(tmp_path / "p", *tiny).close()
    app, twins = serve(tmp_path / "p"), []
    app.owner.submit("/cardinality", cardinality="1:1")
    app.owner.status()
    while "No questions for now" not in (text := app.owner.get("/questions").text):
        twins.append("Nothing tells these candidates apart" in text)
        left, right = zip(*app.site.project.leases.held("owner"), strict=True)
        app.owner.submit("/answers/choice", left=left, right=right, answer="unsure")
        app.owner.status()  # Waits for the resolver, which would else renew the queue at any time.
    assert twins[:2] == [True, False] and twins[-2:] == [True, True] and sum(twins) == 3


def test_the_predicate_that_fits_concepts_is_filled_in(serve, visit, tiny, tmp_path):
    for path in tiny:
        path.write_text(path.read_text().replace(":Person", f"<{rdflib.SKOS.Concept}>"))
    kgres.Project.create(tmp_path / "p", *tiny).close()
    page = visit(f"{serve(tmp_path / 'p').link}&to=/export")
    with page.expect_download() as download:
        click(page, "Download the links")
    assert download.value.path().read_text().count(rdflib.SKOS.exactMatch) == 12
    page.get_by_label("Predicate").clear()
    with page.expect_download() as download:
        click(page, "Download the links")
    assert download.value.path().read_text().count(rdflib.OWL.sameAs) == 12


def test_one_choice_only_where_the_owner_rules_duplicates_out(app):
    app.owner.submit("/settings", choices="true")
    for cardinality, kind in (("1:1", "radio"), ("1:n", "checkbox")):
        app.owner.submit("/cardinality", cardinality=cardinality)
        app.owner.status()
        app.hand("owner", (f"{L}t", f"{R}t1"))
        assert app.owner.get("/questions").text.count(f'type="{kind}" form="answer"') == 2
    assert app.owner.next() == (f"{L}t", f"{R}t1")  # The API asks the pair, as it always did.


@WIDTHS
def test_what_is_unlinked_is_linked_by_search_or_has_no_match(app, visit, viewport, scheme):
    page = visit(f"{app.link}&to=/unlinked", viewport=viewport, color_scheme=scheme)
    rows = page.locator("#entities .leftover")
    place = page.locator("#left").get_by_role("row", name="Place").get_by_role("cell")
    expect(place).to_have_text(["0%", "0", "1"])
    check_accessible(page)
    rows.filter(has_text=f"{L}v").get_by_role("button", name="Has no match").click()
    expect(place).to_have_text(["0%", "1", "0"])
    hit(page, "z")
    expect(place).to_have_text(["0%", "0", "1"])

    page.goto(f"{app.url}/unlinked?" + urlencode({"search": "carroll lewis"}))
    click(page, "Find a match", "link")
    page.get_by_role("searchbox").fill("dodgson charl")
    with page.expect_navigation():
        hit(page, "Enter")
    check_accessible(page)
    click(page, "Link to this")
    expect(page.get_by_text("Saved “same”")).to_be_visible()
    assert f"<{L}u> <http://www.w3.org/2002/07/owl#sameAs> <{R}u>" in links(app)
    click(page, "Undo")
    expect(rows.filter(has_text=f"{L}u")).to_have_count(1)
    assert f"<{L}u>" not in links(app)


def test_a_worker_says_no_match_from_within_a_question(app, visit):
    app.owner.submit("/settings", choices="true")
    page = joined(visit, app.invitation_link(), "Ann")
    app.hand("Ann", (f"{L}t", f"{R}t1"))
    page.reload()
    hit(page, "f")
    expect(page.locator("#hits")).to_contain_text("Mina Harker")
    assert "Linked" not in page.locator("#hits").inner_text()
    click(page, "Has no match")
    expect(page.get_by_text("Saved “no match”")).to_be_visible()
    assert [entry[1] for entry in app.log()] == [f"{R}t1", f"{R}t2", ""]
    assert app.owner.status()["questions"] == 1
    press(page, "z", 0)
    expect(page.locator(".asked")).to_contain_text("Mina Harker")


@WIDTHS
def test_setting_up_is_corrected_and_started_over(serve, visit, tmp_path, viewport, scheme):
    people = ["Ada Lovelace", "Chen Wei", "Farah Naz", "Kofi Mensah"]
    rows = "".join(f"{n},conf/x/{n},{who},Room {n}\n" for n, who in enumerate(people))
    for name, text in (("l", "id,key,who,name\n" + rows), ("r", "id,key,name,room\n" + rows)):
        (tmp_path / f"{name}.csv").write_text(text)
    (tmp_path / "empty.ttl").touch()
    app = serve(tmp_path / "new")
    page = visit(app.link, viewport=viewport, color_scheme=scheme)
    upload(page, tmp_path / "l.csv", tmp_path / "empty.ttl")
    left, right = page.locator("#left"), page.locator("#right")
    expect(left).to_contain_text("4 entities. Ids come from id. Names come from name.")
    expect(right.locator(".bad")).to_contain_text("empty.ttl")
    told = page.locator("main").inner_text()
    assert "--" not in told and tempfile.gettempdir() not in told
    check_accessible(page)
    left.get_by_text("Correct the left side").click()
    left.get_by_label("Id column: key").check()
    left.get_by_label("Name column: who").check()
    right.get_by_label("Other files").set_input_files(tmp_path / "r.csv")
    click(page, "Read again")
    expect(left).to_contain_text("Ids come from key. Names come from who")
    click(page, "Link them")
    expect(page.locator("h1")).to_have_text("Dashboard")
    assert tempfile.gettempdir() not in page.locator("main").inner_text()
    page.goto(f"{app.url}/unlinked?" + urlencode({"search": "conf/x/1", "show": "all"}))
    expect(page.locator(".leftover").first).to_contain_text("Chen Wei")

    click(page, "Export", "link")
    click(page, "from 0.7")
    expect(page.get_by_label("Least confidence")).to_have_value("0.7")
    page.get_by_label("Predicate").fill("skos:exactMatch")
    with page.expect_download() as download:
        click(page, "Download the links")
    assert "min_confidence=0.7" in download.value.url
    assert "skos/core#exactMatch" in download.value.path().read_text()

    click(page, "Settings", "link")
    page.once("dialog", lambda dialog: dialog.accept())
    click(page, "Start over")
    expect(page.locator("h1")).to_have_text("Start a project")
