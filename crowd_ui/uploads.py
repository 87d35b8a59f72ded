"""Uploaded files on disk. They keep their names, since a file's stem names its table."""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

MAX_NAME_BYTES = 255
_ILLEGAL = re.compile(r'[\x00-\x1f<>:"|?*]' if os.name == "nt" else r"[\x00-\x1f]")


class Upload(NamedTuple):
    name: str
    content: BinaryIO
    in_folder: bool = False
    """Whether a folder was chosen. The name is then a path that begins with that folder."""


def store(folder: Path, uploads: Iterable[Upload]) -> list[Path]:
    """Write the uploads into an empty folder. Gives the files and folders that were chosen."""
    chosen: dict[Path, None] = {}
    for number, (name, content, in_folder) in enumerate(uploads, 1):
        steps = [_legal(step) for step in re.split(r"[/\\]", name) if step.strip(". ")] or ["data"]
        steps = steps if in_folder else steps[-1:]
        if folder.joinpath(*steps).exists():  # Two files of one name, from two places.
            steps.insert(-1, str(number))
        path = folder.joinpath(*steps)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as copy:
            shutil.copyfileobj(content, copy)
        chosen[folder / steps[0] if in_folder else path] = None
    return list(chosen)


def _legal(name: str) -> str:
    """A name that is too long loses the end of its stem, and keeps its suffixes."""
    name = _ILLEGAL.sub("_", name.encode(errors="replace").decode())
    suffixes = re.sub(r"(?s).*?((?:\.[A-Za-z0-9]{1,8}){0,2})$", r"\1", name)
    stem = name.removesuffix(suffixes).encode()[: MAX_NAME_BYTES - len(suffixes)]
    return stem.decode(errors="ignore") + suffixes
