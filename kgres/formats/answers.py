"""Answers and votes, as spreadsheets, Mechanical Turk and the answer log hold them."""

from pathlib import Path

import polars as pl

from kgres.errors import InputError
from kgres.formats.tables import (
    Table,
    column_key,
    find_column,
    find_header,
    read_table,
    rows_below,
    write_table,
)
from kgres.kb.cells import whole_numbers
from kgres.kb.grid import Grid
from kgres.kb.iris import repair_iris
from kgres.kb.names import words_of

# Besides English, the words that Excel shows for TRUE and FALSE in other languages.
_WORDS = {
    "same": "same, yes, y, 1, true, t, match, ja, oui, sí, si, wahr, vrai, verdadero, vero, waar",
    "different": "different, no, n, 0, false, f, diff, no match, non match, nonmatch, not same, "
    "not the same, nein, non, nee, falsch, faux, falso, onwaar",
    "unsure": "unsure, ?, not sure, unknown, maybe, skip, don't know, dont know, can't tell",
}
ANSWER_WORDS = {word: answer for answer, words in _WORDS.items() for word in words.split(", ")}

_LEFT = ("left", "leftiri", "inputleft", "inputleftiri", "leftid", "inputleftid")
_RIGHT = ("right", "rightiri", "inputright", "inputrightiri", "rightid", "inputrightid")
_QUESTION = ("question", "task", "questionid", "taskid", "inputquestion", "hitid")
_WORKER = ("worker", "workerid", "annotator")
_ANSWER = ("answer", "answeranswer", "label", "vote")
_LOG = ("left", "right", "worker", "answer", "trusted", "time", "note", "screen")


def read_answers(
    source: Table, encoding: str | None = None, notes: list[str] | None = None
) -> pl.DataFrame:
    """`row`, `left`, `right`, `worker` and `answer`, in the file's order.

    `worker` is "" where the file names none. `answer` is same, different, unsure or undo, and
    rows without one are left out. `trusted` (Boolean), `time`, `note` and `screen` follow if the
    file has them. With `screen`, one side may be "", for "has no match".
    Warnings are added to `notes`.
    """
    notes = [] if notes is None else notes
    grid = read_table(source, encoding, notes)
    words = ANSWER_WORDS | {"undo": "undo"}
    table = _read(grid, {"left": _LEFT, "right": _RIGHT}, _LOG[4:], words, notes)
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
    write_table(answers.select(name for name in _LOG if name in answers.columns), path)


def as_answers(cells: pl.Series, words: dict[str, str] = ANSWER_WORDS) -> pl.Series:
    """The answer that each cell stands for, or null."""
    plain = cells.str.to_lowercase().str.normalize("NFC").str.replace(r"^([01])[.,]0+$", "$1")
    plain = plain.str.replace_all(r"\b[\s_-]+", " ").str.replace_all("’", "'")
    return plain.replace_strict(words, default=None, return_dtype=pl.String)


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
    wanted |= {"reject": ("reject",)} if find_column(grid, titles, wanted["status"]) else {}
    wanted |= {name: (name,) for name in optional}
    found_at = {name: find_column(grid, titles, keys) for name, keys in wanted.items()}
    columns = {name: column for name, column in found_at.items() if column is not None}
    fields = {t: c for c, t in titles.items() if t.lower().startswith("answer.")}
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
        table = table.with_columns(answer=_form_answer(grid, table.select(list(fields))))
    if "worker" not in columns:
        table = table.with_columns(worker=pl.lit(None, pl.String))
    _refuse_slipped(grid, header, table, words)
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


def _form_answer(grid: Grid, fields: pl.DataFrame) -> pl.Expr:
    """Of a Mechanical Turk form's fields, the one with the answer, or one checkbox for each."""
    boxes = {
        name: word for name in fields.columns for word in words_of(name)[1:] if word in _WORDS
    } or {
        name: ANSWER_WORDS[word]
        for name in fields.columns
        for word in words_of(name)[1:]
        if word in ("yes", "no")
    }
    if len(set(boxes.values())) > 1:
        ticked = (
            pl.when(pl.col(name).str.to_lowercase().is_in(["true", "on", "1"])).then(pl.lit(answer))
            for name, answer in boxes.items()
        )
        return pl.concat_str(ticked, separator=" and ", ignore_nulls=True).replace("", None)
    fitting = [c.name for c in fields if as_answers(c).count() > c.count() / 2] or fields.columns
    if len(fitting) > 1:
        fitting = [n for n in fitting if column_key(n).endswith(("same", "match"))] or fitting
    if len(fitting) > 1 and fields.height:
        raise InputError(
            f"{grid.name}: any of {', '.join(fitting)} may hold the answer. "
            "Rename the right one to 'answer'."
        )
    return pl.col(fitting[0])


def _refuse_slipped(grid: Grid, header: int, table: pl.DataFrame, words: dict[str, str]) -> None:
    """A row that lacks a cell can have its answer in the column before, and look unanswered."""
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
