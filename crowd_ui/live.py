"""A project while it is served: its accounts, leases and resolver, and the way of an answer."""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Sequence

from fastapi import HTTPException

from crowd_ui.accounts import Accounts
from crowd_ui.leases import Leases
from crowd_ui.resolver import Resolver, State
from kgres.errors import InputError
from kgres.kb.rows import find_entity
from kgres.progress import Progress
from kgres.project.asking.choices import Pair
from kgres.project.reviewing.views import shows_twins
from kgres.project.workspace import Workspace
from kgres.store.log import OWNER, Entry, check_note, standing

Said = tuple[str, str, str]
"""A left IRI, a right one, and the answer."""
# A request puts off so many questions at most, so that it stays quick.
MAX_SKIPPED = 30


class LiveProject:
    def __init__(self, workspace: Workspace, progress: Progress) -> None:
        self.workspace, self.leases = workspace, Leases()
        self.accounts = Accounts(workspace)
        self.resolver = Resolver(workspace, self.leases, progress)
        self._waiting: list[tuple[list[Entry], asyncio.Future[None]]] = []
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._open = True
        self._twins_wait = False
        self._writer: asyncio.Task[None] | None = None

    def next_screen(self, worker: str, state: State, rivals: bool = True) -> tuple[Pair, ...]:
        """Lease a question, and give its pair and then, if wanted, its close rivals.

        The scorer is in most doubt between candidates that say the very same. They may be
        duplicates, which a person can say. Once someone is unsure of such, the others come last.
        """

        def draw(pair: Pair) -> list[Pair]:
            if not (rivals and state.snapshot.records.config.choices):
                return [pair]
            return state.rivals.screen(pair, {entry[:2] for entry in self.answers_of(worker)})

        seen = self.leases.held(worker)
        for left_to_skip in range(MAX_SKIPPED, -1, -1):
            if self.leases.take(worker) is None:
                break
            try:
                pairs = self.leases.show(worker, draw)
                for pair in pairs:
                    state.snapshot.ids(*pair)
                may_wait = self._twins_wait and left_to_skip and pairs and pairs[0] not in seen
                twins = may_wait and shows_twins(state.snapshot, pairs)
                if not (twins and self.leases.postpone(worker, pairs[0])):
                    return pairs
            except InputError:  # `kgres update` took away an entity of a question that was out.
                self.leases.release(worker)
        return ()

    def answers_of(self, worker: str) -> list[Entry]:
        """The worker's answers that are not undone or replaced, oldest first."""
        recent = self.leases.recent(worker)  # Before the state, so that nothing falls between.
        return standing([*self.resolver.state.credit.answers.get(worker, ()), *recent])

    def turn(self, worker: str) -> asyncio.Lock:
        """Hold it from reading a worker's answers to adding one, so that two tabs take turns."""
        return self._turns[worker]

    async def answer(self, worker: str, given: Sequence[Said], note: str = "") -> list[Entry]:
        """Store the answers of one screen, all or none. Returns once they are on disk."""
        if not self._open:
            raise HTTPException(409, "The owner is starting the project over.")
        check_note(note)  # Here, or it would fail the others' answers in its commit too.
        screen = secrets.token_hex(8) if len(given) > 1 and given[0][2] != "undo" else ""
        entries = [
            Entry(
                *self._checked(worker, left, right, answer),
                worker,
                answer,
                worker == OWNER,
                screen=screen,
            )
            for left, right, answer in given
        ]
        entries[0] = entries[0]._replace(note=note)
        if screen and given[0][2] == "unsure" and not self._twins_wait:
            self._twins_wait = shows_twins(self.resolver.state.snapshot, [e[:2] for e in entries])
        written = asyncio.get_running_loop().create_future()
        self._waiting.append((entries, written))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        await asyncio.shield(written)
        return entries

    def _checked(self, worker: str, left: str, right: str, answer: str) -> tuple[str, str]:
        if (left, right) in self.leases.held(worker):
            return left, right
        task = self.resolver.state.snapshot.task
        alone = find_entity(task.left, left) if left else find_entity(task.right, right)
        if not (left and right) and alone >= 0 and answer in ("different", "undo"):
            return left, right
        try:
            return self.workspace.entry(left, right, worker, answer)[:2]
        except InputError as error:
            raise HTTPException(404, str(error)) from None

    async def _write(self) -> None:
        """Answers that arrive during one commit share the next, and its wait for the disk."""
        while self._waiting:
            batch, self._waiting = self._waiting, []
            entries = [entry for screen, _ in batch for entry in screen]
            try:
                new = await asyncio.to_thread(self.workspace.append, entries)
            except Exception as error:
                for _, written in batch:
                    written.set_exception(error)
            else:
                # An undo that withdrew nothing must not hand out a question.
                undone = {entry[:4] for entry in new}
                self.leases.note([e for e in entries if e.answer != "undo" or e[:4] in undone])
                self.resolver.nudge()
                for _, written in batch:
                    written.set_result(None)

    async def stop_answers(self) -> None:
        """Refuse further answers, and wait until those under way are on disk."""
        self._open = False
        if self._writer:
            await self._writer

    def close(self) -> None:
        self.resolver.close()
        self.workspace.close()
