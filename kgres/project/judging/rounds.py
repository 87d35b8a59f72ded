"""A run of a language model on a project: checks first, then rounds of names and of screens."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from math import ceil
from typing import Any, Literal

import numpy as np

from kgres.crowd.models import suspicion
from kgres.errors import InputError
from kgres.judging.client import Client, check_url, is_local
from kgres.progress import Progress, silent, warn
from kgres.project.judging.jobs import Job, Screen
from kgres.project.judging.planning import NAMED_AT_ONCE, Planner
from kgres.project.judging.sending import Send, Sender, unfit_replies
from kgres.project.linking.tasks import listed_keys
from kgres.project.state.model_votes import checks_of
from kgres.project.workspace import Workspace
from kgres.store.log import check_name
from kgres.store.model_work import MODEL_PREFIX
from kgres.wording import counted

# A new model gets so many copy checks first, and more while it is under suspicion.
TRIAL, MAX_TRIAL = 3, 9
# Later, one request in so many is a copy check.
CHECK_EVERY = 25
# Rounds start small, so that first answers steer the rest, and double up to the largest.
FIRST_ROUND, LARGEST_ROUND = 40, 400
FIRST_NAMINGS = 8
# Requests pay while one in so many changes a link, or is expected to.
PAYING = 40
# For a dry run: the tokens of a reply to a screen, and of one entity's names.
REPLY_TOKENS, NAME_TOKENS = 45, 20
MAX_FORESEEN = 5_000
MAX_PARALLEL = 64

Stop = Literal["budget", "little to gain"]


@dataclass(frozen=True)
class Judged:
    requests: int
    tokens: int
    unfit: int
    """The replies that did not fit the schema, and were not used."""
    added: int
    removed: int
    """Links, as is `added`."""
    stopped: Stop


@dataclass(frozen=True)
class Forecast:
    requests: int
    tokens: int
    example: dict[str, Any] | None
    """The body of one request."""


def judge(
    workspace: Workspace,
    llm: str,
    url: str,
    budget: int | None,
    parallel: int,
    timeout: float,
    progress: Progress = silent,
) -> Judged:
    """Let the model at this URL answer, for at most `budget` requests."""
    _check(llm, budget)
    if not 1 <= parallel <= MAX_PARALLEL:
        raise InputError(f"--parallel is {parallel}. Give a number from 1 to {MAX_PARALLEL}.")
    if not 0 < timeout < 86_400:
        raise InputError(f"--timeout is {timeout}. Give seconds, above 0 and less than a day.")
    with closing(Client(llm, url, timeout)) as client:
        run = Run(workspace, llm, lambda job: client.send(job.request), budget, parallel, progress)
        warn([f"Sending {disclosure(llm, url)}"])
        judged = run.to_the_end()
    if judged.unfit:
        warn([f"Replies that did not fit the JSON schema, and were not used: {judged.unfit:,}."])
    return judged


def disclosure(llm: str, url: str) -> str:
    """What is sent, and where. It follows a verb."""
    url = check_url(url)
    way = ", on this machine" if is_local(url) else ", unencrypted" * url.startswith("http:")
    return (
        f"to {llm} at {url}{way}: the names, values and related entities of records in doubt and "
        "of some drawn at random, your instructions, and the names of pairs that people "
        "corrected. Ignored columns are not sent."
    )


def forecast(
    workspace: Workspace, llm: str, url: str, budget: int | None, progress: Progress
) -> Forecast:
    """About what a run would take if all that is open now stayed worth asking. Nothing is sent."""
    _check(llm, budget)
    warn([f"A run would send {disclosure(llm, url)}"])
    planner = Planner(workspace.refresh(progress, save=False), MODEL_PREFIX + llm)
    most = min(budget or MAX_FORESEEN, MAX_FORESEEN)
    keys = planner.questions(most, np.zeros(0, np.int64), links=FIRST_ROUND).keys
    unnamed = planner.unnamed()
    screens, namings = planner.count_screens(keys, unnamed), ceil(len(unnamed) / NAMED_AT_ONCE)
    screens += (TRIAL + screens // CHECK_EVERY) * bool(screens or namings)
    if budget is not None:
        namings = min(namings, max(budget // 2, budget - screens))
        screens = min(screens, budget - namings)
    shown = [job.request for job in islice(planner.screens(keys), FIRST_ROUND)]
    lists = [job.request for job in islice(planner.namings(unnamed), 2)]
    tokens = sum(
        count * (sum(request.tokens for request in some) / len(some) + reply)
        for count, some, reply in (
            (screens, shown or lists, REPLY_TOKENS),
            (namings, lists, NAME_TOKENS * min(NAMED_AT_ONCE, len(unnamed))),
        )
        if some
    )
    example = next((request.body(llm) for request in (*shown, *lists)), None)
    return Forecast(screens + namings, round(tokens), example)


class Run:
    """Asks in rounds. Between two, the project takes in the replies and is resolved again."""

    def __init__(
        self,
        workspace: Workspace,
        llm: str,
        send: Send,
        budget: int | None = None,
        parallel: int = 1,
        progress: Progress = silent,
    ) -> None:
        self._workspace, self._budget, self._progress = workspace, budget, progress
        self._snapshot = workspace.refresh(progress)
        self._llm, self._sender = llm, Sender(workspace, llm, send, parallel)
        self._at_start = self._links = self._linked()
        self._skipped = np.zeros(0, np.int64)
        self._check_unblocked()

    def to_the_end(self) -> Judged:
        self._rounds()
        sender = self._sender
        if sender.unfit == sender.requests > 0:
            raise unfit_replies(self._llm, sender.unfit)
        added, removed = len(self._links - self._at_start), len(self._at_start - self._links)
        stop: Stop = "budget" if self._affordable(1) == 0 else "little to gain"
        return Judged(sender.requests, sender.tokens, sender.unfit, added, removed, stop)

    def _rounds(self) -> None:
        planner = self._planner()
        if not len(planner.unnamed()) and not len(planner.questions(1, self._skipped, 1).keys):
            return
        self._trial()
        # Names come first, since they change the screens. Entities whose candidates the model then
        # rejects need names too, and those bring further screens.
        self._name(share=0.5)
        self._choose(share=0.9)
        if self._name(share=0.5) or self._budget is not None:
            self._choose(share=1)
            self._name(share=1)

    def _trial(self) -> None:
        """Copy checks, until the model has had its first ones and is under no suspicion."""
        worker, most = self._sender.worker, self._affordable(MAX_TRIAL)
        while (room := most - self._sender.requests) > 0:
            records, before = self._snapshot.records, self._sender.requests
            had = sum(t.requests for t in records.models.tallies if t[:2] == (worker, "copy"))
            wanted = TRIAL if suspicion(checks_of(records, worker)) > 0 else TRIAL - had
            self._do(self._planner().copy_checks(min(wanted, room)), min(wanted, room))
            if self._sender.requests == before:
                break
        self._sender.stop_if_failing()

    def _name(self, share: float) -> int:
        """Ask for names while they pay, with this share of the budget. Gives the links changed."""
        size, changed = FIRST_NAMINGS, 0
        end = self._sender.requests + self._affordable(2**31, share)
        while count := min(size, end - self._sender.requests):
            planner = self._planner()
            entities = planner.unnamed()[: count * NAMED_AT_ONCE]
            count = ceil(len(entities) / NAMED_AT_ONCE)
            changed += (more := self._do(planner.namings(entities), count))
            if count < size or more * PAYING < len(entities):
                break
            size *= 4  # Each round of names costs a whole resolve.
        return changed

    def _choose(self, share: float) -> None:
        """Show screens while they pay, with this share of the budget."""
        size, changed = FIRST_ROUND, None
        end = self._sender.requests + self._affordable(2**31, share)
        while count := min(size, end - self._sender.requests):
            planner = self._planner()
            questions = planner.questions(count, self._skipped, links=(count + 1) // 2)
            expected = questions.gain.sum() * PAYING / max(len(questions.keys), 1)
            if not len(questions.keys) or (changed is not None and max(expected, changed) < 1):
                break
            checks = list(planner.copy_checks(len(questions.keys) // CHECK_EVERY))
            screens = list(islice(planner.screens(questions.keys), count - len(checks)))
            jobs: list[Job] = [*screens, *checks]
            answers = self._sender.answers
            changed = self._do(jobs, len(jobs)) * PAYING / len(jobs)
            self._skip(screens)
            if self._sender.answers == answers:  # The model can tell nothing of what is left.
                break
            size = min(2 * size, LARGEST_ROUND)

    def _skip(self, screens: list[Screen]) -> None:
        """No pair is shown twice in a run, even if its reply was of no use."""
        pairs = [p for screen in screens for p in screen.pairs if p]
        keys = listed_keys(self._snapshot.task, pairs)
        self._skipped = np.r_[self._skipped, keys[keys >= 0]]

    def _do(self, jobs: Iterable[Job], count: int) -> int:
        """Send a round and take it in. Gives how many links that changed."""
        sender, first = self._sender, self._sender.requests
        changed = counted(len(self._links ^ self._at_start), "link")

        def report() -> None:
            spent = f"{counted(sender.requests, 'request')}, {counted(sender.tokens, 'token')}"
            done = sender.requests / (self._budget or max(first + count, 1))
            self._progress(f"{spent}, {changed} changed", done)

        report()
        sender.run(jobs, self._snapshot.records.config.edition, report)
        self._snapshot, before = self._workspace.refresh(save=False), self._links
        self._links = self._linked()
        self._check_unblocked()
        return len(before ^ self._links)

    def _planner(self) -> Planner:
        return Planner(self._snapshot, self._sender.worker)

    def _linked(self) -> set[int]:
        return set(self._snapshot.resolution.links().tolist())

    def _affordable(self, count: int, share: float = 1) -> int:
        if self._budget is None:
            return count
        return min(count, int(share * (self._budget - self._sender.requests)))

    def _check_unblocked(self) -> None:
        if self._snapshot.records.workers.get(worker := self._sender.worker):
            raise InputError(f"{worker} is blocked. Lift that with `kgres configure --unblock`.")


def _check(llm: str, budget: int | None) -> None:
    if not llm.strip():
        raise InputError("The model has no name. Give the one that its server knows it by.")
    check_name(MODEL_PREFIX + llm)
    if budget is not None and budget < 0:
        raise InputError(f"The budget is {budget}. Give a number of requests, 0 or more.")
