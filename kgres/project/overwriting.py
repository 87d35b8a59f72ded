"""Keep an output from replacing what a command or its project reads."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kgres.errors import InputError, KgresError
from kgres.progress import silent
from kgres.store.folder import CACHE, INPUTS, MANIFEST, SQLITE

if TYPE_CHECKING:
    from kgres.kb.model import KnowledgeBase
    from kgres.reading.options import ReadOptions

# The memory that a look into an earlier output may take, where it can only be read whole.
PEEK_BYTES = 200_000_000


def check_output(output: str | None, *inputs: object) -> None:
    """Refuse an output that would replace an input or a project's file, or has no folder.

    Call it before long work.
    """
    if output is None or output == "-":
        return
    with suppress(OSError, RuntimeError):
        target = Path(output).resolve()
        stored = target.name.lower().startswith((MANIFEST, SQLITE)) and is_project(target.parent)
        if stored or (target.parent.name in (INPUTS, CACHE) and is_project(target.parent.parent)):
            raise InputError(
                f"{output} is part of a project, and would be lost. Give -o another name."
            )
        if not Path(output).parent.is_dir():
            raise InputError(
                f"{output} cannot be written: its folder does not exist. Make it first."
            )
        for file in files_of(inputs) if target.is_file() else ():
            with suppress(OSError):
                if target.samefile(file):
                    raise _is_an_input(output)


def check_not_source(
    output: str, options: "ReadOptions", stored: Callable[[], "KnowledgeBase"]
) -> None:
    """Refuse to replace a file that looks like a source of the `stored` KB.

    It does if it starts with that KB's columns or properties.
    """
    from kgres.kb.rows import all_titles, find_titles
    from kgres.reading.load import Reader

    reader = Reader(output, options, silent, piece_size=0, room=PEEK_BYTES)
    try:
        with closing(reader.triples()) as chunks:
            start = next(chunks)
        if reader.catalogue.tables:
            titles, known = reader.catalogue.tables[0].titles, all_titles(stored())
            shared = [bool(find_titles(known, title)) for title in titles]
            is_joined = titles[-1].startswith("confidence") and not shared[-1]
            is_source = 2 * sum(shared) > len(titles) and not is_joined
        else:
            literals = set(start.drop_nulls("datatype")["predicate"])
            is_source = bool(literals and literals.intersection(stored().predicates))
    except (KgresError, StopIteration):
        return
    if is_source:
        raise _is_an_input(output)


def _is_an_input(output: str) -> InputError:
    return InputError(f"{output} is an input, and would be lost. Give -o another name.")


def is_project(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() and any((folder / p).exists() for p in (INPUTS, SQLITE))


def files_of(sources: Iterable[object]) -> Iterator[Path]:
    """The files that reading these takes. Frames, graphs, URLs and None have none."""
    from kgres.reading.files import files_at

    for source in sources:
        if isinstance(source, list | tuple):
            yield from files_of(source)
        elif isinstance(source, str | os.PathLike) and os.path.exists(source):  # noqa: PTH110 (Path raises for a long name)
            yield from filter(Path.is_file, files_at(Path(source)))


def remembered(folder: Path, sources: Iterable[object]) -> set[str]:
    """The paths to store for the files of these sources, so that no output replaces them.

    Each is given whole, and relative to the project's `folder`, which may move with it.
    """
    paths = {str(file.resolve()) for file in files_of(sources)}
    with suppress(ValueError):  # On Windows no path leads from one drive to another.
        paths |= {os.path.relpath(path, folder.resolve()) for path in paths}
    return paths
