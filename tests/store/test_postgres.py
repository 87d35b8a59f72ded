"""PostgreSQL as it is run: behind PgBouncer, in old encodings, and tuned for speed."""

import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from secrets import token_hex

import psycopg
import pytest
import sqlalchemy as sa

import kgres
from kgres.store.database import Database, new_manifest
from kgres.store.log import Entry, append, read_log
from tests.servers import free_port, program, serving

# One server connection, so that every transaction follows another client's.
BOUNCER = """
[databases]
* = host=127.0.0.1 port={server}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = {mode}
default_pool_size = {size}
"""


@pytest.fixture(params=[("transaction", 1), ("session", 20)], ids=lambda param: param[0])
def bouncer_url(request, postgres_url):
    url, port, (mode, size) = sa.make_url(postgres_url), free_port(), request.param
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        settings = BOUNCER.format(server=url.port, port=port, mode=mode, size=size)
        (folder / "bouncer.ini").write_text(settings)
        (folder / "users").write_text(f'"{url.username}" "{url.password}"\n')
        if user:
            shutil.chown(folder, user)
        with serving([program("pgbouncer"), "bouncer.ini"], port, folder, user=user):
            yield url.set(port=port).render_as_string(hide_password=False)


def new_database(server_url, *, encoding="UTF8", commit="on"):
    name = f"test_{token_hex(4)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        connection.execute(f"ALTER DATABASE {name} SET synchronous_commit = {commit}")
    return f"{server_url.rpartition('/')[0]}/{name}"


def created(folder, url):
    database = Database(folder, new_manifest(url), url)
    database.check_reachable()
    database.create("{}")
    return closing(database)


def test_projects_that_share_pgbouncer_keep_apart(tmp_path, bouncer_url):
    def answer(database, worker):
        for number in range(12):  # The driver would prepare a statement at its fifth use.
            with database.writing() as session:
                append(session, [Entry(str(number), "r", worker, "same")])
        with database.reading() as session:
            return [entry.worker for entry in read_log(session)]

    with (
        created(tmp_path, bouncer_url) as one,
        created(tmp_path, bouncer_url) as other,
        ThreadPoolExecutor(2) as pool,
    ):
        assert list(pool.map(answer, (one, other), "ab")) == [["a"] * 12, ["b"] * 12]
    with psycopg.connect(bouncer_url) as connection:
        assert "kgres_" not in connection.execute("SHOW search_path").fetchone()[0]


def test_sql_ascii_holds_any_script(tmp_path, postgres_url):
    entry = Entry("http://x/乱", "r", "Zoë 李", "same")
    with created(tmp_path, new_database(postgres_url, encoding="SQL_ASCII")) as database:
        with database.writing() as session:
            append(session, [entry])
        with database.reading() as session:
            assert read_log(session)[0][:4] == entry[:4]


def test_latin1_is_refused_before_any_work(tmp_path, postgres_url, tiny):
    url = new_database(postgres_url, encoding="LATIN1")
    with pytest.raises(kgres.ProjectError, match="encoding LATIN1.*createdb"):
        kgres.Project.create(tmp_path / "p", *tiny, database=url)
    assert not (tmp_path / "p").exists()


def test_an_older_project_in_latin1_works_as_far_as_it_can(tmp_path, postgres_url):
    url = new_database(postgres_url, encoding="LATIN1")
    with closing(Database(tmp_path, new_manifest(url), url)) as database:
        database.create("{}")
        with database.writing() as session:
            append(session, [Entry("l", "r", "Zoë", "same")])
        with pytest.raises(kgres.ProjectError, match="LATIN1"), database.writing() as session:
            append(session, [Entry("l", "r", "李", "same")])
        with database.reading() as session:
            assert [entry.worker for entry in read_log(session)] == ["Zoë"]


@pytest.mark.parametrize(("server", "ours"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_commits_wait_for_the_disk(tmp_path, postgres_url, server, ours):
    url = new_database(postgres_url, commit=server)
    with created(tmp_path, url) as database, database.writing() as session:
        assert session.scalar(sa.text("SHOW synchronous_commit")) == ours
