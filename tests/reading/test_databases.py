"""SQLite and PostgreSQL as sources."""

import gc
import gzip
import sqlite3
import subprocess
import sys
import traceback
import zipfile
from contextlib import closing
from pathlib import Path
from secrets import token_hex

import psycopg
import pytest

from kgres.errors import InputError
from kgres.reading.databases import tables as database_tables
from kgres.reading.documents import DocumentReader, source_name
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions
from tests.servers import free_port

ODD = 'a"; DROP TABLE authors; -- %s :b'
SCHEMA = f'''
CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT, born DATE, alive BOOLEAN, seen TIMESTAMP);
CREATE TABLE books (title TEXT, by_whom INTEGER REFERENCES Authors, price NUMERIC);
CREATE INDEX titles ON books (title, by_whom, price);
CREATE TABLE "{ODD.replace('"', '""')}" ("select" TEXT, "100% ?" TEXT);
CREATE TABLE alembic_version (version_num TEXT);
CREATE VIEW names AS SELECT name FROM authors;
INSERT INTO authors VALUES (2, 'Bo', NULL, FALSE, '2020-01-02 03:04:05');
INSERT INTO authors VALUES (1, 'Zoë', '1961-03-25', TRUE, '2020-01-02 00:00:00');
INSERT INTO books VALUES ('Z', 1, 1.234), ('A', 2, 7);
INSERT INTO "{ODD.replace('"', '""')}" VALUES ('x', 'y');
'''
TABLES = {
    "authors": [
        ["id", "name", "born", "alive", "seen"],
        ["1", "Zoë", "1961-03-25", "true", "2020-01-02"],
        ["2", "Bo", "false", "2020-01-02T03:04:05"],
    ],
    "books": [["title", "by_whom", "price"], ["Z", "1", "1.234"], ["A", "2", "7"]],
    ODD: [["select", "100% ?"], ["x", "y"]],
}


def sqlite(path, script=SCHEMA):
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA synchronous = OFF;" + script)
    return path


def postgres(server_url, script=SCHEMA):
    """The URL of a new schema."""
    schema = f"source_{token_hex(4)}"
    with psycopg.connect(server_url) as connection:
        connection.execute(f"CREATE SCHEMA {schema}; SET search_path = {schema}; {script}")
    return f"{server_url}?options=-csearch_path={schema}"


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    if request.param == "sqlite":
        return sqlite(tmp_path / "shop ?#%41.db")
    return postgres(request.getfixturevalue("postgres_url"))


def test_tables_cells_and_keys(database, tables, grids):
    found, notes = tables(database)
    assert found == TABLES and "'names'" in notes[0]
    authors, books = map(grids(database)[0].get, ["authors", "books"])
    assert authors.primary_key == ("id",)
    assert list(map(str, books.foreign_keys)) == ["books.by_whom=authors.id"]
    kinds = authors.cells.filter(row=2).sort("column")["kind"]
    assert kinds.to_list() == ["number", "text", "date", "boolean", "date"]


def test_a_long_table_comes_in_pieces(database, monkeypatch):
    monkeypatch.setattr(database_tables, "BATCH_ROWS", 1)
    rows = {}
    for _, parts in DocumentReader(ReadOptions(), [], piece_size=0).read(database):
        for pieces in parts:
            for grid in pieces:
                rows.setdefault(grid.table, []).append(sorted(set(grid.cells["row"])))
    assert rows["books"][:2] == [[1, 2], [1, 3]]


def test_sqlite_packed_and_in_folders(tmp_path, tables):
    (folder := tmp_path / "folder").mkdir()
    data = sqlite(folder / "shop").read_bytes()
    with zipfile.ZipFile(tmp_path / "shop.zip", "w") as archive:
        archive.writestr("data/shop.db", data)
        archive.writestr("README.md", "A shop")
    for found, _ in (
        tables(folder),
        tables(tmp_path / "shop.zip"),
        tables(gzip.compress(data), "a"),
    ):
        assert found == TABLES


def test_sqlite_with_a_write_ahead_log(tmp_path, tables):
    (folder := tmp_path / "folder").mkdir()
    path = sqlite(folder / "shop.db", "PRAGMA journal_mode = WAL;" + SCHEMA)
    assert tables(path)[0] == TABLES and list(folder.iterdir()) == [path]
    with closing(sqlite3.connect(path)) as writer:
        writer.executescript("INSERT INTO books VALUES ('New', 1, 2)")
        found, notes = tables(folder)
        assert found["books"][-1] == ["New", "1", "2"] and len(notes) == 1
        with zipfile.ZipFile(tmp_path / "live.zip", "w") as archive:
            for file in (path, Path(f"{path}-wal")):
                archive.write(file, file.name)
    with pytest.raises(InputError, match="latest changes"):
        tables(tmp_path / "live.zip")
    with zipfile.ZipFile(tmp_path / "live.zip") as archive:
        archive.extractall(tmp_path / "copied")
    assert tables(tmp_path / "copied")[0] == found


def test_sqlite_as_loose_as_it_is(tmp_path, tables, grids):
    script = """
    CREATE TABLE t (a INTEGER, b DATE, c REFERENCES gone (id), d BLOB);
    INSERT INTO t VALUES (1, 'spring', CAST(x'41c3bf' AS TEXT), x'00ff'), ('two', 1999, 2.5, NULL);
    CREATE TABLE pairs (x, y, PRIMARY KEY (x, y)) WITHOUT ROWID;
    CREATE TABLE uses (p, q, FOREIGN KEY (P, Q) REFERENCES PAIRS (X, Y));
    CREATE VIRTUAL TABLE search USING fts5 (text);
    """
    found, notes = tables(path := sqlite(tmp_path / "t.db", script))
    assert list(found) == ["pairs", "t", "uses"] and "bytes" in notes[1]
    assert found["t"][1:] == [["1", "spring", "Aÿ"], ["two", "1999", "2.5"]]
    assert list(map(str, grids(path)[0]["uses"].foreign_keys)) == ["uses.p,q=pairs.x,y"]


def test_a_broken_sqlite_file(tmp_path, tables):
    with pytest.raises(InputError, match="cannot be read as a SQLite database: .*malformed.$"):
        tables(sqlite(tmp_path / "t.db").read_bytes()[:5000], "cut.db")


def test_postgres_types_and_partitions(postgres_url, tables):
    script = """
    CREATE TABLE t (id uuid PRIMARY KEY, tags text[], more jsonb, until date, n numeric, at point)
        PARTITION BY HASH (id);
    CREATE TABLE part PARTITION OF t FOR VALUES WITH (MODULUS 1, REMAINDER 0);
    INSERT INTO t VALUES ('00000000-0000-0000-0000-000000000001', '{a,b}', '{"city": "Rome"}',
        'infinity', 12345678901234567890.5, '(1,2)');
    """
    ((header, row),) = tables(postgres(postgres_url, script))[0].values()
    assert header == ["id", "tags", "more.city", "until", "n", "at"]
    assert row[1:] == ["a", "b", "Rome", "infinity", "12345678901234567890.5", "(1,2)"]


def test_postgres_views_are_read_if_they_are_all_and_cannot_write(postgres_url, tables):
    url = postgres(postgres_url, "CREATE VIEW v AS VALUES ('b', 1), ('a', 2)")
    assert tables(url)[0] == {"v": [["column1", "column2"], ["a", "2"], ["b", "1"]]}
    url = postgres(postgres_url, "CREATE SEQUENCE s; CREATE VIEW v AS SELECT nextval('s')")
    with pytest.raises(InputError, match="read-only transaction"):
        tables(url)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://kgres:hunter2@{server}/postgres", "password authentication failed"),
        ("postgres://kgres:a@hunter2/?#hunter2@{server}/postgres", "authentication failed"),
        ("postgresql://{server}/postgres?user=kgres&password=a@hunter2", "authentication failed"),
        ("postgresql://kgres:hunter2@127.0.0.1:{closed}/shop", "refused"),
        ("postgresql://kgres:hunter2/shop", "not a valid URL"),
        ("mysql://kgres:hunter2@{server}/shop", "give a postgresql:// URL"),
    ],
)
@pytest.mark.parametrize("kind", [str, Path])
def test_a_failure_has_its_cause_and_no_password(postgres_url, tables, url, cause, kind):
    server = postgres_url.partition("@")[2].partition("/")[0]
    url = kind(url.format(server=server, closed=free_port()))
    with pytest.raises(InputError, match=cause) as caught:
        tables(url)
    assert "\n" not in str(caught.value)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value)) + source_name(url)


def test_other_sources_need_no_sqlalchemy():
    code = "import sys, kgres.reading.load; sys.exit('sqlalchemy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_project_neither_stores_nor_shows_the_password(postgres_url, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url, other = postgres(postgres_url), sqlite(tmp_path / "other.db")
    results = [
        cli("init", "project", url, other),
        cli("export", "project", "-o", "links.csv"),
        cli("link", url, other, "--seeds", url, fails=True),
        cli("status", url, fails=True),
        cli("init", url, other, fails=True),
    ]
    assert "Zoë" in Path("links.csv").read_text(encoding="utf-8")
    assert [r.out + r.err for r in results if "test-secret" in r.out + r.err] == []
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert [file for file in files if b"test-secret" in file.read_bytes()] == []


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_text_in_another_encoding_is_refused_until_that_is_named(tmp_path):
    script = "CREATE TABLE shops (name); INSERT INTO shops VALUES (CAST(x'436166e9' AS TEXT));"
    sqlite(path := tmp_path / "shops.db", script)
    with pytest.raises(InputError, match="not UTF-8.*--encoding") as refusal:
        load_kb(path)
    sqlite(path, "PRAGMA busy_timeout = 0; UPDATE shops SET rowid = 7;")  # It is not locked.
    del refusal
    gc.collect()
    assert load_kb(path, ReadOptions(encoding="cp1252")).entities["name"].to_list() == ["Café"]
