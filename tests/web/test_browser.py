"""The pages in headless Chromium. Any script error or breach of the policy fails a test."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import kgres
from tests.web.browsing import (
    DESKTOP,
    PHONE,
    answer_by,
    check_accessible,
    click,
    downloaded,
    hit,
    joined,
    press,
    read,
    shown,
    upload,
)


@pytest.mark.usefixtures("pairwise")
def test_answer_by_keyboard_undo_and_download(app, visit):
    page = visit(f"{app.link}&to=/questions")
    first = shown(page)
    assert "likely" not in page.content()
    hit(page, "g")
    expect(page.locator("#guess")).to_contain_text("% likely")
    press(page, "d", 1)
    assert shown(page) != first and "likely" not in page.content()
    press(page, "z", 0)
    assert shown(page) == first
    press(page, "s", 1)
    second = shown(page)
    press(page, "2", 2)
    press(page, "u", 3)
    assert [entry[3] for entry in app.log()] == ["different", "undo", "same", "different", "unsure"]
    links = downloaded(page)
    assert first in links and second not in links and len(links) == app.owner.status()["links"]


@pytest.mark.usefixtures("pairwise")
def test_a_double_click_a_held_key_and_a_retry_count_once(app, visit):
    page = visit(f"{app.link}&to=/questions")
    page.get_by_role("button", name="Same").hover()
    for count in (1, 2):  # The second half comes when the next question is there.
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        expect(page.locator("#answered")).to_have_text("1")
    for _ in range(2):
        read(page)
        page.keyboard.down("d")
        expect(page.locator("#answered")).to_have_text("2")
    page.keyboard.up("d")

    def lose_the_reply(route):
        app.owner.answer(pair, "unsure")
        route.abort()

    pair = shown(page)
    page.route("**/answers", lose_the_reply, times=1)
    read(page)
    hit(page, "u")
    expect(page.get_by_role("alert")).to_contain_text("Try again")
    assert shown(page) == pair
    press(page, "u", 3)
    assert [entry[3] for entry in app.log()] == ["same", "different", "unsure"]


@pytest.mark.usefixtures("pairwise")
def test_a_key_that_comes_too_soon_answers_nothing(app, visit):
    page = visit(f"{app.link}&to=/questions")
    # In the page, so that the delay does not depend on how busy this machine is.
    page.evaluate("""() => new MutationObserver((_, self) => {
      self.disconnect();
      setTimeout(() => document.body.dispatchEvent(
        new KeyboardEvent("keydown", { key: "d", bubbles: true })), 300);
    }).observe(document.body, { childList: true })""")
    press(page, "s", 1)
    press(page, "u", 2)
    assert [entry[3] for entry in app.log()] == ["same", "unsure"]


@pytest.mark.usefixtures("pairwise")
def test_back_shows_the_answer_and_a_second_tab_replaces_none(app, visit):
    link = app.invitation_link()
    page = joined(visit, link, "Ann")
    tab = page.context.new_page()
    tab.goto(link)
    assert shown(tab) == shown(page)
    press(page, "s", 1)
    press(tab, "d", 1)
    expect(tab.get_by_role("alert")).to_contain_text("your “same” stands")
    assert shown(tab) == shown(page) and [entry[3] for entry in app.log()] == ["same"]
    page.go_back()
    expect(page.locator("h1")).to_have_text("My answers")
    page.go_back()
    expect(page.locator("#answer")).to_be_visible()


def test_the_owners_whole_way(serve, visit, demo, tmp_path):
    app = serve(tmp_path / "new")
    page = visit(app.link)
    upload(page, demo.left, demo.right)
    click(page, "Link them")
    expect(page.locator("h1")).to_have_text("Dashboard")
    expect(page.locator("#unchecked")).to_contain_text("Nobody has checked")
    expect(page.locator("#interval")).to_contain_text("% to ")
    before = downloaded(page)

    click(page, "Dashboard", "link")
    page.get_by_label("Questions in all").fill("12")
    click(page, "Set the budget")
    expect(page.get_by_text("12 of 12 questions left")).to_be_visible()
    click(page, "Answer questions", "link")
    for number in range(12):
        answer_by(page, demo.pairs, number + 1)
        app.owner.status()
    page.reload()
    expect(page.get_by_text("budget of questions is spent")).to_be_visible()
    check_accessible(page)
    assert len(downloaded(page) ^ demo.pairs) < len(before ^ demo.pairs)

    click(page, "Links", "link")
    page.get_by_label("Search").fill("Ferrari")
    with page.expect_navigation():
        hit(page, "Enter")
    page.locator("tbody a").first.click()
    expect(page.locator(".graph .centre")).to_contain_text("Ferrari")
    for button, heading in (("Reject", "Not linked"), ("Confirm", "Linked")):
        click(page, button)
        expect(page.locator("h1")).to_have_text(heading)

    click(page, "Alignments", "link")
    page.get_by_role("row", name="genre").get_by_role("button").click()
    expect(page.get_by_role("row", name="genre").last).to_contain_text("Not aligned")
    expect(page.get_by_role("row", name="genre")).to_have_count(1)  # Once it has resolved again.
    expect(page.locator(".notice.busy")).to_have_count(0)

    click(page, "Rules", "link")
    click(page, "Mine rules")
    expect(page.get_by_text("Mining found")).to_be_visible()
    click(page, "See what it changes", "link")
    expect(page.locator("#added h2")).to_contain_text("It would add")
    check_accessible(page)
    click(page, "Accept")
    page.locator("#accepted").get_by_role("button", name="Drop").click()
    expect(page.locator("h1")).to_have_text("If you drop this rule")
    click(page, "Drop")
    expect(page.locator("#dropped .rule")).to_have_count(1)

    click(page, "Dashboard", "link")
    page.get_by_label("Questions in all").fill("")
    click(page, "Set the budget")
    expect(page.get_by_text("There is no limit")).to_be_visible()
    expect(page.locator("#unchecked")).to_have_count(0)
    click(page, "Start an audit")
    expect(page.locator("#audit")).to_contain_text("sampled links")


@pytest.mark.usefixtures("pairwise")
def test_two_workers_at_once(app, visit):
    owner = visit(f"{app.link}&to=/team")
    click(owner, "Invite workers")
    link = owner.locator("#link").input_value()
    pages = [joined(visit, link, "Ann"), joined(visit, link, "ليلى", viewport=PHONE)]
    for number in range(1, 4):
        assert shown(pages[0]) != shown(pages[1])
        for page in pages:
            read(page)
            hit(page, "s")
        for page in pages:
            expect(page.locator("#answered")).to_have_text(str(number))
    assert sorted(entry[2] for entry in set(app.log())) == ["Ann"] * 3 + ["ليلى"] * 3
    hit(pages[0], "h")
    expect(pages[0].locator("tbody tr")).to_have_count(3)

    owner.goto(f"{app.url}/team")
    owner.get_by_role("row", name="ليلى").get_by_role("button", name="Block").click()
    expect(owner.get_by_text("Blocked", exact=True)).to_be_visible()
    click(owner, "Renew the invitation")
    assert owner.locator("#link").input_value() != link
    expect(visit(link).locator("#problem")).to_contain_text("not valid")
    hit(pages[1], "s")
    expect(pages[1].get_by_role("alert")).to_contain_text("blocked")
    assert app.owner.status()["answers"] == 3


@pytest.mark.usefixtures("pairwise")
def test_the_calm_page_brings_the_next_question_by_itself(app, visit):
    app.owner.submit("/budget", budget=0)
    app.owner.status()
    page = visit(f"{app.link}&to=/questions")
    expect(page.get_by_text("No questions for now", exact=True)).to_be_visible()
    app.owner.submit("/budget", budget=1)
    expect(page.locator("h1")).to_have_text("Are these the same?")


@pytest.mark.parametrize(("viewport", "scheme"), [(DESKTOP, "light"), (PHONE, "dark")])
def test_awkward_data_stays_text_on_accessible_pages(
    serve, visit, awkward, tmp_path, viewport, scheme
):
    kgres.Project.create(tmp_path / "p", *awkward).close()
    app, options = serve(tmp_path / "p"), {"viewport": viewport, "color_scheme": scheme}
    iri, name = "javascript:window.hacked=1", "<img src=x onerror=window.hacked=1>佐藤"
    link = app.invitation_link()
    check_accessible(visit(link, **options))
    worker = joined(visit, link, name, **options)
    app.owner.submit("/settings", left=name[:40], instructions=name)
    app.owner.status()
    app.hand(name, (iri, iri))
    worker.reload()
    expect(worker.get_by_text("<script>window.hacked=1</script>").first).to_be_attached()
    assert not worker.locator("main :is(script, img, [href^=javascript])").count()
    expect(worker.get_by_text("THE END").first).to_be_hidden()
    check_accessible(worker)
    hit(worker, "e")
    expect(worker.get_by_text("THE END").first).to_be_visible()
    hit(worker, "?")
    check_accessible(worker)
    hit(worker, "Escape")
    expect(worker.locator("dialog")).to_be_hidden()
    worker.get_by_text("Leave a note for").click()
    worker.locator("textarea").fill(name)
    hit(worker, "Escape")
    press(worker, "s", 1)
    app.owner.answer((iri, iri))

    page = visit(app.link, **options)
    paths = "", "history", "links", "alignments", "rules", "team", "export", "settings", "nothing"
    paths += "unlinked?show=all", "find?" + urlencode({"left": iri})
    about = "pair?" + urlencode({"left": iri, "right": iri})
    for path in (*paths, about, "team/answers?" + urlencode({"name": name})):
        page.goto(f"{app.url}/{path}")
        check_accessible(page)
        assert not page.locator("main :is(script, img, [href^=javascript])").count()
    assert not worker.evaluate("window.hacked")
