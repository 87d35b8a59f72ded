"""In Chromium: no answer or note is lost or misstored, and the pages say what was done."""

import re
import shutil
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import kgres
from kgres.project.changing.numbering import numbered
from kgres.store.log import Entry, standing
from tests.clusters.test_sources import PEOPLE, source
from tests.project.test_actions import learn_that
from tests.web.browsing import PHONE, check_accessible, click, hit, joined, press, read, shown

L, R, KB = "http://l.example/", "http://r.example/", "https://kb.kgres.invalid/"
COMPOSERS = Path(__file__).parents[2] / "docs/examples/composers.csv"
NAMES = ("Mina Harker", "Lucy Westenra", "Quincey Morris")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Two projects, which the tests copy. In `people`, t0 to t2 each have two equal candidates."""
    folder = tmp_path_factory.mktemp("made")
    kgres.Project.create(folder / "composers", COMPOSERS).close()
    others = [f"{p['first_name']} {p['last_name']}" for p in PEOPLE[:12]]
    for side, base, copies in (("l", L, [""]), ("r", R, ["a", "b"])):
        lines = [f':{n} :name "{name}" ; :born {1900 + n} .' for n, name in enumerate(others)]
        for n, name in enumerate(NAMES):
            lines += [f':t{n}{copy} :name "{name}" ; :born 187{n} .' for copy in copies]
        lines.append(':u :name "Lewis Carroll" .' if side == "l" else ':u :name "C. Dodgson" .')
        (folder / f"{side}.ttl").write_text(f"@prefix : <{base}> .\n" + "\n".join(lines))
    settings = kgres.Settings(cardinality="1:1")
    kgres.Project.create(
        folder / "people", folder / "l.ttl", folder / "r.ttl", settings=settings
    ).close()
    return folder


@pytest.fixture
def composers(serve, made, tmp_path):
    return serve(shutil.copytree(made / "composers", tmp_path / "p"))


@pytest.fixture
def people(serve, made, tmp_path):
    return serve(shutil.copytree(made / "people", tmp_path / "p"))


def numbers(app):
    workspace = app.site.project.workspace
    return dict(numbered(workspace, workspace.refresh()).members.select("id", "cluster").rows())


def stands(app):
    return {
        (entry.left.removeprefix(L), entry.right.removeprefix(R)): entry.answer
        for entry in standing(app.site.project.workspace.log())
    }


def notes(app):
    return [entry.note for entry in standing(app.site.project.workspace.log()) if entry.note]


def ask(app, page, n, worker="owner"):
    app.hand(worker, (f"{L}t{n}", f"{R}t{n}a"))
    page.goto(f"{app.url}/questions")


def merge(page, words):
    page.get_by_role("searchbox").fill(str(words))
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.wait_for_load_state()
    click(page, "Merge")
    expect(page.locator("#news")).to_contain_text("was merged with")


def take_out(page, record):
    page.get_by_role("checkbox", name=record).check()
    hit(page, "x")
    expect(page.locator("#news")).to_contain_text(f"({record}) was taken out")


def undo(page, what):
    expect(page.locator("#last")).to_contain_text(what)
    hit(page, "z")
    expect(page.locator("#news")).to_contain_text(re.compile(f"Undone: .*{what}"))


def test_undo_restores_merges_confirmations_and_numbers(composers, visit):
    first = numbers(composers)
    page = visit(f"{composers.link}&to=/clusters")
    page.goto(f"{composers.url}/cluster?id={first['C01']}")
    told = page.locator("#standing")
    singles = [id for id, n in first.items() if list(first.values()).count(n) == 1]
    merge(page, singles[0])
    merge(page, first[singles[1]])
    expect(told).to_contain_text("5 records. Its weakest")
    hit(page, "c")
    undo(page, "was confirmed")  # From the next cluster's page, it leads back to this one.
    expect(told).to_contain_text("5 records. Its weakest")
    hit(page, "c")
    expect(page.locator("#news")).not_to_contain_text("Undone")
    page.go_back()
    expect(told).to_have_text("5 records, confirmed.")
    take_out(page, "C01")
    expect(told).to_have_text("4 records, confirmed.")
    merge(page, "C01")
    undo(page, "was merged")
    expect(told).to_have_text("4 records, confirmed.")
    undo(page, "was taken out")
    expect(told).to_have_text("5 records, confirmed.")

    history = page.context.new_page()
    history.goto(f"{composers.url}/history")
    expect(history.locator("tbody .badge")).to_have_text(["Confirmed", "Merged", "Merged"])
    for what in ("was confirmed", "was merged", "was merged"):
        size = told.inner_text()
        undo(page, what)
        expect(told).not_to_have_text(size)
    assert numbers(composers) == first and not stands(composers)


def test_the_page_lists_the_other_records_that_an_action_moved(composers, visit, monkeypatch):
    first = numbers(composers)
    learn_that(monkeypatch, 0.01)
    page = visit(composers.link)
    page.goto(f"{composers.url}/cluster?id={first['C01']}")
    take_out(page, "C01")
    expect(page.locator("#members tbody tr")).to_have_count(2)
    now = numbers(composers)
    moved = {id for id in first if first[id] != now[id] and first[id] != first["C01"]}
    assert moved and set(page.locator("#moved .id").all_text_contents()) == moved


def test_a_mistake_on_a_clusters_page_is_a_message_there(composers, visit):
    page = visit(f"{composers.link}&to=/clusters", viewport=PHONE)
    page.goto(f"{composers.url}/cluster?id={numbers(composers)['C01']}")
    stale = page.context.new_page()
    stale.goto(page.url)
    hit(page, "x")
    expect(page.get_by_role("alert")).to_contain_text("Nothing is chosen")
    for key in ("1", "Enter"):  # Enter must not confirm the record that is about to go.
        hit(page, key)
    expect(page.get_by_role("alert")).to_contain_text("Some records are chosen")
    hit(page, "1")
    take_out(page, "C21")
    expect(page.locator("#last")).to_be_in_viewport()
    check_accessible(page)
    hit(stale, "c")
    expect(stale.get_by_role("alert")).to_contain_text("has changed since")
    expect(stale.locator("#standing")).to_contain_text("2 records")
    assert set(stands(composers).values()) == {"different"}


def test_review_goes_by_doubt_and_drops_the_questions_that_it_answers(composers, visit):
    page = visit(f"{composers.link}&to=/clusters")
    order = page.locator("#clusters [data-label=Cluster]").all_inner_texts()
    for words in ("C21", order[-1]):
        page.goto(f"{composers.url}/clusters?search={words}")
        exact = str(numbers(composers).get(words, words))
        expect(page.locator("#clusters [data-label=Cluster]").first).to_have_text(exact)
    members = sorted(KB + id for id, n in numbers(composers).items() if str(n) == order[3])
    composers.hand("owner", tuple(members[:2]))
    page.goto(f"{composers.url}/cluster?id={order[3]}")
    hit(page, "c")
    expect(page.locator("#news")).to_contain_text("was confirmed")
    listing = page.context.new_page()
    listing.goto(f"{composers.url}/clusters")
    order = listing.locator("#clusters [data-label=Cluster]").all_inner_texts()
    for number in order[:3]:
        expect(page.locator("h1")).to_have_text(f"Cluster {number}")
        hit(page, "n")
    composers.owner.status()
    page.goto(f"{composers.url}/questions")
    assert shown(page) != tuple(members[:2])


def test_a_records_source_is_named_wherever_it_is_shown(serve, visit, tmp_path):
    frames = [source(name, range(size)) for name, size in (("a", 30), ("b", 12), ("c", 6))]
    for name, frame in zip("abc", frames, strict=True):
        frame.write_csv(tmp_path / f"{name}.csv")
    kgres.Project.create(tmp_path / "p", [tmp_path / f"{name}.csv" for name in "abc"]).close()
    app = serve(tmp_path / "p")
    page, pair = visit(f"{app.link}&to=/clusters"), (f"{KB}n0-a0", f"{KB}n0-c0")
    expect(
        page.locator("#clusters tbody tr", has_text=PEOPLE[0]["last_name"]).first
    ).to_contain_text("c.csv")
    app.hand("owner", pair)
    named = urlencode({"left": pair[0], "right": pair[1]})
    for path in ("questions", f"pair?{named}", f"find?left={pair[0]}", "links"):
        page.goto(f"{app.url}/{path}")
        assert {"a.csv", "c.csv"} <= set(page.locator(".origin").all_inner_texts()), path
    app.owner.answer(pair, "unsure")
    page.goto(f"{app.url}/history")
    expect(page.locator(".origin")).to_have_text(["a.csv", "c.csv"])
    assert app.owner.post("/api/v1/questions/next").json()["left"]["source"].endswith(".csv")


def test_enter_saves_what_is_ticked_and_undo_shows_the_very_screen(people, visit):
    page = visit(people.link)
    ask(people, page, 0)
    people.hand("owner", (f"{L}t1", f"{R}t1a"))  # The next one.
    click(page, "None")
    expect(page.locator("#last")).to_have_text("Saved “none” for Mina Harker")
    read(page)
    hit(page, "1")
    press(page, "Enter", 2)
    assert stands(people)["t1", "t1a"] == "same"

    click(page, "Undo")
    expect(page.locator("#earlier")).to_contain_text("Undone: Saved “same” for Lucy Westenra")
    page.reload()
    expect(page.locator(".candidates section").nth(1)).to_contain_text("You had chosen this")
    check_accessible(page)
    click(page, "Unfold")
    hit(page, "2")
    press(page, "Enter", 2)
    assert (stands(people)["t1", "t1a"], stands(people)["t1", "t1b"]) == ("different", "same")


def test_a_choice_among_left_entities_comes_back_as_it_was(people, visit):
    fields = {"left": [f"{L}2", f"{L}1"], "right": [f"{R}1"] * 2, "chosen": f"{L}1"}
    people.owner.submit("/answers/choice", answer="chosen", **fields)
    page = visit(f"{people.link}&to=/history")
    click(page, "Answer again")
    expect(page.locator(".asked .iri")).to_have_text(f"{R}1")
    page.go_back()
    assert stands(people) == {("2", "1"): "different", ("1", "1"): "same"}
    click(page, "Answer again")
    expect(page.locator("#earlier")).to_contain_text("stands until you replace it")
    hit(page, "d")
    expect(page.locator("#last")).to_contain_text("Saved “none”")
    hit(page, "z")
    expect(page.locator("#earlier p")).to_have_count(2)
    expect(page.locator(".asked .iri")).to_have_text(f"{R}1")
    assert stands(people) == {("2", "1"): "different", ("1", "1"): "same"}


def test_a_note_outlives_a_search_an_undo_and_a_change_of_mind(people, visit):
    page = visit(people.link)
    ask(people, page, 0)
    hit(page, "n")
    page.keyboard.type("A novel's figure")
    hit(page, "Escape")
    hit(page, "f")
    page.get_by_role("searchbox").fill("harker")
    with page.expect_navigation():
        hit(page, "Enter")
    expect(page.locator("textarea")).to_have_value("A novel's figure")
    page.wait_for_load_state()
    click(page, "Has no match")
    expect(page.locator("#last")).to_have_text("Saved “no match” for Mina Harker")
    assert notes(people) == ["A novel's figure"] and not page.locator("textarea").input_value()
    press(page, "z", 0)
    expect(page.locator("textarea")).to_have_value("A novel's figure")
    press(page, "u", 1)
    people.owner.submit("/answers", left=f"{L}t0", right=f"{R}t0a", answer="same", back="/links")
    assert notes(people) == ["A novel's figure"]


def test_a_link_from_find_answers_the_question_and_asks_before_it_replaces(people, visit):
    page = visit(people.link)
    ask(people, page, 0)
    hit(page, "f")
    page.get_by_role("searchbox").fill("dodgson")
    with page.expect_navigation():
        hit(page, "Enter")
    page.wait_for_load_state()
    click(page, "Link to this")
    expect(page.locator("#last")).to_have_text("Saved “same” for Mina Harker and C. Dodgson")
    expect(page.locator(".asked")).not_to_contain_text("Mina Harker")

    page.goto(f"{people.url}/find?" + urlencode({"left": f"{L}u", "search": "dodgson"}))
    before = stands(people)
    click(page, "Link to this")
    expect(page.locator("#rivals")).to_contain_text("Mina Harker")
    check_accessible(page)
    assert stands(people) == before
    click(page, "Replace")
    expect(page.locator("#last")).to_contain_text("Lewis Carroll")
    assert stands(people) == before | {("t0", "u"): "different", ("u", "u"): "same"}
    hit(page, "z")
    expect(page.locator("#earlier")).to_contain_text("Undone")
    assert stands(people) == before


def test_no_match_and_same_are_both_shown_and_are_a_dispute(people, visit):
    people.worker("Ann").answer(pair := (f"{L}1", f"{R}1"))
    people.worker("Bo").submit("/answers", left=pair[0], answer="different")
    page = visit(people.link)
    page.goto(f"{people.url}/links?kind=disputed")
    expect(page.locator("tbody .badge")).to_have_text(["1 same", "1 no match"])
    page.locator("tbody a").click()
    expect(page.locator("#votes .badge")).to_have_text(["Same", "No match"])
    assert people.worker("Cy").next() == pair
    click(page, "Confirm")
    expect(page.locator("#disputed")).to_have_count(0)


def test_a_flagged_worker_is_told_so(people, visit):
    page = joined(visit, people.invitation_link(), "Ann")
    pairs = [(f"{L}{n}", f"{R}{(n + step) % 12}", step) for n in range(12) for step in (0, 1)]
    words = "same", "different"
    people.site.project.workspace.append(
        [Entry(a, b, "owner", words[step], True) for a, b, step in pairs]
        + [Entry(a, b, "Ann", words[1 - step]) for a, b, step in pairs]
    )
    people.owner.status()
    people.site.project.leases.release("Ann")
    page.reload()
    expect(page.locator(".calm")).to_contain_text("your answers do not count")


def test_the_apis_undo_restores_and_a_repeat_undoes_no_more(people):
    ann, pair = people.worker("Ann"), {"left": f"{L}1", "right": f"{R}1"}
    for answer in ("same", "different"):
        ann.answer(tuple(pair.values()), answer)
    last = pair | {"answer": "different"}
    assert [ann.post("/api/v1/undo", json=last).json() for _ in range(2)] == [
        {"withdrawn": [last], "restored": [pair | {"answer": "same"}]},
        {"withdrawn": [], "restored": []},
    ]
    assert people.owner.post("/api/v1/undo").json()["withdrawn"] == []
    assert ann.post("/api/v1/undo").json()["restored"] == [] and not stands(people)


def test_a_page_from_before_an_update_decides_nothing(people):
    fields = {"left": f"{L}1", "right": f"{R}1", "answer": "same", "edition": "v0"}
    assert "was updated" in people.owner.submit("/answers", 409, **fields).text
    assert people.log() == []
