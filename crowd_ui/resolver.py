"""Resolves in the background, and keeps the latest result for the pages to read."""

import asyncio
import logging
import threading
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from crowd_ui.comparison import prepare
from crowd_ui.credit import Credit
from crowd_ui.leases import Leases
from crowd_ui.upheaval import Upheaval, upheaval_after
from kgres.errors import KgresError
from kgres.progress import Progress
from kgres.project.asking.checks import Checks
from kgres.project.asking.choices import Pair, Rivals
from kgres.project.asking.closed import closed_pairs
from kgres.project.asking.questions import queue
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace

# More than a large team answers between two revisions of a large project.
QUEUE_LENGTH = 1_000
# From so many workers on, the values of their next few questions each are read ahead.
LARGE_TEAM, AHEAD = 10, 4
# How soon a change by another process is noticed.
POLL_SECONDS = 0.5
# After a revision the thread rests twice as long as it worked, to leave the processor to requests.
REST = 2
MAX_REST_SECONDS = 5.0
RETRY_SECONDS = 5.0
# How long a request may wait to see its own change, and how often it looks.
PATIENCE_SECONDS = 2.0
GLANCE_SECONDS = 0.01


class Stopped(BaseException):
    """Raised through a progress callback, to end long work when the server stops."""


@dataclass(frozen=True, eq=False)
class State:
    snapshot: Snapshot
    status: dict[str, Any]
    credit: Credit
    rivals: Rivals
    upheaval: Upheaval | None


class Resolver:
    def __init__(self, workspace: Workspace, leases: Leases, progress: Progress) -> None:
        self._workspace, self._leases = workspace, leases
        self._wake, self._hurry, self._stop = (threading.Event() for _ in range(3))
        self._started = self._finished = 0
        self._working, self._edition = False, ""
        self._prepared: set[Pair] = set()
        self.stage: tuple[str, float] | None = None
        """Where a full resolve is, while one runs."""
        self.trouble: str | None = None
        self.dismissed = ""
        """The stamp of the last upheaval that the owner has accepted."""
        self._revise(progress, None)
        self._thread = threading.Thread(target=self._run, name="resolver", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._working or self._wake.is_set()

    @property
    def upheaval(self) -> Upheaval | None:
        """What the owner's pages tell of."""
        found = self.state.upheaval
        return found if found and found.stamp != self.dismissed else None

    def nudge(self) -> None:
        self._wake.set()

    async def catch_up(self) -> bool:
        """Wait a little for all that is on disk now to be taken in, and say whether it was."""
        wanted, end = self._started + 1, time.monotonic() + PATIENCE_SECONDS
        self._hurry.set()
        self._wake.set()
        while self._finished < wanted and self.stage is None and time.monotonic() < end:
            await asyncio.sleep(GLANCE_SECONDS)
        return self._finished >= wanted and self.trouble is None

    def close(self) -> None:
        for event in (self._stop, self._wake, self._hurry):
            event.set()
        self._thread.join(MAX_REST_SECONDS)

    def _run(self) -> None:
        while not self._stop.is_set():
            self._wake.wait(POLL_SECONDS)
            self._started += 1
            self._hurry.clear()
            self._wake.clear()
            began = time.monotonic()
            try:
                self._round()
            except Stopped:
                return
            self._finished = self._started
            rest = RETRY_SECONDS if self.trouble else REST * (time.monotonic() - began)
            if not self._stop.is_set():
                self._hurry.wait(min(rest, MAX_REST_SECONDS))

    def _round(self) -> None:
        try:
            changed = self._workspace.stamp() != self.state.snapshot.records.stamp
            # A retried answer changes nothing on disk, but the leases have noted it.
            if changed or self._leases.noted != self._noted:
                self._working = True
                self._revise(self._report, self.state)
            self.trouble = None
        except Exception as error:  # The answers are safe, so go on serving the last result.
            known = isinstance(error, KgresError)
            trouble = str(error) if known else "Resolving failed. The server's log has the reason."
            if trouble != self.trouble and not self._stop.is_set():
                logging.getLogger("kgres").error("%s", trouble, exc_info=not known)
            self.trouble = trouble
        finally:
            self._working, self.stage = False, None

    def _revise(self, progress: Progress, last: State | None) -> None:
        noted = self._leases.noted
        snapshot = self._workspace.refresh(progress, save=False)
        answered = {entry[:2] for entry in snapshot.votes.answers}
        questions, checks = queue(snapshot, QUEUE_LENGTH), Checks(snapshot)
        # The state comes first: the leases then forget the answers that it holds.
        status = self._workspace.publish(snapshot)
        upheaval = upheaval_after(last.snapshot, snapshot, last.upheaval) if last else None
        state = State(snapshot, status, Credit(snapshot), Rivals(snapshot), upheaval)
        if self._edition != (edition := snapshot.records.config.edition):
            self._edition = edition
            self._leases.clear()
        self.state: State = state
        self._leases.restock(questions, answered, snapshot.budget_left, noted, checks)
        self._leases.drop(partial(closed_pairs, snapshot))
        self._noted = noted
        if (team := self._leases.drawn) >= LARGE_TEAM:
            coming = {(q.left, q.right) for q in questions[: AHEAD * team]}
            new, self._prepared = coming - self._prepared, coming
            prepare(snapshot, (pair for one in new for pair in self.state.rivals.screen(one)))

    def _report(self, stage: str, done: float) -> None:
        if self._stop.is_set():
            raise Stopped
        self.stage = stage, done
