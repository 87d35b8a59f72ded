"""A SQLite file, which is left exactly as it was."""

import re
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from kgres.errors import InputError
from kgres.reading.databases.tables import (
    BOOKKEEPING,
    Table,
    describe,
    quoted_column,
    select_from,
    table_grids,
)
from kgres.reading.files import Document
from kgres.reading.notes import quoted
from kgres.reading.tables.grid import Grid

# How the names of the tables end in which a full-text or spatial index keeps its data.
_SHADOW = re.compile("_(?:data|idx|content|docsize|config|segments|segdir|stat|node|parent|rowid)$")
# A view is a query, which may compute without end. Tables hold all that it could show.
_NOT_STORED = sa.text(
    "SELECT name, type FROM sqlite_master WHERE type = 'view' OR type = 'table' AND rootpage = 0"
)


def read_sqlite(
    document: Document, notes: list[str], piece_size: float, encoding: str | None
) -> Iterator[Iterator[Grid]]:
    """Each table in its pieces."""
    name = document.name

    def decode(data: bytes) -> str:
        """SQLite stores whatever bytes it is given."""
        for codec in filter(None, ("utf-8", encoding)):
            with suppress(UnicodeDecodeError):
                return data.decode(codec)
        raise InputError(
            f"{name} holds text that is not UTF-8: {data[:60].decode(errors='replace')!r}. "
            "Name its encoding with --encoding, such as windows-1252."
        )

    def pieces(table: Table) -> Iterator[Grid]:
        # Without an index, rows come in the order of their rowid or primary key.
        query = select_from(table, list(map(quoted_column, table.types))).suffix_with("NOT INDEXED")
        try:
            with _damage(name):
                rows = connection.execute(query)
                yield from table_grids(name, table, rows.fetchmany, notes, piece_size)
        except InputError:
            connection.close()  # Nobody reads on, and until then nobody could write to the file.
            raise

    with _damage(name), _file(document) as path:
        engine = sa.create_engine(
            "sqlite://", creator=lambda: _open(path, decode), poolclass=sa.NullPool
        )
        with engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")  # All tables are read as of one moment.
            computed = {row.name: row.type for row in connection.execute(_NOT_STORED)}
            if computed:
                notes.append(
                    f"{name}: views and virtual tables were not read: {quoted(sorted(computed))}."
                )
            names = [
                table
                for table in sa.inspect(connection).get_table_names()
                if table not in BOOKKEEPING | computed.keys()
                and computed.get(_SHADOW.sub("", table)) != "table"
                and not table.startswith("gpkg_")
            ]
            try:
                yield from map(pieces, describe(name, connection, names))
            finally:  # With no rollback, for the garbage collector may have closed it already.
                if not connection.closed:
                    connection.invalidate()


@contextmanager
def _file(document: Document) -> Iterator[Path]:
    """The file itself, or a copy if it is packed or SQLite would make files beside it."""
    path, has_log = document.path, document.head[18:19] == b"\2"
    path = path and path.resolve()
    if path and (not has_log or all(Path(f"{path}-{end}").exists() for end in ("wal", "shm"))):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="kgres-") as scratch:
        with (copy := Path(scratch, "database")).open("wb") as file:
            shutil.copyfileobj(document.stream, file)
        if path and (log := Path(f"{path}-wal")).exists():
            shutil.copyfile(log, f"{copy}-wal")
        yield copy


def _open(path: Path, decode: Callable[[bytes], str]) -> sqlite3.Connection:
    # A source may be read ahead in one thread, and on in another.
    connection = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, check_same_thread=False)
    connection.text_factory = decode
    return connection


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except (sa.exc.SQLAlchemyError, sqlite3.Error, OSError) as error:
        cause = getattr(error, "orig", error)
        raise InputError(f"{name} cannot be read as a SQLite database: {cause}.") from error
