"""evaluate, simulate, aggregate, dedupe and disambiguate."""

import json as jsonlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.reviewing import check_doubtful, left_for_review
from kgres.cli.terminal import progress_bar, say, say_json, tell
from kgres.project.api import workspace_of
from kgres.project.exporting.wishes import Wishes
from kgres.project.overwriting import check_output
from kgres.settings import Settings
from kgres.wording import counted

if TYPE_CHECKING:
    from kgres.references.choices import Model

Gold = Annotated[str, o.text("--gold", "FILE", "The true links.")]
Partial = Annotated[
    bool, o.flag("--partial", "Do not judge a pair if the gold names neither of its entities.")
]
SIMULATED_WORKERS = 5


def evaluate(
    links: Annotated[str, Argument(metavar="LINKS", help="As `link` or `export` wrote them.")],
    gold: Gold,
    partial: Partial = False,
    json: o.Json = False,
) -> None:
    """Score links against the true ones."""
    o.check_no_project(links, "Write its links with `kgres export`, and give that file.")
    from kgres.project.linking import evaluation

    notes: list[str] = []
    scores = evaluation.evaluate(Path(links), Path(gold), partial, notes)
    tell(*notes)
    if json:
        say_json(scores)
    else:
        say(
            f"Precision {scores['precision']:.4f}, recall {scores['recall']:.4f}, "
            f"F1 {scores['f1']:.4f}",
            f"{scores['correct']:,} of {scores['judged']:,} {'judged ' * partial}links "
            f"are among the {scores['gold']:,} true ones.",
        )


def simulate(
    folder: o.Folder,
    gold: Gold,
    budget: Annotated[int, Option("--budget", metavar="N", min=0, help="Questions to ask.")] = 100,
    batch: Annotated[int, Option("--batch", metavar="N", min=1, help="Questions at a time.")] = 10,
    error: Annotated[float, Option("--error", metavar="P", help="How often a worker errs.")] = 0.0,
    workers: Annotated[
        int | None, o.text("--workers", "N", "Votes a question: 5 with --error, else 1 trusted.")
    ] = None,
    seed: o.Seed = 0,
    partial: Partial = False,
    json: Annotated[bool, o.flag("--json", "Print a line of JSON for each batch.")] = False,
    database: o.Database = None,
) -> None:
    """Score what a simulated crowd achieves, on a copy."""
    from kgres.crowd.simulated import SimulatedCrowd
    from kgres.project.linking import evaluation
    from kgres.project.reviewing import simulation

    trusted = workers is None and not error
    size = (1 if trusted else SIMULATED_WORKERS) if workers is None else workers
    crowd, notes = SimulatedCrowd(size, error, seed), list[str]()
    true = evaluation.read_gold(Path(gold), notes)
    with o.opened(folder, database) as project:
        snapshot = workspace_of(project).refresh(save=False)
    tell(*notes)
    for point in simulation.simulate(
        snapshot, true, crowd, trusted=trusted, budget=budget, batch=batch, partial=partial
    ):
        if json:
            say(jsonlib.dumps(point))
            continue
        if not point["questions"]:
            say("questions    links  precision  recall      F1")
        say("{questions:9,}{links:9,}{precision:11.4f}{recall:8.4f}{f1:8.4f}".format(**point))


def aggregate(
    votes: Annotated[str, Argument(metavar="VOTES", help="Columns question, worker, answer.")],
    output: o.Output = None,
    encoding: o.Encoding = None,
) -> None:
    """Infer each question's answer from workers' votes."""
    o.check_table(output)
    check_output(output, votes)
    from kgres.crowd import truth
    from kgres.formats.answers import read_votes
    from kgres.formats.tables import write_table

    notes: list[str] = []
    table = read_votes(votes, encoding, notes)
    answers = truth.aggregate(table)
    write_table(answers, output)
    tell(*notes, f"{counted(table.height, 'vote')} on {counted(answers.height, 'question')}.")


@o.grouped
def dedupe(
    kbs: o.Kbs,
    reading: o.OneKb,
    output: o.Output = None,
    doubtful: o.Doubtful = None,
    seeds: o.Seeds = None,
    ignore: o.Ignore = None,
    name_columns: o.NameColumns = None,
    must_agree: o.MustAgree = None,
    rules: o.Rules = None,
    model: o.Embeddings = None,
    tables: o.Tables = None,
    clusters: o.Clusters = False,
    joined: o.Joined = False,
    merged: o.Merged = False,
    newest: o.Newest = None,
    provenance: o.Provenance = False,
    scheduler: o.Scheduler = None,
    memory: o.Memory = None,
) -> None:
    """Find duplicates within one KB, or among several sources."""
    options = reading.options(*kbs, ignore_columns=ignore, name_columns=name_columns)
    check_output(output, kbs, seeds, rules, reading.context, reading.query)
    check_doubtful(doubtful, output, kbs, seeds, rules, reading.context, reading.query)
    wishes = Wishes(tables or (), newest=newest, provenance=provenance)
    kind = wishes.kind(clusters, joined, merged, output)
    from kgres.cli.pieces import needs_whole, shown, write_cluster_pieces, write_result
    from kgres.clusters.members import members_of
    from kgres.formats.links import format_of, write_links
    from kgres.project.exporting.clusters import ClusterTables
    from kgres.project.exporting.files import write_clusters
    from kgres.project.in_blocks import Pieces, linked
    from kgres.project.linking.frames import decided_frame, overview
    from kgres.project.linking.once import Job

    (format_of if kind in (None, "kb") else o.check_table)(output)
    notes: list[str] = []
    settings = Settings(model=model, tables=tuple(tables or ()))
    whole = needs_whole(output, clusters, joined=joined, merged=merged, doubtful=doubtful)
    given = settings, seeds, must_agree or (), rules, memory, scheduler, whole
    job = Job(kbs, None, options, None, *given)
    with shown(lambda progress: linked(job, progress, notes, clusters)) as decision:
        if isinstance(decision, Pieces):
            (write_cluster_pieces if clusters else write_result)(decision, output, notes)
            return
    task, found, status = decision.task, decision.result, overview(decision)
    if kind:
        own = ClusterTables(task, found, members_of(task, found))
        result = write_clusters(own, kind, wishes, output)
    else:
        write_links(decided_frame(decision), output)
        result = [f"Found {counted(status['links'], 'pair')} of duplicates."]
    tell(*wording.summary(status), *left_for_review(decision, doubtful), *notes, *result)


@o.grouped
def disambiguate(
    kb: o.Kb,
    property: Annotated[str, o.text("--property", "IRI", "The property whose values are names.")],
    among: Annotated[str, o.text("--among", "CLASS", "The class of the entities they name.")],
    reading: o.OneKb,
    output: o.Output = None,
    paths: Annotated[bool, o.flag("--paths", "Add the strongest paths behind a choice.")] = False,
    model: Annotated[
        str, Option("--model", metavar="weight|probabilistic", help="Of connection strength.")
    ] = "weight",
    min_weight: Annotated[
        float, Option("--min-weight", metavar="P", help="Leave a weaker choice open.")
    ] = 0.0,
) -> None:
    """Turn names held as literals into links to entities."""
    options = reading.options(kb)
    check_output(output, kb, reading.context, reading.query)
    from kgres.project.linking.references import is_rdf, references, write_references

    is_rdf(output, paths)
    notes: list[str] = []
    with progress_bar() as progress:
        found, iri = references(
            kb, options, property, among, cast("Model", model), min_weight, paths, progress, notes
        )
    if lost := write_references(found, iri, output):
        tell(f"Left out {counted(lost, 'choice')} with a blank node. A .csv file has them all.")
    resolved = found["entity"].count()
    tell(*notes, f"Resolved {resolved:,} of {counted(found.height, 'reference')}.")
