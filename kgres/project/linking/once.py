"""From sources to links before any answer: `link`, `join`, `dedupe` and the start of a project."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from kgres.progress import Progress
from kgres.project.deciding.decision import Decision
from kgres.project.deciding.forms import decision_on, resolve_on
from kgres.project.linking.doubtful import seed_verdicts
from kgres.project.linking.given_rules import RuleFiles, fitted_rules, read_rules
from kgres.project.linking.tasks import Options, Seeds, load_task, sided
from kgres.reading.load import Source
from kgres.reading.options import ReadOptions
from kgres.rules.model import Rule
from kgres.scoring.task import Task
from kgres.settings import Settings


@dataclass(frozen=True, eq=False)
class Job:
    """What a user has given. Without `right`, it seeks the duplicates among the sources."""

    left: Source
    right: "Source | None" = None
    left_options: ReadOptions | None = None
    right_options: ReadOptions | None = None
    settings: Settings | None = None
    seeds: "Seeds | None" = None
    must_agree: str | Sequence[str] = ()
    rules: RuleFiles = None
    memory: str | int | None = None
    scheduler: str | None = None
    needs_whole: str = "A project"
    """What, if anything, keeps KBs that do not fit in memory from being resolved in blocks."""

    @property
    def options(self) -> Options:
        return sided(self.left_options, self.right_options, within=self.right is None)


class Resolved(NamedTuple):
    decision: Decision
    seeds: pl.DataFrame
    rules: list[Rule]
    """The seeds by their IRIs, and all rules, for a project to keep."""


def resolve_job(job: Job, progress: Progress, notes: list[str]) -> Resolved:
    """Load the KBs and score their pairs, storing nothing. Warnings are added to `notes`."""
    written = read_rules(job.rules)  # A mistake is told before the long work.
    task, seeds = load_task(
        job.left,
        job.right,
        job.options,
        job.settings or Settings(),
        job.seeds,
        progress,
        notes,
        memory=job.memory,
        scheduler=job.scheduler,
        needs_whole=job.needs_whole,
    )
    decision, rules = resolve_task(job, task, written, progress, notes)
    return Resolved(decision, seeds, rules)


def resolve_task(
    job: Job, task: Task, written: list[Rule], progress: Progress, notes: list[str]
) -> tuple[Decision, list[Rule]]:
    """The decision on a task that is loaded, and all its rules."""
    rules = fitted_rules(written, job.must_agree, task.left, task.right, notes)
    decision = decision_on(task, resolve_on(task, progress, job.scheduler), rules)
    if decision.rules:
        # A rule that cannot be applied is refused now, or a project would fail at every command.
        decision.rulings(decision.base.pairs.keys)
    return decision, rules


def link_once(job: Job, progress: Progress, notes: list[str]) -> Decision:
    """The result that a new project with the same choices would have."""
    decision = resolve_job(job, progress, notes).decision
    progress("Deciding", 0)
    return with_seed_verdicts(decision)


def with_seed_verdicts(decision: Decision) -> Decision:
    if len((verdicts := seed_verdicts(decision.task)).keys):
        decision = replace(decision, revised=decision.revise(verdicts))
    return decision.worked_out()
