"""Choose the form of a task's scores and of its decision."""

from collections.abc import Iterable

from kgres.clusters.pool import Pool, resolve_pool
from kgres.large.sweep import runner
from kgres.progress import Progress
from kgres.project.deciding.clustering import Clustering
from kgres.project.deciding.decision import Decision, Scores
from kgres.project.deciding.matching import Matching
from kgres.rules.model import Rule
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task


def resolve_on(task: Task, progress: Progress, scheduler: str | None) -> Scores:
    with runner(scheduler) as run:
        return resolve_pool(task, progress, run) if task.within else resolve(task, progress, run)


def decision_on(task: Task, base: Scores, rules: Iterable[Rule] = ()) -> Decision:
    """The decision before any answer."""
    if isinstance(base, Pool):
        return Clustering(task, base, base, deciding(rules))
    return Matching(task, base, base, deciding(rules))


def deciding(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    """Those that link or reject. The others only check data."""
    return tuple(rule for rule in rules if rule.verdict)
