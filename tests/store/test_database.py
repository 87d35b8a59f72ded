import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from secrets import token_hex

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlmodel import SQLModel

from kgres.errors import InputError, ProjectError
from kgres.store.database import MIGRATIONS, Database, new_manifest
from kgres.store.folder import connect_sqlite, read_manifest
from kgres.store.log import Entry, append, read_log, standing


@pytest.fixture
def database(tmp_path, database_url):
    manifest = new_manifest(database_url)
    manifest.write(tmp_path)
    database = Database(tmp_path, manifest, database_url)
    database.create("{}")
    yield database
    database.close()


def add(database, *entries):
    with database.writing() as session:
        return len(append(session, entries))


def logged(database):
    with database.reading() as session:
        return read_log(session)


def vote(answer, worker="ann", trusted=False, left="l"):
    return Entry(left, "r", worker, answer, trusted)


def test_the_migrations_make_the_tables_of_the_models(database):
    with database.reading() as session:
        context = MigrationContext.configure(session.connection())
        assert compare_metadata(context, SQLModel.metadata) == []


def test_a_batch_counts_once_even_if_it_changes_its_mind(database):
    batch = vote("same"), vote("different"), vote("same", "bob")
    assert (add(database, *batch), add(database, *batch)) == (3, 0)
    assert [e[2:4] for e in standing(logged(database))] == [("ann", "different"), ("bob", "same")]


def test_undo_is_a_new_row_and_the_answer_can_be_given_again(database):
    assert [add(database, vote(a)) for a in ("undo", "same", "undo", "undo")] == [0, 1, 1, 0]
    assert standing(logged(database)) == []
    assert add(database, vote("same")) == 1
    assert [entry.answer for entry in logged(database)] == ["same", "undo", "same"]


def test_an_old_copy_of_the_log_does_not_overrule_later_answers(database):
    add(database, vote("same"))
    copy = logged(database)
    add(database, vote("different"))
    assert add(database, *copy) == 0


def test_a_repeat_can_add_trust_but_not_take_it_away(database):
    assert [add(database, vote("same", trusted=t)) for t in (False, True, False)] == [1, 1, 0]


def test_a_bad_entry_stops_the_whole_batch(database):
    for bad in (vote("perhaps"), vote("same", "a\0b"), vote("same", " ")):
        with pytest.raises(InputError):
            add(database, vote("same"), bad)
    assert logged(database) == []


def test_text_stays_text(database):
    entry = vote("same", "'); DROP TABLE answer; -- 李", left=token_hex(5000))
    add(database, entry)
    assert logged(database)[0][:4] == entry[:4]


def test_rival_writers_count_a_retry_once(database, tmp_path, database_url):
    other = Database(tmp_path, read_manifest(tmp_path), database_url)
    jobs = [(db, vote("same", left=str(n))) for n in range(20) for db in (database, other)]
    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(lambda job: add(*job), jobs)) == 20
    other.close()


WRITER = """
import sys, pathlib
from kgres.store import database, folder, log
path = pathlib.Path(sys.argv[1])
db = database.Database(path, folder.read_manifest(path), sys.argv[2] or None)
for n in range(10**6):
    with db.writing() as session:
        log.append(session, [log.Entry(str(n), "r", "ann", "same")])
    print(n, flush=True)
"""


def test_acknowledged_answers_survive_a_kill(database, tmp_path, database_url):
    command = [sys.executable, "-c", WRITER, tmp_path, database_url or ""]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
        acknowledged = [writer.stdout.readline().strip() for _ in range(15)]
        writer.kill()
        acknowledged += writer.stdout.read().split()
    assert [entry.left for entry in logged(database)][: len(acknowledged)] == acknowledged
    assert add(database, vote("same")) == 1


def test_a_newer_schema_is_refused(database):
    database.upgrade()
    with database.writing() as session:
        session.connection().execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(ProjectError, match="newer kgres"):
        database.upgrade()


def test_no_password_is_stored_or_shown(tmp_path, postgres_url):
    manifest = new_manifest(postgres_url + "?password=test-secret")
    assert "test-secret" not in repr(manifest)
    with pytest.raises(ProjectError, match="KGRES_DATABASE") as refusal:
        Database(tmp_path, manifest, postgres_url.replace("test-", "wrong-")).check_reachable()
    assert "wrong-secret" not in str(refusal.value)


def test_a_missing_sqlite_file_is_not_made_anew(tmp_path):
    with pytest.raises(ProjectError, match="project.db"):
        Database(tmp_path, new_manifest(None)).upgrade()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("url", ["mysql://a:secret@b/c", "secret"])
def test_other_urls_are_refused(url):
    with pytest.raises(InputError, match="postgresql://") as refusal:
        new_manifest(url)
    assert "secret" not in str(refusal.value)


def released(revision, folder, url):
    """A database as that release left it, with one answer."""
    from alembic import command
    from alembic.config import Config

    if url is None:
        connect_sqlite(folder, "rwc").close()
    manifest = new_manifest(url)
    manifest.write(folder)
    old = Database(folder, manifest, url)
    with old.reading() as session:
        connection = session.connection()
        if manifest.schema:
            connection.execute(sa.schema.CreateSchema(manifest.schema))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, revision)
        connection.execute(sa.text("INSERT INTO project VALUES (1, 's', '{}')"))
        connection.execute(sa.text("INSERT INTO worker (name, blocked) VALUES ('ann', false)"))
        columns = '"left", "right", worker, answer, trusted, time'
        values = "'l', 'r', 'ann', 'same', false, 'then'"
        connection.execute(sa.text(f"INSERT INTO answer ({columns}) VALUES ({values})"))
        session.commit()
    return old


DYING = """
import os, sys
from pathlib import Path
import sqlalchemy as sa
from kgres.store.database import Database
from kgres.store.folder import read_manifest

def die(connection, cursor, statement, *_):
    if "CREATE TABLE membership" in statement:
        os.kill(os.getpid(), 9)

folder = Path(sys.argv[1])
database = Database(folder, read_manifest(folder), sys.argv[2] or None)
sa.event.listen(database.engine, "after_cursor_execute", die)
database.upgrade()
"""


@pytest.mark.parametrize("revision", ["0001", "0002"])
def test_a_migration_that_is_killed_midway_loses_nothing(tmp_path, database_url, revision):
    old = released(revision, tmp_path, database_url)
    assert subprocess.call([sys.executable, "-c", DYING, tmp_path, database_url or ""]) == -9
    with old.reading() as session:
        assert session.scalar(sa.text("SELECT version_num FROM alembic_version")) == revision
    old.upgrade()
    assert logged(old) == [vote("same")._replace(time="then")]
    assert [add(old, vote("same")._replace(note=note)) for note in ("new", "new", "")] == [1, 0, 0]
    with old.reading() as session:
        assert (
            compare_metadata(MigrationContext.configure(session.connection()), SQLModel.metadata)
            == []
        )
    old.close()
