"""A project's folder and its manifest. Only the standard library, so that `status` is quick."""

import json
import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from kgres.errors import KgresError, ProjectError
from kgres.formats.atomic import sync_folder, write_atomically
from kgres.reading.projects import INPUTS, MANIFEST, SQLITE
from kgres.reading.urls import is_database_url, public_url

# Raise it when an older kgres would misread the folder. The database has its own revisions.
FORMAT = 4
_DRAFT = ".kgres-draft-"


@dataclass(frozen=True)
class Manifest:
    """What never changes in a project, but by a migration. All else is in the database."""

    format: int
    database: str | None
    """PostgreSQL's URL without its password, or None for the SQLite file."""
    schema: str | None
    """Each project has a schema of its own, so several can share a PostgreSQL database."""

    def write(self, folder: Path) -> None:
        write_durably(folder / MANIFEST, json.dumps(asdict(self), indent=2).encode() + b"\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        stated = json.loads(path.read_bytes())
        if stated["format"] > FORMAT:
            raise newer_format(folder, f"format {stated['format']}; this one reads up to {FORMAT}")
        return Manifest(stated["format"], stated["database"], stated["schema"])
    except (FileNotFoundError, NotADirectoryError):
        raise ProjectError(
            f"{folder} is not a kgres project: it has no {MANIFEST}. "
            "Check the path, or make a project with `kgres init`."
        ) from None
    except OSError as error:
        raise ProjectError(f"{path} cannot be read: {error.strerror}. Check its rights.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise ProjectError(f"{path} is damaged. Restore it from a backup.") from error


def newer_format(folder: Path, detail: str) -> ProjectError:
    return ProjectError(f"{folder} was written by a newer kgres ({detail}). Upgrade kgres.")


def connect_sqlite(folder: Path, mode: str = "rw") -> sqlite3.Connection:
    """Open the project's database.

    By default a missing file is an error: an empty one must not take the answers' place.
    """
    uri = f"{(folder / SQLITE).absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=60, isolation_level=None, check_same_thread=False)


def peek_stamp(folder: Path) -> str | None:
    """Read the SQLite database's stamp without loading SQLAlchemy; None if that fails."""
    try:
        with closing(connect_sqlite(folder)) as connection:
            return str(connection.execute("SELECT stamp FROM project").fetchone()[0])
    except (sqlite3.Error, TypeError):
        return None


def check_unused(folder: Path) -> None:
    if is_database_url(folder):
        raise ProjectError(f"{public_url(str(folder))} is a database. Name a folder before it.")
    try:
        used = os.path.lexists(folder) and (
            not folder.is_dir() or any(not p.name.startswith(_DRAFT) for p in folder.iterdir())
        )
    except OSError as error:
        raise unwritable(folder, error) from error
    if used:
        remedy = "Choose a new or an empty folder."
        if os.path.lexists(folder / MANIFEST):
            remedy = "Choose a new folder, or give this project new KBs with `kgres update`."
        raise ProjectError(f"{folder} already exists, and was left as it is. {remedy}")


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A hidden folder whose content becomes `folder` if the block succeeds."""
    check_unused(folder)
    # An existing folder is filled, not replaced: it may be a mount point or the working folder.
    existing = folder.is_dir()
    draft = (folder if existing else folder.parent) / (_DRAFT + secrets.token_hex(8))
    try:
        draft.mkdir(parents=True)
        yield draft
        sync_folder(draft)
        if existing:
            _move_in(draft, folder)
        else:
            draft.rename(folder)
        sync_folder(draft.parent)
    except OSError as error:
        check_unused(folder)
        raise unwritable(folder, error) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_in(draft: Path, folder: Path) -> None:
    # A rival `init` fails on the inputs, before it can replace a file. The manifest comes last.
    names = sorted((p.name for p in draft.iterdir()), key=lambda n: (n != INPUTS, n == MANIFEST))
    moved = []
    try:
        for name in names:
            (draft / name).rename(folder / name)
            moved.append(name)
    except BaseException:
        for name in moved:
            (folder / name).rename(draft / name)
        raise


def unwritable(path: Path, error: OSError) -> KgresError:
    return ProjectError(
        f"{path} cannot be written: {error.strerror or error}. "
        "Check its permissions and the free space."
    )


def write_durably(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise unwritable(path.parent, error) from error
    write_atomically(path, content)
