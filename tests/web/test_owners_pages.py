"""In Chromium: the owner's pages keep what is typed, and say what is true."""

import polars as pl
import pytest
from playwright.sync_api import expect

import kgres
from tests.conftest import PEOPLE
from tests.graphs import words
from tests.people import people
from tests.web.browsing import PHONE, check_accessible, click, joined, upload

JOINED = "joined, as stated"
LEFT = pl.DataFrame(
    {"id": f"{n}", "name": name, JOINED: 1900 + 7 * n, "a=b": f"Land {n % 3}"}
    for n, name in enumerate(PEOPLE)
)
RIGHT = LEFT.with_columns(pl.col(JOINED).replace(1907, 1990), id="b" + pl.col("id"))


@pytest.fixture
def project(serve, tmp_path):
    def served(*kbs, **options):
        kgres.Project.create(tmp_path / "p", *kbs, **options).close()
        return serve(tmp_path / "p")

    return served


def settled(page):
    expect(page.locator(".notice.busy")).to_have_count(0)


def test_settings_keep_the_instructions_and_tell_the_links_before_and_after(project, visit):
    app = project(LEFT, RIGHT, left_options=kgres.ReadOptions(name_columns=("NAME",)))
    page = visit(f"{app.link}&to=/settings")
    expect(page.locator("#left-columns").get_by_label("Name column: name")).to_be_checked()
    page.get_by_label("Instructions").fill("Twins are two people.")
    for title in (JOINED, "a=b"):  # Each choice brings a further empty row.
        page.get_by_label("Must agree: Left").last.select_option(title)
    click(page, "Link again")
    told = "Links: 12 before your change, 11 now. 0 added, 1 removed."
    expect(page.locator("#outcome")).to_have_text(told)
    page.reload()
    expect(page.get_by_label("Instructions")).to_have_value("Twins are two people.")
    assert app.site.project.workspace.config().options[0].name_columns == ("NAME",)
    lists = page.get_by_label("Must agree: Left").all()
    assert [one.input_value() for one in lists] == ["a=b", JOINED, ""]
    check_accessible(page)

    lists[1].select_option("")
    page.locator("#right-columns").get_by_label(f"Ignore: {JOINED}").check()
    click(page, "Save")
    expect(page.locator("#outcome")).to_contain_text("11 before your change, 12 now")
    expect(page.locator("#read")).to_contain_text(f"{JOINED}: ignored")

    click(page, "Team", "link")
    page.get_by_label("Questions with a known answer").fill("33")
    click(page, "Invite workers")
    expect(page.locator("#link")).to_be_visible()
    expect(page.get_by_label("Questions with a known answer")).to_have_value("33")


def test_each_alignment_can_be_told_apart_and_changed_alone(project, visit, tmp_path):
    texts = [words(len(PEOPLE), seed) for seed in range(5)]
    for side in "lr":
        lines = [f"@prefix : <http://{side}.example/> . @prefix o: <http://other.example/> ."]
        for n, (name, *own) in enumerate(zip(PEOPLE, *texts, strict=True)):
            subject, code = (f":Q90{n}77", "") if side == "l" else (f":x{n}", f':code "Q90{n}77" ;')
            made = ':motto "{}" ; :maker "{}" ; :tool "{}"'.format(*own)
            lines.append(
                f'{subject} :name "{name}" ; {code} :made [ {made} ] ; '
                f':note "{own[3]}" ; o:note "{own[4]}" .'
            )
        (tmp_path / f"{side}.ttl").write_text("\n".join(lines))
    app = project(tmp_path / "l.ttl", tmp_path / "r.ttl")
    page = visit(f"{app.link}&to=/alignments")
    rows = page.locator("section", has_text="Attributes").first.locator("tbody tr")
    names = rows.locator("td:first-child > bdi").all_inner_texts()
    assert len(set(names)) == len(names)
    assert {"made › maker", "made › tool", "its own id", "note (http://l.example/note)"} < {*names}
    expect(rows.filter(has_text="made › tool")).to_contain_text(texts[2][0])
    for name in ("made › tool", "its own id"):
        rows.filter(has_text=name).get_by_role("button").click()
        names.remove(name)
        expect(rows).to_have_count(len(names))
        settled(page)
        assert set(rows.locator("td:first-child > bdi").all_inner_texts()) == set(names)
    expect(page.locator("#outcome")).to_contain_text("12 before your change, 12 now")

    # A correction can be made and withdrawn after its property has been ignored.
    app.owner.submit("/settings", left_ignore_columns=["http://l.example/note", "made"])
    app.owner.status()
    rows.filter(has_text="http://l.example/note").get_by_role("button").click()
    withdraw = page.get_by_role("button", name="Leave it to the data")
    for left in (3, 2, 1):
        expect(withdraw).to_have_count(left)
        settled(page)
        withdraw.first.click()
    expect(withdraw).to_have_count(0)


def test_two_sources_columns_can_be_unaligned_and_aligned(project, visit):
    app = project([LEFT.drop("a=b"), RIGHT.drop("a=b").rename({JOINED: "year"})])
    page = visit(f"{app.link}&to=/alignments")
    row = page.locator("section").first.locator("tr", has_text=JOINED).filter(has_text="year")
    row.get_by_role("button").click()
    expect(row).to_have_count(0)
    settled(page)
    page.get_by_label("Column in one source").select_option(label="year")
    page.get_by_label("Column in another source").select_option(label=JOINED)
    page.get_by_role("button", name="Align", exact=True).click()
    expect(row).to_have_count(1)
    expect(page.get_by_role("button", name="Leave it to the data")).to_have_count(1)


def test_a_rules_preview_is_true_and_shows_every_change_with_its_values(project, visit):
    left = people(150)
    redated = zip(left[120:], people(30, 1), strict=True)
    right = left[:120] + [row | {"dob": other["dob"]} for row, other in redated]
    app = project(pl.DataFrame(left), pl.DataFrame(right))
    page = visit(f"{app.link}&to=/rules")
    assert not {"support", "precision"} & set(page.locator("main").text_content().split())
    rule = page.locator(".rule", has_text="already weighs")
    expect(rule).to_contain_text("Accepting it would change no link.")
    rule.get_by_role("button", name="Drop").click()
    expect(page.locator("#added h2")).to_have_text("It would add 30 links")
    expect(page.locator("#added .digest", has_text="dob")).to_have_count(30)
    assert app.owner.status()["links"] == 120
    click(page, "Drop")
    expect(page.locator("#outcome")).to_contain_text("120 before your change, 150 now")
    page.locator("#dropped").get_by_role("link", name="See what it changes").click()
    expect(page.locator("#removed h2")).to_have_text("It would remove 30 links")
    click(page, "Accept")
    expect(page.locator("#outcome")).to_contain_text("0 added, 30 removed")


def test_team_counts_screens_and_keeps_a_blocked_workers_checks(app, visit, demo):
    worker, pairs = app.worker("Ann"), sorted(demo.pairs)[:4]
    for (left, right), (_, rival) in zip(pairs[:2], pairs[2:], strict=True):
        app.owner.answer((left, right))
        screen = {"left": [left, left], "right": [right, rival], "chosen": right}
        worker.submit("/answers/choice", answer="chosen", **screen)
    page = visit(f"{app.link}&to=/team")
    cells = page.get_by_role("row", name="Ann").locator("[data-label]")
    expect(cells).to_contain_text(["2", "100% of 2 checks"])
    before = cells.all_inner_texts()
    click(page, "Block")
    expect(page.get_by_text("Blocked", exact=True)).to_be_visible()
    settled(page)
    assert cells.all_inner_texts() == before and before[0] == "2"


def test_set_up_has_plain_words_named_samples_and_lists(serve, visit, tmp_path):
    LEFT.write_csv(tmp_path / "l.csv")
    lines = (
        f':{n} a :Person ; :name "{name}" ; :lived [ a :Span ; :from {n} ; :to 9 ; :at "x" ] .'
        for n, name in enumerate(PEOPLE)
    )
    (tmp_path / "r.ttl").write_text("@prefix : <http://r.example/> .\n" + "\n".join(lines))
    app = serve(tmp_path / "new")
    page = visit(app.link, viewport=PHONE)
    assert "knowledge base" not in page.locator("main").inner_text()
    upload(page, tmp_path / "l.csv", tmp_path / "r.ttl")
    samples = page.locator("#right .reading tbody td:nth-child(2)").all_inner_texts()
    assert samples and set(samples) < set(PEOPLE)
    assert page.locator("#right .reading tbody tr").first.inner_text().count(samples[0]) == 1
    page.get_by_text("Correct the left side").click()
    page.get_by_label(f"Ignore: {JOINED}").check()
    page.get_by_text("Options").click()
    page.get_by_label("Person (12)").check()
    check_accessible(page)
    click(page, "Link them")
    expect(page.locator("h1")).to_have_text("Dashboard")
    config = app.site.project.workspace.config()
    assert config.options[0].ignore_columns == (JOINED,)
    assert config.settings.types == ("http://r.example/Person",)


def test_on_a_phone_long_names_leave_room_for_the_logo_and_a_class(project, visit, tmp_path):
    title = "Sonata for two pianos and percussion in the key of nothing much, revised"
    for side, twin in (("l", ""), ("r", f':twin a :Composition ; :name "{title} 0" .')):
        lines = (f':{n} a :Composition ; :name "{title} {n}" .' for n in range(12))
        text = f"@prefix : <http://{side}.example/> .\n" + "\n".join(lines) + twin
        (tmp_path / f"{side}.ttl").write_text(text)
    settings, name = kgres.Settings(cardinality="1:1"), "Wolfeschlegelsteinhausen " * 3
    app = project(tmp_path / "l.ttl", tmp_path / "r.ttl", settings=settings)
    page = joined(visit, app.invitation_link(), name, viewport=PHONE)
    app.site.project.leases.release(name.strip())
    app.hand(name.strip(), ("http://l.example/0", "http://r.example/0"))
    page.reload()
    logo, me, badge = (
        page.locator(part).first.bounding_box() for part in (".brand b", ".me", ".pick .badge")
    )
    assert logo["x"] + logo["width"] <= me["x"] and logo["height"] < 40
    assert badge["height"] < 30 < badge["width"]
    check_accessible(page)


def test_audits_stay_with_their_dates_and_what_has_changed_since(project, visit, tmp_path):
    app = project(LEFT, RIGHT)
    page = visit(app.link)
    page.get_by_label("Links to check").fill("3")
    click(page, "Start an audit")
    expect(page.locator("#audit")).to_contain_text("No link has changed since.")
    for answer in ("same", "same", "different"):
        app.owner.answer(app.owner.next(), answer)
    drawn = app.owner.status() and app.site.project.resolver.state.status["audits"][0]["time"]
    click(page, "Start a new audit")
    earlier = page.locator("#earlier li")
    expect(earlier).to_contain_text(f"Drawn {drawn[:10]}")
    expect(earlier).to_contain_text("3 of 3 sampled links judged. Precision 66.7%")
    expect(earlier).to_contain_text("Out of date Since then: 0 links added, 1 removed.")
    expect(page.locator("#audit")).to_contain_text("from 11 links")
    check_accessible(page)

    new = pl.DataFrame([{"id": "x", "name": "Zora Neale", JOINED: 1891, "a=b": "Land 9"}])
    with kgres.Project(tmp_path / "p") as opened:
        opened.update(pl.concat([LEFT, new]), pl.concat([RIGHT, new]))
        audits = opened.status()["audits"]
    assert [(one["added"], one["removed"]) for one in audits] == [(1, 0), (1, 1)]


def test_signing_out_or_a_new_link_ends_a_workers_cookie(app, visit, serve, demo_folder):
    def codes(server, cookie):
        ways = (
            {"Cookie": f"kgres{server.url.split(':')[-1]}={cookie}"},
            {"Authorization": f"Bearer {cookie}"},
        )
        paths = "/history", f"/signin?token={cookie}"
        found = [server.caller().get(paths[0], headers=way).status_code for way in ways]
        return [*found, server.caller().get(paths[1]).status_code]

    page = joined(visit, app.invitation_link(), "Ann")
    cookie = page.context.cookies()[0]["value"]
    assert codes(app, cookie) == [200, 200, 401]
    page.once("dialog", lambda dialog: dialog.accept())
    click(page, "Sign out")
    expect(page.locator("h1")).to_have_text("You are signed out")
    assert codes(app, cookie) == [401] * 3

    script = app.worker("Ann")
    page.goto(f"{app.url}/signin?token={script.token}")
    second = page.context.cookies()[0]["value"]
    restarted = serve(demo_folder)
    assert codes(restarted, cookie) == [401] * 3 and codes(restarted, second) == [200, 200, 401]
    restarted.owner.submit("/team/link", 200, name="Ann")
    assert codes(restarted, second) == [401] * 3
