"""export, status and explain."""

from typing import Annotated

from typer import Argument

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.terminal import say, say_json, tell
from kgres.errors import InputError
from kgres.wording import counted


def export(
    folder: o.Folder,
    output: o.Output = None,
    min_confidence: Annotated[
        float | None, o.text("--min-confidence", "P", "Only links that are this likely.")
    ] = None,
    min_precision: Annotated[
        float | None,
        o.text("--min-precision", "P", "The most links that likely have this precision."),
    ] = None,
    rejected: Annotated[bool, o.flag("--rejected", "Add the pairs known to differ.")] = False,
    predicate: o.Predicate = None,
    answers: Annotated[bool, o.flag("--answers", "Write the answer log as CSV instead.")] = False,
    database: o.Database = None,
) -> None:
    """Write the links, the ER graph or the answer log.

    The format follows the name: .nt, .ttl, .rdf, .jsonld, .csv, .tsv, .sssom.tsv, .alignment.rdf,
    or .graphml for the ER graph.
    """
    name = (output or "").lower()
    graph = name.endswith(".graphml")
    if (graph or answers) and (
        rejected or predicate or (min_confidence, min_precision) != (None, None)
    ):
        raise InputError(
            "--predicate, --rejected, --min-confidence and --min-precision are for links. "
            "Leave them out."
        )
    if answers:
        o.check_table(output)
    o.check_output(output)
    with o.opened(folder, database) as project:
        from kgres.project.linking.advice import predicate_advice
        from kgres.project.reviewing import results

        if answers:
            results.write_log(project.workspace.log(), output)
        elif graph:
            results.write_graph(project.snapshot(), output)
        else:
            count = project.export(
                output or "-",
                min_confidence=min_confidence,
                min_precision=min_precision,
                rejected=rejected,
                predicate=predicate or "owl:sameAs",
            )
            notes = [] if count else project.status()["notes"]
            tell(
                f"Wrote {counted(count, 'link')}.", *(n for n in notes if n.startswith("No links"))
            )
            if not predicate:
                task = project.snapshot().task
                tell(*predicate_advice(task.left, task.right, project.links()))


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
    left: Annotated[str, Argument(metavar="LEFT_IRI")],
    right: Annotated[str, Argument(metavar="RIGHT_IRI")],
    json: o.Json = False,
    database: o.Database = None,
) -> None:
    """Show why a pair is, or is not, linked."""
    with o.opened(folder, database) as project:
        found = project.explain(left, right)
    if json:
        say_json(found)
    else:
        say(*wording.explanation(found))
