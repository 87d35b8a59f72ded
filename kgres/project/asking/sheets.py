"""Keep new questions from overwriting a sheet that someone has filled in."""

from itertools import count
from pathlib import Path

import polars as pl
from sqlmodel import Session

from kgres.errors import InputError
from kgres.formats.answers import read_answers
from kgres.formats.atomic import is_standard_output, write_atomically
from kgres.formats.tables import column_key, find_header, read_table
from kgres.project.asking.older_sheets import in_this_edition
from kgres.project.state.snapshot import Snapshot


def make_way(
    path: str | None, session: Session, snapshot: Snapshot, columns: list[str]
) -> Path | None:
    """Refuse a sheet with answers that the project lacks, and copy any other that was written in.

    `columns` are those of a new sheet. Gives the copy, if one was made.
    """
    if path is None or is_standard_output(path) or not Path(path).is_file():
        return None
    try:
        if not _is_written_in(path, columns):
            return None
        is_taken = _is_taken(path, session, snapshot)
    except InputError:  # What cannot be read may still be hours of work.
        is_taken = False
    if not is_taken:
        raise InputError(
            f"{path} is filled in, and its answers would be lost. "
            "Give it to `kgres answer` first, or give -o another name."
        )
    old = Path(path)
    names = (old.with_stem(f"{old.stem}-answered-{number}") for number in count(1))
    copy = next(name for name in names if not name.exists())
    write_atomically(copy, old.read_bytes())
    return copy


def _is_written_in(path: str, columns: list[str]) -> bool:
    grid = read_table(path, None, [])
    header, titles = find_header(grid, lambda keys: bool(keys & {"left", "right", "answer"}))
    given = {column_key(name) for name in columns} - {"worker", "answer"}
    printed = [column for column, title in titles.items() if column_key(title) in given]
    written = grid.cells.filter(pl.col("row") > header, ~pl.col("column").is_in(printed))
    return bool(header and written.height)


def _is_taken(path: str, session: Session, snapshot: Snapshot) -> bool:
    answers = in_this_edition(session, snapshot, read_answers(path), path)
    logged: dict[tuple[str, ...], set[str]] = {}
    for entry in snapshot.records.log:
        logged.setdefault((entry.left, entry.right, entry.answer), {""}).add(entry.worker)
    rows = answers.select("left", "right", "answer", "worker").rows()
    return all(worker in logged.get(tuple(said), ()) for *said, worker in rows)
