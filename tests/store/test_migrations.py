"""Released projects are migrated with their numbers, on either database, and can be updated."""

import json
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import polars as pl
import psycopg
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

import kgres
from kgres.project.changing.numbering import numbered
from kgres.project.workspace import Workspace
from kgres.store.database import MIGRATIONS, Database, new_manifest
from kgres.store.folder import FORMAT, Manifest, read_manifest
from kgres.store.log import Entry, append, read_log
from tests.store.test_postgres import new_database
from tests.store.test_released_formats import unpacked

PEOPLE = pl.read_csv(
    b"name,born,place\nAda Lovelace,1815,London\nCharles Babbage,1791,Walworth\n"
    b"Mary Somerville,1780,Jedburgh\nMichael Faraday,1791,Newington\n"
    b"Caroline Herschel,1750,Hanover\nHumphry Davy,1778,Penzance\nJohn Dalton,1766,Eaglesfield\n"
    b"Mary Anning,1799,Lyme Regis\n"
).with_row_index("id", 1)
# The release numbered these eight rows, merged 1 with 2 and 3 with 4 and 5, was told that 7 and 8
# differ, and was then given the table without 3 and 8.
MERGES = {"1": 0, "2": 0, "4": 2, "5": 2, "6": 5, "7": 6}


def released(name, tmp_path, url):
    """A frozen project. With a URL, its database is first copied to PostgreSQL as it is."""
    folder = unpacked(name, tmp_path)
    if url is None:
        return folder
    new = new_manifest(url)
    Manifest(read_manifest(folder).format, new.database, new.schema).write(folder)
    with (
        closing(sqlite3.connect(folder / "project.db")) as old,
        closing(Database(folder, new, url)) as database,
        database.reading() as session,
    ):
        (connection := session.connection()).execute(sa.schema.CreateSchema(new.schema))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, old.execute("SELECT * FROM alembic_version").fetchone()[0])
        (tables := sa.MetaData()).reflect(connection)
        for table in tables.sorted_tables:
            rows = old.execute(f"SELECT * FROM {table.name} ORDER BY rowid")
            titles = [column[0] for column in rows.description]
            for row in rows if table.name != "alembic_version" else ():
                values = dict(zip(titles, row, strict=True))
                values.pop("id" if table.name != "project" else "", None)
                connection.execute(table.insert(), values)
        session.commit()
    (folder / "project.db").unlink()
    return folder


def numbers(project):
    return dict(project.clusters().select("id", "cluster").rows())


@pytest.mark.parametrize("name", [1, 2])
def test_postgresql_gives_what_sqlite_gives(name, tmp_path, postgres_url):
    found = []
    for url in (None, postgres_url):
        with closing(Workspace(released(name, tmp_path / str(bool(url)), url), url)) as workspace:
            snapshot = workspace.refresh()
            audit = snapshot.records.audit
            found.append((snapshot.records.log, audit and audit.sample, snapshot.frame().rows()))
    assert found[0] == found[1] and found[0][0]


def test_a_column_that_must_agree_stays_one(tmp_path):
    folder = unpacked("3-merges", tmp_path)
    text = "rule {}\n  if x.born != y.born\n  then different(x, y)\n"
    with closing(sqlite3.connect(folder / "project.db")) as old, old:
        for name in ("must-agree-born", "own"):
            old.execute("INSERT INTO rule VALUES (?, ?, 'accepted')", (name, text.format(name)))
    with closing(Workspace(folder)) as workspace:
        marks = {rule.name: rule.must_agree for rule in workspace.refresh().decision.rules}
    assert marks == {"must-agree-born": True, "own": False}


def test_numbers_stay_and_a_merge_of_format_3_can_still_be_undone(tmp_path, database_url):
    folder = released("3-merges", tmp_path, database_url)
    with closing(Workspace(folder, database_url)) as workspace:
        known = numbered(workspace, workspace.refresh())
        assert dict(known.members.select("id", "cluster").rows()) == MERGES
        assert [known.leads_to(number) for number in range(8)] == [0, 0, 2, 2, 2, 5, 6, None]
    with kgres.Project(folder, database=database_url) as project:
        project.undo("1", "2")
        assert numbers(project) == MERGES | {"2": 1}


def test_records_that_went_in_format_3_return_only_where_ids_last(tmp_path):
    with kgres.Project(unpacked("3-merges", tmp_path / "lasting")) as project:
        project.update(PEOPLE)
        assert numbers(project) == MERGES | {"3": 2, "8": 7}
        assert project.explain("7", "8")["origin"] == "answered"
    with kgres.Project(unpacked("3-merges", tmp_path / "shifted")) as project:
        project.update(PEOPLE.drop("id").reverse().with_row_index("id", 1))
        now = numbers(project)
    assert {old: now[str(9 - int(old))] for old in MERGES} == MERGES
    assert now["1"] > 7 and now["6"] > 7


def test_two_sides_with_one_base_keep_their_numbers(tmp_path):
    with kgres.Project(unpacked("3-sides", tmp_path)) as project:
        clusters = project.clusters()
    assert clusters["id"].to_list() == list("12344553678")
    assert clusters["cluster"].to_list() == [0, 1, 2, 3, 3, 4, 4, 5, 6, 7, 8]


def test_a_project_of_format_2_knows_its_rows_under_new_ids(tmp_path, cli):
    folder = unpacked(2, tmp_path)
    joined = pl.read_csv(cli("export", folder, "--joined").out.encode())
    with closing(Workspace(folder)) as workspace:
        right = workspace.snapshot.task.right
    with kgres.Project(folder) as project:
        before = project.links()["left_label", "right", "origin"].sort("right")
        project.update(joined["born", "who"].with_columns(key=joined["key"].reverse()), right)
        assert project.links()[before.columns].sort("right").equals(before)


DYING = """
import os, sys
from pathlib import Path
import sqlalchemy as sa
from kgres.store import upgrading
from kgres.store.database import Database
from kgres.store.folder import read_manifest

folder, url, moment = Path(sys.argv[1]), sys.argv[2] or None, sys.argv[3]

def die(connection, cursor, statement, *_):
    if moment in statement:
        os.kill(os.getpid(), 9)

database = Database(folder, read_manifest(folder), url)
sa.event.listen(database.engine, "after_cursor_execute", die)
upgrading.upgrade(folder, read_manifest(folder), database)
"""


def test_a_migration_that_is_killed_at_each_step_loses_nothing(tmp_path, database_url):
    folder = released("3-merges", tmp_path, database_url)
    for moment in ("CREATE TABLE record", "SET stamp = " + ("%(stamp" if database_url else "?")):
        dying = [sys.executable, "-c", DYING, folder, database_url or "", moment]
        assert subprocess.call(dying) == -9 and read_manifest(folder).format == 3
    with kgres.Project(folder, database=database_url) as project:
        assert numbers(project) == MERGES and project.status()["answers"] == 4
    assert json.loads((folder / "project.json").read_text())["format"] == FORMAT
    assert len(list((folder / "inputs").iterdir())) == 2


def test_writers_take_turns_where_the_default_is_repeatable_read(tmp_path, postgres_url):
    url = new_database(postgres_url)
    with psycopg.connect(url, autocommit=True) as connection:
        strict = "SET default_transaction_isolation = 'repeatable read'"
        connection.execute(f"ALTER DATABASE {url.rpartition('/')[2]} {strict}")
    manifest = new_manifest(url)
    with (
        closing(Database(tmp_path, manifest, url)) as one,
        closing(Database(tmp_path, manifest, url)) as other,
    ):
        one.create("{}")

        def answer(number):
            with (one, other)[number % 2].writing() as session:
                append(session, [Entry(str(number), "r", "ann", "same")])

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(answer, range(24)))
        with one.reading() as session:
            assert len(read_log(session)) == 24
