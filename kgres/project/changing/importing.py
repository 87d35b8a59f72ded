"""Take a file or a frame of answers into the log: all of it, or none."""

import numpy as np

from kgres.errors import InputError
from kgres.formats.answers import read_answers
from kgres.formats.tables import Table
from kgres.project.asking.older_sheets import in_this_edition
from kgres.project.workspace import Workspace
from kgres.reading.documents import source_name
from kgres.store.log import ANONYMOUS, NO_ANSWERS, OWNER, Entry, check_name


def import_answers(
    workspace: Workspace,
    source: Table,
    trusted: bool,
    notes: list[str],
    encoding: str | None = None,
) -> tuple[int, int]:
    """Append a table's answers to the log. Gives how many were new, and how many it had."""
    name, table = source_name(source), read_answers(source, encoding, notes)
    snapshot = workspace.refresh()
    kbs = snapshot.task.left, snapshot.task.right
    with workspace.database.reading() as session:
        oriented = in_this_edition(session, snapshot, table, name)
    present = np.ones(table.height, bool)
    for side, kb in zip(("left", "right"), kbs, strict=True):
        present &= (kb.ids(oriented[side]) >= 0) | (oriented[side] == "").to_numpy()
    # An exported log may speak of entities that an update has since removed.
    is_log = {"trusted", "time"} <= set(table.columns) and present.any()
    logged = {entry[:2] for entry in snapshot.records.log}
    entries = []
    for row, known in zip(oriented.iter_rows(named=True), present, strict=True):
        final = trusted or bool(row.get("trusted"))
        worker = row["worker"] or (OWNER if final else ANONYMOUS)
        try:
            check_name(worker)
            if row["answer"] in NO_ANSWERS and not (is_log and row.get("screen")):
                raise InputError(
                    f"{row['answer']!r} is no answer. Write same, different or unsure."
                )
            itself = snapshot.task.within and row["left"] == row["right"]
            was_there = is_log or row["followed"] or (row["left"], row["right"]) in logged
            if itself or not (known or was_there):
                snapshot.ids(row["left"], row["right"])
        except InputError as error:
            raise InputError(f"{name}, row {row['row']}: {error} No answer was taken.") from None
        time = (row.get("time") or "") if is_log else ""
        note, screen = row.get("note") or "", (row.get("screen") or "") if is_log else ""
        said = row["left"], row["right"], worker, row["answer"]
        entries.append(Entry(*said, final, time, note, screen, snapshot.records.config.edition))
    if (older := oriented["followed"].to_numpy()).any():
        notes.append(f"{name} was written before an update. Its answers follow their records.")
        if gone := int((older & ~present).sum()):
            notes.append(f"Of those, {gone:,} are about a record that is gone, and do not count.")
    if not trusted and (marked := sum(entry.trusted for entry in entries)):
        notes.append(f"{name}: its column 'trusted' makes {marked:,} of the answers final.")
    return len(workspace.append(entries)), len(entries)
