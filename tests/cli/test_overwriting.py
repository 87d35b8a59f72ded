"""No command writes over what it or its project reads."""

import shutil
from pathlib import Path

import polars as pl
import pytest

import kgres
from kgres.formats.tables import write_table
from tests.conftest import PEOPLE

FILES = {
    "data/a.csv": "id,name\n" + "".join(f"a{n},{name}\n" for n, name in enumerate(PEOPLE)),
    "b.ttl": "".join(f'<http://e.org/{n}> <x:name> "{name}" .\n' for n, name in enumerate(PEOPLE)),
    "seeds.csv": "left,right\na0,http://e.org/0\n",
    "my.rules": 'rule none if x.name = "Nobody" then different',
    "context.jsonld": '{"@context": {}}',
}
GIVEN = "data b.ttl --seeds seeds.csv --rules my.rules --context context.jsonld"


@pytest.fixture
def refuses(cli, tmp_path, monkeypatch):
    (tmp_path / "here/data").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "here")
    for name, text in FILES.items():
        Path(name).write_text(text)

    def check(command, *outputs):
        for output in outputs:
            before = Path(output).read_bytes()
            assert "would be lost" in cli(*command.split(), "-o", output, fails=True).err
            assert Path(output).read_bytes() == before

    return check


def test_a_command_keeps_what_it_reads(refuses):
    Path("alias.csv").symlink_to("data/a.csv")
    Path("hard.csv").hardlink_to("data/a.csv")
    refuses(f"link {GIVEN}", *FILES, "alias.csv", "hard.csv")
    for command in (
        "dedupe data",
        "rules check data my.rules",
        "disambiguate data --property p --among C",
    ):
        refuses(command, "data/a.csv")


def test_a_project_keeps_what_it_has_read(refuses, cli, tmp_path, monkeypatch):
    cli("init", "p", *GIVEN.split())
    stored = next(Path("p/inputs").iterdir())
    refuses("export p", *FILES, str(stored), "p/project.db")
    for command in ("ask p", "export p --joined", "export p --answers", "update p b.ttl b.ttl"):
        refuses(command, "data/a.csv", "seeds.csv")
    for command in ("rules list p", "rules mine p"):
        refuses(command, "my.rules")
    for name in ("data/links.csv", "links.ttl", "links.alignment.rdf") * 2:
        cli("export", "p", "-o", name)
    monkeypatch.chdir(shutil.move(tmp_path / "here", tmp_path / "moved"))
    with kgres.Project("p") as project, pytest.raises(kgres.InputError, match="is an input"):
        project.export("seeds.csv")


def test_a_project_keeps_a_source_that_was_renamed_but_not_a_copy_of_one(refuses, cli):
    cli("init", "p", "data/a.csv", "b.ttl")
    shutil.copy("data/a.csv", "copy.csv")
    cli("export", "p", "-o", "copy.csv")
    Path("data/a.csv").rename("customers.csv")
    for command in ("export p", "export p --joined", "ask p"):
        refuses(command, "customers.csv")
    Path("new.csv").write_text(FILES["data/a.csv"] + "a99,Nobody\n")
    cli("update", "p", "new.csv", "b.ttl")
    refuses("export p", str(Path("new.csv").rename("newest.csv")))


def test_an_export_replaces_an_earlier_one(refuses, cli):
    cli("init", "p", "data/a.csv")
    for option in ("--merged", "--joined", "--answers") * 2:
        cli("export", "p", option, "-o", "out.csv")


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_no_command_writes_over_a_sheet_that_was_filled_in(refuses, cli, name):
    cli("init", "p", "data", "b.ttl")
    with kgres.Project("p") as project:
        questions = project.ask(2, audit=True)
        write_table(questions, name)
        project.export(name)  # Nobody has written in it.
        write_table(questions.with_columns(answer=pl.Series(["same", None])), name)
        with pytest.raises(kgres.InputError, match="is filled in"):
            project.export(name)
    for command in ("export p", "export p --merged", "link data b.ttl", "dedupe data"):
        refuses(command, name)
    cli("answer", "p", name)
    filled = Path(name).read_bytes()
    for _ in range(2):
        cli("export", "p", "--answers", "-o", name)
    assert [copy.read_bytes() for copy in Path().glob("sheet-answered-*")] == [filled]
