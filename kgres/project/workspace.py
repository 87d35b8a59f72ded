"""An open project: its database, and the latest snapshot of it. Safe to share between threads."""

import io
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from sqlmodel import col, delete, select

from kgres.errors import InputError, ProjectError
from kgres.progress import Progress, silent, warn
from kgres.project.asking.sheets import make_way
from kgres.project.deciding.forms import resolve_on
from kgres.project.linking.tasks import seeded
from kgres.project.overwriting import check_output, check_renamed, is_filled_in, remembered
from kgres.project.reviewing.audits import audit_reports
from kgres.project.reviewing.status import status_of
from kgres.project.state.embeddings import caching_embedder
from kgres.project.state.records import Config, read_records
from kgres.project.state.snapshot import Basis, Snapshot, take_snapshot
from kgres.reading.columns import chosen
from kgres.scoring.task import Task
from kgres.store import inputs
from kgres.store.actions import Action, Undone, actions, latest_on, undo
from kgres.store.arrays import load_arrays, save_arrays
from kgres.store.cache import cache_key, save_json
from kgres.store.database import Database, touch
from kgres.store.folder import read_manifest
from kgres.store.log import Entry, about, append, read_log, standing
from kgres.store.tables import Answer, Checkpoint, ProjectRow, Worker
from kgres.store.upgrading import upgrade


class Workspace:
    """Reads and writes one project, and keeps its latest snapshot.

    Writing never resolves, and never waits for a `refresh` that is under way.
    """

    def __init__(self, folder: Path, url: str | None = None, progress: Progress = silent) -> None:
        self.folder, self.progress = folder, progress
        manifest = read_manifest(folder)
        self.database = Database(folder, manifest, url)
        try:
            upgrade(folder, manifest, self.database)
        except BaseException:
            self.database.close()
            raise
        self._basis: Basis | None = None
        self._snapshot: Snapshot | None = None
        self._refreshing = threading.Lock()

    @property
    def snapshot(self) -> Snapshot:
        """The project's state as of the last refresh. Only the first call waits."""
        return self._snapshot or self.refresh()

    def stamp(self) -> str:
        """A token that differs from the snapshot's once any process has changed the project."""
        with self.database.reading() as session:
            return session.exec(select(ProjectRow.stamp)).one()

    def config(self) -> Config:
        with self.database.reading() as session:
            return Config.from_json(session.exec(select(ProjectRow.config)).one())

    def refresh(self, progress: Progress | None = None, *, save: bool = True) -> Snapshot:
        """Catch up with the database. Without `save`, the revised resolution is not cached."""
        with self._refreshing:
            if self._snapshot is None or self._snapshot.records.stamp != self.stamp():
                with self.database.reading() as session:
                    records = read_records(session)
                basis = self._basis = self._basis_for(records.config, progress or self.progress)
                self._snapshot = take_snapshot(basis, records, partial(self._cached, basis, save))
            return self._snapshot

    def trying(
        self, snapshot: Snapshot, entries: Sequence[Entry], tried: Snapshot | None = None
    ) -> Snapshot:
        """The snapshot as it would be with these entries, which are not stored.

        `tried` spares the work of revising, if the entries differ from its own only by holds.
        """
        records = replace(snapshot.records, log=[*snapshot.records.log, *entries])
        if tried and standing(tried.records.log) == standing(records.log):
            return take_snapshot(snapshot.basis, records, lambda *_: tried.decision.revised)
        # It is saved, for the refresh that follows once the entries are stored.
        with self._refreshing:
            return take_snapshot(
                snapshot.basis, records, partial(self._cached, snapshot.basis, True)
            )

    def publish(self, snapshot: Snapshot) -> dict[str, Any]:
        """The snapshot's status, which is also left for `kgres status` and added to the history."""
        status = status_of(snapshot)
        with self.database.reading() as session:
            status["audits"] = audit_reports(session, snapshot)
        save_json(self.folder, "status", snapshot.records.stamp, status)
        point = Checkpoint(
            **{name: status[name] for name in Checkpoint.model_fields if name != "time"}
        )
        # A full disk may cost a point of the chart, but not the status.
        with suppress(ProjectError), self.database.writing() as session:
            # While a team answers, every snapshot is overtaken. Its point is true all the same.
            if session.exec(select(ProjectRow.stamp)).one() == snapshot.records.stamp:
                session.exec(delete(Checkpoint).where(col(Checkpoint.questions) >= point.questions))
            if session.get(Checkpoint, point.questions) is None:
                session.add(point)
        return status

    def history(self) -> list[dict[str, Any]]:
        """The estimates against the number of questions."""
        with self.database.reading() as session:
            points = session.exec(select(Checkpoint).order_by(col(Checkpoint.questions)))
            return [point.model_dump() for point in points]

    def entry(
        self, left: str, right: str, worker: str, answer: str, trusted: bool = False
    ) -> Entry:
        """An answer with its IRIs checked, for `append`."""
        snapshot = self.snapshot
        one, other = snapshot.ids(left, right)
        left, right = snapshot.task.left.entities[one, 0], snapshot.task.right.entities[other, 0]
        return Entry(left, right, worker, answer, trusted, edition=snapshot.records.config.edition)

    def append(self, entries: Sequence[Entry]) -> list[Entry]:
        with self.database.writing() as session:
            return append(session, entries)

    def undo(
        self, worker: str | None = None, pair: tuple[str, str] | None = None, id: str = ""
    ) -> Undone:
        """Take back the last action, so that the answers which it replaced stand again.

        Only actions count that are of this worker, on this pair and of this id, if those are given.
        """
        with self.database.writing() as session:
            given = actions(log := read_log(session, *_about(worker, None)))
            action = latest_on(given, pair, id) if pair else next(reversed(given), None)
            return undo(session, action, log) if action else Undone([], [])

    def take_back(self, left: str | None, right: str | None, worker: str | None) -> Undone:
        """Undo the last action, or withdraw all answers on a pair if one is given."""
        if left is None and right is None:
            return self.undo(worker)
        if left is None or right is None:
            raise InputError(
                "Only one entity was given. Give the left and the right one, or neither."
            )
        return self.withdraw((str(left), str(right)), worker)

    def undo_batch(self, worker: str | None = None) -> Undone:
        """Take back the last action and all that were stored with it, as a file's rows are."""
        with self.database.writing() as session:
            if not (given := actions(log := read_log(session, *_about(worker, None)))):
                return Undone([], [])
            entries = (e for action in given if action.id == given[-1].id for e in action.entries)
            return undo(session, Action(tuple(entries)), log)

    def withdraw(self, pair: tuple[str, str], worker: str | None = None) -> Undone:
        """Withdraw all that was ever said on a pair, by this worker if one is named."""
        if not self.log(worker, pair):
            pair = self.entry(*pair, "", "undo")[:2]
        with self.database.writing() as session:
            found = standing(read_log(session, *_about(worker, pair)))
            append(session, [Entry(*entry[:3], "undo") for entry in found])
        return Undone(found, [])

    def log(self, worker: str | None = None, pair: tuple[str, str] | None = None) -> list[Entry]:
        """The log as it is now, oldest first. `log.standing` reduces it to what counts."""
        with self.database.reading() as session:
            return read_log(session, *_about(worker, pair))

    def block(self, worker: str, blocked: bool = True) -> None:
        """A blocked worker's answers stay in the log, and count again once the block is lifted."""
        with self.database.writing() as session:
            if (row := session.get(Worker, worker)) is None:
                raise InputError(f"There is no worker {worker!r}. `kgres status` lists them.")
            row.blocked = blocked
            touch(session)

    def reconfigure(self, change: Callable[[Config], Config]) -> None:
        """Change the configuration in one step."""
        with self.database.writing() as session:
            row = session.exec(select(ProjectRow)).one()
            row.config = change(Config.from_json(row.config)).to_json()
            touch(session)

    def offer(self, basis: Basis) -> None:
        """Spare the next refresh its work, if this is the basis that it needs."""
        self._basis = basis

    def remember(self, sources: Sequence[object]) -> None:
        """Note that the project has read these files, so that no output replaces them."""
        if (read := remembered(self.folder, sources)).paths:
            self.reconfigure(lambda old: old.having_read(read))

    def check_output(self, output: str | None, keep_sheets: bool = True) -> None:
        """Refuse to write over one of the project's files, or one that it has read."""
        config = self.config()
        sources = [self.folder / path for path in config.sources]
        check_output(output, *sources, keep_sheets=keep_sheets)
        check_renamed(output, config.fingerprints, sources)

    def make_way(self, output: str | None) -> None:
        """Refuse an output that would lose something. A sheet that was taken is kept as a copy."""
        self.check_output(output, keep_sheets=False)
        if is_filled_in(output):
            with self.database.reading() as session:
                copy = make_way(output, session, self.refresh(), [])
            warn([f"The sheet that was filled in is kept as {copy}."] if copy else [])

    def close(self) -> None:
        self.database.close()

    def _basis_for(self, config: Config, progress: Progress) -> Basis:
        """The task and its resolution before any answer: from memory, the cache, or anew."""
        if self._basis is not None and self._basis.key == config.key:
            return self._basis
        last = self._snapshot
        old = last and last.records.config
        if last and old and (old.inputs, old.columns) == (config.inputs, config.columns):
            task = last.task
        else:
            left = right = chosen(inputs.fetch_kb(self.folder, config.left), config.options[0])
            if not config.within:
                right = chosen(inputs.fetch_kb(self.folder, config.right), config.options[1])
            embedder = caching_embedder(self.folder, config.settings.model)
            task = seeded(Task(left, right, embedder=embedder), stored_seeds(self.folder, config))
        task = configured(task, config)
        if (base := load_arrays(self.folder, "base", config.key)) is None:
            base = resolve_on(task, progress, None)
            save_arrays(self.folder, "base", config.key, base)
        return Basis(config.key, task, base)

    def _cached(
        self,
        basis: Basis,
        save: bool,
        name: str,
        sources: tuple[object, ...],
        compute: Callable[[], Any],
    ) -> Any:
        key = cache_key(basis.key, *sources)
        found = load_arrays(self.folder, name, key)
        if found is None:
            found = compute()
            if save or name != "revised":
                save_arrays(self.folder, name, key, found)
        return found


def configured(task: Task, config: Config) -> Task:
    corrections = {(left, right): aligned for left, right, aligned in config.corrections}
    return replace(task, settings=config.settings, corrections=corrections)


def stored_seeds(folder: Path, config: Config) -> pl.DataFrame:
    return pl.read_csv(io.BytesIO(inputs.fetch(folder, config.seeds)), infer_schema=False)


def _about(worker: str | None, pair: tuple[str, str] | None) -> list[Any]:
    conditions = [] if worker is None else [col(Answer.worker) == worker]
    if pair is not None:
        conditions.append(about(*pair))
    return conditions
