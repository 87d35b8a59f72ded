"""Keep an output from replacing what a command or its project reads, or someone's answers."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from kgres.errors import InputError
from kgres.reading.projects import CACHE, INPUTS, MANIFEST, SQLITE, is_project

# A sheet of questions has its header within so many bytes.
HEADER_BYTES = 1 << 16


def check_output(
    output: str | None, *inputs: object, keep_sheets: bool = True, option: str = "-o"
) -> None:
    """Refuse an output that would replace an input or a project's file, or has no folder.

    With `keep_sheets`, a sheet of questions that was filled in is refused too. Call it before long
    work.
    """
    if output is None or output == "-":
        return
    with suppress(OSError, RuntimeError):
        target = Path(output).resolve()
        stored = target.name.lower().startswith((MANIFEST, SQLITE)) and is_project(target.parent)
        if stored or (target.parent.name in (INPUTS, CACHE) and is_project(target.parent.parent)):
            raise InputError(
                f"{output} is part of a project, and would be lost. Give {option} another name."
            )
        if not Path(output).parent.is_dir():
            raise InputError(
                f"{output} cannot be written: its folder does not exist. Make it first."
            )
        for file in files_of(inputs) if target.is_file() else ():
            with suppress(OSError):
                if target.samefile(file):
                    raise InputError(
                        f"{output} is an input, and would be lost. Give {option} another name."
                    )
    if keep_sheets and is_filled_in(output):
        raise InputError(
            f"{output} is filled in, and its answers would be lost. Give {option} another name."
        )


def is_filled_in(output: str | None) -> bool:
    """Whether this is a sheet of questions with an answer in it. An exported log is none."""
    if output is None or not os.path.isfile(output):  # noqa: PTH113 (Path raises for a long name)
        return False
    with suppress(OSError), Path(output).open("rb") as file:
        start = file.read(HEADER_BYTES).replace(b"\0", b"")
        if start.startswith(b"PK") or b"answer" in start.lower():
            from kgres.formats.answers import has_answers

            return has_answers(output)
    return False


def files_of(sources: Iterable[object]) -> Iterator[Path]:
    """The files that reading these takes. Frames, graphs, URLs and None have none."""
    from kgres.reading.files import files_at

    for source in sources:
        if isinstance(source, list | tuple):
            yield from files_of(source)
        elif isinstance(source, str | os.PathLike) and os.path.exists(source):  # noqa: PTH110 (Path raises for a long name)
            yield from filter(Path.is_file, files_at(Path(source)))


class Sources(NamedTuple):
    """What a project stores of the files that it has read, so that no output replaces them."""

    paths: Collection[str]
    """Each is given whole, and relative to the project's folder, which may move with it."""
    fingerprints: Collection[str]
    """By these a file is known that was renamed or uploaded."""


def remembered(folder: Path, sources: Iterable[object]) -> Sources:
    files = set(files_of(sources))
    paths = {str(file.resolve()) for file in files}
    with suppress(ValueError):  # On Windows no path leads from one drive to another.
        paths |= {os.path.relpath(path, folder.resolve()) for path in paths}
    return Sources(paths, set(filter(None, map(_fingerprint, files))))


def check_renamed(output: str | None, known: Collection[str], paths: Iterable[Path]) -> None:
    """Refuse an output that has a `known` fingerprint, unless one of the `paths` still has it."""
    own = _fingerprint(Path(output)) if output else None
    if own in known and own not in map(_fingerprint, paths):
        raise InputError(
            f"{output} holds what the project read as an input, and would be lost. "
            "Give -o another name."
        )


def _fingerprint(file: Path) -> str | None:
    """A file's size and a digest of its start, which is quick for any size. A pipe has none."""
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                return f"{file.stat().st_size}:{sha256(stream.read(HEADER_BYTES)).hexdigest()[:16]}"
    return None
