"""Work on one KB, with no project: its duplicates, and its violations of rules."""

from collections.abc import Sequence

import polars as pl

from kgres.clusters.clustering import Clusters, cluster
from kgres.clusters.constraints import Stated
from kgres.clusters.pool import resolve_pool, revise_pool
from kgres.clusters.ruled import apply_rules
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress
from kgres.project.linking.doubtful import seed_verdicts
from kgres.project.linking.given_rules import RuleFiles, fitted_rules, read_rules
from kgres.project.linking.tasks import Seeds, load_task, sided
from kgres.reading.load import Source
from kgres.reading.options import ReadOptions
from kgres.rules.checking import violations
from kgres.rules.model import Rule
from kgres.scoring.task import Task
from kgres.settings import Settings


def violation_table(rules: Sequence[Rule], kb: KnowledgeBase) -> pl.DataFrame:
    """A row for each violation: `rule name`, `broken conclusion`, and each variable's IRI."""
    named = (violations(r, kb).with_columns(pl.lit(r.name).alias("rule name")) for r in rules)
    first = "rule name", "broken conclusion"
    return pl.concat(named, how="diagonal").select(*first, pl.exclude(*first))


def duplicates(
    source: Source,
    options: ReadOptions,
    seeds: "Seeds | None",
    rule_files: RuleFiles,
    must_agree: str | Sequence[str],
    progress: Progress,
    notes: list[str],
    settings: Settings,
) -> tuple[Task, Clusters]:
    """Load the sources as one KB and cluster its duplicates, storing nothing.

    The clusters are those of a new project with the same choices. Warnings are added to `notes`.
    """
    written, sides = read_rules(rule_files), sided(options, None, within=True)
    task, _ = load_task(source, None, sides, settings, seeds, progress, notes)
    if written and not any(rule.verdict for rule in written):
        raise InputError(
            "No rule links or rejects pairs. End one in 'then same' or 'then different'."
        )
    rules = fitted_rules(written, must_agree, task.left, task.left, notes)
    pool = resolve_pool(task, progress)
    progress("Forming clusters", 0)
    ruled = apply_rules(task, pool, rules)
    notes += ruled.notes
    if len((verdicts := seed_verdicts(task)).keys):
        pool = revise_pool(task, pool, verdicts, ())
    return task, cluster(pool, Stated.of_seeds(task), ruled)
