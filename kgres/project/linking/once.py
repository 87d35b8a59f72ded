"""Link two KBs once, with no project and no questions."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from kgres.extract.sweep import runner
from kgres.progress import Progress
from kgres.project.linking.doubtful import seed_verdicts
from kgres.project.linking.frames import link_frame
from kgres.project.linking.given_rules import RuleFiles, fitted_rules, read_rules
from kgres.project.linking.rulings import apply_rulings, rule_notes, rulings_on
from kgres.project.linking.tasks import Options, Seeds, load_task
from kgres.reading.load import Source
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import resolve
from kgres.scoring.revise import revise
from kgres.scoring.task import Task
from kgres.settings import Settings


class Linked(NamedTuple):
    task: Task
    resolution: Resolution
    links: pl.DataFrame


def link_once(
    left: Source,
    right: Source,
    options: Options,
    settings: Settings,
    progress: Progress,
    notes: list[str],
    *,
    seeds: "Seeds | None" = None,
    must_agree: str | Sequence[str] = (),
    rules: RuleFiles = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> Linked:
    """Load two KBs, resolve them and apply the rules, storing nothing.

    The links are those of a new project with the same choices. Warnings are added to `notes`.
    """
    written = read_rules(rules)  # A mistake is told before the long work.
    task, _ = load_task(
        left,
        right,
        options,
        settings,
        seeds,
        progress,
        notes,
        memory=memory,
        scheduler=scheduler,
    )
    given = fitted_rules(written, must_agree, task.left, task.right, notes)
    with runner(scheduler) as run:
        base = resolve(task, progress, run)
    revised = revise(task, base, seed_verdicts(task))
    if not (deciding := [rule for rule in given if rule.verdict]):
        return Linked(task, revised, link_frame(task, revised))
    ruling = rulings_on(task, base, deciding, revised.pairs.keys)
    resolution, ruled = apply_rulings(task, revised, ruling)
    notes += rule_notes(task, revised, deciding, ruling, resolution)
    return Linked(task, resolution, link_frame(task, resolution, ruled=ruled))
