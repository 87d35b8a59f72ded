"""Who has which question. Leases are in memory: a restart returns them all, and loses nothing."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from kgres.project.asking.checks import Checks
from kgres.project.asking.choices import Pair
from kgres.project.asking.questions import Question
from kgres.store.log import Entry, screens

# Long enough to look an entity up at its source. A late answer is taken all the same.
LEASE_SECONDS = 300


class Lease(NamedTuple):
    pair: Pair
    ends: float
    shown: tuple[Pair, ...] = ()
    """All the pairs on the worker's screen, the one asked first; empty until it is drawn."""
    is_check: bool = False


class Leases:
    """Hands out the last snapshot's questions, allowing for the answers given since."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._queue: dict[Pair, Question] = {}
        self._checks: Checks | None = None
        self._room: dict[Pair, int] = {}  # How many more answers each question wants.
        self._answered: set[Pair] = set()
        self._budget_left: int | None = None
        self._beside: set[Pair] = set()  # Answered beside a question, and so at no cost.
        self._postponed: set[Pair] = set()
        self._held: dict[str, Lease] = {}
        self._since: dict[Pair, dict[str, tuple[int, Entry]]] = {}
        self._recent: dict[str, list[tuple[int, Entry]]] = {}
        self.noted = 0
        """How many answers have been noted. Read it before taking a snapshot."""

    def restock(
        self,
        queue: Sequence[Question],
        answered: set[Pair],
        budget_left: int | None,
        noted: int,
        checks: Checks | None = None,
    ) -> None:
        """Take a snapshot's questions. It holds at least the first `noted` answers."""
        queue = sorted(queue, key=lambda one: (one.left, one.right) in self._postponed)
        by_pair = {(question.left, question.right): question for question in queue}
        with self._lock:
            self._queue, self._answered, self._budget_left = by_pair, answered, budget_left
            self._checks = checks
            self._since = {
                pair: later
                for pair, given in self._since.items()
                if (later := {name: item for name, item in given.items() if item[0] > noted})
            }
            self._recent = {
                name: [item for item in given if item[0] > noted]
                for name, given in self._recent.items()
            }
            self._beside.intersection_update(self._since)
            self._room = {pair: question.wanted for pair, question in by_pair.items()}
            for pair in self._since:
                self._recount(pair)

    def note(self, entries: Sequence[Entry], new: Sequence[Entry] | None = None) -> None:
        """Take in stored entries. An answer ends its lease; withdrawing it hands it back.

        `new` is what the log gained by them, if some were only repeats.
        """
        with self._lock:
            for entry in entries if new is None else new:
                self._recent.setdefault(entry.worker, []).append((self.noted + 1, entry))
            self._beside.update(entry[:2] for screen in screens(entries) for entry in screen[1:])
            for entry in entries:
                pair, held = entry[:2], self._held.get(entry.worker)
                self.noted += 1
                self._since.setdefault(pair, {})[entry.worker] = self.noted, entry
                self._recount(pair)
                if entry.answer == "undo":
                    if not (entry.unmatched or entry.screen):
                        self._held[entry.worker] = Lease(pair, self._clock() + LEASE_SECONDS)
                elif held and held.pair == pair:
                    del self._held[entry.worker]
                elif held and pair in held.shown:  # It was answered elsewhere, so draw anew.
                    self._held[entry.worker] = held._replace(shown=())

    def hand(self, worker: str, shown: Sequence[Pair]) -> None:
        """Give the worker this very screen, in place of any other."""
        with self._lock:
            self._held[worker] = Lease(shown[0], self._clock() + LEASE_SECONDS, tuple(shown))

    def drop(self, closed: Callable[[list[Pair]], Collection[Pair]]) -> None:
        """Take back the questions that the last snapshot has `closed`. Checks are meant to be."""

        def may_go(lease: Lease) -> bool:
            return not (lease.is_check or lease.pair in self._queue or lease.pair in self._since)

        with self._lock:
            out = [lease.pair for lease in self._held.values() if may_go(lease)]
        gone = closed(out) if out else ()
        with self._lock:
            held = self._held.items()
            self._held = {name: one for name, one in held if not (may_go(one) and one.pair in gone)}

    def clear(self) -> None:
        """Take back all questions, since an update has given their IRIs another meaning."""
        with self._lock:
            self._held, self._since, self._recent, self._queue, self._room = {}, {}, {}, {}, {}

    def recent(self, worker: str) -> list[Entry]:
        """The worker's entries that the last snapshot may lack, oldest first."""
        with self._lock:
            return [entry for _, entry in self._recent.get(worker, ())]

    def held(self, worker: str) -> tuple[Pair, ...]:
        """The pairs of the worker's question."""
        lease = self._held.get(worker)
        return (lease.shown or (lease.pair,)) if lease else ()

    def show(self, worker: str, draw: Callable[[Pair], Sequence[Pair]]) -> tuple[Pair, ...]:
        """The worker's screen. It is drawn once, so that reloading does not change it."""
        if (lease := self._held.get(worker)) is None:
            return ()
        shown = lease.shown or tuple(draw(lease.pair))
        with self._lock:
            if self._held.get(worker) is lease:
                self._held[worker] = lease._replace(shown=shown)
        return shown

    @property
    def drawn(self) -> int:
        """How many workers have a question on their screen."""
        with self._lock:
            return sum(bool(lease.shown) for lease in self._held.values())

    def release(self, worker: str) -> None:
        with self._lock:
            self._held.pop(worker, None)

    def postpone(self, worker: str, pair: Pair) -> bool:
        """Take back the worker's question and put it last, unless it is there or must not wait."""
        with self._lock:
            question = self._queue.get(pair)
            if pair in self._postponed or not question or question.kind not in ("new", "open"):
                return False
            self._postponed.add(pair)
            self._room[pair] = self._room.pop(pair)
            self._held.pop(worker, None)
            return True

    def take(self, worker: str) -> Pair | None:
        """The question that the worker holds, or else the best one that is free."""
        with self._lock:
            now = self._clock()
            self._held = {name: lease for name, lease in self._held.items() if lease.ends > now}
            if (held := self._held.get(worker)) is None:
                if (pair := self._free(worker)) is None:
                    return None
                held = Lease(pair, now, is_check=pair not in self._queue)
            self._held[worker] = held._replace(ends=now + LEASE_SECONDS)
            return held.pair

    def _free(self, worker: str) -> Pair | None:
        out = Counter(lease.pair for lease in self._held.values())
        may_begin = self._budget_left is None or self._begun(out) < self._budget_left
        out.update(pair for lease in self._held.values() for pair in lease.shown[1:])

        def allowed(pair: Pair) -> bool:
            seen = any(entry.worker == worker for entry in self._given(pair))
            return not seen and (may_begin or pair in self._answered)

        checks = self._checks if self._checks and self._checks.applies_to(worker) else None
        ordinary = (
            pair
            for pair, room in self._room.items()
            if room > out.get(pair, 0)
            and worker not in self._queue[pair].answered_by
            and (checks or self._queue[pair].kind != "second")
            and allowed(pair)
        )
        free = next(ordinary, None)
        if free is None or checks is None:  # Checks alone are no reason to go on.
            return free
        since = (given[worker][1] for given in self._since.values() if worker in given)
        done = len(screens(entry for entry in since if entry.answer != "undo"))
        plan = checks.plan(worker, done + 1)
        if len(plan) > done and (check := plan[done]) and allowed(check):
            return check
        return None if checks.is_flagged(worker) else free

    def _given(self, pair: Pair) -> list[Entry]:
        return [e for _, e in self._since.get(pair, {}).values() if e.answer != "undo"]

    def _recount(self, pair: Pair) -> None:
        if question := self._queue.get(pair):
            given = self._given(pair)
            new = sum(entry.worker not in question.answered_by for entry in given)
            self._room[pair] = 0 if any(e.trusted for e in given) else question.wanted - new

    def _begun(self, out: Iterable[Pair]) -> int:
        """The questions since the snapshot that count against the budget, or will if answered."""
        return len({*filter(self._given, self._since.keys() - self._beside), *out} - self._answered)
