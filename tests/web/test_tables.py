"""In Chromium: a table's user has a say, sees the values of links, and gets the table back."""

import openpyxl
import polars as pl
from playwright.sync_api import expect

import kgres
from tests.conftest import PEOPLE
from tests.reconcile.test_command import serving
from tests.web.browsing import PHONE, check_accessible, click, upload

LEFT = pl.DataFrame(
    {
        "id": f"{n:03}",
        "name": name,
        "joined": 1900 + 7 * n,
        "land": f"Land {n % 3}",
        "note": f"x{n}",
    }
    for n, name in enumerate(PEOPLE)
)
RIGHT = LEFT.with_columns(
    id="b" + pl.col("id"),
    land=pl.Series(["Peru", *LEFT["land"][1:]]),
    joined=pl.col("joined").replace(1907, 1990),
)


def test_choices_are_made_and_changed_and_the_table_comes_back(serve, visit, tmp_path):
    LEFT.write_csv(tmp_path / "l.csv")
    RIGHT.write_csv(tmp_path / "r.csv")
    (tmp_path / "my.rules").write_text('rule no-lena if x.name = "Lena Vogt" then different')
    app = serve(tmp_path / "p")
    page = visit(app.link)
    upload(page, tmp_path / "l.csv", tmp_path / "r.csv")
    expect(page.locator("#left .reading")).to_contain_text("joined: date")
    page.get_by_text("Correct the left side").click()
    page.locator("#left").get_by_label("Ignore: note").check()
    page.get_by_text("Options").click()
    page.get_by_label("Rule file").set_input_files(tmp_path / "my.rules")
    page.get_by_label("Must agree: Left").select_option("note")
    click(page, "Link them")
    expect(page.locator("#problem")).to_contain_text("must agree”: it is ignored")
    page.get_by_label("Must agree: Left").first.select_option("land")
    click(page, "Link them")

    click(page, "Links", "link")
    expect(page.locator("#total")).to_have_text("10 pairs")
    page.get_by_label("Search").fill("b001")
    click(page, "Filter")
    expect(page.locator("#total")).to_have_text("1 pair")
    expect(page.locator(".digest li")).to_contain_text(["joined 1907 / 1990", "land Land 1"])
    check_accessible(page)
    pair = app.owner.get("/pair", params={"left": "001", "right": "b001"}).text
    assert "<span>b001</span>" in pair and "<span>https:" not in pair
    app.owner.answer(("002", "b002"), "different")

    click(page, "Settings", "link")
    expect(page.get_by_label("Must agree: Left").first).to_have_value("land")
    page.get_by_label("Must agree: Left").first.select_option("")
    page.locator("#left-columns").get_by_label("Ignore: joined").check()
    click(page, "Link again")
    expect(page.locator("#read")).to_contain_text("joined: ignored")
    click(page, "Export", "link")
    with page.expect_download() as download:
        click(page, "Excel", "link")
    with download.value.path().open("rb") as file:
        rows = list(openpyxl.load_workbook(file).active.values)
    assert [(row[0], row[5]) for row in rows[1:4]] == [
        ("000", "b000"),
        ("001", "b001"),
        ("002", None),
    ]
    rdf = app.owner.get("/export/links", params={"left_base": "https://l.example/"}).text
    assert rdf.startswith("<https://l.example/000> ")


def test_a_phone_shows_the_entity_and_its_first_candidate_at_once(serve, visit, tmp_path):
    left = LEFT.with_columns(pl.format("v{}-{}", n, "id").alias(f"field {n}") for n in range(12))
    right = pl.concat([left, left.head(1).with_columns(id=pl.lit("twin"))])
    settings = kgres.Settings(cardinality="1:1")
    kgres.Project.create(tmp_path / "p", left, right, settings=settings).close()
    app = serve(tmp_path / "p")
    app.owner.submit("/settings", instructions="Read with care. " * 60, choices="true")
    app.owner.status()
    app.hand("owner", ("https://left.kgres.invalid/000", "https://right.kgres.invalid/000"))
    page = visit(f"{app.link}&to=/questions", viewport=PHONE)
    boxes = [
        page.locator(part).first.bounding_box()
        for part in (".asked .name", ".card:has(.pick) .fact", ".answer-bar")
    ]
    assert 0 < boxes[0]["y"] < boxes[1]["y"] + boxes[1]["height"] < boxes[2]["y"]
    check_accessible(page)


def test_a_preview_tells_ids_apart_that_differ_after_a_hash(visit, tmp_path):
    (path := tmp_path / "kb.ttl").write_text('<x:v#a> <x:name> "Emma" . <x:v#b> <x:name> "Nana" .')
    with serving(path) as (_, url):
        expect(visit(f"{url}/preview?entity=x:v#b&end").locator("h1")).to_have_text("Nana")
