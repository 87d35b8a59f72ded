"""The manual's links lead somewhere, and its `sh` blocks work on files with the names they use.

tests/web/test_manual.py follows the pages that show a command's output. A command that needs
someone else's server, a cluster or a benchmark's data is only checked for its options.
"""

import gzip
import re
import runpy
import shutil
import sys
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import rdflib
import typer

from kgres.cli.app import app
from tests.conftest import PEOPLE, PREFIXES
from tests.manual import PAGES, ROOT, blocks, commands

EXAMPLES = ROOT / "docs/examples"
SAME = {(f"http://l.example/{n}", f"http://r.example/{n}") for n in range(len(PEOPLE))}


def prose(path):
    return re.sub(r"(?sm)^```.*?^```", "", path.read_text("utf-8"))


def test_every_link_leads_to_a_file_and_a_heading():
    reached = set()
    for page in map(ROOT.joinpath, PAGES):
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), f"{page.name}: {link}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", prose(target).lower())
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, f"{page.name}: {link}"
            if page == ROOT / "README.md":
                reached.add(target)
    assert {(ROOT / page).resolve() for page in PAGES[1:]} <= reached


def test_every_command_shown_has_its_options_and_arguments():
    shown = [words for page in PAGES for words in commands(page, "kgres")]
    assert len(shown) > 40
    top = typer.main.get_command(app)
    for _, *words in shown:
        command = top
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(command.name, words)  # It parses, and runs nothing.


def test_every_benchmark_shown_has_its_options():
    texts = "".join((ROOT / page).read_text("utf-8") for page in PAGES)
    shown = re.findall(r"python -m benchmarks\.(\w+)([^`\n]*)", texts)
    assert len(shown) > 15
    for name, arguments in shown:
        files = [*ROOT.glob(f"benchmarks/{name}.py"), *ROOT.glob(f"benchmarks/{name}/__main__.py")]
        assert files, name
        for option in re.findall(r"--[a-z-]+", arguments):
            assert f'"{option}"' in files[0].read_text("utf-8"), f"{name} {option}"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(source, name):
    """Copy a table or a Turtle file, in the format that the name asks for."""
    if name.endswith(".xlsx"):
        book, table = openpyxl.Workbook(), pl.read_csv(source)
        for row in (table.columns, *table.rows()):
            book.active.append(row)
        book.save(name)
    elif name.endswith(".nt.gz"):
        triples = rdflib.Graph().parse(source).serialize(format="nt", encoding="utf-8")
        Path(name).write_bytes(gzip.compress(triples))
    else:
        shutil.copy(source, name)


def links(name, predicate=rdflib.OWL.sameAs):
    return {(str(a), str(b)) for a, b in rdflib.Graph().parse(name).subject_objects(predicate)}


def test_the_readme_links_graphs_and_finds_duplicates(cli, tiny, shipped_fit):
    save(tiny[0], "left.ttl")
    save(tiny[1], "right.nt.gz")
    save(EXAMPLES / "composers.csv", "people.xlsx")
    link, dedupe, init, serve, export, _ = (w[1:] for w in commands("README.md", "kgres"))
    cli(*link)
    assert links("links.ttl") == SAME
    Path("links.ttl").unlink()
    cli(*dedupe)
    assert pl.read_csv("clusters.csv")["cluster"].n_unique() == 24
    cli(*init)
    assert serve == ["serve", init[1]]  # The test of the API's page runs this command.
    cli(*export)
    assert links("links.ttl") == SAME


def test_the_page_on_commands_takes_answers_and_exports_them(cli, demo):
    save(demo.left, "archive.ttl")
    save(demo.right, "guide.ttl")
    init, ask, answer, status, export = (w[1:] for w in commands("docs/commands.md", "kgres"))
    cli(*init)
    cli(*ask)
    sheet = pl.read_csv("questions.csv")
    asked = sheet["left", "right"].rows()
    answers = ["same" if pair in demo.pairs else "different" for pair in asked]
    sheet.with_columns(answer=pl.Series(answers)).write_csv("questions.csv")
    cli(*answer)
    assert "Answers: 20 on 20 questions" in "".join(cli(*status))
    cli(*export)
    assert links("links.ttl") & set(asked) == demo.pairs & set(asked) != set()


def test_the_pages_on_inputs_and_outputs_link_classes(cli, tiny):
    for path, names in zip(tiny, (("mouse.owl", "a.ttl"), ("human.owl", "b.ttl")), strict=True):
        classes = path.read_text().replace(":Person", f"<{rdflib.OWL.Class}>")
        path.write_text(re.sub(r":(name|label) ", f"<{rdflib.RDFS.label}> ", classes))
        rdflib.Graph().parse(path).serialize(names[0], format="xml")
        save(path, names[1])
    shown = [w for page in ("inputs", "outputs") for w in commands(f"docs/{page}.md", "kgres")]
    of_classes = {tuple(words[1:]) for words in shown if "owl:equivalentClass" in words}
    assert len(of_classes) == 2
    for words in of_classes:
        cli(*words)
        assert links("links.ttl", rdflib.OWL.equivalentClass) == SAME
        Path("links.ttl").unlink()


def test_the_page_on_outputs_exports_sssom(cli, demo_folder):
    demo_folder.rename("my-project")
    (export,) = commands("docs/outputs.md", "kgres", "export")
    cli(*export[1:])
    table = pl.read_csv("links.sssom.tsv", separator="\t", comment_prefix="#")
    assert table.height > 150 and set(table["predicate_id"]) == {"skos:exactMatch"}


def test_the_page_on_inputs_links_rows_and_their_authors(cli):
    for source, title, name in (("library", "author", "library"), ("bookshop", "writer", "shop")):
        table = pl.read_csv(EXAMPLES / f"{source}.csv")
        table.rename({title: "authors"}).write_csv(f"{name}.csv")
    save("shop.csv", "shop.xlsx")
    (link,) = commands("docs/inputs.md", "kgres", "link", "library.csv")
    cli(*link[1:])
    found = pl.read_csv("links.csv")
    assert ("https://library.example/L01", "https://shop.example/5012") in found[:, :2].rows()
    assert ("Austen, Jane", "Jane Austen") in found["left_label", "right_label"].rows()


def test_the_page_on_large_kbs_links_two_files(cli, tiny):
    save(tiny[0], "left.nt.gz")
    save(tiny[1], "right.nt.gz")
    link, *_ = commands("docs/large.md", "kgres")
    cli(*link[1:])
    found = pl.read_csv("links.csv")["left", "right"].rows()
    pairs = {(f"http://l.example/{n}", f"http://r.example/{n}") for n in range(len(PEOPLE))}
    assert set(found) == pairs


def test_the_page_on_references_chooses_the_better_connected_namesake(cli):
    papers = """
        :don a :Author ; rdfs:label "Don White" . :dave a :Author ; rdfs:label "Dave White" .
        :joe a :Author ; rdfs:label "Joe Brown" . :liz a :Author ; rdfs:label "Liz Pink" .
        :p1 :by :don, :joe . :p2 :by :dave, :liz . :p3 :by :joe ; :authorName "D. White" ."""
    Path("papers.ttl").write_text(PREFIXES.replace("e.org", "example.org") + papers)
    (command,) = commands("docs/references.md", "kgres")
    cli(*command[1:])
    (row,) = pl.read_csv("authors.csv").rows(named=True)
    assert row["entity"] == "http://example.org/don" and "Joe Brown" in row["paths"]


def test_the_page_on_rules_keeps_duplicates_apart_by_its_rejecting_rule(cli):
    """With the widths in the rule's two units, the two Beethovens alone are in conflict."""
    people = pl.read_csv(EXAMPLES / "composers.csv")
    people.with_columns(
        width_cm=pl.when(id="C02").then(150), width_m=pl.when(id="C16").then(1.8)
    ).write_csv("people.csv")
    Path("people.rules").write_text(blocks("docs/rules.md", "text")[1])
    (command,) = commands("docs/rules.md", "kgres")
    cli("dedupe", "people.csv", "-o", "plain.csv")
    cli(*command[1:])
    plain, ruled = (pl.read_csv(f"{n}.csv")["left_id", "right_id"] for n in ("plain", "pairs"))
    assert set(plain.rows()) - set(ruled.rows()) == {("C02", "C16")}


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize(
    ("module", "files"),
    [
        ("datasets.generate", {"left.nt.gz", "right.nt.gz", "gold.csv", "task.json"}),
        ("datasets.duplicates", {"people.csv", "gold.csv"}),
    ],
)
def test_the_page_on_generated_data_names_the_files_written(module, files, monkeypatch):
    (words,) = commands("datasets/README.md", "python", "-m", module)
    monkeypatch.setattr(sys, "argv", [word.replace("100000", "200") for word in words[2:]])
    runpy.run_module(module, run_name="__main__")
    assert {path.name for path in Path("FOLDER").iterdir()} == files
    assert pl.read_csv("FOLDER/gold.csv").height > 30
