"""Connections, transactions and migrations, on SQLite or PostgreSQL."""

import os
import secrets
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa
from sqlmodel import Session

from kgres.errors import InputError, KgresError, ProjectError
from kgres.reading.projects import SQLITE
from kgres.store.folder import FORMAT, Manifest, connect_sqlite, newer_format
from kgres.store.tables import ProjectRow

MIGRATIONS = Path(__file__).with_name("migrations")
ENVIRONMENT = "KGRES_DATABASE"
CONNECT_SECONDS = 10
_LOCK = sa.text("UPDATE project SET stamp = stamp")
_TOUCH = sa.text("UPDATE project SET stamp = :stamp")
# Only "off" acknowledges a commit before it is on disk. A stricter setting stays.
_SETTINGS = sa.text(
    "SELECT set_config('search_path', :schema, true), "
    "CASE current_setting('synchronous_commit') WHEN 'off' "
    "THEN set_config('synchronous_commit', 'on', true) END"
)
# SQL_ASCII stores any bytes as they come, so it holds UTF-8 too.
_ENCODINGS = ("UTF8", "SQL_ASCII")


def new_manifest(url: str | None) -> Manifest:
    url = url or os.environ.get(ENVIRONMENT)
    if not url:
        return Manifest(FORMAT, None, None)
    given = _postgres_url(url).difference_update_query(["password", "sslpassword"])
    public = sa.URL.create(
        "postgresql", given.username, None, given.host, given.port, given.database, given.query
    )
    return Manifest(FORMAT, public.render_as_string(), f"kgres_{secrets.token_hex(6)}")


class Database:
    """A project's database, which connects when first used. Safe to share between threads."""

    def __init__(self, folder: Path, manifest: Manifest, url: str | None = None) -> None:
        self._folder, self._schema = folder, manifest.schema
        # SQLite's own waiting sleeps in steps of up to 100 ms, so threads queue here.
        self._turn = threading.Lock()
        if manifest.database:
            parsed = _postgres_url(url or os.environ.get(ENVIRONMENT) or manifest.database)
            self._name = f"The database {parsed.set(query={}).render_as_string()}"
            self._remedy = f"Check the server, and give its URL in --database or {ENVIRONMENT}."
            self.engine = _postgres_engine(parsed, str(manifest.schema))
        elif url:
            raise InputError(f"{folder} keeps its answers in SQLite. Leave out --database.")
        else:
            self._name = str(folder / SQLITE)
            self._remedy = "Check its permissions and the free space, or restore it from a backup."
            self.engine = _sqlite_engine(folder)

    def check_reachable(self) -> None:
        """Before a new project: the server must answer, and hold names in any script."""
        if not self._schema:
            return
        with self.reading() as session:
            encoding = session.scalar(sa.text("SHOW server_encoding"))
        if encoding not in _ENCODINGS:
            raise ProjectError(
                f"{self._name} has the encoding {encoding}, which cannot hold every name. "
                "Make one with: createdb --encoding UTF8 --locale C --template template0 NAME"
            )

    def create(self, config: str) -> None:
        """Make the tables and the project's row, all or nothing."""
        if not self._schema:
            self._name, self._remedy = "The new database", "Check the free space. Nothing was made."
            with self._translated():
                connect_sqlite(self._folder, "rwc").close()
        with self.reading() as session:
            if self._schema:
                session.connection().execute(sa.schema.CreateSchema(self._schema))
            _migrate(session, self._folder)
            session.add(ProjectRow(stamp=secrets.token_hex(16), config=config))
            session.commit()

    def abandon(self) -> None:
        """Remove what `create` made outside the folder."""
        if self._schema:
            with suppress(KgresError), self.reading() as session:
                session.connection().execute(sa.schema.DropSchema(self._schema, cascade=True))
                session.commit()

    def upgrade(self) -> None:
        """Bring an older schema up to date, and refuse a newer one."""
        known = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
        with self.reading() as session:
            found = session.scalar(sa.text("SELECT version_num FROM alembic_version"))
        if found not in known:
            raise newer_format(self._folder, f"database revision {found}")
        if found != known[-1]:
            with self.writing() as session:
                _migrate(session, self._folder)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._translated(), Session(self.engine, expire_on_commit=False) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """A session that commits to the disk as the block ends, while all other writers wait."""
        with self._turn, self.reading() as session:
            session.connection().execute(_LOCK)
            yield session
            session.commit()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.IntegrityError:  # A caller's mistake, not the database's trouble.
            raise
        except (sa.exc.DBAPIError, sqlite3.Error) as error:
            reason = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise ProjectError(f"{self._name} cannot be used: {reason}. {self._remedy}") from error


def touch(session: Session) -> None:
    """Mark all that was derived from the database as stale."""
    session.connection().execute(_TOUCH, {"stamp": secrets.token_hex(16)})


def _migrate(session: Session, folder: Path) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": session.connection(), "folder": folder})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")


def _sqlite_engine(folder: Path) -> sa.Engine:
    def connect() -> sqlite3.Connection:
        connection = connect_sqlite(folder)
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")
        return connection

    engine = sa.create_engine("sqlite://", creator=connect, poolclass=sa.QueuePool, max_overflow=-1)
    # The driver would leave reads and schema changes outside the transaction.
    sa.event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    return engine


def _postgres_engine(url: sa.URL, schema: str) -> sa.Engine:
    """An engine that keeps to the project's schema.

    Nothing is set for a whole session, since PgBouncer may give each transaction another.
    """
    arguments = {
        "connect_timeout": CONNECT_SECONDS,
        "client_encoding": "utf8",  # Otherwise a SQL_ASCII database gives bytes.
        "prepare_threshold": None,
    }
    try:
        engine = sa.create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args=arguments,
            pool_pre_ping=True,
            # Writers take turns by a lock. A stricter default would fail the one that waited.
            isolation_level="READ COMMITTED",
        )
    except ImportError as error:
        raise ProjectError(
            "PostgreSQL needs a driver. In kgres's folder, run: pip install '.[postgres]'"
        ) from error
    sa.event.listen(engine, "begin", lambda begun: begun.execute(_SETTINGS, {"schema": schema}))
    return engine


def _postgres_url(url: str) -> sa.URL:
    with suppress(sa.exc.ArgumentError, ValueError):
        if (parsed := sa.make_url(url)).get_backend_name() in ("postgresql", "postgres"):
            return parsed
    raise InputError(  # Without the URL, which may hold a password.
        f"The URL in --database or {ENVIRONMENT} is not PostgreSQL's. Write "
        "postgresql://USER:PASSWORD@HOST/DATABASE, or leave it out to use SQLite."
    )
