"""Give a project new versions of its KBs. Its decisions follow their records."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256

import numpy as np
import polars as pl
from sqlmodel import Session, select

from kgres.clusters import numbers
from kgres.clusters.members import members_of
from kgres.compute.arrays import Ints
from kgres.compute.heap import release_memory
from kgres.errors import InputError, ProjectError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import tables_named
from kgres.kb.storage import packed_kb
from kgres.progress import Progress
from kgres.project.changing.following import (
    Succession,
    find_succession,
    store_succession,
    stored_absent,
)
from kgres.project.changing.lifecycle import keep_inputs, stranded_rules
from kgres.project.changing.losses import Losses, check_losses, losses_of
from kgres.project.changing.numbering import has_numbers, store_heirs, store_numbers
from kgres.project.changing.renaming import (
    Renamed,
    find_renamed,
    followed_rule,
    with_renamed_columns,
)
from kgres.project.deciding.forms import resolve_on
from kgres.project.linking.tables import check_tables
from kgres.project.linking.tasks import NO_SEEDS, Options, Seeds, load_task, seeded, sided
from kgres.project.overwriting import Sources, remembered
from kgres.project.reviewing.differences import LinkChanges, link_changes
from kgres.project.state.embeddings import caching_embedder
from kgres.project.state.records import Config, Records, read_records
from kgres.project.state.snapshot import Basis, Snapshot, owners_rules, take_snapshot
from kgres.project.workspace import Workspace, configured, stored_seeds
from kgres.reading.columns import check_choices, chosen
from kgres.reading.load import Source, places_of
from kgres.reading.options import ReadOptions
from kgres.rules.parser import parse_rules
from kgres.rules.writer import write_rules
from kgres.scoring.task import Task
from kgres.settings import Cardinality
from kgres.store import inputs
from kgres.store.arrays import save_arrays
from kgres.store.database import touch
from kgres.store.log import standing
from kgres.store.register import LEFT, RIGHT, SOURCES
from kgres.store.tables import ProjectRow, StoredRule

_TURNED: dict[Cardinality, Cardinality] = {"1:n": "n:1", "n:1": "1:n"}


@dataclass(frozen=True, eq=False)
class Updated:
    links: LinkChanges
    clusters: dict[str, int] | None
    """In a project for duplicates: as `numbers.changes` gives it."""
    snapshot: Snapshot
    """The project after the update, or as it would be."""


@dataclass(frozen=True, eq=False)
class _Plan:
    """New KBs that have been read and paired with the old ones, and are not stored yet."""

    task: Task
    seeds: pl.DataFrame
    succession: Succession
    losses: Losses
    renamed: list[Renamed]
    config: Config
    """The configuration that the task was read under, still with the old inputs."""


def update(
    workspace: Workspace,
    left: Source,
    right: "Source | None",
    options: tuple[ReadOptions | None, ReadOptions | None],
    notes: list[str],
    seeds: "Seeds | None" = None,
    memory: str | int | None = None,
    dry_run: bool = False,
    force: bool = False,
) -> Updated:
    """Read the new KBs, pair their records with the old ones, resolve, and switch in one step.

    Options that are not given stay as they were. With `force`, it goes on even if it cannot tell
    what has become of most answers' records.
    """
    folder, progress = workspace.folder, workspace.progress
    with workspace.database.reading() as session:
        records = read_records(session)
    old = records.config
    if old.within and right is not None:
        left, right = [*places_of(left), *places_of(right)], None
    within = right is None
    stored = old.options_for(within)
    config = replace(
        old,
        options=sided(options[0] or stored[0], options[1] or stored[1], within),
        memory=old.memory if memory is None and not within else memory,
        settings=replace(old.settings, cardinality="auto") if within else old.settings,
        within=within,
    )
    plan = _plan(workspace, records, config, (left, right), seeds, force, notes, progress)
    release_memory()
    base = resolve_on(plan.task, progress, None)
    release_memory()
    before = None
    with suppress(ProjectError):
        before = workspace.refresh(save=not dry_run)
    if before is None:
        notes.append("The earlier KBs are damaged, so every link is reported as added.")
    members = members_of(before.task, before.resolution) if before else None
    files = [left, right, seeds, *(own.context for own in config.options)]
    config, digests = plan.config, list[str]()
    try:
        if not dry_run:
            keep_inputs(folder, plan.task, plan.seeds, digests)
            config = replace(config, left=digests[0], right=digests[1], seeds=digests[2])
        basis = Basis(config.key, plan.task, base)
        with workspace.database.writing() as session:
            _switch(session, old, config, plan, members, remembered(folder, files))
            if dry_run:
                records = read_records(session)
                session.expunge_all()  # Or the rollback would empty the rules that were read.
                session.rollback()
    finally:
        if not dry_run:
            inputs.discard(folder, {*old.inputs, *digests} - set(workspace.config().inputs))
    if dry_run:
        after = take_snapshot(basis, records)
    else:
        save_arrays(folder, "base", basis.key, base)
        workspace.offer(basis)
        after = workspace.refresh()
    notes += [
        *plan.losses.notes(),
        *stranded_rules(after.records, after.task.left, after.task.right),
    ]
    became = _became(before, after, plan.succession)
    links = link_changes(before, after, became, plan.succession.sides == "swapped")
    clusters = None
    if within and members is not None:
        clusters = _cluster_changes(members, after, became)
    return Updated(links, clusters, after)


def _plan(
    workspace: Workspace,
    records: Records,
    config: Config,
    sources: tuple[Source, "Source | None"],
    seeds: "Seeds | None",
    force: bool,
    notes: list[str],
    progress: Progress,
) -> _Plan:
    """Read and pair. The old KBs are let go when it ends, before the long work begins."""
    folder, old = workspace.folder, records.config
    earlier: list[KnowledgeBase | None] = []
    for digest in old.inputs[: 1 if old.within else 2]:
        try:
            earlier.append(inputs.fetch_kb(folder, digest))
        except ProjectError:
            earlier.append(None)
    stored = NO_SEEDS
    if seeds is None:
        try:
            stored = stored_seeds(folder, old)
        except ProjectError:
            notes.append("The stored seeds are damaged. If there were any, give --seeds again.")
    answers = standing(records.log)
    answered = pl.DataFrame([entry[:2] for entry in answers], NO_SEEDS.schema, orient="row")
    intact = [kb for kb in earlier if kb is not None]
    task, given = load_task(
        *sources,
        config.options,
        replace(config.settings, tables=()),  # They may have been renamed.
        seeds,
        progress,
        notes,
        memory=config.memory,
        known=pl.concat([stored.select("left", "right"), answered]),
        earlier=old.options,
        earlier_kbs=intact if len(intact) == len(earlier) else [],
        embedder=caching_embedder(folder, old.settings.model),
    )
    new = task.kbs
    old_kbs = _mended(earlier, new, old, force or not answers)
    progress("Pairing the records", 0)
    with workspace.database.reading() as session:
        absent, updates = stored_absent(session)
    succession = find_succession(old_kbs, new, absent, updates + 1)
    progress("Pairing the records", 1)
    losses = losses_of(succession, answers, stored, old_kbs, new)
    if not force:
        check_losses(losses)
    config = _with_renamed_tables(config, old_kbs, succession)
    check_tables(config.settings.tables, (task.left, task.right))
    if succession.sides == "swapped":
        config = _swapped(config, records)
        notes.append("The two KBs have changed sides. The answers have followed them.")
    renamed = find_renamed(old_kbs, new, succession)
    notes += dict.fromkeys(note for own in renamed for note in own.notes)
    read_under = config.options
    config = with_renamed_columns(config, old, renamed, old_kbs, new, succession)
    if config.options != read_under:
        task = _with_options(task, read_under, config.options, notes)
    given = succession.followed_pairs(stored) if seeds is None else given
    task = configured(seeded(task, given), config)
    return _Plan(task, given, succession, losses, renamed, config)


def _with_options(task: Task, before: Options, after: Options, notes: list[str]) -> Task:
    """The task with other columns ignored or named. The notes on unused ones are renewed."""
    kbs, sides = [chosen(kb, own) for kb, own in zip(task.kbs, after, strict=False)], len(task.kbs)
    outdated = check_choices(task.kbs, before[:sides], before)
    notes[:] = [note for note in notes if note not in outdated]
    notes += check_choices(kbs, after[:sides], after)
    return replace(task, left=kbs[0], right=kbs[-1])


def _mended(
    earlier: Sequence[KnowledgeBase | None], new: Sequence[KnowledgeBase], old: Config, force: bool
) -> list[KnowledgeBase]:
    """The old KBs. A new one stands in for one that is damaged, if its IRIs can be trusted."""
    kbs = []
    for side, kb in enumerate(earlier):
        stand_in = new[min(side, len(new) - 1)]
        unknown = kb is None and stand_in.tables and not force
        if unknown and sha256(packed_kb(stand_in)).hexdigest() != old.inputs[side]:
            raise InputError(
                "The project's copy of its tables is damaged, so it cannot tell which row is "
                "which. Nothing was changed. Give the very files that it had; or --force, if all "
                "rows have kept their ids."
            )
        kbs.append(stand_in if kb is None else kb)
    return kbs


def _with_renamed_tables(
    config: Config, old_kbs: Sequence[KnowledgeBase], succession: Succession
) -> Config:
    """The configuration, with the present names of the tables that were chosen for linking."""
    sides = (SOURCES,) if len(old_kbs) == 1 else (LEFT, RIGHT)
    names = [
        succession.successors.get((side, table.name), table.name)
        for name in config.settings.tables
        for side, kb in zip(sides, old_kbs, strict=True)
        for table in tables_named(kb, name)
    ]
    return replace(config, settings=replace(config.settings, tables=tuple(dict.fromkeys(names))))


def _swapped(config: Config, records: Records) -> Config:
    """The configuration for KBs that have changed sides, unless it names their columns."""
    left, right = (replace(own, side="") for own in config.options)
    one_sided = left != right and config.options == records.config.options
    if one_sided or config.corrections or owners_rules(records):
        raise InputError(
            "The two KBs have changed sides, and the project's rules or options are about a left "
            "and a right one. Nothing was changed. Give the KBs in their earlier order."
        )
    cardinality = _TURNED.get(config.settings.cardinality, config.settings.cardinality)
    settings = replace(config.settings, cardinality=cardinality)
    return replace(config, names=config.names[::-1], settings=settings)


def _switch(
    session: Session,
    old: Config,
    new: Config,
    plan: _Plan,
    members: pl.DataFrame | None,
    read: Sources,
) -> None:
    """Store all that the update changes. What was configured meanwhile stays."""
    row = session.exec(select(ProjectRow)).one()
    present = Config.from_json(row.config)
    if present.inputs != old.inputs:
        raise ProjectError(
            "Another update of this project ended while this one ran, and this one changed "
            "nothing. Run it again if its files are the later ones."
        )
    if members is not None and has_numbers(session):
        numbering = store_numbers(session, members, "")
        gone = plan.succession.is_gone(members.select("side", iri="entity"))
        store_heirs(session, numbering.heirs(numbering.homes["key"].filter(~gone)))
    store_succession(session, plan.succession, (old.edition, new.edition), plan.seeds)
    for stored in session.exec(select(StoredRule)).all():
        rule = parse_rules(stored.text, "The project's rules")[0]
        if (followed := followed_rule(rule, plan.renamed)) != rule:
            stored.text = write_rules([followed])
    row.config = present.with_changes(old, new).having_read(read).to_json()
    touch(session)


def _became(before: Snapshot | None, after: Snapshot, succession: Succession) -> list[Ints]:
    """For the old left and right KB: the id that each entity has now, or -1."""
    if before is None:
        return [np.zeros(0, np.int64)] * 2
    became, kbs = [], (after.task.left, after.task.right)
    for side, kb in enumerate((before.task.left, before.task.right)):
        now = succession.followed(kb.entities.select(side=pl.lit(side), iri="iri"))
        became.append(kbs[side != (succession.sides == "swapped")].ids(now["iri"]))
    return became


def _cluster_changes(
    members: pl.DataFrame, after: Snapshot, became: Sequence[Ints]
) -> dict[str, int]:
    side, entity = members["side"].to_numpy(), members["number"].to_numpy()
    keys = np.concatenate(became)[entity + side * len(became[0])]
    now = members_of(after.task, after.resolution).select("cluster", key="number")
    return numbers.changes(members.select("cluster", key=pl.Series(keys, dtype=pl.Int64)), now)
