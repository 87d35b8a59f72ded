"""A project while it is served: its accounts, leases and resolver, and the way of an answer."""

import asyncio
from typing import Any

from fastapi import HTTPException

from crowd_ui.accounts import OWNER, Accounts
from crowd_ui.leases import Leases
from crowd_ui.resolver import Resolver
from kgres.errors import InputError
from kgres.progress import Progress
from kgres.project.views import pair_view
from kgres.project.workspace import Workspace
from kgres.store.log import Entry, standing


class LiveProject:
    def __init__(self, workspace: Workspace, progress: Progress) -> None:
        self.workspace, self.leases = workspace, Leases()
        self.accounts = Accounts(workspace)
        self.resolver = Resolver(workspace, self.leases, progress)
        self._waiting: list[tuple[Entry, asyncio.Future[None]]] = []
        self._writer: asyncio.Task[None] | None = None

    def next_question(self, worker: str) -> dict[str, Any] | None:
        """Lease a question, and give its pair's view."""
        for _ in range(2):
            if (pair := self.leases.take(worker)) is None:
                break
            try:
                return pair_view(self.resolver.state.snapshot, *pair)
            except InputError:  # `kgres update` took away an entity of a question that was out.
                self.leases.release(worker)
        return None

    def answers_of(self, worker: str) -> list[Entry]:
        """Those that stand, oldest first."""
        recent = self.leases.recent(worker)  # Before the state, so that nothing falls between.
        return standing([*self.resolver.state.credit.answers.get(worker, ()), *recent])

    async def answer(self, worker: str, left: str, right: str, answer: str) -> Entry:
        """Returns once the answer is on disk."""
        entry = Entry(left, right, worker, answer, trusted=worker == OWNER)
        if not self.leases.holds(worker, (left, right)):
            try:
                entry = self.workspace.entry(*entry[:5])
            except InputError as error:
                raise HTTPException(404, str(error)) from None
        written = asyncio.get_running_loop().create_future()
        self._waiting.append((entry, written))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        await asyncio.shield(written)
        return entry

    async def _write(self) -> None:
        """Answers that arrive during one commit share the next, and its wait for the disk."""
        while self._waiting:
            batch, self._waiting = self._waiting, []
            entries = [entry for entry, _ in batch]
            try:
                new = await asyncio.to_thread(self.workspace.append, entries)
            except Exception as error:
                for _, written in batch:
                    written.set_exception(error)
            else:
                # An undo that withdrew nothing must not hand out a question.
                undone = {entry[:4] for entry in new}
                self.leases.note(e for e in entries if e.answer != "undo" or e[:4] in undone)
                self.resolver.nudge()
                for _, written in batch:
                    written.set_result(None)

    def close(self) -> None:
        self.resolver.close()
        self.workspace.close()
