"""Write the result of KBs that do not fit in memory."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from kgres.cli.terminal import progress_bar, tell
from kgres.formats.links import IN_PIECES, format_of, write_link_pieces
from kgres.formats.tables import render_table, write_pieces
from kgres.progress import Progress
from kgres.project.in_blocks import Pieces
from kgres.wording import counted

T = TypeVar("T")


@contextmanager
def shown(work: Callable[[Progress], AbstractContextManager[T]]) -> Iterator[T]:
    """Do the work under a bar, which is gone before its result is written."""
    with ExitStack() as files:
        with progress_bar() as progress:
            found = files.enter_context(work(progress))
        yield found


def needs_whole(output: str | None, table: bool = False, **options: object) -> str:
    """The first of these options that is given, or an output that cannot be written in pieces."""
    for name in (name for name, given in options.items() if given):
        return f"--{name}"
    suffix = Path(output or "").suffix.lower()
    whole = suffix == ".xlsx" if table else format_of(output) not in IN_PIECES
    return "An output other than .csv, .tsv, .nt or .ttl" * whole


def write_result(
    pieces: Pieces, output: str | None, notes: list[str], predicate: str | None = None
) -> None:
    write_link_pieces(pieces.frames(), output, predicate or "owl:sameAs")
    tell(*pieces.notes, *notes, f"Found {counted(pieces.links, 'link')}.")


def write_cluster_pieces(pieces: Pieces, output: str | None, notes: list[str]) -> None:
    separator = "\t" if Path(output or "").suffix.lower() == ".tsv" else ","
    write_pieces((render_table(frame, separator) for frame in pieces.frames()), output, headed=True)
    tell(
        *pieces.notes, *notes, f"Wrote the clusters, with {counted(pieces.links, 'pair')} in them."
    )
