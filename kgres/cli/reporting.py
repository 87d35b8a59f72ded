"""export, status and explain."""

from typing import Annotated

from typer import Argument

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.terminal import say, say_json, tell
from kgres.errors import InputError
from kgres.project.api import workspace_of
from kgres.project.exporting.wishes import Wishes
from kgres.wording import counted


def export(
    folder: o.Folder,
    output: o.Output = None,
    joined: o.Joined = False,
    best: o.Best = False,
    clusters: o.Clusters = False,
    merged: o.Merged = False,
    newest: o.Newest = None,
    provenance: o.Provenance = False,
    tables: Annotated[
        list[str] | None, o.text("--table", "NAME", "Only this table, or its links. Repeatable.")
    ] = None,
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
    graph = (output or "").lower().endswith(".graphml")
    bases, least = (base or left_base, base or right_base), (min_confidence, min_precision)
    wishes = Wishes(tables or (), best, newest, provenance, *least)
    kind = wishes.kind(clusters, joined, merged, output)
    if graph + answers + bool(kind) > 1:
        raise InputError(
            "--joined, --clusters, --merged and --answers each write a table. "
            "Give one, and no .graphml."
        )
    if (graph or answers or kind == "kb") and tables:
        raise InputError("--table is for links and your own tables. Leave it out.")
    if (graph or answers or clusters or merged) and least != (None, None):
        raise InputError("--min-confidence and --min-precision are for links. Leave them out.")
    if (graph or answers or kind) and (rejected or predicate or any(bases)):
        raise InputError("--predicate, --rejected and the bases are for links. Leave them out.")
    if answers or kind not in (None, "kb"):
        o.check_table(output)
    with o.opened(folder, database) as project:
        from kgres.formats.answers import write_answers
        from kgres.formats.links import format_of, rebased, write_links
        from kgres.project.changing.log_export import exported_log
        from kgres.project.changing.own_tables import write_own_table
        from kgres.project.linking.advice import predicate_advice
        from kgres.project.reviewing import results

        workspace = workspace_of(project)
        workspace.make_way(output)
        if answers:
            return write_answers(exported_log(workspace), output)
        snapshot = workspace.refresh()
        if graph:
            return results.write_graph(snapshot, output)
        notes = [] if snapshot.resolution.linked.any() else project.status()["notes"]
        if kind:
            return tell(*write_own_table(workspace, kind, wishes, output), *notes)
        format_of(output)
        links = project.links(
            min_confidence=min_confidence, min_precision=min_precision, table=tables
        )
    task = snapshot.task
    stored = task.left.base, task.right.base
    refused = results.rejected_of(snapshot, wishes.tables) if rejected else None
    refused = None if refused is None else rebased(refused, stored, bases)
    write_links(rebased(links, stored, bases), output, refused, predicate or "owl:sameAs")
    advice = [] if predicate else predicate_advice(task.left, task.right, links)
    return tell(f"Wrote {counted(links.height, 'link')}.", *notes, *advice)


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
