"""link, init and configure."""

from dataclasses import replace
from typing import Annotated, cast

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.reviewing import check_doubtful, left_for_review
from kgres.cli.terminal import progress_bar, tell
from kgres.errors import InputError
from kgres.project.api import Project, workspace_of
from kgres.project.exporting.wishes import Wishes
from kgres.project.overwriting import check_output
from kgres.reading.options import ReadOptions
from kgres.settings import Cardinality, Settings


@o.grouped
def link(
    left: o.Left,
    right: o.Right,
    reading: o.TwoKbs,
    output: o.Output = None,
    doubtful: o.Doubtful = None,
    joined: o.Joined = False,
    best: o.Best = False,
    must_agree: o.MustAgree = None,
    rules: o.Rules = None,
    predicate: o.Predicate = None,
    types: o.Types = None,
    tables: o.Tables = None,
    seeds: o.Seeds = None,
    cardinality: o.CardinalityOption = "auto",
    model: o.Embeddings = None,
    seed: o.Seed = 0,
    scheduler: o.Scheduler = None,
    memory: o.Memory = None,
) -> None:
    """Link two KBs, with no project and no questions."""
    options = reading.options(ReadOptions(side="left"), ReadOptions(side="right"))
    settings = _settings(types, cardinality, seed, model, tables)
    lefts, rights = reading.sides([left, right])
    check_output(output, left, right, seeds, rules, reading.files)
    check_doubtful(doubtful, output, left, right, seeds, rules, reading.files)
    from kgres.cli.pieces import needs_whole, shown, write_result
    from kgres.formats.links import format_of, write_links
    from kgres.formats.predicates import predicate_iri
    from kgres.project.in_blocks import Pieces, linked
    from kgres.project.linking.advice import predicate_advice
    from kgres.project.linking.frames import decided_frame, overview
    from kgres.project.linking.once import Job

    wishes = Wishes(tables or (), best)
    wishes.kind(clusters=False, joined=joined, merged=False)
    if joined and predicate:
        raise InputError("--predicate is for links, and --joined writes a table. Leave one out.")
    (o.check_table if joined else format_of)(output)
    predicate_iri(predicate or "owl:sameAs")
    notes: list[str] = []
    job = Job(lefts, rights, *options, settings, seeds, must_agree or (), rules, memory, scheduler)
    job = replace(job, needs_whole=needs_whole(output, joined=joined, doubtful=doubtful))
    with shown(lambda progress: linked(job, progress, notes)) as decision:
        if isinstance(decision, Pieces):
            write_result(decision, output, notes, predicate)
            return
    task, links = decision.task, decided_frame(decision)
    if joined:
        from kgres.project.exporting.files import write_joined

        notes += write_joined(task, links, wishes, output)
    else:
        write_links(links, output, predicate=predicate or "owl:sameAs")
    advice = [] if predicate or joined else predicate_advice(task.left, task.right, links)
    review = left_for_review(decision, doubtful)
    tell(*wording.summary(overview(decision)), *review, *notes, *advice)


@o.grouped
def init(
    folder: o.Folder,
    kbs: o.Kbs,
    reading: o.TwoKbs,
    must_agree: o.MustAgree = None,
    rules: o.Rules = None,
    types: o.Types = None,
    tables: o.Tables = None,
    seeds: o.Seeds = None,
    cardinality: o.CardinalityOption = "auto",
    model: o.Embeddings = None,
    seed: o.Seed = 0,
    budget: Annotated[int | None, o.text("--budget", "N", "Ask at most N questions.")] = None,
    database: o.Database = None,
    scheduler: o.Scheduler = None,
    memory: o.Memory = None,
    base: o.SourcesBase = None,
) -> None:
    """Make a project: of one KB's duplicates, two KBs' links, or more sources."""
    within = len(kbs) != 2
    left, right = reading.sides(kbs, within, base)
    start = ReadOptions(side="" if within else "left")
    options = reading.options(start, ReadOptions(side="right"), base)
    with (
        progress_bar() as progress,
        Project.create(
            folder,
            left,
            right or None,
            settings=_settings(types, cardinality, seed, model, tables),
            seeds=seeds,
            must_agree=must_agree or (),
            rules=rules,
            left_options=options[0],
            right_options=options[1],
            budget=budget,
            database=database,
            scheduler=scheduler,
            memory=memory,
            progress=progress,
        ) as project,
    ):
        status = project.status()
    tell(*wording.summary(status), wording.advice(status))
    tell("Next: `kgres serve` or `kgres ask` for the questions, `kgres export` for the links.")


Pairing = tuple[str, str] | None


def configure(
    folder: o.Folder,
    ignore: o.Ignore = None,
    name_columns: o.NameColumns = None,
    must_agree: o.MustAgree = None,
    rules: o.Rules = None,
    tables: o.Tables = None,
    cardinality: Annotated[
        str | None, o.text("--cardinality", o.CARDINALITIES, "1:n if RIGHT holds duplicates.")
    ] = None,
    budget: Annotated[str | None, o.text("--budget", "N|none", "Questions in all.")] = None,
    align: Annotated[Pairing, o.text("--align", "LEFT RIGHT", "Two properties correspond.")] = None,
    unalign: Annotated[Pairing, o.text("--unalign", "LEFT RIGHT", "They do not.")] = None,
    auto_align: Annotated[
        Pairing, o.text("--auto-align", "LEFT RIGHT", "Leave it to the data again.")
    ] = None,
    check_rate: Annotated[
        float | None, o.text("--check-rate", "P", "The share of questions that check a worker.")
    ] = None,
    second_opinion_rate: Annotated[
        float | None, o.text("--second-opinion-rate", "P", "The share that a second worker gets.")
    ] = None,
    block: Annotated[
        str | None, o.text("--block", "WORKER", "Withdraw this worker's or model's answers.")
    ] = None,
    unblock: Annotated[str | None, o.text("--unblock", "WORKER", "Let them count again.")] = None,
    database: o.Database = None,
) -> None:
    """Change the columns, tables, rules, cardinality, budget, alignments or checks.

    The columns or tables given for an option replace its earlier ones, and '' leaves it none.
    """
    chooses = ignore or name_columns or must_agree or rules
    rated = check_rate is not None or second_opinion_rate is not None
    pairings = [(p, word) for p, word in ((align, True), (unalign, False), (auto_align, None)) if p]
    blocks = [(name, blocked) for name, blocked in ((block, True), (unblock, False)) if name]
    if (
        cardinality is None
        and budget is None
        and not (pairings or blocks or rated or chooses or tables)
    ):
        raise InputError("Nothing to change. `kgres configure --help` lists the options.")
    if budget not in (None, "none") and not str(budget).isdecimal():
        raise InputError(f"The budget {budget!r} is unclear. Give a whole number, or none.")
    chosen = _settings(None, "auto" if cardinality is None else cardinality, 0).cardinality
    with o.opened(folder, database) as project:
        from kgres.project.changing import aligning, lifecycle
        from kgres.project.linking.tables import check_tables
        from kgres.project.state.records import check_rates
        from kgres.store.log import OWNER

        workspace = workspace_of(project)
        for pairing, _ in pairings:  # Every option is checked before one takes effect.
            aligning.find_pairing(workspace.refresh(), *pairing)
        check_rates(check_rate, second_opinion_rate)
        if names := list(filter(None, tables or ())):
            task = workspace.refresh().task
            check_tables(names, (task.left, task.right))
        if block == OWNER:
            raise InputError("The owner cannot be blocked. Take answers back with `kgres undo`.")
        for name, blocked in blocks:
            workspace.block(name, blocked)
        if chooses:
            project.configure(
                ignore_columns=ignore or None,
                name_columns=name_columns or None,
                must_agree=must_agree or None,
                rules=rules,
            )
        if rated:
            lifecycle.set_rates(workspace, check_rate, second_opinion_rate)
        for pairing, aligned in pairings:
            aligning.correct_alignment(workspace, *pairing, aligned)
        if tables:
            lifecycle.set_tables(workspace, names)
        if cardinality is not None:
            lifecycle.set_cardinality(workspace, chosen)
        if budget is not None:
            lifecycle.set_budget(workspace, None if budget == "none" else int(budget))
        status = project.status()
    tell(*wording.summary(status), *wording.crowd(status))


def _settings(
    types: list[str] | None,
    cardinality: str,
    seed: int,
    model: str | None = None,
    tables: list[str] | None = None,
) -> Settings:
    return Settings(
        types=tuple(types or ()),
        cardinality=cast(Cardinality, cardinality),
        seed=seed,
        model=model,
        tables=tuple(tables or ()),
    )
