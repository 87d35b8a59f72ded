"""Answers and votes, as spreadsheets, Mechanical Turk and the answer log hold them."""

import re
from pathlib import Path

import polars as pl

from kgres.errors import InputError
from kgres.formats.answer_words import ANSWER_WORDS, as_answers
from kgres.formats.tables import (
    Table,
    column_key,
    find_column,
    find_header,
    read_table,
    rows_below,
    write_table,
)
from kgres.formats.turk import form_answers
from kgres.kb.iris import repair_iris
from kgres.reading.tables.cells import whole_numbers
from kgres.reading.tables.grid import Grid

_LEFT = ("left", "leftiri", "inputleft", "inputleftiri", "leftid", "inputleftid")
_RIGHT = ("right", "rightiri", "inputright", "inputrightiri", "rightid", "inputrightid")
_QUESTION = ("question", "task", "questionid", "taskid", "inputquestion", "hitid")
_WORKER = ("worker", "workerid", "annotator")
_ANSWER = ("answer", "label", "vote")
_LOG = ("left", "right", "worker", "answer", "trusted", "time", "note", "screen")
# These tell which version of the KBs the ids are of.
_VERSION = ("left_label", "right_label", "edition")
_LOG_WORDS = ("undo", "together", "apart", "withdrawn")


def read_answers(
    source: Table, encoding: str | None = None, notes: list[str] | None = None
) -> pl.DataFrame:
    """Read answers into `row`, `left`, `right`, `worker` and `answer`, in the file's order.

    `worker` is "" where the file names none. `answer` is same, different, unsure or undo, and
    rows without one are left out. `trusted` (Boolean), `time`, `note`, `screen`, the labels and
    `edition` follow if the file has them. With `screen`, one side may be "", for "has no match".
    Warnings are added to `notes`.
    """
    notes = [] if notes is None else notes
    return answers_in(read_table(source, encoding, notes), notes)


def answers_in(grid: Grid, notes: list[str]) -> pl.DataFrame:
    """As `read_answers`, of a table that has been read."""
    words = ANSWER_WORDS | {word: word for word in _LOG_WORDS}
    table = _read(grid, {"left": _LEFT, "right": _RIGHT}, (*_LOG[4:], *_VERSION), words, notes)
    if "trusted" in table.columns:
        trusted = as_answers(table["trusted"])
        unclear = table["trusted"].is_not_null() & ~trusted.is_in(["same", "different"]).fill_null(
            False
        )
        _refuse(grid, table.filter(unclear), "trusted", "Write true or false.")
        table = table.with_columns(trusted.eq_missing("same"))
    for side in ("left", "right"):
        table = table.with_columns(
            repair_iris(whole_numbers(table[side]).fill_null("").str.replace("^<(.*)>$", "$1"))
        )
    return table.with_columns(pl.col("worker").fill_null(""))


def has_answers(source: Table) -> bool:
    """Whether someone has written under "answer" in this table of pairs, which is no answer log."""
    try:
        grid = read_table(source, None, [])
    except InputError:
        return False
    header, titles = find_header(
        grid, lambda keys: all(keys.intersection(own) for own in (_LEFT, _RIGHT, ("answer",)))
    )
    if {"trusted", "time"} <= set(titles.values()):
        return False
    columns = [column for column, title in titles.items() if column_key(title) == "answer"]
    return grid.cells.filter(pl.col("row") > header, pl.col("column").is_in(columns)).height > 0


def read_votes(
    source: Table, encoding: str | None = None, notes: list[str] | None = None
) -> pl.DataFrame:
    """`row`, `question`, `worker` and `answer` (same, different or unsure), in the file's order."""
    notes = [] if notes is None else notes
    grid = read_table(source, encoding, notes)
    table = _read(grid, {"question": _QUESTION}, (), ANSWER_WORDS, notes)
    _refuse(grid, table.filter(pl.col("worker").is_null()), "worker", "Say whose vote it is.")
    return table


def write_answers(answers: pl.DataFrame, path: Path | str | None) -> None:
    """Write the columns that `read_answers` takes back."""
    write_table(
        answers.select(name for name in (*_LOG, *_VERSION) if name in answers.columns), path
    )


def _read(
    grid: Grid,
    subject: dict[str, tuple[str, ...]],
    optional: tuple[str, ...],
    words: dict[str, str],
    notes: list[str],
) -> pl.DataFrame:
    expected = f"Give it a header with the columns {', '.join(subject)}, worker and answer."
    if grid.cells.is_empty():
        raise InputError(f"{grid.name} is empty. {expected}")
    header, titles = find_header(grid, lambda keys: all(keys & set(k) for k in subject.values()))
    if not header:
        row, cells = next(iter(grid.top().items()))
        found = ", ".join(repr(title[:40]) for title in list(cells.values())[:12])
        raise InputError(
            f"{grid.name}, row {row} has {found}, and no row is the header. {expected}"
        )
    wanted = {**subject, "worker": _WORKER, "answer": _ANSWER, "status": ("assignmentstatus",)}
    if find_column(grid, titles, wanted["status"]) is not None:
        wanted |= {"reject": ("reject",), "title": ("title",)}
    wanted |= {name: (column_key(name),) for name in optional}
    wanted |= {n: (*wanted[n], f"input{column_key(n)}") for n in _VERSION if n in optional}
    found_at = {name: find_column(grid, titles, keys) for name, keys in wanted.items()}
    columns = {name: column for name, column in found_at.items() if column is not None}
    fields = {t: c for c, t in titles.items() if re.match(r"(?i)answer\.\D", t)}
    if fields and column_key(titles.get(columns.get("answer", -1), "")) != "answer":
        columns.pop("answer", None)  # Beside a form, "label" is what the requester expected.
    if "answer" not in columns and not fields:
        raise InputError(f"{grid.name}, row {header} has no column 'answer'. {expected}")

    table = rows_below(grid, header, columns | fields)
    if "status" in columns:
        rejected = pl.col("status").str.to_lowercase().eq_missing("rejected")
        if "reject" in columns:  # Where a requester marks the assignments to turn down.
            rejected |= pl.col("reject").is_not_null()
        if count := table.filter(rejected).height:
            notes.append(f"{grid.name}: rejected assignments were ignored ({count:,}).")
        table = table.filter(~rejected)
    if "answer" not in columns:
        asked = table.get_column("title", default=pl.Series(dtype=pl.String))
        table = table.with_columns(
            answer=form_answers(grid.name, table.select("row", *fields), asked)
        )
    if "worker" not in columns:
        table = table.with_columns(worker=pl.lit(None, pl.String))
    _refuse_slipped(grid, header, table, words)
    if 0 < (unanswered := table["answer"].null_count()) < table.height:
        notes.append(f"{grid.name}: rows with no answer were left out ({unanswered:,}).")
    table = table.filter(pl.col("answer").is_not_null())
    answers = as_answers(table["answer"], words)
    remedy = "Write same, different or unsure (or yes and no, or 1 and 0)."
    _refuse(grid, table.filter(answers.is_null()), "answer", remedy)
    for name in subject:
        lacking = table.filter(pl.col(name).is_null())
        if "screen" in columns:  # The answer log, in which one side alone is "has no match".
            lacking = lacking.filter(pl.all_horizontal(pl.col(*subject).is_null()))
        _refuse(grid, lacking, name, "Fill it in, or remove the row.")
    worker = pl.col("worker").str.normalize("NFC")
    return table.select("row", *subject, worker, answers, *(n for n in optional if n in columns))


def _refuse_slipped(grid: Grid, header: int, table: pl.DataFrame, words: dict[str, str]) -> None:
    """Refuse a row with an answer as its worker: it lacks a cell, and would look unanswered."""
    slipped = table.filter(
        pl.col("answer").is_null() & as_answers(table["worker"], words).is_not_null()
    )
    slipped = slipped.filter(pl.col("worker").str.len_chars() > 1)
    if slipped.height:
        raise InputError(
            f"{grid.name}, row {slipped['row'][0]} has {slipped['worker'][0]!r} as its worker and "
            f"no answer. Put each cell under its name in row {header}."
        )


def _refuse(grid: Grid, bad: pl.DataFrame, column: str, remedy: str) -> None:
    if bad.height:
        value = bad[column][0]
        flaw = f"has no {column}" if value is None else f"has {value[:80]!r} as its {column}"
        more = f" ({bad.height:,} rows are like it)" if bad.height > 1 else ""
        raise InputError(f"{grid.name}, row {bad['row'][0]} {flaw}{more}. {remedy}")
