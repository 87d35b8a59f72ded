"""The append-only log of answers, and the workers who gave them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sqlalchemy as sa
from sqlmodel import Session, col, select

from kgres.errors import InputError
from kgres.store.database import touch
from kgres.store.tables import Answer, Worker, now

ANSWERS = ("same", "different", "unsure", "undo")
OWNER = "owner"  # The worker whose name a trusted answer bears, unless it is given another.
ANONYMOUS = "anonymous"  # Likewise of an answer that is not trusted.
MAX_NAME = 200  # Room for any e-mail address or platform id.
MAX_NOTE = 2_000  # A few paragraphs.
# Up to this many entities are looked up by the index; beyond it, one scan is quicker.
MAX_LOOKUPS = 500


class Entry(NamedTuple):
    left: str
    right: str
    worker: str
    answer: str
    trusted: bool = False
    time: str = ""
    note: str = ""
    screen: str = ""

    @property
    def unmatched(self) -> bool:
        """Whether it is about one entity and the whole other KB, as "has no match" is."""
        return not (self.left and self.right)


# Built once: a server appends many times a second.
_LOG = sa.select(*(getattr(Answer, name) for name in Entry._fields)).order_by(col(Answer.id))
_LOG_OF_LEFTS = _LOG.where(col(Answer.left).in_(sa.bindparam("lefts", expanding=True)))
_KNOWN = sa.select(col(Worker.name)).where(col(Worker.name).in_(sa.bindparam("names")))
_INSERT = sa.insert(Answer)


def read_log(session: Session, *conditions: sa.ColumnElement[bool]) -> list[Entry]:
    """The entries that meet the conditions, oldest first."""
    return [Entry(*row) for row in session.connection().execute(_LOG.where(*conditions)).all()]


def standing(log: Iterable[Entry]) -> list[Entry]:
    """Each worker's latest answer on each pair, unless it was undone. Oldest first."""
    latest: dict[tuple[str, str, str], Entry] = {}
    for entry in log:
        latest.pop(entry[:3], None)
        if entry.answer != "undo":
            latest[entry[:3]] = entry
    return list(latest.values())


def screens(answers: Iterable[Entry]) -> list[list[Entry]]:
    """The answers, with those that were given together in one list. The pair asked comes first."""
    found: dict[tuple[str, ...], list[Entry]] = {}
    for entry in answers:
        found.setdefault((entry.worker, entry.screen) if entry.screen else entry[:3], []).append(
            entry
        )
    return list(found.values())


def count_questions(answers: Iterable[Entry]) -> int:
    """How many questions these answers cost: one a screen, unless its pair was asked before."""
    count, seen = 0, set[tuple[str, str]]()
    for screen in screens(answers):
        count += screen[0][:2] not in seen
        seen.update(entry[:2] for entry in screen)
    return count


def append(session: Session, entries: Sequence[Entry]) -> list[Entry]:
    """Add the entries that say something new, and give those. Call it in `Database.writing`."""
    for entry in entries:
        check_name(entry.worker)
        if entry.answer not in ANSWERS:
            raise InputError(f"The answer {entry.answer!r} is unknown. Use {', '.join(ANSWERS)}.")
        if entry.unmatched and (entry.answer in ("same", "unsure") or not any(entry[:2])):
            raise InputError(f"The answer {entry.answer!r} needs a left and a right entity.")
        check_note(entry.note)
    connection, lefts = session.connection(), list({entry.left for entry in entries})
    if len(lefts) <= MAX_LOOKUPS:
        log = [Entry(*row) for row in connection.execute(_LOG_OF_LEFTS, {"lefts": lefts}).all()]
    else:
        log = read_log(session)
    time = now()
    new = [entry._replace(time=entry.time or time) for entry in _news(log, entries)]
    if new:
        names = {entry.worker for entry in new}
        known = connection.scalars(_KNOWN, {"names": list(names)[:MAX_LOOKUPS]}).all()
        if len(known) < len(names):
            session.add_all(Worker(name=name) for name in names - set(workers(session)))
            session.flush()
        connection.execute(_INSERT, [entry._asdict() for entry in new])
        touch(session)
    return new


def _news(log: list[Entry], entries: Sequence[Entry]) -> list[Entry]:
    """The entries worth appending: no copy of a logged row, and none that changes no answer."""
    logged, last = set(log), {entry[:3]: entry for entry in log}
    entries = [entry for entry in entries if entry not in logged]
    final = {entry[:3]: entry for entry in entries}
    repeated = {key for key in final if key in last and _repeats(final[key], last[key])}
    new = []
    for entry in entries:
        if entry[:3] not in repeated and not _repeats(entry, last.get(entry[:3])):
            new.append(entry)
            last[entry[:3]] = entry
    return new


def _repeats(entry: Entry, last: Entry | None) -> bool:
    if entry.answer == "undo":
        return last is None or last.answer == "undo"
    if last is None or entry.note not in ("", last.note):
        return False
    return entry.answer == last.answer and last.trusted >= entry.trusted


def check_name(name: str) -> None:
    if not name.strip() or len(name) > MAX_NAME or any(c < " " or c == "\x7f" for c in name):
        raise InputError(
            f"{name[:40]!r} cannot be a worker's name. Give 1 to {MAX_NAME} characters on one line."
        )


def check_note(note: str) -> None:
    if len(note) > MAX_NOTE or "\0" in note:
        raise InputError(f"The note cannot be kept. Write up to {MAX_NOTE:,} characters of text.")


def workers(session: Session) -> dict[str, bool]:
    """Each worker's name, and whether they are blocked."""
    return dict(sorted(session.exec(select(Worker.name, Worker.blocked)).all()))
