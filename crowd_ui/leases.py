"""Who has which question. Leases are in memory: a restart returns them all, and loses nothing."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from kgres.project.questions import Question
from kgres.store.log import Entry

Pair = tuple[str, str]

# Long enough to look an entity up at its source. A late answer is taken all the same.
LEASE_SECONDS = 300


class Lease(NamedTuple):
    pair: Pair
    ends: float


class Leases:
    """Hands out the last snapshot's questions, allowing for the answers given since."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._queue: dict[Pair, Question] = {}
        self._room: dict[Pair, int] = {}  # How many more answers each question wants.
        self._answered: set[Pair] = set()
        self._budget: int | None = None
        self._held: dict[str, Lease] = {}
        self._since: dict[Pair, dict[str, tuple[int, Entry]]] = {}
        self.noted = 0
        """How many answers have been noted. Read it before taking a snapshot."""

    def restock(
        self, queue: Sequence[Question], answered: set[Pair], budget: int | None, noted: int
    ) -> None:
        """Take a snapshot's questions. It holds at least the first `noted` answers."""
        by_pair = {(question.left, question.right): question for question in queue}
        with self._lock:
            self._queue, self._answered, self._budget = by_pair, answered, budget
            self._since = {
                pair: later
                for pair, given in self._since.items()
                if (later := {name: item for name, item in given.items() if item[0] > noted})
            }
            self._room = {pair: question.wanted for pair, question in by_pair.items()}
            for pair in self._since:
                self._recount(pair)

    def note(self, entries: Iterable[Entry]) -> None:
        """These are on disk now. An answer ends its lease; an undo hands the question back."""
        with self._lock:
            for entry in entries:
                pair, held = entry[:2], self._held.get(entry.worker)
                self.noted += 1
                self._since.setdefault(pair, {})[entry.worker] = self.noted, entry
                self._recount(pair)
                if entry.answer == "undo":
                    self._held[entry.worker] = Lease(pair, self._clock() + LEASE_SECONDS)
                elif held and held.pair == pair:
                    del self._held[entry.worker]

    def recent(self, worker: str) -> list[Entry]:
        """The worker's entries that the last snapshot may lack, oldest first."""
        with self._lock:
            noted = [given[worker] for given in self._since.values() if worker in given]
        return [entry for _, entry in sorted(noted)]

    def holds(self, worker: str, pair: Pair) -> bool:
        held = self._held.get(worker)
        return held is not None and held.pair == pair

    def release(self, worker: str) -> None:
        with self._lock:
            self._held.pop(worker, None)

    def take(self, worker: str) -> Pair | None:
        """The question that the worker holds, or else the best one that is free."""
        with self._lock:
            now = self._clock()
            self._held = {name: lease for name, lease in self._held.items() if lease.ends > now}
            pair = self._held[worker].pair if worker in self._held else self._free(worker)
            if pair is not None:
                self._held[worker] = Lease(pair, now + LEASE_SECONDS)
            return pair

    def _free(self, worker: str) -> Pair | None:
        out = Counter(lease.pair for lease in self._held.values())
        may_begin = self._budget is None or self._begun(out) < self._budget
        for pair, room in self._room.items():
            if room > out.get(pair, 0) and (may_begin or pair in self._answered):
                seen = worker in self._queue[pair].answered_by
                if not (seen or any(entry.worker == worker for entry in self._given(pair))):
                    return pair
        return None

    def _given(self, pair: Pair) -> list[Entry]:
        return [e for _, e in self._since.get(pair, {}).values() if e.answer != "undo"]

    def _recount(self, pair: Pair) -> None:
        if question := self._queue.get(pair):
            given = self._given(pair)
            new = sum(entry.worker not in question.answered_by for entry in given)
            self._room[pair] = 0 if any(e.trusted for e in given) else question.wanted - new

    def _begun(self, out: Iterable[Pair]) -> int:
        """The questions that count against the budget, or will once they are answered."""
        recent = {*filter(self._given, self._since), *out}
        return len(self._answered) + len(recent - self._answered)
