"""The append-only log of answers, and the workers who gave them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, aliased
from sqlmodel import Session, col, select

from kgres.errors import InputError
from kgres.store.database import touch
from kgres.store.editions import followed
from kgres.store.register import MAX_LOOKUPS, RIGHT, in_order, record_pairs
from kgres.store.tables import Answer, Record, Worker, now

# A hold keeps two records in one cluster, or in two, and says nothing of whether that is right.
HOLDS = ("together", "apart")
# What an action logs beside its answers. "withdrawn" hides an earlier answer until that is undone.
NO_ANSWERS = (*HOLDS, "withdrawn")
ANSWERS = ("same", "different", "unsure", "undo")
OWNER = "owner"  # The worker whose name a trusted answer bears, unless it is given another.
ANONYMOUS = "anonymous"  # Likewise of an answer that is not trusted.
MAX_NAME = 200  # Room for any e-mail address or platform id.
MAX_NOTE = 2_000  # A few paragraphs.


class Entry(NamedTuple):
    left: str
    right: str
    worker: str
    answer: str
    trusted: bool = False
    time: str = ""
    note: str = ""
    screen: str = ""
    edition: str = ""
    """The edition of the KBs that the two IRIs are of. The log gives "", the present one."""

    @property
    def unmatched(self) -> bool:
        """Whether it is about one entity and the whole other KB, as "has no match" is."""
        return not (self.left and self.right)

    @property
    def action(self) -> str:
        """The id of the action that it belongs to. An undo names that in its `screen`."""
        return self.screen or self.time


# Built once: a server appends many times a second.
_STORED = tuple(name for name in Entry._fields[2:] if name != "edition")
_ONE, _OTHER = aliased(Record), aliased(Record)
_LOG = (
    sa.select(
        *(getattr(record, name) for record in (_ONE, _OTHER) for name in ("side", "iri")),
        *(getattr(Answer, name) for name in _STORED),
    )
    .select_from(Answer)
    .outerjoin(_ONE, col(_ONE.number) == Answer.left)
    .outerjoin(_OTHER, col(_OTHER.number) == Answer.right)
    .order_by(col(Answer.id))
)
_KNOWN = sa.select(col(Worker.name)).where(col(Worker.name).in_(sa.bindparam("names")))
_INSERT = sa.insert(Answer)


def read_log(session: Session, *conditions: sa.ColumnElement[bool]) -> list[Entry]:
    """The entries that meet the conditions, oldest first."""
    rows = session.connection().execute(_LOG.where(*conditions)).all()
    return [Entry(*in_order(*row[:4]), *row[4:]) for row in rows]


def about(left: str, right: str) -> sa.ColumnElement[bool]:
    """The condition for `read_log` that an entry is about this pair. One IRI may be empty."""

    def holds(end: Mapped[int | None], side: int, iri: str) -> sa.ColumnElement[bool]:
        named = select(Record.number).where(Record.iri == iri, Record.side != RIGHT - side)
        return end.in_(named) if iri else end.is_(None)

    ends = col(Answer.left), col(Answer.right)
    return sa.or_(*(holds(a, 0, left) & holds(b, 1, right) for a, b in (ends, ends[::-1])))


def not_undone(log: Iterable[Entry]) -> list[Entry]:
    """The entries that no undo has taken back, oldest first. Later ones may replace them."""
    log = list(log)
    if all(entry.answer != "undo" for entry in log):  # Pages ask this at every request.
        return log
    kept: dict[int, Entry] = {}
    places: dict[tuple[str, str, str], list[int]] = {}
    for at, entry in enumerate(log):
        own = places.setdefault(entry[:3], [])
        if entry.answer != "undo":
            kept[at] = entry
            own.append(at)
            continue
        for place in [place for place in own if _takes_back(entry, kept[place])]:
            own.remove(place)
            del kept[place]
    return list(kept.values())


def _takes_back(undo: Entry, entry: Entry) -> bool:
    """An undo that names no action withdraws all that its worker has said on its pair."""
    return undo.screen in ("", entry.action)


def standing(log: Iterable[Entry]) -> list[Entry]:
    """Each worker's latest answer on each pair that was not undone. Oldest first."""
    return [entry for entry in latest(log) if entry.answer not in NO_ANSWERS]


def latest(log: Iterable[Entry]) -> list[Entry]:
    """As `standing`, with the holds and the withdrawals that have taken answers' places."""
    found: dict[tuple[str, str, str], Entry] = {}
    for entry in not_undone(log):
        found.pop(entry[:3], None)
        found[entry[:3]] = entry
    return list(found.values())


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
        if entry.answer not in ANSWERS + NO_ANSWERS:
            raise InputError(f"The answer {entry.answer!r} is unknown. Use {', '.join(ANSWERS)}.")
        if entry.unmatched and (entry.answer in ("same", "unsure", *HOLDS) or not any(entry[:2])):
            raise InputError(f"The answer {entry.answer!r} needs a left and a right entity.")
        check_note(entry.note)
    connection, entries = session.connection(), in_present(session, entries)
    pairs = list(dict.fromkeys(entry[:2] for entry in entries))
    records = dict(zip(pairs, record_pairs(session, pairs), strict=True))
    firsts = list({left or right for left, right in records.values()})
    touching = col(Answer.left).in_(firsts) | col(Answer.right).in_(firsts)
    log = read_log(session, touching) if len(firsts) <= MAX_LOOKUPS else read_log(session)
    time = now()
    new = [entry._replace(time=entry.time or time) for entry in _news(log, entries)]
    if new:
        names = {entry.worker for entry in new}
        known = connection.scalars(_KNOWN, {"names": list(names)[:MAX_LOOKUPS]}).all()
        if len(known) < len(names):
            session.add_all(Worker(name=name) for name in names - set(workers(session)))
            session.flush()
        rows = [
            dict(zip(("left", "right"), records[entry[:2]], strict=True))
            | {name: getattr(entry, name) for name in _STORED}
            for entry in new
        ]
        connection.execute(_INSERT, rows)
        touch(session)
    return new


def in_present(session: Session, entries: Sequence[Entry]) -> list[Entry]:
    """The entries under the IRIs that their records have now, whatever edition they name."""
    present = list(entries)
    for edition in {entry.edition for entry in entries} - {""}:
        places = [at for at, entry in enumerate(entries) if entry.edition == edition]
        pairs = followed(session, edition, [entries[at][:2] for at in places])
        for at, (left, right) in zip(places, pairs, strict=True):
            present[at] = entries[at]._replace(left=left, right=right, edition="")
    return present


def _news(log: list[Entry], entries: Sequence[Entry]) -> list[Entry]:
    """The entries worth appending: no copy of a logged row, and none that changes no answer.

    An action that changes any answer is appended whole, so that it can be shown as it was.
    """
    logged, said = set(log), defaultdict(list)
    for entry in not_undone(log):
        said[entry[:3]].append(entry)
    entries = [entry for entry in entries if entry not in logged]
    final = {entry[:3]: entry for entry in entries}
    repeated = {key for key in final if said[key] and _repeats(final[key], said[key])}
    whole = {
        (entry.worker, entry.screen)
        for entry in entries
        if entry.screen and entry.answer != "undo" and not _repeats(entry, said[entry[:3]])
    }
    new = []
    for entry in entries:
        key, undoes = entry[:3], entry.answer == "undo"
        is_news = not _repeats(entry, said[key]) and (undoes or key not in repeated)
        if is_news or (not undoes and (entry.worker, entry.screen) in whole):
            new.append(entry)
            said[key] = not_undone([*said[key], entry])
    return new


def _repeats(entry: Entry, said: list[Entry]) -> bool:
    """Whether it changes nothing of what its worker has `said` on its pair."""
    if entry.answer == "undo":
        return not any(_takes_back(entry, earlier) for earlier in said)
    if not said or entry.note not in ("", said[-1].note):
        return False
    return entry.answer == said[-1].answer and said[-1].trusted >= entry.trusted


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
