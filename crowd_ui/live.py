"""A project while it is served: its accounts, leases and resolver, and the way of an answer."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence

from fastapi import HTTPException, Request

from crowd_ui.accounts import Accounts
from crowd_ui.leases import Leases
from crowd_ui.news import News
from crowd_ui.resolver import Resolver, State
from crowd_ui.screens import earlier_on
from kgres.errors import InputError
from kgres.kb.rows import find_entity
from kgres.progress import Progress
from kgres.project.asking.choices import Pair
from kgres.project.reviewing.views import shows_twins
from kgres.project.workspace import Workspace
from kgres.store.actions import Undone, new_screen
from kgres.store.editions import followed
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
        self.news: dict[str, News] = {}
        self._asked: dict[str, dict[Pair, str]] = defaultdict(dict)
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
            log = self.log_of(worker)
            answered = {entry[:2] for entry in standing(log)}
            # A screen that was undone comes back as it was.
            earlier = earlier_on(state.snapshot, log, pair)
            if earlier and earlier.pairs[:1] == [pair] and answered.isdisjoint(earlier.pairs):
                return earlier.pairs
            return state.rivals.screen(pair, answered)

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

    def log_of(self, worker: str) -> list[Entry]:
        """The worker's part of the log, oldest first. It reads no database."""
        recent = self.leases.recent(worker)  # Before the state, so that nothing falls between.
        log = self.resolver.state.credit.logs.get(worker, [])
        return list(dict.fromkeys([*log, *recent])) if recent else log

    def answers_of(self, worker: str) -> list[Entry]:
        """The worker's answers that are not undone or replaced, oldest first."""
        return standing(self.log_of(worker))

    def news_for(self, request: Request) -> News | None:
        """What this page is to say of its reader's last step."""
        news, query = (
            self.news.get(request.state.user),
            request.scope["query_string"].decode("latin-1"),
        )
        return (
            news if news and news.place == f"{request.scope['path']}?{query}".rstrip("?") else None
        )

    def turn(self, worker: str) -> asyncio.Lock:
        """Hold it from reading a worker's answers to adding one, so that two tabs take turns."""
        return self._turns[worker]

    async def answer(
        self, worker: str, given: Sequence[Said], note: str | None = None, shown: int = 1
    ) -> list[Entry]:
        """Store the answers of one action, all or none. Returns once they are on disk.

        The first, so many, are on the pairs that were `shown`. Without a `note`, any stays.
        """
        self.check_open()
        check_note(note or "")  # Here, or it would fail the others' answers in its commit too.
        screen = new_screen("answer", shown) if len(given) > 1 else ""
        edition = self.resolver.state.snapshot.records.config.edition
        entries = [
            Entry(
                *self.checked(worker, left, right, answer),
                worker,
                answer,
                worker == OWNER,
                screen=screen,
                edition=edition,
            )
            for left, right, answer in given
        ]
        if note is None and given[0][2] != "undo":
            said = standing(entry for entry in self.log_of(worker) if entry[:2] == entries[0][:2])
            note = said[0].note if said else ""
        entries[0] = entries[0]._replace(note=note or "")
        if shown > 1 and given[0][2] == "unsure" and not self._twins_wait:
            self._twins_wait = shows_twins(
                self.resolver.state.snapshot, [e[:2] for e in entries[:shown]]
            )
        written = asyncio.get_running_loop().create_future()
        self._waiting.append((entries, written))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        await asyncio.shield(written)
        return entries

    async def undo(self, worker: str, pair: Pair | None = None, id: str = "") -> Undone:
        """Take back the worker's last action, or that on this pair, as `Workspace.undo` does."""
        self.check_open()
        undone = await asyncio.to_thread(self.workspace.undo, worker, pair, id)
        self.take_in(undone.entries, [*undone.entries, *undone.restored])
        return undone

    def take_in(self, new: Sequence[Entry], said: Sequence[Entry] | None = None) -> None:
        """Let the pages know of entries that are `new` in the log. `said` also has repeats."""
        self.leases.note(new if said is None else said, new)
        for worker in {entry.worker for entry in new}:
            self.news.pop(worker, None)
        self.resolver.nudge()

    def note_asked(self, worker: str, pair: Pair, state: State) -> None:
        """Note in which edition of the KBs a client got this question: its answer will not say."""
        self._asked[worker][pair] = state.snapshot.records.config.edition

    async def check_not_moved(self, worker: str, pair: Pair) -> None:
        """Refuse an answer to a question whose IRIs an update has since given to other records."""
        edition = self._asked[worker].get(pair)

        def has_moved(edition: str) -> bool:
            with self.workspace.database.reading() as session:
                return followed(session, edition, [pair]) != [pair]

        is_older = edition and edition != self.resolver.state.snapshot.records.config.edition
        if edition and is_older and await asyncio.to_thread(has_moved, edition):
            raise HTTPException(409, "The project was updated. Ask for the next question.")

    def check_open(self) -> None:
        if not self._open:
            raise HTTPException(409, "The owner is starting the project over.")

    def checked(self, worker: str, left: str, right: str, answer: str) -> tuple[str, str]:
        """The IRIs of the entities that these names mean."""
        if (left, right) in self.leases.held(worker):
            return left, right
        task = self.resolver.state.snapshot.task
        alone = find_entity(task.left, left) if left else find_entity(task.right, right)
        if not (left and right) and alone >= 0 and answer in ("different", "undo", "withdrawn"):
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
                self.take_in(new, [e for e in entries if e.answer != "undo" or e[:4] in undone])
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
