"""Sheets and logs outlive updates, so they say which edition of the KBs their ids are of.

A file that does not is told by its labels. None of its answers may land on another row.
"""

import numpy as np
import polars as pl
from sqlmodel import Session

from kgres.compute.arrays import Bools
from kgres.errors import InputError
from kgres.formats.orient import as_iris, orient_pairs
from kgres.formats.pair_tables import LABELS
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import known_as
from kgres.project.linking.tasks import Sides
from kgres.project.state.snapshot import Snapshot
from kgres.store.editions import earlier_editions, followed

_ENDS = ("left", "right")


def in_this_edition(
    session: Session, snapshot: Snapshot, answers: pl.DataFrame, name: str
) -> pl.DataFrame:
    """The rows of `read_answers`, with the IRIs that their records have now.

    `followed` says that a row was written before an update. `name` is the file's, for a refusal.
    """
    kbs, present = (snapshot.task.left, snapshot.task.right), snapshot.records.config.edition
    earlier = [edition for edition in earlier_editions(session) if edition != present]
    missing = (column for column in ("edition", *LABELS) if column not in answers.columns)
    answers = answers.with_columns(pl.lit(None, pl.String).alias(column) for column in missing)

    def read_as(edition: str, rows: pl.DataFrame) -> pl.DataFrame:
        if edition not in earlier:
            return _as_given(rows, kbs).with_columns(followed=False)
        ends = (as_iris(rows[end], kb) for end, kb in zip(_ENDS, kbs, strict=True))
        return _followed(session, edition, rows.with_columns(ends)).with_columns(followed=True)

    parts = [read_as(present, answers.clear())]
    for (edition,), rows in answers.partition_by("edition", as_dict=True).items():
        found = read_as(edition, rows)
        if edition not in (present, *earlier) and _misnamed(found, kbs).any():
            tries = [found, *(read_as(own, rows) for own in earlier if edition is None)]
            found = min(tries, key=lambda own: int(_misnamed(own, kbs).sum()))
            _check_labels(found, kbs, name, is_foreign=edition is not None)
        parts.append(found)
    return pl.concat(parts).sort("row")


def _as_given(rows: pl.DataFrame, kbs: Sides) -> pl.DataFrame:
    """With IRIs for ids, and the left entity first."""
    alone = (rows["left"] == "") | (rows["right"] == "")  # "has no match"
    single = rows.filter(alone).with_columns(
        as_iris(rows.filter(alone)[end], kb) for end, kb in zip(_ENDS, kbs, strict=True)
    )
    return pl.concat([orient_pairs(rows.filter(~alone), *kbs), single])


def _followed(session: Session, edition: str, rows: pl.DataFrame) -> pl.DataFrame:
    pairs = followed(session, edition, rows.select(_ENDS).rows())
    return rows.with_columns(pl.DataFrame(pairs, dict.fromkeys(_ENDS, pl.String), orient="row"))


def names_in(kb: KnowledgeBase, iris: pl.Series) -> pl.Series:
    """Null for an entity that the KB lacks."""
    return kb.entities["name"].gather(pl.Series(kb.ids(iris)).replace(-1, None))


def _plain(names: pl.Series) -> pl.Series:
    """What is left of a name after a spreadsheet or a tidy person has had it."""
    return names.str.to_lowercase().str.replace_all(r"\W+", "").replace("", None)


def _strange_labels(rows: pl.DataFrame, kbs: Sides) -> list[pl.Series]:
    """Per side: each label that is not its entity's name, or else null. A pair may be turned."""
    one, other = (_plain(names_in(kb, rows[end])) for end, kb in zip(_ENDS, kbs, strict=True))
    left, right = (_plain(rows[label]) for label in LABELS)
    turned = ((left == other) | left.is_null()) & ((right == one) | right.is_null())
    return [
        label.set((turned | (label == own)).fill_null(False), None)
        for label, own in ((left, one), (right, other))
    ]


def _misnamed(rows: pl.DataFrame, kbs: Sides) -> Bools:
    left, right = _strange_labels(rows, kbs)
    return (left.is_not_null() | right.is_not_null()).to_numpy()


def _check_labels(rows: pl.DataFrame, kbs: Sides, name: str, is_foreign: bool) -> None:
    """Refuse labels that name other entities; in a file for other KBs, also many strange ones."""
    left, right = (
        labels.is_in(_plain(kb.entities["name"]).implode()).fill_null(False).to_numpy()
        for labels, kb in zip(_strange_labels(rows, kbs), kbs, strict=True)
    )
    misnamed = _misnamed(rows, kbs)
    wrong = misnamed if is_foreign and misnamed.mean() > 0.5 else left | right
    if wrong.any():
        row = rows.row(int(np.argmax(wrong)), named=True)
        ids = " and ".join(known_as(kb, row[e]) for e, kb in zip(_ENDS, kbs, strict=True) if row[e])
        labels = " and ".join(repr(row[label][:80]) for label in LABELS if row[label])
        raise InputError(
            f"{name}, row {row['row']} is about {labels}, but here {ids} name other records: it "
            "was written for another version of the KBs. No answer was taken. Give it to a project "
            "of that version, and update that. If the ids are right, remove the labels' columns."
        )
