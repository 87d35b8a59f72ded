import re
import subprocess
import sys
from pathlib import Path

import typer

import kgres
from kgres.cli.app import app

DOCS = Path(__file__).parents[2] / "docs"
HEAVY = {"numpy", "polars", "numba", "scipy", "pyoxigraph", "rdflib", "rich"}
SERVING = {"sqlalchemy", "sqlmodel", "alembic", "fastapi", "uvicorn"}


def commands(command, name):
    if not hasattr(command, "commands"):
        yield name, command
    for part, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {part}")


def test_every_command_and_option_is_documented():
    shared, *sections = re.split(r"(?m)^## (?=kgres )", (DOCS / "commands.md").read_text())
    sections = {section.partition("\n")[0]: section for section in sections}
    found = dict(commands(typer.main.get_command(app), "kgres"))
    assert set(sections) == set(found)
    for name, command in found.items():
        documented = set(re.findall(r"--[a-z-]+", shared + sections[name]))
        options = {word for p in command.params for word in p.opts if word.startswith("--")}
        assert options <= documented, name


def test_every_public_name_is_documented():
    text = (DOCS / "python.md").read_text()
    names = [*kgres.__all__, *(name for name in vars(kgres.Project) if name[0] != "_")]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


def imported(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "kgres", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    names = set(re.findall(r"(?m)^import time:.*\| +([\w.]+)", log))
    names |= {name.partition(".")[0] for name in names}
    assert "typer" in names
    return names


def test_help_and_status_load_nothing_heavy(demo_folder):
    assert not imported("--help") & (HEAVY | SERVING)
    imported("status", demo_folder)  # Renews the cache, if the code has changed since it was made.
    assert not imported("status", demo_folder) & (HEAVY | SERVING)


def test_link_loads_no_database_or_server(tiny):
    assert not imported("link", *tiny) & SERVING


def test_link_loads_no_writer_or_rule_engine_that_it_does_not_use(tiny):
    unused = {"rdflib", "networkx", "openpyxl", "kgres.rules.parser", "kgres.rules.matching"}
    assert not imported("link", *tiny) & (unused | {"kgres.project.exporting.joining"})


def test_the_list_of_commands_cuts_no_sentence_short(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]
