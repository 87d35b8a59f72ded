"""The commands of the manual's pages run, and print what the pages show."""

import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import kgres
from kgres.similarity.embedding import SUGGESTED_MODEL
from tests.manual import blocks
from tests.semantic.things import MATCHES, FakeLibrary, pairs_of
from tests.servers import free_port

DOCS = Path(__file__).parents[2] / "docs"
# What may shift with the fit: a confidence, log-odds, and these estimates. No other count may.
CONFIDENCE = r"^ +[+-][0-9]+\.[0-9]+|\b[01]\.[0-9]+"
ESTIMATE = r"\(estimated: .*|^(Candidate pairs|Left for review): .*|.* more questions should .*"
ONLY_IN_THE_LIBRARY = {"L03", "L23", "L24", "L26", "L30"}


def loosened(line):
    line = re.sub(ESTIMATE, lambda found: re.sub(r"[0-9][0-9.]*", "0", found[0]), line)
    return re.sub(CONFIDENCE, "0", line)


@pytest.fixture
def follow(cli, launch, tmp_path, monkeypatch, shipped_fit):
    monkeypatch.chdir(shutil.copytree(DOCS / "examples", tmp_path / "examples"))

    def run(command):
        program, *arguments = shlex.split(command)
        if program != "kgres":
            return subprocess.check_output(command, shell=True, encoding="utf-8")
        if arguments[0] == "serve":
            process, link, _ = launch(*arguments, "--port", "0", PYTHONPATH=str(DOCS.parent))
            assert "/signin" in link
            process.terminate()
            process.wait()
            return ""
        return "".join(cli(*arguments))

    def page(name):
        """Gives what each command printed."""
        outputs, faults = {}, []
        for step in re.split(r"(?m)^\$ ", "".join(blocks(f"docs/{name}", "console")))[1:]:
            command, *shown = step.splitlines()
            output = outputs[command] = run(command)
            if {*map(loosened, shown)} - {*map(loosened, output.splitlines()), "..."}:
                faults.append(f"$ {command}\n{output}")
        assert not faults, f"{name} shows something else than:\n" + "".join(faults)
        return outputs

    return page


def test_the_readme_gives_a_table_back_with_its_matches(follow):
    follow("../README.md")
    assert pl.read_csv("joined.csv")["id"].equals(pl.read_csv("library.csv")["id"])


def test_the_page_on_the_method_shows_evidence_that_adds_up(follow):
    explained = follow("method.md")["kgres explain books L12 5123"]
    log_odds = sum(map(float, re.findall(r"(?m)^ +([+-][0-9.]+) ", explained)))
    probability = float(re.search(r"probability ([01]\.[0-9]+)", explained)[1])
    assert 1 / (1 + math.exp(-log_odds)) == pytest.approx(probability, abs=0.01)
    assert abs(float(re.search(r"(\S+)  rivals", explained)[1])) < 0.05  # "Here nothing."


def test_the_page_on_votes_settles_a_sure_link_by_two(follow):
    assert "Answers: 2 on 1 question" in follow("crowd.md")["kgres status books"]


def test_the_page_on_review_writes_a_sheet(follow):
    follow("review.md")
    assert pl.read_csv("review.csv")["answer"].null_count() > 0


def test_the_tutorial_ends_with_the_right_links(follow):
    follow("tutorial.md")
    ids = (pl.read_csv(name)["id"] for name in ("library.csv", "bookshop.csv"))
    right = [pair for pair in zip(*ids, strict=True) if pair[0] not in ONLY_IN_THE_LIBRARY]
    assert pl.read_csv("links.csv").select("left_id", "right_id").rows() == right
    first = set(kgres.link_table("library.csv", "bookshop.csv")["left_id", "right_id"].rows())
    right = {(one, str(other)) for one, other in right}
    # "In truth all 20 links are right, and five translations are missed." Kidnapped is not linked.
    missed = {("L14", "5142"), ("L15", "5156"), ("L19", "5194"), ("L28", "5284"), ("L29", "5298")}
    assert (first - right, right - first) == (set(), missed)


def test_the_page_on_linking_gives_the_same_links_in_each_form(follow):
    follow("linking.md")
    joined, links = pl.read_csv("joined.csv"), pairs_of(pl.read_csv("links.csv"))
    assert joined["id"].equals(pl.read_csv("library.csv")["id"])
    assert len(links) >= 20 and set(joined["id", "id_right"].drop_nulls().rows()) == links
    triples = re.findall(r"example/(\w+)> \S+ \S+/(\d+)>", Path("links.nt").read_text())
    assert {(left, int(right)) for left, right in triples} == links


def test_the_page_on_related_tables_links_each_book_with_its_authors_copy(follow):
    follow("related.md")
    first = pl.read_csv("catalogue/wrote.csv").unique("book_id", keep="first")
    books = pl.read_csv("books.csv").drop_nulls().join(first, left_on="id", right_on="book_id")
    names = dict(pl.read_csv("catalogue/authors.csv")["id", "name"].rows())
    listed = dict(pl.read_csv("stock/writers.csv").rows())
    assert books.height == 15 and books["title"].equals(books["heading"])
    for author, writer in books["author_id", "writer"].rows():
        assert set(names[author].split()) == set(listed[writer].replace(",", "").split())


def test_the_page_on_languages_links_translations_only_with_a_model(follow, monkeypatch):
    library = FakeLibrary(monkeypatch)  # `.ci/semantic` gives the same words to the real model.
    follow("languages.md")
    assert len(pairs_of(pl.read_csv("plain.csv")) & MATCHES) < 5
    assert pairs_of(pl.read_csv("links.csv")) == MATCHES
    assert {model for model, _ in library.loaded} == {SUGGESTED_MODEL}


def test_the_page_on_matching_links_new_rows(follow):
    follow("matching.md")
    assert pl.read_csv("new-links.csv")["left_id"].to_list() == ["M1", "M2", "M4"]
    assert {"N3", "N4"} <= set(pl.read_csv("known.csv")["left_id"]) <= {"N2", "N3", "N4"}


def test_the_recipes_give_links(follow):
    follow("recipes.md")
    assert pl.read_csv("authors.csv").height == 19
    assert pl.read_csv("log.csv").height == 12


def test_the_page_on_columns_gives_a_workbook(follow):
    follow("columns.md")
    assert openpyxl.load_workbook("books.xlsx").active["A31"].value == "L30"


def test_the_page_on_duplicates_finds_the_composers_spellings(follow, cli):
    follow("duplicates.md")
    clusters = pl.read_csv("clusters.csv").group_by("cluster").agg("id")["id"].to_list()
    twice = ["C02 C16", "C04 C12", "C07 C28", "C10 C23"]
    assert sorted(" ".join(ids) for ids in clusters if ids[1:]) == ["C01 C08 C21", *twice]
    # Another surname may be a married name or another woman, and another given name a twin.
    cli("dedupe", "composers.csv", "--doubtful", "review.csv", "-o", "pairs.csv")
    doubtful = pl.read_csv("review.csv").select("left_id", "right_id").rows()
    assert sorted(doubtful) == [("C05", "C18"), ("C15", "C26")]


def test_the_page_on_a_growing_list_keeps_every_number_but_the_merged_one(follow):
    follow("growing.md")
    before, after = (pl.read_csv(f"{when}.csv")["id", "cluster"] for when in ("before", "after"))
    before, after = dict(before.rows()), dict(after.rows())
    assert (before | {"C18": before["C05"]}).items() < after.items()


@pytest.mark.skipif(
    not all(map(shutil.which, ("curl", "jq", "openssl"))), reason="curl, jq or openssl is missing"
)
def test_the_script_on_the_apis_page_answers_a_question(cli, demo_folder, tmp_path):
    demo_folder.rename(tmp_path / "films")
    (shown,), port = blocks("docs/api.md", "sh"), str(free_port())
    script = f"""set -euo pipefail
        kgres() {{ exec {shlex.quote(sys.executable)} -m kgres "$@" --port {port} >&2; }}
        trap 'kill $!; wait' EXIT
        {shown.replace("8000", port)}"""
    environment = os.environ | {"PYTHONPATH": str(DOCS.parent), "no_proxy": "127.0.0.1"}
    output = subprocess.check_output(["bash", "-c", script], cwd=tmp_path, env=environment)
    taken = json.loads(output)
    cli("export", tmp_path / "films", "--answers", "-o", tmp_path / "log.csv")
    logged = pl.read_csv(tmp_path / "log.csv")["left", "right", "worker", "answer"]
    assert logged.rows() == [(taken["left"], taken["right"], "script", "unsure")]
