"""match."""

from functools import partial
from typing import Annotated

from typer import Argument

from kgres.cli import options as o
from kgres.cli.terminal import tell
from kgres.errors import InputError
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
    scheduler: o.Scheduler = None,
    memory: o.Memory = None,
) -> None:
    """Match new records by what a project has learned. The project does not change."""
    check_output(output, new, other)
    if other is None and (scheduler or memory):
        raise InputError("--memory and --scheduler are for two new KBs. Give the right one too.")
    from kgres.cli.pieces import needs_whole, shown, write_result
    from kgres.formats.links import format_of, write_links
    from kgres.formats.predicates import predicate_iri
    from kgres.project.in_blocks import Pieces
    from kgres.project.matching.two_kbs import matched

    format_of(output)
    predicate_iri(predicate or "owl:sameAs")
    with o.opened(folder, database) as project:
        workspace_of(project).check_output(output)
        if other is None:
            links = project.match(new, ignore=ignore or (), encoding=encoding)
        else:
            notes: list[str] = []
            work = partial(
                matched,
                workspace_of(project).refresh(),
                (new, other),
                notes=notes,
                ignore=ignore or (),
                encoding=encoding,
                memory=memory,
                scheduler=scheduler,
                needs_whole=needs_whole(output),
            )
            with shown(work) as found:
                if isinstance(found, Pieces):
                    write_result(found, output, notes, predicate)
                    return
            links = found
            tell(*notes)
    write_links(links, output, predicate=predicate or "owl:sameAs")
    linked = links["left"].n_unique()
    tell(f"Found {counted(links.height, 'link')}, for {linked:,} of the new records.")
