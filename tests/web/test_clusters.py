"""The web app on a project of sources: every page, and reviewing clusters in a browser."""

import io

import polars as pl
import pytest
from playwright.sync_api import expect

import kgres
from tests.clusters.test_sources import PEOPLE, source
from tests.web.browsing import DESKTOP, PHONE, check_accessible, click, hit, press

KB = "https://kb.kgres.invalid/"
MARKUP = "<img src=x onerror='window.hacked=1'>"


@pytest.fixture
def app(serve, tmp_path):
    """Person 0 has four rows, 1 to 9 have two, and 10 to 39 one."""
    rows = [PEOPLE[0] | {"city": MARKUP}, *PEOPLE[1:]]
    frames = [source("a", [*range(40), 0, 0], rows), source("b", range(10), rows)]
    kgres.Project.create(tmp_path / "p", frames).close()
    return serve(tmp_path / "p")


def clusters(app):
    table = pl.read_csv(io.BytesIO(app.owner.get("/export/clusters?format=csv").content))
    return dict(table.select("id", "cluster").rows())


def test_every_page_and_the_api_work(app):
    worker = app.worker("Ann")
    worker.answer(pair := worker.next(), "unsure")
    app.owner.answer((f"{KB}n11-a11", f"{KB}n10-a10"))
    assert app.owner.status()["links"] == 16 and pair[0] < pair[1]
    pages = "", "questions", "history", "clusters", "links", "unlinked", "alignments", "rules"
    downloads = (
        "export/links",
        "export/graph",
        "export/clusters?kind=kb",
        "export/clusters?kind=merged",
    )
    named = f"pair?left={KB}n0-b0&right={KB}n0-a41", f"find?left={KB}n1-a1", "cluster?id=0"
    for path in (*pages, "team", "export", "settings", *downloads, *named):
        assert app.owner.get(f"/{path}").status_code == 200, path
    assert worker.get("/clusters").status_code == worker.post("/cluster").status_code == 403
    app.owner.submit("/settings", left_ignore_columns="city")
    assert app.owner.status()["links"] == 16


def test_a_page_that_is_out_of_date_decides_nothing(app):
    app.owner.submit("/cluster", 409, id=0, action="confirm", seen="other members")
    assert app.log() == [] and app.owner.get("/cluster?id=999").status_code == 404


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_clusters_are_confirmed_split_and_merged_by_keys(app, visit, viewport):
    first = clusters(app)
    page = visit(f"{app.link}&to=/clusters", viewport=viewport)
    expect(page.locator("#clusters tbody tr")).to_have_count(10)
    check_accessible(page)
    page.goto(f"{app.url}/cluster?id={first['n0-a0']}")
    standing, rows = page.locator("#standing"), page.locator("#members tbody tr")
    expect(rows.locator("mark.differ").first).to_contain_text("x")
    assert not page.locator("main img").count()
    check_accessible(page)

    for keys, left in (("1x", 3), ("z", 4), ("12s", 2), ("z", 4)):
        for key in keys:
            hit(page, key)
        expect(standing).to_contain_text(f"{left} records")
        expect(rows).to_have_count(left)
    assert app.owner.status()["answers"] == 0

    page.goto(f"{app.url}/cluster?id={first['n0-a0']}")
    hit(page, "/")
    page.keyboard.type(PEOPLE[20]["last_name"])
    with page.expect_navigation():
        hit(page, "Enter")
    click(page, "Merge")
    expect(standing).to_contain_text("5 records")
    page.goto(f"{app.url}/cluster?id={first['n20-a20']}")
    expect(page.locator("h1")).to_have_text(f"Cluster {first['n0-a0']}")

    with page.expect_navigation():
        hit(page, "c")
    page.goto(f"{app.url}/clusters?show=confirmed")
    expect(page.locator("#clusters tbody tr")).to_have_count(1)
    assert app.owner.status()["questions"] == 2


def test_a_cluster_of_500_is_paged_and_loses_a_member(serve, visit, tmp_path):
    kgres.Project.create(tmp_path / "p", source("a", [*[0] * 500, *range(1, 150)])).close()
    app = serve(tmp_path / "p")
    page = visit(f"{app.link}&to=/clusters")
    hit(page, "n")
    expect(page.locator("#standing")).to_contain_text("500 records")
    expect(page.locator("#members tbody tr")).to_have_count(50)
    for key in "1x":
        hit(page, key)
    expect(page.locator("#standing")).to_contain_text("499 records")


def test_one_upload_starts_a_project_of_duplicates(serve, visit, tmp_path):
    source("a", [*range(30), *range(5)]).write_csv(tmp_path / "people.csv")
    page = visit(serve(tmp_path / "new").link)
    page.get_by_label("Your data", exact=True).set_input_files(tmp_path / "people.csv")
    click(page, "Upload")
    click(page, "Find duplicates")
    expect(page.locator("#links")).to_have_text("5")
    check_accessible(page)
    click(page, "Answer questions", "link")
    press(page, "u", 1)
