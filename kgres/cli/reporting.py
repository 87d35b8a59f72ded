"""export, status and explain."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.terminal import say, say_json, tell
from kgres.errors import InputError
from kgres.project.commanded import CommandProject
from kgres.wording import counted

if TYPE_CHECKING:
    from kgres.project.reviewing.merged import Kind


def export(
    folder: o.Folder,
    output: o.Output = None,
    joined: o.Joined = False,
    clusters: Annotated[
        bool, o.flag("--clusters", "Write each entity with the number of its cluster.")
    ] = False,
    merged: Annotated[bool, o.flag("--merged", "Write one record for each cluster.")] = False,
    provenance: Annotated[
        bool, o.flag("--provenance", "With --merged, add the member that each value is from.")
    ] = False,
    min_confidence: Annotated[
        float | None, o.text("--min-confidence", "P", "Only links that are this likely.")
    ] = None,
    min_precision: Annotated[
        float | None,
        o.text("--min-precision", "P", "The most links that likely have this precision."),
    ] = None,
    rejected: Annotated[bool, o.flag("--rejected", "Add the pairs known to differ.")] = False,
    predicate: o.Predicate = None,
    left_base: o.LeftBase = None,
    right_base: o.RightBase = None,
    base: o.SourcesBase = None,
    answers: Annotated[bool, o.flag("--answers", "Write the answer log instead.")] = False,
    database: o.Database = None,
) -> None:
    """Write the links, the clusters, a table, the ER graph or the answer log.

    The format follows the name: .nt, .ttl, .rdf, .jsonld, .csv, .tsv, .xlsx, .sssom.tsv,
    .alignment.rdf, or .graphml for the ER graph.
    """
    graph, bases = (
        (output or "").lower().endswith(".graphml"),
        (base or left_base, base or right_base),
    )
    least = min_confidence, min_precision
    if graph + answers + joined + clusters + merged > 1:
        raise InputError(
            "--joined, --clusters, --merged and --answers each write a table. "
            "Give one, and no .graphml."
        )
    as_kb = merged and Path(output or "").suffix.lower() in (".nt", ".ttl", ".rdf", ".jsonld")
    if provenance and (as_kb or not merged):
        raise InputError("--provenance is for the table that --merged writes. Leave it out.")
    if (graph or answers or clusters or merged) and least != (None, None):
        raise InputError("--min-confidence and --min-precision are for links. Leave them out.")
    if (graph or answers or joined or clusters or merged) and (rejected or predicate or any(bases)):
        raise InputError("--predicate, --rejected and the bases are for links. Leave them out.")
    if answers or joined or clusters or (merged and not as_kb):
        o.check_table(output)
    with o.opened(folder, database) as project:
        from kgres.formats.answers import write_answers
        from kgres.formats.links import format_of, rebased, write_links
        from kgres.formats.tables import write_table
        from kgres.project.changing.answer_files import exported_log
        from kgres.project.linking.advice import predicate_advice
        from kgres.project.linking.joining import joined_table
        from kgres.project.reviewing import results

        project.workspace.check_output(output)
        if answers:
            return write_answers(exported_log(project.workspace), output)
        if graph:
            return results.write_graph(project.snapshot(), output)
        if clusters or merged or (joined and project.workspace.config().within):
            if least != (None, None):
                raise InputError("--min-confidence and --min-precision are for links.")
            kind: Kind = (
                "clusters" if clusters else "joined" if joined else "kb" if as_kb else "merged"
            )
            return _export_clusters(project, kind, provenance, output)
        if not joined:
            format_of(output)
        links = project.links(min_confidence=min_confidence, min_precision=min_precision)
        snapshot, task = project.snapshot(), project.snapshot().task
        notes = (
            [n for n in project.status()["notes"] if n.startswith("No links")]
            if links.is_empty()
            else []
        )
    if joined:
        write_table(table := joined_table(task, links, notes), output)
        matched = table.to_series(-1).count()
        return tell(f"Wrote {counted(table.height, 'row')}, {matched:,} with a match.", *notes)
    stored = task.left.base, task.right.base
    refused = rebased(results.rejected_of(snapshot), stored, bases) if rejected else None
    write_links(rebased(links, stored, bases), output, refused, predicate or "owl:sameAs")
    advice = [] if predicate else predicate_advice(task.left, task.right, links)
    return tell(f"Wrote {counted(links.height, 'link')}.", *notes, *advice)


def _export_clusters(
    project: CommandProject, kind: "Kind", provenance: bool, output: str | None
) -> None:
    from kgres.project.changing.numbering import numbered
    from kgres.project.reviewing.merged import write_clusters

    snapshot, notes = project.snapshot(), list[str]()
    members = numbered(project.workspace, snapshot).members
    write_clusters(snapshot.task, members, kind, provenance, notes, output)
    count = counted(members["cluster"].n_unique(), "cluster")
    tell(*notes, f"Wrote {count} of {counted(members.height, 'record')}.")


def status(folder: o.Folder, json: o.Json = False, database: o.Database = None) -> None:
    """Show the links, the answers, and whether to go on asking."""
    with o.opened(folder, database) as project:
        found = project.status()
    if json:
        say_json(found)
    else:
        say(*wording.summary(found), *wording.crowd(found))


def explain(
    folder: o.Folder,
    left: Annotated[str, Argument(metavar="LEFT_ID")],
    right: Annotated[str, Argument(metavar="RIGHT_ID")],
    json: o.Json = False,
    database: o.Database = None,
) -> None:
    """Show why a pair is, or is not, linked. An id is a table's own, or an IRI."""
    with o.opened(folder, database) as project:
        found = project.explain(left, right)
    if json:
        say_json(found)
    else:
        say(*wording.explanation(found))
