"""In Chromium: related tables are uploaded, their keys corrected, and their links told."""

import io
import json
import random
import re
import shutil
import sqlite3
from contextlib import closing
from itertools import combinations

import openpyxl
import polars as pl
from playwright.sync_api import expect

import kgres
from crowd_ui import diagram, uploads
from crowd_ui.keys import added_keys, column_value
from kgres.kb.tables import ROW_IRI, ForeignKey, Table
from tests.conftest import PEOPLE
from tests.graphs import words
from tests.web.browsing import PHONE, check_accessible, click

WRITERS = "<b>Tom's writers, v1.2 & co"
TABLES = {
    WRITERS: pl.DataFrame({"id": range(1, 13), "name": PEOPLE, "born": range(1900, 1984, 7)}),
    "books": pl.DataFrame(
        {"title": f"The {word}", "writer_id": n % 12 + 1, "shelf": n % 3 + 1}
        for n, word in enumerate(words(36))
    ),
}


def write_folder(folder, tables):
    folder.mkdir()
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    return folder


def read_again(page):
    page.locator("h1").evaluate("heading => heading.textContent = ''")
    click(page, "Read again")
    expect(page.locator("h1")).to_have_text("Is this what you meant?")


def drop(page, folder):
    """On the first zone, as from a file manager."""
    box, browser = page.locator(".drop").first.bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        event = {"type": step, "x": box["x"] + 20, "y": box["y"] + 20, "data": data}
        browser.send("Input.dispatchDragEvent", event)
    expect(page.locator(".drop.filled")).to_be_visible()


def test_keys_are_shown_corrected_and_kept_with_the_project(serve, visit, tmp_path):
    left = write_folder(tmp_path / "left", TABLES)
    (left / "README.md").write_text("# Our books\n")
    right = write_folder(tmp_path / "right", TABLES)
    app = serve(tmp_path / "p")
    page = visit(app.link, viewport=PHONE)
    page.locator("[name=left_folder]").set_input_files(left)
    page.locator("[name=right]").set_input_files(sorted(right.iterdir()))
    click(page, "Upload")
    side = page.locator("#left")
    caption = side.locator("figcaption")
    expect(page.locator("figcaption")).to_have_text(["2 tables, joined by 1 key."] * 2)
    expect(side.locator("figure li")).to_contain_text([f"writer_id points to {WRITERS}."])

    side.get_by_text("Correct the keys").click()
    guessed = side.locator(".keys-form label", has_text="guessed").locator("input")
    guessed.uncheck()
    read_again(page)
    expect(caption).to_have_text("2 tables, with no key between them.")
    guessed.check()
    side.get_by_label("New key: Column").last.select_option(label="books.title")
    side.get_by_label("New key: Points to").first.select_option(label=f"{WRITERS}.id")
    read_again(page)
    expect(side.locator(".bad")).to_contain_text("no value in common")
    side.locator(".keys-form label", has_text="yours").locator("input").uncheck()
    side.get_by_label("New key: Column").last.select_option(label="books.shelf")
    side.get_by_label("New key: Points to").first.select_option(label=f"{WRITERS}.id")
    read_again(page)
    expect(caption).to_have_text("2 tables, joined by 2 keys.")
    check_accessible(page)

    page.get_by_label("books (left and right)").check()
    click(page, "Link them")
    cells = page.locator("#tables tbody tr").first.locator("td")
    expect(cells).to_have_text(["books", "books", "36"])
    config = app.site.project.workspace.config()
    assert config.settings.tables == ("books",)
    assert config.options[0].foreign_keys == (f"books.shelf={WRITERS}.id",)
    click(page, "the tables and their keys", "link")
    expect(page.locator("#read figcaption").first).to_have_text("2 tables, joined by 2 keys.")


def test_a_dropped_folder_an_archive_a_workbook_a_database_and_json_are_tables(
    serve, visit, tmp_path
):
    tables = {"writers": TABLES[WRITERS], "books": TABLES["books"]}
    archive = shutil.make_archive(tmp_path / "all", "zip", write_folder(tmp_path / "all", tables))
    book = openpyxl.Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row in (table.columns, *table.rows()):
            sheet.append(row)
    book.save(tmp_path / "all.xlsx")
    with closing(sqlite3.connect(tmp_path / "all.db")) as database, database:
        for name, table in tables.items():
            database.execute(f"CREATE TABLE {name} ({', '.join(table.columns)})")
            database.executemany(f"INSERT INTO {name} VALUES (?, ?, ?)", table.rows())
    nested = [
        row | {"books": tables["books"].filter(writer_id=row["id"]).drop("writer_id").to_dicts()}
        for row in tables["writers"].to_dicts()
    ]
    (tmp_path / "writers.json").write_text(json.dumps(nested))
    page = visit(serve(tmp_path / "p").link)
    drop(page, tmp_path / "all")
    click(page, "Upload")
    expect(page.locator("figcaption")).to_have_text("2 tables, joined by 1 key.")
    page.locator("[name=left]").set_input_files(archive)
    page.locator("[name=right]").set_input_files(tmp_path / "all.xlsx")
    read_again(page)
    expect(page.locator("figcaption")).to_have_text(["2 tables, joined by 1 key."] * 2)
    page.locator("[name=left]").set_input_files(tmp_path / "all.db")
    page.locator("[name=right]").set_input_files(tmp_path / "writers.json")
    read_again(page)
    expect(page.locator("figcaption")).to_have_text(["2 tables, joined by 1 key."] * 2)
    expect(page.locator("#right figure")).to_contain_text("It is nested in writers.")


def test_rows_of_a_table_with_no_counterpart_are_not_open(serve, visit, tmp_path):
    presses = pl.DataFrame({"id": range(1, 5), "name": [f"{w} Press" for w in words(40)[-4:]]})
    books = TABLES["books"].with_columns(press_id=pl.int_range(pl.len()) % 4 + 1)
    left = write_folder(tmp_path / "left", TABLES | {"books": books, "presses": presses})
    kgres.Project.create(tmp_path / "p", left, write_folder(tmp_path / "right", TABLES)).close()
    page = visit(serve(tmp_path / "p").link)
    page.get_by_role("link", name="Unlinked").click()
    expect(page.locator("#left tbody tr").first).to_have_text(re.compile(r"All 48\s*100%\s*0\s*0"))
    expect(page.locator("#entities .leftover")).to_have_count(0)
    page.get_by_role("link", name="Evidence only").click()
    expect(page.locator("#entities .leftover")).to_have_count(4)
    expect(page.locator("#left tbody tr")).to_have_count(4)  # All, and the three tables.


def test_uploads_keep_their_stems_and_stay_in_their_folder(tmp_path):
    names = "../a.csv", "other/a.csv", "é" * 200 + ".csv.gz", "..", "C:\\x\\b, c.csv"
    given = [uploads.Upload(name, io.BytesIO(b"x")) for name in names]
    given.append(uploads.Upload("db/../../2024/a.csv", io.BytesIO(b"x"), in_folder=True))
    stored = uploads.store(folder := tmp_path / "left", given)
    expected = ["a.csv", "a.csv", "é" * 124 + ".csv.gz", "data", "b, c.csv", "db"]
    assert [path.name for path in stored] == expected and len(set(stored)) == len(stored)
    assert (folder / "db/2024/a.csv").is_file() and list(tmp_path.iterdir()) == [folder]


def test_rows_that_name_several_columns_of_one_table_are_one_key():
    rows = ("day", "date"), ("home", "team"), ("away", "team")
    columns = [column_value("goals", own) for own, _ in rows]
    keys = added_keys([*columns, ""], [*(column_value("games", to) for _, to in rows), ""])
    assert list(map(str, keys)) == ["goals.day,home=games.date,team", "goals.away=games.team"]


def test_no_two_lines_of_a_diagram_of_30_tables_run_together():
    cells = pl.DataFrame({ROW_IRI: ["x:1"]})
    tables = [Table(f"t{n}", "", cells) for n in range(30)]
    for seed in range(20):
        draw = random.Random(seed).choice
        keys = [ForeignKey(draw(tables).name, (f"c{n}",), draw(tables).name, ()) for n in range(45)]
        drawn = diagram.draw(tables, keys)
        assert sorted(box.table.name for box in drawn.boxes) == sorted(t.name for t in tables)
        titles = {box.table.name: box.middle_of_title for box in drawn.boxes}
        wanted = {(y, titles[key.target]) for box in drawn.boxes for key, y in box.keys}
        assert {(y, line.end) for line in drawn.lines for y in line.starts} == wanted
        assert len(wanted) == len(keys) and drawn.box_width >= 200
        assert all(drawn.box_width < line.lane < drawn.width for line in drawn.lines)
        for one, other in combinations(drawn.lines, 2):
            a, b = sorted(sorted([*line.starts, line.end]) for line in (one, other))
            assert one.lane != other.lane or a[-1] < b[0]
