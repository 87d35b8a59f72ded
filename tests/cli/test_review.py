"""Pairs left for review, answers that change many links, and answers to check again."""

import json
import re
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import kgres
from kgres.project.linking.doubtful import seed_verdicts
from kgres.project.linking.tasks import seeded
from tests.people import people, table_task, twice_fourfold

L, R = "http://l.example/", "http://r.example/"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def any_doubt(monkeypatch):
    """So that there is something to review, however good the fit is."""
    monkeypatch.setattr("kgres.project.linking.doubtful.WORTH_REVIEW", 0)


def pairs(name):
    return pl.read_csv(name)["left", "right"].rows()


def answers(name, *rows):
    pl.DataFrame(rows, ["left", "right", "answer"], orient="row").write_csv(name)
    return name


def fill(sheet, *said):
    """The sheet as a German spreadsheet saves it: sorted anew, with semicolons, in cp1252."""
    table = pl.read_csv(sheet, infer_schema=False)
    table = table.with_columns(answer=pl.Series([*said, *[None] * (table.height - len(said))]))
    text = table.reverse().write_csv(separator=";", line_terminator="\r\n")
    Path(sheet).write_bytes(text.encode("cp1252"))


@pytest.mark.usefixtures("any_doubt")
def test_a_filled_in_workbook_is_taken_as_a_project_takes_answers(cli, demo, demo_folder):
    told = cli("link", demo.left, demo.right, "-o", "links.csv", "--doubtful", "review.xlsx").err
    book = openpyxl.load_workbook("review.xlsx")
    header, *rows = book.active.values
    with kgres.Project(demo_folder) as project:
        assert list(header) == project.ask(1).columns
        assert f"Left for review: {len(rows):,} pairs" in told and "--seeds" in told
        assert not {row[:2] for row in rows} & {*pairs("links.csv")}
        same = [at for at, row in enumerate(rows) if row[:2] in demo.pairs][:3]
        different = [at for at, row in enumerate(rows) if row[:2] not in demo.pairs][:3]
        for at in same + different:
            book.active.cell(at + 2, header.index("answer") + 1, at in same)
        book.save("review.xlsx")
        project.answer("review.xlsx", trusted=True)
        answered = project.links()["left", "right", "confidence"].rows()
    assert same and {rows[at][:2] for at in same} <= {link[:2] for link in answered}

    again = "link", demo.left, demo.right, "--seeds", "review.xlsx", "--doubtful"
    cli(*again, "rest.csv", "-o", "links.csv")
    assert pl.read_csv("links.csv")["left", "right", "confidence"].rows() == answered
    assert not {rows[at][:2] for at in same + different} & {*pairs("rest.csv")}
    assert "Give --doubtful another name" in cli(*again, "review.xlsx", fails=True).err


@pytest.mark.usefixtures("any_doubt")
def test_one_row_of_the_sheet_stands_for_a_merge(cli):
    rows = people(60)
    for n in range(3):  # Each of these is there twice, and so is a relative.
        relative = rows[n] | {"first_name": f"Quirin{'aeo'[n]}", "dob": f"192{n}-02-03"}
        rows += [rows[n], relative, relative]
    pl.DataFrame(rows).write_csv("people.csv")

    def clusters(*options):
        cli("dedupe", "people.csv", "--clusters", "-o", "clusters.csv", *options)
        return dict(pl.read_csv("clusters.csv")["entity", "cluster"].rows())

    before = clusters("--doubtful", "review.csv")
    asked = pairs("review.csv")
    merges = [frozenset(map(before.get, pair)) for pair in asked]
    assert len(set(merges)) == len(merges) > 2 and {len(merge) for merge in merges} == {2}
    fill("review.csv", "Same", "no")
    after = clusters("--seeds", "review.csv")
    assert len({after[entity] for entity in before if before[entity] in merges[0]}) == 1
    assert after[asked[1][0]] != after[asked[1][1]]
    with kgres.Project.create("project", "people.csv", seeds="review.csv") as project:
        assert dict(project.clusters()["entity", "cluster"].rows()) == after


def test_a_sheet_that_marks_only_matches_teaches_nothing():
    task = table_task(people(3), people(3))
    ends = {"left": task.left.entities["iri"], "right": task.right.entities["iri"]}
    for same, teaches in ([True] * 3, False), ([False] * 3, True), ([True, False, True], True):
        given = seeded(task, pl.DataFrame(ends | {"same": same, "reviewed": True}))
        verdicts = seed_verdicts(given)
        assert verdicts.probability.tolist() == same and not len(given.seeds)
        assert verdicts.evidence.any() == teaches


def test_seeds_of_several_files_link_and_reject(cli, tiny):
    first = answers("first.csv", (f"{L}1", f"{R}1", "different"))
    second = answers("second.csv", (f"{L}2", f"{R}3", "same"))
    told = cli("link", *tiny, "--seeds", first, "--seeds", second, "-o", "links.csv").err
    assert "Seeds: 1" in told and re.search(r"Left for review: \d+ pair", told)
    links = pairs("links.csv")
    assert (f"{L}2", f"{R}3") in links and (f"{L}1", f"{R}1") not in links and len(links) >= 9


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (f"left,right,left_details,answer\n{L}1,{R}2,born: 1907,\n", "is not filled in"),
        (f"left,right,left_details,worker,answer\n{L}1,{R}2,born: 1907,same,\n", "as its worker"),
        (f"left,right,answer\n{L}1,{R}1,x\n{L}1,{R}2,\n", "'x' does not say"),
    ],
)
def test_no_row_is_a_seed_unless_it_says_so(cli, tiny, tmp_path, text, error):
    (tmp_path / "sheet.csv").write_text(text)
    assert error in cli("link", *tiny, "--seeds", "sheet.csv", fails=True).err


def test_the_sheet_needs_a_table_of_its_own(cli, tiny):
    for options in (("--doubtful", "x.ttl"), ("--doubtful", "-"), ("--doubtful", "x", "-o", "x")):
        assert re.search("as a table|one place", cli("link", *tiny, *options, fails=True).err)


def test_an_answer_that_changes_many_links_is_told_and_taken_back(cli):
    with kgres.Project.create("project", twice_fourfold()) as project:
        before = project.links()
        slip = answers("slip.csv", ("a0", "b0", "same"), ("a1", "a2", "same"))
        told = cli("answer", "project", slip, "--trusted").err
        added = int(re.search(r"Links of other pairs: (\d+) added", told)[1])
        assert added >= 15 and "`kgres undo --batch` takes them all back" in told
        assert f"0 added, {added} removed" in cli("undo", "project", "--batch").err
        assert project.links().equals(before)
    quiet = cli("answer", "project", answers("right.csv", ("a1", "a2", "same")), "--trusted").err
    assert "undo" not in quiet


def test_answers_against_sure_links_are_asked_once_more(cli, tiny):
    cli("init", "project", *tiny)
    said = [(1, 1, "different"), (2, 2, "different"), (3, 4, "same"), (5, 5, "yes"), (6, 7, "no")]
    sheet = answers("sheet.csv", *((f"{L}{a}", f"{R}{b}", word) for a, b, word in said))
    for _ in range(2):  # To give the file again is not to look again.
        told = cli("answer", "project", sheet, "--trusted").err
        assert "may be slips: 3. `kgres ask --recheck`" in told
    cli("ask", "project", "--recheck", "-o", "again.csv")
    again = pl.read_csv("again.csv").sort("left")
    assert again["left"].to_list() == [f"{L}{n}" for n in (1, 2, 3)]
    again.with_columns(answer=pl.Series(["same", "different", None])).write_csv("again.csv")
    cli("answer", "project", "again.csv", "--trusted")
    assert json.loads(cli("status", "project", "--json").out)["to_recheck"] == 1
    cli("export", "project", "-o", "links.csv")
    assert {(f"{L}{n}", f"{R}{n}") for n in (1, 2)} & {*pairs("links.csv")} == {(f"{L}1", f"{R}1")}
