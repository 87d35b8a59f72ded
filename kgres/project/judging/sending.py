"""Send requests several at once, and have each reply on disk before anything else is done."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from kgres.crowd.models import fails
from kgres.errors import ModelError
from kgres.judging.client import Reply
from kgres.project.judging.jobs import Job, Outcome
from kgres.project.state.model_votes import checks_of
from kgres.project.workspace import Workspace
from kgres.store.model_work import MODEL_PREFIX, store_reply, stored_content
from kgres.store.tables import ModelReply

# After so many replies in a row that do not fit the schema, more would be money lost.
MAX_UNFIT = 4

Send = Callable[[Job], Reply]


class Sender:
    """Counts one run's requests. It raises ModelError as soon as going on is pointless."""

    def __init__(self, workspace: Workspace, llm: str, send: Send, parallel: int) -> None:
        self._workspace, self._llm, self._send, self._parallel = workspace, llm, send, parallel
        self.worker = MODEL_PREFIX + llm
        self.requests = self.tokens = self.answers = self.unfit = self._unfit_in_a_row = 0
        self._checks = checks_of(workspace.snapshot.records, self.worker)
        self._lock = threading.Lock()

    def run(self, jobs: Iterable[Job], edition: str, report: Callable[[], None]) -> None:
        """Do these jobs, which are about that edition of the KBs.

        After an error or Ctrl-C no more are sent, and the replies that are under way are kept.
        """
        pending: set[Future[None]] = set()
        begun: set[str] = set()

        def wait_for(room: int) -> None:
            while len(pending) > self._parallel - room:
                for done in wait(pending, return_when=FIRST_COMPLETED).done:
                    pending.remove(done)
                    done.result()
                report()

        with ThreadPoolExecutor(self._parallel, "judge") as pool:
            for job in jobs:
                if (digest := job.request.digest(self._llm)) not in begun:
                    begun.add(digest)
                    # Until one request has gone well, a wrong key or model would fail them all.
                    wait_for(1 if self.requests else self._parallel)
                    pending.add(pool.submit(self._do, job, digest, edition))
            wait_for(self._parallel)

    def _do(self, job: Job, digest: str, edition: str) -> None:
        database = self._workspace.database
        with database.reading() as session:
            known = stored_content(session, digest)
        reply = self._send(job) if known is None else Reply(known, 0)
        outcome = job.read(self.worker, reply.content)
        said = outcome or Outcome()
        row = ModelReply(
            digest=digest,
            worker=self.worker,
            content=reply.content,
            tokens=reply.tokens,
            check=said.check,
            passed=said.passed,
        )
        with database.writing() as session:
            store_reply(session, row, said.opinions, said.names, edition)
        if known is None:
            with self._lock:
                self._count(reply, outcome)

    def _count(self, reply: Reply, outcome: Outcome | None) -> None:
        self.requests, self.tokens = self.requests + 1, self.tokens + reply.tokens
        self.unfit += outcome is None
        self._unfit_in_a_row = 0 if outcome else self._unfit_in_a_row + 1
        if self._unfit_in_a_row >= MAX_UNFIT:
            raise unfit_replies(self._llm, self._unfit_in_a_row)
        if outcome:
            self.answers += sum(own.answer != "unsure" for own in outcome.opinions)
        if outcome and outcome.passed is not None:
            self._checks.append((outcome.check, outcome.passed, 1))
            if not outcome.passed:
                self.stop_if_failing()

    def stop_if_failing(self) -> None:
        if fails(self._checks):
            failed = sum(count for _, passed, count in self._checks if not passed)
            raise ModelError(
                f"{self._llm} failed {failed:,} of {sum(c[2] for c in self._checks):,} checks "
                "whose answer is plain, so none of its answers and names count. "
                "Use a more capable model."
            )


def unfit_replies(llm: str, count: int) -> ModelError:
    return ModelError(
        f"The last replies of {llm} ({count:,}) did not fit the JSON schema, and were not used. "
        "Use a model and a server that can reply by a schema."
    )
