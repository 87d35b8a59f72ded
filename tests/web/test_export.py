"""The user's own tables, from the page Export and from the API."""

import polars as pl
from playwright.sync_api import expect

import kgres
from tests.conftest import PEOPLE
from tests.project.test_own_tables import LEFT, RIGHT, TITLES
from tests.web.browsing import PHONE, check_accessible


def fetched(page, control):
    with page.expect_download() as download:
        control.click()
    return pl.read_csv(download.value.path(), infer_schema=False)


def test_related_tables_are_downloaded_one_by_one(serve, visit, tmp_path):
    twice = pl.concat([RIGHT["works"], RIGHT["works"].head(1).with_columns(id=pl.col("id") + 50)])
    settings = kgres.Settings(cardinality="1:n")
    kgres.Project.create(tmp_path / "p", LEFT, RIGHT | {"works": twice}, settings=settings).close()
    app = serve(tmp_path / "p")
    page = visit(f"{app.link}&to=/export", viewport=PHONE)
    check_accessible(page)
    every, best = page.locator("#joined .rule", has_text="books").all()
    expect(every).to_contain_text("1 row with several matches is repeated")
    assert fetched(page, every.get_by_text("CSV"))["title"].to_list() == [TITLES[0], *TITLES]
    assert fetched(page, best.get_by_text("CSV"))["title"].to_list() == TITLES
    merged = page.locator("#merged-table")
    merged.get_by_label("Table").select_option(label="books, works")
    assert sorted(fetched(page, merged.get_by_text("CSV"))["title"]) == sorted(TITLES)

    joined = app.owner.get("/api/v1/joined?table=books&best=true").json()
    assert [row["pages_right"] for row in joined["rows"]] == LEFT["books"]["pages"].to_list()
    assert "without" in app.owner.get("/api/v1/joined").json()["notes"][0]
    links = app.owner.get("/api/v1/links?table=writers").json()["rows"]
    assert {row["left_table"] for row in links} == {"authors"}
    assert app.owner.get("/api/v1/clusters?table=films").status_code == 404
    assert app.worker("Ann").get("/api/v1/merged").status_code == 403


def test_the_newest_record_leads_on_request(serve, visit, tmp_path):
    people = pl.DataFrame({"name": PEOPLE, "mail": "yes", "seen <b>": "2019-03-01"})
    later = people.head(1).with_columns(pl.lit("2021-01-05").alias("seen <b>"), mail=pl.lit("no"))
    seeds = pl.DataFrame({"left": ["0"], "right": ["12"]})
    kgres.Project.create(tmp_path / "p", pl.concat([people, later]), seeds=seeds).close()
    app = serve(tmp_path / "p")
    page = visit(f"{app.link}&to=/export")
    check_accessible(page)
    merged = page.locator("#merged-table")
    assert fetched(page, merged.get_by_text("CSV"))["mail"][0] == "yes"
    merged.get_by_label("Where records differ").select_option(label="The newest by seen <b>")
    assert fetched(page, merged.get_by_text("CSV"))["mail"][0] == "no"
    rows = app.owner.get("/api/v1/merged", params={"newest": "seen <b>"}).json()["rows"]
    assert rows[0]["mail"] == "no" and len(rows) == 12
    assert [row["row"] for row in app.owner.get("/api/v1/clusters").json()["rows"][:2]] == [0, 12]
