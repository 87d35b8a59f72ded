"""match."""

from typing import Annotated

from typer import Argument

from kgres.cli import options as o
from kgres.cli.terminal import tell
from kgres.project.api import workspace_of
from kgres.project.overwriting import check_output
from kgres.wording import counted


def match(
    folder: o.Folder,
    new: Annotated[str, Argument(metavar="NEW", help="New records, like the left KB's.")],
    other: Annotated[
        str | None, Argument(metavar="[OTHER]", help="A KB in place of the right one.")
    ] = None,
    output: o.Output = None,
    predicate: o.Predicate = None,
    ignore: o.Ignore = None,
    encoding: o.Encoding = None,
    database: o.Database = None,
) -> None:
    """Match new records by what a project has learned. It does not change."""
    check_output(output, new, other)
    from kgres.formats.links import format_of, write_links
    from kgres.formats.predicates import predicate_iri

    format_of(output)
    predicate_iri(predicate or "owl:sameAs")
    with o.opened(folder, database) as project:
        workspace_of(project).check_output(output)
        links = project.match(new, other, ignore=ignore or (), encoding=encoding)
    write_links(links, output, predicate=predicate or "owl:sameAs")
    matched = counted(links["left"].n_unique(), "new record")
    tell(f"Found {counted(links.height, 'link')} for {matched}.")
