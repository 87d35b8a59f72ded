"""Make a project, and change its choices.

The long work is done in memory first, so an interruption finds little to clear away.
"""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from kgres.errors import InputError, ProjectError
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress, silent
from kgres.project.changing.rulebook import store_rules
from kgres.project.linking.given_rules import rule_paths
from kgres.project.linking.once import Job, resolve_job
from kgres.project.linking.tasks import check_for_sources
from kgres.project.overwriting import remembered
from kgres.project.state.embeddings import caching_embedder, keep_embeddings
from kgres.project.state.records import Config, Records, check_budget, check_rates
from kgres.project.state.snapshot import Basis, owners_rules
from kgres.project.workspace import Workspace
from kgres.reading.projects import CACHE, INPUTS, MANIFEST, SQLITE
from kgres.rules.checking import check_vocabulary
from kgres.scoring.task import Task
from kgres.settings import Cardinality
from kgres.store import inputs
from kgres.store.arrays import save_arrays
from kgres.store.database import Database, new_manifest
from kgres.store.folder import check_unused, drafting, read_manifest, unwritable
from kgres.store.log import read_log, standing
from kgres.store.model_work import read_model_work


def create(
    folder: Path,
    job: Job,
    *,
    notes: list[str],
    uploads: Sequence[Path] = (),
    budget: int | None = None,
    url: str | None = None,
    progress: Progress = silent,
) -> Workspace:
    """Make a project. `uploads` are the files of a job whose KBs are read already."""
    check_budget(budget)
    check_unused(folder)
    manifest = new_manifest(url)
    outside = Database(folder, manifest, url)
    try:
        outside.check_reachable()
        decision, given, in_force = resolve_job(job, progress, notes)
        task, base, options = decision.task, decision.base, job.options
        files = [job.left, job.right, job.seeds, rule_paths(job.rules)]
        files += [own.context for own in options]
        # Uploads are about to be deleted, so only their content is noted.
        read = (
            remembered(folder, uploads)._replace(paths=()) if uploads else remembered(folder, files)
        )
        progress("Saving the project", 0)
        with drafting(folder) as draft:
            digests = keep_inputs(draft, task, given, [])
            config = Config(*digests, task.settings, options, budget, memory=job.memory)
            config = replace(config, within=task.within).having_read(read)
            save_arrays(draft, "base", config.key, base)
            keep_embeddings(draft, task.embedder)
            manifest.write(draft)
            database = Database(draft, manifest, url)
            try:
                database.create(config.to_json())
                with database.writing() as session:
                    store_rules(session, in_force, "accepted")
            finally:
                database.close()
    except BaseException:
        if not _is_made(folder, manifest.schema):
            outside.abandon()
        raise
    finally:
        outside.close()
    task = replace(task, embedder=caching_embedder(folder, task.settings.model))
    workspace = Workspace(folder, url)
    workspace.offer(Basis(config.key, task, base))
    workspace.publish(workspace.refresh())
    return workspace


def _is_made(folder: Path, schema: str | None) -> bool:
    """Whether the folder holds the new project, which an interruption may just have missed."""
    try:
        return read_manifest(folder).schema == schema
    except ProjectError:
        return False


def stranded_rules(records: Records, left: KnowledgeBase, right: KnowledgeBase) -> Iterator[str]:
    """A note for each rule in force whose class or property is gone, and so no longer fires."""
    for rule in owners_rules(records):
        try:
            placed = replace(rule, place="A rule in force no longer fires")
            check_vocabulary([placed], left, right)
        except InputError as error:
            yield f"{error} Correct it with `kgres rules add`, or drop it."


def keep_inputs(
    folder: Path, task: Task, seeds: pl.DataFrame, kept: list[str]
) -> tuple[str, str, str]:
    """Store the two KBs and the seeds, and give their digests.

    Each is added to `kept` as soon as its file exists, so that a caller can clear up.
    """
    kept.append(inputs.keep_kb(folder, task.left))
    kept.append(kept[0] if task.within else inputs.keep_kb(folder, task.right))
    kept.append(inputs.keep(folder, seeds.write_csv().encode()))
    return kept[0], kept[1], kept[2]


def set_budget(workspace: Workspace, budget: int | None) -> None:
    check_budget(budget)
    workspace.reconfigure(lambda config: replace(config, budget=budget))


def set_rates(
    workspace: Workspace, check_rate: float | None = None, second_opinion_rate: float | None = None
) -> None:
    """Set the shares of checks and of second opinions. None leaves a rate as it is."""
    check_rates(check_rate, second_opinion_rate)
    given = {"check_rate": check_rate, "second_opinion_rate": second_opinion_rate}
    rates: dict[str, Any] = {name: rate for name, rate in given.items() if rate is not None}
    workspace.reconfigure(lambda config: replace(config, **rates))


def set_cardinality(workspace: Workspace, cardinality: Cardinality) -> None:
    if workspace.config().within:
        check_for_sources(cardinality)
    workspace.reconfigure(
        lambda config: replace(config, settings=replace(config.settings, cardinality=cardinality))
    )


def set_tables(workspace: Workspace, names: Sequence[str]) -> None:
    """Link only the rows of these tables; with none, those of all."""
    workspace.reconfigure(
        lambda config: replace(config, settings=replace(config.settings, tables=tuple(names)))
    )


def set_presentation(
    workspace: Workspace, names: tuple[str, str], instructions: str, choices: bool
) -> None:
    """Set the KBs' names, the instructions, and whether rivals are shown. No link changes."""
    workspace.reconfigure(
        lambda config: replace(config, names=names, instructions=instructions, choices=choices)
    )


def discard(workspace: Workspace) -> None:
    """Empty the project's folder, unless it holds an answer, or a file that is not kgres's."""
    folder = workspace.folder
    own = [
        folder / name
        for name in (MANIFEST, INPUTS, CACHE, *(SQLITE + end for end in ("", "-wal", "-shm")))
    ]
    try:
        if others := sorted(set(folder.iterdir()) - set(own)):
            raise InputError(
                f"The project's folder also holds {others[0].name}. Move that away first."
            )
        with workspace.database.writing() as session:
            if standing(read_log(session)) or read_model_work(session).tallies:
                raise InputError("There are answers, which would be lost. Nothing was deleted.")
            own[0].unlink()  # From here on it is no project, so no command can begin to answer.
        workspace.database.abandon()
        workspace.close()
        for path in own[1:]:
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from error
