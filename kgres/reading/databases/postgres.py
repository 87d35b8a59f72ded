"""The tables on a PostgreSQL database's search path, read in one transaction that cannot write."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, unquote

import sqlalchemy as sa

from kgres.errors import InputError
from kgres.reading.databases.tables import (
    BATCH_ROWS,
    BOOKKEEPING,
    Table,
    describe,
    quoted_column,
    select_from,
    table_grids,
)
from kgres.reading.notes import quoted
from kgres.reading.tables.grid import Grid
from kgres.reading.urls import public_url, split_url

CONNECT_SECONDS = 10
LOCK_SECONDS = 30

# The inspector tells neither partitions nor rights.
_RELATIONS = sa.text("""
    SELECT relname, nspname, relkind IN ('v', 'm') AS is_view,
        pg_table_is_visible(c.oid) AS is_near, has_table_privilege(c.oid, 'SELECT') AS is_open
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm') AND NOT relispartition
        AND nspname !~ '^pg_' AND nspname <> 'information_schema'
    ORDER BY relname
""")
_TYPED = sa.Integer, sa.Numeric, sa.Float, sa.Boolean, sa.ARRAY, sa.JSON, sa.LargeBinary


def read_postgres(url: str, notes: list[str], piece_size: float) -> Iterator[Iterator[Grid]]:
    """Each table in its pieces."""
    name = public_url(url)

    def pieces(table: Table) -> Iterator[Grid]:
        query = _query(table, table.name in views).execution_options(yield_per=BATCH_ROWS)
        with _failure(url), connection.execute(query) as rows:
            yield from table_grids(name, table, rows.fetchmany, notes, piece_size)

    with _failure(url), _engine(url).connect() as connection:
        connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
        connection.exec_driver_sql("SET LOCAL DateStyle = ISO")
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_SECONDS}s'")
        names, views = _chosen(name, connection, notes)
        yield from map(pieces, describe(name, connection, names))


def _chosen(name: str, connection: sa.Connection, notes: list[str]) -> tuple[list[str], list[str]]:
    """The tables to read, and the views, which repeat their rows and so are a last resort."""
    found = [row for row in connection.execute(_RELATIONS) if row.relname not in BOOKKEEPING]
    near = [row for row in found if row.is_near]
    tables = [row.relname for row in near if row.is_open and not row.is_view]
    views = [row.relname for row in near if row.is_open and row.is_view]
    if tables and views:
        notes.append(f"{name}: views were not read: {quoted(views)}.")
    if closed := [row.relname for row in near if not row.is_open]:
        notes.append(f"{name}: this user may not read {quoted(closed)}.")
    if schemas := sorted({row.nspname for row in found if not row.is_near}):
        notes.append(
            f"{name}: the tables in the schema {quoted(schemas)} were not read. "
            "To read a schema, end the URL in ?options=-csearch_path=NAME."
        )
    return tables or views, views


def _query(table: Table, is_view: bool) -> sa.Select[Any]:
    """Other types come as the server writes them: Python has no date such as `infinity`."""
    texts = {
        title: sa.cast(quoted_column(title), sa.Text).label(f"kgres_{at}")
        for at, title in enumerate(table.types)
    }
    columns = [
        quoted_column(title) if isinstance(declared, _TYPED) else texts[title]
        for title, declared in table.types.items()
    ]
    # A plain scan may start in the middle of a table. Without a key, rows come as they are stored.
    order = map(quoted_column, table.primary_key or ("tableoid", "ctid"))
    return select_from(table, columns).order_by(*(texts.values() if is_view else order))


def _engine(url: str) -> sa.Engine:
    scheme, login, rest = split_url(url)
    if scheme.partition("+")[0] not in ("postgresql", "postgres"):
        raise InputError(
            f"{public_url(url)} cannot be read: give a postgresql:// URL, the path of a SQLite "
            "file, or the tables as files."
        )
    login = login and quote(login, safe=":%") + "@"
    parsed = sa.make_url(f"postgresql+psycopg://{login}{rest.replace('@', '%40')}")
    arguments = {
        "connect_timeout": parsed.query.get("connect_timeout", CONNECT_SECONDS),
        "client_encoding": "utf8",  # Otherwise a SQL_ASCII database gives bytes.
        "prepare_threshold": None,  # PgBouncer may not keep prepared statements.
    }
    return sa.create_engine(parsed, connect_args=arguments, poolclass=sa.NullPool)


@contextmanager
def _failure(url: str) -> Iterator[None]:
    """The cause is not chained, since a traceback would show what a bad URL holds."""
    name = public_url(url)
    try:
        yield
    except ImportError:
        raise InputError(
            "PostgreSQL needs a driver. In kgres's folder, run: pip install '.[postgres]'"
        ) from None
    except InputError:
        raise
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(
            f"{name} is not a valid URL: write postgresql://USER:PASSWORD@HOST:PORT/DATABASE."
        ) from None
    except sa.exc.SQLAlchemyError as error:
        cause = " ".join(str(getattr(error, "orig", error)).partition("\n")[0].split())
        if password := unquote(split_url(url)[1].partition(":")[2]):
            cause = cause.replace(f'"{password}"', '"…"')
        raise InputError(f"{name} cannot be read: {cause.rstrip('.')}.") from None
